"""A column with a usual name but another meaning must not be misread in silence."""

import json

import pytest

from uecp_pyomo import InputError


def table(header, rows, cells, separator=","):
    lines = (separator.join(map(str, cells(k, *row))) for k, row in enumerate(rows, 1))
    return "\n".join([header, *lines]) + "\n"


def notes(trace):
    return " ".join(trace.readings[0].notes)


@pytest.mark.parametrize(
    ("header", "note"),
    [
        ("N,time,url,bytes", "'N' seems to number the rows"),
        ("Num,time,url,bytes", "'Num' seems to number the rows"),
        ("time,created_at,url,bytes", "taken from column 'created_at'"),
        ("request_time,accessed,url,bytes", "taken from column 'accessed'"),
        ("Time (ms),Date,url,bytes", "taken from column 'Date'"),
        ("row,Zeitpunkt,url,bytes", "taken from column 'Zeitpunkt'"),
        ("id,Request Timestamp,object_name,size_in_bytes", ""),
    ],
)
def test_values_overrule_names(header, note, rows, read, assert_sample):
    trace = read(table(header, rows, lambda k, t, url, size: (k, t, url, size)))
    assert_sample(trace)
    assert note in notes(trace)


def test_counts_that_happen_to_ascend_are_counts(rows, read):
    text = table("count,time,url,bytes", rows, lambda *cells: cells)
    assert read(text).requests == 105
    assert read(text.replace("count", "n"), count_column="n").requests == 105


def test_two_columns_of_dates_are_not_guessed_between(rows, read):
    with pytest.raises(InputError, match="--time-column"):
        read(table("von,bis,url", rows, lambda k, t, url, size: (t, t, url)))


@pytest.mark.parametrize("name", ["sizeKB", "Size (KBytes)", "size_in_kb"])
def test_units_in_names(name, rows, read, assert_sample):
    assert_sample(read(table(f"time,url,{name}", rows, lambda k, t, u, b: (t, u, b / 1000))))


def test_a_result_column_is_a_status(read):
    assert read("time,url,result\n1,/a,200\n2,/b,404\n").content_ids == ("/a",)


RECORDS = {
    "kong": lambda t, url, size: {
        "request": {"uri": url, "size": 138, "method": "GET"},
        "upstream": {"status": 502},
        "response": {"status": 200, "size": size},
        "started_at": t * 1000,
    },
    "elastic": lambda t, url, size: {
        "@timestamp": t,
        "log": {"file": {"path": "/var/log/access.log"}},
        "http": {"request": {"body": {"bytes": 12}}, "response": {"body": {"bytes": size}}},
        "url": {"original": url},
    },
    "pino": lambda t, url, size: {
        "time": t * 1000,
        "req": {"id": 1, "url": url, "headers": {"content-length": "5"}},
        "res": {"statusCode": 200, "headers": {"content-length": str(size)}},
    },
    "referer": lambda t, url, size: {"ts": t, "referer": {"url": "/"}, "path": url, "size": size},
    "traefik": lambda t, url, size: {
        "DownstreamContentSize": size,
        "RequestCount": t % 1000,
        "RequestPath": url,
        "time": t,
    },
}


@pytest.mark.parametrize("name", RECORDS)
def test_keys_about_something_else_are_passed_over(name, rows, read, assert_sample):
    records = (RECORDS[name](int(t.timestamp()), url, size) for t, url, size in rows)
    assert_sample(read("\n".join(map(json.dumps, records))))


def test_a_choice_between_like_keys_is_told(read):
    record = json.dumps({"time": 1.7e9, "url": "/a", "in": {"bytes": 1}, "out": {"bytes": 2}})
    assert "the size was taken from 'in.bytes'" in notes(read(record))


@pytest.mark.parametrize(
    "dump",
    [
        lambda records: "\n".join(json.dumps(record, indent=1) for record in records),
        lambda records: json.dumps({"errors": [], "data": records}),
        lambda records: json.dumps({"data": records}, indent=1),
        lambda records: '{"data": [\n' + ",\n".join(map(json.dumps, records)) + "\n]}",
    ],
)
def test_json_documents(dump, rows, read, assert_sample):
    assert_sample(read(dump([{"time": str(t), "url": url, "size": b} for t, url, b in rows])))


def test_research_traces_in_another_order(rows, read, assert_sample):
    text = table("# time size id", rows, lambda k, t, url, b: (int(t.timestamp()), b, b % 7), " ")
    assert_sample(read(text))
    assert "first three fields" in notes(read("1 /a 200 4000\n2 /a 200 4000\n"))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Time (UTC+1),url\n2024-03-04 10:00,/a", "give --timezone"),
        ("time,timezone,url\n2024-03-04 10:00,+0100,/a", "give --timezone"),
        ("date,hour,minute,url\n2024-03-04,9,5,/a", "'minute' was not used"),
    ],
)
def test_parts_of_the_time_that_are_not_used_are_told(text, note, read):
    assert note in notes(read(text))


@pytest.mark.parametrize("summed", [False, True])
def test_summed_bytes_are_divided_by_the_count(summed, read, assert_sample):
    counts = {1500: [1, 2, 1], 4000: [3, 1, 2], 9000: [2, 0, 2]}
    lines = [
        f"2024-03-04 {9 + slot}:00,/{size},{count},{size * (count if summed else 1)}"
        for size, row in counts.items()
        for slot, count in enumerate(row)
    ]
    trace = read("\n".join(["hour,url,requests,bytes", *lines]))
    assert_sample(trace)
    assert ("divided by the count" in notes(trace)) == summed
