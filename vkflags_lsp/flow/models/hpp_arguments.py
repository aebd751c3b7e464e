"""How vulkan.hpp takes the members of a struct and the parameters of a command."""

from collections.abc import Sequence

from registry_cache import Member
from vkflags_lsp.flow.engine.abstract import (
    LENGTH,
    Abstract,
    InitList,
    Operand,
    Ref,
    is_zero,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import EXACT, MAYBE, fit, type_of
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

Form = tuple[tuple[Member, bool], ...]  # each with whether it is given as a list


def member_type(m: Machine, member: Member) -> Type | None:
    of = vulkan_types.built_in(m.registry, member.type, True)
    for _ in range(member.pointers):
        of = Pointer(of, member.const)
    return Array(of, member.dimensions[0] or None, True) if member.dimensions else of


def forms(members: Sequence[Member]) -> list[Form]:
    """As in C, and with a list in place of each count and its pointers."""
    counts = {each.length for each in members if each.pointers} & {each.name for each in members}
    listed = tuple((each, each.length in counts) for each in members if each.name not in counts)
    return list(dict.fromkeys((tuple((each, False) for each in members), listed)))


def fit_to(m: Machine, arg: Operand, member: Member, is_list: bool) -> int:
    of = member_type(m, member)
    if not is_list or not isinstance(of, Pointer):
        return fit(m, arg, of)
    given = type_of(m, arg)
    if type(arg) is InitList or is_zero(arg) or member.type in ("void", "char"):
        return MAYBE + (type(arg) is InitList and bool(arg.items))
    return fit(m, arg, Array(of.to, None, True) if isinstance(given, Array | Container) else of.to)


def _as_list(m: Machine, arg: Operand, of: Type | None) -> tuple[Abstract, Abstract]:
    """The count and the pointer of an `ArrayProxy`."""
    if is_zero(arg) or (type(arg) is InitList and not arg.items):
        return integer(0), integer(0)
    if type(arg) is InitList:
        items = arg.items
        if (
            len(items) == 2
            and isinstance(type_of(m, items[1]), Pointer)
            and not isinstance(of, Pointer)
        ):
            return m.memory.value(items[0]), m.memory.value(items[1])
        first = type_of(m, items[0])
        if len(items) == 1 and isinstance(first, Array | Container):
            return _as_list(m, items[0], of)
        several = not isinstance(of, VulkanStruct) or fit(m, items[0], of) == EXACT
        several |= all(type(each) is InitList and each.items for each in items) and not any(
            arg.designators
        )
        if several and (
            first is not None or type(items[0]) is InitList or not isinstance(of, VulkanStruct)
        ):
            whole = Container(standard.SEQUENCE, (of,))
            arg = m.temporary(m.coerce(arg, whole), whole)
        elif first is None and type(items[0]) is not InitList:
            return unknown(), unknown()
    given = type_of(m, arg)
    if isinstance(given, Array) or (
        isinstance(given, Container) and given.kind == standard.SEQUENCE
    ):
        ref = m.ref(arg)
        size = given.size if isinstance(given, Array) else None
        return integer(size) if size else m.memory.load(
            m.memory.inside(ref, LENGTH, None)
        ), m.memory.inside(ref, 0, of).to
    if given is None and type(arg) is not InitList:
        return unknown(), unknown()
    is_own = type(arg) is Ref and not isinstance(given, Class)
    return integer(1), (
        arg if is_own and type(arg) is Ref else m.temporary(m.coerce(arg, of), of)
    ).to


def bind(m: Machine, form: Form, args: Sequence[Operand]) -> dict[str, Abstract]:
    given: dict[str, Abstract] = {}
    for (member, is_list), arg in zip(form, args, strict=False):
        of = member_type(m, member)
        if is_list and isinstance(of, Pointer):
            count, given[member.name] = _as_list(m, arg, of.to)
            if member.type == "void":  # Its count is in bytes.
                count = unknown()
            known = given.get(member.length)
            if (
                known is None
                or is_zero(known)
                or (not is_zero(count) and of.to == Scalar("VkBuffer", True))
            ):
                given[member.length] = count
        else:
            given[member.name] = m.coerce(arg, of)
    return given
