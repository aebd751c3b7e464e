"""The table's rows, with their names looked up in a registry."""

import contextlib
import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache.formats import TRAITS
from registry_cache.model import Bit, Family, own_words
from registry_cache.registry import Registry
from registry_cache.requirements import notation
from registry_cache.requirements.paths import EVERY, Path, Paths, Step, UnknownNameError, spelling

ALONE = ("single", "several", "present", "absent")
ON_NAMES = ("has", "lacks", "only", "is", "not", "lists", "omits")
ON_PATHS = (
    *("equals", "differs", "covers", "apart", "exceeds", "atleast", "fits"),
    *("reaches", "includes"),
)
WORD = 0xFFFFFFFF
_ALL_ONES = (
    "VK_ATTACHMENT_UNUSED",
    "VK_SUBPASS_EXTERNAL",
    "VK_SHADER_UNUSED_KHR",
    "VK_REMAINING_MIP_LEVELS",
)
_KEYWORD = re.compile(r" (if|and|given|unless) ")


class Clause(NamedTuple):
    keyword: str  # `if`, `given` or `unless`; empty for the demand
    path: Path
    test: str
    names: dict[int, str]  # the values that it is tested against
    mask: int  # their union
    traits: tuple[str, ...]  # or those of a format
    other: Path | None  # or a second value


class Variable(NamedTuple):
    name: str
    array: Path  # that it runs over
    placed: bool  # it also stands in another array, so the true index counts


class Row(NamedTuple):
    rule: str
    vuid: str
    demand: Clause
    conditions: tuple[Clause, ...]
    variables: tuple[Variable, ...]  # each after those that its array depends on
    paths: tuple[Path, ...]  # the demand's comes first
    warning: bool  # some devices allow it


class Table:
    """An owner's rows are looked up when a call first reaches it."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._owners = {spelling(registry, owner): owner for owner in notation.owners()}
        self._rows: dict[str, list[Row]] = {}

    def rows(self, owner: str) -> list[Row]:
        """Less those whose names the registry lacks."""
        if owner not in self._rows:
            rows, paths = [], Paths(self._registry, owner)
            for written in notation.written(self._owners[owner]) if owner in self._owners else ():
                with contextlib.suppress(UnknownNameError):
                    rows.append(resolve(self._registry, paths, written))
            self._rows[owner] = rows
        return self._rows[owner]

    def __iter__(self) -> Iterator[Row]:
        return (row for owner in self._owners if owner for row in self.rows(owner))


@functools.lru_cache(maxsize=4)
def table(registry: Registry) -> Table:
    return Table(registry)


def resolve(registry: Registry, paths: Paths, written: notation.Written) -> Row:
    """Raises UnknownNameError."""
    text = written.text.removesuffix(" warning")
    parts = ["", *_KEYWORD.split(text)]
    clauses: list[Clause] = []
    last = ""
    for keyword, clause in zip(parts[::2], parts[1::2], strict=True):
        last = last if keyword == "and" else keyword
        subject, *rest = clause.split()
        try:
            clauses.append(_clause(registry, paths, last, subject, *rest))
        except UnknownNameError:
            if "?" not in subject:
                raise
    read = dict.fromkeys(path for each in clauses for path in (each.path, each.other) if path)
    arrays: dict[str, list[Path]] = {}
    for part in (part for path in read for part in path.parts()):
        if part.step is Step.EACH and part.name != EVERY and part.parent:
            arrays.setdefault(part.name, []).append(part.parent)
    variables = (Variable(name, each[0], len(set(each)) > 1) for name, each in arrays.items())
    demand, *conditions = clauses
    warning = text != written.text
    return Row(written.rule, written.vuid, demand, (*conditions,), (*variables,), (*read,), warning)


def _clause(
    registry: Registry, paths: Paths, keyword: str, subject: str, test: str, operand: str = ""
) -> Clause:
    if test not in ((*ON_NAMES, *ON_PATHS) if operand else ALONE):
        raise ValueError(f"not a clause: {subject} {test} {operand}")
    clause = Clause(keyword, paths.parse(subject), test, {}, 0, (), None)
    if test in ON_PATHS:
        return clause._replace(other=paths.parse(operand))
    words = operand.split("|") if operand else []
    if TRAITS.issuperset(words):
        return clause._replace(traits=tuple(words))
    mask = 0
    for word in words:
        if found := _value(registry, clause.path.type, word.removesuffix("?")):
            clause.names.setdefault(*found)
            mask |= found[0]
        elif not word.endswith("?"):
            raise UnknownNameError(f"{clause.path.type} has no {word}")
    return clause._replace(mask=mask)


def _value(registry: Registry, type_name: str, word: str) -> tuple[int, str] | None:
    if family := registry.family(type_name):
        if bit := _bits(family).get(word):
            return bit.value, bit.name
    elif registry.is_enum(type_name):
        stem = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", re.sub(r"(KHR|EXT)$", "", type_name)).upper()
        names = (f"{stem}_{word}{suffix}" for suffix in ("", "_KHR", "_EXT"))
        found = ((each[1], name) for name in names if (each := registry.enumerant(name)))
        return next(found, None)
    if word in _ALL_ONES:
        return WORD, word
    return (int(word) & WORD, word) if re.fullmatch(r"-?\d+", word) else None


@functools.lru_cache(maxsize=256)
def _bits(family: Family) -> dict[str, Bit]:
    """By their own words. A bit of the other width counts, since either may arrive."""
    found = {}
    for each in filter(None, (family.twin, family)):
        for bit in each.bits:
            for name in (*bit.aliases, bit.name):
                words, _ = own_words(each.stem, name, each.vendor)
                found["_".join(words[words[0] == each.generation :])] = bit
    return found
