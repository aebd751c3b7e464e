"""Calls: which function is meant, and whether it is summarised, entered or passed over."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from vkflags_lsp.flow.budget import CALL_BUDGET, METER, MOST_DEPTH, STATEMENT
from vkflags_lsp.flow.engine import inlining, members, passing, snapshots, summaries
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Closure,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    arguments,
    is_index,
    is_zero,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.classes import Callee, Shape, callees, matters
from vkflags_lsp.flow.engine.machine import Frame, Machine
from vkflags_lsp.flow.engine.overloads import are_twins, resolve, type_of
from vkflags_lsp.flow.engine.state import DEFERRING, HARMLESS, OWN
from vkflags_lsp.flow.graph.call_graph import REACHES
from vkflags_lsp.flow.graph.links import RESULT, Port, has_port, is_link, parameter
from vkflags_lsp.flow.guards import EQUAL, OVERRIDE, Test
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.models import catalog as models
from vkflags_lsp.flow.values import Number, Spot, Step
from vkflags_lsp.types.model import Class, Container, Flags, Pointer, Scalar, Type, VulkanStruct

_MOST_OVERRIDES = 6


def invoke(m: Machine, site: code.Invoke) -> Operand:
    on = None if site.on is None else m.evaluate(site.on)
    called = None if site.value is None else m.evaluate(site.value)
    args = [m.evaluate(each) for each in site.args]
    METER.spend(STATEMENT)
    if on is not None:
        found = _on_object(m, on, site, args)
    elif called is not None:
        found = _of_value(m, called, site, args)
    else:
        found = _by_name(m, site, args)
    if found is None:
        found = models.command(m, site, args)
    return _out_of_sight(m, on, site, args) if found is None else found


def _out_of_sight(m: Machine, on: Operand | None, site: code.Invoke, args: list[Operand]) -> Sym:
    memory = m.memory
    if m.evidence.constants and not m.frame.depth:
        m.evidence.grouped([("", memory.value(each), None) for each in args], site.spot, 1 << 30)
    if site.formats or (m.frame.unit.is_c and not site.name.isupper()):
        args = [memory.value(each) for each in args]
    result = passing.call_unknown(m, on if type(on) is Ref else None, args, site.spot, site.name)
    if site.value is not None or on is not None:  # It may be any of the project's functions.
        if on is None:
            m.record_gap(site.spot)
        memory.forget_shared(on is None or not isinstance(type_of(m, on), Scalar | Container))
    return result


def _by_name(m: Machine, site: code.Invoke, args: list[Operand]) -> Operand | None:
    if site.name.startswith("vk") and m.registry.command(site.name):
        return None
    if site.cache is None:
        site.cache = callees(m.frame.unit, site.declared)
    overloads, this = site.cache, m.frame.this
    if (found := models.function(m, site, args, bool(overloads))) is not None:
        return found
    if not overloads:
        if this is not None and not site.qualifier and not site.name.isupper():
            if type(this.type) is not Class or None in m.shape(this.type).lineage:
                m.memory.expose(this.to, kept=False)  # It may be a method of a base out of sight.
                m.memory.forget_shared(True)
        return None
    if this is not None and overloads[0].is_method and not site.qualifier:
        return _on_object(m, this, site, args, overloads)
    given = arguments(args, site.spots, site.spot)
    return call(m, overloads, this if overloads[0].is_method else None, given, site)


def _of_value(
    m: Machine, called: Operand, site: code.Invoke, args: list[Operand]
) -> Operand | None:
    value = m.memory.value(called)
    if type(value) is Closure:
        return call_closure(m, value, args)
    m.memory.expose(called.to if type(called) is Ref and type(value) is Obj else value)
    place = value.source if type(value) is Sym else ()
    if not place or not is_link(place[-1]) or models.is_command(m, site, args):
        return None
    for position, arg in enumerate(args) if not m.frame.depth else ():
        if has_port(type_of(m, arg)):
            port = Port(place[-1], parameter(position, len(args)))
            m.edges.through(m.memory, port, m.memory.value(arg))
    result = _out_of_sight(m, None, site, args)
    m.memory.forget_shared(True)
    return Sym((Port(place[-1], RESULT), serial()), about=result.about, lost=result.lost)


def call_closure(m: Machine, closure: Closure, args: Sequence[Operand]) -> Operand | None:
    function, maker = closure.function, closure.frame
    if m.is_running(function) or len(m.stack) > 2 * MOST_DEPTH:
        return None
    slots = list(closure.slots)
    frame = Frame(function, maker.unit, slots, maker.this, maker.depth, maker.trail, maker.by)
    paths = m.paths
    helpers = {} if maker.depth else {e: by for e, by in paths.state.path.items() if by > OWN}
    if not helpers:
        return m.enter(frame, args)
    # It is the code of the function under analysis, whenever a helper sees fit to run it.
    paths.state.path = paths.state.path | dict.fromkeys(helpers, HARMLESS)
    result = m.enter(frame, args)
    paths.state.path = {each: helpers.get(each, by) for each, by in paths.state.path.items()}
    return result


def let_go(m: Machine, closure: Closure) -> None:
    """Runs it on what holds at any later time, and lets what it changes escape."""
    memory, paths = m.memory, m.paths
    if closure in m.released or not paths.state.alive:
        return
    m.released.add(closure)
    shared = [(slot, ref) for slot in closure.shared if (ref := closure.slots[slot])]
    outer, paths.state = paths.state, paths.state.fork()
    for slot, ref in shared:
        stays = type(ref.type) is Class or passing.is_live_handle(m, memory.load(ref), ref.type)
        for _, to in memory.targets(ref) if slot in closure.changing or not stays else ():
            memory.forget(to)
    memory.forget_shared(True, remember=False)
    before, mark = paths.state.cells.copy(), len(paths.written)
    args = [unknown_argument(m, each, Sym((serial(),))) for each in closure.function.params]
    work = partial(call_closure, m, closure, args)
    ran = m.attempt(closure, CALL_BUDGET, work) if closure.frame.depth else work()
    if ran is None:
        changed = [to.cell for _, ref in shared for _, to in memory.targets(ref)]
    else:
        changed = [cell for cell in paths.written[mark:] if cell in before]
    paths.state = outer
    for cell in changed:
        if type(cell) is int and cell in outer.cells:
            memory.escape(cell)
    memory.forget_shared(False)


def unknown_argument(m: Machine, variable: code.Variable, source: Sym) -> Operand:
    if variable.reference:
        return m.memory.out_of_sight(source, variable.type)
    return source.typed(variable.type)


def _on_object(
    m: Machine,
    on: Operand,
    site: code.Invoke,
    args: list[Operand],
    overloads: list[Callee] | None = None,
) -> Operand | None:
    of = type_of(m, on)
    if type(of) is not Class:
        return models.method(m, on, of, site, args)
    ref, shape, name = m.ref(on), m.shape(of), site.name
    overloads = overloads or shape.methods(name)
    if not overloads:
        if shape.member(name):
            return _of_value(m, members.field(m, ref, name), site, args)
        base = next((each for each in shape.lineage if each and type(each) is not Class), None)
        return models.method(m, Ref(ref.to, base), base, site, args) if base else None
    sure = True
    if shape.is_virtual(name):
        held = m.memory.load(ref)
        if type(held) is Obj and type(held.rest) is Number and type(held.type) is Class:
            overloads = m.shape(held.type).methods(name) or overloads
        else:  # A member that is held by value has its declared type.
            to = ref.to
            sure = type(to) is Ptr and bool(to.path) and not is_index(to.path[-1]) and to.type == of
    is_defined = sure and not name.startswith("vk") and any(each.body for each in overloads)
    if not is_defined and models.is_command(m, site, args):
        return None
    given = arguments(args, site.spots, site.spot)
    return call(m, overloads, ref, given, site, None if sure else shape)


def call(
    m: Machine,
    overloads: list[Callee],
    on: Ref | None,
    given: InitList,
    site: code.Invoke | None = None,
    virtual: Shape | None = None,
) -> Operand | None:
    """`virtual` is the declared class of an object whose own class is not known."""
    args = given.items
    if not (fits := resolve(m, overloads, args)):
        return None
    callee, sure = fits[0], len(fits) == 1 or are_twins(fits)
    on = on if callee.is_method else None
    since = len(m.evidence.constants)
    values = [m.memory.value(each) for each in args] if since and not m.frame.depth else []
    if not m.frame.depth:
        _leave_with(m, fits, given, sure)
    if not sure:
        found = None
    elif virtual:
        found = _dispatch(m, virtual, callee, on, given, site)
    else:
        found = _follow(m, callee, on, given, site)
    if found is None:
        if m.frame.depth:
            _hand_on(m, callee, given)
        printed = [m.memory.value(each) for each in args] if site and site.formats else args
        found = passing.pass_over(m, fits, on, printed, given.spot, sure and not virtual)
    if values:
        omitted = [unknown() for _ in callee.params[len(values) :]]
        params = [(each.name, each.type) for each in callee.params] + [("", None)] * len(values)
        named = [(n, v, of) for (n, of), v in zip(params, (*values, *omitted), strict=False)]
        m.evidence.grouped(named, given.spot, since)
    return found


def _follow(
    m: Machine, callee: Callee, on: Ref | None, given: InitList, site: code.Invoke | None
) -> Operand | None:
    budget = inlining.budget_for(m, callee, on, given.items, not (site and site.discarded))
    if not budget or callee.body is None:
        return None
    work = partial(_enter, m, callee, on, given, site.types if site else (), budget)
    return m.attempt(callee, budget, work, callee.body)


def _enter(
    m: Machine,
    callee: Callee,
    on: Ref | None,
    given: InitList,
    types: tuple[Type | None, ...],
    budget: int,
) -> Operand | None:
    body, args = callee.body, given.items
    assert body is not None
    if m.ordered or body == m.within:
        function = body.watched()
    else:
        whole = (
            m.thorough or not body.effects.reaches_vulkan or _gets_own_object(m, callee, on, args)
        )
        function = body.lowered(callee.found.scope.bindings, types, whole)
        if function and function.skipped and not whole:
            m.edges.skip(m.memory, args if on is None else [on, *args])
    if function is None or m.is_running(function) or len(function.params) != callee.count:
        return None
    if function.size * STATEMENT > budget:
        return None
    defaults = [_default(m, callee, at, given.spot) for at in range(len(args), callee.count)]
    for extra in args[callee.count :]:
        m.memory.expose(extra.to if type(extra) is Ref else extra)
    frame = m.frame.below(function, body.unit, on, Step(given.spot, callee.name))
    effects, args = body.effects, [*args[: callee.count], *defaults]
    if not effects.reaches_vulkan and not m.ordered:
        if (found := summaries.summarised(m, frame, args)) is not None:
            return found
    elif effects.only_barriers:
        frame.by = DEFERRING
    return m.enter(frame, args)


def _gets_own_object(m: Machine, callee: Callee, on: Ref | None, args: list[Operand]) -> bool:
    """Whether a callee can write to an object that this run has made, but for Vulkan's own."""
    open_: list[Abstract] = [] if on is None or callee.is_const else [on.to]
    for arg, param in zip(args, callee.params, strict=False):
        inner = param.type.to if type(param.type) is Pointer else param.type
        if not param.const and not isinstance(inner, Scalar | Flags | VulkanStruct):
            open_.append(arg.to if param.reference and type(arg) is Ref else m.memory.value(arg))
    pointers = (each for value in open_ for each in m.memory.pointers(value))
    return any(type(each) is not Ptr or type(each.cell) is int for each in pointers)


