"""Gathers what a function writes together, for the warnings that need no call of Vulkan.

A stage and an access in one call, row or arm belong to one barrier. An arm that tests a format, a
stage or an access says what its result is for. Rules judge both, as calls that are no commands.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vkflags_lsp.flow.engine.abstract import Abstract, Sym, options
from vkflags_lsp.flow.graph.links import Write, evidence_link
from vkflags_lsp.flow.guards import (
    ALL_BITS,
    ANY_BIT,
    EQUAL,
    LABEL,
    OVERRIDE,
    Guard,
    Test,
    consistent,
    plain,
)
from vkflags_lsp.flow.reading import options as choices
from vkflags_lsp.flow.reading import parts
from vkflags_lsp.flow.values import (
    PAIRED,
    TRANSLATED,
    UNKNOWN,
    Call,
    Items,
    Number,
    Record,
    Spot,
    Stored,
    Value,
)
from vkflags_lsp.types.model import Flags, Type

STAGES = frozenset(("VkPipelineStageFlags", "VkPipelineStageFlags2"))
ACCESSES = frozenset(("VkAccessFlags", "VkAccessFlags2"))
WATCHED = STAGES | ACCESSES | {"VkImageAspectFlags"}
_UNLISTED = 1 << 64  # a value that no arm names

# A name never makes a pair. It only keeps the two halves of a barrier from being taken for one.
_SIDES = (
    re.compile(r"(?i:src|source|old|before|prev|last)|\bfrom|From|_from"),
    re.compile(r"(?i:dst|dest|new|after|next)|\bto(?![a-z])|To(?![a-z])|_to\b"),
)


class _Store(NamedTuple):
    number: Number
    side: tuple[bool, ...]

    @property
    def path(self) -> Guard:
        return self.number.origins[0].path


class _Group(NamedTuple):
    stages: list[Value]
    accesses: list[Number]
    spot: Spot
    added: Sequence[Number] = ()  # the stages that a callee may join to them


class Evidence:
    def __init__(self, path: str) -> None:
        self._path = path
        self.constants: list[Number] = []  # of the watched types, as the run has met them
        self._stores: dict[Spot, _Store] = {}
        self._open: list[Guard] = []  # where stages that are not known were stored
        self._groups: dict[Spot, _Group] = {}

    def stored(self, value: Abstract, of: Type | None, name: str, spot: Spot, path: Guard) -> None:
        """An assignment, a declaration or a `return` in the function under analysis."""
        if "[" in name and name.endswith("StageMask"):  # It may be that of another barrier.
            self._open.append(path)
            return
        for _, option in options(value):
            if type(option) is Number and option.type in WATCHED and option.must == option.may:
                if option.origins and all(_is_within(each.spot, spot) for each in option.origins):
                    self._stores[option.origins[0].spot] = _Store(option, _side(name))
                    continue
            if _is_a_stage(option, of) and not self._is_stored_already(option):
                self._open.append(path)

    def _is_stored_already(self, mask: Abstract) -> bool:
        """Whether it has no bits but those that the function has stored before."""
        if type(mask) is not Number or mask.sources or not mask.is_explained:
            return False
        stored = {origin.spot for each in self._stores.values() for origin in each.number.origins}
        return all(each.spot in stored for each in mask.origins if each.bits)

    def grouped(
        self, named: Sequence[tuple[str, Abstract, Type | None]], spot: Spot, since: int
    ) -> None:
        """The arguments of a call, or the items of a row. The call met the constants `since`."""
        stages = [(name, value) for name, value, of in named if _is_a_stage(value, of)]
        sides = {_side(name) for name, _ in stages}
        accesses = [
            mask
            for name, value, _ in named
            if (mask := _union(value)) and mask.type in ACCESSES and mask.origins
            if _side(name) in sides or _side("") in (_side(name), *sides)
        ]
        if stages and accesses:
            added = [each for each in self.constants[since:] if each.type in STAGES]
            listed: list[Value] = [_union(value) or UNKNOWN for _, value in stages]
            self._groups[spot] = _Group(listed, accesses, spot, added)

    def calls(self, made: list[Call]) -> Iterator[Call]:
        """`made` are the run's real calls, which say better what their accesses go with."""
        groups = [*self._groups.values(), *self._arms()]
        judged = _judged(made) if groups else set()
        arrived = [e for call in made for e in _masks(call) if e.type in STAGES] if groups else []
        for given, accesses, spot, added in groups:
            stages = [_with_added(each, added, arrived) for each in given]
            if not any(origin.spot in judged for each in accesses for origin in each.origins):
                args: dict[str, Value] = {
                    "stages": Items((*stages,)),
                    "accesses": Items((*accesses,)),
                }
                yield Call(PAIRED, args, spot, {})
        for kinds, subject in (
            (STAGES, ACCESSES),
            (ACCESSES, STAGES),
            (ACCESSES, self._states(ACCESSES) if not self._stored(STAGES) else ()),
            (WATCHED - STAGES - ACCESSES, {"VkFormat"}),
        ):
            stores = self._stored(kinds)
            if arms := tuple(self._translations(stores, frozenset(subject))):
                yield Call(TRANSLATED, {"arms": Items(arms)}, stores[0].number.origins[0].whole, {})

    def stages_by_case(self, by: str) -> Iterator[Write]:
        """Where states are turned into stages, another function may turn them into accesses."""
        stores, states = self._stored(STAGES), self._states(STAGES)
        tests = {t for each in stores for t, _ in plain(each.path) if t.type in states}
        cases = {(value, test.symbol, test.type) for test in tests for value in _values(test)}
        for value, symbol, state in sorted(cases) if not self._stored(ACCESSES) else ():
            link, case = self._place(state, value)
            stages = [each.number for each in stores if _admits(each.path, symbol, value)]
            is_known = stages and not any(_admits(path, symbol, value) for path in self._open)
            yield Write(link, (case,), _joined(stages) if is_known else UNKNOWN, by=by)

    def _place(self, state: str, value: int) -> tuple[str, str]:
        return evidence_link(
            state.removeprefix(LABEL).rpartition(":")[2], "stages", self._path
        ), str(value)

    def _stored(self, kinds: frozenset[str]) -> list[_Store]:
        return [each for each in self._stores.values() if each.number.type in kinds]

    def _states(self, kinds: frozenset[str]) -> set[str]:
        """The types that decide which stages or accesses are stored: layouts and the own enums."""
        types = {test.type for each in self._stored(kinds) for test, _ in plain(each.path)}
        return {t for t in types - {"", OVERRIDE} if t == "VkImageLayout" or t[:2] != "Vk"}

    def _subject(self, of: str, value: int) -> Value:
        if of in WATCHED or of == "VkFormat":
            return Number(value, value, of)
        return Stored(0, self._place(of, value), "VkPipelineStageFlags")

    def _arms(self) -> Iterator[_Group]:
        stores = list(self._stores.values())
        accesses = [each for each in stores if each.number.type in ACCESSES]
        stages = [each for each in stores if each.number.type in STAGES]
        taken = {each.path for each in accesses}
        for access in accesses if stages else ():
            own = [s.number for s in stages if (s.path, s.side) == (access.path, access.side)]
            if not own or any(consistent(path | access.path) for path in self._open):
                continue
            others = (
                each
                for each in self.constants
                if each.type in STAGES and each.origins
                if may_go_with(each.origins[0].path, access.path, taken)
            )
            yield _Group([_joined([*own, *others])], [access.number], own[0].origins[0].whole)

    def _translations(self, stores: list[_Store], subjects: frozenset[str]) -> Iterator[Record]:
        """For each arm that one unknown alone decides: its values there, and the arm's result."""
        tests = {t for each in stores for t, _ in plain(each.path) if t.type in subjects}
        for store in stores if tests else ():
            own = [(t, holds) for t, holds in plain(store.path) if not t.options]
            if not own or any(t not in tests or t.symbol != own[0][0].symbol for t, _ in own):
                continue
            symbol = own[0][0].symbol
            asked = [test for test in tests if test.symbol == symbol]
            types = {value: test.type for test in asked for value in _values(test)}
            candidates = sorted(types)
            cases = [each for each in candidates if _admits(store.path, symbol, each)]
            is_default = _admits(store.path, symbol, _UNLISTED)
            named = [each for each in candidates if each not in cases] if is_default else cases
            subject = Items(tuple(self._subject(types[each], each) for each in named))
            # For each value alone, the result is what all its arms give together.
            alike = [
                each.number
                for each in stores
                if each is not store and cases and _admits(each.path, symbol, cases[0])
            ]
            members: dict[str, Value] = {"others" if is_default else "subjects": subject}
            yield Record("", members | {"result": store.number, "also": Items((*alike,))})


