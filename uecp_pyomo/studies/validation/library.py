"""The library of instances with known answers. ``python -m benchmarks.library`` rebuilds it."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from uecp_pyomo.files.saved import load
from uecp_pyomo.methods.result import Result

FOLDER = Path(__file__).with_name("instances")
SUFFIX = ".json.gz"


def library() -> Mapping[str, Result]:
    """Open the library of instances with known answers.

    Returns
    -------
    mapping of str to Result
        Each instance by its name, as the best `Result` known. ``result.instance`` is the data.
        Where the ``status`` is "optimal" the optimum is proven; otherwise it lies between
        ``lower_bound`` and ``cost``. An instance is read when it is first asked for.
    """
    return _Library()


class _Library(Mapping[str, Result]):
    def __init__(self) -> None:
        self._names = sorted(path.name.removesuffix(SUFFIX) for path in FOLDER.glob(f"*{SUFFIX}"))

    def __getitem__(self, name: str) -> Result:
        if name not in self._names:
            raise KeyError(f"{name!r} is not in the library. Choose from {', '.join(self._names)}.")
        return _known(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"Library({', '.join(self._names)})"


@cache
def _known(name: str) -> Result:
    result = load(FOLDER / f"{name}{SUFFIX}")
    assert isinstance(result, Result)
    return result
