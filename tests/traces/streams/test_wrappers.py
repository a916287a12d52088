"""What syslog, Docker and Kubernetes add to each line makes no difference in any format."""

import json

import pytest

STAMP = "2030-01-01T00:00:00.123456789Z"
WRAPPERS = {
    "syslog": lambda line: f"Jan  1 00:00:00 edge1.example.org nginx[7]: {line}",
    "rsyslog": lambda line: f"<190>{STAMP} edge1 nginx: {line}",
    "rfc 5424": lambda line: f'<190>1 {STAMP} edge1 nginx 7 - [meta id="a]"] {line}',
    "docker": lambda line: json.dumps({"log": line + "\n", "stream": "stdout", "time": STAMP}),
    "journal": lambda line: json.dumps({"MESSAGE": line, "_HOSTNAME": "edge1"}),
    "compose": lambda line: f"\x1b[36mweb-1  |\x1b[0m {line}",
    "compose with times": lambda line: f"web.1  | {STAMP} {line}",
    "cri": lambda line: f"{STAMP} stdout F {line}",
    "kubectl": lambda line: f"[pod/web-7d9f/nginx] {STAMP} {line}",
}
FILES = [
    "inputs/squid.log",
    "inputs/iis.log",
    "inputs/requests.csv",
    "inputs/caddy.jsonl",
    "field/no-flags/hosts-vhost-combined.log",
    "field/no-flags/aws-alb.log",
    "field/no-flags/ltsv.log",
]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_wrapped(wrapper, name, inputs, read, assert_sample):
    path = inputs.parent / name
    trace = read("\n".join(map(WRAPPERS[wrapper], path.read_text().splitlines())), strict=True)
    assert_sample(trace)
    assert trace.content_ids == read(path).content_ids


def test_a_log_format_may_leave_the_wrapper_out_or_in(read):
    line = "Jan  1 00:00:00 edge1 nginx: 1709542920 /a 5"
    for start in ("", "$month  $d $clock $machine nginx: "):
        assert read(line, log_format=f"{start}$msec $uri $bytes_sent").catalogue == 5


def test_other_output_of_a_container_is_unreadable(inputs, read, assert_sample):
    lines = ["starting worker"] * 30 + (inputs / "combined.log").read_text().splitlines()
    trace = read("\n".join(map(WRAPPERS["docker"], lines)))
    assert_sample(trace)
    assert trace.readings[0].unreadable == 30


@pytest.mark.parametrize(
    ("header", "row"),
    [("time url bytes", "{t} {url} {b}"), ("kind | time | url | bytes", "x | {t} | {url} | {b}")],
)
def test_a_first_column_is_no_wrapper(header, row, rows, read, assert_sample):
    lines = (row.format(t=t.isoformat(), url=url, b=b) for t, url, b in rows)
    assert_sample(read("\n".join([header, *lines])))
