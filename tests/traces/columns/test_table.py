"""A table as people save or type it gives the same result as the clean one, or a clear refusal."""

import re
from datetime import timedelta

import numpy as np
import pytest

from uecp_pyomo import InputError


def table(rows, separator=",", time=lambda t: f"{t:%Y-%m-%d %H:%M:%S}", size=str):
    lines = [("time", "url", "bytes")] + [(time(t), url, size(b)) for t, url, b in rows]
    return "".join(separator.join(line) + "\n" for line in lines)


SHAPES = {
    "title": lambda text: "Traffic, March\nExported: 2024-03-05\n\n" + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "header case": lambda text: text.replace("time,url,bytes", " TIME , Url ,Size (bytes) "),
    "header as a comment": lambda text: "# " + text,
    "header repeated": lambda text: text.replace("4000\n", "4000\ntime,url,bytes\n"),
    "empty rows": lambda text: text.replace("\n", "\n,,\n \n"),
    "spaces": lambda text: text.replace(",", " , "),
    "bars": lambda text: text.replace(",", "|"),
    "tabs": lambda text: text.replace(",", "\t"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "row numbers": lambda text: "".join(
        f"{k or 'id'},{line}\n" for k, line in enumerate(text.splitlines())
    ),
    "reversed": lambda text: "\n".join(",".join(x.split(",")[::-1]) for x in text.splitlines()),
    "date apart": lambda text: text.replace("time", "date,time").replace(" ", ","),
    "no header": lambda text: text.partition("\n")[2].replace("/news", "/page"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, rows, read, assert_sample):
    trace = read(SHAPES[shape](table(rows)))
    assert_sample(trace)
    assert trace.readings[0].unreadable == 0


@pytest.mark.parametrize(
    "time",
    [
        lambda t: f"{t:%Y/%m/%d %H:%M}",
        lambda t: f"{t:%d.%m.%Y %H:%M:%S},250",
        lambda t: f"4 Mar 2024 {t:%H:%M}",
        lambda t: f"March 4th, 2024 at {t.hour}:{t:%M} AM",
        lambda t: f"Mon, 04 Mar 2024 {t:%H:%M:%S} GMT",
        lambda t: f"Mon Mar  4 {t:%H:%M:%S} UTC 2024",
        lambda t: f"04-Mar-24 {(t + timedelta(hours=5)).hour - 12}:{t:%M} pm +05:00",
        lambda t: f"[04/Mar/2024:{t:%H:%M:%S} +0000]",
        lambda t: f"{t:%Y-%m-%d %H:%M:%S} +0000 UTC",
        lambda t: f"{t + timedelta(hours=5.5):%Y-%m-%dT%H:%M:%S}+0530",
        lambda t: f"{t:%Y%m%d%H%M%S}",
        lambda t: f"{t:%Y%m%d%H}",
        lambda t: f"{t.timestamp():.3f}".replace(".", ","),
        lambda t: f"{t.timestamp() * 1e3:.0f}",
        lambda t: f"{t.timestamp() * 1e6:.0f}",
        lambda t: f"{t.timestamp() / 86400 + 25569:.8f}",
    ],
)
def test_time_spellings(time, rows, read, assert_sample):
    assert_sample(read(table(rows, ";", time)))


@pytest.mark.parametrize(
    ("pattern", "order"), [("%d/%m/%Y %H:%M", "day-first"), ("%m/%d/%y %H:%M", "month-first")]
)
def test_ambiguous_dates(pattern, order, rows, read, assert_sample):
    text = table(rows, time=lambda t: t.strftime(pattern))
    with pytest.raises(InputError, match=rf"line 2: .* ambiguous.* {order} for 2024-03-04"):
        read(text)
    assert_sample(read(text, time_format=order))
    assert_sample(read(text, time_format=pattern))


def test_a_date_far_down_the_file_settles_the_order(read):
    trace = read("time,url\n" + "03/04/2024,/a-long-enough-name\n" * 100_000 + "03/13/2024,/b\n")
    assert str(trace.to_instance().start_time.date()) == "2024-03-04"


def test_numbers_that_may_be_spreadsheet_dates(read):
    text = "time,url\n45355.5,/a\n45356,/a\n"
    with pytest.raises(InputError, match="--time-format excel"):
        read(text)
    assert read(text, time_format="excel").to_instance().slots == 13
    assert read(text, time_format="s").to_instance().slots == 1


def test_zones(rows, read, assert_sample):
    local = [(time + timedelta(hours=1), url, size) for time, url, size in rows]
    assert_sample(read(table(local), timezone="Europe/Stockholm"))
    named = table(local, time=lambda t: f"{t:%Y-%m-%d %H:%M} CET")
    assert_sample(read(named, timezone="Europe/Stockholm"))
    with pytest.raises(InputError, match="--timezone"):
        read(named)
    with pytest.raises(InputError, match="'Mars' is unknown"):
        read(named, timezone="Mars")


@pytest.mark.parametrize(
    ("separator", "size"),
    [
        (",", lambda b: f'"{b:,}"'),
        (",", lambda b: f"{b:.3E}"),
        (",", lambda b: f"{b}.0"),
        (",", lambda b: f"{b / 1000} kB"),
        (";", lambda b: f"{b},0"),
        (";", lambda b: f"{b:,}".replace(",", ".")),
        (";", lambda b: f"{b:,},00".replace(",", ".", 1)),
        (";", lambda b: f"{b:,}".replace(",", "\xa0")),
        (";", lambda b: f"{b:,}".replace(",", "'")),
        ("\t", lambda b: f"{b:,}"),
    ],
)
def test_number_spellings(separator, size, rows, read, assert_sample):
    assert_sample(read(table(rows, separator, size=size)))


def test_ambiguous_numbers(read):
    text = "slot\turl\tcount\n0\t/a\t1,250\n"
    with pytest.raises(InputError, match=r"line 2: '1,250' is ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal=",").requests == 1.25
    assert read(text, decimal=".").requests == 1250
    assert read(text + "1\t/a\t0,5\n").requests == 1.75


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("2024-03-04 09:00,/x,-4", "size '-4' is not a number of bytes"),
        ("2024-03-04 09:00,/x,NaN", "size 'NaN'"),
        ("2024-03-04 09:00,/x,1e999", "size '1e999'"),
        ("2024-03-04 09:00,/x,4,000", "has 4 fields, but the header has 3"),
        ("2024-03-04 09:00,,4", "id is empty"),
        ("2024-02-30 09:00,/x,4", "time '2024-02-30 09:00' is not a time"),
        ("7,/x,4", "time '7' is not a time"),
        ('"2024-03-04 09:00,/x', "has 2 fields"),
    ],
)
def test_a_bad_line_is_skipped_and_named(line, fault, rows, read, assert_sample):
    text = table(rows).replace("\n", f"\n{line}\n", 1)
    assert_sample(trace := read(text))
    (found,) = trace.readings[0].faults
    assert found.startswith("line 2: ")
    assert fault in found
    with pytest.raises(InputError, match=r"line 2: .*--strict"):
        read(text, strict=True)


def test_quoted_fields_span_lines_and_blocks(read):
    record = '2024-03-04,"/a,""b""","first\nsecond\nthird' + " " * 60 + '"\n'
    trace = read("time,url,remark\n" + record * 25_000 + "bad,/c,\n")
    assert (trace.content_ids, trace.requests) == (('/a,"b"',), 25_000)
    assert trace.readings[0].faults[0].startswith("line 75002:")


def test_a_long_first_row_does_not_hide_the_status_column(read):
    assert read(f"time,url,status\n1,/{'x' * 3_000_000},200\n2,/a,404\n").requests == 1


def test_ids_are_text(read):
    names = ["007", "7", "7.0", "NA", "null", "caf\xe9", "cafe\u0301"]
    trace = read("time,id\n" + "".join(f"2024-03-04,{name}\n" for name in names))
    assert trace.content_ids == ("007", "7", "7.0", "NA", "caf\xe9", "null")
    assert trace.sizes.tolist() == [1] * 6
    assert "size 1" in trace.readings[0].notes[0]


def test_columns_are_chosen_by_name_or_number(rows, read, assert_sample):
    text = table(rows).replace("time,url,bytes", "zeit,ding,menge")
    with pytest.raises(InputError, match="--id-column from 'zeit', 'ding', 'menge'"):
        read(text)
    assert_sample(read(text, time_column="Zeit", id_column="ding", size_column="3"))
    assert_sample(read(text.partition("\n")[2], time_column=1, id_column=2, size_column=3))
    assert read(table(rows), size_column="none").catalogue == 3
    assert read(table(rows), time_column="none").to_instance("5req").slots == 3
    with pytest.raises(InputError, match="--id-column 'thing' is not a column"):
        read(table(rows), id_column="thing")


def test_a_status_that_is_not_http_is_not_used(read):
    trace = read("time,url,status\n2024-03-04,/a,HIT\n2024-03-04,/a,MISS\n")
    assert trace.requests == 2
    assert "'status'" in trace.readings[0].notes[0]


def test_a_count_with_an_unknown_name_is_pointed_out(read):
    trace = read("hour,id,antal,size\n2024-03-04 09:00,a,3,10\n")
    assert "--count-column" in trace.readings[0].notes[0]


def test_row_numbers_taken_for_ids_are_pointed_out(read):
    trace = read("id,time,thing,size\n" + "".join(f"{k},2024-03-04,a,1\n" for k in range(20)))
    assert "--id-column" in trace.readings[0].notes[0]


@pytest.mark.parametrize("slots", ["0,1,2", "t1,t2,t3", "Slot 7,Slot 8,Slot 9", "9:00,10:00,11:00"])
def test_wide_tables_with_no_dates(slots, read, assert_sample):
    text = f"page,size,{slots},Total\na,4000,3,1,2,6\nb,9000,2,,2,4\nc,1500,1,2,1,4\nd,5,0,-,0,0\n"
    trace = read(text + "Total,14500,6,3,5,14\n")
    assert_sample(trace, dated=False)
    assert trace.readings[0].left_out == {"header or comment": 1, "totals row": 1, "no requests": 1}


@pytest.mark.parametrize("name", ["slot", "hour", "time"])
def test_counts_by_slot_number(name, read):
    trace = read(f"{name},id,count\n0,a,2\n1,a,1\n3,a,0.5\n")
    assert np.asarray(trace.to_instance().demand).tolist() == [[2, 1, 0, 0.5]]


def test_counts_by_date_and_hour(read):
    instance = read("date,hour,id,hits\n2024-03-04,23,a,2\n2024-03-05,0,a,1\n").to_instance()
    assert np.asarray(instance.demand).tolist() == [[2, 1]]
    with pytest.raises(InputError, match="split over 'day' and 'hour'"):
        read("day,hour,id,hits\n1,23,a,2\n2,0,a,1\n")


def test_daily_counts_get_daily_slots(read):
    trace = read("date,id,views\n2024-03-04,a,2\n2024-03-05,a,1\n")
    assert trace.to_instance().slot_length == timedelta(days=1)
    assert trace.to_instance("1h").slots == 25