def _dispatch(
    m: Machine,
    shape: Shape,
    callee: Callee,
    on: Ref | None,
    given: InitList,
    site: code.Invoke | None,
) -> Operand | None:
    """Runs each override that is in sight. What rests on that is evidence, and no proof."""
    unit, paths = m.frame.unit, m.paths
    if on is None or not m.follows or not paths.has_time:
        return None
    is_wanted = not (site and site.discarded) and matters(unit, callee.result)
    reaches = unit.demand.kind_of(callee.name) & REACHES
    if not (is_wanted or (reaches and inlining.learnt(m, callee, None, given.items))):
        return None
    derived = shape.overriders(callee.name)
    if derived is None or not (derived or callee.name in shape.overrides):
        return None
    targets = [(shape, callee)] if callee.body else []
    for each in derived:
        alike = [c for c in each.methods(callee.name) if c.count == callee.count]
        fits = resolve(m, alike, [*given.items, *[unknown()] * (callee.count - len(given.items))])
        targets += [(each, one) for one in fits]
    if not 0 < len(targets) <= _MOST_OVERRIDES:
        return None
    defaults = [_default(m, callee, at, given.spot) for at in range(len(given.items), callee.count)]
    given = arguments([*given.items, *defaults], given.spots, given.spot)
    result, refers = m.temporary(unknown(), None), callee.symbol.is_reference
    start, fork, symbol, ends = paths.state, paths.mark(), paths.symbol(serial()), []
    for number, (own, target) in enumerate(targets):
        paths.state = start.fork([(Test(symbol, EQUAL, number, type=OVERRIDE), True)], HARMLESS)
        receiver = Ref(on.to, own.type)
        found = _follow(m, target, receiver, given, site)
        if found is None:
            found = passing.pass_over(m, [target], receiver, given.items, given.spot, True)
        m.memory.put(result, m.ref(found).to if refers else m.memory.value(found))
        ends.append(paths.state)
    paths.join(ends, fork)
    if not paths.state.alive:  # An override out of sight may return.
        paths.state = start
        return None
    paths.state.path = fork.path
    m.memory.forget_shared(not callee.is_const)
    value = m.memory.load(Ref(result.to, None if refers else callee.result))
    return m.memory.pointed_to(value, callee.result) if refers else value


