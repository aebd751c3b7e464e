"""The edges that a run adds to the value-flow graph: what it writes, passes and returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from vkflags_lsp.flow.engine.abstract import (
    OTHERS,
    Abstract,
    Either,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_index,
)
from vkflags_lsp.flow.engine.classes import matters
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.links import MAY_CREATE, RESULT, Port, Write, is_link, name_of
from vkflags_lsp.flow.guards import members_asked
from vkflags_lsp.flow.lowering.units import Unit
from vkflags_lsp.flow.reading import choice
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Handle,
    Items,
    Lost,
    Number,
    Place,
    Receiver,
    Record,
    Stored,
    Value,
)
from vkflags_lsp.types.model import Integer, Type

if TYPE_CHECKING:
    from vkflags_lsp.flow.engine.memory import Memory

THIS = ("this",)  # the key of the unknown pointer that the function under analysis is called on
_DEEPEST = 8


class Edges:
    def __init__(self, unit: Unit, name: str, words: frozenset[str]) -> None:
        """A function answers for the members and globals that are among its own `words`."""
        self._unit = unit
        self.name = name
        self.words = words
        self.link = ""  # the function's own, if that can be told
        self.writes: list[Write] = []
        self.unseen: set[str] = set()  # the members and globals whose writes may be missing
        self.skipped: set[str] = set()  # those that a part of a callee which was not run may write
        self.functions: dict[str, bool] = {}  # named as values; whether it is known where they went
        self.may_create = False  # of the call that is being passed over
        self.as_writer: Callable[[], Receiver | None] = lambda: None
        self.as_reader: Callable[[], Receiver | None] = lambda: None

    @cached_property
    def writer(self) -> Receiver | None:
        return self.as_writer()

    @cached_property
    def reader(self) -> Receiver | None:
        return self.as_reader()

    def note(
        self, memory: Memory, pointer: Ptr, value: Abstract | None, anyway: bool = False
    ) -> None:
        """A write, or with None that anything may be written. `anyway`: the member is not named."""
        kept = None
        for place in memory.places(pointer):
            if type(value) is Sym and type(port := value.key[0]) is Port and not port.name:
                self._stored_function(port.link, place)
                return
            for position, key in enumerate(place):
                if "@" not in key or not (anyway or name_of(key) in self.words):
                    continue
                if kept is None and not self._is_worth_keeping(pointer.type):
                    return
                kept = kept or (
                    _unknown(memory.cause) if value is None else self._kept(memory, value, place, 0)
                )
                lost = memory.cause if value is None else value.lost if type(value) is Sym else None
                is_own = not position and pointer.cell == (*THIS, "*")
                self.writes.append(
                    Write(
                        key,
                        tuple(map(name_of, place[position + 1 :])),
                        kept,
                        memory.paths.state.is_up_to_the_device,
                        by=self.name,
                        nested=position > 0,
                        receiver=self.writer if is_own else None,
                        lost=lost if kept is UNKNOWN else None,
                        creates=self.may_create if value is None else _is_new(value),
                    )
                )

    def describes(self, value: Value) -> None:
        """A struct goes to Vulkan or out of sight, and may say what a new object is for."""
        self.writes += creations.usages_in(value, self.words, self.name)

    def skip(self, memory: Memory, given: Sequence[Operand]) -> None:
        for each in given:
            value = memory.load(each) if type(each) is Ref else each
            places = [value.place] if type(value) is Sym else []
            for pointer in memory.pointers(each.to if type(each) is Ref else value):
                places += memory.places(pointer) if type(pointer) is Ptr else ()
            self.skipped.update(name_of(key) for place in places for key in place)

    def through(self, memory: Memory, port: Port, value: Abstract) -> None:
        """An argument or a result. What a pointer leads to stands for the pointer."""
        if type(value) is Ptr:
            whole = value.path[:-1] if value.path and is_index(value.path[-1]) else value.path
            value = memory.at(Ptr(value.cell, whole))
        kept = self._kept(memory, value, (), 0)
        lost = value.lost if type(value) is Sym else None
        asked = members_asked(memory.paths.state.guard)
        self.writes.append(
            Write(port.link, (port.name,), kept, by=self.name, asked=asked, lost=lost)
        )

    def _stored_function(self, link: str, place: Place) -> None:
        """Calls through a pointer lead to the function, and its result comes back through it."""
        if place and is_link(place[-1]):
            self.functions[link] = True
            self.writes.append(Write(link, (), Stored(0, place[-1:]), by=self.name))
            self.writes.append(Write(place[-1], (RESULT,), Stored(0, (link, RESULT)), by=self.name))

    def finished(self) -> list[Write]:
        """A function whose address went elsewhere may be called with anything."""
        loose = (link for link, is_placed in self.functions.items() if not is_placed)
        return [*self.writes, *(Write(link, (), UNKNOWN, by=self.name) for link in loose)]

    def _is_worth_keeping(self, of: Type | None) -> bool:
        return of is None or (type(of) is Integer and of.bits == 64) or matters(self._unit, of)

    def _kept(self, memory: Memory, value: Abstract, place: Place, depth: int) -> Value:
        if type(value) is Number or type(value) is Handle or value is ABSENT:
            return value
        if type(value) is Sym:
            if value.mask == -1 and (source := value.source):
                return Stored(0, source, requested=value.requested)
            is_known = type(value.last) is Number and value.mask == -1
            return value.last if is_known and type(value.last) is Number else _unknown(value.lost)
        if depth > _DEEPEST:
            return UNKNOWN
        depth += 1
        if type(value) is Either:
            return choice((g, self._kept(memory, each, place, depth)) for g, each in value.options)
        if type(value) is Ptr and value.cell in memory.heap:
            if place and place not in (homes := memory.homes.setdefault(value.cell, [])):
                homes.append(place)
            return self._kept(memory, memory.content(value.cell), place, depth)
        if type(value) is not Obj:
            return UNKNOWN
        rest = self._kept(memory, value.rest, place, depth)
        if any(map(is_index, value.parts)):
            items = (v for k, v in value.parts.items() if is_index(k))
            listed = (self._kept(memory, each, place, depth) for each in items)
            return Items((*listed, *([] if OTHERS in value.parts else [rest])))
        members = {
            name_of(str(k)): self._kept(memory, v, (*place, str(k)) if place else (), depth)
            for k, v in value.parts.items()
        }
        return Record("", members, rest)


def _unknown(lost: Lost | None) -> Value:
    requested = lost.requested if lost else None
    return Stored(0, (creations.NOWHERE,), requested=requested) if requested else UNKNOWN


def _is_new(value: Abstract) -> bool:
    return type(value) is Sym and not value.place and MAY_CREATE in value.about
