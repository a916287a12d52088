"""How much memory a model may take."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MOST_BYTES = 8e9
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_allowed() -> float:
    """The most that one model may take: 8 GB, or half of the memory that we can have."""
    return min(_MOST_BYTES, memory_available() / 2)


def memory_available() -> float:
    if sys.platform == "win32":
        return 1e12
    import resource

    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    caps += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_container_limits()]
    return min(cap for cap in caps if cap > 0)


def _container_limits() -> Iterator[int]:
    """The limits of our control group and of those around it, in either version of cgroups."""
    for line in _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else ():
        group = Path(line.partition(":/")[2])
        for folder in (group, *group.parents):
            for file in (folder / "memory.max", "memory" / folder / "memory.limit_in_bytes"):
                with suppress(OSError, ValueError):  # It is absent, or says "max".
                    yield int((_GROUPS / file).read_text())
