"""What the cache that wrote a log says it did with each request."""

import re
from enum import IntEnum


class CacheStatus(IntEnum):
    """A hit's body came from the cache. A passed request was never a candidate for it."""

    UNKNOWN = 0
    HIT = 1
    MISS = 2
    PASSED = 3


_WORDS = {
    CacheStatus.PASSED: r"(?:by|hit[_-]?(?:for[_-])?)?pass|hit[_-]?(?:for[_-])?miss|pipe|synth"
    r"|dynamic|uncacheable|config_nocache|private_nostore|tcp_tunnel",
    CacheStatus.HIT: r"(?:(?:tcp|udp|remote|partial)_(?:[a-z]+_)*|refresh|originshield)?hit"
    r"|stale|updating|revalidated|tcp_refresh_(?:unmodified|fail_old|ignored)",
    CacheStatus.MISS: r"(?:(?:tcp|udp)_(?:[a-z]+_)*|uri-|vary-)?miss|expired|tcp_refresh_modified",
}
_SUFFIX = r"(?:[_-](?:aborted|timedout|cluster|stale|wait))*"
# Any one status. Polars can match this too.
WORD = f"(?i:(?:{'|'.join(_WORDS.values())}){_SUFFIX})"
# Each status has one of these in it, in lower case. They are far quicker to search for.
STEM = "hit|miss|p(?:ass|ipe)|s(?:ynth|tale)|dynamic|u(?:ncache|pdating)|_no|tcp_|revalid|expired"
_TRUTHS = {
    "1": CacheStatus.HIT,
    "true": CacheStatus.HIT,
    "0": CacheStatus.MISS,
    "false": CacheStatus.MISS,
}


def judge_cache(text: str) -> CacheStatus:
    """The status in a field such as "HIT", "TCP_MISS/200" or "Hit from cloudfront".

    A chain of caches lists the one nearest to the client last, as in "MISS, HIT".
    """
    text = text.strip().lower()
    if text in _TRUTHS:
        return _TRUTHS[text]
    if "fwd=stale" in text:  # In the Cache-Status header, this is a trip to the server.
        return CacheStatus.MISS
    found = [status for word in re.findall(r"[\w-]+", text[:200]) if (status := _status_of(word))]
    if CacheStatus.PASSED in found:
        return CacheStatus.PASSED
    return found[-1] if found else CacheStatus.UNKNOWN


def is_cache_word(text: str) -> bool:
    """Whether a value is a status and nothing else, but for Squid's "/200"."""
    return bool(re.fullmatch(rf"{WORD}(?:/\d+)?", text))


def _status_of(word: str) -> CacheStatus:
    fitting = (
        status for status, words in _WORDS.items() if re.fullmatch(f"(?:{words}){_SUFFIX}", word)
    )
    return next(fitting, CacheStatus.UNKNOWN)