def may_go_with(stage: Guard, access: Guard, taken: set[Guard]) -> bool:
    """Whether a stage may be meant for an access. `taken` are the paths of all the accesses."""
    if stage <= access or access <= stage:
        return True
    return stage not in taken and consistent(stage | access)


def _values(test: Test) -> list[int]:
    if test.op == EQUAL:
        return [test.operand] * bool(test.operand)
    bits = range(test.operand.bit_length() if test.op in (ANY_BIT, ALL_BITS) else 0)
    return [1 << each for each in bits if test.operand >> each & 1]


def _admits(path: Guard, symbol: int, value: int) -> bool:
    return consistent(path | {(Test(symbol, EQUAL, value), True)})


def _is_within(inner: Spot, outer: Spot) -> bool:
    return outer.start <= inner.start < outer.end and inner.path == outer.path


def _side(name: str) -> tuple[bool, ...]:
    return tuple(each.search(name) is not None for each in _SIDES)


def _is_a_stage(value: Abstract, of: Type | None) -> bool:
    for _, option in options(value):
        own = option.type if type(option) is Sym else None
        if (type(option) is Number and option.type in STAGES) or any(
            type(each) is Flags and each.family.name in STAGES for each in (of, own)
        ):
            return True
    return False


def _union(value: Abstract) -> Number | None:
    """All that a value may have, if each of its options is a known mask."""
    listed = [option for _, option in options(value)]
    numbers = [each for each in listed if type(each) is Number and not each.sources]
    known = len(numbers) == len(listed) and all(each.may >= 0 for each in numbers)
    return _joined(numbers) if known and numbers else None


