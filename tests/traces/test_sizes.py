"""A partial response is its share of a request, so the demand in bytes is what was logged."""

import json

import pytest

from uecp_pyomo import InputError

pytestmark = pytest.mark.usefixtures("either_path")


def table(header, *rows):
    return f"time,id,{header}\n" + "".join(f"{k},a,{row}\n" for k, row in enumerate(rows))


@pytest.mark.parametrize(
    ("text", "size", "counts"),
    [
        (table("status,bytes", "206,250", "200,1000", "304,1200"), 1000, [0.25, 1, 1]),
        (
            table("status,bytes,range", "206,100,bytes=900-", "206,500,bytes=0-499"),
            1000,
            [0.1, 0.5],
        ),
        (table("status,bytes,range", "206,100,bytes=900-999999"), 1000, [0.1]),
        (table("status,bytes,range", "200,1000,bytes=0-9", "206,50,bytes=-50"), 1000, [1, 0.05]),
        (
            table("status,bytes,content_range", "206,10,bytes 0-9/1000", "200,1300,"),
            1000,
            [0.01, 1],
        ),
        (table("status,bytes,object_size", "200,400,1000", "304,-,1000"), 1000, [0.4, 1]),
        (table("status,sc-bytes,sc-content-len", "200,1400,1000"), 1000, [1]),
        (table("objectSize,responseSize", "1000,10", "-1,1000", "1000,1000"), 1000, [0.01, 1, 1]),
        (table("size,range_start,range_end", "1000,0,99", "1000,-1,-1"), 1000, [0.1, 1]),
        (table("status,bytes,count", "200,1000,1", "206,100,5"), 1000, [1, 0.5]),
        (table("size,range", "1000,10-20"), 1000, [1]),
        (table("file_size,length", "1000,35"), 1000, [1]),
        ("5 REST.GET.OBJECT a 1000 500 749\n6 REST.GET.OBJECT a 1000\n", 1000, [0.25, 1]),
    ],
)
def test_shares(text, size, counts, read):
    trace = read(text)
    assert (trace.sizes.tolist(), trace.count.tolist()) == ([size], counts)
    assert "piece" not in " ".join(trace.readings[0].notes)


def test_headers_in_lists(read):
    record = {"ts": 1.7e9, "request": {"uri": "/a"}, "status": 206, "size": 10}
    record["resp_headers"] = {"Content-Range": ["bytes 0-9/1000"], "Content-Length": ["10"]}
    trace = read(json.dumps(record))
    assert (trace.catalogue, trace.requests) == (1000, 0.01)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (table("status,bytes", "206,100", "206,100"), "only in pieces (206) of unknown place"),
        (table("status,object_size", "206,100", "200,100"), "do not say how many bytes"),
    ],
)
def test_what_cannot_be_known_is_told(text, note, read):
    trace = read(text)
    assert (trace.requests, trace.catalogue) == (2, 100)
    assert note in " ".join(trace.readings[0].notes)


def test_with_no_sizes_every_request_is_whole(field, read):
    with pytest.raises(InputError, match=r"only answered with 304: 1.*--size-column none"):
        read(table("status,bytes", "304,215"))
    trace = read(field / "with-a-note/only-304.log", size_column="none")
    assert (trace.requests, trace.catalogue) == (14, 3)
    assert read(field / "no-flags/meta-cdn-ranges.csv", size_column="none").requests == 22


def test_either_size_column_may_be_named(field, read, assert_sample):
    for name in ("objectSize", "responseSize"):
        assert_sample(read(field / "no-flags/meta-cdn-ranges.csv", size_column=name))


def test_each_part_of_a_split_keeps_its_bytes(read):
    text = table("status,bytes,edge", "200,1000,x", "206,100,x", "206,200,y", "206,100,y")
    parts = read(text, split_by="edge").split()
    assert [(p.catalogue, p.requests) for p in parts.values()] == [(1000, 1.1), (200, 1.5)]


def test_pieces_read_back_from_the_frame(field, read):
    trace = read(field / "no-flags/meta-cdn-ranges.csv")
    assert read(trace.to_frame()).to_instance() == trace.to_instance()
