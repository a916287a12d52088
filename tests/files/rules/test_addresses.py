"""Ids become the bytes that a cache is asked for, or are left out."""

import itertools

import pandas as pd
import pytest

import uecp_pyomo as uecp
from uecp_pyomo.files.rules.addresses import addresses_of


def written(urls, **more):
    frame = pd.DataFrame({"time": range(len(urls)), "url": urls, "size": 9} | more)
    trace = uecp.read_trace(frame, time_format="s")
    found = addresses_of(trace)
    return [[*found.names, None][k] for k in found.own[trace.content]], found.guessed


@pytest.mark.parametrize(
    ("url", "address", "guessed"),
    [
        ("/a?B=1", b"/a?B=1", 0),
        ("Rcpp", b"/Rcpp", 1),
        ("633.html", b"/633.html", 1),
        ("images/a.gif", b"/images/a.gif", 1),
        ("Example.org/A", b"example.org/A", 0),
        ("example.org|/a", b"example.org/a", 0),
        ("HTTPS://Example.org:8443", b"example.org/", 0),
        ("http://[::1]:81?x", b"[::1]/?x", 0),
        (r"/nginx\x22\x5C\xC3\xA9", '/nginx"\\é'.encode(), 0),
        (r"/apache\"\\x41", rb'/apache"\x41', 0),
        ("ftp://example.org/a", None, 1),
        ("/a b", None, 0),
        (r"/a\x0Ab", None, 0),
        (r"/a\x00", None, 0),
        ("/" + "x" * 2000, None, 0),
        ("/" + "$" * 300, None, 0),
    ],
    ids=lambda value: str(value)[:20],
)
def test_spellings(url, address, guessed):
    assert written([url]) == ([address], guessed)


def test_a_host_with_no_dot_is_known_from_the_log():
    assert written(["/a", "/a"], vhost=["web1", "web2:81"]) == ([b"web1/a", b"web2/a"], 0)


def test_spellings_in_capitals_are_left_out_once_they_fill_a_word_of_nginx():
    urls = ["/" + "".join(letters) + "x" * 900 for letters in itertools.product("aA", repeat=3)]
    assert written(urls)[0] == [url.encode() for url in urls[:4]] + [None] * 4