def _default(m: Machine, callee: Callee, position: int, spot: Spot) -> Operand:
    for found in callee.declarations:
        definition = callee.unit.declaration(found)
        if definition and (function := definition.value(found, position)):
            value = m.enter(m.frame.below(function, definition.unit), ())
            # A default of no bits is no mistake. The call that leaves the argument out is.
            is_empty = is_zero(value) or (type(value) is InitList and not value.items)
            is_mask = type(of := callee.params[position].type) is Flags and not of.single
            return m.zero(spot) if is_empty and is_mask else value
    return unknown()


def _leave_with(m: Machine, fits: list[Callee], given: InitList, sure: bool) -> None:
    """What the function under analysis passes to another, for that one's own run."""
    for callee in fits[:1] if sure else ():
        _hand_on(m, callee, given)
    for callee in fits if m.follows else ():
        for position in callee.ports:
            param = callee.params[position]
            if position >= len(given.items):
                arg = _default(m, callee, position, given.spot)
            else:
                arg = given.items[position]
            if type(arg) is InitList or not sure:
                arg = unknown()
            wraps = type(type_of(m, arg)) is Class
            value = m.coerce(arg, param.type) if wraps else m.memory.value(arg)
            m.edges.through(m.memory, Port(callee.link, parameter(position, callee.count)), value)


def _hand_on(m: Machine, callee: Callee, given: InitList) -> None:
    for arg, param, spot in zip(given.items, callee.params, given.spots, strict=False):
        inner = param.type.to if type(param.type) is Pointer else param.type
        if type(inner) is Container and inner.view:  # The callee may fill it in.
            continue
        if (type(inner) is VulkanStruct or type(inner) is Container) and (
            param.const or (inner is param.type and not param.reference)
        ):
            if type(arg) is not InitList or callee.body is None:
                is_whole = type(arg) is Ref and inner is param.type
                held = (
                    m.memory.load(arg)
                    if is_whole and type(arg) is Ref
                    else m.coerce(arg, param.type)
                )
                snapshots.hand_on(m, held, inner, spot)
