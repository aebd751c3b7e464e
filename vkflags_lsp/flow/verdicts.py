"""Decides whether a call is surely wrong, from the combinations of values that can arrive.

The engine may see more combinations than a program can produce, so one bad combination proves
nothing. It takes a *witness*: a point in the function under analysis that leads to the call, and
past which every combination is bad. The call itself is such a point, and so is each place where
one of the values was written. Programmers do not write branches that they believe to be dead.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from vkflags_lsp.flow.guards import HOLDS, OPAQUE, TAKES, Guard, consistent, plain
from vkflags_lsp.flow.reading import options
from vkflags_lsp.flow.values import Call, Choice, Number, Value

Fault = TypeVar("Fault")
_MOST_COMBINATIONS = 512


class Verdict(NamedTuple, Generic[Fault]):
    fault: Fault  # what the test said of the first bad combination
    values: tuple[Value, ...]  # that combination
    always: bool  # False if the call is valid in other runs


class _Run(NamedTuple, Generic[Fault]):
    guard: Guard
    values: tuple[Value, ...]
    fault: Fault | None


def judge(
    call: Call, values: Sequence[Value], test: Callable[..., Fault | None]
) -> Verdict[Fault] | None:
    """`test` gets one option of each value, never a choice, and returns what is wrong, if anything.

    It must return nothing where a value that it needs is unknown or absent.
    """
    if not call.sure:
        return None
    runs = [_Run(guard, each, test(*each) or None) for guard, each in _combine(call, values)]
    bad = [run for run in runs if run.fault is not None]
    tried: set[Guard] = set()
    for run in bad:
        for witness in _witnesses(call, values, run):
            if witness in tried or run.fault is None:
                continue
            tried.add(witness)
            if not consistent(witness | run.guard) or _may_exclude(witness, run):
                continue
            if not any(consistent(witness | each.guard) for each in runs if each.fault is None):
                return Verdict(run.fault, run.values, len(bad) == len(runs))
    return None


def _combine(call: Call, values: Sequence[Value]) -> list[tuple[Guard, tuple[Value, ...]]]:
    runs: list[tuple[Guard, tuple[Value, ...]]] = [(call.guard, ())]
    for value in values:
        runs = [
            (guard | own, (*earlier, option))
            for guard, earlier in runs
            for own, option in options(value)
            if own <= guard or consistent(guard | own)
        ]
        if len(runs) > _MOST_COMBINATIONS:
            return []
    return runs


def _witnesses(call: Call, values: Sequence[Value], run: _Run[Fault]) -> Iterator[Guard]:
    yield call.own
    if call.likely:  # Of its guards, only those that choose an object are left.
        yield run.guard - call.guard
        return
    for given, value in zip(values, run.values, strict=True):
        if not isinstance(value, Number):
            continue
        yield from (origin.guard for origin in value.origins if call.own <= origin.guard)
        if value.type == "VkFormat" and isinstance(given, Choice):
            # Of a list of candidates, some device gets each.
            for guard, option in given.options:
                if option is value and guard and all(test.device for test, _ in guard - call.guard):
                    symbols = {test.symbol for test, _ in guard}
                    if all(test.symbol in symbols for test, _ in call.own):
                        yield guard


def _may_exclude(witness: Guard, run: _Run[Fault]) -> bool:
    """Whether a condition on the way may be there to rule out just these values.

    `if (has_stencil(format))` is, for a format that was set before it, and so is
    `if (texture.levels > 1)` for the image in `texture`, and a test of a format's features.
    """
    members = {name for test, _ in run.guard if test.op in (HOLDS, TAKES) for name in test.about}
    numbers = [value for value in run.values if isinstance(value, Number)]
    is_use_of_format = {"VkFormat", "VkImageUsage"} <= {kind_of(each.type) for each in numbers}
    for literal in witness:
        if is_use_of_format and "VkFormatFeature" in literal[0].about:
            return True
        earlier = (n for n in numbers if not all(literal in each.guard for each in n.origins))
        types = {kind_of(number.type) for number in earlier}
        for test, _ in plain([literal]):
            if test.op == OPAQUE and types:
                return True
            if test.op not in (HOLDS, TAKES) and not test.about.isdisjoint(types | members):
                return True
    return False


def kind_of(type_name: str) -> str:
    """The same for a flags type of either width."""
    return type_name.partition("Flags")[0]
