"""Analyses one function or declaration by itself, with nothing known of who calls it."""

import re
from dataclasses import replace
from typing import NamedTuple

from vkflags_lsp.flow.budget import METER, OverBudget
from vkflags_lsp.flow.engine import snapshots
from vkflags_lsp.flow.engine.abstract import Obj, Ptr, Ref, Sym, Thing, same, unknown
from vkflags_lsp.flow.engine.classes import matters, shape_for
from vkflags_lsp.flow.engine.expressions import global_member
from vkflags_lsp.flow.engine.interpreter import Interpreter
from vkflags_lsp.flow.engine.machine import (
    BUDGET_PER_BYTE,
    FUNCTION_BUDGET,
    LARGEST_DECLARATION,
    Frame,
)
from vkflags_lsp.flow.graph.places import Write
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import is_member
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.flow.values import Call, Spot, Value
from vkflags_lsp.index.declarations import Declaration, entries_of
from vkflags_lsp.syntax.masking import words
from vkflags_lsp.types import symbols
from vkflags_lsp.types.model import Array, Class, Flags, Pointer, Type, VulkanStruct
from vkflags_lsp.types.names import Found, Scope

# A variable of these types is worth a record even if it never reaches Vulkan in sight.
_WATCHED = re.compile(r"VkPipelineCreateFlags2(?:CreateInfo)?(?:KHR)?")
_EMPTY = code.Function("", (), code.NOTHING, 0)


class Run(NamedTuple):
    calls: list[Call]
    writes: list[Write]
    unseen: frozenset[str]  # the members and globals that it may write without that being known
    seen: list[tuple[Spot, Value]]


def run(
    definition: Definition,
    watched: bool = False,
    follows: bool = True,
    within: Definition | None = None,
) -> Run:
    """`watched` also gives the value of each name in it, and `within` of those in a callee."""
    budget = FUNCTION_BUDGET + BUDGET_PER_BYTE * definition.size
    machine = Interpreter(
        definition, words_of(definition), follows, budget if follows else budget // 2
    )
    machine.within = within
    machine.frame = machine.first = Frame(_EMPTY, definition.unit, [])
    try:
        with METER.allowing(2 * budget if follows else budget):
            if not definition.is_function:
                if definition.size > LARGEST_DECLARATION:
                    raise OverBudget
                _declaration(machine, definition)
            elif function := definition.watched() if watched else definition.lowered():
                _function(machine, function, definition)
            else:
                raise OverBudget
    except OverBudget:
        if follows and machine.has_followed:
            return run(definition, watched, False)
        return Run([], [], machine.words, [])
    return Run(machine.calls, machine.writes, frozenset(machine.unseen), machine.seen)


def words_of(definition: Definition) -> frozenset[str]:
    """With those that its macros bring."""
    names, found = definition.unit.resolver.names, set(words(definition.text))
    waiting = [word for word in found if word.isupper() and not word.startswith(b"VK_STRUCT")]
    while waiting:
        for macro in names.macros(waiting.pop().decode(errors="replace"), far=False):
            waiting += (new := set(words(macro.body)) - found)
            found |= new
    return frozenset(b" ".join(found).decode(errors="replace").split())


def _is_watched(of: Type | None) -> bool:
    name = (
        of.family.name
        if isinstance(of, Flags) and not of.single
        else of.struct.name
        if isinstance(of, VulkanStruct)
        else ""
    )
    return bool(_WATCHED.fullmatch(name))


def _function(m: Interpreter, function: code.Function, definition: Definition) -> None:
    frame = m.frame = m.first = Frame(function, definition.unit, [None] * function.slots)
    if function.has_this:
        frame.this = m.out_of_sight(unknown(), function.owner)
    filled = []
    for param in function.params:
        given = m.parameter(param)
        frame.slots[param.slot] = ref = m.bound(param, given)
        of = ref.type.to if isinstance(ref.type, Pointer) else ref.type
        if isinstance(of, Array) and isinstance(of.of, VulkanStruct) and param.reference:
            filled += [(to, param.spot) for _, to in m.targets(ref)]
        elif isinstance(of, VulkanStruct) and (param.reference or of is not ref.type):
            target = ref if param.reference else m.pointed_to(m.load(ref), of)
            filled += [(Ptr(to.cell, (), Pointer(of)), param.spot) for _, to in m.targets(target)]
    frame.result = m.temporary(unknown(), None)
    m.stack.append(function)
    m.run_body()
    if not m.state.alive:
        return
    for pointer, spot in filled:
        if pointer.cell not in m.handed_on:
            snapshots.hand_on(m, m.at(pointer), pointer.type, spot, final=True)
    for variable, ref, first in m.declared:
        if type(ref.to) is Ptr and ref.to.cell in m.state.cells:
            _variable(m, variable, ref.to, ref.type, first)


def _variable(
    m: Interpreter, variable: code.Variable, at: Ptr, of: Type | None, first: Thing
) -> None:
    held = m.at(at)
    if isinstance(of, Flags):
        if _is_watched(of) and same(held, first) and at.cell not in m.escaped:
            m.record("", {variable.name: snapshots.plain(m, held, of)}, variable.spot, {})
    elif at.cell not in m.handed_on and at.cell not in m.escaped:
        if _is_watched(of):
            m.record("", {variable.name: snapshots.plain(m, held, of)}, variable.spot, {})
        elif not variable.const or type(held) is Obj:
            snapshots.hand_on(
                m,
                held,
                of,
                variable.spot,
                final=isinstance(of, VulkanStruct) and not same(held, first),
            )


def _declaration(m: Interpreter, definition: Definition) -> None:
    """The initial values of globals and members."""
    unit, item = definition.unit, definition.item
    entry = entries_of([item], definition.configuration.code, unit.is_c)[0]
    for symbol in symbols.symbols_of(entry) if isinstance(entry, Declaration) else ():
        if symbol.kind != symbols.VARIABLE or (
            "extern" in symbol.specifiers and not symbol.declarator.value
        ):
            continue
        found = Found(symbol, Scope(item.scope + symbol.qualifier))
        owner = unit.resolver.class_at(found.scope) if is_member(symbol) else None
        member = shape_for(unit, owner).member(symbol.name) if owner else global_member(unit, found)
        name = symbol.declarator.name
        if (
            member is None
            or name is None
            or symbol.fragment is None
            or (is_member(symbol) and not owner)
        ):
            continue
        if member.type is not None and not matters(unit, member.type):
            continue
        start = item.start - len(item.prefix) + symbol.fragment.shift
        spot = Spot(unit.path, name.start_byte + start, name.end_byte + start)
        cell = ("global", member.key)
        m.bases[cell] = Sym(cell, member.type, (member.key,))
        ref, writes = Ref(Ptr(cell, (), member.type), member.type), len(m.writes)
        if symbol.declarator.value is not None:
            function = definition.value(found)
            if function is None:
                raise OverBudget
            frame = Frame(replace(function, result=member.type), unit, [])
            value = m.coerce(m.enter(frame, ()), member.type)
            snapshots.hand_on(m, value, member.type, spot)
            m.store(ref, value)
        elif not owner and not isinstance(member.type, Class):
            m.store(ref, m.blank(member.type, spot, True))
        m.writes[writes:] = [each._replace(initial=True) for each in m.writes[writes:]]
        if not owner and _is_watched(member.type):
            if not symbol.is_constant:
                m.state.cells.pop(cell, None)
            m.record("", {symbol.name: snapshots.plain(m, m.load(ref), member.type)}, spot, {})
