"""Each role is tested against its values, and an unused column that matters is pointed out."""

import json
import random

import pandas as pd
import pytest

from uecp_pyomo import InputError

COMMON = '::1 - - [04/Mar/2024:{t:%H:%M:%S} +0000] "GET {url} HTTP/1.1" 200 {rest}\n'


def table(header, rows, cells):
    lines = (",".join(map(str, cells(k, *row))) for k, row in enumerate(rows))
    return "\n".join([header, *lines]) + "\n"


def notes(trace):
    return " ".join(trace.readings[0].notes)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Response", lambda k: [200, 143, 304, 87][k % 4]),
        ("Response (ms)", lambda k: [200, 404][k % 2]),
        ("result", lambda k: 0.001 * k),
        ("code", lambda k: 700 + k),
        ("size", lambda k: "XL"),
        ("count", lambda k: "many"),
        ("datetime", lambda k: "unknown"),
        ("time", lambda k: 0.003 * k),
        ("request_uri", lambda k: "-"),
        ("size", lambda k: 300 + k),
        ("query", lambda k: 0.3 * k),
    ],
)
def test_a_usual_name_with_other_values(name, value, rows, read, assert_sample):
    text = table(f"{name},ts,url,bytes", rows, lambda k, t, *rest: (value(k), t.timestamp(), *rest))
    assert_sample(read(text, strict=True))


@pytest.mark.parametrize(
    ("name", "value"),
    [("content", lambda k: "text/html"), ("key", lambda k: f"K{k % 2}"), ("asset", lambda k: k)],
)
def test_an_id_that_the_sizes_deny(name, value, rows, read, assert_sample):
    assert_sample(read(table(f"{name},time,name,bytes", rows, lambda k, *row: (value(k), *row))))


def test_columns_that_change_with_no_header_are_pointed_out(read):
    text = "time,url,bytes,took\n" + "1,/a,40,9000\n" * 1500 + "1,/a,9000,40\n" * 1500
    assert "50% of the responses have under half" in notes(read(text))


def test_rows_above_the_header_are_not_lost_in_silence(read):
    (file,) = read("1,/a,5\n2,/a,5\ntime,url,bytes\n3,/a,5\n").readings
    assert (file.used, file.unreadable) == (1, 2)


def test_a_counter_in_a_log_of_single_requests_is_pointed_out(rows, read):
    text = table("time,url,bytes,hits", rows, lambda k, *row: (*row, k % 3))
    assert "--count-column none" in notes(read(text))


def test_statuses_are_judged_by_the_whole_file(read):
    text = "time,url,response\n" + "1,/a,200\n" * 1100 + "1,/a,143\n" * 100
    assert "100 of the statuses are none that servers send" in notes(read(text))


@pytest.mark.parametrize(
    ("name", "value", "flag"),
    [
        ("total_bytes", lambda k, t, url, size: 5 * size, "--size-column total_bytes"),
        ("created_at", lambda k, t, url, size: "2024-01-01 00:00", "--time-column created_at"),
        ("status_code", lambda k, t, url, size: 404, "--status-column status_code"),
        ("path", lambda k, t, url, size: f"/{k % 2}", "--id-column path"),
        ("bytes_sent", lambda k, t, url, size: size + 300, None),
        ("start_time", lambda k, t, url, size: t.timestamp() - 2, None),
        ("id", lambda k, t, url, size: k, None),
    ],
)
def test_two_columns_that_fit(name, value, flag, rows, read, assert_sample):
    trace = read(table(f"time,url,size,status,{name}", rows, lambda k, *r: (*r, 200, value(k, *r))))
    assert_sample(trace)
    assert flag in notes(trace) if flag else not notes(trace)


@pytest.mark.parametrize(
    ("numbers", "told"),
    [
        ("{noise} {size}", True),
        ("0 {size} {noise}", True),
        ("- {noise} {size}", True),
        ("{size} {noise}", False),
        ("{size} {with_headers}", False),
    ],
)
def test_several_numbers_after_the_status(numbers, told, rows, read, assert_sample, either_path):
    rng = random.Random(0)
    lines = []
    for t, url, size in rows:
        rest = numbers.format(size=size, noise=rng.randrange(300, 9000), with_headers=size + 300)
        lines.append(COMMON.format(t=t, url=url, rest=rest))
    trace = read("".join(lines))
    assert_sample(trace)
    assert ("size is in doubt" in notes(trace)) == told


@pytest.mark.parametrize("site", ["shop-{}", "www.{}.org"])
@pytest.mark.parametrize("form", ["common", "csv", "json"])
def test_sites_that_only_another_field_tells_apart(form, site, rows, read):
    records = [
        {"time": str(t), "url": "/", "size": b, "via": site.format(u[1])} for t, u, b in rows
    ]
    rests = (f'{b} "-" "curl" edge.cdn.net "{site.format(u[1])}"' for _, u, b in rows)
    texts = {
        "common": "".join(COMMON.format(t=rows[0][0], url="/", rest=rest) for rest in rests),
        "csv": pd.DataFrame(records).to_csv(index=False),
        "json": "\n".join(map(json.dumps, records)),
    }
    assert ("$host" if form == "common" else "--host-column via") in notes(read(texts[form]))


def test_an_encoding_is_no_site(rows, read):
    text = table(
        "time,url,size,enc", rows, lambda k, t, *_: (t, "/", *[(90, "br"), (900, "gzip")][k % 2])
    )
    assert "--host-column" not in notes(read(text))


