"""What some rows of a table show of its columns."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import UTC
from functools import cached_property
from itertools import zip_longest

from uecp_pyomo.traces import http
from uecp_pyomo.traces.values.dates import read_date
from uecp_pyomo.traces.values.numbers import MISSING, read_number, read_size

Row = Sequence[str]

_NO_DOMAIN = "internal|local|js|css|html?|jpe?g|png|gif|svg|pdf|txt|xml|json|php"
SITE = rf"(?:[\w-]+\.)+(?!(?:{_NO_DOMAIN})(?![\w-]))[A-Za-z][A-Za-z-]+\.?(?::\d+)?"

# The `steadiness` above which numbers are like sizes, and that below which they are not.
STEADY = 0.9
UNSTEADY = 0.5

_VALUES_TRIED = 100
_RARE = 0.02
_WIDEST = 60
_LEAST_REPEATS = 3
_URL = re.compile(r"/|\w+://")


class Sample:
    """Rows under their column names. What it says of a column does not depend on their order.

    Attributes
    ----------
    leading
        The file's first rows, for what only a run of rows can show.
    population
        The number of rows from which these were drawn.
    """

    def __init__(
        self, header: Row, rows: Sequence[Row], leading: Sequence[Row] = (), population: int = 0
    ) -> None:
        self.header = header
        self.rows = rows
        self.leading = leading or rows
        self.population = population or len(rows)
        self._columns: list[Sequence[str]] = []
        self._cells: dict[int, list[str]] = {}
        self._values: dict[int, list[str]] = {}
        self._quantiles: dict[int, Counter[str]] = {}

    def cells(self, column: int) -> list[str]:
        """One for each row."""
        if column not in self._cells:
            self._cells[column] = list(map(str.strip, self._column(column)))
        return self._cells[column]

    def values(self, column: int) -> list[str]:
        """The cells that are not missing."""
        if column not in self._values:
            filled = filter(None, self.cells(column))  # Most cells of a wide sample are empty.
            self._values[column] = [cell for cell in filled if cell not in MISSING]
        return self._values[column]

    def share(self, column: int, fits: Callable[[str], object]) -> float:
        """Of the values; 0 if there are none."""
        if column not in self._quantiles:
            values = sorted(self.values(column))
            self._quantiles[column] = Counter(values[:: len(values) // _VALUES_TRIED + 1])
        counts = self._quantiles[column]
        return sum(count for value, count in counts.items() if fits(value)) / (counts.total() or 1)

    def mostly(self, column: int, fits: Callable[[str], object]) -> bool:
        return self.share(column, fits) > 0.5

    def sizes(self, column: int) -> list[float]:
        """Each row's number of bytes; NaN where it has none."""
        known = {cell: _bytes(cell) for cell in set(self.cells(column))}
        return [known[cell] for cell in self.cells(column)]

    def _column(self, column: int) -> Sequence[str]:
        """Rows are turned only as far as is asked, since a damaged one may have very many cells."""
        while len(self._columns) <= column:
            self._columns.append(next(self._later_columns, ()) or [""] * len(self.rows))
        return self._columns[column]

    @cached_property
    def _later_columns(self) -> Iterator[Sequence[str]]:
        return zip_longest(*self.rows, fillvalue="")


class CommonValues(Sample):
    """A sample in which a column that is nearly empty has no values.

    Whether a sample holds a rare value is a matter of chance, so none may decide a role.
    """

    def values(self, column: int) -> list[str]:
        values = super().values(column)
        return values if len(values) >= _RARE * len(self.rows) else []


def _bytes(text: str) -> float:
    if text.isdecimal() and len(text) < 20:
        return float(text)
    point, comma = read_size(text)
    return math.nan if text in MISSING else comma if math.isnan(point) else point


def full_rows(sample: Sample, status: int | None) -> Sequence[int]:
    """The positions of the rows whose size is that of their content."""
    if status is None:
        return range(len(sample.rows))
    full = {text for text in set(sample.cells(status)) if http.judge_status(text) == http.FULL}
    return [k for k, text in enumerate(sample.cells(status)) if text in full]


def full_responses(sample: Sample, status: int | None) -> Sample:
    return Sample(sample.header, [sample.rows[k] for k in full_rows(sample, status)])


def steadiness(ids: Sequence[Hashable], sizes: Sequence[float]) -> float | None:
    """How far numbers behave as sizes do, which differ between contents but not within one.

    This is the adjusted R² of log(1 + size) on the id: near 1 for sizes, and near 0 for durations
    or a constant. It is None if too few ids repeat to tell.
    """
    by_id = defaultdict(list)
    for name, size in zip(ids, sizes, strict=True):
        if size >= 0:
            by_id[name].append(math.log1p(size))
    logs = [value for values in by_id.values() for value in values]
    repeats = len(logs) - len(by_id)
    if repeats < _LEAST_REPEATS:
        return None
    if min(logs) == max(logs):
        return 0.0
    within = sum(map(_squares, by_id.values())) / repeats
    return 1 - within / (_squares(logs) / (len(logs) - 1))


def _squares(values: list[float]) -> float:
    mean = sum(values) / len(values)
    return sum((value - mean) ** 2 for value in values)


def differ_in_size(one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether two columns of bytes mostly differ by more than a response's headers could."""
    pairs = [sorted(pair) for pair in zip(one, other, strict=True) if sum(pair) >= 0]
    return sum(high > 1.1 * low + 600 for low, high in pairs) > len(pairs) / 3


def cells(rows: Sequence[Row], column: int, most: int = 200) -> list[str]:
    """Those of the first rows that are not empty."""
    return [cell for row in rows[:most] if column < len(row) and (cell := row[column].strip())]


def is_size(text: str) -> bool:
    return _bytes(text.removeprefix("-")) >= 0


def is_moment(text: str) -> bool:
    """Whether a value is a date, or a number as large as the seconds since 1970."""
    number = read_number(text)[0]
    return number >= 1e8 if number >= 0 else is_time(text) and not is_time_of_day(text)


def is_time_of_day(text: str) -> bool:
    return bool(re.fullmatch(r"\s*\d\d?:\d\d[\d:.,]*\s*[\w.:+-]*\s*", text[:80]))


def is_time(text: str) -> bool:
    return not all(map(math.isnan, read_number(text) + read_date(text.strip(), UTC)))


def is_url(text: str) -> bool:
    return bool(_URL.match(text))


def kind_of(text: str) -> str:
    """A "url", a "number", a "date" or other "text"; "" if the value is missing."""
    if (text := text.strip()) in MISSING:
        return ""
    if is_url(text):
        return "url"
    if is_size(text):
        return "number"
    return "date" if is_time(text) else "text"


def kinds_in(rows: Sequence[Row], width: int) -> list[set[str]]:
    """For each column, the kinds of value in the first rows."""
    return [set(map(kind_of, set(cells(rows, k, 30)))) - {""} for k in range(min(width, _WIDEST))]


def is_like(row: Row, kinds: list[set[str]]) -> bool:
    """Whether each cell is of a kind that its column has."""
    return all(not seen or kind_of(c) in ("", *seen) for c, seen in zip(row, kinds, strict=False))
