"""How the help lists flags: the common ones first, and with no Python types."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

_PANELS = (None, "The cache", "Solving", "Freshness", "Costs", "Running", "Reading")


def _tidied(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if isinstance(parameter, TyperArgument) or getattr(parameter, "is_flag", False):
            vars(parameter)["display_type_rich"] = lambda ctx: None

    def rank(parameter: Any) -> int:
        panel = getattr(parameter, "rich_help_panel", None)
        return _PANELS.index(panel) if panel in _PANELS else 0

    return sorted(parameters, key=rank)


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _tidied(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _tidied(super().get_params(ctx))