def _joined(numbers: Sequence[Number]) -> Number:
    bits = 0
    for each in numbers:
        bits |= each.may
    origins = {origin.spot: origin for each in numbers for origin in each.origins}
    name = max(each.type for each in numbers)
    return Number(bits, bits, name, tuple(origins.values()))


def _with_added(stages: Value, added: Sequence[Number], arrived: list[Number]) -> Value:
    """Where they have arrived at a barrier, it is known what was joined to them."""
    if not isinstance(stages, Number) or not added:
        return stages
    spots = {each.spot for each in stages.origins}
    whole = [each for each in arrived if any(origin.spot in spots for origin in each.origins)]
    return UNKNOWN if any(each.sources for each in whole) else _joined([stages, *(whole or added)])


def _masks(call: Call) -> list[Number]:
    return [each for each in parts(call.args.values()) if isinstance(each, Number)]


def _judged(calls: list[Call]) -> set[Spot]:
    """Where the accesses were written that have reached a barrier whose stages are in sight."""
    found: set[Spot] = set()
    for call in (each for each in calls if each.sure or each.deferred):
        numbers = _masks(call)
        records = [each.members for each in parts(call.args.values()) if isinstance(each, Record)]
        stages = [v for each in (call.args, *records) for n, v in each.items() if "StageMask" in n]
        if any(
            all(isinstance(o, Number) and not o.sources and o.may > 0 for _, o in choices(each))
            for each in stages
        ):
            found.update(o.spot for each in numbers if each.type in ACCESSES for o in each.origins)
    return found
