"""The conditions under which code runs or a value arrives, and which of them can hold together."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from vkflags_lsp.flow.effort import METER

EQUAL, LESS, ANY_BIT, ALL_BITS = "==", "<", "&", "&="
EITHER = "or"  # holds if one of its `options` does
HOLDS, TAKES = "holds", "takes"  # a member holds this number; it takes its n-th candidate
OPAQUE = "?"  # something that was too large to keep

_MOST_STEPS = 200


class Test(NamedTuple):
    """A question about an unknown value. The same question always has the same answer."""

    symbol: int
    op: str
    operand: int = 0
    about: frozenset[str] = frozenset()  # the types and members that the answer may depend on
    device: bool = False  # only the device decides it, so either answer can really come
    options: tuple[Guard, ...] = ()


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


def plain(guard: Iterable[Literal]) -> Iterable[Literal]:
    """The literals of a guard and of the options within it."""
    for literal in guard:
        yield literal
        for option in literal[0].options:
            yield from plain(option)


def consistent(guard: Guard) -> bool:
    """False only if the literals surely contradict each other."""
    return len(guard) < 2 or _satisfiable(guard, [_MOST_STEPS])


def _satisfiable(guard: Guard, steps: list[int]) -> bool:
    steps[0] -= 1
    METER.spend(len(guard))
    by_symbol: dict[int, list[Literal]] = {}
    either = []
    for literal in guard:
        if literal[0].op == EITHER:
            either.append(literal)
        else:
            by_symbol.setdefault(literal[0].symbol, []).append(literal)
    if any(len(same) > 1 and not _agree(same) for same in by_symbol.values()):
        return False
    if not either:
        return True
    first = min(either, key=lambda literal: literal[0].symbol)
    rest = guard - {first}
    return any(steps[0] < 0 or _satisfiable(rest | option, steps) for option in first[0].options)


def _agree(literals: list[Literal]) -> bool:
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
