"""Patterns for JSON lines that have only known keys, and values that Python would spell alike."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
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
_PLAIN_KEY = re.compile(r"[\w@.-]+")
_MOST_KEYS = 300  # Up to here, a longer pattern takes less time than renaming.


class Wanted(NamedTuple):
    """A key to read as str, float or list (of one str); or as object, to see if it is there."""

    column: str
    kind: type


class Keys:
    """The ``paths`` that a line may have. Some give ``columns``, and the others are ignored.

    A pattern of many keys is slow. So the rare keys of an object, such as most headers, have one
    path for all, and ``stand_ins`` gives the replacements that rename them in a line.
    """

    def __init__(
        self, sampled: Counter[Path], columns: Mapping[Path, Wanted], ignored: Collection[str]
    ) -> None:
        """``sampled`` counts the lines with each path. ``ignored`` has dotted names."""
        self.columns = columns
        self._ignored = set(ignored)
        known = {*sampled, *_siblings(sampled, ignored, columns)}
        renamable = _renamable(known) if len(known) > _MOST_KEYS else []
        rare = {path for path in renamable if sampled[path] < 2 and self._is_ignored(path)}
        objects = sorted({path[:-1] for path in rare})
        stand_in = {parent: f"uecp-rare-key-{k}" for k, parent in enumerate(objects)}
        self.stand_ins = {f'"{path[-1]}":': f'"{stand_in[path[:-1]]}":' for path in rare}
        added = {(*parent, key) for parent, key in stand_in.items()}
        self._ignored.update(map(".".join, added))
        # In order, so that blocks share a pattern, which Polars compiles once.
        self.paths = sorted(known - rare | added)
        self._members = _members(self.paths)

    @property
    def parents(self) -> set[Path]:
        """The objects that hold a column's key, at any depth."""
        return {path[:depth] for path in self.columns for depth in range(1, len(path))}

    def pattern(self, prefix: Path, strict: bool) -> str:
        """For the object at ``prefix``, with any of its keys in any order.

        Only a ``strict`` pattern proves the JSON valid. It doubles in length with each level.
        """
        keys_by_value = defaultdict(list)
        for path in self._members.get(prefix, ()):
            keys_by_value[self._value(path, strict)].append(re.escape(spelled(path[-1])))
        member = "|".join(
            f"(?:{'|'.join(keys)}) *: *(?:{value}|null)" for value, keys in keys_by_value.items()
        )
        if strict:
            return rf"\{{ *(?:(?:(?:{member}) *, *)*(?:{member}) *)?\}}"
        return rf"\{{(?: *(?:{member}) *,?)*\}}"

    def is_unique(self, path: Path, prefix: Path) -> bool:
        """Whether a search of the object at ``prefix`` for the path's last key finds no other."""
        key = spelled(path[-1])
        places = [
            other
            for other in self._below(prefix)
            if other[-1].endswith(path[-1]) and spelled(other[-1]).endswith(key)
        ]
        return places == [path] and bool(_PLAIN_KEY.fullmatch(path[-1]))

    def _below(self, prefix: Path) -> Iterator[Path]:
        for path in self._members.get(prefix, ()):
            yield path
            yield from self._below(path)

    def _is_ignored(self, path: Path) -> bool:
        return ".".join(path) in self._ignored

    def _value(self, path: Path, strict: bool) -> str:
        anything = f"{_SCALAR}|{_FLAT_ARRAY if strict else _ANY_ARRAY}"
        if path in self.columns:
            return VALUES.get(self.columns[path].kind, anything)
        if path in self._members:
            return self.pattern(path, strict)
        return rf"{anything}|\{{\}}" if self._is_ignored(path) else r"\{\}"


def _members(paths: Iterable[Path]) -> dict[Path, list[Path]]:
    """For each object, the paths of its own keys."""
    members = defaultdict(list)
    for place in dict.fromkeys(path[: k + 1] for path in paths for k in range(len(path))):
        members[place[:-1]].append(place)
    return dict(members)


def _siblings(
    sampled: Iterable[Path], ignored: Iterable[str], wanted: Iterable[Path]
) -> Iterator[Path]:
    """The ignored keys that any earlier line had in the sample's objects."""
    objects = {".".join(path[:-1]): path[:-1] for path in sampled}
    searched_for = {key for path in wanted for key in path}
    for name in ignored:
        parent, _, key = name.rpartition(".")
        if parent in objects and key not in searched_for:
            yield (*objects[parent], key)


def _renamable(paths: Collection[Path]) -> list[Path]:
    """Those whose key stands in no other object, and holds none."""
    members = _members(paths)
    uses = Counter(place[-1] for places in members.values() for place in places)
    return [
        path
        for path in paths
        if uses[path[-1]] == 1 and path not in members and _PLAIN_KEY.fullmatch(path[-1])
    ]


def spelled(key: str) -> str:
    return json.dumps(key, ensure_ascii=False)
