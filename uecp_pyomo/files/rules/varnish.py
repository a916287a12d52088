"""Rules as VCL.

Varnish has no table, and compiles a test for each of 100,000 URLs too slowly. So a tree of
comparisons leads to a page of text, which is searched. URLs are percent-encoded on both sides,
which leaves no character that VCL could take for code, or that processors sort differently.
"""

from collections.abc import Iterator
from urllib.parse import quote

from uecp_pyomo.files.rules.addresses import ANY_QUERY, CUT, CUT_AT, LONGEST, WHOLE, Form
from uecp_pyomo.files.rules.listing import BRIEF, Bounds, Listing

_PAGE = 1024  # Rules. With a quarter as many, 100,000 take four times as long to compile.

_VCL = r"""# Written by uecp: which URLs get the main store. Include it right after "vcl 4.1;".
# A rule is "store at-most:at-least", with a lifetime's bounds in seconds. 0 is no bound.
%(stamp)s
import blob;
import std;

# The log has a request as it came, so that is noted before any other code rewrites it.
sub vcl_recv {
    if (req.restarts == 0) {
        set req.http.uecp-host = "" + req.http.Host;
        unset req.http.uecp-url;
        if (req.url !~ "^.{%(longest)d}.") {
            set req.http.uecp-url = req.url;
        }
        unset req.http.uecp-range;
        if (req.http.Range) {
            set req.http.uecp-range = "1";
        }
    }
    unset req.http.uecp-rule;
}

sub vcl_pipe {
    unset bereq.http.uecp-host;
    unset bereq.http.uecp-url;
    unset bereq.http.uecp-range;
}

sub vcl_backend_fetch {
    if (bereq.http.uecp-host && !bereq.uncacheable) {
        call uecp_look_up;
    }
    unset bereq.http.uecp-host;
    unset bereq.http.uecp-url;
    unset bereq.http.uecp-key;
}

sub vcl_backend_response {
    unset bereq.http.uecp-brief;%(main_store)s
    if (bereq.http.uecp-rule && !beresp.uncacheable && beresp.status == 200) {%(lifetime)s
        # Room that the list leaves free is not wasted: an unlisted answer may take most of it.
        if (bereq.http.uecp-rule ~ "^small" && beresp.storage.free_space <
            beresp.storage.used_space / 10 + std.bytes(beresp.http.Content-Length, 0B)
        ) {%(small_store)s
        }
    }
}

# This runs after your own vcl_backend_response, unless that returns. A lifetime set there stands.
# So brief an answer goes to Transient, where it evicts nothing, and a burst still shares its fetch.
sub vcl_builtin_backend_response {
    if (bereq.http.uecp-brief == "" + beresp.ttl && beresp.ttl > 0s && !beresp.uncacheable) {
        if (beresp.ttl > %(brief)ds) {
            set beresp.ttl = %(brief)ds;
        }
        set beresp.grace = 0s;
        set beresp.keep = 0s;
    }
}

sub uecp_look_up {
    set bereq.http.uecp-host = std.tolower(regsub(bereq.http.uecp-host, "\.?(:\d+)?$", ""));
    if (!bereq.http.uecp-url) {
        set bereq.http.uecp-url = bereq.url;
    }
    set bereq.http.uecp-rule = "";%(by_address)s
    if (bereq.http.uecp-rule != "") {
        set bereq.http.uecp-rule = "main " + bereq.http.uecp-rule;%(by_pattern)s
    } else {
        set bereq.http.uecp-rule = "%(unlisted)s";
    }
}
%(find)s"""
_MAIN_STORE = """
    set beresp.storage = storage.uecp_main;"""
# Varnish fetches the whole of an answer for each range, so what is asked for in ranges must stay.
_ONE_STORE = """
            if (!bereq.http.uecp-range) {
                set bereq.http.uecp-brief = beresp.ttl;
            }"""
_TWO_STORES = """
            if (std.integer(beresp.http.Content-Length, %(largest)d + 1) <= %(largest)d) {
                set beresp.storage = storage.uecp_small;
            } else if (!bereq.http.uecp-range) {
                set bereq.http.uecp-brief = beresp.ttl;
            }"""
