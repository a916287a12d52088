"""A guess about a time is told, and a time that needs none gets no note."""

import pytest

BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("time", "options", "note"),
    [
        ("2024-10-27 02:30", BERLIN, "2024-10-27 02:30 occur twice"),
        ("202410270230", BERLIN, "occur twice"),
        ("45592.104166667", BERLIN | {"time_format": "excel"}, "occur twice"),
        ("27|10|2024 02", BERLIN | {"time_format": "%d|%m|%Y %H"}, "occur twice"),
        ("2024-10-27 03:00", BERLIN, None),
        ("2024-10-27 02:30+02:00", BERLIN, None),
        ("2024-10-27 02:30 CEST", BERLIN, None),
        ("1729989000", BERLIN, None),
        ("2024-10-27 02:30", {}, None),
        ("24-03-04 09:00", {}, "was read as 2004-03-24"),
        ("24-03-04 09:00", {"time_format": "day-first"}, None),
        ("1.70954E+12", {}, "rounded by a spreadsheet"),
        ("1.70954292E+12", {}, None),
    ],
)
def test_notes(time, options, note, read):
    notes = read(f"time,url,size\n{time},/a,5\n", **options).readings[0].notes
    assert [note in text for text in notes] == ([True] if note else [])
