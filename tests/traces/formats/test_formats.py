"""Every format is recognised without flags, and gives the same requests."""

import json
import struct
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from uecp_pyomo import InputError, read_trace

SAMPLES = {
    "caddy.jsonl": "jsonl",
    "cloudfront.log": "w3c",
    "combined.log": "common",
    "counts-long.csv": "csv",
    "counts-wide.csv": "csv",
    "iis.log": "w3c",
    "nginx.jsonl": "jsonl",
    "requests.csv": "csv",
    "squid.log": "squid",
}
LINE = '192.0.2.1 - - [04/Mar/2024:10:02:00 +0100] "{}" 200 10'


@pytest.fixture
def frame(rows):
    return pd.DataFrame(rows, columns=["Time", "URL", "Bytes"])


@pytest.mark.parametrize(("name", "format"), SAMPLES.items())
def test_samples(name, format, inputs, read, assert_sample):
    trace = read(inputs / name)
    assert_sample(trace)
    assert trace.readings[0].format == format
    assert trace.individual == (not name.startswith("counts"))
    assert trace.content_ids[1].endswith("/map?tile=7")
    assert_sample(read(inputs / name, format=format))


def test_awkward_lines_are_all_accounted_for(inputs, read):
    trace = read(inputs / "awkward.log")
    # The clean requests, but that one is a 206 with 500 of the map's 9,000 bytes.
    assert trace.content_ids == ("/logo.png", "/map?tile=7", "/news")
    demand = np.asarray(trace.to_instance().demand).tolist()
    assert demand == [[1, 2, 1], [pytest.approx(1 + 500 / 9000), 0, 2], [3, 1, 2]]
    (reading,) = trace.readings
    assert (reading.lines, reading.used, reading.unreadable) == (22, 14, 2)
    assert reading.left_out == {"not GET": 4, "blank": 1, "status not 200, 206 or 304": 1}
    assert [fault.split(":")[0] for fault in reading.faults] == ["line 2", "line 13"]


@pytest.mark.parametrize(
    ("line", "url"),
    [
        (LINE.format("GET /a b c HTTP/1.1"), "/a b c"),
        (LINE.format(r"GET /a\"b HTTP/1.1"), r"/a\"b"),
        (LINE.format('GET /a"b HTTP/1.0'), '/a"b'),
        (LINE.format("GET /a[1] HTTP/2"), "/a[1]"),
        (LINE.format("GET /a").replace('a"', "a"), "/a"),
        ("[::1]:80 " + LINE.format("GET /a HTTP/1.1"), "/a"),
        ("\0\0\0" + LINE.format("GET /a HTTP/1.1"), "/a"),
        (LINE.format("GET /cut")[:-10] + LINE.format("GET /a HTTP/1.1"), "/a"),
        (json.dumps(LINE.format("GET /a HTTP/1.1") + "\n"), "/a"),
    ],
)
def test_request_lines(line, url, read):
    assert read(line).content_ids == (url,)


@pytest.mark.parametrize("name", ["combined.log", "squid.log", "nginx.jsonl"])
def test_a_third_of_the_lines_are_fragments(name, inputs, read, assert_sample):
    lines = (inputs / name).read_text().splitlines()
    mixed = []
    for k, line in enumerate(lines):
        mixed += [line[-25:] if k % 4 else line[:45], line] if k % 2 == 0 else [line]
    trace = read("\n".join(mixed))
    assert_sample(trace)
    assert (trace.readings[0].lines, trace.readings[0].unreadable) == (21, 7)
    assert len(trace.readings[0].faults) == 5


@pytest.mark.parametrize("stamp", [lambda t: t.isoformat(), lambda t: int(t.timestamp()) * 10**9])
def test_cloudflare(stamp, rows, read, assert_sample):
    records = [
        {
            "ClientRequestBytes": 99,
            "ClientRequestMethod": "GET",
            "ClientRequestURI": url,
            "EdgeResponseBytes": size,
            "EdgeResponseStatus": 200,
            "EdgeStartTimestamp": stamp(time),
            "RayID": str(k),
        }
        for k, (time, url, size) in enumerate(rows)
    ]
    assert_sample(read("\n".join(map(json.dumps, records))))
    assert_sample(read(json.dumps(records, indent=2)))
    assert_sample(read(json.dumps(records)))


def test_json_with_request_lines_and_other_messages(rows, read, assert_sample):
    records = [{"level": "info", "msg": "starting"}] + [
        {
            "time_local": f"{time:%d}/Mar/{time:%Y:%H:%M:%S} +0000",
            "request": f"{method} {url} HTTP/1.1",
            "request_time": 0.125,
            "bytes_sent": size,
        }
        for time, url, size in rows
        for method in ("GET", "POST")
    ]
    trace = read("\n".join(map(json.dumps, records)))
    assert_sample(trace)
    assert (trace.readings[0].used, trace.readings[0].lines) == (14, 29)
    assert trace.content_ids == ("/logo.png", "/map?tile=7", "/news")