_AT_MOST = r'std.duration(regsub(bereq.http.uecp-rule, ".* (\d+):.*", "\1s"), 0s)'
_AT_LEAST = r'std.duration(regsub(bereq.http.uecp-rule, ".*:(\d+)", "\1s"), 0s)'
_LIFETIME = f"""
        if (bereq.http.uecp-rule !~ ":0$" && !beresp.http.Set-Cookie &&
            beresp.http.Cache-Control !~ "(?i)private|no-store|no-cache" &&
            beresp.http.Surrogate-Control !~ "(?i)no-store" &&
            (beresp.ttl > 0s || (!beresp.http.Expires &&
            beresp.http.Cache-Control !~ "(?i)max-?age" &&
            beresp.http.Surrogate-Control !~ "(?i)max-age")) &&
            beresp.ttl < {_AT_LEAST}) {{
            set beresp.ttl = {_AT_LEAST};
        }}
        if (bereq.http.uecp-rule !~ " 0:" && beresp.ttl + beresp.grace >
            {_AT_MOST}) {{
            if (beresp.ttl > {_AT_MOST}) {{
                set beresp.ttl = {_AT_MOST};
            }}
            if (beresp.http.Cache-Control !~ "(?i)stale-while-revalidate") {{
                set beresp.grace = {_AT_MOST} -
                    beresp.ttl;
            }}
        }}"""
_BY_ADDRESS = """
    if (bereq.http.uecp-rule == "") {
        set bereq.http.uecp-key = %s;
        call uecp_find;
    }"""
_BY_PATTERN = """
    } else if (bereq.http.uecp-host + bereq.http.uecp-url ~ "%s") {
        set bereq.http.uecp-rule = "%s";"""
_URL_IN_FORM = {
    WHOLE: "bereq.http.uecp-url",
    ANY_QUERY: rf'regsub(bereq.http.uecp-url, "\?.*", "") + "{ANY_QUERY.decode()}"',
    CUT: rf'regsub(bereq.http.uecp-url, "^(.{{{CUT_AT}}}).*", "\1") + "{CUT.decode()}"',
}
_FIND = """
sub uecp_find {
    if (bereq.http.uecp-key !~ "^.{%d}.") {
        set bereq.http.uecp-key = regsuball(
            blob.transcode(encoding=URL, case=UPPER, encoded=bereq.http.uecp-key), "%%2F", "/");
%s
    }
}
"""
_SEARCH = r"""set bereq.http.uecp-rule = regsub(std.strstr({"
%s"}, " " + bereq.http.uecp-key + " "), "(?s)^ \S+ (\d+:\d+).*", "\1");"""


def varnish_text(listing: Listing, largest_small: int | None = None) -> bytes:
    """``largest_small`` is the most bytes of an answer in the small store, if there is one."""
    rules = sorted((quote(name), bounds) for name, bounds in listing.listed.items())
    store = "small" if listing.closed else "main"
    one_store = largest_small is None
    parts = {
        "stamp": listing.stamp,
        "longest": LONGEST,
        "brief": BRIEF,
        "main_store": "" if one_store else _MAIN_STORE,
        "small_store": _ONE_STORE if one_store else _TWO_STORES % {"largest": largest_small},
        "lifetime": _LIFETIME if listing.sets_lifetimes else "",
        "by_address": "".join(_BY_ADDRESS % _key(form) for form in listing.forms),
        "by_pattern": "".join(
            _BY_PATTERN % (pattern, f"{store} {bounds}") for pattern, bounds in listing.patterns
        ),
        "unlisted": f"{store} {listing.unlisted}",
        "find": _FIND % (LONGEST, "\n".join(_tree(rules, " " * 8))) if rules else "",
    }
    return (_VCL % parts).encode("ascii")


def _key(form: Form) -> str:
    url = _URL_IN_FORM[form.ending]
    return f"bereq.http.uecp-host + {url}" if form.on_host else url


def _tree(rules: list[tuple[str, Bounds]], indent: str) -> Iterator[str]:
    if len(rules) <= _PAGE:
        yield indent + _SEARCH % "".join(f" {key} {bounds}\n" for key, bounds in rules)
        return
    half = len(rules) // 2
    yield f'{indent}if (bereq.http.uecp-key < "{rules[half][0]}") {{'
    yield from _tree(rules[:half], indent + "    ")
    yield f"{indent}}} else {{"
    yield from _tree(rules[half:], indent + "    ")
    yield f"{indent}}}"
