"""libCacheSim's oracleGeneral: binary records of seconds, id, size and next position."""

import codecs

import numpy as np

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.collector import Collector
from uecp_pyomo.traces.streams.text import Text

_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def score(text: Text) -> float:
    head = text.source.head
    if head.startswith(codecs.BOM_UTF32_LE):
        return 0
    records = np.frombuffer(head, _RECORD, min(len(head) // _RECORD.itemsize, 1000))
    following = records["next"]
    # No other text holds such a number in every 24 bytes.
    plausible = ((following >= -2) & (following < 2**40)) | (following == 2**63 - 1)
    return float(plausible.all() and (records["size"] > 0).sum() > len(records) / 2)


def read(text: Text, sink: Collector) -> None:
    account, rest = text.account, b""
    account.unit, sink.time_unit = "record", "s"
    for chunk in text.source.chunks():
        data = rest + chunk
        records = np.frombuffer(data, _RECORD, len(data) // _RECORD.itemsize)
        rest, first = data[records.nbytes :], account.lines + 1
        account.lines += len(records)
        fields = {role: list(map(str, records[role].tolist())) for role in ("time", "id", "size")}
        sink.add(range(first, account.lines + 1), fields)
    if rest and not account.lines:
        raise InputError(f"{account.name} is too short to hold one oracleGeneral record.")
    if rest:
        account.lines += 1
        account.reject(1, [(account.lines, f"the file ends {len(rest)} bytes into it")])