def test_w3c_is_utc_whatever_the_zone(inputs, read, assert_sample):
    assert_sample(read(inputs / "iis.log", timezone="Asia/Tokyo"))


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_time_id_size(separator, rows, read, assert_sample):
    lines = [
        separator.join((f"{t.timestamp():.0f}", str(size // 7), str(size))) for t, _, size in rows
    ]
    assert_sample(read("\n".join(lines)))
    assert_sample(read("\n".join([separator.join(("time", "id", "size")), *lines])))


def test_a_counter_is_offered_slots_of_requests(read):
    trace = read("".join(f"{k} {k % 3} 10\n" for k in range(10)))
    assert "1000req" in trace.readings[0].notes[0]
    assert trace.slot_numbers("4req").tolist() == [0] * 4 + [1] * 4 + [2] * 2


def test_oracle_general(rows, read, assert_sample):
    data = b"".join(struct.pack("<IQIq", int(t.timestamp()), 2**63 + s, s, -1) for t, _, s in rows)
    trace = read(data + b"cut")
    assert_sample(trace)
    assert trace.content_ids[0] == str(2**63 + 1500)
    assert trace.readings[0].faults == ("record 15: the file ends 3 bytes into it",)


def test_wikimedia_bytes_are_the_hours_total(read):
    trace = read("20160801-000000 en A 3 300\n20160801-010000 de A 2 500\n")
    assert (trace.content_ids, trace.sizes.tolist()) == (("de A", "en A"), [250, 100])
    assert (trace.requests, trace.individual) == (5, False)


def test_wikimedia_file_names_mark_the_hours_end(tmp_path, read):
    for hour in ("00", "01"):
        (tmp_path / f"pageviews-20160801-{hour}0000").write_text("en A 3 0\nen.m B 1 0\n")
    trace = read(sorted(tmp_path.iterdir()))
    instance = trace.to_instance()
    assert (str(instance.start_time), instance.slots) == ("2016-07-31 23:00:00+00:00", 2)
    assert trace.sizes.tolist() == [1, 1]
    with pytest.raises(InputError, match="Name the file"):
        read("en A 3 0\n")


def test_frames(frame, inputs, read, assert_sample):
    assert_sample(read(frame))
    assert_sample(read(frame.set_index("Time")))
    assert_sample(read(frame.set_index("Time").rename_axis(None)))
    assert_sample(read(frame.astype({"URL": "category", "Bytes": "float32"})))
    local = frame.assign(Time=frame.Time.dt.tz_convert("Asia/Kolkata"))
    assert_sample(read(local))
    assert_sample(read(local.assign(Time=local.Time.dt.tz_localize(None)), timezone="+05:30"))
    wide = pd.read_csv(inputs / "counts-wide.csv", index_col=0).rename_axis(None)
    assert_sample(read(wide.rename(columns=lambda c: c if c == "size" else pd.Timestamp(c))))


def test_a_typed_fraction_is_never_ambiguous(read):
    frame = pd.DataFrame({"slot": [0, 1], "content": [7, 7], "count": [1.125, 2.375]})
    assert read(frame).count.tolist() == [1.125, 2.375]
    assert read(frame.to_json(orient="records", lines=True)).count.tolist() == [1.125, 2.375]


@pytest.mark.parametrize("name", ["combined.log", "counts-long.csv"])
def test_a_trace_reads_back_from_its_frame(name, inputs, read):
    trace = read(inputs / name)
    assert read(trace.to_frame()).to_instance() == trace.to_instance()


def test_parquet(frame, read, assert_sample):
    pytest.importorskip("pyarrow")
    data = frame.to_parquet()
    assert_sample(read(data))
    with pytest.raises(InputError, match="damaged or truncated Parquet"):
        read(data[:-20])


def test_excel(rows, tmp_path, read, assert_sample):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on the export"])
    sheet = book.create_sheet("Traffic")
    for row in (["March"], [], ["Date", "Time", "URL", "Size (kB)"]):
        sheet.append(row)
    for time, url, size in rows:
        sheet.append([time.date(), time.time(), url, size / 1000])
    book.save(path := tmp_path / "book.xlsx")
    assert_sample(trace := read(path))
    assert "--sheet" in trace.readings[0].notes[0]
    with pytest.raises(InputError, match="Choose from 'Sheet', 'Traffic'"):
        read(path, sheet="April")
    sheet["XFD1000000"] = "stray"
    book.save(path)
    with pytest.raises(InputError, match="column XFD and row 1,000,000"):
        read(path)


@pytest.mark.parametrize(
    ("module", "extra", "data"),
    [
        ("pyarrow", "parquet", b"PAR1"),
        ("python_calamine", "excel", b"PK\x03\x04xl/"),
        ("zstandard", "zstd", b"\x28\xb5\x2f\xfd"),
    ],
)
def test_a_missing_extra_is_named(module, extra, data, monkeypatch, read):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"uecp-pyomo\[{extra}\]"):
        read(data)


def test_unknown_format(read):
    with pytest.raises(InputError, match=r"not recognised; it begins 'Dear reader'.*--format"):
        read("Dear reader\nthis is a letter\n")
    with pytest.raises(InputError, match="Choose from w3c"):
        read("", format="nginx")
    with pytest.raises(InputError, match="fields are fixed"):
        read(LINE.format("GET /a"), id_column="url")


def test_the_sample_log():
    trace = read_trace(Path(__file__).parents[3] / "data" / "sample.log.gz")
    assert (trace.requests, trace.contents, trace.to_instance().slots) == (16_576, 359, 336)
