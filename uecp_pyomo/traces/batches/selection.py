"""Which records of a batch count: by --where, by their method and by their status."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from uecp_pyomo.runtime import Flags, Ints
from uecp_pyomo.traces import http
from uecp_pyomo.traces.account import CHANGES, SHOWN, UNWANTED, Account, quoted
from uecp_pyomo.traces.batches.batch import Batch
from uecp_pyomo.traces.columns.headings import listed
from uecp_pyomo.traces.columns.layout import Layout
from uecp_pyomo.traces.ids import plain_host
from uecp_pyomo.traces.read_options import Condition, Options

_FAULTS = {
    "time": "is not a time",
    "size": "is not a number of bytes, 0 or more",
    "object size": "is not a number of bytes",
    "count": "is not a number, 0 or more",
    "method": "is not a method",
    "status": "is not an HTTP status",
}


class Selection:
    """Judges all batches of a file, and then tells what the whole of it showed."""

    def __init__(self, options: Options, account: Account) -> None:
        self._options = options
        self._account = account
        self._judged = 0
        self._unasked_writes = 0
        self._unassigned = 0  # Statuses that no server sends.
        self._matches: Counter[Condition] = Counter()
        self._seen: defaultdict[Condition, list[str]] = defaultdict(list)  # A few of its cells.

    def judge(self, batch: Batch, layout: Layout) -> tuple[Flags, Flags, Ints]:
        """Which records count, which are changes, and their statuses. The rest is accounted for."""
        account = self._account
        wanted = self._wanted(batch, layout)
        method = verdicts(batch, layout, "method", partial(self._judge_method, layout), http.READ)
        status = verdicts(batch, layout, "status", http.judge_status, http.UNSTATED)
        read = wanted & (method == http.READ)
        answered = read & (status <= http.UNSTATED)
        succeeded = wanted & (status <= http.ACCEPTED) & (status != http.NOT_MODIFIED)
        change = succeeded & (method == http.WRITE)
        unasked = succeeded & (method == http.UNASKED_WRITE)
        bad_method = wanted & (method == http.UNREADABLE)
        bad_status = read & (status == http.NO_STATUS)
        self._reject(batch, layout, "method", bad_method)
        self._reject(batch, layout, "status", bad_status)
        account.leave_out(CHANGES, unasked.sum())
        account.leave_out("not GET", (wanted & ~(read | change | unasked | bad_method)).sum())
        account.leave_out("status not 200, 206 or 304", (read & ~answered & ~bad_status).sum())
        self._judged += int(read.sum())
        self._unasked_writes += int(unasked.sum())
        self._unassigned += int((read & (status == http.UNASSIGNED)).sum())
        return answered | change, change, status

    def close(self) -> None:
        account = self._account
        if self._unasked_writes:
            account.note(
                f"writes such as PURGE, PUT or DELETE ({self._unasked_writes:,} here) were not "
                "taken for changes. If they show every change of the site, give "
                "--writes-as-changes."
            )
        if self._unassigned > self._judged / 20:
            account.note(
                f"{self._unassigned:,} of the statuses are none that servers send. If that field "
                "holds something else, give --status-column none."
            )
        for condition, cells in self._seen.items():
            if not self._matches[condition]:
                account.note(
                    f"--where: no line has {condition._replace(negated=False)}. That column holds "
                    f"such as {listed(cells)}."
                )

    def _wanted(self, batch: Batch, layout: Layout) -> Flags:
        wanted = np.ones(len(batch.lines), dtype=bool)
        for role, condition in self._options.conditions.items():
            coder = partial(self._keeps, layout, role, condition)
            keeps = batch.codes(role, layout.sources(role), coder).astype(bool)
            self._matches[condition] += int((keeps != condition.negated).sum())
            wanted &= keeps
        if not wanted.all():  # A line of a wide table has several records.
            self._account.leave_out(UNWANTED, len(np.unique(batch.lines[~wanted])))
        return wanted

    def _keeps(self, layout: Layout, role: str, condition: Condition, texts: list[str]) -> Ints:
        cells = [layout.compared(role, condition.role, text) for text in texts]
        self._seen[condition] = sorted({*self._seen[condition], *cells})[:SHOWN]
        if layout.columns[role] == layout.columns.get("host"):
            condition = condition._replace(values=tuple(map(plain_host, condition.values)))
        return np.array(list(map(condition.keeps, cells)), dtype=np.int32)

    def _judge_method(self, layout: Layout, text: str) -> int:
        if layout.columns["method"] == layout.request_line:
            text = http.method_in(text)
        if layout.is_web:
            return http.judge_web_method(text, self._options.writes_as_changes)
        return http.judge_method(text)

    def _reject(self, batch: Batch, layout: Layout, role: str, bad: Flags) -> None:
        if len(records := np.flatnonzero(bad)):
            first = records[np.argsort(batch.lines[records])[:SHOWN]].tolist()
            text = partial(batch.text, layout.sources(role))
            faults = [(int(batch.lines[k]), fault(role, text(k), self._account)) for k in first]
            self._account.reject(len(records), faults)


def verdicts(
    batch: Batch, layout: Layout, role: str, judge: Callable[[str], int], default: int
) -> Ints:
    """What ``judge`` makes of each record's cell for a role, or the default if there is none."""
    if role not in layout.columns:
        return np.full(len(batch.lines), default, np.int8)
    return batch.codes(role, layout.sources(role), lambda texts: np.array(list(map(judge, texts))))


def fault(role: str, text: str | None, account: Account) -> str:
    """What is wrong with a value, and the flags that may mend it."""
    if role == "id":
        return "the content id is empty"
    flag = account.flag(role.removeprefix("object "))
    flags = [flag] if flag else []
    if role == "time":
        flags += ["--time-format", "--timezone"]
    value = "" if text is None else f"{quoted(text.strip())} "
    return f"{role} {value}{_FAULTS[role]}" + (f" (see {', '.join(flags)})" if flags else "")
