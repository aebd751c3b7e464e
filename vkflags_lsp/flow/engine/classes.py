"""What the engine needs to know of the project's classes and functions, worked out once."""

from __future__ import annotations

import re
from functools import cached_property
from typing import NamedTuple

from vkflags_lsp.flow.graph.effects import Effects
from vkflags_lsp.flow.graph.links import function_link, has_port, link_of
from vkflags_lsp.flow.lowering.expressions import is_member
from vkflags_lsp.flow.lowering.units import Definition, Unit, Units, is_const, shape_of
from vkflags_lsp.flow.values import Receiver
from vkflags_lsp.index.carriers import is_telling
from vkflags_lsp.index.declarations import (
    ANONYMOUS,
    DERIVED,
    Declaration,
    Record,
    is_specialisation,
    names_of,
)
from vkflags_lsp.syntax.outline import Item
from vkflags_lsp.types import symbols
from vkflags_lsp.types.initializers import may_hide_members
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)
from vkflags_lsp.types.names import Found, Scope, found_in
from vkflags_lsp.types.symbols import Symbol

_VIRTUAL = re.compile(rb"\b(?:virtual|override)\b")
_CONVERSION = re.compile(rb"\boperator\s+([\w:\s]+?)[\s&*]*\(\s*\)")
_CONST_PACK = re.compile(rb"[(,]\s*(?:const\s+\w+|\w+\s+const)\s*&\s*\.\.\.")
_DEEPEST = 4
_MOST_DERIVED = 32  # classes that are searched for overrides


class Member(NamedTuple):
    key: str
    type: Type | None
    found: Found | None = None
    reference: bool = False
    shared: bool = False  # with the other members of a union, or with the hardware


class Parameter(NamedTuple):
    type: Type | None
    reference: bool
    const: bool
    name: str


class Callee:
    """One overload of a function, as the file of `unit` sees it."""

    def __init__(self, unit: Unit, declarations: list[Found], symbol: Symbol) -> None:
        self.unit = unit
        self.declarations = declarations
        self.found, self.symbol = declarations[0], symbol
        self.name = symbol.name
        self.count, self.variadic = len(symbol.parameters[0]), symbol.parameters[1]
        listed = (each.what.parameters[0] for each in declarations if isinstance(each.what, Symbol))
        self.required = min(sum(p.declarator.value is None for p in params) for params in listed)
        self.has_ellipsis = self.variadic and not symbol.template  # as in C, and no pack
        self.is_method, self.is_const = is_member(symbol), is_const(symbol)
        self.is_constructor = symbol.type_node is None
        self._effects: dict[int, tuple[Effects | None, dict[Item, Definition]]] = {}

    @cached_property
    def _scope(self) -> Scope:
        unbound = tuple((name, None) for name in self.symbol.template)
        return self.found.scope._replace(bindings=self.found.scope.bindings + unbound)

    @cached_property
    def params(self) -> list[Parameter]:
        return [
            Parameter(
                self.unit.resolver.symbol_type(each, self._scope),
                each.is_reference,
                "const" in each.specifiers,
                each.name,
            )
            for each in self.symbol.parameters[0]
        ]

    @cached_property
    def pack(self) -> Parameter | None:
        """How it takes any further arguments, if that is as `const Args&...`."""
        head = self.symbol.entry.text if self.symbol.entry and self.variadic else b""
        return Parameter(None, True, True, "") if _CONST_PACK.search(head) else None

    @cached_property
    def result(self) -> Type | None:
        return self.unit.resolver.signature(
            self.symbol, self.found.scope, [None] * len(self.symbol.template)
        ).result()

    @cached_property
    def is_generic(self) -> bool:
        """Whether its result may have a type that matters, though that is not known."""
        written = self.symbol.type_node
        return bool(self._scope.bindings) or (
            written is not None and b"auto" in (written.text or b"")
        )

    @cached_property
    def body(self) -> Definition | None:
        """None too where the specialisations of a template each have one."""
        entries = (e.what.entry for e in self.declarations if isinstance(e.what, Symbol))
        if any(each is not None and is_specialisation(each) for each in entries):
            return None
        if self.found.scope.bindings and len(self.declarations) > 1:
            owner = self.unit.resolver.class_at(self.found.scope)
            if owner and any(map(is_specialisation, owner.records)):
                return None
        return next(filter(None, map(self.unit.body, self.declarations)), None)

    @cached_property
    def owner(self) -> Shape | None:
        in_record = self.symbol.entry is not None and self.symbol.entry.in_record
        found = self.unit.resolver.class_at(self.found.scope) if in_record else None
        return shape_for(self.unit, found) if found else None

    @cached_property
    def link(self) -> str:
        """Its node in the value-flow graph. Empty if that cannot be told."""
        if self.owner:
            return self.owner.link(self.name)
        private = "static" in self.symbol.specifiers
        return free_link(self.name, self.body.unit.path, private) if self.body else ""

    @cached_property
    def ports(self) -> list[int]:
        """The positions of the parameters that are nodes of that graph."""
        found = [at for at, each in enumerate(self.params) if has_port(each.type)]
        return found if found and self.link else []

    def effects(self, depth: int = 0) -> Effects | None:
        """With those of the methods that it calls on its own object. None if they are not known."""
        units = self.unit.units
        if depth not in self._effects:
            outer, units.glanced = units.glanced, {}
            try:
                self._effects[depth] = self._joined_effects(depth), units.glanced
            finally:
                units.glanced = outer
        found, glanced = self._effects[depth]
        units.glanced |= glanced
        return found

    def _joined_effects(self, depth: int) -> Effects | None:
        found = self.body.effects if self.body else None
        if found is None or not self.is_method or self.owner is None:
            return found
        for name in sorted(found.calls):
            methods = [each for each in self.owner.methods(name) if each is not self]
            if not methods and None in self.owner.lineage and not name.startswith(("vk", "VK_")):
                return found._replace(exposed=found.exposed | {"this"})
            for method in (each for each in methods if each.is_method):
                is_plain = depth < 2 and not self.owner.is_virtual(name)
                if inner := method.effects(depth + 1) if is_plain else None:
                    found = found.joined(inner)
                elif not method.is_const or self.owner.has_mutable:
                    return found._replace(exposed=found.exposed | {"this"})
        return found


