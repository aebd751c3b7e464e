"""How well arguments fit parameters, which picks among overloads."""

from collections.abc import Iterable, Sequence

from vkflags_lsp.flow.engine.abstract import (
    Closure,
    Either,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_zero,
)
from vkflags_lsp.flow.engine.classes import shape_for
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.values import Handle, Number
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


def type_of(m: Machine, operand: Operand) -> Type | None:
    """The declared type, or else the one that the value shows."""
    if type(operand) is Ref:
        return operand.type or type_of(m, m.load(operand))
    if type(operand) is Obj or type(operand) is Sym:
        return operand.type
    if type(operand) is Number:
        named = vulkan_types.built_in(m.registry, operand.type) if operand.type else None
        return named or Integer(operand.bits, operand.signed)
    if type(operand) is Handle:
        return Scalar(operand.type, True)
    if type(operand) is Ptr:
        return Pointer(operand.type)
    if type(operand) is Either:
        known = (type_of(m, each) for _, each in operand.options if not is_zero(each))
        return next((each for each in known if each is not None), None)
    return Overloads(()) if type(operand) is Closure else None


def fit(m: Machine, operand: Operand, wanted: Type | None) -> int:
    if wanted is None:
        return MAYBE
    if type(operand) is Listed:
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
            return EXACT if shape_for(m.frame.unit, given).derives_from(wanted) else MAYBE
        shape = shape_for(m.frame.unit, given)
        return (
            MAYBE
            if shape.conversions or any(not isinstance(b, Class) for b in shape.lineage)
            else NO
        )
    if isinstance(wanted, Class):
        return MAYBE if shape_for(m.frame.unit, wanted).constructors else NO
    if (
        isinstance(wanted, Container)
        and wanted.kind == standard.OPTIONAL
        and not isinstance(given, Container)
    ):
        return min(_between(m, given, wanted.arguments[0]), CONVERTS)
    if isinstance(wanted, Flags):
        if isinstance(given, Flags):
            return (
                NO
                if not wanted.family.accepts(given.family)
                else EXACT - (given.family is not wanted.family)
            )
        return MAYBE if isinstance(given, Integer) or given == Scalar("enum") else NO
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
        return CONVERTS if wanted.to == Scalar("void") else _between(m, inner, wanted.to)
    if isinstance(wanted, Array | Container):
        if isinstance(given, Array | Container):
            return _between(m, standard.element(given), standard.element(wanted))
        return (
            MAYBE
            if _between(m, given, standard.element(wanted)) > MAYBE or isinstance(given, Pointer)
            else NO
        )
    return CONVERTS if isinstance(given, Overloads) else MAYBE


def total(scores: Iterable[int]) -> int:
    listed = list(scores)
    return NO if NO in listed else sum(listed)


def best(scores: Sequence[int]) -> list[int]:
    """The positions of the highest score, unless nothing fits."""
    top = max(scores, default=NO)
    return [index for index, score in enumerate(scores) if score == top != NO]
