"""The members of objects, and what pointers and smart pointers lead to."""

from vkflags_lsp.flow.engine.abstract import Operand, Ref, no_arguments, unknown
from vkflags_lsp.flow.engine.classes import Member
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.graph.links import link_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import tuple_key
from vkflags_lsp.flow.lowering.units import Unit
from vkflags_lsp.flow.values import Spot
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import Class, Container, Pointer, Scalar, Type, VulkanStruct
from vkflags_lsp.types.names import Found
from vkflags_lsp.types.symbols import Symbol

HELD = "value"  # the part of an `optional` that it holds


def member_of(m: Machine, of: Type | None, name: str) -> Member:
    if type(of) is Class:
        shape = m.shape(of)
        if member := shape.member(name):
            return member
        of = shape.struct
    if type(of) is VulkanStruct:
        place = vulkan_types.places_of(m.registry, of.struct.name, of.hpp).get(name)
        return Member(name, place.type if place else None)
    if type(of) is Container and of.kind == standard.TUPLE:
        types = dict(zip(map(tuple_key, range(len(of.arguments))), of.arguments, strict=True))
        return Member(name, types.get(name))
    return Member(name if name in ("first", "second") else link_of(name, "?", ""), None)


def global_member(unit: Unit, found: Found) -> Member:
    """A variable that other files can name is known by its name alone."""
    key = ("global", found)
    if key not in unit.memo:
        symbol = found.what
        assert isinstance(symbol, Symbol)
        in_record = bool(symbol.entry and symbol.entry.in_record) or bool(symbol.qualifier)
        private = symbol.is_constant or ("static" in symbol.specifiers and not in_record)
        file = (unit.file_of(found) or "") if private else ""
        name = link_of(symbol.name, "::" + "::".join(found.scope.path), file)
        unit.memo[key] = Member(
            name, unit.resolver.symbol_type(symbol, found.scope), found, symbol.is_reference
        )
    member: Member = unit.memo[key]
    return member


def is_plain(member: Member) -> bool:
    """Whether it is simply a part of its object."""
    what = member.found.what if member.found else None
    is_static = isinstance(what, Symbol) and "static" in what.specifiers
    return not (member.shared or member.reference or is_static)


def field(m: Machine, on: Ref, name: str) -> Ref:
    memory, member = m.memory, member_of(m, on.type or type_of(m, on), name)
    if is_plain(member):
        return memory.inside(on, member.key, member.type)
    if member.shared or member.found is None:
        return memory.out_of_sight(unknown(), member.type)
    if member.reference:
        pointer = memory.load(memory.inside(on, member.key, Pointer(member.type)))
        return memory.pointed_to(pointer, member.type)
    return m.ref(m.evaluate(code.Global(member.found)))


def deref(m: Machine, operand: Operand, spot: Spot, arrow: bool = False, depth: int = 0) -> Ref:
    memory, of = m.memory, type_of(m, operand)
    if type(of) is Pointer:
        return memory.pointed_to(memory.value(operand), of.to)
    if type(of) is Scalar:  # A smart handle gives the plain one.
        return Ref(m.ref(operand).to, of._replace(owner=False))
    if type(of) is Class:
        methods = m.shape(of).methods("operator->" if arrow else "operator*")
        found = m.call(methods, m.ref(operand), no_arguments(spot))
        if found is None or (arrow and depth > 2):
            return through_unknown(m, operand)
        return deref(m, found, spot, True, depth + 1) if arrow else m.ref(found)
    if type(of) is Container and of.kind == standard.OPTIONAL:
        return memory.inside(m.ref(operand), HELD, of.arguments[0])
    return memory.pointed_to(memory.value(operand), standard.element(of))


def through_unknown(m: Machine, operand: Operand) -> Ref:
    """What an operator that is not followed refers to may be any part of its object."""
    if type(operand) is Ref:
        m.memory.expose(operand.to)
    return m.memory.out_of_sight(unknown(), None)
