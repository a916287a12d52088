"""The flags that describe the cache."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from uecp_pyomo.cli.flags.common import Text, option, switch
from uecp_pyomo.cli.flags.reading import ReadingFlags, reading_option
from uecp_pyomo.problem.penalties import SHAPES


def _model(metavar: str, help: str, default: str | bool = False) -> Any:
    return option(metavar, help, default, "The cache")


def _freshness(metavar: str, help: str, default: str | bool = False) -> Any:
    return option(metavar, help, default, "Freshness")


def _cost(metavar: str, help: str, default: str | bool = False) -> Any:
    return option(metavar, help, default, "Costs")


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
    download_limit: Annotated[
        Text, _model("SIZE", "The most to download into the cache in a slot, as for --capacity.")
    ] = None
    initial: Annotated[
        Text, _model("FILE", "What the cache holds at the outset: a table of content and age.")
    ] = None
    stale_after: Annotated[
        list[str] | None,
        _freshness(
            "AGE",
            "When a copy is worth no more than a trip to the server, or never. By content, repeat "
            "it: '*.jpg=never'.",
            "24h, unless changes are known",
        ),
    ] = None
    max_age: Annotated[
        list[str] | None,
        _freshness(
            "AGE", "Hold no copy past this: slots, or such as 6h. By content: '/news/*=1h'."
        ),
    ] = None
    stale_cost: Annotated[
        float | None,
        _freshness("TRIPS", "With changes: a stale answer costs so many trips to the server.", "1"),
    ] = None
    max_missed: Annotated[
        int | None, _freshness("N", "With changes: hold no copy that has missed more of them.")
    ] = None
    age_weight: Annotated[
        float | None, _freshness("WEIGHT", "The factor on the age cost.", "1; 0.5 in the paper")
    ] = None
    age_penalty: Annotated[
        Text,
        _freshness("SHAPE", f"How it grows: {', '.join(SHAPES)}.", "linear; step with changes"),
    ] = None
    server_cost: Annotated[
        list[str] | None,
        _cost(
            "COST",
            "Of a byte from the server. By time of day, repeat it: 08:00-20:00=25. One per slot: "
            "@FILE.",
            "10",
        ),
    ] = None
    cache_cost: Annotated[float | None, _cost("COST", "Of a byte from the cache.", "1")] = None
    fetch_fee: Annotated[float | None, _cost("COST", "Of each trip to the server.", "0")] = None
    fewest_misses: Annotated[
        bool, switch("--fewest-misses", "Count trips to the server, not bytes.", "Costs")
    ] = False
    max_slots: Annotated[int | None, reading_option("N", "The most slots.", "200000")] = None
    max_cells: Annotated[
        float | None, reading_option("N", "The most contents × slots.", "1e10")
    ] = None

    def inputs(self, files: Iterable[str] | None, reading: ReadingFlags | None) -> list[str | None]:
        """These files, and those that the flags name."""
        texts = self.capacity, self.download_limit, *(self.server_cost or ())
        lists = [text[1:] for text in texts if text and text[0] == "@"]
        return [*(files or ()), self.initial, reading.changes if reading else None, *lists]
