"""What a caller asks of a function that creates a buffer or an image, and is passed over.

The object has the usage that the call is given, and at most the bits that the functions on the way
add. That is evidence, and no proof: it keeps apart the objects that one factory makes.
"""

from collections.abc import Iterator, Sequence

from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Obj,
    Operand,
    Ptr,
    Ref,
    collapsed,
    options,
)
from vkflags_lsp.flow.engine.classes import Callee, matters
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.call_graph import CREATES
from vkflags_lsp.flow.values import Handle, Number, Spot
from vkflags_lsp.flow.verdicts import kind_of
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Class, Container, Pointer, Scalar, Type

_MADE = {"VkBufferUsage": "VkBuffer", "VkImageUsage": "VkImage"}
_DEEPEST = 3


def requested(m: Machine, callee: Callee, args: Sequence[Operand], spot: Spot) -> Handle | None:
    """None unless the arguments hold just one usage."""
    if not m.frame.unit.demand.kind_of(callee.name) & CREATES:
        return None
    held = (m.memory.load(each) if type(each) is Ref else each for each in args)
    usages = [usage for each in held for usage in _usages(m, each, 0)]
    if len(usages) != 1 or not usages[0].is_explained:
        return None
    usage = usages[0]
    handle = _MADE[kind_of(usage.type)]
    given = zip(args, callee.params, strict=False)
    if any(
        _is(type_of(m, a), handle) and (p.const or not _refers(p.type, p.reference))
        for a, p in given
    ):
        return None  # It may adopt that one.
    return creations.requested(handle, usage, callee.name, spot)


def is_for_the_object(m: Machine, callee: Callee, made: Handle) -> bool:
    """Whether a method keeps what it makes in its own object, and nothing else of the kind."""
    outputs = (p.type for p in callee.params if not p.const and _refers(p.type, p.reference))
    if callee.owner is None or callee.is_constructor:
        return callee.is_constructor
    if matters(callee.unit, callee.result) or any(_count(m, e, made.type, 0) for e in outputs):
        return False
    return _count(m, callee.owner.type, made.type, 0) == 1


def is_for_the_argument(m: Machine, callee: Callee, position: int, made: Handle) -> bool:
    of = callee.params[position].type if position < callee.count else None
    return not callee.is_constructor and _count(m, of, made.type, 0) == 1


def _usages(m: Machine, value: Abstract, depth: int) -> Iterator[Number]:
    if type(value) is Ptr and not depth:
        value = m.memory.at(value)
    if type(value) is Obj:
        for each in value.parts.values() if depth < _DEEPEST else ():
            yield from _usages(m, each, depth + 1)
    elif any(type(each) is Number and kind_of(each.type) in _MADE for _, each in options(value)):
        joined = collapsed(list(options(value)))
        if type(joined) is not Number or kind_of(joined.type) not in _MADE:
            yield Number(0, -1)
        elif joined.may:
            yield joined


def _refers(of: Type | None, reference: bool) -> bool:
    return reference or type(of) is Pointer


def _is(of: Type | None, handle: str) -> bool:
    return type(of) is Scalar and of.name == handle


def _count(m: Machine, of: Type | None, handle: str, depth: int) -> int:
    """How many handles of a type an object holds, less those that it only points to."""
    if type(of) is Pointer:
        return 0 if depth else _count(m, of.to, handle, depth)
    if type(of) is Array or type(of) is Container:
        return _count(m, standard.element(of), handle, depth)
    if type(of) is not Class or depth > _DEEPEST:
        return _is(of, handle)
    shape = m.shape(of)
    inner = (*(each.type for each in shape.fields[0]), *shape.bases)
    return sum(_count(m, each, handle, depth + 1) for each in inner)
