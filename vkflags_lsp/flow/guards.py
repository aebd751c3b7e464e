"""The conditions under which code runs or a value arrives, and which of them can hold together."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from vkflags_lsp.flow.budget import METER

EQUAL, LESS, ANY_BIT, ALL_BITS = "==", "<", "&", "&="
EITHER = "or"  # holds if one of its `options` does
HOLDS, TAKES = "holds", "takes"  # a member holds this number; it takes its n-th candidate
OPAQUE = "?"  # something that was too large to keep
OVERRIDE = "override"  # the type of the unknown that says which override a virtual call runs
LABEL = "case "  # Before a name, the type of an unknown that says which label a `switch` takes.

_MOST_STEPS = 200


class Test(NamedTuple):
    """A question about an unknown value. The same question always has the same answer."""

    symbol: int
    op: str
    operand: int = 0
    about: frozenset[str] = frozenset()  # the types and members that the answer may depend on
    device: bool = False  # only the device decides it, so either answer can really come
    options: tuple[Guard, ...] = ()
    type: str = ""  # of the value, if that is a flags type or an enum of Vulkan; or `OVERRIDE`
    member: str = ""  # from which the value was read


Literal: TypeAlias = tuple[Test, bool]
Guard: TypeAlias = frozenset[Literal]
ALWAYS: Guard = frozenset()


def answer(test: Test, value: int) -> bool:
    if test.op == LESS:
        return value < test.operand
    if test.op == ANY_BIT:
        return bool(value & test.operand)
    if test.op == ALL_BITS:
        return value & test.operand == test.operand
    return value == test.operand


def plain(guard: Iterable[Literal]) -> list[Literal]:
    """The literals of a guard and of the options within it."""
    found = list(guard)
    for test, _ in found:
        for option in test.options:
            found += option
    return found


def is_dispatched(guard: Guard) -> bool:
    """Whether it holds within a virtual call, whose overrides need not all be in sight."""
    return any(test.type == OVERRIDE for test, _ in guard)


def members_asked(guard: Guard) -> frozenset[str]:
    """Those that it tests. One that it takes to be zero is there with a `!` before it, too."""
    unset = (f"!{t.member}" for t, holds in guard if holds and (t.op, t.operand) == (EQUAL, 0))
    return frozenset((*(test.member for test, _ in plain(guard)), *unset)) - {"", "!"}


def consistent(guard: Guard) -> bool:
    """False only if the literals surely contradict each other."""
    if len(guard) < 2:
        return True
    METER.spend(len(guard))
    if len({test.symbol for test, _ in guard if not test.options}) == len(guard):
        return True
    found, steps = _solved(guard)
    METER.spend(steps * len(guard) // 2)
    return found


@lru_cache(maxsize=4096)
def _solved(guard: Guard) -> tuple[bool, int]:
    """With the steps that it took, which count as effort whether or not they are repeated."""
    steps = [0]
    return _satisfiable({}, guard, (), steps), steps[0]


def _satisfiable(
    known: dict[int, list[Literal]], added: Guard, open_: tuple[Test, ...], steps: list[int]
) -> bool:
    """`known` has literals that agree, by symbol. One option of each open test must hold too."""
    steps[0] += 1
    known, either = known.copy(), list(open_)
    for literal in added:
        test = literal[0]
        if test.options:
            either.append(test)
        else:
            known[test.symbol] = [*known.get(test.symbol, ()), literal]
    for symbol in {test.symbol for test, _ in added if not test.options}:
        if len(known[symbol]) > 1 and not _agree(known[symbol]):
            return False
    if not either:
        return True
    first, *rest = sorted(either)
    return any(
        steps[0] > _MOST_STEPS or _satisfiable(known, option, tuple(rest), steps)
        for option in first.options
    )


def _agree(literals: list[Literal]) -> bool:
    if len(literals) == 2 and literals[0][0] == literals[1][0]:
        return literals[0][1] == literals[1][1] or literals[0][0].op == TAKES
    if len({test.operand for test, _ in literals if test.op == TAKES}) > 1:
        return False
    numeric = [(test, holds) for test, holds in literals if test.op != TAKES]
    for test, holds in numeric:
        if holds and test.op in (EQUAL, HOLDS):
            return all(answer(other, test.operand) == wanted for other, wanted in numeric)
    if len({(test.op, test.operand) for test, _ in numeric}) < len(
        {(test.op, test.operand, holds) for test, holds in numeric}
    ):
        return False
    below = [test.operand for test, holds in numeric if test.op == LESS and holds]
    from_ = [test.operand for test, holds in numeric if test.op == LESS and not holds]
    if below and from_ and min(below) <= max(from_):
        return False
    ones, zeros = known_bits(numeric)
    return not ones & zeros and not any(
        not test.operand & ~zeros if holds else not test.operand & ~ones
        for test, holds in numeric
        if test.op == (ANY_BIT if holds else ALL_BITS)
    )


def known_bits(literals: Iterable[Literal]) -> tuple[int, int]:
    """The bits that literals about one symbol show to be set, and to be clear."""
    ones = zeros = 0
    for test, holds in literals:
        single = test.operand.bit_count() == 1
        if holds and (test.op == ALL_BITS or (test.op == ANY_BIT and single)):
            ones |= test.operand
        elif not holds and (test.op == ANY_BIT or (test.op == ALL_BITS and single)):
            zeros |= test.operand
    return ones, zeros
