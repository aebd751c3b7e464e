"""Which member or element each item of a braced list initialises."""

import re
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.index.declarations import ANONYMOUS, Declaration, names_of
from vkflags_lsp.syntax.brackets import split_at_commas
from vkflags_lsp.syntax.nodes import field, text
from vkflags_lsp.types import standard, symbols, vulkan_types
from vkflags_lsp.types.calls import construction
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import is_made_of_bits, type_of
from vkflags_lsp.types.model import (
    NOWHERE,
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Place,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
    agreed,
)
from vkflags_lsp.types.names import Path, Scope

LIST = "initializer_list"
ANY_INDEX = "?"
_ENDS_ITEM = re.compile(rb"[\s)]*[,}]")
_DEEPEST = 12  # A struct that contains itself must not be entered for ever.


class Binding(NamedTuple):
    value: Node
    place: Place
    path: Path | None  # member names and indexes from the list's object; None if there is none


class _Layout(NamedTuple):
    """The parts of an aggregate in order. An array has one, which repeats."""

    names: list[str]
    places: list[Place]
    size: int | None  # how many parts positional items can fill; None for any number
    repeats: bool = False

    def part(self, position: int) -> tuple[str, Place]:
        if self.repeats:
            return (str(position) if position >= 0 else ANY_INDEX), self.places[0]
        return self.names[position], self.places[position]


def item_value(item: Node) -> Node:
    """An item without its designators."""
    return (field(item, "value") or item) if item.type == "initializer_pair" else item


def bind(context: Context, braces: Node, of: Type | None) -> list[Binding]:
    """One binding for each item. Those that cannot be placed for certain get an unknown place."""
    key = ("bind", braces.id)
    if key not in context.memo:
        context.memo[key] = _bind(context, braces, of)
    bindings: list[Binding] = context.memo[key]
    return bindings


def _bind(context: Context, braces: Node, of: Type | None) -> list[Binding]:
    items = braces.named_children
    while isinstance(of, Container) and of.kind == standard.OPTIONAL:
        of = of.arguments[0]
    if isinstance(of, Class) and len(of.records) > 1:
        readings = [_bind(context, braces, of._replace(records=(each,))) for each in of.records]
        return [
            Binding(same[0].value, agreed(each.place for each in same), None)
            for same in zip(*readings, strict=True)
        ]
    if isinstance(of, Flags | Integer):
        return [Binding(item, Place(of), ()) for item in items]
    if len(items) == 1 and _is_whole(context, items[0], of):
        return [Binding(items[0], Place(of), ())]
    designated = any(item.type == "initializer_pair" for item in items)
    if not designated and _has_constructors(context, of):
        call = construction(context, of, items)
        listed = _listed(context, of)
        if listed is None:
            if any(_is_uncounted(context, item) for item in items):
                return [Binding(item, NOWHERE, None) for item in items]
            return [Binding(item, call.place(index), None) for index, item in enumerate(items)]
        of = listed
    return _Cursor(context, of).bind(items)


def _is_uncounted(context: Context, item: Node) -> bool:
    """Whether a syntax error, or a macro that brings its own comma, may stand for several items."""
    code = context.fragment.code
    if item.has_error and (item.is_error or len(split_at_commas(code, *item.byte_range)) > 1):
        return True
    return item.type in ("identifier", "call_expression") and not _ENDS_ITEM.match(
        code, item.end_byte
    )


def _is_whole(context: Context, item: Node, of: Type | None) -> bool:
    """Whether the only item stands for the whole object: a copy, or a second pair of braces."""
    if item.type != LIST:
        return of is not None and item.type != "initializer_pair" and type_of(context, item) == of
    if isinstance(of, Array):
        return False
    inner = item.named_children
    element = _layout(context, standard.element(of)) if isinstance(of, Container) else None
    starts_plain = element is not None and all(_is_plain(p.type) for p in element.places[:1])
    return (
        starts_plain
        and bool(inner)
        and all(each.type == LIST and each.named_child_count > 1 for each in inner)
    )


