"""What the cache did with each request is kept, wherever the log has it."""

import pytest

from uecp_pyomo.traces.cache_status import CacheStatus, judge_cache

pytestmark = pytest.mark.usefixtures("either_path")

UNKNOWN, HIT, MISS, PASSED = CacheStatus
COMBINED = '::1 - - [04/Mar/2024:09:00:0{k} +0000] "GET /{k} HTTP/1.1" 200 5 "-" "Pass a hit (x)"'
APACHE = '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i"'
NGINX = ["MISS", "HIT", "BYPASS", "-"]
VARNISH = ["miss", "hit", "pass", "-"]
BOTH = ["miss miss", "hit hit", "miss pass", "- -"]
SQUID = ["TCP_REFRESH_MODIFIED", "TCP_MEM_HIT", "TCP_TUNNEL", "NONE"]
CLOUDFRONT = "#Fields: date time cs-uri-stem sc-bytes x-edge-result-type\n"
LOGS = [
    ("", COMBINED + " {word}", VARNISH, None),
    ("", COMBINED + " {word}", BOTH, None),
    ("", COMBINED + ' 0.003 "{word}" "a.org"', NGINX, None),
    ("", COMBINED + ' "{word} from edge"', VARNISH, None),
    ("", COMBINED + " rt=0.003 cs={word}", NGINX, None),
    ("", COMBINED.replace(" HTTP/1.1", "") + " [{word}]", NGINX, None),
    ("", COMBINED + " {word}", VARNISH, APACHE + " %{Varnish:handling}x"),
    ("", COMBINED + " {word}", BOTH, APACHE + " %{Varnish:hitmiss}x %{Varnish:handling}x"),
    ("", "{word} {k} /{k} 5", NGINX, "$upstream_cache_status $msec $uri $bytes_sent"),
    ("", "170954280{k}.0 1 ::1 {word}/200 5 GET http://a.org/{k} - NONE/- -", SQUID, None),
    ("", '{{"time": {k}, "url": "/{k}", "CacheCacheStatus": "{word}"}}', VARNISH, None),
    ("time,url,outcome\n", "{k},/{k},{word}", NGINX, None),
    ("time,url,status\n", "{k},/{k},{word}", NGINX, None),
    (CLOUDFRONT, "2024-03-04 09:00:0{k} /{k} 5 {word}", ["Miss", "RefreshHit", "pass", "-"], None),
]


def log(line, words):
    return "".join(line.format(k=k, word=word) + "\n" for k, word in enumerate(words))


@pytest.mark.parametrize(("header", "line", "words", "log_format"), LOGS)
def test_the_status_is_found(header, line, words, log_format, read):
    text = header + log(line, words)
    trace = read(text, log_format=log_format)
    assert trace._cache_status.tolist() == [MISS, HIT, PASSED, UNKNOWN]
    assert read(text, log_format=log_format, cache_column="none")._cache_status is None


def test_words_in_a_user_agent_are_no_status(read):
    trace = read(log(COMBINED, NGINX))
    assert trace._cache_status is None


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("MISS, HIT", HIT),
        ("Miss from cloudfront", MISS),
        ("TCP_MISS_ABORTED/200", MISS),
        ("HIT-CLUSTER", HIT),
        ("edge; fwd=stale", MISS),
        ("HITPASS", PASSED),
        ("white", UNKNOWN),
    ],
)
def test_words(text, status):
    assert judge_cache(text) == status


def test_the_statuses_follow_their_requests(read):
    rows = ["4,/a,10,HIT", "1,/a,10,MISS", "2,/b,30,MISS", "3,/me,7,BYPASS"]
    trace = read("time,url,size,cache\n" + "\n".join(rows))
    assert trace._cache_status.tolist() == [MISS, MISS, PASSED, HIT]
    assert trace.window(3)._cache_status.tolist() == [PASSED, HIT]


def test_a_file_with_no_status_beside_one_with(read, inputs, tmp_path):
    (tmp_path / "new.log").write_text(log(COMBINED + " {word}", NGINX))
    trace = read([inputs / "combined.log", tmp_path / "new.log"])
    assert trace._cache_status.tolist() == [MISS, HIT, PASSED] + [UNKNOWN] * 15


@pytest.mark.parametrize(
    "word",
    [
        *("HIT", "STALE", "UPDATING", "REVALIDATED", "TCP_REFRESH_IGNORED", "MISS", "EXPIRED"),
        *("pass", "pipe", "synth", "DYNAMIC", "UNCACHEABLE", "CONFIG_NOCACHE", "PRIVATE_NOSTORE"),
    ],
)
def test_a_status_far_from_the_end_of_a_rare_line(word, read):
    usual = log(COMBINED + " {word}", ["HIT"]) * 60
    rare = log(COMBINED + " {word} " + "0.003 " * 30, [word])
    assert read(usual + rare)._cache_status.tolist() == [HIT] * 60 + [judge_cache(word)]
