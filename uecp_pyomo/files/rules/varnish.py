"""Rules as VCL.

Varnish has no table, and compiles a test for each of 100,000 URLs too slowly. So a tree of
comparisons leads to a page of text, which is searched. URLs are percent-encoded on both sides,
which leaves no character that VCL could take for code, or that processors sort differently.
"""

from collections.abc import Iterator
from urllib.parse import quote

from uecp_pyomo.files.rules.addresses import LONGEST
from uecp_pyomo.files.rules.listing import Listing

_PAGE = 1024  # Rules. With a quarter as many, 100,000 take four times as long to compile.

_VCL = r"""# Written by uecp: what to admit, and for how many seconds. 0 keeps a content out.
# Include it right after the line "vcl 4.1;". Your own code then has the last word.
import blob;
import std;

sub vcl_miss {
    # Let the origin answer with a piece, or with 304, where nothing will be kept.
    if (req.is_hitmiss &&
        (req.http.Range || req.http.If-None-Match || req.http.If-Modified-Since)) {
        return (pass);
    }
}

sub vcl_backend_response {
    if (!bereq.uncacheable && !beresp.uncacheable && beresp.status == 200) {
        call uecp_look_up;
        if (beresp.http.uecp-ttl == "0s") {
            set beresp.ttl = 120s;
            set beresp.uncacheable = true;
        } else if (!beresp.http.Set-Cookie &&
            beresp.http.Cache-Control !~ "(?i)private|no-store|no-cache" &&
            beresp.http.Surrogate-Control !~ "(?i)no-store") {
            call uecp_set_lifetime;
        }
        unset beresp.http.uecp-key;
        unset beresp.http.uecp-ttl;
    }
}

sub uecp_set_lifetime {
    if (beresp.ttl > %(kept_up_to)s ||
        (!beresp.http.Expires && beresp.http.Cache-Control !~ "(?i)max-?age" &&
        beresp.http.Surrogate-Control !~ "(?i)max-age")) {
        set beresp.ttl = std.duration(beresp.http.uecp-ttl, 0s);
        if (beresp.http.Cache-Control !~ "(?i)stale-while-revalidate") {
            set beresp.grace = 0s;
        }
    }
}

sub uecp_look_up {
    set beresp.http.uecp-ttl = "";%(on_host)s
    if (beresp.http.uecp-ttl == "") {
        set beresp.http.uecp-key = %(url)s;
        call uecp_find;
    }
    if (beresp.http.uecp-ttl == "") {
        set beresp.http.uecp-ttl = "%(unlisted)ds";
    }
}

sub uecp_find {
    if (beresp.http.uecp-key !~ "^.{%(longest)d}.") {
        set beresp.http.uecp-key = regsuball(
            blob.transcode(encoding=URL, case=UPPER, encoded=beresp.http.uecp-key), "%%2F", "/");
%(tree)s
    }
}
"""
_ON_HOST = r"""
    set beresp.http.uecp-key = std.tolower(regsub(bereq.http.Host, "\.?(:\d+)?$", "")) + %s;
    call uecp_find;"""
_SEARCH = r"""set beresp.http.uecp-ttl = regsub(std.strstr({"
%s"}, " " + beresp.http.uecp-key + " "), "(?s)^ \S+ (\d+s).*", "\1");"""


def varnish_text(listing: Listing, lengthen: bool) -> bytes:
    url = r'regsub(bereq.url, "\?.*", "")' if listing.drop_query else "bereq.url"
    rules = sorted((quote(name), seconds) for name, seconds in listing.lifetimes.items())
    parts = {
        "kept_up_to": "0s" if lengthen else "std.duration(beresp.http.uecp-ttl, 0s)",
        "on_host": _ON_HOST % url if listing.has_hosts else "",
        "url": url,
        "unlisted": listing.unlisted,
        "longest": LONGEST,
        "tree": "\n".join(_tree(rules, " " * 8)),
    }
    return (_VCL % parts).encode("ascii")


def _tree(rules: list[tuple[str, int]], indent: str) -> Iterator[str]:
    if len(rules) <= _PAGE:
        yield indent + _SEARCH % "".join(f" {key} {seconds}s\n" for key, seconds in rules)
        return
    half = len(rules) // 2
    yield f'{indent}if (beresp.http.uecp-key < "{rules[half][0]}") {{'
    yield from _tree(rules[:half], indent + "    ")
    yield f"{indent}}} else {{"
    yield from _tree(rules[half:], indent + "    ")
    yield f"{indent}}}"
