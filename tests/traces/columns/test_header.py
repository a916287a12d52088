"""A guess about the header that the values contradict is a refusal."""

import pytest

from uecp_pyomo import InputError


@pytest.mark.parametrize(
    "row",
    ["video,{t},4000,1", "{t},key,4000,1", "{t},GET,file,4000", "page,{k},{t},7", "{t} item 9 x"],
)
def test_a_row_like_the_others_is_no_header(row, read):
    text = "".join(row.format(k=k, t=120_000 + 1000 * k) + "\n" for k in range(2000))
    with pytest.raises(InputError, match=r"no header|not recognised"):
        read(text)


def test_the_first_row_counts_when_columns_go_by_number(read):
    text = "".join(f"video,{120_000 + k},4000\n" for k in range(9))
    assert read(text, time_column=2, id_column=1, size_column=3).requests == 9


@pytest.mark.parametrize("first", [1_200_000, 1_709_542_920])
def test_times_are_not_summed_as_counts(first, read):
    text = "slot,id,n\n" + "".join(f"1,{k % 3},{first + 7 * k}\n" for k in range(2000))
    with pytest.raises(InputError, match=r"column 'n' would count requests.*--count-column"):
        read(text)
    assert read(text, count_column="none").requests == 2000
    assert read(text, count_column="n").requests > 2e9


def test_columns_with_no_names_are_no_slots(read):
    with pytest.raises(InputError, match="--time-column"):
        read("".join(f"{k},{k % 3},4000\n" for k in range(99)), id_column=2)


def test_a_report_sorted_by_its_large_counts_is_read(read):
    text = "day,id,views\n" + "".join(f"2024-03-04,{k},{10**6 * (k + 1)}\n" for k in range(20))
    assert read(text).requests == 210e6


@pytest.mark.parametrize("header", ["page,1,2", ",1,2", "page,2024,2023"])
def test_numbered_slots_are_a_header(header, read):
    assert read(f"{header}\na,3,1\nb,2,2\n").requests == 8


@pytest.mark.parametrize(
    "mark", ["#fields{}", "#Fields: ", "# columns: ", "#{}", "#Format:{}", "% "]
)
@pytest.mark.parametrize("separator", ",\t ")
def test_a_word_before_the_names_shifts_nothing(mark, separator, rows, read, assert_sample):
    lines = [("ts", "uid", "uri", "bytes", "port")]
    lines += [(f"{t.timestamp():.0f}", "c", url, str(size), "80") for t, url, size in rows]
    assert_sample(read(mark.format(separator) + "\n".join(map(separator.join, lines))))


def test_a_short_row_counts_only_if_its_cells_are_in_place(read):
    trace = read("time,client,url,bytes,took,remark\n1,c,/a,5,9,x\n2,c,/a,5,9\n3,/a,5,9\n")
    assert (trace.content_ids, trace.requests) == (("/a",), 2)
    assert "has 4 fields, but the header has 6" in trace.readings[0].faults[0]


def test_rows_that_are_all_short_are_told(read):
    trace = read("time,url,bytes,remark\n2024-03-04,/a,5\n")
    assert "taken to lack 'remark'" in trace.readings[0].notes[0]


def test_a_delimiter(rows, read, assert_sample):
    text = "time§url§bytes\n" + "".join(f"{t}§{url}§{size}\n" for t, url, size in rows)
    assert_sample(read(text, delimiter="§"))
    assert_sample(read(text.replace("§", "\t"), delimiter="tab"))
    with pytest.raises(InputError, match="Give one character"):
        read(text, delimiter="||")
