"""Running part of a method in a child process, which can be stopped whatever the solver does.

Building a large model, and some phases of a MIP solver, heed neither a deadline nor Ctrl-C. The
child sends each schedule and bound as it finds them, so nothing is lost when it is killed.
"""

import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from uecp_pyomo.methods.columns.mixture import Mixture
from uecp_pyomo.methods.search import Search
from uecp_pyomo.problem import Schedule
from uecp_pyomo.runtime import Floats
from uecp_pyomo.runtime.children import Child, ChildDied, tell
from uecp_pyomo.runtime.errors import OutOfTime
from uecp_pyomo.solvers.dialects import SECONDS_TO_HAND_OVER, dialect_of

_GRACE = 0.4  # Seconds that the child gets to stop by itself and hand in its last schedule.


def run_apart(search: Search, work: Callable[..., None], *arguments: Any) -> None:
    """Do ``work(search, *arguments)`` in a child process."""
    search.check_time()
    options = search.options
    relay = _Relay(search.instance, options)
    if search.extension:
        relay.extend(search.extension)
    relay.best = search.best
    relay.proof = search.proof
    overtime = _GRACE + 0.05 * (options.deadline - options.began)

    def repeat(call: str, *values: Any) -> None:
        getattr(search, call)(*values)

    with tempfile.TemporaryFile() as errors, closing(Child(errors)) as child:
        child.start(work, relay, *arguments)
        try:
            child.answer(repeat, options.deadline + overtime)
        except TimeoutError:
            raise OutOfTime from None
        except KeyboardInterrupt:
            child.signal(signal.SIGINT)
            reported = dialect_of(options.solver).reports_mid_run
            patience = 2 * _GRACE if reported else SECONDS_TO_HAND_OVER
            with suppress(Exception):  # A library may turn the interrupt into any error.
                child.answer(repeat, time.monotonic() + patience)
            raise
        except ChildDied as death:
            errors.seek(0)
            last_words = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise ChildDied(
                f"The process that ran {options.solver} {death}. Free some memory, or try "
                f"another solver or method. {last_words}"
            ) from None


class _Relay(Search):
    """The child's search, which tells the parent all that it learns."""

    def offer(
        self, schedule: Schedule, values: Floats | None = None, *, even_if_worse: bool = False
    ) -> bool:
        before = self.best
        feasible = super().offer(schedule, values, even_if_worse=even_if_worse)
        if self.best is not before:
            tell("offer", schedule, self.best[2])
        return feasible

    def prove(self, bound: float, prices: Floats | None = None) -> None:
        super().prove(bound, prices)
        tell("prove", bound, prices)

    def report(self, phase: str, columns: int = 0) -> None:
        tell("report", phase, columns)

    def record(
        self, phase: str, value: float, columns: int, mixture: Mixture | None = None
    ) -> None:
        tell("record", phase, value, columns, mixture)