def free_link(name: str, path: str, private: bool) -> str:
    """Of a function that is no method, and is defined in a file."""
    return function_link(name, path, path if private else "")


def callees(unit: Unit, declarations: tuple[Found, ...] | list[Found]) -> list[Callee]:
    """A prototype and its definition are one."""
    key = ("callees", *declarations)
    if key not in unit.memo:
        alike: dict[object, list[Found]] = {}
        for each in declarations:
            if isinstance(what := each.what, Symbol) and what.kind == symbols.FUNCTION:
                if not (what.entry and re.search(rb"=\s*delete\s*;", what.entry.text)):
                    alike.setdefault((shape_of(what), is_const(what), each.scope.path), []).append(
                        each
                    )
        firsts = ((found, found[0].what) for found in alike.values())
        unit.memo[key] = [
            Callee(unit, found, what) for found, what in firsts if isinstance(what, Symbol)
        ]
    found: list[Callee] = unit.memo[key]
    return found


class Shape:
    """A class, seen from the file that defines it."""

    def __init__(self, units: Units, unit: Unit, of: Class) -> None:
        self.units = units
        self.unit = unit
        self.type = of
        self.record = of.records[0]
        self._members: dict[str, Member | None] = {}
        self._methods: dict[str, list[Callee]] = {}
        self._virtual: dict[str, bool] = {}

    @cached_property
    def bases(self) -> list[Type | None]:
        return self.unit.resolver.bases(self.type)

    @cached_property
    def lineage(self) -> list[Type | None]:
        return list(self.unit.resolver.lineage(self.type))

    def derives_from(self, other: Class) -> bool:
        own = (
            record for each in self.lineage if isinstance(each, Class) for record in each.records
        )
        return any(
            record in other.records or record.path == other.records[0].path for record in own
        )

    @cached_property
    def struct(self) -> VulkanStruct | None:
        """The Vulkan struct that it inherits."""
        return next((each for each in self.lineage if isinstance(each, VulkanStruct)), None)

    def member(self, name: str) -> Member | None:
        if name not in self._members:
            self._members[name] = self._find(name)
        return self._members[name]

    def _find(self, name: str) -> Member | None:
        for holder in (each for each in self.lineage if isinstance(each, Class)):
            for record in holder.records:
                for found in found_in(record.named(name), name, holder.bindings):
                    if isinstance(found.what, Symbol) and found.what.kind == symbols.VARIABLE:
                        return self._member(record, found, found.what)
        return None

    def _member(self, record: Record, found: Found, symbol: Symbol) -> Member:
        home = self.units.get(record.file) or self.unit
        of = home.resolver.symbol_type(symbol, found.scope)
        key = link_of(symbol.name, "::".join(record.path), record.file)
        around = (r for each in self.lineage if isinstance(each, Class) for r in each.records)
        in_union = any(r.union and record.path[: len(r.path)] == r.path for r in around)
        has_colon = b":" in (symbol.node.text or b"").replace(b"::", b"")
        is_volatile = "volatile" in symbol.specifiers
        shared = in_union or is_volatile or (has_colon and "bitfield_clause" in str(symbol.node))
        return Member(key, of, found, symbol.is_reference, shared)

    @cached_property
    def fields(self) -> tuple[list[Member], int]:
        """Its own data members in order, and how many of the first are sure to be all there are."""
        listed: list[Member] = []
        trusted = None if len(self.type.records) == 1 and not self.record.union else 0
        for entry in self.record.members:
            if not isinstance(entry, Declaration) or not entry.text.rstrip().endswith(b";"):
                continue
            if (
                entry.text.rstrip(b"; \n").endswith((b")", b"const", b"override"))
                and b"=" not in entry.text
            ):
                if (
                    b"(*" not in entry.text
                    and not entry.text.split(None, 1)[0].partition(b"(")[0].isupper()
                ):
                    continue  # a method
            declared = symbols.symbols_of(entry)
            if trusted is None and (
                names_of(entry) == [ANONYMOUS] or may_hide_members(entry, declared)
            ):
                trusted = len(listed)
            for symbol in declared:
                if symbol.kind == symbols.VARIABLE and symbol.name and is_member(symbol):
                    found = Found(symbol, Scope(entry.scope, self.type.bindings))
                    listed.append(self._member(self.record, found, symbol))
        return listed, len(listed) if trusted is None else trusted

    def methods(self, name: str) -> list[Callee]:
        if name not in self._methods:
            self._methods[name] = callees(
                self.unit, self.unit.resolver.members(self.type, name, False)
            )
        return self._methods[name]

    def is_virtual(self, name: str) -> bool:
        if name not in self._virtual:
            self._virtual[name] = self._is_virtual(name)
        return self._virtual[name]

    def _is_virtual(self, name: str) -> bool:
        holders = (each for each in self.lineage if isinstance(each, Class))
        entries = (
            entry for each in holders for record in each.records for entry in record.named(name)
        )
        return any(isinstance(each, Declaration) and _VIRTUAL.search(each.text) for each in entries)

    @cached_property
    def _records(self) -> list[Record]:
        return [r for each in self.lineage if isinstance(each, Class) for r in each.records]

    @cached_property
    def is_specialised(self) -> bool:
        """Whether it is one of several definitions of a template, and may be any of them."""
        return len(self.type.records) > 1 and any(map(is_specialisation, self.type.records))

    @cached_property
    def is_wrapper(self) -> bool:
        """Of one number, as `Flags<…>` is, which may hold the project's own bits."""
        return len(self.fields[0]) == 1 and type(self.fields[0][0].type) is Integer

    @cached_property
    def has_mutable(self) -> bool:
        members = (each for record in self._records for each in record.members)
        return any(isinstance(each, Declaration) and b"mutable" in each.text for each in members)

    def link(self, method: str) -> str:
        """A virtual method shares its node with all that it overrides."""
        declaring = [record for record in self._records if record.named(method)]
        record = declaring[-1] if declaring and self.is_virtual(method) else self.record
        return function_link(method, "::".join(record.path), record.file, method == record.name)

    def receiver(self, methods: frozenset[str]) -> Receiver:
        return Receiver(tuple(f"{'::'.join(r.path)}@{r.file}" for r in self._records), methods)

    @cached_property
    def overrides(self) -> frozenset[str]:
        """The methods that it or a base declares again."""
        listed = (
            name
            for record in self._records[:-1]
            for each in record.members
            if isinstance(each, Declaration) and b"(" in each.text
            for name in names_of(each)[:1]
        )
        return frozenset(n for n in listed if sum(bool(r.named(n)) for r in self._records) > 1)

    def overriders(self, name: str) -> list[Shape] | None:
        """The classes of the project that derive from it and have the method. None for too many."""
        shapes = [self]
        for shape in shapes:
            key, names = DERIVED + shape.record.name, self.unit.resolver.names
            if names.are_declaring_more(key, _MOST_DERIVED):
                return None
            for index in names.declaring(key):
                for record in index.entries.get(key, ()):
                    if len(shapes) > _MOST_DERIVED:
                        return None
                    if isinstance(record, Record) and not record.template:
                        derived = shape_for(self.unit, Class((record,), ()))
                        if derived not in shapes and derived.derives_from(self.type):
                            shapes.append(derived)
        return [each for each in shapes[1:] if each.record.named(name)]

    @cached_property
    def destructors(self) -> list[Definition | None]:
        """Its own and those of its bases. None for one whose body is out of sight."""
        found = []
        for record in self._records:
            pattern = re.compile(rb"~\s*%s\s*\(" % re.escape(record.name.encode()))
            entries = (e for e in record.named(record.name) if isinstance(e, Declaration))
            own = next((e for e in entries if pattern.search(e.text)), None)
            home = self.units.get(record.file)
            if own and home and b"default" not in own.text:
                found.append(self._defined(home, record, own, pattern))
        return found

    def _defined(
        self, home: Unit, record: Record, entry: Declaration, pattern: re.Pattern[bytes]
    ) -> Definition | None:
        if not entry.text.rstrip().endswith(b";"):
            return home.holding(entry)
        for index in home.defining(record.name, record.file):
            for each in index.entries.get(record.name, ()):
                if isinstance(each, Declaration) and pattern.search(each.text):
                    unit = self.units.get(index.path)
                    if unit and home.resolver.names.is_included_by(record.file, index):
                        return unit.holding(each)
        return None

    @cached_property
    def copiers(self) -> list[Callee]:
        """The constructors and assignments of its own that copy or move it."""
        name = self.record.name
        return [
            each
            for each in (*self.constructors, *self.methods("operator="))
            if each.count == 1 and each.symbol.entry and b"default" not in each.symbol.entry.text
            if isinstance(of := each.params[0].type, Class) and of.records[0].name == name
        ]

    @cached_property
    def constructors(self) -> list[Callee]:
        name = self.record.name
        declared = list(found_in(self.record.named(name), name, self.type.bindings))
        return callees(self.unit, declared)

    @cached_property
    def inherits_constructors(self) -> bool:
        usings = (each.text for each in self.record.members if isinstance(each, Declaration))
        return any(re.match(rb"using\s.*\b(\w+)(?:<.*>)?::\1\s*;", each, re.S) for each in usings)

    @cached_property
    def conversions(self) -> list[tuple[bytes, Definition]]:
        """Its conversion operators, by the last word of the type that each gives."""
        found = []
        for holder in (each for each in self.lineage if isinstance(each, Class)):
            home = self.units.get(holder.records[0].file)
            for entry in holder.records[0].members if home else ():
                if isinstance(entry, Declaration) and (match := _CONVERSION.search(entry.text)):
                    if home and (definition := home.holding(entry)) and definition.is_function:
                        words = [word for word in re.findall(rb"\w+", match[1]) if word != b"const"]
                        found.append((words[-1], definition))
        return found

    @cached_property
    def matters(self) -> bool:
        return self._holds_vulkan(self.type, 0)

    def _holds_vulkan(self, of: Type | None, depth: int) -> bool:
        while isinstance(of, Pointer | Array):
            of = of.to if isinstance(of, Pointer) else of.of
        if isinstance(of, Container):
            return any(self._holds_vulkan(each, depth) for each in of.arguments)
        if not isinstance(of, Class):
            return of is not None and is_vulkan(of)
        if depth > _DEEPEST:
            return False
        shape = shape_for(self.unit, of)
        enums = (each.name for _, each in of.bindings if type(each) is Scalar)
        if any(name.rpartition(":")[2] in self.unit.demand.masks for name in enums):
            return shape.is_wrapper
        inner = (*(each.type for each in shape.fields[0]), *shape.bases)
        plain_first = sorted(
            inner, key=lambda each: isinstance(each, Class | Container | Pointer | Array)
        )
        return any(self._holds_vulkan(each, depth + 1) for each in plain_first)


def shape_for(unit: Unit, of: Class) -> Shape:
    home = unit.units.get(of.records[0].file) or unit
    key = ("shape", of)
    if key not in home.memo:
        home.memo[key] = Shape(unit.units, home, of)
    found: Shape = home.memo[key]
    return found


def is_vulkan(of: Type) -> bool:
    if isinstance(of, Scalar):
        return is_telling(of.name)
    if isinstance(of, VulkanStruct):
        return is_telling(of.struct.name)
    return isinstance(of, Flags) or (isinstance(of, Integer) and of.bare_flags)


def matters(unit: Unit, of: Type | None) -> bool:
    """Whether a value of a type can hold something that a rule may ask about."""
    while type(of) is Pointer or type(of) is Array:
        of = of.to if type(of) is Pointer else of.of if type(of) is Array else None
    if isinstance(of, Container):
        return any(each is None or matters(unit, each) for each in of.arguments)
    if isinstance(of, Class):
        return shape_for(unit, of).matters
    return of is not None and is_vulkan(of)
