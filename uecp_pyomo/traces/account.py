"""What became of every line."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from uecp_pyomo.runtime import InputError
from uecp_pyomo.traces.read_options import Options, column_flag

SHOWN = 5
# Some of the rules that leave lines out.
BLANK = "blank"
HEADER = "header or comment"
CHANGES = "write or deletion"
UNWANTED = "not chosen by --where"


class Unrecognised(InputError):
    """A file does not seem to be a log. In a folder or an archive, that is only noted."""


@dataclass(frozen=True)
class Reading:
    """How one file was read. ``lines == used + sum(left_out.values()) + unreadable``.

    Attributes
    ----------
    name, format, compression
        The file, and what it was found to be.
    columns
        The column that gave the time, the id, the size and so on, if the format names them.
    lines
        Lines, or the rows or records of a format that has no lines.
    used, left_out, unreadable
        How many were counted, how many each rule left out, and how many made no sense.
    faults
        The first few unreadable lines: where, and why.
    notes
        Guesses that were made, each with the flag that overrides it.
    """

    name: str
    format: str
    compression: str | None
    columns: dict[str, str]
    lines: int
    used: int
    left_out: dict[str, int]
    unreadable: int
    faults: tuple[str, ...]
    notes: tuple[str, ...]


class Account:
    """A `Reading` in the making. Its advice names only flags that this file can be given."""

    def __init__(
        self, name: str, compression: str | None = None, options: Options | None = None
    ) -> None:
        self.name = name
        self.format = "empty"
        self.unit = "line"
        self.has_columns = True  # If not, the format fixes its fields, and no flag chooses one.
        self.columns: dict[str, str] = {}
        self.elsewhere: dict[str, str] = {}  # Roles that only other records have, with their keys.
        self.lines = 0
        self.unreadable = 0
        self.refusal = ""  # Why the file was not read.
        self._compression = compression
        self._options = options or Options()
        self._left_out: Counter[str] = Counter()
        self._faults: list[tuple[int, str]] = []
        self._notes: dict[str, None] = {}

    def place(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"

    def flag(self, role: str) -> str | None:
        """The flag that says which field has a role, if there is one."""
        if self._options.of_changes:
            return f"--changes-{role}-column" if role in ("time", "id") else None
        if self.has_columns:
            return column_flag(role)
        return "--log-format" if self.unit == "line" else None

    def way(self, role: str, column: str = "") -> str:
        """How to say which field has a role, as in "give --size-column bytes"."""
        if role in self.elsewhere:  # A flag would take the role from those.
            return f"rename it in the file to {quoted(self.elsewhere[role])}"
        if not (flag := self.flag(role)):
            return "rename the columns" if self.has_columns else "save the trace as a table"
        return (
            f"give {flag} {shlex.quote(column)}" if column and self.has_columns else f"give {flag}"
        )

    def note(self, text: str) -> None:
        self._notes[text] = None

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._notes)

    def leave_out(self, rule: str, lines: int = 1) -> None:
        self._left_out[rule] += int(lines)

    def reject(self, lines: int, faults: Sequence[tuple[int, str]]) -> None:
        """Count unreadable lines, given the first few as (line number, reason)."""
        self.unreadable += lines
        self._faults = sorted([*self._faults, *faults])[:SHOWN]

    def check(self) -> None:
        """Under --strict, stop at the first unreadable line so far."""
        if self._options.strict and self._faults:
            line, reason = self._faults[0]
            raise InputError(
                f"{self.place(line)}: {reason}. Mend it, or leave out --strict to skip it."
            )

    def skip(self, number: int, line: str, reason: str) -> None:
        """Account for a line that holds no record."""
        bare = line.strip(" \t\0\x1a\xa0")
        if not bare:
            self.leave_out(BLANK)
        elif bare.startswith(("#", "//", "```")):
            self.leave_out(HEADER)
        elif len(self._faults) == SHOWN and number > self._faults[-1][0]:
            self.unreadable += 1
        else:
            self.reject(1, [(number, f"{quoted(bare)} {reason}")])

    def close(self, used: int) -> Reading:
        return Reading(
            name=self.name,
            format=self.format,
            compression=self._compression,
            columns=self.columns,
            lines=self.lines,
            used=used,
            left_out={rule: lines for rule, lines in self._left_out.most_common() if lines},
            unreadable=self.unreadable,
            faults=tuple(f"{self.unit} {line}: {reason}" for line, reason in self._faults),
            notes=self.notes,
        )


def quoted(text: str) -> str:
    """A value from a file, short and with its control characters escaped, for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
