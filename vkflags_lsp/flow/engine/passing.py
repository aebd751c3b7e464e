"""What a call may have done that is passed over, and not followed."""

from collections.abc import Sequence

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine import arithmetic, members, requests
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Closure,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    options,
    serial,
)
from vkflags_lsp.flow.engine.classes import Callee, matters
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.graph.call_graph import CREATES, REACHES
from vkflags_lsp.flow.graph.effects import Effects
from vkflags_lsp.flow.graph.links import (
    ANY_MEMBER,
    MAY_CREATE,
    RESULT,
    Port,
    Write,
    has_port,
    link_of,
)
from vkflags_lsp.flow.lowering.units import is_defined
from vkflags_lsp.flow.values import UNKNOWN, Handle, Lost, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Class, Container, Flags, Pointer, Scalar, Type, VulkanStruct

_DEEPEST = 4


def pass_over(
    m: Machine, fits: list[Callee], on: Ref | None, args: Sequence[Operand], spot: Spot, sure: bool
) -> Sym:
    """A function of the project. `sure` says that it is the first of `fits`, and no override."""
    memory, callee = m.memory, fits[0]
    about = arithmetic.about(*map(memory.value, args))
    takes_memory = on is not None or any(
        each.reference or type(each.type) is Pointer for each in callee.params
    )
    effects = callee.effects() if sure and takes_memory and m.follows else None
    why = "is not followed here" if sure else "may be one of several overloads or overrides"
    made = requests.requested(m, callee, args, spot)
    plain = Lost(spot, f"{callee.name}() {why}")
    lost = plain._replace(requested=made) if made else plain
    memory.cause = lost if made and requests.is_for_the_object(m, callee, made) else plain
    reaches = bool(m.frame.unit.demand.kind_of(callee.name) & REACHES)
    is_a_leaf = effects is not None and not effects.calls
    if m.ordered and (reaches or not sure or may_record(m, None if is_a_leaf else on, args)):
        m.record_gap(spot)
    takes_object = on is not None or any(_is_an_object(each.type) for each in callee.params)
    m.edges.may_create = effects.creates if effects else reaches or (sure and takes_object)
    is_const = on is not None and all(each.is_const for each in fits)
    if on is not None:
        places = (place for _, to in memory.targets(on) for place in memory.places(to))
        about |= {key for place in places for key in place} | {ANY_MEMBER}
        if effects and "this" not in effects.exposed and not callee.is_constructor:
            _change_members(m, on, effects, 0)
        else:
            is_const &= not (callee.owner and callee.owner.has_mutable) and effects is None
            memory.expose(on.to, is_const, kept=False)
            if sure and not is_const and callee.owner and m.follows and not callee.is_constructor:
                _note_unseen_writer(m, callee, callee.owner.type, True)
    names = effects.params if effects and len(effects.params) == callee.count else ()
    for position, arg in enumerate(args):
        is_made = made and requests.is_for_the_argument(m, callee, position, made)
        memory.cause = lost if is_made else plain
        if effects and position < len(names):
            _change_argument(m, callee, position, arg, effects, on is not None)
        else:
            _expose_argument(m, fits, position, arg, on is not None)
    memory.cause = plain
    memory.forget_shared(effects.writes if effects else not is_const)
    m.edges.may_create = False
    if m.frame.unit.demand.kind_of(callee.name) & CREATES and not callee.is_constructor:
        about |= {MAY_CREATE}
    of = callee.result if all(each.result == callee.result for each in fits) else None
    if len(fits) == 1 and has_port(of) and callee.link and (sure or type(of) is not Flags):
        return Sym((Port(callee.link, RESULT), serial()), of, about=about, lost=lost)
    return Sym((serial(),), of, about=about, lost=lost)


def _expose_argument(
    m: Machine, fits: list[Callee], position: int, arg: Operand, is_method: bool
) -> None:
    """By the declarations alone."""
    memory, callee = m.memory, fits[0]
    params = [each.params[position] for each in fits if position < each.count]
    if not params and len(fits) == 1 and callee.pack:
        params = [callee.pack]
    const = bool(params) and all(each.const for each in params)
    refers = any(each.reference or _is_view(each.type) for each in params) or (
        not params and not callee.has_ellipsis
    )
    of = params[0].type if params else None
    if const and type(of) is Class and m.shape(of).has_mutable:
        const = False
    if refers and type(arg) is Ref and not const:
        memory.expose(arg.to, kept=is_method or type(callee.result) is not Scalar)
    elif type(of) is not VulkanStruct:
        memory.expose(memory.value(arg), const)
    if params and not const and callee.symbol.entry and m.follows and not callee.is_method:
        _note_unseen_writer(m, callee, of, params[0].reference)


def _is_an_object(of: Type | None) -> bool:
    return type(of.to if type(of) is Pointer else of) is Class


def _is_view(of: Type | None) -> bool:
    return type(of) is Container and of.view


def _change_argument(
    m: Machine, callee: Callee, position: int, arg: Operand, effects: Effects, is_method: bool
) -> None:
    """By what the body does with the parameter."""
    param, name = callee.params[position], effects.params[position]
    value = m.memory.value(arg)
    refers = type(arg) is Ref and param.reference and type(param.type) is not Pointer
    is_pointer = type(param.type) is Pointer and not param.reference
    if (
        not (refers or is_pointer)
        or param.const
        or name in effects.exposed
        or name in effects.passed
        or name in effects.kept
        or (refers and name in effects.assigned)
    ):
        _expose_argument(m, [callee], position, arg, is_method)
    elif name in effects.through:
        pointee = param.type.to if type(param.type) is Pointer else None
        target = arg if refers and type(arg) is Ref else m.memory.pointed_to(value, pointee)
        _change_members(m, target, effects, 0)


