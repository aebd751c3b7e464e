"""Where the object behind a handle was created, and with which flags. This takes the engine."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.features.lines import Line, is_roundabout, line_at, way_of
from vkflags_lsp.flow.engine.classes import shape_for
from vkflags_lsp.flow.engine.members import global_member
from vkflags_lsp.flow.engine.runs import Task, run
from vkflags_lsp.flow.graph.dependents import Reach
from vkflags_lsp.flow.lowering.expressions import is_member
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.flow.masks import masks
from vkflags_lsp.flow.reading import options
from vkflags_lsp.flow.values import (
    UNKNOWN,
    Call,
    Handle,
    Number,
    Place,
    Record,
    Spot,
    Stored,
    Value,
)
from vkflags_lsp.index.declarations import Declaration, entries_of
from vkflags_lsp.program.linking import Program
from vkflags_lsp.rules.common.requirements.objects import source_of
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.masking import occurrences
from vkflags_lsp.types import symbols
from vkflags_lsp.types.model import Class
from vkflags_lsp.types.names import Found, Scope

_LEVELS_OF_CALLERS = 3
_MOST_RUNS = 40


class Question(NamedTuple):
    span: Span  # of the expression, or of the name in a declaration
    type: str
    receives: bool  # It has no value yet here: a declaration, or `&handle`.
    member: str = ""  # that holds the handle, where the expression is a wrapper


class Flags(NamedTuple):
    name: str  # of the member
    type: str
    must: int
    may: int


class Creation(NamedTuple):
    command: str
    line: Line
    through: tuple[str, Line] | None  # the outermost of the project's functions on the way
    flags: tuple[Flags, ...]
    source: "Creation | None"  # of a view's image, or of an image's swapchain


class Origins(NamedTuple):
    creations: list[Creation]
    whole: bool  # It can be no other object, as far as the program shows.


def origins_of(program: Program, path: str, question: Question) -> Origins:
    unit, start = program.units.get(path), question.span[0]
    around = (d for d in (unit.definitions if unit else ()) if d.item.start <= start < d.item.end)
    if (definition := next(around, None)) is None:
        return Origins([], False)
    if definition.is_function:
        held = _at(definition, question, run(definition, Task(watched=True)).seen)
    else:
        held = list(_declared(definition, question))
    values = _handles(program.resolved, held)
    if not any(values) and definition.is_function:
        values = list(_from_callers(program, definition, question))
    if not any(values):
        values = [*_handles(program.voted, held), None]
    ways = {way_of(each.call) for each in values if each}
    nearest = (each for each in values if each and not is_roundabout(way_of(each.call), ways))
    found = dict.fromkeys(_creation(program, each) for each in nearest)
    return Origins(sorted(found, key=lambda each: each.through or ("", each.line)), all(values))


def _handles(resolved: Callable[[Call], Call], values: list[Value]) -> list[Handle | None]:
    """None stands for one that is not known. Null is left out."""
    call = Call("", {str(at): value for at, value in enumerate(values)}, Spot("", 0, 0), {})
    found = (each for value in resolved(call).args.values() for _, each in options(value))
    return [
        each if isinstance(each, Handle) else None for each in found if not isinstance(each, Number)
    ]


def _at(definition: Definition, question: Question, seen: list[tuple[Spot, Value]]) -> list[Value]:
    """What the expression holds there, or else at the first place after it where it holds any."""
    path, text = definition.unit.path, definition.unit.source.text
    if question.member:
        seen = [(spot, _inside(value, question.member)) for spot, value in seen]
    own = [value for spot, value in seen if spot == (path, *question.span)]
    if not question.receives and not (own and all(isinstance(each, Number) for each in own)):
        return own
    written = text[slice(*question.span)]
    later: dict[Spot, list[Value]] = {}
    for spot, value in seen:
        if spot.path == path and spot.start > question.span[0]:
            if text[spot.start : spot.end] == written and not isinstance(value, Number):
                later.setdefault(spot, []).append(value)
    known = (later[spot] for spot in sorted(later) if any(v is not UNKNOWN for v in later[spot]))
    return next(known, own or [UNKNOWN])


def _inside(wrapper: Value, name: str) -> Value:
    return wrapper.members.get(name, UNKNOWN) if isinstance(wrapper, Record) else UNKNOWN


def _declared(definition: Definition, question: Question) -> Iterator[Value]:
    """A member or a global, at its declaration."""
    unit, item = definition.unit, definition.item
    name = unit.source.text[slice(*question.span)].decode(errors="replace")
    entry = entries_of([item], definition.configuration.code, unit.is_c)[0]
    for symbol in symbols.symbols_of(entry) if isinstance(entry, Declaration) else ():
        if symbol.name == name and symbol.kind == symbols.VARIABLE:
            found = Found(symbol, Scope(item.scope + symbol.qualifier))
            owner = unit.resolver.class_at(found.scope) if is_member(symbol) else None
            member = shape_for(unit, owner).member(name) if owner else global_member(unit, found)
            place: Place = (member.key,) if member else ()
            if member and question.member:
                of = member.type
                inner = shape_for(unit, of).member(question.member) if type(of) is Class else None
                place = (member.key, inner.key) if inner else ()
            yield Stored(0, place, question.type) if place else UNKNOWN


def _from_callers(
    program: Program, definition: Definition, question: Question
) -> Iterator[Handle | None]:
    """Runs the functions that call this one, and theirs where that is not enough."""
    reach, level, done = Reach(program.units), [definition], [definition]
    for _ in range(_LEVELS_OF_CALLERS):
        callers = [(c, each) for each in level for c in _callers(program, reach, each)]
        level = []
        for caller, callee in (each for each in callers if each[0] not in done):
            if len(done) > _MOST_RUNS:
                yield None
                return
            done.append(caller)
            seen = run(caller, Task(callee.entrances[0], within=definition)).seen
            found = _handles(program.resolved, _at(definition, question, seen))
            yield from found if any(found) else ()
            level += [] if any(found) else [caller]
    if level:
        yield None


def _callers(program: Program, reach: Reach, callee: Definition) -> Iterator[Definition]:
    names = [name.encode() for name in callee.entrances]
    for path in program.project.paths() if names else ():
        unit = program.units.get(path) if reach.mentions(path, names) else None
        for each in unit.definitions if unit else ():
            body = each.text[each.item.body - each.item.start :] if each.is_function else b""
            if any(name in body and occurrences(name, body) for name in names):
                yield each


def _creation(program: Program, handle: Handle) -> Creation:
    call, source = handle.call, source_of(handle)
    first = call.trail[0] if call.trail else None
    return Creation(
        call.command,
        line_at(program, call.spot),
        first and (first.function, line_at(program, first.spot)),
        tuple(dict.fromkeys(_flags(program.registry, call))),
        source and _creation(program, source),
    )


def _flags(registry: Registry, call: Call) -> Iterator[Flags]:
    named = [
        (mask.member.name, mask.family.name, mask.value)
        for mask in masks(registry, call)
        if mask.read is not False
    ]
    named.append(("properties asked for", "VkMemoryPropertyFlags", call.arg("asked")))
    for name, type_name, value in named:
        choices = [each for _, each in options(value)]
        numbers = [each for each in choices if isinstance(each, Number)]
        must, may = -1, 0
        for each in numbers:
            must, may = must & each.must, may | each.may
        if len(numbers) < len(choices):
            must, may = 0, -1
        if must or may > 0:
            yield Flags(name, type_name, must, may)