def _is_plain(of: Type | None) -> bool:
    return isinstance(of, Flags | Integer | Scalar | Pointer)


def _has_constructors(context: Context, of: Type | None) -> bool:
    if isinstance(of, VulkanStruct):
        return of.hpp
    return isinstance(of, Class) and any(
        each.params > 0 for each in context.resolver.constructors(of)
    )


def _listed(context: Context, of: Type | None) -> Type | None:
    """The `initializer_list` that one of a class's constructors takes."""
    for each in context.resolver.constructors(of) if isinstance(of, Class) else ():
        first = each.param(0).type if each.params == 1 else None
        if isinstance(first, Container) and first.kind == standard.SEQUENCE:
            return first
    return None


def _layout(context: Context, of: Type | None) -> _Layout | None:
    if isinstance(of, VulkanStruct):
        parts = vulkan_types.places_of(context.registry, of.struct.name, of.hpp)
        return _Layout(list(parts), list(parts.values()), 1 if of.struct.union else len(parts))
    if isinstance(of, Array) and of.standard:
        return _Layout([ANONYMOUS], [Place(of._replace(standard=False))], 1)
    if isinstance(of, Array):
        return _Layout([], [Place(of.of)], of.size, True)
    if isinstance(of, Container) and of.kind == standard.TUPLE:
        names = ["first", "second", *map(str, range(2, len(of.arguments)))]
        return _Layout(names, [Place(each) for each in of.arguments], len(of.arguments))
    if isinstance(of, Container) and of.kind in (standard.SEQUENCE, standard.MAP):
        return _Layout([], [Place(standard.element(of))], None, True)
    return _class_layout(context, of) if isinstance(of, Class) and len(of.records) == 1 else None


def _class_layout(context: Context, of: Class) -> _Layout:
    """Ends before the first declaration that cannot be read, since it may hold any members."""
    resolver, record = context.resolver, of.records[0]
    if of in resolver.layouts:
        known: _Layout = resolver.layouts[of]
        return known
    places = [Place(base) for base in resolver.bases(of)]
    names, trusted = [ANONYMOUS] * len(places), None
    for entry in record.members:
        if not isinstance(entry, Declaration):
            continue
        if names_of(entry) == [ANONYMOUS]:
            names.append(ANONYMOUS)
            places.append(Place(resolver.anonymous(entry, of)))
            continue
        declared = symbols.symbols_of(entry)
        if trusted is None and may_hide_members(entry, declared):
            trusted = len(places)
        for symbol in declared:
            if (
                symbol.kind == symbols.VARIABLE
                and symbol.name
                and "static" not in symbol.specifiers
            ):
                names.append(symbol.name)
                places.append(resolver.variable(symbol, Scope(entry.scope, of.bindings)))
    size = len(places) if trusted is None else trusted
    resolver.layouts[of] = layout = _Layout(names, places, min(size, 1) if record.union else size)
    return layout


def may_hide_members(entry: Declaration, declared: list[symbols.Symbol]) -> bool:
    first = entry.text.split(None, 1)[0].partition(b"(")[0]
    if not first.isupper():
        return any(symbol.fragment and symbol.fragment.root.has_error for symbol in declared)
    # A macro, unless it reads as a type with one name after it.
    return not declared or declared[0].type_node is None or b"\n" in entry.text.strip()


