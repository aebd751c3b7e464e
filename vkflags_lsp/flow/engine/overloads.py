"""Overload resolution: how well arguments fit parameters, and when that settles the choice."""

from collections.abc import Iterable, Sequence

from vkflags_lsp.flow.engine.abstract import (
    Closure,
    Either,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_zero,
)
from vkflags_lsp.flow.engine.classes import Callee
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.values import NAMED, Handle, Number
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Overloads,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

NO, MAYBE, CONVERTS, EXACT = -1, 0, 1, 3
_VOID = Scalar("void")


def type_of(m: Machine, operand: Operand) -> Type | None:
    """The declared type, or else the one that the value shows."""
    if type(operand) is Ref:
        return operand.type or type_of(m, m.memory.load(operand))
    if type(operand) is Obj or type(operand) is Sym:
        return operand.type
    if type(operand) is Number:
        named = vulkan_types.built_in(m.registry, operand.type) if operand.type else None
        enum = operand.origins[0].enum if len(operand.origins) == 1 and not named else ""
        is_whole = enum and enum != NAMED and operand.origins[0].bits == operand.must
        return named or (Scalar(enum) if is_whole else Integer(operand.bits, operand.signed))
    if type(operand) is Handle:
        is_index = operand.type[:2] != "Vk"  # of a memory type
        return Integer(32, False) if is_index else Scalar(operand.type, True, operand.owned)
    if type(operand) is Ptr:
        return Pointer(operand.type)
    if type(operand) is Either:
        known = (type_of(m, each) for _, each in operand.options if not is_zero(each))
        return next((each for each in known if each is not None), None)
    return Overloads(()) if type(operand) is Closure else None


def fit(m: Machine, operand: Operand, wanted: Type | None) -> int:
    if wanted is None:
        return MAYBE
    if type(operand) is InitList:
        if isinstance(wanted, Flags | Integer | Scalar | Pointer):
            return (
                MAYBE
                if not operand.items
                else min(fit(m, operand.items[0], wanted), MAYBE)
                if len(operand.items) == 1
                else NO
            )
        return CONVERTS if operand.items else MAYBE
    if is_zero(operand) and type(operand) is Number and not operand.type:
        is_null = any(not each.spelling for each in operand.origins)  # `nullptr`, or `false`
        if isinstance(wanted, Pointer | Flags | Scalar) or (
            is_null and isinstance(wanted, Container | Class)
        ):
            return CONVERTS
    return _between(m, type_of(m, operand), wanted)


def _between(m: Machine, given: Type | None, wanted: Type | None) -> int:
    if given is None or wanted is None:
        return MAYBE
    if isinstance(given, Class):
        if isinstance(wanted, Class):
            if m.shape(given).derives_from(wanted):
                return EXACT
            if m.shape(wanted).constructors:
                return MAYBE
        shape = m.shape(given)
        return (
            MAYBE
            if shape.conversions or any(not isinstance(b, Class) for b in shape.lineage)
            else NO
        )
    if isinstance(wanted, Class):
        return MAYBE if m.shape(wanted).constructors else NO
    if (
        isinstance(wanted, Container)
        and wanted.kind == standard.OPTIONAL
        and not isinstance(given, Container)
    ):
        return min(_between(m, given, wanted.arguments[0]), CONVERTS)
    if isinstance(wanted, Flags):
        if isinstance(given, Flags):
            if wanted.family.accepts(given.family):
                return EXACT - (given.family is not wanted.family)
            return NO if wanted.hpp or wanted.single else MAYBE  # In C, any mask is an integer.
        is_own_enum = isinstance(given, Scalar) and given.name[:2] != "Vk"
        return MAYBE if isinstance(given, Integer) or is_own_enum else NO
    if isinstance(wanted, Integer):
        if isinstance(given, Integer):
            return EXACT if given[:2] == wanted[:2] else CONVERTS
        return (
            MAYBE
            if isinstance(given, Flags | Scalar) and not given.hpp
            else MAYBE
            if wanted.bits == 1
            else NO
        )
    if isinstance(wanted, Scalar):
        if isinstance(given, Scalar):
            current = m.registry.current_name
            return (
                EXACT
                if current(given.name) == current(wanted.name)
                else NO
                if wanted.name[:2] == "Vk"
                else MAYBE
            )
        return (
            MAYBE
            if isinstance(given, Integer) and (wanted.name[:2] != "Vk" or "Address" in wanted.name)
            else NO
        )
    if isinstance(wanted, VulkanStruct):
        return (
            EXACT
            if isinstance(given, VulkanStruct) and given.struct.name == wanted.struct.name
            else NO
        )
    if isinstance(wanted, Pointer):
        if not isinstance(given, Pointer | Array) or (isinstance(given, Array) and given.standard):
            return NO
        inner = given.to if isinstance(given, Pointer) else given.of
        return CONVERTS if wanted.to == _VOID else _between(m, inner, wanted.to)
    if isinstance(wanted, Array | Container):
        if isinstance(given, Array | Container):
            return _between(m, standard.element(given), standard.element(wanted))
        return (
            MAYBE
            if _between(m, given, standard.element(wanted)) > MAYBE or isinstance(given, Pointer)
            else NO
        )
    return CONVERTS if isinstance(given, Overloads) else MAYBE


def resolve(m: Machine, overloads: list[Callee], args: Sequence[Operand]) -> list[Callee]:
    """The overloads that may be the one, the likeliest first. Just one, only if that is certain."""
    viable = [
        c for c in overloads if c.required <= len(args) and (len(args) <= c.count or c.variadic)
    ]
    if len(viable) < 2:
        return viable
    scored = [
        (each, [fit(m, arg, param.type) for arg, param in zip(args, each.params, strict=False)])
        for each in viable
    ]
    scored = sorted(
        (e for e in scored if NO not in e[1]), key=lambda e: (-sum(e[1]), e[0].is_const)
    )
    return [
        each
        for each, scores in scored
        if each is scored[0][0] or not _is_beaten(m, args, each, scores, *scored[0])
    ]


def _is_beaten(
    m: Machine,
    args: Sequence[Operand],
    loser: Callee,
    worse: list[int],
    winner: Callee,
    better: list[int],
) -> bool:
    """Whether the types that are known leave no doubt."""
    wins = len(better) > len(worse)  # The other takes it as one of any number.
    for arg, a, b, one, other in zip(
        args, better, worse, winner.params, loser.params, strict=False
    ):
        if one.type == other.type and one.type is not None:
            continue
        is_open = one.type is not None and type(arg) is not InitList and type_of(m, arg) is None
        if a < b or is_open or (other.type is None and a != EXACT and one.type is not None):
            return False
        wins |= a > b
    return wins


def are_twins(fits: list[Callee]) -> bool:
    """Whether they differ only as those for const and other objects, or copies and moves, do."""
    first = [each.type for each in fits[0].params]
    if any([each.type for each in other.params] != first for other in fits):
        return False
    effects = [each.body.effects if each.body else None for each in fits]
    return all(each is not None and not each.has_bits and not each.creates for each in effects)


def total(scores: Iterable[int]) -> int:
    listed = list(scores)
    return NO if NO in listed else sum(listed)


def best(scores: Sequence[int]) -> list[int]:
    """The positions of the highest score, unless nothing fits."""
    top = max(scores, default=NO)
    return [index for index, score in enumerate(scores) if score == top != NO]
