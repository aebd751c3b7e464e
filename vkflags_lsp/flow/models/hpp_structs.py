"""The structs of vulkan.hpp, and its `StructureChain`."""

import functools
import itertools
from collections.abc import Sequence

from registry_cache import Registry
from vkflags_lsp.flow.engine import overloads
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    InitList,
    Key,
    Obj,
    Operand,
    Ref,
    is_zero,
    no_arguments,
    part,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import of_bit
from vkflags_lsp.flow.models.hpp_arguments import bind, fit_to, forms, member_type
from vkflags_lsp.flow.values import ABSENT, Number, Origin, Spot
from vkflags_lsp.types import vulkan_types
from vkflags_lsp.types.model import (
    Container,
    Flags,
    VulkanStruct,
)

_RELINKED = "relinked"  # a part of a chain whose order is not known


def defaults(m: Machine, of: VulkanStruct, spot: Spot) -> dict[Key, Abstract]:
    """The members that do not start at zero: one that takes a single bit starts with the first."""
    found: dict[Key, Abstract] = {}
    for name, bit in _first_bits(m.registry, of.struct.name):
        found[name] = m.here(bit._replace(origins=(Origin(spot, spot, bit.must, written=False),)))
    for member in of.struct.members:
        inner = member_type(m, member)
        if (
            isinstance(inner, VulkanStruct)
            and not inner.struct.union
            and (parts := defaults(m, inner, spot))
        ):
            found[member.name] = Obj(inner, parts, m.zero(spot))
    return found


@functools.lru_cache(maxsize=2048)
def _first_bits(registry: Registry, name: str) -> list[tuple[str, Number]]:
    places = vulkan_types.places_of(registry, name, True).items()
    singles = ((n, p.type) for n, p in places if isinstance(p.type, Flags) and p.type.single)
    return [(member, of_bit(of.family.bits[0])) for member, of in singles if of.family.bits]


def construct_struct(m: Machine, of: VulkanStruct, given: InitList) -> Abstract:
    members = [each for each in of.struct.members if each.name not in ("sType", "pNext")]
    members += [each for each in of.struct.members if each.name == "pNext"]
    args, parts = given.items, defaults(m, of, given.spot)
    if of.struct.union and args:
        fits = overloads.best([fit_to(m, args[0], each, False) for each in members])
        if len(args) > 1 or not fits:
            return unknown(of)
        return Obj(of, {members[i].name: m.memory.value(args[0]) for i in fits[:1]}, unknown())
    possible = [form for form in forms(members) if len(args) <= len(form)]
    fits = overloads.best(
        [
            overloads.total(fit_to(m, a, *f) for a, f in zip(args, form, strict=False))
            for form in possible
        ]
    )
    if not fits or len({possible[index][: len(args)] for index in fits}) > 1:
        return unknown(of)
    form = possible[fits[0]]
    spots = {member.name: spot for (member, _), spot in zip(form, given.spots, strict=False)}
    for name, value in bind(m, form, args).items():
        parts[name] = m.stored_at(value, spots[name]) if name in spots else value
    return Obj(of, parts, m.zero(given.spot))


def call_setter(
    m: Machine, on: Ref, of: VulkanStruct, name: str, args: Sequence[Operand], spots: Sequence[Spot]
) -> Ref | None:
    if not name.startswith("set") or len(name) < 4 or len(args) != 1:
        return None
    own, listed = of.struct.member(name[3].lower() + name[4:]), of.struct.member(f"p{name[3:]}")
    member = own or listed or of.struct.member(f"pp{name[4:]}")
    if member is None:
        return None
    for key, value in bind(m, ((member, own is None),), args).items():
        if declared := of.struct.member(key):
            m.memory.store(
                m.memory.inside(on, key, member_type(m, declared)), m.stored_at(value, spots[0])
            )
    return on


def construct_chain(m: Machine, of: Container, given: InitList) -> Abstract:
    """Its structs are linked when one is asked for, since a copy links its own."""
    args = given.items
    if len(args) == 1 and isinstance(type_of(m, args[0]), Container):
        return m.memory.value(args[0])
    if not of.arguments:
        of = of._replace(arguments=tuple(type_of(m, each) for each in args))
    listed = args or [no_arguments(given.spot)] * len(of.arguments)
    structs = [m.coerce(*pair) for pair in zip(listed, of.arguments, strict=False)]
    if not structs or len(structs) != len(of.arguments):
        return unknown(of)
    parts: dict[Key, Abstract] = dict(enumerate(structs))
    if not all(is_zero(part(each, "pNext")) for each in structs):
        parts[_RELINKED] = unknown()
    return Obj(of, parts, ABSENT)


def call_on_chain(m: Machine, on: Ref, of: Container, site: code.Invoke) -> Operand | None:
    memory, held = m.memory, m.memory.load(on)
    structs = held.type.arguments if type(held) is Obj and type(held.type) is Container else ()
    structs = of.arguments or structs
    if site.name in ("unlink", "relink"):
        memory.put(memory.inside(on, _RELINKED, None), unknown())
        return unknown()
    wanted = site.types[0] if site.types else next(iter(structs), None)
    if site.name != "get" or wanted is None or structs.count(wanted) != 1:
        return None
    links = [memory.inside(on, index, each) for index, each in enumerate(structs)]
    if type(held) is Obj and held.rest is ABSENT:
        for link, following in itertools.pairwise(links):
            pointer = unknown() if _RELINKED in held.parts else following.to
            memory.put(memory.inside(link, "pNext", None), pointer)
    return links[structs.index(wanted)]
