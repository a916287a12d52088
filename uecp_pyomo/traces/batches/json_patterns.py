"""Patterns for JSON lines that have only known keys, and values that Python would spell alike."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

Path = tuple[str, ...]

_HEX = "[0-9a-fA-F]"
_SURROGATES = rf"[dD][89abAB]{_HEX}{{2}}\\u[dD][c-fC-F]{_HEX}{{2}}"  # Polars reads a half as NUL.
_CODE = f"[0-9a-cA-CefEF]{_HEX}{{3}}|[dD][0-7]{_HEX}{{2}}|{_SURROGATES}"
_STRING = rf'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u(?:{_CODE}))*"'
_FRACTION = r"(?:\.[0-9]+)?(?:[eE][+-]?[0-9][0-9]?)?"
# The values without quotes that each kind of column takes. ``object`` is for any.
BARE = {
    str: "0|-?[1-9][0-9]{0,18}|true|false",
    float: f"(?:0|-?[1-9][0-9]{{0,18}}){_FRACTION}",
    object: f"-?(?:0|[1-9][0-9]*){_FRACTION}|true|false",
}
_SCALAR = f"{_STRING}|{BARE[object]}"
_FLAT_ARRAY = rf"\[ *(?:(?:{_SCALAR})(?: *, *(?:{_SCALAR}))* *)?\]"
_ANY_ARRAY = rf'\[(?:{_STRING}|[^\[\]"]|\[(?:{_STRING}|[^\[\]"])*\])*\]'
VALUES = {str: f"{_STRING}|{BARE[str]}", float: BARE[float], list: rf"\[ *{_STRING} *\]"}


class Wanted(NamedTuple):
    """A key to read as str, float or list (of one str); or as object, to see if it is there."""

    column: str
    kind: type


@dataclass(frozen=True)
class Keys:
    """The ``paths`` that a line may have. Some give ``columns``, and some are ``ignored``."""

    paths: list[Path]
    columns: Mapping[Path, Wanted]
    ignored: set[str]

    @property
    def parents(self) -> set[Path]:
        """The objects that hold a column's key, at any depth."""
        return {path[:depth] for path in self.columns for depth in range(1, len(path))}

    def pattern(self, prefix: Path, strict: bool) -> str:
        """For the object at ``prefix``, with any of its keys in any order.

        Only a ``strict`` pattern proves the JSON valid. It doubles in length with each level.
        """
        keys_by_value = defaultdict(list)
        for path in dict.fromkeys(path[: len(prefix) + 1] for path in self.below(prefix)):
            keys_by_value[self._value(path, strict)].append(re.escape(spelled(path[-1])))
        member = "|".join(
            f"(?:{'|'.join(keys)}) *: *(?:{value}|null)" for value, keys in keys_by_value.items()
        )
        if strict:
            return rf"\{{ *(?:(?:(?:{member}) *, *)*(?:{member}) *)?\}}"
        return rf"\{{(?: *(?:{member}) *,?)*\}}"

    def below(self, prefix: Path) -> list[Path]:
        return [p for p in self.paths if len(p) > len(prefix) and p[: len(prefix)] == prefix]

    def is_unique(self, path: Path, prefix: Path) -> bool:
        """Whether a search of the object at ``prefix`` for the path's last key finds no other."""
        key = spelled(path[-1])
        places = {
            other[: k + 1]
            for other in self.below(prefix)
            for k in range(len(prefix), len(other))
            if other[k].endswith(path[-1]) and spelled(other[k]).endswith(key)
        }
        return places == {path} and bool(re.fullmatch(r"[\w@.-]+", path[-1]))

    def _value(self, path: Path, strict: bool) -> str:
        anything = f"{_SCALAR}|{_FLAT_ARRAY if strict else _ANY_ARRAY}"
        if path in self.columns:
            return VALUES.get(self.columns[path].kind, anything)
        if self.below(path):
            return self.pattern(path, strict)
        return rf"{anything}|\{{\}}" if ".".join(path) in self.ignored else r"\{\}"


def spelled(key: str) -> str:
    return json.dumps(key, ensure_ascii=False)
