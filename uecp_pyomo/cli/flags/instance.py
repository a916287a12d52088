"""The flags that describe the cache."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from uecp_pyomo.cli.flags.common import Text, option
from uecp_pyomo.cli.flags.reading import reading_option
from uecp_pyomo.problem.penalties import SHAPES


def _model(metavar: str, help: str, default: str | bool = False) -> Any:
    return option(metavar, help, default, "The cache")


@dataclass(frozen=True)
class InstanceFlags:
    """The arguments of `Trace.to_instance`. A saved instance keeps what no flag changes."""

    capacity: Annotated[
        Text,
        _model(
            "SIZE",
            "Bytes, 500MB, or 5% of the catalogue. One per slot: 1GB,2GB,... or @FILE.",
            "10% for logs",
        ),
    ] = None
    slot: Annotated[
        Text, _model("LENGTH", "A duration such as 15m, or a count such as 1000req.", "1h")
    ] = None
    stale_after: Annotated[
        Text,
        _model("AGE", "When a copy is worth no more than a trip to the server, or never.", "24h"),
    ] = None
    max_age: Annotated[Text, _model("AGE", "Hold no copy past this: slots, or such as 6h.")] = None
    download_limit: Annotated[
        Text, _model("SIZE", "The most to download into the cache in a slot, as for --capacity.")
    ] = None
    initial: Annotated[
        Text, _model("FILE", "What the cache holds at the outset: a table of content and age.")
    ] = None
    server_cost: Annotated[
        float | None, _model("COST", "The cost of a byte from the server.", "10")
    ] = None
    cache_cost: Annotated[
        float | None, _model("COST", "The cost of a byte from the cache.", "1")
    ] = None
    age_weight: Annotated[
        float | None, _model("WEIGHT", "The factor on the age cost.", "1; 0.5 in the paper")
    ] = None
    age_penalty: Annotated[
        Text, _model("SHAPE", f"How the age cost grows: {', '.join(SHAPES)}.", "linear")
    ] = None
    max_slots: Annotated[int | None, reading_option("N", "The most slots.", "200000")] = None
    max_cells: Annotated[
        float | None, reading_option("N", "The most contents × slots.", "1e10")
    ] = None

    def inputs(self, files: Iterable[str] | None) -> list[str | None]:
        """These files, and those that the flags name."""
        lists = [
            text[1:] for text in (self.capacity, self.download_limit) if text and text[0] == "@"
        ]
        return [*(files or ()), self.initial, *lists]
