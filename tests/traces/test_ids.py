"""A content is a host and a URL."""

import json

import pytest

LINE = '{}192.0.2.1 - - [04/Mar/2024:09:02:00 +0000] "GET {} HTTP/1.1" 200 10\n'


def table(header, *rows):
    return "".join(
        f"{time},{row}\n" for time, row in zip(["time", *"123456"], [header, *rows], strict=False)
    )


def test_hosts_are_lower_case_and_lose_default_ports(read, either_path):
    hosts = ["A.org:443 ", "a.org:80 ", "a.org ", "a.org:8080 ", "b.org. ", ""]
    trace = read("".join(LINE.format(host, "/x") for host in hosts))
    assert trace.content_ids == ("/x", "a.org/x", "a.org:8080/x", "b.org/x")
    assert trace.content.tolist() == [1, 1, 1, 2, 3, 0]


def test_one_host_stays_out_of_the_ids(read):
    failed = LINE.format("b.org ", "/x").replace(" 200 ", " 404 ")
    assert read(
        LINE.format("A.org:443 ", "/x") + LINE.format("a.org ", "/x") + failed
    ).content_ids == ("/x",)


def test_hosts_are_counted_over_all_files(tmp_path, read):
    for host in "ab":
        (tmp_path / host).write_text(LINE.format(f"{host}.org ", "/x"))
    assert read(tmp_path).content_ids == ("a.org/x", "b.org/x")
    assert read(tmp_path, host_column="none").content_ids == ("/x",)


def test_hosts_within_urls(read):
    urls = ["https://A.org:443/X", "https://a.org/X", "https://b.org:443/X"]
    assert read(table("url", *urls)).content_ids == ("https://a.org/X", "https://b.org/X")
    assert read(table("url", urls[0])).content_ids == (urls[0],)
    assert read(table("url", urls[0], "/X")).content_ids == ("/X",)  # As HTTP/2 and 1 are logged.


def test_a_host_that_haproxy_captures(field, read):
    line = (field / "no-flags/haproxy.log").read_text().splitlines(keepends=True)[0]
    text = "".join(line.replace('"GET', f'{{{host}.org|curl}} "GET') for host in "ab")
    assert read(text).content_ids == ("a.org/news", "b.org/news")
    assert "several hosts" in read(text.replace("{", "{x|")).readings[0].notes[0]


def test_a_file_name_is_no_host(read):
    assert not read(LINE.format("", "a.gif") + LINE.format("", "b.html")).readings[0].notes


@pytest.mark.parametrize(
    "name",
    ["host", "Hostname", "vhost", "http_host", "cs(Host)", "domain", "server_name", "authority"],
)
def test_names_of_the_host(name, read):
    assert read(table(f"{name},path", "a.org,/x", "b.org,/x")).content_ids == ("a.org/x", "b.org/x")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("host,url", ["192.0.2.1,/x", "pc.isp.net,/x"]),
        ("host,logname,url", ["a.isp.net,-,/x", "b.isp.net,-,/x"]),
        ("host,vhost,url", ["a.isp.net,a.org,/x", "b.isp.net,a.org,/x"]),
        ("upstream.host,url", ["a.org,/x", "b.org,/x"]),
        ("hostname,url", ["edge1,/x", "edge2,/x"]),
    ],
)
def test_clients_and_machines_are_no_hosts(header, rows, read):
    trace = read(table(header, *rows))
    assert trace.content_ids == ("/x",)
    assert ("--host-column" in " ".join(trace.readings[0].notes)) == (
        header in ("host,logname,url", "hostname,url")
    )


def test_the_host_can_be_named_or_split_by(read):
    assert read(table("where,url", "a,/x", "b,/x"), host_column="where").contents == 2
    parts = read(table("host,url", "a.org,/x", "b.org,/x"), split_by="host").split()
    assert [part.content_ids for part in parts.values()] == [("/x",), ("/x",)]


def test_an_id_of_several_columns(read, either_path):
    trace = read(table("a,b", "x|y,z", "x,y|z", "x,"), id_column="a,b")
    assert trace.content_ids == ("x%7Cy|z", "x|", "x|y%7Cz")


@pytest.mark.parametrize(
    "record",
    [
        {"uri": "/a", "request": "{} /a?x=1 HTTP/1.1"},
        {"path": "/index.php", "req": "{} /a?x=1 HTTP/2.0"},
        {"request_uri": "/a?x=1", "request": "{} /a?x=1 HTTP/1.1"},
        {"reqPath": "/a", "queryStr": "x=1", "reqMethod": "{}"},
        {"uri": "/a ", "args": "?x=1", "how": "{}"},
    ],
)
def test_the_query_and_the_method_are_found(record, read, either_path):
    line = json.dumps({"time": 1.7e9} | record)
    trace = read(f"{line.replace('{}', 'GET')}\n{line.replace('{}', 'POST')}\n")
    assert (trace.content_ids, trace.requests) == (("/a?x=1",), 1)


def test_unnamed_columns_that_tell_contents_apart_are_pointed_out(read):
    trace = read("1,a.org,/x,-\n2,b.org,/x,q=1\n", time_column=1, id_column=3)
    notes = " ".join(trace.readings[0].notes)
    assert "--host-column 2" in notes
    assert "column 4 was not used, but seems to hold queries" in notes
