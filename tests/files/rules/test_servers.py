"""The rules in Debian's real Varnish and nginx, in front of an origin that numbers its answers."""

import itertools
import socketserver
import threading
import time
from contextlib import contextmanager

import pandas as pd
import pytest

import uecp_pyomo as uecp
from tests.support.servers import LOOPBACK, PROGRAMS, SERVERS, Client, program
from uecp_pyomo.files.rules.addresses import LONGEST, addresses_of
from uecp_pyomo.files.rules.listing import Listing
from uecp_pyomo.files.rules.nginx import nginx_text
from uecp_pyomo.files.rules.varnish import varnish_text

TEXTS = {"varnish": varnish_text, "nginx": nginx_text}
HOUR = 3600
ODD = [
    b'/a"b',
    b'/a"};}sub{"',
    b'/"""',
    b"/a';b{c}",
    b"/$host${uri}$",
    b"/back\\slash\\t\\",
    b"/C{x}C/*y*/??/",
    b"/.*(x)[y]+^|",
    b"/%41%2f%0a?a=1&b=%s",
    b"/equal=7",
    b"/~default;include",
    "/žluťoučký/猫à".encode(),
    b"/\xff\x85\xa0",
    b"/" + b"long" * (LONGEST // 4 - 1),
    b"/" + b"$" * 250,
]
FORBIDDING = [
    b"Cache-Control: private",
    b"Cache-Control: max-age=9999, Private",
    b"Cache-Control: public\r\nCache-Control: no-store",
    b"Cache-Control: no-cache",
    b"Surrogate-Control: no-store",
    b"Set-Cookie: id=1",
    b"Set-Cookie: id=|\r\nCache-Control: max-age=9999",
    b"Cache-Control: max-age=0",
    b"Cache-Control: max-age=9999, s-maxage=0",
    b"Expires: Thu, 01 Jan 1998 00:00:00 GMT",
    b"X-Accel-Expires: 0\r\nCache-Control: max-age=0",
]


class Origin(socketserver.StreamRequestHandler):
    """It sends the headers, and the status, that the request's X-Send names in hexadecimal."""

    numbers = itertools.count()

    def handle(self):
        head = b"".join(itertools.takewhile(bytes.strip, self.rfile))
        asked = bytes.fromhex(head.partition(b"X-Send: ")[2].partition(b"\r")[0].decode())
        status, more = (asked, b"") if asked.isdigit() else (b"200", asked and asked + b"\r\n")
        body = b"%08d" % next(self.numbers)
        status = b"206" if b"Range: " in head else status
        more += b"Content-Range: bytes 0-7/99\r\n" * (status == b"206")
        head = b"HTTP/1.1 %s X\r\nConnection: close\r\nContent-Length: 8\r\n" % status
        self.wfile.write(head + more + b"\r\n" + body)


@pytest.fixture(scope="module")
def origin():
    with socketserver.ThreadingTCPServer((LOOPBACK, 0), Origin) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


@pytest.fixture(scope="module", params=SERVERS)
def kind(request):
    if not program(PROGRAMS[request.param]):
        pytest.skip(f"{request.param} is not installed")
    return request.param


class Cache:
    def __init__(self, port, reload, rules):
        self.port, self.reload, self.rules = port, reload, rules

    def get(self, url, host=b"site.test", send=b"", headers=b""):
        with Client(self.port) as client:
            return client.get(url, host, headers + b"X-Send: %s\r\n" % send.hex().encode())

    def answer(self, *request, **more):
        status, _, body = self.get(*request, **more)
        assert status in (200, 404), body
        return int(body)

    def keeps(self, *request, **more):
        return self.answer(*request, **more) == self.answer(*request, **more)


@pytest.fixture(scope="module")
def start(kind, origin, tmp_path_factory):
    @contextmanager
    def running(text, **settings):
        folder = tmp_path_factory.mktemp(kind)
        (rules := folder / "rules").write_bytes(text)
        with SERVERS[kind](folder, origin, rules, **settings) as (port, reload):
            yield Cache(port, reload, rules)

    return running


@pytest.fixture(scope="module")
def closed(kind, start):
    """A cache that keeps only what is listed, and nothing at all without the rules."""
    lifetimes = dict.fromkeys([b"/in", b"/Case", b"/CASE", b"/both", b"a.test/own", *ODD], HOUR)
    lifetimes |= {b"/h/%d" % k: HOUR for k in range(600)} | {b"/cASE": 0, b"b.test/both": 0}
    lifetimes |= {b"/brief/%d" % k: 2 for k in range(9)}
    with start(TEXTS[kind](Listing(lifetimes, 0, False), False)) as cache:
        yield cache


@pytest.fixture(scope="module")
def lengthening(kind, start):
    """A cache that keeps what is unlisted, and would keep anything for a day without the rules."""
    listing = Listing({b"/out": 0, b"/brief": 2}, HOUR, True)
    with start(TEXTS[kind](listing, True), ttl=24 * HOUR) as cache:
        yield cache


def test_only_what_is_listed_is_admitted(closed):
    assert closed.keeps(b"/in")
    assert not any(map(closed.keeps, [b"/other", b"/in?x", b"/i", b"/in/", b"/3600s"]))
    assert not closed.keeps(b"/other", send=b"Cache-Control: max-age=9999")
    assert not closed.keeps(b"/h/599", send=b"404")
    assert not [name for name in closed.get(b"/in")[1] if b"uecp" in name or b"accel" in name]


def test_a_client_cannot_bring_a_rule(closed):
    assert not closed.keeps(b"/other", headers=b"uecp-ttl: 99s\r\nX-Accel-Expires: 99\r\n")


def test_case_matters(closed):
    kept = {url: closed.keeps(url) for url in (b"/Case", b"/CASE", b"/cASE", b"/case", b"/IN")}
    assert [url for url in kept if kept[url]] == [b"/Case", b"/CASE"]


def test_hosts(closed):
    assert all(closed.keeps(b"/own", host) for host in (b"a.test", b"A.Test:8080", b"a.test."))
    assert not closed.keeps(b"/own", b"b.test")
    assert not closed.keeps(b"/a.test/own")


def test_a_hosts_own_rule_comes_before_that_of_the_path(closed):
    assert closed.keeps(b"/both", b"a.test")
    assert not closed.keeps(b"/both", b"b.test")


@pytest.mark.parametrize("url", ODD, ids=range(len(ODD)))
def test_odd_urls_stay_text(closed, url):
    assert closed.keeps(url)
    assert not closed.keeps(url + b"x")


def test_a_url_too_long_to_list_is_unlisted(closed):
    assert not closed.keeps(b"/" + b"%" + b"41" + b"x" * 3900)


@pytest.mark.parametrize(("k", "header"), list(enumerate(FORBIDDING)))
def test_what_the_origin_forbids_is_never_kept(closed, lengthening, k, header):
    assert not closed.keeps(b"/h/%d" % k, send=header)
    assert not lengthening.keeps(b"/h/%d" % k, send=header)


def test_what_the_origin_allows_is_kept(closed):
    assert closed.keeps(b"/h/100", send=b"Cache-Control: public")
    assert closed.keeps(b"/h/101", send=b"Cache-Control: max-age=600")
    assert closed.keeps(b"/h/102", send=b"Expires: Fri, 01 Jan 2100 00:00:00 GMT")


@pytest.mark.parametrize("header", [b"Authorization: Basic eDp5\r\n", b"Cookie: id=1\r\n"])
def test_a_personal_answer_gains_no_lifetime(closed, header):
    assert not closed.keeps(b"/h/500", headers=header)


def test_unlisted_contents_and_dropped_queries(lengthening):
    assert lengthening.keeps(b"/new?x=1")
    assert lengthening.answer(b"/new?x=1") != lengthening.answer(b"/new?x=2")
    assert not lengthening.keeps(b"/out")
    assert not lengthening.keeps(b"/out?x=1")


def test_lifetimes(closed, lengthening):
    ends = [
        (closed, b"/brief/0", b""),
        (closed, b"/brief/1", b"Cache-Control: max-age=9"),
        (closed, b"/brief/2", b"Cache-Control: max-age=1, s-maxage=10"),
        (closed, b"/brief/3", b"Cache-Control: max-age=86400"),
        (closed, b"/brief/4", b"Cache-Control: max-age=0019"),
        (lengthening, b"/brief", b""),
    ]
    brief = b"Cache-Control: max-age=2, stale-while-revalidate=0"  # Varnish would add its grace.
    ends.append((closed, b"/h/400", brief))
    stays = [(closed, b"/h/401", b""), (lengthening, b"/h/400", brief)]
    first = [cache.answer(url, send=send) for cache, url, send in ends + stays]
    time.sleep(3.05)  # nginx counts whole seconds, and serves a copy throughout its last.
    later = [cache.answer(url, send=send) for cache, url, send in ends + stays]
    same = [a == b for a, b in zip(first, later, strict=True)]
    assert same == [False] * len(ends) + [True] * len(stays)


def test_a_piece_of_what_is_kept_out(kind, closed):
    """nginx asks for the whole of whatever it might keep, and Varnish does so only at first."""
    closed.answer(b"/film")
    _, headers, _ = closed.get(b"/film", headers=b"Range: bytes=0-7\r\n")
    assert headers.get(b"content-range", b"").endswith(b"/99") == (kind == "varnish")


def test_100_000_rules_replace_none_on_a_reload(kind, start):
    urls = [b"/Pictures/%d/of-a-rather-long-name-%d.jpg" % (k % 97, k) for k in range(100_000)]
    lifetimes = {url: HOUR * (k % 2) for k, url in enumerate(urls)}
    with start(TEXTS[kind](Listing({}, HOUR, False), False)) as cache:
        held = cache.answer(b"/held")
        cache.rules.write_bytes(TEXTS[kind](Listing(lifetimes, 0, False), False))
        cache.reload()
        assert cache.answer(b"/held") == held
        sample = [*urls[::1999], min(urls), max(urls)]
        assert [cache.keeps(url) for url in sample] == [lifetimes[url] > 0 for url in sample]


def test_from_a_log_to_a_cache(kind, start, tmp_path):
    """Two hosts share paths. A scan of one-offs would flush what each keeps asking for."""
    hot = [("a.test", r"/q\x22uote"), ("b.test", "/news")]
    hour = [request for k in range(5) for request in (*hot, ("a.test", f"/once/{k}/%d"))]
    rows = [(h * HOUR, host, url.replace("%d", str(h))) for h in range(16) for host, url in hour]
    frame = pd.DataFrame(rows, columns=["time", "vhost", "url"]).assign(size=1000)
    trace = uecp.read_trace(frame.assign(time=pd.to_datetime(frame["time"], unit="s")))
    rules = uecp.cache_rules(trace.to_instance(capacity=2000), trace)
    assert b'a.test/q"uote' in addresses_of(trace).names
    getattr(rules, f"write_{kind}")(tmp_path / "rules")
    with start((tmp_path / "rules").read_bytes()) as cache:
        assert not cache.keeps(b"/news", b"a.test")
        assert not cache.keeps(b"/once/0/99", b"a.test")
        assert cache.keeps(b"/news", b"b.test")
        assert cache.keeps(b'/q"uote', b"a.test")
