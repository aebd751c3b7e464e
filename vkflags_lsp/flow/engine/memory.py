"""Reads and writes variables and objects, and forgets those that code out of sight can reach.

Objects that come from out of sight are taken not to overlap, unless they are reached the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    OTHERS,
    PLAIN,
    Abstract,
    Cell,
    Closure,
    Either,
    InitList,
    Key,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_index,
    is_zero,
    merge,
    options,
    part,
    serial,
    unknown,
    updated,
)
from vkflags_lsp.flow.engine.edges import Edges
from vkflags_lsp.flow.engine.state import Paths, Stale, State, faded
from vkflags_lsp.flow.guards import ALWAYS, Guard
from vkflags_lsp.flow.values import ABSENT, Handle, Lost, Number, Place
from vkflags_lsp.types.model import Array, Flags, Pointer, Scalar, Type, VulkanStruct

_DEEPEST, _MOST_HOMES = 8, 4
_VOID = Scalar("void")
_MAY_BE_UNSET = (Flags, Scalar, VulkanStruct)

Way = tuple[str, ...]  # the members that lead to something, whichever elements lie between


def _way(key: tuple[object, ...]) -> Way:
    return tuple(each for each in key if type(each) is str and each != OTHERS)


class Memory:
    def __init__(self, edges: Edges, let_go: Callable[[Closure], None]) -> None:
        """`edges` hears of each write, and `let_go` of each lambda that goes out of sight."""
        self.paths = Paths(self._fresh)
        self.edges = edges
        self._let_go = let_go
        self.bases: dict[Cell, Sym] = {}  # what the cells that are out of sight hold at first
        self.constants: dict[Cell, Abstract] = {}
        self.heap: set[Cell] = set()
        self.escaped: dict[Cell, Type | None] = {}  # Code out of sight may change these any time.
        self.homes: dict[Cell, list[Place]] = {}  # the members that point to an object on the heap
        self.rewritten: set[Way] | None = None  # what is out of sight and was put, if that is asked
        self.cause: Lost | None = None  # of what is being forgotten
        self._kept_by: dict[Cell, Lost] = {}  # the call through which a cell escaped

    def new_cell(self, value: Abstract, of: Type | None) -> Ref:
        cell = serial()
        self.paths.set(cell, value)
        return Ref(Ptr(cell, (), of), of)

    def out_of_sight(self, pointer: Sym, of: Type | None) -> Ref:
        """What an unknown pointer points to."""
        cell = (*pointer.key, "*")
        if cell not in self.bases:
            self.bases[cell] = Sym(
                cell, None, pointer.place, 0, pointer.kind, pointer.about, lost=pointer.lost
            )
        return Ref(Ptr(cell, (0,), of), of)

    def pointed_to(self, pointer: Abstract, of: Type | None) -> Ref:
        """`of` is the declared type. Null and what is no pointer lead to something unknown."""
        if type(pointer) is Ptr:
            if of is None or type(pointer.type) is VulkanStruct or of == _VOID:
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

    def at(self, pointer: Ptr) -> Abstract:
        """As it stands in memory."""
        value = self.content(pointer.cell)
        for key in pointer.path:
            value = part(value, key)
        return value

    def content(self, cell: Cell) -> Abstract:
        paths = self.paths
        held = paths.state.cells.get(cell)
        if held is not None and type(held) is not Stale:
            return held
        value = self.constants.get(cell) or paths.content(paths.state, cell)
        if value is not None and (held is not None or cell in self.escaped):
            paths.set(cell, value)  # The next read must give the same unknown.
        return unknown() if value is None else value

    def _fresh(self, state: State, cell: Cell) -> Sym | None:
        if base := self.bases.get(cell):
            about = base.about
            return Sym(
                base.key, base.type, base.place, state.epoch, base.kind, about, lost=base.lost
            )
        if cell in self.escaped:
            place = self.places(Ptr(cell))[0]
            is_requested = self.cause and self.cause.requested
            lost = self.cause if is_requested else self._kept_by.get(cell, self.cause)
            return Sym((serial(),), self.escaped[cell], place, lost=lost)
        return None

    def load(self, ref: Ref) -> Abstract:
        to, of = ref
        value = (
            self.at(to)
            if type(to) is Ptr
            else merge([(g, self.at(p)) for g, p in self.targets(ref)])
        )
        if type(value) is Either and self.paths.state.path:
            kept = [each for each in value.options if not each[0] or self.paths.possible(each[0])]
            if len(kept) < len(value.options):
                value = merge(kept)
        if type(value) is Number:
            is_unset = value.may == -1 and not value.must
            return unknown(of) if is_unset and not isinstance(of, _MAY_BE_UNSET) else value
        if of is not None:
            if type(value) is Sym and value.type is None:
                return value.typed(of)
            if type(value) is Obj and value.type is None:
                return Obj(of, value.parts, value.rest)
        return value

    def value(self, operand: Operand) -> Abstract:
        """An array gives the pointer to its first element."""
        if type(operand) is not Ref:
            return operand
        of = operand.type
        if type(of) is Array and not of.standard:
            return self.inside(operand, 0, of.of).to
        return self.load(operand)

    def put(self, ref: Ref, value: Abstract) -> None:
        """Changes what is known, as opposed to what the program has stored."""
        if type(ref.to) is Ptr:
            self._put(ref.to, value)
            return
        targets = self.targets(ref)
        for guard, pointer in targets:
            old = self.at(pointer)
            others = ((g, old) for g, p in targets if p is not pointer)
            self._put(pointer, merge([(guard, value), *others]))

    def _put(self, pointer: Ptr, value: Abstract) -> None:
        cell, path, _ = pointer
        if self.rewritten is not None and isinstance(cell, tuple):
            self.rewritten.add(_way((*cell, *path)))
        if cell not in self.constants:
            self.paths.set(cell, updated(self.content(cell), path, value) if path else value)

    def is_untouched(self, value: Sym) -> bool:
        """Whether a member can have changed only through a pointer that overlaps its object's."""
        if self.rewritten is None or value.key[0] == "global":
            return False
        way = _way(value.key)
        return not any(way[:length] in self.rewritten for length in range(len(way) + 1))

    def store(self, ref: Ref, value: Abstract) -> None:
        if self.paths.state.alive:
            self.put(ref, value)
            self.announce(ref, value)

    def announce(self, ref: Ref, value: Abstract) -> None:
        """What a store means for the code that is out of sight."""
        for _, pointer in self.targets(ref):
            cell = pointer.cell
            if type(cell) is not int or cell in self.escaped:
                if type(value) is not Number:
                    self.publish(value)
                if self.escaped and self._may_be_anywhere(cell):
                    self._forget_escaped(self.escaped.keys() - self.heap)
            self.note(pointer, value)

    def _may_be_anywhere(self, cell: Cell) -> bool:
        """Whether a cell was reached through a pointer that code out of sight may have set."""
        return type(cell) is tuple and cell[-1] == "*" and (len(cell) > 2 or type(cell[0]) is int)

    def is_shared(self, cell: Cell) -> bool:
        return type(cell) is not int or cell in self.escaped

    def places(self, pointer: Ptr) -> list[Place]:
        """The members and globals on each way to something."""
        own = tuple(key for key in pointer.path if type(key) is str and key not in "*#")
        if homes := self.homes.get(pointer.cell):
            return [(*home, *own) for home in homes]
        base = self.bases.get(pointer.cell)
        return [base.place + own if base else own]

    def note(self, pointer: Ptr, value: Abstract | None) -> None:
        """Records a write, or with None that anything may be written."""
        cell, path, _ = pointer
        is_in_a_class = any(type(key) is str and "@" in key for key in path)
        if is_in_a_class or type(cell) is not int or cell in self.homes:
            if type(value) is Sym and not value.place and type(pointer.type) is Pointer:
                homes = self.homes.setdefault((*value.key, "*"), [])  # as from an allocator
                homes += (each for each in self.places(pointer) if each and each not in homes[:])
                del homes[_MOST_HOMES:]
            self.edges.note(self, pointer, value)

    def pointers(self, value: Abstract, depth: int = 0) -> Iterator[Ptr | Closure]:
        if type(value) is Ptr or type(value) is Closure:
            yield value
        elif depth > _DEEPEST:
            return
        elif type(value) is Obj:
            METER.spend(len(value.parts) // 4)
            for each in value.parts.values():
                if type(each) is not Number and type(each) is not Sym:
                    yield from self.pointers(each, depth + 1)
        elif type(value) is Either:
            for _, each in value.options:
                yield from self.pointers(each, depth + 1)
        elif type(value) is InitList:
            for item in value.items:
                yield from self.pointers(item.to if type(item) is Ref else item, depth + 1)

    def publish(self, value: Abstract) -> None:
        """What a value points to can be reached from out of sight from now on."""
        if type(value) is Obj and type(value.type) is VulkanStruct:
            return
        for each in self.pointers(value):
            if isinstance(each, Closure):
                self._let_go(each)
                continue
            if not self.is_shared(each.cell):
                self.escape(each.cell)
                self.publish(self.content(each.cell))
            if each.cell not in self.heap and type(each.type) is not VulkanStruct:
                self._lend(each)

    def _lend(self, pointer: Ptr) -> None:
        """Any of the project's code may write through a pointer from now on."""
        before, self.edges.may_create = self.edges.may_create, True
        self.note(pointer, None)
        self.edges.may_create = before

    def escape(self, cell: Cell) -> None:
        if cell not in self.escaped:
            held = self.content(cell)
            self.escaped[cell] = held.type if type(held) is Obj or type(held) is Sym else None

    def expose(
        self, value: Abstract, const: bool = False, kind: int = PLAIN, kept: bool = True
    ) -> None:
        """Hands a value to code that is not followed. `kept`: that code may keep the pointers."""
        if type(value) is Sym or type(value) is Number:
            return
        seen: set[tuple[Cell, tuple[Key, ...]]] = set()
        waiting = [(each, const) for each in self._handed(value, const)]
        while waiting:
            METER.spend(2)
            each, looks = waiting.pop()
            if isinstance(each, Closure):
                self._let_go(each)
                continue
            if each.path and is_index(each.path[-1]):  # An element gives access to all the others.
                each = Ptr(each.cell, each.path[:-1], each.type and Array(each.type, None, False))
            if (each.cell, each.path) in seen or each.cell in self.constants:
                continue
            seen.add((each.cell, each.path))
            of = each.type.of if type(each.type) is Array else each.type
            if not (looks and type(of) is VulkanStruct):
                waiting += ((inner, False) for inner in self._handed(self.at(each), looks))
            if not looks:
                self.forget(each, kind)
                self.note(each, None)
                if kept and type(each.cell) is int:
                    self.escape(each.cell)
                    if self.cause and not self.cause.requested:
                        self._kept_by[each.cell] = self.cause

    def _handed(self, value: Abstract, const: bool) -> Iterator[Ptr | Closure]:
        """The pointers in Vulkan's own structs are read, never written through."""
        if (
            type(value) is Obj
            and type(value.type) is VulkanStruct
            and not value.type.struct.returned_only
        ):
            return self.pointers(value.parts.get("pNext", ABSENT)) if not const else iter(())
        return self.pointers(value)

    def forget(self, pointer: Ptr, kind: int = PLAIN) -> None:
        old = self.at(pointer)
        of = old.type if type(old) is Obj or type(old) is Sym else None
        place = self.places(pointer)[0]
        stays = type(old) is Sym and old.requested and not self.edges.may_create
        lost = old.lost if stays and type(old) is Sym else self.cause
        blank = Sym((serial(),), of, place, 0, kind, lost=lost)
        is_given = not place and type(pointer.cell) is not int and kind == PLAIN
        is_given &= not (blank.requested or (type(old) is Sym and old.requested))
        self._put(pointer, (faded(old, blank) if is_given else None) or blank)

    def forget_shared(self, everything: bool, remember: bool = True) -> None:
        """After a call that was not followed. A library cannot name the project's own objects.

        With `remember`, handles and flags stay in case no other function ever writes there.
        """
        paths = self.paths
        cells = paths.state.cells
        if self.escaped:
            self._forget_escaped(self.escaped.keys() & cells.keys())
        if everything:
            paths.state.epoch = serial()
            for cell in self.bases.keys() & cells.keys():
                if not remember:
                    del cells[cell]
                    paths.written.append(cell)
                elif type(held := cells[cell]) is not Stale:
                    paths.set(cell, Stale(held))

    def _forget_escaped(self, these: set[Cell]) -> None:
        for cell in these:
            if self.paths.state.cells.pop(cell, None) is not None:
                self.paths.written.append(cell)
