"""A batch of records as columns in Polars. Importing this module imports it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uecp_pyomo.runtime import Flags, Floats, Ints
from uecp_pyomo.traces.batches.batch import JOIN, Coder, Columns
from uecp_pyomo.traces.batches.scans import filled
from uecp_pyomo.traces.values.dates import SECONDS, seconds_in
from uecp_pyomo.traces.values.numbers import LARGEST, cell_text

Hashes = NDArray[np.uint64]

_UNFIT = -1
_SPARSENESS = 8  # Places of a memo for each entry, so that few entries share one.
# A fraction whose point cannot be a thousands mark, as that of 1.500 can.
_FRACTION = r"^(?:[0-9]{4,20}\.[0-9]{1,20}|[0-9]{1,3}\.(?:[0-9]{1,2}|[0-9]{4,20}))$"
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Odd, so that multiplying by it loses nothing.
_MINUTE = 60_000_000  # Microseconds.


class Memo:
    """The codes of recent cells by their 64-bit hashes, so that Python seldom sees one twice."""

    def __init__(self, most_bits: int) -> None:
        """The table grows with its use, up to 2 ** ``most_bits`` places."""
        self._most_bits = most_bits
        self._bits = 1
        self._entered = 0
        self._hashes = np.zeros(2, np.uint64)
        self._codes = np.zeros(2, np.int32)

    def codes(self, columns: list[pl.Series], coder: Coder) -> Ints:
        hashes = np.zeros(len(columns[0]), np.uint64)
        for cells in columns:
            hashes = hashes * _MIXER + cells.hash().to_numpy()
        hashes |= 1  # An empty place holds 0.
        places = self._places(hashes)
        codes: Ints = self._codes.take(places)
        if len(new := np.flatnonzero(self._hashes.take(places) != hashes)):
            distinct, first, which = np.unique(hashes[new], return_index=True, return_inverse=True)
            found = coder(_texts([cells.gather(new[first]) for cells in columns]))
            codes[new] = found[which]
            self._make_room(len(distinct))
            self._enter(distinct, found)
        return codes

    def _places(self, hashes: Hashes) -> Ints:
        return (hashes >> (64 - self._bits)).view(np.int64)

    def _enter(self, hashes: Hashes, codes: Ints) -> None:
        """Of two that have the same place, one takes it. The hashes are in order."""
        places = self._places(hashes)
        winners = np.flatnonzero(np.diff(places, prepend=-1))
        self._hashes[places[winners]] = hashes[winners]
        self._codes[places[winners]] = codes[winners]

    def _make_room(self, more: int) -> None:
        self._entered += more
        if self._bits == self._most_bits or _SPARSENESS * self._entered < len(self._hashes):
            return
        held = np.flatnonzero(self._hashes)
        hashes = self._hashes[held]
        codes = self._codes[held]
        self._bits = min((4 * _SPARSENESS * self._entered).bit_length(), self._most_bits)
        self._hashes = np.zeros(1 << self._bits, np.uint64)
        self._codes = np.zeros(1 << self._bits, np.int32)
        self._enter(hashes, codes)


def _texts(columns: list[pl.Series]) -> list[str]:
    texts = (filled(_as_text(cells)).to_list() for cells in columns)
    return list(map(JOIN.join, zip(*texts, strict=True))) if columns[1:] else next(texts)


class Columnar:
    """A `Batch`. Its columns may hold numbers or times instead of text."""

    def __init__(self, lines: Ints, table: pl.DataFrame, memos: dict[object, Memo]) -> None:
        self.lines = lines
        self._table = table
        self._memos = memos

    def take(self, wanted: Flags) -> "Columnar":
        return Columnar(self.lines[wanted], self._table.filter(pl.Series(wanted)), self._memos)

    def text(self, columns: Columns, record: int) -> str:
        return JOIN.join(cell_text(self._table[str(column)][record]) for column in columns)

    def codes(self, role: str, columns: Columns, coder: Coder) -> Ints:
        cells = [self._table[str(column)] for column in columns]
        return self._memo(role, cells).codes(cells, coder)

    def values(self, role: str, columns: Columns, coder: Coder) -> tuple[Ints, Floats]:
        cells = self._joined(columns)
        if isinstance(cells.dtype, pl.Datetime):
            codes, amounts = self._moments(role, cells, coder)
        elif start := role == "time" and _start_of_seconds(cells):
            codes, amounts = self._dates(role, cells, start, coder)
        else:
            codes, amounts = self._numbers(role, cells, coder)
        if len(rest := np.flatnonzero(codes == _UNFIT)):
            codes[rest] = self._coded(role, cells.gather(rest), coder)
            amounts[rest] = 0
        return codes, amounts

    def _numbers(self, role: str, cells: pl.Series, coder: Coder) -> tuple[Ints, Floats]:
        integer, fraction = self._coded(role, pl.Series(["0", "0.0"]), coder)
        if cells.dtype != pl.String:
            amounts = _floats(cells)
            codes = np.where(amounts == np.floor(amounts), integer, fraction)
            return np.where((amounts >= 0) & (amounts < LARGEST), codes, _UNFIT), amounts
        amounts = _floats(cells.cast(pl.UInt64, strict=False))
        codes = np.where(np.isnan(amounts), _UNFIT, integer)
        if len(rest := np.flatnonzero(codes == _UNFIT)):
            rest = rest[cells.gather(rest).str.contains(_FRACTION).to_numpy()]
            codes[rest] = fraction
            amounts[rest] = _floats(cells.gather(rest))
        return codes, amounts

    def _dates(self, role: str, cells: pl.Series, start: int, coder: Coder) -> tuple[Ints, Floats]:
        """Split the seconds off. A log repeats its times, so each run of them is split once."""

        def where_fit(minutes: list[str]) -> Ints:
            fit = [(match := seconds_in(text)) and match.start(1) == start for text in minutes]
            return np.where(np.array(fit, dtype=bool), coder(minutes), _UNFIT)

        run = cells.rle_id().to_numpy().astype(np.intp)
        rest = pl.first().str.slice(start)
        after = rest.str.strip_chars_start("0123456789.,")
        seconds = rest.str.strip_suffix(after)
        firsts = cells.gather(np.flatnonzero(np.diff(run, prepend=-1)))
        minutes, fit, amounts = pl.DataFrame(firsts).select(
            minutes=pl.first().str.slice(0, start) + "00" + after,
            fit=seconds.str.contains(f"^{SECONDS}$"),
            amounts=seconds.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False),
        )
        codes = self._coded(f"{role} at {start}", minutes, where_fit)
        return np.where(fit.to_numpy(), codes, _UNFIT)[run], _floats(amounts)[run]

    def _moments(self, role: str, cells: pl.Series, coder: Coder) -> tuple[Ints, Floats]:
        minutes, rest = np.divmod(cells.to_physical().fill_null(0).to_numpy(), _MINUTE)
        distinct, places = np.unique(minutes, return_inverse=True)
        texts = pl.Series(np.datetime_as_string((distinct * 60).astype("datetime64[s]")))
        aware = cells.dtype != pl.Datetime("us")
        codes = self._coded(role, texts + "Z" if aware else texts, coder)[places]
        return np.where(cells.is_null().to_numpy(), _UNFIT, codes), rest / 1e6

    def _joined(self, columns: Columns) -> pl.Series:
        first, *others = (self._table[str(column)] for column in columns)
        if not others:
            return first
        return pl.select(pl.concat_str(map(_as_text, (first, *others)), separator=JOIN)).to_series()

    def _coded(self, name: str, cells: pl.Series, coder: Coder) -> Ints:
        return self._memo(name, [cells]).codes([cells], coder)

    def _memo(self, name: str, columns: list[pl.Series]) -> Memo:
        key = (name, *(cells.dtype for cells in columns))
        if key not in self._memos:
            self._memos[key] = Memo(22 if name == "id" else 16)
        return self._memos[key]


def _start_of_seconds(cells: pl.Series) -> int:
    """Where the seconds begin in a column of dates; 0 if it holds something else."""
    texts = (cells[0], cells[len(cells) // 2]) if cells.dtype == pl.String else ()
    return next((match.start(1) for text in texts if (match := seconds_in(text))), 0)


def _floats(cells: pl.Series) -> Floats:
    return cells.cast(pl.Float64, strict=False).to_numpy(writable=True)


def _as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.String:
        return cells
    if cells.dtype.is_integer():
        return cells.cast(pl.String).fill_null("")
    return pl.Series(list(map(cell_text, cells)), dtype=pl.String)
