"""Turns plain data into JSON and back. Only listed types are built, and no code is ever loaded."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import partial
from itertools import chain
from operator import attrgetter
from types import ModuleType
from typing import Any

_Make = Callable[[Iterable[Any]], Any]
_Split = Callable[[Any], Iterable[Any]]
_SINGLE = (None, True, False)


def digest(*parts: bytes) -> str:
    """Short enough to keep by the thousand, and too long to repeat by chance."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:20]


def digest_of(*values: object) -> str:
    """Of values whose `repr` is the same in every process."""
    return digest(ascii(values).encode())


def _only(items: Iterable[Any]) -> Any:
    return next(iter(items))


def _pairs(items: Iterable[Any]) -> dict[Any, Any]:
    flat = iter(items)
    return dict(zip(flat, flat, strict=True))


_BUILT_IN: dict[type, tuple[_Split, _Make]] = {
    tuple: (iter, tuple),
    list: (iter, list),
    set: (iter, set),
    frozenset: (iter, frozenset),
    dict: (lambda value: chain.from_iterable(value.items()), _pairs),
    bytes: (lambda value: [value.decode("latin-1")], lambda it: _only(it).encode("latin-1")),
}


def _is_data(kind: type) -> bool:
    return hasattr(kind, "_fields") or dataclasses.is_dataclass(kind) or issubclass(kind, Enum)


def _ways(kind: Any) -> tuple[_Split, _Make]:
    """How to take a NamedTuple, an enum, a dataclass or a class with slots apart, and back."""
    if issubclass(kind, tuple):
        return iter, partial(tuple.__new__, kind)
    if issubclass(kind, Enum):
        return lambda value: [value.name], lambda items: kind[_only(items)]
    is_dataclass = dataclasses.is_dataclass(kind)
    names = [each.name for each in dataclasses.fields(kind)] if is_dataclass else kind.__slots__

    def make(items: Iterable[Any]) -> Any:
        made = object.__new__(kind)
        for name, item in zip(names, items, strict=True):
            object.__setattr__(made, name, item)
        return made

    split = attrgetter(*names)
    return split if len(names) > 1 else lambda value: [split(value)], make


class Codec:
    """The text is a list in which a compound value names its parts by their places in that list.

    So an object that is shared is written once, and is one object again when it is read.
    """

    def __init__(self, *allowed: type | ModuleType) -> None:
        """A module stands for the NamedTuples, dataclasses and enums that it defines."""
        ways = dict(_BUILT_IN)
        for each in allowed:
            if isinstance(each, ModuleType):
                classes = (kind for kind in vars(each).values() if isinstance(kind, type))
                own = (kind for kind in classes if kind.__module__ == each.__name__)
                ways |= {kind: _ways(kind) for kind in own if _is_data(kind)}
            else:
                ways[each] = _ways(each)
        self._splits = {kind: (tag, way[0]) for tag, (kind, way) in enumerate(ways.items())}
        self._makes = [make for _, make in ways.values()]

    def encode(self, value: object) -> str:
        table: list[object] = [None, *_SINGLE]  # No place is 0, so that each is true.
        by_identity = {id(each): place for place, each in enumerate(_SINGLE, 1)}
        by_value: dict[object, int] = {}
        known, splits = by_identity.get, self._splits

        def add(item: Any, again: Any) -> int:
            """It is handed itself: to refer to itself would keep the table until a collection."""
            kind = type(item)
            if kind is str or kind is int:
                place = by_value.setdefault(item, len(table))
                if place == len(table):
                    table.append(item)
                    by_identity[id(item)] = place  # The table keeps it alive.
                return place
            if kind not in splits:
                raise TypeError(f"{kind.__qualname__} is not among the types that can be stored")
            tag, split = splits[kind]
            row = [known(id(part)) or again(part, again) for part in split(item)]
            row.append(tag)
            place = by_identity[id(item)] = len(table)
            table.append(row)
            return place

        add([value], add)
        return json.dumps(table, separators=(",", ":"), check_circular=False)

    def decode(self, text: str, changes: Mapping[type, Callable[[Any], Any]] | None = None) -> Any:
        """`changes` are applied to the objects of some types as they are made."""
        makes = list(self._makes)
        for kind, change in (changes or {}).items():
            tag = self._splits[kind][0]
            makes[tag] = partial(_changed, makes[tag], change)
        table = json.loads(text)
        at = table.__getitem__
        for place, row in enumerate(table):
            if type(row) is list:
                table[place] = makes[row.pop()](map(at, row))
        return table[-1][0]


def _changed(make: _Make, change: Callable[[Any], Any], items: Iterable[Any]) -> Any:
    return change(make(items))
