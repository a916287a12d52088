"""--where keeps only some rows, in every kind of file."""

import json

import pandas as pd
import pytest

from uecp_pyomo import InputError

pytestmark = pytest.mark.usefixtures("either_path")

ROWS = [
    {"time": 1, "url": "/a", "vhost": "A.org:443", "pop": "ARN", "edge": True, "tier": 1},
    {"time": 2, "url": "/b", "vhost": "a.org", "pop": "CPH", "edge": False, "tier": 2},
    {"time": 3, "url": "/c", "vhost": "b.org", "pop": "OSL", "edge": True, "tier": 1},
]
FORMS = {
    "frame": pd.DataFrame,
    "csv": lambda rows: pd.DataFrame(rows).to_csv(index=False),
    "json": lambda rows: "\n".join(map(json.dumps, rows)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("pop=ARN", [1]),
        ("POP != ARN", [2, 3]),
        (["pop=ARN", "pop=OSL"], [1, 3]),
        (["pop!=ARN", "edge=true"], [3]),
        ({"tier": 1, "pop": ["ARN", "CPH"]}, [1]),
        ("host=a.org", [1, 2]),
        ("vhost=*.org", [1, 2, 3]),
    ],
)
def test_conditions(form, where, times, read):
    trace = read(FORMS[form](ROWS), where=where)
    assert trace.time.tolist() == times
    assert trace.readings[0].left_out.get("not chosen by --where", 0) == 3 - len(times)


@pytest.mark.parametrize(
    ("name", "where"),
    [
        ("inputs/combined.log", "id=/news"),
        ("inputs/squid.log", "id=*/news"),
        ("inputs/combined.log", "url=/news"),
        ("field/no-flags/haproxy.log", "url=/news*"),
        ("field/no-flags/docker-compose-caddy.log", "url=/news"),
        ("inputs/iis.log", "cs-uri-stem=/news"),
        ("inputs/counts-wide.csv", "id=/news"),
        ("field/no-flags/haproxy.log", "id=/news*"),
        ("field/no-flags/hosts-vhost-combined.log", "host=news.example.com"),
    ],
)
def test_formats(name, where, inputs, read):
    trace = read(inputs.parent / name, where=where)
    assert (trace.requests, trace.catalogue) == (6, 4000)


def test_rows_that_are_left_out_raise_no_doubts(read):
    text = "time,url,size,app\n" + "1709542920,/,100,shop\n1709542920,/,900,blog\n" * 5
    assert "--host-column app" in read(text).readings[0].notes[0]
    assert not read(text, where="app=shop").readings[0].notes


def test_slips_are_told(inputs, read):
    text = FORMS["csv"](ROWS)
    with pytest.raises(InputError, match=r"no line has pop=arn.*'ARN', 'CPH', 'OSL'"):
        read(text, where="pop=arn")
    assert "no line has pop=arn" in " ".join(read(text, where="pop!=arn").readings[0].notes)
    with pytest.raises(InputError, match="--where 'node' is not a column"):
        read(text, where="node=1")
    with pytest.raises(InputError, match=r"fields are fixed: 'host'.*Leave out --where node=1"):
        read(inputs / "combined.log", where="node=1")
    for slip in ("pop", "=ARN", "pop==ARN"):
        with pytest.raises(InputError, match="is no condition"):
            read(text, where=slip)
