"""The types of declarations: variables, members, functions and the types that they name."""

from collections.abc import Callable, Sequence
from typing import Any

from tree_sitter import Node

from registry_cache import Family, Registry
from vkflags_lsp.index.declarations import Declaration, Record
from vkflags_lsp.syntax.masking import words
from vkflags_lsp.syntax.nodes import field, name_parts, plain_name, text
from vkflags_lsp.types import standard, symbols, vulkan_types
from vkflags_lsp.types.definitions import Definitions
from vkflags_lsp.types.lookup import DEEPEST, Lookup
from vkflags_lsp.types.model import (
    NOWHERE,
    Array,
    Callee,
    Class,
    Container,
    Declared,
    Flags,
    Generic,
    Integer,
    Overloads,
    Place,
    Plain,
    Pointer,
    Scalar,
    Signature,
    Type,
    VulkanStruct,
    agreed,
    signature,
)
from vkflags_lsp.types.names import Found, Names, Path, Scope, found_in
from vkflags_lsp.types.own_families import OwnFamilies
from vkflags_lsp.types.symbols import Declarator, Symbol, read_declarator, symbols_of

_TAGGED = ("struct_specifier", "union_specifier", "class_specifier", "enum_specifier")


class Resolver(Lookup):
    """Answers for one file, and remembers them. Valid for one generation of the project."""

    def __init__(self, registry: Registry, names: Names) -> None:
        super().__init__(names)
        self.registry = registry
        self.deduced: dict[Symbol, Type | None] = {}  # these four serve the modules above
        self.constants: dict[Symbol, Any] = {}
        self.layouts: dict[Class, Any] = {}
        self.memo: dict[object, Any] = {}
        # What the body of a function shows its bare `VkFlags` parameter to be.
        self.held_by: Callable[[Symbol, Scope, int], Type | None] = lambda *_: None
        self.used_as: Callable[[Plain], Family | None] = lambda _: None
        self.own_families = OwnFamilies()
        self.definitions = Definitions(names)
        self._types: dict[tuple[int, bytes | None, Scope], Type | None] = {}
        self._members: dict[tuple[Class, str], Place] = {}
        self._places: dict[tuple[tuple[Symbol, Scope], ...], Place] = {}
        self._constructors: dict[Class, list[Signature]] = {}
        self._depth = 0

    def member(self, owner: Type | None, name: str) -> Place:
        """What `owner.name` is."""
        if isinstance(owner, VulkanStruct):
            return vulkan_types.struct_member(self.registry, owner, name)
        if isinstance(owner, Container | Array):
            return standard.member(owner, name)
        if isinstance(owner, Scalar) and owner.hpp:
            return vulkan_types.hpp_method(self.registry, owner, name)
        if not isinstance(owner, Class):
            return NOWHERE
        if (place := self._members.get((owner, name))) is None:
            if found := self.members(owner, name, False):
                place = self.place(found)
            else:
                others = (b for b in self.lineage(owner) if not isinstance(b, Class))
                place = next((p for b in others if (p := self.member(b, name)).type), NOWHERE)
            self._members[owner, name] = place
        return place

    def place(self, found: list[Found]) -> Place:
        """What a name is, given its declarations."""
        listed = tuple((f.what, f.scope) for f in found if isinstance(f.what, Symbol))
        if listed not in self._places:
            if listed and all(symbol.kind == symbols.FUNCTION for symbol, _ in listed):
                place = Place(Overloads(tuple(self.signature(*each) for each in listed)))
            else:
                place = agreed(self.variable(*each) for each in listed)
            self._places[listed] = place
        return self._places[listed]

    def variable(self, symbol: Symbol, scope: Scope) -> Place:
        """A member or a global."""
        of = self.symbol_type(symbol, scope)
        plain = Plain(scope.path, symbol.name).given(of)
        return Place(of, declared=(Declared(symbol),), plain=plain)

    def constructors(self, owner: Class) -> list[Signature]:
        if owner in self._constructors:
            return self._constructors[owner]
        found = self._constructors[owner] = []
        for record in owner.records:
            for each in found_in(record.named(record.name), record.name, owner.bindings):
                what = each.what
                if isinstance(what, Symbol) and what.kind == symbols.FUNCTION:
                    found.append(self.signature(what, each.scope)._replace(result=lambda: owner))
            inherits = any(
                isinstance(entry, Declaration) and _inherits_constructors(entry, record)
                for entry in record.members
            )
            for base in self.lineage(owner) if inherits else ():
                if base not in self.bases(owner):
                    continue
                if isinstance(base, Class) and len(base.bindings) < DEEPEST:
                    found += self.constructors(base)
                elif isinstance(base, VulkanStruct) and base.hpp:
                    found += vulkan_types.hpp_constructors(self.registry, base)
                elif isinstance(base, Container) and base.kind == standard.SEQUENCE:
                    found.append(signature(owner, [Place(base)]))
        return found

    def type(self, node: Node | None, scope: Scope) -> Type | None:
        """The type that a type specifier or descriptor names."""
        if node is None or self._depth > DEEPEST:
            return None
        key = (node.kind_id, node.text, scope)
        if key in self._types:
            return self._types[key]
        self._types[key] = None  # while it is under way
        self._depth += 1
        try:
            found = self._types[key] = self._written_type(node, scope)
        finally:
            self._depth -= 1
        return found

    def _written_type(self, node: Node, scope: Scope) -> Type | None:
        kind = node.type
        if kind == "type_descriptor":
            base = self.type(field(node, "type"), scope)
            return self.derived(base, read_declarator(field(node, "declarator")), node, scope)
        if kind == "sized_type_specifier":
            said = text(node).split()
            bits = 8 if "char" in said else 16 if "short" in said else 64 if "long" in said else 32
            return Scalar("double") if "double" in said else Integer(bits, "unsigned" not in said)
        if kind in _TAGGED:
            found = self.type(field(node, "name"), scope)
            return found or (Scalar("enum") if kind == "enum_specifier" else None)
        if kind in ("placeholder_type_specifier", "decltype", "number_literal"):
            return None
        qualifiers, last = name_parts(node)
        return self.qualified_type([*qualifiers, last], scope)

    def qualified_type(self, parts: list[Node], scope: Scope) -> Type | None:
        """The type named by `parts[0]::parts[1]::…`."""
        name, within = plain_name(parts[-1]), tuple(map(plain_name, parts[:-1]))
        holder = field(parts[-1], "arguments")
        written = holder.named_children if holder else []
        arguments = [self.type(argument, scope) for argument in written]
        if name == "type" and within[-2:] == ("std", "conditional"):
            return self.qualified_type(parts[:-1], scope)
        if within:
            within = self._namespace(within)
        if within[:1] != ("std",) and (found := self._named(name, within, arguments, scope)):
            return found
        if len(parts) > 1 and isinstance(owner := self.qualified_type(parts[:-1], scope), Class):
            return self._type_of(self.members(owner, name, True), arguments)
        size = _literal(written[-1]) if written else None
        return standard.template(name, arguments, size) or vulkan_types.built_in(
            self.registry, name
        )

    def _named(
        self, name: str, within: Path, arguments: list[Type | None], scope: Scope
    ) -> Type | None:
        if not within:
            for bound, value in reversed(scope.bindings):
                if bound == name:
                    return value
            if found := vulkan_types.built_in(self.registry, name):
                return found
        in_hpp = any(
            path and path[0] in vulkan_types.HPP_NAMESPACES
            for path in ([within] if within else self.names.usings)
        )
        hpp = vulkan_types.in_hpp(self.registry, name, arguments) if in_hpp else None
        # A project may have a namespace `vk` of its own.
        if hpp and not self._search(name, scope, True, within, False):
            return hpp
        if declared := self.lookup(name, scope, True, within):
            return self._type_of(declared, arguments)
        macros = [] if within else self.names.macros(name, far=False)
        if len(macros) == 1 and macros[0].params is None:
            return vulkan_types.built_in(self.registry, macros[0].body.decode(errors="replace"))
        return None

    def _type_of(self, found: list[Found], arguments: list[Type | None]) -> Type | None:
        def bound(template: Path, scope: Scope) -> Scope:
            values = [*arguments, *[None] * len(template)]
            return scope._replace(
                bindings=scope.bindings + tuple(zip(template, values, strict=False))
            )

        if records := {f.what: f.scope for f in found if isinstance(f.what, Record)}:
            chosen = self._specialised(list(records), arguments[0] if arguments else None)
            if chosen[0].pattern.endswith(b"*") and arguments and isinstance(arguments[0], Pointer):
                arguments = [arguments[0].to, *arguments[1:]]
            return Class(chosen, bound(chosen[0].template, records[chosen[0]]).bindings)
        aliases = ((f.what, f.scope) for f in found if isinstance(f.what, Symbol))
        types = [
            self.symbol_type(what, bound(tuple(what.template), scope)) for what, scope in aliases
        ]
        # `typedef enum e {…} e;` declares the name twice.
        return agreed(Place(each) for each in types if each or len(types) != 2).type

    def _specialised(self, records: list[Record], argument: Type | None) -> tuple[Record, ...]:
        """Those of a template's definitions that its first argument does not rule out."""

        def fits(record: Record) -> bool | None:
            if not record.pattern or argument is None or isinstance(argument, Generic):
                return None
            if record.pattern.endswith(b"*"):
                return isinstance(argument, Pointer)
            named = vulkan_types.built_in(self.registry, record.pattern.decode(errors="replace"))
            return False if named and type(named) is not type(argument) else None

        possible = [record for record in records if fits(record) is not False]
        return tuple([record for record in possible if fits(record)] or possible or records)

    def symbol_type(self, symbol: Symbol, scope: Scope) -> Type | None:
        if family := self.own_families.of(symbol):
            if symbol.name in (family.name, family.bits_name) or symbol.name in family.by_name:
                return Flags(family, single=symbol.name != family.name)
        if symbol.kind == symbols.ENUM:
            return Scalar(symbol.name)
        if symbol.kind in (symbols.ENUMERATOR, symbols.USING):
            return None
        return self.derived(
            self.type(symbol.type_node, scope), symbol.declarator, symbol.node, scope
        )

    def derived(
        self, base: Type | None, declarator: Declarator, declaration: Node, scope: Scope
    ) -> Type | None:
        """Applies a declarator's `*`, `[]` and `()` to a type."""
        for kind, node in declarator.layers:
            if kind == symbols.POINTER and not isinstance(base, Overloads):
                base = Pointer(base, "const" in symbols.specifiers(declaration))
            elif kind == symbols.ARRAY:
                base = Array(base, _literal(field(node, "size")), False)
            elif kind == symbols.CALL:
                base = Overloads(
                    (
                        self._function(symbols.parameters(node), scope)._replace(
                            result=_constant(base)
                        ),
                    )
                )
        return base

    def signature(
        self, function: Symbol, outside: Scope, given: Sequence[Type | None] = ()
    ) -> Signature:
        """`given` holds the explicit arguments of a function template."""
        types = [*given, *map(Generic, list(function.template)[len(given) :])]
        scope = Scope(
            outside.path, outside.bindings + tuple(zip(function.template, types, strict=False))
        )
        *outer, (_, node) = function.declarator.layers

        def result() -> Type | None:
            declarator = function.declarator._replace(layers=outer)
            base = self.type(trailing_return(node) or function.type_node, scope)
            return self.derived(base, declarator, function.node, scope)

        def template_param(index: int) -> Place:
            written = list(function.template.values())[index : index + 1]
            value = symbols.value_parameter(written[0]) if written else None
            return Place(self.symbol_type(value, scope) if value else None)

        plain = self._function(function.parameters, scope)
        callee = Callee(outside.path, function.name, plain.params, scope.bindings)

        places: dict[int, Place] = {}

        def param(index: int) -> Place:
            if place := places.get(index):
                return place
            written = plain.param(index)
            rests_on_a_body = isinstance(of := written.type, Integer) and of.bare_flags
            if rests_on_a_body:
                of = self.held_by(function, outside, index) or of
            declared = (Declared(function.parameters[0][index], function, index),)
            place = Place(of, None, None, written.writable, None, declared, callee.plain(index, of))
            if not rests_on_a_body:
                places[index] = place
            return place

        return plain._replace(
            param=param,
            callee=callee,
            result=result,
            given=(lambda types: self.signature(function, outside, types))
            if function.template
            else None,
            template_param=template_param if function.template else None,
        )

    def _function(self, parameters: tuple[list[Symbol], bool], scope: Scope) -> Signature:
        params, variadic = parameters
        places: dict[int, Place] = {}

        def param(index: int) -> Place:
            if index not in places:
                symbol = params[index]
                found = self.symbol_type(symbol, scope)
                indirect = found is None or bool(symbol.declarator.layers)
                writable = indirect and "const" not in symbol.specifiers
                places[index] = Place(found, writable=writable, declared=(Declared(symbol),))
            return places[index]

        required = sum(symbol.declarator.value is None for symbol in params)
        return Signature(len(params), required, variadic, param, _constant(None))

    def lambda_type(self, node: Node, scope: Scope) -> Type | None:
        declarator = field(node, "declarator")
        if declarator is None:
            return None
        result = _constant(self.type(trailing_return(declarator), scope))
        return Overloads(
            (self._function(symbols.parameters(declarator), scope)._replace(result=result),)
        )


def trailing_return(function: Node) -> Node | None:
    last = (child for child in function.named_children if child.type == "trailing_return_type")
    return next((child.named_child(0) for child in last if child.named_child_count), None)


def _constant(value: Type | None) -> Callable[[], Type | None]:
    return lambda: value


def _literal(node: Node | None) -> int | None:
    digits = text(node).rstrip("uUlL") if node else ""
    return int(digits) if digits.isdecimal() and len(digits) < 10 else None


def _inherits_constructors(member: Declaration, record: Record) -> bool:
    """`using Base::Base;`, where the first may be another name for the base."""
    bases = map(bytes.decode, words(record.bases))
    for symbol in symbols_of(member) if member.text.startswith(b"using") else ():
        if symbol.kind == symbols.USING and symbol.type_node:
            return symbol.name in (*map(plain_name, name_parts(symbol.type_node)[0]), *bases)
    return False
