"""From --workers and --scheduler to the arguments of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uecp_pyomo.cli.output import note
from uecp_pyomo.problem.errors import InputError
from uecp_pyomo.traces.extras import require

_PATIENCE = 10  # Seconds.


@contextmanager
def running(workers: int | None, scheduler: str | None) -> Iterator[dict[str, Any]]:
    """The keyword ``workers`` or ``executor``."""
    if scheduler is None:
        yield {"workers": workers}
        return
    if workers is not None:
        raise InputError("--workers counts local processes. With --scheduler, leave it out.")
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: cannot reach {scheduler!r} ({error}). Give the address that "
            "`dask scheduler` prints."
        ) from None
    with client:
        if not client.nthreads():
            note("The cluster has no workers yet. Waiting for one.")
        yield {"executor": client.get_executor(pure=False)}
