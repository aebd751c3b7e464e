"""Reads and writes variables and objects, and notes what is written to members and globals.

Objects that come from out of sight are taken not to overlap, unless they are reached the same way.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from registry_cache import Registry
from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    OTHERS,
    PLAIN,
    Cell,
    Closure,
    Either,
    Key,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    is_index,
    is_unset,
    is_zero,
    merge,
    options,
    part,
    serial,
    unknown,
    updated,
)
from vkflags_lsp.flow.engine.classes import matters
from vkflags_lsp.flow.engine.state import Branching
from vkflags_lsp.flow.graph.places import Write, name_of
from vkflags_lsp.flow.guards import ALWAYS, Guard
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.flow.reading import choice
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Handle, Items, Number, Record, Stored, Value
from vkflags_lsp.types.model import Array, Flags, Integer, Scalar, Type, VulkanStruct

Place = tuple[str, ...]
_DEEPEST = 8
_VOID = Scalar("void")


class Memory(Branching):
    def __init__(self, definition: Definition, words: frozenset[str]) -> None:
        super().__init__()
        self.root = unit = definition.unit
        self.name = definition.name
        self.registry: Registry = unit.units.registry
        self.words = words  # of the function under analysis: it answers for the members it names
        self.writes: list[Write] = []
        self.constants: dict[Cell, Thing] = {}
        self.heap: set[Cell] = set()
        self.escaped: set[Cell] = set()  # Code out of sight may change these at any time.
        self.homes: dict[Cell, list[Place]] = {}  # the members that point to an object on the heap

    def new_cell(self, value: Thing, of: Type | None) -> Ref:
        cell = serial()
        self.state.cells[cell] = value
        return Ref(Ptr(cell, (), of), of)

    def out_of_sight(self, pointer: Sym, of: Type | None) -> Ref:
        """What an unknown pointer points to."""
        cell = (*pointer.key, "*")
        if cell not in self.bases:
            self.bases[cell] = Sym(cell, None, pointer.place, 0, pointer.kind, pointer.about)
        return Ref(Ptr(cell, (0,), of), of)

    def pointed_to(self, pointer: Thing, of: Type | None) -> Ref:
        """`of` is the declared type. Null and what is no pointer lead to something unknown."""
        if type(pointer) is Ptr:
            if of is None or of == _VOID or isinstance(pointer.type, VulkanStruct):
                return Ref(pointer, pointer.type)
            return Ref(pointer, of)
        if type(pointer) is Either:
            found = [
                (g, self.pointed_to(each, of)) for g, each in pointer.options if not is_zero(each)
            ]
            to = merge([(guard, each.to) for guard, each in found])
            if found and (type(to) is Ptr or type(to) is Either):
                return Ref(to, found[0][1].type)
        if type(pointer) is Handle:  # A smart handle gives the plain one.
            return self.new_cell(pointer, None)
        return self.out_of_sight(pointer if type(pointer) is Sym else unknown(), of)

    def inside(self, ref: Ref, key: Key, of: Type | None) -> Ref:
        to = ref.to
        if type(to) is Ptr:
            return Ref(Ptr(to.cell, (*to.path, key), of), of)
        inner = [(guard, Ptr(p.cell, (*p.path, key), of)) for guard, p in self.targets(ref)]
        return Ref(Either(tuple(inner)), of)

    def targets(self, ref: Ref) -> list[tuple[Guard, Ptr]]:
        if type(to := ref.to) is Ptr:
            return [(ALWAYS, to)]
        return [(guard, each) for guard, each in options(to) if type(each) is Ptr]

    def at(self, pointer: Ptr) -> Thing:
        """As it stands in memory."""
        cell = pointer.cell
        value = (
            self.state.cells.get(cell) or self.constants.get(cell) or self.content(self.state, cell)
        )
        if value is None:
            return unknown()
        for key in pointer.path:
            value = part(value, key)
        return value

    def load(self, ref: Ref) -> Thing:
        to, of = ref
        value = (
            self.at(to)
            if type(to) is Ptr
            else merge([(g, self.at(p)) for g, p in self.targets(ref)])
        )
        if type(value) is Either:
            kept = [each for each in value.options if not each[0] or self.possible(each[0])]
            if len(kept) < len(value.options):
                value = merge(kept)
        kind = type(value)
        if kind is Number:
            return (
                unknown(of)
                if is_unset(value) and not isinstance(of, Flags | Scalar | VulkanStruct)
                else value
            )
        if of is not None:
            if type(value) is Sym and value.type is None:
                return value.typed(of)
            if type(value) is Obj and value.type is None:
                return Obj(of, value.parts, value.rest)
        return value

    def value(self, operand: Operand) -> Thing:
        """An array gives the pointer to its first element."""
        if type(operand) is not Ref:
            return operand
        of = operand.type
        if isinstance(of, Array) and not of.standard:
            return self.inside(operand, 0, of.of).to
        return self.load(operand)

    def put(self, ref: Ref, value: Thing) -> None:
        """Changes what is known, as opposed to what the program has stored."""
        targets = self.targets(ref)
        for guard, pointer in targets:
            own = value
            if len(targets) > 1:
                old = self.at(pointer)
                own = merge([(guard, value), *((g, old) for g, p in targets if p is not pointer)])
            if pointer.path:
                own = updated(self.at(Ptr(pointer.cell)), pointer.path, own)
            if pointer.cell not in self.constants:
                self.state.cells[pointer.cell] = own

    def store(self, ref: Ref, value: Thing) -> None:
        if not self.state.alive:
            return
        self.put(ref, value)
        self.announce(ref, value)

    def announce(self, ref: Ref, value: Thing) -> None:
        """What a store means for the code that is out of sight."""
        for _, pointer in self.targets(ref):
            if self.is_shared(pointer.cell):
                self._publish(value, 0)
            self.note(pointer, value)

    def is_shared(self, cell: Cell) -> bool:
        return type(cell) is not int or cell in self.escaped

    def places(self, pointer: Ptr) -> list[Place]:
        """The members and globals on each way to something."""
        own = tuple(key for key in pointer.path if type(key) is str and key not in "*#")
        base = self.bases.get(pointer.cell)
        return [
            (*home, *own) for home in self.homes.get(pointer.cell) or [base.place if base else ()]
        ]

    def note(self, pointer: Ptr, value: Thing | None, anyway: bool = False) -> None:
        """Records a write, or with None that anything may be written."""
        if not pointer.path and type(pointer.cell) is int and pointer.cell not in self.homes:
            return
        kept = None
        for place in self.places(pointer):
            for position, key in enumerate(place):
                if "@" not in key or not (anyway or name_of(key) in self.words):
                    continue
                if not self._is_worth_keeping(pointer.type):
                    return
                kept = kept or (UNKNOWN if value is None else self._kept(value, place, 0))
                rest = tuple(map(name_of, place[position + 1 :]))
                picked = self.state.is_up_to_the_device
                self.writes.append(Write(key, rest, kept, picked, False, self.name, position > 0))

    def _is_worth_keeping(self, of: Type | None) -> bool:
        return of is None or (isinstance(of, Integer) and of.bits == 64) or matters(self.root, of)

    def _kept(self, value: Thing, place: Place, depth: int) -> Value:
        if type(value) is Number or type(value) is Handle or value is ABSENT:
            return value
        if type(value) is Sym:
            return Stored(0, value.place) if value.place and value.mask == -1 else UNKNOWN
        if depth > _DEEPEST:
            return UNKNOWN
        if type(value) is Either:
            return choice((g, self._kept(each, place, depth + 1)) for g, each in value.options)
        if type(value) is Ptr and value.cell in self.heap:
            homes = self.homes.setdefault(value.cell, [])
            if place not in homes:
                homes.append(place)
            return self._kept(self.at(Ptr(value.cell)), place, depth + 1)
        if type(value) is not Obj:
            return UNKNOWN
        rest = self._kept(value.rest, place, depth + 1)
        if any(map(is_index, value.parts)):
            listed = (
                self._kept(v, place, depth + 1) for k, v in value.parts.items() if is_index(k)
            )
            return Items((*listed, *([] if OTHERS in value.parts else [rest])))
        members = {
            name_of(str(k)): self._kept(v, (*place, str(k)), depth + 1)
            for k, v in value.parts.items()
        }
        return Record("", members, rest)

    def _pointers(self, value: Thing, depth: int = 0) -> Iterator[Ptr | Closure]:
        if type(value) is Ptr or type(value) is Closure:
            yield value
        elif depth > _DEEPEST:
            return
        elif type(value) is Obj:
            for each in value.parts.values():
                yield from self._pointers(each, depth + 1)
        elif type(value) is Either:
            for _, each in value.options:
                yield from self._pointers(each, depth + 1)
        elif type(value) is Listed:
            for item in value.items:
                yield from self._pointers(item.to if type(item) is Ref else item, depth + 1)

    def _publish(self, value: Thing, depth: int) -> None:
        """What a value points to can be reached from out of sight from now on."""
        if type(value) is Obj and isinstance(value.type, VulkanStruct):
            return
        for each in self._pointers(value):
            if isinstance(each, Closure):
                self.let_go(each)
            elif not self.is_shared(each.cell):
                self.escaped.add(each.cell)
                self._publish(self.at(Ptr(each.cell)), depth + 1)
            if (
                type(each) is Ptr
                and each.cell not in self.heap
                and not isinstance(each.type, VulkanStruct)
            ):
                self.note(each, None)

    def let_go(self, closure: Closure) -> None:
        raise NotImplementedError

    def expose(
        self, value: Thing, const: bool = False, kind: int = PLAIN, kept: bool = True
    ) -> None:
        """Hands a value to code that is not followed. `kept`: that code may keep the pointers."""
        seen: set[tuple[Cell, tuple[Key, ...]]] = set()
        waiting = [(each, const) for each in self._handed(value, const)]
        while waiting:
            each, looks = waiting.pop()
            if isinstance(each, Closure):
                self.let_go(each)
                continue
            if each.path and is_index(each.path[-1]):  # An element gives access to all the others.
                each = Ptr(each.cell, each.path[:-1], each.type and Array(each.type, None, False))
            if (each.cell, each.path) in seen or each.cell in self.constants:
                continue
            seen.add((each.cell, each.path))
            of = each.type.of if isinstance(each.type, Array) else each.type
            if not (looks and isinstance(of, VulkanStruct)):
                waiting += ((inner, False) for inner in self._handed(self.at(each), looks))
            if not looks:
                self.forget(each, kind)
                self.note(each, None)
                if kept and type(each.cell) is int:
                    self.escaped.add(each.cell)

    def _handed(self, value: Thing, const: bool) -> Iterator[Ptr | Closure]:
        """The pointers in Vulkan's own structs are read, never written through."""
        if (
            type(value) is Obj
            and isinstance(value.type, VulkanStruct)
            and not value.type.struct.returned_only
        ):
            return self._pointers(value.parts.get("pNext", ABSENT)) if not const else iter(())
        return self._pointers(value)

    def forget(self, pointer: Ptr, kind: int = PLAIN) -> None:
        old = self.at(pointer)
        of = old.type if type(old) is Obj or type(old) is Sym else None
        place = self.places(pointer)[0]
        blank = Sym((serial(),), of, place, 0, kind)
        is_given = not place and type(pointer.cell) is not int and kind == PLAIN
        self.put(Ref(pointer, of), (_faded(old, blank) if is_given else None) or blank)

    def forget_shared(self, everything: bool) -> None:
        """After a call that was not followed. A library cannot name the project's own objects."""
        cells = self.state.cells
        for cell in self.escaped & cells.keys():
            self.forget(Ptr(cell))
        if everything:
            self.state.epoch = serial()
            for shared in [cell for cell in cells if type(cell) is not int]:
                old, blank = cells.pop(shared), self.content(self.state, shared)
                if type(blank) is Sym and (faded := _faded(old, blank)):
                    cells[shared] = faded


def _faded(old: Thing, blank: Sym) -> Thing | None:
    """`blank`, but with a memory of the handles and flags that were there. None if none were."""
    if type(old) is Obj:
        METER.spend(len(old.parts))
        parts: dict[Key, Thing] = {}
        for key, inner in old.parts.items():
            if type(own := part(blank, key)) is Sym and (faded := _faded(inner, own)):
                parts[key] = faded
        return Obj(old.type, parts, blank) if parts else None
    last = old.last if type(old) is Sym else old
    if last is None or not blank.place:
        return None
    if all(type(o) is Handle or (type(o) is Number and o.type) for _, o in options(last)):
        return replace(blank, last=last)
    return None
