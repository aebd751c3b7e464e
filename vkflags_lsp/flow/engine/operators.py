"""Operators, on numbers and on the project's own classes."""

from vkflags_lsp.flow.engine import arithmetic, containers
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Either,
    Obj,
    Operand,
    Ref,
    Sym,
    arguments,
    unknown,
)
from vkflags_lsp.flow.engine.classes import callees
from vkflags_lsp.flow.engine.conversions import converted
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.members import HELD
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.models import catalog as models
from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import BOOL, Class, Container, Flags, Integer
from vkflags_lsp.types.names import Scope

_OVERLOADED = frozenset(("|", "&", "^", "~", "!", "==", "!=", "|=", "&=", "^="))
_ANY_NUMBER = Integer(64, False)


def as_condition(m: Machine, operand: Operand) -> Abstract:
    if type(operand) is Number or type(operand) is Either:
        return operand
    of = type_of(m, operand)
    if type(of) is Container and of.kind == standard.OPTIONAL:
        return containers.has_value(m, m.memory.inside(m.ref(operand), HELD, None))
    return m.coerce(operand, BOOL) if type(of) is Class else m.memory.value(operand)


def overloaded(m: Machine, sign: str, operands: list[Operand]) -> Operand | None:
    """The result of the operator that a class of the project has. None if none is found."""
    classes = [of for each in operands if type(of := type_of(m, each)) is Class]
    if not classes or sign not in _OVERLOADED:
        return None
    name, spot, unit = f"operator{sign}", Spot(m.frame.unit.path, 0, 0), m.frame.unit
    own = m.shape(classes[0]).methods(name)
    methods = [each for each in own if each.count == len(operands) - 1]
    if methods and type(type_of(m, operands[0])) is Class:
        given = arguments(operands[1:], [spot] * (len(operands) - 1), spot)
        if (found := m.call(methods, m.ref(operands[0]), given)) is not None:
            return found
    friends = [each for each in own if each.count == len(operands)]
    around = unit.resolver.lookup(name, Scope(classes[0].records[0].scope), False)
    given = arguments(operands, [spot] * len(operands), spot)
    return m.call(friends or callees(unit, around), None, given)


def unary(m: Machine, sign: str, operand: Operand) -> Operand:
    if type(operand) is not Number and (found := overloaded(m, sign, [operand])) is not None:
        return found
    value = as_condition(m, operand) if sign == "!" else _number(m, operand)
    return arithmetic.unary(m.paths, sign, value)


def binary(m: Machine, left: Operand, sign: str, right: Operand) -> Operand:
    memory = m.memory
    a, b = memory.value(left), memory.value(right)
    if _is_an_object(a) or _is_an_object(b):
        if (found := overloaded(m, sign, [left, right])) is not None:
            return found
        a, b = _number(m, left), _number(m, right)
    if sign in ("<<", ">>") and type(a) is not Number and type(a) is not Either:
        # A stream reads into its operand, and a chain of structs may keep one.
        if type(right) is Ref and (
            (sign == ">>" and type(type_of(m, a)) not in (Flags, Integer)) or type(b) is Obj
        ):
            memory.expose(right.to)
    if type(a) is Obj or type(b) is Obj:
        if type(left) is Ref and sign in ("<<", ">>"):
            memory.expose(left.to, kept=False)
        return unknown(None, arithmetic.about(a, b))
    if sign == "&":
        models.masked(m, a, b)
    return arithmetic.binary(m.paths, m.registry, a, sign, b)


def _is_an_object(value: Abstract) -> bool:
    return (type(value) is Obj or type(value) is Sym) and type(value.type) is Class


def _number(m: Machine, operand: Operand) -> Abstract:
    """What a built-in operator gets: for an object, what it converts to."""
    value = m.memory.value(operand)
    if (type(value) is Obj or type(value) is Sym) and type(value.type) is Class:
        found = converted(m, m.ref(operand), value.type, _ANY_NUMBER)
        return unknown(None, arithmetic.about(value)) if found is None else m.memory.value(found)
    return value
