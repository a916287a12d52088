"""Rules as nginx's maps.

nginx takes a lifetime for one URL only from the header X-Accel-Expires, so the maps give its value.
A map ignores case. Each key therefore leads to its exact spellings, which a second map compares.
"""

from collections import defaultdict

from uecp_pyomo.files.rules.listing import Listing

_CONF = rb"""# Written by uecp: what to admit, and for how many seconds. 0 keeps a content out.
# Include it in the http block, before any map. A server between the cache and the origin then
# needs this line:    add_header X-Accel-Expires $uecp_expires;
map_hash_bucket_size 4096;
map_hash_max_size %(buckets)d;

geo $uecp_dollar {
    default "$";
}

map $request_uri $uecp_url {
    default $request_uri;%(cut_query)s
}

map "$host$uecp_url $uecp_on_host" $uecp_rule {
    "~^([^ ]+) (?:[^ ]+ )*?\1=(?<uecp_a>\d+)" $uecp_a;
    default $uecp_path_rule;
}

map "$uecp_url $uecp_on_any_host" $uecp_path_rule {
    "~^([^ ]+) (?:[^ ]+ )*?\1=(?<uecp_a>\d+)" $uecp_a;
    default %(unlisted)d;
}

# The origin's own lifetime: seconds, "other" if it is stated otherwise, or "none".
map "$upstream_http_x_accel_expires|$upstream_http_expires|$sent_http_cache_control" $uecp_own {
    "~^0*(?<uecp_b>\d{1,18})\|" $uecp_b;
    "~^[^|]" other;
    "~*s-maxage=0*(?<uecp_b>\d{1,18})" $uecp_b;
    "~*s-maxage" other;
    "~*max-age=0*(?<uecp_b>\d{1,18})" $uecp_b;
    "~*max-age|^\|[^|]" other;
    default none;
}

# The rule's lifetime if the origin's is longer: it has more digits, or a higher one first.
map "$uecp_rule:$uecp_own" $uecp_shortened {
    "~^(\d(?::|(?1))\d)\d" $uecp_rule;
    "~^(?=(\d(?::|(?1))\d)$)(\d*)(?:%(higher)s)" $uecp_rule;
    default $upstream_http_x_accel_expires;
}

# The answer to a request with credentials or cookies may be personal: its life is never lengthened.
map "$uecp_own|$http_authorization$http_cookie" $uecp_lifetime {
    "~^%(free)s\|$" $uecp_rule;
    default $uecp_shortened;
}

# What the origin forbids to keep, or sends with a cookie, is left as it is.
map "$sent_http_cache_control|$upstream_http_set_cookie" $uecp_if_allowed {
    "~*private|no-store|no-cache|\|." $upstream_http_x_accel_expires;
    default $uecp_lifetime;
}

map "$status $uecp_rule $upstream_http_surrogate_control" $uecp_expires {
    "~^(?!200|206|304)" $upstream_http_x_accel_expires;
    "~*^\d+ 0 |no-store" 0;
    default $uecp_if_allowed;
}

map $host$uecp_url $uecp_on_host {
%(on_host)s}

map $uecp_url $uecp_on_any_host {
%(on_any_host)s}
"""
_CUT_QUERY = rb"""
    "~^(?<uecp_c>[^?]*)\?" $uecp_c;"""
_HIGHER = b"|".join(rb"%d\d*:\2[%d-9]" % (digit, digit + 1) for digit in range(9))


def nginx_text(listing: Listing, lengthen: bool) -> bytes:
    rules = sorted(listing.lifetimes.items())
    return _CONF % {
        b"buckets": 2048 + 4 * len(rules),
        b"cut_query": _CUT_QUERY * listing.drop_query,
        b"unlisted": listing.unlisted,
        b"higher": _HIGHER,
        b"free": rb"[^0]\w*" if lengthen else b"none",
        b"on_host": _entries([rule for rule in rules if not rule[0].startswith(b"/")]),
        b"on_any_host": _entries([rule for rule in rules if rule[0].startswith(b"/")]),
    }


def _entries(rules: list[tuple[bytes, int]]) -> bytes:
    """A key begins with a slash or a host and holds a slash, so it is no pattern and no keyword."""
    spellings = defaultdict(list)
    for name, seconds in rules:
        text = name.replace(b"\\", b"\\\\").replace(b'"', b'\\"')
        spellings[text.lower()].append(b"%s=%d" % (text.replace(b"$", b"${uecp_dollar}"), seconds))
    return b"".join(b'    "%s" "%s";\n' % (key, b" ".join(v)) for key, v in spellings.items())
