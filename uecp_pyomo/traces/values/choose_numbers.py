"""Choosing what a column of numbers means: by a flag, by the evidence, or not at all."""

import numpy as np

from uecp_pyomo.runtime import Floats, InputError, Ints, totals
from uecp_pyomo.traces.account import Account, quoted
from uecp_pyomo.traces.read_options import Options
from uecp_pyomo.traces.values.pending import Column

_LEAST_REPEATS = 4


def settle_numbers(
    column: Column, options: Options, account: Account, grouping: str = "", whole: bool = False
) -> Floats:
    """The values of a column of numbers.

    ``grouping`` is the thousands mark that the file's separator suggests, and ``whole`` says
    that the values cannot be fractions.
    """
    if options.decimal:
        return column.reading(".,".index(options.decimal))
    if not (doubt := column.doubt(0)):
        return column.either(0)
    point, comma = doubt.readings[:2]
    grouped, proven = int(comma > point), column.proven(0)
    if len(proven) == 1:
        choice = proven.pop()
    elif not proven and (
        ",."[grouped] == grouping or (whole and (column.reading(1 - grouped) % 1 > 0).any())
    ):
        choice = grouped
    else:
        raise InputError(
            f"{account.place(doubt.line)}: {quoted(doubt.text)} is ambiguous. "
            f"Give --decimal . to read it as {point:g}, or --decimal , to read it as {comma:g}."
        )
    if choice or doubt.readings[choice] > min(point, comma):
        account.note(
            f"{quoted(doubt.text)} was read as {doubt.readings[choice]:g}. "
            f"If that is wrong, give --decimal {',.'[choice]}"
        )
    return column.reading(choice)


def are_totals(content: Ints, size: Floats, count: Floats) -> bool:
    """Whether sizes are sums over a row's requests: a content's size then follows its count."""
    sized = size > 0
    _, content, records = np.unique(content[sized], return_inverse=True, return_counts=True)

    def scatter(values: Floats) -> float:
        logs = np.log(values[sized])
        means = totals(content, logs, len(records)) / records
        return float(((logs - means[content]) ** 2).sum())

    enough = len(content) - len(records) >= _LEAST_REPEATS
    return enough and 4 * scatter(size / count) + 1e-6 < scatter(size)