@pytest.mark.parametrize("cut", [1, 7, 13])
@pytest.mark.parametrize(
    "second",
    [
        ["bytes", "took", "time", "url"],
        ["time", "url", "took", "bytes"],
        ["url", "time", "bytes"],
        ["timestamp", "took", "path", "agent", "size_kb"],
    ],
)
def test_exports_that_were_joined(second, cut, rows, read, assert_sample, either_path, monkeypatch):
    monkeypatch.setattr("uecp_pyomo.traces.streams.source.CHUNK", 90)
    monkeypatch.setattr("uecp_pyomo.traces.streams.text.BLOCK", 90)
    frame = pd.DataFrame(rows, columns=["time", "url", "bytes"]).assign(took=77777, agent="x")
    frame = frame.assign(timestamp=frame.time, path=frame.url, size_kb=frame.bytes / 1000)
    first = ["time", "url", "bytes", "took"]
    parts = frame[first][:cut], frame[second][cut:], frame[first][:0]
    text = "\n".join(part.to_csv(index=False) for part in parts)
    assert_sample(read(text, strict=True))
    if "path" not in second:
        assert_sample(read(text, time_column=1, id_column=2, size_column=3))


def test_a_second_header_in_a_frame(read, either_path):
    frame = pd.DataFrame(
        [[1, "a", 5], ["size", "id", "time"], [9, "b", 2]], columns=["time", "id", "size"]
    )
    assert read(frame).sizes.tolist() == [5, 9]


def test_wide_exports_of_different_days(read):
    trace = read("page,2024-03-04,2024-03-05\na,1,2\npage,2024-03-06,2024-03-07\na,3,4\n")
    assert trace.to_instance().demand.count.tolist() == [1, 2, 3, 4]


def test_a_second_header_that_lacks_a_column_is_refused(read):
    with pytest.raises(InputError, match="line 3 has a new header"):
        read("time,url,bytes\n1,/a,5\ntime,bytes,took\n2,5,9\n")


def test_a_line_of_words_is_no_header(read):
    trace = read("time url bytes\n1 /a 5\nno such file at this time\n2 /a 5\n")
    assert (trace.requests, trace.readings[0].unreadable) == (2, 1)


@pytest.mark.parametrize(
    "source",
    [
        "lbn\n1\n2\n1\n",
        "# a trace\n1\n2\n\n1\n",
        "/a,b\n/c\n/c\n",
        "key\r\nx\r\ny\r\nx\r\n",
        pd.Series([0, 1, 0]),
    ],
)
def test_one_column(source, read, either_path):
    trace = read(source, strict=True)
    assert (trace.requests, trace.contents) == (3, 2)


def test_a_row_that_equals_the_numbers_of_the_columns_is_data(read):
    assert read("1,2,3,4\n" * 3, time_column=1, id_column=2).requests == 3


def test_a_list_among_logs_is_only_noted(inputs, tmp_path, read, assert_sample):
    (tmp_path / "access.log").write_bytes((inputs / "combined.log").read_bytes())
    (tmp_path / "urls.txt").write_text("/a\n/b\n/a\n")
    assert_sample(trace := read(tmp_path))
    assert "was not read" in trace.readings[1].notes[0]


@pytest.mark.parametrize("sites", [2, 3, 4])
@pytest.mark.parametrize("added", [0, 900])
def test_sites_that_take_turns_or_are_logged_late(sites, added, rows, read):
    fields = (f" host=www.s{k % sites}.org" if k >= added else "" for k in range(999))
    text = "".join(COMMON.format(t=rows[0][0], url="/", rest=f'5 "-" "a b"{f}') for f in fields)
    assert "seem to name several hosts" in notes(read(text))


def test_sites_in_a_few_user_agents_are_no_hosts(rows, read):
    agents = (f"Bot www.s{k % 3}.org v1" if k % 10 == 0 else "curl 8" for k in range(300))
    text = "".join(COMMON.format(t=rows[0][0], url="/", rest=f'5 "-" "{a}"') for a in agents)
    assert not notes(read(text))


@pytest.mark.parametrize(
    ("header", "cells", "flag"),
    [
        ("time,url,size,payload", lambda k, t, u, b: (t, u, 400 + k, b), "--size-column payload"),
        ("time,url,size,at", lambda k, t, u, b: (k % 5, u, b, t.timestamp()), "--time-column at"),
    ],
)
def test_a_column_with_no_usual_name_that_fits_better(
    header, cells, flag, rows, read, assert_sample
):
    text = table(header, rows, cells)
    assert flag in notes(read(text))
    option, column = flag.split()
    assert_sample(read(text, **{option[2:].replace("-", "_"): column}))


def test_a_key_that_is_renamed_to_no_usual_name_is_pointed_out(read):
    keys = ["vhost"] * 50 + ["srv"] * 10
    records = ({"ts": k, "url": "/", key: f"s{k % 2}.org"} for k, key in enumerate(keys))
    told = notes(read("\n".join(map(json.dumps, records))))
    assert "10 of the records have no host" in told
    assert "'srv' was not used, but seems to hold hosts. If so, rename it" in told


@pytest.mark.parametrize("first", ["T", "page"])
def test_a_first_id_that_is_requested_again_is_no_header(first, read):
    assert read(f"{first}\nA\n{first}\nB\n{first}\n").requests == 5
