"""What `uecp plan` says of the rules that it wrote for a cache."""

import os
from typing import TYPE_CHECKING, Any

from uecp_pyomo.cli.printing.terminal import note, printable, say
from uecp_pyomo.reporting.wording import counted, duration, percent
from uecp_pyomo.traces.account import quoted

if TYPE_CHECKING:
    from uecp_pyomo.studies.planning.rules import CacheRules

_NOTHING = 0.005  # A smaller share of the cost is no saving to speak of.

VARNISH_STEPS = """
For Varnish, put this right after the line "vcl 4.1;" of your VCL:
  include "{}";
Then, and after each renewal: systemctl reload varnish"""
NGINX_STEPS = """
For nginx, put this at the top of the http block, with your origin's address:
  include "{}";
  upstream uecp_origin {{ server ORIGIN; keepalive 32; }}
  upstream uecp_rules {{ server 127.0.0.1:8079; keepalive 32; }}
  server {{
      listen 127.0.0.1:8079;
      location / {{
          proxy_pass http://uecp_origin;
          proxy_http_version 1.1;
          proxy_set_header Connection "";
          proxy_set_header Host $http_host;
          proxy_cache off;
          proxy_max_temp_file_size 0;
          add_header X-Accel-Expires $uecp_expires;
      }}
  }}
Where you cache, send misses through it, and give proxy_cache_path a long inactive= time:
  proxy_pass http://uecp_rules;
  proxy_http_version 1.1;
  proxy_set_header Connection "";
  proxy_set_header Host $host;
  proxy_cache_key $scheme$host$request_uri;
Then, and after each renewal: nginx -t && nginx -s reload"""


def rules_fields(rules: "CacheRules") -> dict[str, Any]:
    admitted = sum(map(bool, rules.lifetimes.values()))
    return {
        "admitted": admitted,
        "kept_out": len(rules.lifetimes) - admitted,
        "unlisted_seconds": rules.unlisted,
        "left_out": len(rules.left_out),
        "not_urls": rules.not_urls,
        "period": rules.period,
        "trial_periods": rules.trial_periods,
        "trial": rules.trial,
    }


def tell_doubts(rules: "CacheRules") -> None:
    if rules.left_out:
        note(
            f"Left out of the rules: {counted(len(rules.left_out), 'URL')} that cannot be written "
            f"safely, such as {quoted(rules.left_out[0])}. The rule for unlisted ones applies."
        )
    if rules.not_urls:
        note(
            f"The log has {counted(rules.not_urls, 'id')} with no leading slash, which the rules "
            "add. If the cache is asked for other URLs, they will not match: see --id-column."
        )
    if not rules.unlisted and not any(rules.lifetimes.values()):
        note("The rules admit nothing. Check --capacity, and that --max-age is a --slot or more.")


def say_rules(rules: "CacheRules", varnish: str | None, nginx: str | None) -> None:
    fields, period = rules_fields(rules), duration(rules.period.total_seconds())
    others = f"admitted for {duration(rules.unlisted)}" if rules.unlisted else "kept out"
    say(
        f"\nThe rules give {counted(fields['admitted'], 'URL')} a lifetime of their own, and keep "
        f"out {fields['kept_out']:,}. Unlisted ones are {others}.\nRenew them every {period}."
    )
    say(_saving(rules))
    for path, steps in ((varnish, VARNISH_STEPS), (nginx, NGINX_STEPS)):
        if path:
            say(steps.format(printable(os.path.abspath(path))))


def _saving(rules: "CacheRules") -> str:
    if not rules.trial_periods:
        return "The log is too short to try them on, so no saving is known. Give a longer one."
    plain, ruled = rules.trial.to_dict("records")
    cost, data = (ruled[name] / (plain[name] or 1) - 1 for name in ("cost", "backhaul"))
    verdict = "saved nothing" if cost > -_NOTHING else "paid"
    return (
        f"In the last {counted(rules.trial_periods, 'period')} of this log, such rules would have "
        f"{verdict}. Against LRU with one TTL:\n  {_change(cost)} cost, and {_change(data)} data "
        "from the server."
    )


def _change(share: float) -> str:
    return f"{percent(abs(share))} {'more' if share > 0 else 'less'}" if share else "the same"
