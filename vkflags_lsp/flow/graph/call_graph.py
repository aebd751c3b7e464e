"""Which names a call can lead to Vulkan through, and which only read.

It goes by bare names, so it needs no parse and is linear in the size of the project. An answer
holds for every function of that name: it says which code to look at, never what the code does.
"""

import re
from collections.abc import Iterable

from registry_cache import Registry
from vkflags_lsp.flow.graph import sinks
from vkflags_lsp.index.sketches import (
    FORWARDS,
    HAS_PARAMETERS,
    HAS_STORES,
    IN_HPP,
    TAKES_REFERENCES,
    USAGE_BITS,
)

# What a call of a name may do, as a sum of these.
SINK = 1  # It is a command that a rule reads.
REACHES = 2  # It leads to such a command,
LEADS = 4  # and has parameters by which a caller has a say in it.
WRITES = 8  # to members or globals
BY_REFERENCE = 16  # It may write to its arguments.
UNCALLED = 32  # It reaches a command, but nothing in the project calls it.
CREATES = 64  # It makes a buffer, an image or a view of one.
ANYTHING = WRITES | BY_REFERENCE

Kinds = dict[str, int]  # less the names that are defined nowhere, or may do `ANYTHING` but no more
_MOST_LEVELS = 4
_CREATION = re.compile(r"(?i)create(?:\w*(?:buffer|image)(?:view)?|swapchainkhr)(?:unique)?$")


def kinds_of(registry: Registry, sketches: Iterable[str]) -> Kinds:
    """From the sketches of every file."""
    traits, calls = _merged(rows := _rows(sketches))
    kinds = dict.fromkeys(traits, 0)
    _mark_writers(traits, calls, kinds)
    _mark_ways_to_sinks(registry, rows, kinds)
    called = set[str]().union(*calls.values())
    for name in kinds.keys() - called:
        kinds[name] |= UNCALLED if kinds[name] & REACHES else 0
    return {name: kind for name, kind in kinds.items() if kind != ANYTHING}


def added_usages(sketches: Iterable[str], kinds: Kinds) -> dict[str, int]:
    """For each name that creates, the `USAGE_BITS` that its functions and their callees name."""
    traits, calls = _merged(_rows(sketches))
    added = {name: 0 for name in sorted(traits) if kinds.get(name, 0) & CREATES}
    for name in [*added] * _MOST_LEVELS:
        for each in (name, *calls[name]):
            added[name] |= (traits.get(each, 0) | added.get(each, 0)) & USAGE_BITS
    return added


def _rows(sketches: Iterable[str]) -> list[list[str]]:
    return [line.split() for text in sketches for line in text.splitlines()]


def _merged(rows: list[list[str]]) -> tuple[dict[str, int], dict[str, set[str]]]:
    """The traits and the callees of all the functions of each name."""
    traits: dict[str, int] = {}
    calls: dict[str, set[str]] = {}
    for name, own, *callees in rows:
        traits[name] = traits.get(name, 0) | int(own)
        calls.setdefault(name, set()).update(callees)
    return traits, calls


def _mark_writers(traits: dict[str, int], calls: dict[str, set[str]], kinds: Kinds) -> None:
    candidates = [name for name, own in traits.items() if not own & HAS_STORES]
    pure: set[str] = set()
    for _ in range(_MOST_LEVELS):
        pure.update([name for name in candidates if calls[name] <= pure])
    for name, own in traits.items():
        if name not in pure:
            kinds[name] = ANYTHING if own & TAKES_REFERENCES else WRITES


def _mark_ways_to_sinks(registry: Registry, rows: list[list[str]], kinds: Kinds) -> None:
    named: tuple[set[str], set[str]] = set(), set()
    for row in rows:
        named[bool(int(row[1]) & IN_HPP)].update(row[2:])
    # A method such as `begin` or `reset` is too common to go by.
    plain = {name for name in named[0] if sinks.is_sink(registry, name, False)}
    in_hpp = {n for n in named[1] if not n.islower() and sinks.is_sink(registry, n, True)}
    making = set(filter(_CREATION.search, plain | in_hpp))
    for _ in range(_MOST_LEVELS - 1):
        making = {row[0] for row in rows if not making.isdisjoint(row[2:])}
        kinds.update({name: kinds[name] | CREATES | REACHES for name in making})
    level, waiting = (plain, in_hpp), rows
    for distance in range(_MOST_LEVELS):
        leading, left = set(), []
        for row in waiting:
            name, own = row[0], int(row[1])
            if level[bool(own & IN_HPP)].isdisjoint(row[2:]):
                left.append(row)
            elif own & HAS_PARAMETERS and (not distance or own & FORWARDS or kinds[name] & CREATES):
                kinds[name] |= REACHES | LEADS
                leading.add(name)
            else:
                kinds[name] |= REACHES
        level, waiting = (leading, leading), left


class CallGraph:
    def __init__(self, registry: Registry, kinds: Kinds) -> None:
        self._registry = registry
        self._kinds = kinds
        self._known: tuple[Kinds, Kinds] = {}, {}

    def kind(self, names: Iterable[str], hpp: bool) -> int:
        """Of all the calls of these names together, in a file that does or does not use hpp."""
        known, found = self._known[hpp], 0
        for name in names:
            if name not in known:
                known[name] = self._kind(name, hpp)
            found |= known[name]
        return found

    def reaching(self, words: Iterable[str]) -> list[str]:
        return [word for word in words if self._kinds.get(word, 0) & REACHES]

    def _kind(self, name: str, hpp: bool) -> int:
        registry = self._registry
        sink = SINK if sinks.is_sink(registry, name, hpp) else 0
        if name.startswith("vk") and (command := registry.command(name)):
            return sink | (BY_REFERENCE if any(map(sinks.is_output, command.params)) else 0)
        if name.startswith("Vk") or (hpp and registry.struct(f"Vk{name}")):
            return self._kinds.get(name, 0)
        return sink | self._kinds.get(name, ANYTHING)
