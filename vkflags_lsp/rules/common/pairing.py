"""Which stages a program means to go with an access, where no proof says which do."""

from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from vkflags_lsp.flow.engine.evidence import may_go_with
from vkflags_lsp.flow.guards import ANY_BIT, EQUAL, HOLDS, Guard, Test, consistent, plain
from vkflags_lsp.flow.reading import elements, exact, member, options
from vkflags_lsp.flow.values import ABSENT, Call, Choice, Number, Origin, Value

CanPerform = Callable[[int, int], bool]  # some stages, and one access bit
_MOST_ARGUMENTS = 4


class Misfit(NamedTuple):
    stages: Number
    access: Number
    bit: int


def by_conditions(
    call: Call, stages: Value, access: Value, able: CanPerform, placed: bool
) -> Iterator[Misfit]:
    """In one barrier: the accesses that none of the stages written under their conditions fits.

    Unless it is `placed`, the barrier stands for any element of a list, and keeps old values.
    """
    numbers = [(guard, one) for guard, one in options(access) if isinstance(one, Number)]
    read = [each for each in numbers if any(test.op == HOLDS for test, _ in each[0])]
    if len(read) < len(numbers):  # The function may have set every element that others have.
        numbers = [each for each in numbers if each not in read]
    taken = {origin.path for _, one in numbers for origin in one.origins if origin.bits}
    seen: set[tuple[Origin, int]] = set()
    for guard, number in numbers:
        for origin in number.origins if number.may > 0 else ():
            path = origin.path | guard
            if not path and isinstance(access, Choice):  # It may be that of another element.
                continue
            if _excludes(path, call.guard) or (not placed and _is_replaced(origin, access)):
                continue
            for bit in _bits(origin.bits & number.may):
                if (origin, bit) in seen:
                    continue
                seen.add((origin, bit))
                meant = _meant(stages, origin.path, taken)
                # A caller that gives the stages knows which of a helper's arms it means.
                if not meant or (origin.path != origin.guard and _are_outside(meant, origin)):
                    continue
                if unfit := _unfit(meant, origin.path, bit, able):
                    yield Misfit(unfit, Number(bit, bit, number.type, (origin,), number.via), bit)


def _excludes(path: Guard, later: Guard) -> bool:
    """Whether they contradict each other, if a member that was read anew has not changed."""
    symbols = {test.member: test.symbol for test, _ in plain(later) if test.member}
    same = {(t._replace(symbol=symbols.get(t.member, t.symbol)), holds) for t, holds in path}
    return not consistent(later | same)


def _is_replaced(origin: Origin, mask: Value) -> bool:
    """Whether a later store, which a loop may make to every element, gives another value."""
    others = (one for _, one in options(mask) if isinstance(one, Number))
    return any(
        each.spot.path == origin.spot.path
        and each.spot.start > origin.spot.start
        and consistent(each.path | origin.path)
        for one in others
        if all(each.spot != origin.spot for each in one.origins)
        for each in one.origins
    )


def _are_outside(meant: list[tuple[Origin, bool]], access: Origin) -> bool:
    return any(each.depth < access.depth for each, _ in meant if each.bits)


def _meant(stages: Value, path: Guard, taken: set[Guard]) -> list[tuple[Origin, bool]] | None:
    """All that may be there, each with whether it is meant. None if one is not known."""
    found: dict[Origin, bool] = {}
    for guard, one in options(stages):
        if one is ABSENT or not consistent(guard | path):
            continue
        if not isinstance(one, Number) or one.sources or one.may < 0 or not one.is_explained:
            return None
        for each in one.origins:
            own = each._replace(bits=each.bits & one.may)
            found[own] = may_go_with(each.path, path, taken)
    return list(found.items())


def _unfit(
    meant: list[tuple[Origin, bool]], path: Guard, bit: int, able: CanPerform
) -> Number | None:
    whole = _mask([origin for origin, is_meant in meant if is_meant and origin.bits])
    if not whole.may:
        return None
    if not able(whole.may, bit):
        return whole
    # Under `if (mine & (A | B))`, each of A and B needs a stage, if one of them has its own.
    for test, holds in path:
        if holds and test.op == ANY_BIT and test.operand.bit_count() > 1:
            values = (frozenset({(Test(test.symbol, EQUAL, e), True)}) for e in _bits(test.operand))
            cases = [_under(meant, test.symbol, each) for each in values if consistent(each | path)]
            unfit = [each for each in cases if not able(each.may, bit)]
            if 0 < len(unfit) <= len(cases) // 2:
                return unfit[0]._replace(origins=unfit[0].origins or whole.origins)
    return None


def _under(meant: list[tuple[Origin, bool]], symbol: int, case: Guard) -> Number:
    return _mask(
        [
            origin
            for origin, is_meant in meant
            if is_meant or any(test.symbol == symbol for test, _ in plain(origin.path))
            if origin.bits and consistent(origin.path | case)
        ]
    )


def together(call: Call, able: CanPerform) -> Iterator[Misfit]:
    """Of stages and accesses that are written together, in whichever order they fit best."""
    stages = elements(call.arg("stages"))
    accesses = [each for each in elements(call.arg("accesses")) if isinstance(each, Number)]
    if max(len(stages), len(accesses)) > _MOST_ARGUMENTS:
        return
    if len(given := [each for each in stages if exact(each) != 0]) >= len(accesses):
        stages = given  # The others go with no access.
    count = min(len(stages), len(accesses))
    readings = (
        [each for pair in zip(own, theirs, strict=True) for each in _misfits(*pair, able)]
        for own in permutations(stages, count)
        for theirs in permutations(accesses, count)
    )
    yield from min(readings, key=len, default=[])


def _misfits(stages: Value, access: Number, able: CanPerform) -> list[Misfit]:
    if not isinstance(stages, Number) or not stages.may:
        return []
    return [Misfit(stages, access, bit) for bit in _bits(access.may) if not able(stages.may, bit)]


def translated(call: Call, able: CanPerform) -> list[Misfit]:
    """Of a translation between accesses and stages: the arms that fit less than the others do."""
    found, fitting = [], 0
    for arm in elements(call.arg("arms")):
        result = member(arm, "result")
        subjects = [each for each in elements(member(arm, "subjects")) if isinstance(each, Number)]
        are_known = subjects and len(subjects) == len(elements(member(arm, "subjects")))
        if not isinstance(result, Number) or not result.may or not are_known:
            continue
        if "Access" in result.type:
            stages = _joined(subjects)
            own = _misfits(stages, result, able)
        elif "Stage" in result.type:
            also = (each for each in elements(member(arm, "also")) if isinstance(each, Number))
            stages, access = _joined([result, *also]), _joined(subjects)
            own = _misfits(stages._replace(origins=result.origins), access, able)
            own = own[:1] if len(own) == access.may.bit_count() else []
        else:
            continue
        found += own
        fitting += not own
    return found if fitting > max(len(found), 1) else []


def _bits(mask: int) -> list[int]:
    return [1 << each for each in range(mask.bit_length() if mask > 0 else 0) if mask >> each & 1]


def _mask(origins: Sequence[Origin]) -> Number:
    bits = 0
    for each in origins:
        bits |= each.bits
    return Number(bits, bits, "VkPipelineStageFlags", tuple(origins))


def _joined(numbers: Sequence[Number]) -> Number:
    bits = 0
    for each in numbers:
        bits |= each.may
    return Number(bits, bits, numbers[0].type)
