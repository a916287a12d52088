"""Finding the time, the id and the other roles among a table's column names."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.read_options import GROUP, NO_COLUMN, TIME_UNITS, Options

# Names without case or punctuation, the most telling first.
_NAMES = {
    "time": """timestamp datetime timeiso8601 timelocal edgestarttimestamp time ts timestamputc
        timeutc eventtime requestedat accesstime starttime startutc logtime reqtimesec optime
        relativeunix timestart reqtime requestdate requesttimestamp startedat unixtime epoch msec
        edgeendtimestamp receivedat createdat when hour minute slot timeslot period t clocktime
        requesttime date day""",
    "id": """requesturi clientrequesturi url requesturl uri csuri csuristem clientrequestpath
        urloriginal urlfull requrl requestpath reqpath path urlpath uripath documenturi content
        contentid object objectid objid obj objectkey objectname contentname cachekey key
        anonymizedkey hashedhostpathquery hashedpathquery blockid resource file filename filepath
        fileid item itemid page asset assetid video videoid link request requestline req title
        name id""",
    "object size": "objectsize objsize contentsize filesize",
    "size": """size valuesize iosize bodybytessent bytes scbytes edgeresponsebytes
        edgeresponsebodybytes bytessent sentbytes responsesize responsebodysize responsebodylen
        responsebytes respbytes respbodysize bodybytes downstreamcontentsize bytesout
        responselength contentlength rspcontentlen sccontentlen senthttpcontentlength totalbytes
        length len""",
    "count": """opcount repeats count requests requestcount numrequests nrequests numberofrequests
        reqs hits views pageviews downloads demand counts frequency freq num cnt hitcount viewcount
        totalrequests n""",
    "status": """status scstatus edgeresponsestatus statuscode httpstatus httpstatuscode
        responsestatus responsecode downstreamstatus httpcode response code resultcode result""",
    "method": """method csmethod requestmethod reqmethod clientrequestmethod httpmethod verb op
        operation optype opname opcode iotype rw command cmd""",
    "host": """xhostheader clientrequesthost reqhost requesthost httphost vhost virtualhost cshost
        authority hostheader urldomain bucketname host servername domain site hostname""",
    "cache": """varnishhandling upstreamcachestatus cachestatus cachecachestatus
        xedgeresponseresulttype xedgeresulttype senthttpxcachestatus senthttpxcache xcachestatus
        xcache senthttpcachestatus cacheresult cachestate fastlyinfostate responsestate handling
        varnishhitmiss hitmiss cachehit cache""",
    "query": """csuriquery querystring querystr args uriquery urlquery requestquery reqquery
        clientrequestquery queryparams query qs""",
    "date": "date day",
    "range": """contentrange senthttpcontentrange upstreamhttpcontentrange sccontentrange range
        httprange csrange requestrange rangeheader byterange""",
    "range start": "rangestart scrangestart rangebegin startbyte iooffset byteoffset",
    "range end": "rangeend scrangeend endbyte",
    "body length": "sccontentlen rspcontentlen senthttpcontentlength respheaderscontentlength",
}
_PLACES = {role: {name: k for k, name in enumerate(text.split())} for role, text in _NAMES.items()}
_UNIT = re.compile(
    r"(.+?)(?:[\s_(\[]+|(?<=size))(?:in[ _]?)?"
    r"((?:[kmgt]i?)?b(?:ytes?)?|[mun]?s|sec|seconds|utc|gmt)[)\]]?"
)
# A nested key that is about something else than the content served, such as referer.url.
_ASIDE = re.compile(r"(^|\.)(referr?er|upstream|origin|backend|log\.file|user|agent|host)\.", re.I)
_REQUEST_SIZE = re.compile(r"(^|\.)req(uest)?\.(?!.*(resp|sent))", re.I)
_OTHER_HOST = re.compile(r"(^|\.)(client|source|remote|kubernetes|tls)\.", re.I)
_HEADER = re.compile(r"headers\.(date|link)$", re.I)
_ALSO_ASIDE = {
    "size": _REQUEST_SIZE,
    "host": _OTHER_HOST,
    "time": _HEADER,
    "date": _HEADER,
    "id": _HEADER,
}


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str | None]:
    """ "Size (kB)" is a size in kb."""
    match = _UNIT.fullmatch(name.strip().lower()) if len(name) < 80 else None
    return (match[1], match[2]) if match else (name, None)


def usual_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """For each role, the columns that have one of its usual names, the likeliest first."""
    found: dict[str, list[tuple[tuple[bool, int, int], int]]] = {role: [] for role in _NAMES}
    for column, name in enumerate(header):
        for role, rank in _ranks(name[:200]):
            found[role].append((rank, column))
    return {role: list(dict.fromkeys(k for _, k in sorted(pairs))) for role, pairs in found.items()}


@lru_cache(maxsize=4096)
def _ranks(name: str) -> list[tuple[str, tuple[bool, int, int]]]:
    """The roles that a name suggests, each with a rank that is lower the likelier it is."""
    if name.lstrip().startswith("/"):  # A URL is data.
        return []
    bare, unit = split_unit(name)
    unit = None if plain(name).endswith("sizes") else unit
    spellings = [name, bare]
    spellings += [spelling.rpartition(".")[2] for spelling in spellings]  # For a nested key.
    return [
        (role, (is_aside(name, role), place, k))
        for k, spelling in enumerate(map(plain, spellings))
        for role, places in _PLACES.items()
        if (place := places.get(spelling)) is not None and _may_have(role, unit)
    ]


def _may_have(role: str, unit: str | None) -> bool:
    """ "Response (ms)" is no status, and "Length (s)" is no size."""
    if unit in (*TIME_UNITS, "sec", "seconds", "utc", "gmt"):
        return role in ("time", "date")
    return unit is None or role not in ("time", "date", "status", "count", "id")


def is_aside(name: str, role: str) -> bool:
    more = _ALSO_ASIDE.get(role, _ASIDE)
    return bool(_ASIDE.search(name) or more.search(name))


def named_columns(
    header: Sequence[str], options: Options, account: Account
) -> dict[str, list[int]]:
    """The columns that flags choose by name or by number: none, one, or for the id several."""
    chosen: dict[str, list[int]] = {}
    for role, given in options.columns.items():
        several = role == "id" and "," in given and given not in header
        chosen[role] = []
        for name in map(str.strip, given.split(",")) if several else [given]:
            if (column := find_column(header, name)) is not None:
                chosen[role].append(column)
            elif name.lower() != NO_COLUMN or role == GROUP:
                raise no_such_column(str(account.flag(role)), name, header, account)
    return chosen


def no_such_column(flag: str, name: str, header: Sequence[str], account: Account) -> InputError:
    choice = f"Choose from {listed(header)}." if any(header) else "The file names none."
    return InputError(f"{account.name}: {flag} {name!r} is not a column. {choice}")


def flagged_names(options: Options) -> list[str]:
    """The names and numbers of all the columns that flags ask for."""
    chosen = options.chosen
    parts = [part.strip() for part in chosen.pop("id").split(",")] if "id" in chosen else []
    return [*parts, *chosen.values(), *(condition.column for condition in options.where)]


def with_names(options: Options, numbered: Sequence[str], header: Sequence[str]) -> Options:
    """The options for ``header``, where numbers stand for the names that ``numbered`` has."""

    def name(given: str) -> str:
        column = find_column(numbered, given.strip()) if given.strip().isdecimal() else None
        return numbered[column] if column is not None and numbered[column] in header else given

    columns = {role: ",".join(map(name, text.split(","))) for role, text in options.columns.items()}
    where = tuple(each._replace(column=name(each.column)) for each in options.where)
    return replace(options, columns=columns, where=where)


def find_column(header: Sequence[str], name: str) -> int | None:
    if name in header:
        return list(header).index(name)
    if plain(name) and plain(name) in (names := [plain(column) for column in header]):
        return names.index(plain(name))
    nested = [k for k, column in enumerate(header) if column.lower().endswith(f".{name.lower()}")]
    if len(nested) == 1 and not is_aside(header[nested[0]], "id"):
        return nested[0]
    return int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(header) else None


def numbered(width: int) -> list[str]:
    """Names for columns that have none."""
    return [str(number) for number in range(1, width + 1)]


def listed(header: Sequence[str]) -> str:
    return ", ".join(map(quoted, header[:20])) + (", ..." if len(header) > 20 else "")