class _Cursor:
    """Steps through an aggregate as C does, into inner ones where their braces are left out."""

    def __init__(self, context: Context, of: Type | None) -> None:
        self.context = context
        self.of = of
        self.top = _layout(context, of)
        self.frames: list[tuple[_Layout, int]] = [(self.top, 0)] if self.top else []
        self.guessed_at: int | None = None

    def bind(self, items: list[Node]) -> list[Binding]:
        found: list[Binding] = []
        for item in items:
            value = item
            if item.type == "initializer_pair":
                value = field(item, "value") or item
                self._designate(item.children_by_field_name("designator"))
            elif self.frames and not self._advance():
                # Too many items: an earlier one was not the whole member that we took it for.
                for index in range(
                    len(found) if self.guessed_at is None else self.guessed_at, len(found)
                ):
                    found[index] = Binding(found[index].value, NOWHERE, None)
            if _is_uncounted(self.context, value) or (self.frames and self._may_be_several(value)):
                found.append(Binding(value, self._current()[0] if self.frames else NOWHERE, None))
                if not (self.frames and self.frames[-1][0].repeats):
                    self.frames = []
                continue
            if self.frames and value.type != LIST:
                self._enter(value, len(found))
            found.append(
                Binding(value, *self._current()) if self.frames else Binding(value, NOWHERE, None)
            )
            if self.frames:
                layout, position = self.frames[-1]
                self.frames[-1] = (layout, position + (position >= 0))
        return found

    def _current(self) -> tuple[Place, Path]:
        parts = [layout.part(position) for layout, position in self.frames]
        return parts[-1][1], tuple(name for name, _ in parts if name != ANONYMOUS)

    def _advance(self) -> bool:
        """Leaves the inner aggregates that are full. False if the outermost is."""
        while self.frames:
            layout, position = self.frames[-1]
            if layout.size is None or position < layout.size:
                return True
            self.frames.pop()
            if self.frames:
                outer, at = self.frames[-1]
                self.frames[-1] = (outer, at + (at >= 0))
        return False

    def _designate(self, designators: list[Node]) -> None:
        self.frames, self.guessed_at = [], None
        layout = self.top
        for designator in designators:
            key = text(designator).strip(".[] ")
            frames = self._frames_to(layout, key, designator.type.startswith("subscript"), 0)
            if not frames:
                self.frames = []
                return
            self.frames += frames
            layout = _layout(self.context, self._current()[0].type)

    def _frames_to(
        self, layout: _Layout | None, key: str, is_index: bool, depth: int
    ) -> list[tuple[_Layout, int]]:
        if layout is None or depth > _DEEPEST:
            return []
        if layout.repeats:
            return [(layout, int(key) if key.isdecimal() and len(key) < 10 else -1)] * is_index
        if key in layout.names:
            return [(layout, layout.names.index(key))]
        for position, name in enumerate(layout.names[: len(layout.places)]):
            inner = (
                _layout(self.context, layout.places[position].type) if name == ANONYMOUS else None
            )
            if frames := self._frames_to(inner, key, is_index, depth + 1):
                return [(layout, position), *frames]
        return []

    def _may_be_several(self, value: Node) -> bool:
        """Whether an item is a macro that may expand to several, or to a designated one."""
        name = field(value, "function") if value.type == "call_expression" else value
        if name is None or name.type != "identifier" or (word := text(name)).startswith("VK_"):
            return False
        return word.isupper() and any(
            len(split_at_commas(macro.body, 0, len(macro.body))) > 1
            or macro.body[:1] in (b".", b"[", b"")
            or b"__VA_ARGS__" in macro.body
            for macro in self.context.resolver.names.macros(word)
        )

    def _enter(self, value: Node, number: int) -> None:
        """Descends to the first scalar, unless the value is the aggregate itself."""
        while self.frames:
            wanted = self._current()[0].type
            if not isinstance(wanted, VulkanStruct | Array | Class):
                return
            given = type_of(self.context, value)
            if isinstance(wanted, Array):
                if isinstance(given, Array) or value.type.endswith(("string_literal", "_string")):
                    return
            elif _has_constructors(self.context, wanted):
                return
            elif not (_is_plain(given) or is_made_of_bits(self.context, value)):
                if given is None and self.guessed_at is None:
                    self.guessed_at = number
                return
            layout = _layout(self.context, wanted)
            unbounded = layout and layout.size is None and len(self.frames) > 1
            if layout is None or layout.size == 0 or unbounded or len(self.frames) > _DEEPEST:
                self.frames = []
            else:
                self.frames.append((layout, 0))
