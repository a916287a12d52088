"""Which relaxation a search needs."""

from uecp_pyomo.methods.relaxation.base import Relaxation
from uecp_pyomo.methods.relaxation.extended import ExtendedRelaxation, only_hidden_rows_tie
from uecp_pyomo.methods.relaxation.plain import PlainRelaxation
from uecp_pyomo.methods.search import Search


def relax(search: Search, *, every_slot: bool = False, strong: bool = False) -> Relaxation:
    """Unless ``every_slot``, a long horizon may have rows only where the cache can fill.

    An extension gets the LP relaxation, for its shadow prices, unless nobody would see those.
    """
    if search.extension:
        extension = search.extension.tight
        strong = strong or only_hidden_rows_tie(extension)
        return ExtendedRelaxation(search, extension, strong=strong)
    return PlainRelaxation(search, every_slot)
