"""Known layouts as their servers also write them, named fields, and --log-format."""

import pytest

from uecp_pyomo import InputError

pytestmark = pytest.mark.usefixtures("either_path")

ISO, CLF, TIME = "2024-03-04T09:02:00.000Z", "04/Mar/2024:09:02:00", 1709542920
GET = '"GET /a HTTP/1.1"'


@pytest.mark.parametrize(
    ("format", "line"),
    [
        ("elb", f'{ISO} lb 192.0.2.1:5 192.0.2.9:80 0.1 0.1 0.1 200 200 7 50 {GET} "curl" - -'),
        ("alb", f'https {ISO} app/x 192.0.2.1:5 - -1 -1 -1 200 - 7 50 {GET} "curl" - -'),
        ("s3", f'o b [{CLF} +0000] 192.0.2.1 - R WEBSITE.GET.OBJECT a {GET} 304 - - 50 1 - "-"'),
        (
            "haproxy",
            f"::1:5 [{CLF}.000] f b/s 0/0/-1/2/+3 200 +50 - - ---- 1/1/0/0/0 0/0 {{x}} {GET}",
        ),
        ("envoy", f'[{ISO}] {GET} 200 - via_upstream - "-" 7 50 4 4 "-" "curl" "id" "a.org" "u"'),
        ("envoy", f'[{ISO}] {GET} 200 UF,URX "-" "-" 7 50 4 - "-" "curl" "id" "a.org" "u" x'),
        ("logfmt", f'ts={ISO} msg="a \\"path=/b\\"" method=GET path=/a status=200 bytes=50'),
        ("logfmt", f'{ISO} heroku[router]: at=info method=GET path="/a" status=200 bytes=50'),
        ("ltsv", f"host:192.0.2.1\ttime:[{CLF} +0000]\treq:GET /a HTTP/1.1\tsize:50\treqtime:0.1"),
        ("csv", "time,id,size\n133540165200000000,/a,50"),
        ("csv", "time,id,size\n638451397200000000,/a,50"),
    ],
)
def test_lines(format, line, read):
    trace = read(line)
    assert (trace.readings[0].format, trace.time.tolist()) == (format, [TIME])
    assert (trace.content_ids, trace.catalogue, trace.requests) == (("/a",), 50, 1)


def test_a_trace_with_a_header_or_with_flags_is_a_table(field, read):
    text = (field / "no-flags/twitter.csv").read_text()
    assert read("time,key,size,x,client,op,ttl\n" + text).catalogue == 21
    assert read(text, time_column=1, id_column=2, size_column=3).catalogue == 21


def test_blocks_of_different_disks_differ(read):
    lines = (f"133540165200000000,{disk},Read,0,512,9\n" for disk in ("a,0", "a,1", "b,0"))
    assert read("".join(lines)).contents == 3


@pytest.mark.parametrize(
    ("format", "line"),
    [
        ("$msec $scheme://$host$uri$is_args$args $bytes_sent", f"{TIME}.000 https://a.org/a?x 50"),
        ("$msec $upstream_status $status $request_uri $bytes_sent", f"{TIME} 502, 404 200 /a?x 50"),
        ("$time_local $request $bytes_sent $hostname", f"{CLF} +0000 GET /a?x HTTP/1.1 50 edge"),
        (r"${time_iso8601}\t$uri\t$args\t$bytes_sent", f"{ISO}\t/a\tx\t50"),
        ("$msec,$request_uri,$bytes_sent,$content_length", f"{TIME},/a?x,50,7"),
        ('{"t":"$msec","u":"$request_uri","n":$bytes_sent}', f'{{"t":"{TIME}","u":"/a?x","n":50}}'),
        ('%{sec}t "%{User-Agent}i" 100%% %U%q %b', f'{TIME} "a \\" b" 100% /a?x 50'),
        ("%{%F %T}t.%{msec_frac}t %{%z}t %U%q %B", "2024-03-04 10:02:00.000 +0100 /a?x 50"),
        ('"%h %t \\"%r\\" %>s %b" common', f'::1 [{CLF} +0000] "GET /a?x HTTP/1.0" 200 50'),
        ('"$request_uri" $msec "$bytes_sent"', f'"/a?x" {TIME} "50"'),
    ],
)
def test_log_formats(format, line, read):
    trace = read(line, log_format=format)
    assert (trace.content_ids, trace.catalogue, trace.time.tolist()) == (("/a?x",), 50, [TIME])


def test_variables_are_columns(read):
    text, format = "1 /a k x\n2 /b k y\n", "$msec $uri $mine $hostname"
    assert read(text, log_format=format, id_column="mine").content_ids == ("k",)
    assert list(read(text, log_format=format, split_by="hostname").split()) == ["x", "y"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log_format": '$a - - [$time_local] $status "$request"'}, "at or before status"),
        ({"log_format": ' - - [] ""'}, "single quotes"),
        ({"log_format": "$remote_addr - - [$time_local]"}, "content id"),
        ({"log_format": "$uri", "format": "csv"}, "Leave out --format"),
    ],
)
def test_a_wrong_log_format(options, message, inputs, read):
    with pytest.raises(InputError, match=message):
        read(inputs / "combined.log", **options)