def _change_members(m: Machine, on: Ref, effects: Effects, depth: int) -> None:
    """Forgets the members of an object that a function's text may write, and no others."""
    memory, of = m.memory, on.type or type_of(m, on)
    if type(of) is Pointer or (type(of) is Container and of.kind == standard.OWNER):
        inner = of.to if type(of) is Pointer else standard.element(of)
        if type(held := memory.load(on)) is not Sym or held.place:
            _change_members(m, memory.pointed_to(held, inner), effects, depth + 1)
        return
    is_open = type(of) is Class and None in m.shape(of).lineage
    if depth > _DEEPEST or is_open or (type(of) is not Class and type(of) is not VulkanStruct):
        memory.expose(on.to, kept=False)
        return
    names = effects.names()
    METER.spend(len(names) // 4)
    for name in sorted(names):
        member = members.member_of(m, of, name)
        if member.type is None and member.found is None:
            continue
        ref = members.field(m, on, name)
        if name in effects.through and name not in effects.exposed:
            if type(member.type) is not Scalar:
                _change_members(m, ref, effects, depth + 1)
        is_live = is_live_handle(m, memory.load(ref), member.type)
        if name in effects.exposed or (name in effects.passed and not is_live):
            memory.expose(ref.to, kept=False)
        elif name in effects.assigned:
            for _, pointer in memory.targets(ref):
                memory.forget(pointer)
                memory.note(pointer, None)


def _note_unseen_writer(m: Machine, callee: Callee, of: Type | None, reference: bool) -> None:
    """A function without a body may set any member of an object that it is given."""
    inner = of.to if isinstance(of, Pointer) else of if reference else None
    if not isinstance(inner, Class) or not matters(callee.unit, inner):
        return
    unit = callee.unit
    beside = unit.defining(callee.name, unit.file_of(callee.found))
    if not is_defined(unit.resolver.names, callee.symbol, beside):
        record = inner.records[0]
        link = link_of(ANY_MEMBER, "::".join(record.path), record.file)
        m.edges.writes.append(Write(link, (), UNKNOWN, lost=m.memory.cause))


def call_unknown(
    m: Machine, on: Ref | None, args: Sequence[Operand], spot: Spot, name: str = ""
) -> Sym:
    """A function that is neither declared in the project nor modelled."""
    memory = m.memory
    values = [memory.value(each) for each in args]
    about = arithmetic.about(*values, *([memory.load(on)] if on else []))
    memory.cause = lost = Lost(
        spot, f"{name}() is out of sight" if name else "this is not modelled"
    )
    if m.ordered and may_record(m, on, args):
        m.record_gap(spot)
    for arg, value in zip(args, values, strict=True):
        if (
            type(arg) is Ref
            and type(arg.type) is not Pointer
            and not is_live_handle(m, value, arg.type)
        ):
            memory.expose(arg.to)
        else:
            memory.expose(value)
    if on is not None and not is_live_handle(m, memory.load(on), on.type):
        memory.expose(on.to, kept=False)
    memory.forget_shared(False)
    return Sym((serial(),), about=about, lost=lost)


def may_record(m: Machine, on: Ref | None, args: Sequence[Operand]) -> bool:
    """Whether code that is given these can get at a command buffer or a queue."""
    for each in args if on is None else (on, *args):
        of = type_of(m, each)
        while type(of) is Pointer or type(of) is Container:
            of = of.to if type(of) is Pointer else standard.element(of)
        if type(of) is Scalar and of.name in ("VkCommandBuffer", "VkQueue", "VkDevice"):
            return True
        if (type(of) is Class and matters(m.frame.unit, of)) or (of is None and each is on):
            return True
    return False


def is_live_handle(m: Machine, value: Abstract, of: Type | None) -> bool:
    """Unseen code that is given a handle, not its address, is taken to leave it as it is."""
    is_handle = type(of) is Scalar and of.name[:2] == "Vk" and not m.registry.is_enum(of.name)
    return any(
        type(each) is Handle or (type(each) is Sym and is_handle) for _, each in options(value)
    )


def destroy(m: Machine, value: Abstract, depth: int = 0) -> None:
    """What the destructors of an object, and of those that it owns, may do to others."""
    memory = m.memory
    if type(value) is Ptr and value.cell in memory.heap and not memory.is_shared(value.cell):
        value = memory.content(value.cell)
    if type(value) is not Obj or type(value.type) is VulkanStruct or depth > 2:
        return
    shape = m.shape(value.type) if type(value.type) is Class else None
    for body in shape.destructors if shape else ():
        effects = body.effects if body else None
        for key, held in value.parts.items():
            name = str(key).partition("@")[0]
            if effects is None or name in effects.names() or name in effects.calls:
                for each in memory.pointers(held):
                    if type(each) is Closure or (
                        type(each) is Ptr and each.cell not in memory.heap
                    ):
                        memory.expose(each, kept=False)
                        memory.forget_shared(False)
        if effects and shape and any(not shape.member(each) for each in effects.assigned):
            memory.forget_shared(True)
    for held in value.parts.values():
        destroy(m, held, depth + 1)
