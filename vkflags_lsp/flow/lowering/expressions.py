"""Lowers expressions."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable

from tree_sitter import Node

from registry_cache import Command, hpp
from vkflags_lsp.flow.graph import sinks
from vkflags_lsp.flow.graph.call_graph import ANYTHING, REACHES, SINK
from vkflags_lsp.flow.lowering import code, constants
from vkflags_lsp.flow.lowering.code import Expression
from vkflags_lsp.flow.lowering.scope import Scopes, Unsupported
from vkflags_lsp.flow.lowering.slicing import IDLE_MEMBER
from vkflags_lsp.flow.values import NAMED, Number, Origin, Spot
from vkflags_lsp.index.carriers import is_telling
from vkflags_lsp.syntax import nodes, scanning
from vkflags_lsp.syntax.nodes import field, name_parts, operator, plain_name, text
from vkflags_lsp.syntax.repairs import UNTYPED
from vkflags_lsp.types import integers, standard, symbols, vulkan_types
from vkflags_lsp.types.constants import declared_value, regroups
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.model import Array, Container, Flags, Integer, Scalar, Type
from vkflags_lsp.types.names import Found
from vkflags_lsp.types.symbols import Symbol

CHAIN = "chain"  # the kind of container that a `vk::StructureChain` is
DEDUCED_ARRAY, DEDUCED_VECTOR = "array", "vector"
_UNKNOWN = code.Unknown()
_KEYWORDS = {"true": 1, "false": 0, "null": 0, "nullptr": 0}
_CASTS = frozenset(("static_cast", "reinterpret_cast", "const_cast", "dynamic_cast", "bit_cast"))
_LOST_COMMA = re.compile(rb"[A-Z_]\w*\s+\.")  # A macro out of sight brings it, and who knows what.
_HINT = re.compile(rb"\(?(?:__builtin_expect\()?(?:!!|bool|\(bool\))?\(+\w+\)+(?:,\w+\))?\)?")
_NAMES = nodes.NAMES | {"qualified_identifier", "template_function", "template_type"}
_LENGTH = re.compile(
    r"(?i)_*(?:\w+_)?(?:array_?(?:size|len|length|count)|count_?of|length_of_array)"
)
_SUFFIX_MACRO = re.compile(r"(U?)INT(32|64)_C")
_ASSERTION = re.compile(r"(?i)assert")
_PLACEHOLDER = re.compile(rb"%[-#\d.lhz]*[sdiuxXfgp]|\{(?::[^{}]*|\d*)\}")
_ACTS = re.compile(r"=|\+\+|--|&")
_HPP_STRUCT_LISTS = ("CommandBuffers", "DescriptorSets", "Pipelines")


class ExpressionLowering(Scopes, ABC):
    @abstractmethod
    def lambda_(self, node: Node) -> Expression: ...

    def expression(self, node: Node | None) -> Expression:
        if node is None:
            return _UNKNOWN
        handler = _HANDLERS.get(node.type)
        if handler is None:
            return self.opaque(self.source(node), exits=False)
        lowered = handler(self, node)
        if self.watched and not isinstance(
            lowered, code.Const | code.Braces | code.Make | code.This
        ):
            return code.Watched(lowered, self.spot(node))
        return lowered

    def operand(self, node: Node | None, sign: str) -> Expression:
        """An operand of an operator other than `|`."""
        if node is not None and self._may_be_macro(node) and regroups(self.context, node, sign):
            return code.Unknown((self.expression(node),))
        lowered = self.expression(node)
        if isinstance(lowered, code.Const) and node and node.type != "parenthesized_expression":
            origins = tuple(each._replace(joinable=False) for each in lowered.number.origins)
            return code.Const(lowered.number._replace(origins=origins))
        return lowered

    def _may_be_macro(self, node: Node) -> bool:
        name = field(node, "function") if node.type == "call_expression" else node
        if name is None or name.type != "identifier" or self.local(word := text(name)) is not None:
            return False
        return constants.named(self.registry, word) is None and self._is_macro(word, name != node)

    def _is_macro(self, name: str, called: bool) -> bool:
        """One whose header is not included is looked for only if it is called or in capitals."""
        if name in self.demand.macros:
            return True
        return (called or name.isupper()) and bool(self.resolver.names.macros(name))

    def unread(self, node: Node) -> Expression:
        """A value that no rule asks for. Only what it does on the way counts."""
        written = scanning.as_text(self.source(node))
        written += self.demand.macro_code(set(scanning.words(written)))
        acts = self.demand.kind_of_calls(written) & (ANYTHING | SINK | REACHES)
        return self.expression(node) if acts or self.watched or _ACTS.search(written) else _UNKNOWN

    def const(self, number: Number, node: Node, spelled: bool = True, enum: str = "") -> code.Const:
        spot = self.spot(node)
        in_macro = spot is self.macro_use
        spelling = text(node) if spelled and not in_macro else ""
        named = enum or (NAMED if in_macro and number.must and not number.type else "")
        origin = Origin(spot, spot, number.must, spelling, True, True, named)
        return code.Const(tuple.__new__(Number, (*number[:3], (origin,), *number[4:])))

    def _literal(self, node: Node) -> Expression:
        if node.type in _KEYWORDS:
            return self.const(constants.integer(_KEYWORDS[node.type]), node, spelled=False)
        found = integers.literal(text(node))
        return self.const(_number(found), node) if found else _UNKNOWN

    def _named(self, node: Node) -> Expression:
        qualifiers, last = ([], node) if node.type == "identifier" else name_parts(node)
        name = plain_name(last)
        if not qualifiers and node == last:
            local = self.local(name)
            if isinstance(local, code.Const):
                return self.const(local.number, node, False, NAMED)
            if local is not None:
                return code.Local(local) if isinstance(local, int) else local
        if number := constants.named(self.registry, name) or self._in_hpp(qualifiers, name):
            return self.const(number, node)
        if not qualifiers and self._is_macro(name, False):
            if any(name in index.defaults for index in self.resolver.names.near):
                return _UNKNOWN  # Whoever includes the file may have defined it otherwise.
            return self._expanded(node) or self.opaque(self.source(node), exits=False)
        if not qualifiers and any(bound == name for bound, _ in self.context.scope.bindings):
            return _UNKNOWN  # a template's parameter
        found = self.resolver.find(node, self.context.scope, False)
        if not found:
            if name == "nullopt":
                return self.braces(node, [])
            if name.isupper() or name.startswith("VK_"):
                return _UNKNOWN
            return (
                code.Field(code.Self(), name)
                if self.has_this and not qualifiers
                else code.Undeclared(text(node))
            )
        return self._declared(node, name, found)

    def _in_hpp(self, qualifiers: list[Node], name: str) -> Number | None:
        if not qualifiers:
            return None
        if name[:1] != "e":
            is_hpp = text(qualifiers[-1]) in vulkan_types.HPP_NAMESPACES
            return constants.hpp_constant(self.registry, name) if is_hpp else None
        owner = self.resolver.qualified_type(qualifiers, self.context.scope)
        if isinstance(owner, Flags) and (bit := hpp.find_enumerator(owner.family, name)):
            return constants.of_bit(bit)
        if isinstance(owner, Scalar) and owner.hpp:
            return constants.hpp_enumerant(self.registry, owner.name, name)
        return None

    def _declared(self, node: Node, name: str, found: list[Found]) -> Expression:
        symbol = found[0].what
        if not isinstance(symbol, Symbol):
            return _UNKNOWN
        if symbol.kind == symbols.FUNCTION:
            return code.FunctionName(tuple(found))
        if symbol.template or "volatile" in symbol.specifiers:
            return _UNKNOWN
        if is_member(symbol):
            return code.Field(code.Self(), name) if self.has_this else _UNKNOWN
        if symbol.kind == symbols.ENUMERATOR or symbol.is_constant:
            values = {declared_value(self.context, each) for each in found}
            if len(values) == 1 and (value := values.pop()):
                of = self.resolver.symbol_type(symbol, found[0].scope)
                family = of.family.name if isinstance(of, Flags) else ""
                if family or not (isinstance(of, Scalar) or symbol.is_deduced):
                    enum = field(symbol.node, "name") if symbol.kind == symbols.ENUMERATOR else None
                    named = text(enum) if enum else NAMED
                    return self.const(_number(value, family), node, False, named)
        if symbol.kind != symbols.VARIABLE:
            return _UNKNOWN
        owner = self.owner
        hidden = self.has_this and (owner is None or None in self.resolver.lineage(owner))
        if hidden and not symbol.is_constant and node.type != "qualified_identifier":
            return code.Undeclared(name)  # A base out of sight may have a member of this name.
        valued = [f for f in found if isinstance(f.what, Symbol) and f.what.declarator.value]
        if symbol.is_constant and len(valued) > 1:
            return _UNKNOWN
        return code.Global((valued or found)[0])

    def _expanded(self, node: Node) -> Expression | None:
        inner = self.context.expansion(node)
        if inner is None:
            return None
        with self.inside(inner, node):
            return self.expression(inner.fragment.node)

    def _field(self, node: Node) -> Expression:
        last = field(node, "field") or node
        name = text(last) if last.type == "field_identifier" else plain_name(name_parts(last)[1])
        return code.Field(self._receiver(node), name)

    def _receiver(self, node: Node) -> Expression:
        of = self.expression(field(node, "argument"))
        if type(of) is code.This:
            return code.Self()
        return code.Deref(of, self.spot(node), True) if operator(node) == "->" else of

    def _subscript(self, node: Node) -> Expression:
        index = field(node, "indices") or field(node, "index")
        if index is not None and index.type == "subscript_argument_list":
            index = index.named_child(0) if index.named_child_count == 1 else None
        of, spot = self.expression(field(node, "argument")), self.spot(node)
        return code.Index(of, self.expression(index), spot)

    def _pointer(self, node: Node) -> Expression:
        of = self.expression(field(node, "argument"))
        return code.Address(of) if operator(node) == "&" else code.Deref(of, self.spot(node))

    def _unary(self, node: Node) -> Expression:
        return code.Unary(operator(node), self.operand(field(node, "argument"), ""))

    def _binary(self, node: Node) -> Expression:
        if operator(node) == "|":
            return self._joined(node)
        steps, first = [], node
        while (parts := nodes.binary(first)) and parts[1] != "|":  # Long chains lean left.
            first = parts[0]
            steps.append(parts[1:])
        if not steps:
            raise Unsupported
        if len(steps) == 1 and first.type == steps[0][1].type == "sizeof_expression":
            return self._length(first, *steps[0])
        if steps[0][0] == "<<" and any(each.type == "string_literal" for _, each in steps):
            printed = (each for _, each in steps[::-1] if each.type == "call_expression")
            return code.Unknown(tuple(map(self.expression, printed)))
        lowered = self.operand(first, steps[-1][0])
        rest = tuple((sign, self.operand(each, sign)) for sign, each in steps[::-1])
        if isinstance(lowered, code.Const) and len(rest) == 1 and rest[0][0] == "<<":
            spot = self.spot(node)
            origins = tuple(Origin(spot, spot, o.bits, enum=o.enum) for o in lowered.number.origins)
            lowered = code.Const(lowered.number._replace(origins=origins))
        return code.Binary(lowered, rest)

    def _length(self, whole: Node, sign: str, part: Node) -> Expression:
        """`sizeof a / sizeof a[0]`"""
        of = field(whole, "value")
        name = text(nodes.unwrap(of)).strip() if of else "?"
        one = re.sub(r"sizeof|[\s()]", "", text(part))
        if sign == "/" and (one in (f"{name}[0]", f"*{name}") or one.startswith("Vk")):
            return code.Length(self.expression(of))
        return _UNKNOWN

    def _joined(self, node: Node) -> Expression:
        whole, terms = self.spot(node), list[Expression]()
        for term in nodes.chain(node, "|"):
            if self._may_be_macro(term) and regroups(self.context, term, "|"):
                return code.Unknown((self.opaque(self.source(node), exits=False),))
            lowered = self.expression(term)
            if isinstance(lowered, code.Const):
                origins = tuple(each._replace(whole=whole) for each in lowered.number.origins)
                lowered = code.Const(lowered.number._replace(origins=origins))
                if terms and (both := _folded(terms[-1], lowered)) and not self.watched:
                    terms[-1] = both
                    continue
            terms.append(lowered)
        rest = tuple(("|", term) for term in terms[1:])
        return code.Binary(terms[0], rest) if rest else terms[0]

    def _comma(self, node: Node) -> Expression:
        left, right = self.expression(field(node, "left")), self.expression(field(node, "right"))
        return code.Binary(left, ((",", right),))

    def _conditional(self, node: Node) -> Expression:
        condition = self.operand(field(node, "condition"), "||")
        then, otherwise = field(node, "consequence"), field(node, "alternative")
        return code.Conditional(condition, self.expression(then), self.expression(otherwise))

    def _assignment(self, node: Node) -> Expression:
        left, right = field(node, "left") or node, field(node, "right") or node
        target, written = self.expression(left), text(left)
        is_idle = type(target) is code.Field and IDLE_MEMBER.search(written.partition(".")[2])
        value = self.unread(right) if is_idle and right.child_count else self.expression(right)
        return code.Assign(target, operator(node)[:-1], value, self.spot(right), False, written)

    def _size_of(self, node: Node) -> Expression:
        of, written = field(node, "value"), field(node, "type")
        name = nodes.unwrap(of) if of else written
        named = self.local(text(name)) if name else None
        if isinstance(named, int):
            operand: Expression = code.Local(named)
        elif name is None or written or name.type in _NAMES:
            operand = code.Unknown(
                (), self.type(name) if name and b"Vk" in self.source(name) else None
            )
        else:
            operand = _UNKNOWN if b"(" in self.source(name).lstrip(b"*(") else self.expression(name)
        return code.SizeOf(self.source(node), operand)

    def _update(self, node: Node) -> Expression:
        of, one = field(node, "argument"), code.Const(constants.integer(1))
        after = of is not None and of.start_byte == node.start_byte
        return code.Assign(self.expression(of), operator(node)[0], one, self.spot(node), after)

    def _parenthesized(self, node: Node) -> Expression:
        return self.expression(nodes.unwrap(node)) if node.named_child_count else _UNKNOWN

    def _cast(self, node: Node) -> Expression:
        return self._cast_to(field(node, "type"), self.operand(field(node, "value"), ""))

    def _cast_to(self, written: Node | None, of: Expression) -> Expression:
        reference = written is not None and text(written).rstrip().endswith("&")
        return code.Cast(self.type(written), of, reference)

    def braces(self, node: Node, items: list[Node] | None = None) -> code.Braces:
        lowered: list[tuple[tuple[str | Expression, ...], Expression]] = []
        spots: list[Spot] = []
        for item in node.named_children if items is None else items:
            if (several := self._several(item)) is not None:
                lowered += several.items
                spots += several.spots
                continue
            if item.type == "assignment_expression" and _LOST_COMMA.match(self.source(item)):
                raise Unsupported
            value, designators = item, []
            if item.type == "initializer_pair":
                value = field(item, "value") or item
                designators = list(map(self._designator, item.children_by_field_name("designator")))
            lowered.append((tuple(designators), self.expression(value)))
            spots.append(self.spot(value))
        return code.Braces(tuple(lowered), tuple(spots), self.spot(node))

    def _designator(self, node: Node) -> str | Expression:
        if node.type.startswith("subscript"):
            return self.expression(node.named_child(0) if node.named_child_count == 1 else None)
        return text(node).strip(". ")

    def _several(self, item: Node) -> code.Braces | None:
        """The items that a macro in a list stands for, if it is no single expression."""
        if item.type not in ("identifier", "call_expression") or not self._may_be_macro(item):
            return None
        name = text(field(item, "function") or item)
        if name == "__VA_ARGS__":
            raise Unsupported
        if not (macros := self.resolver.names.macros(name)) or self.context.expansion(item):
            return None
        inner = self.context.expand(item, statements=False, braced=True)
        if inner is None or inner.fragment.node is None:
            if any(re.search(rb"^\s*(?:[.\[]|$)|,|__VA_ARGS__", each.body) for each in macros):
                raise Unsupported
            return None
        with self.inside(inner, item):
            return self.braces(inner.fragment.node)

    def written_type(self, node: Node | None) -> Type | None:
        """Also knows the types of vulkan.hpp that hold several things."""
        found = self.type(node)
        if found is not None or node is None:
            return found
        qualifiers, last = name_parts(node)
        name = plain_name(last)
        if name == "StructureChain":  # It has no arguments where they are deduced.
            return Container(CHAIN, tuple(map(self.type, nodes.arguments(last))))
        if qualifiers and text(qualifiers[-1]) == "raii" and name in _HPP_STRUCT_LISTS:
            return Scalar(f"Vk{name[:-1]}", True)
        return None

    def deduced(self, written: Node | None, given: code.Braces) -> Expression | None:
        """`std::array{a, b}`, whose type comes from its items."""
        name = text(written).removeprefix("std::") if written else ""
        if name not in (DEDUCED_ARRAY, DEDUCED_VECTOR) or self.type(written) is not None:
            return None
        return code.Invoke(name, (given,), (given.spot,), given.spot, qualifier="std")

    def _compound_literal(self, node: Node) -> Expression:
        written, given = field(node, "type") or node, self.braces(field(node, "value") or node)
        if deduced := self.deduced(written, given):
            return deduced
        if text(written) == UNTYPED:
            return given
        return code.Make(self.written_type(written), given, True)

    def _new(self, node: Node) -> Expression:
        of, given = self.written_type(field(node, "type")), field(node, "arguments")
        if field(node, "placement"):
            raise Unsupported
        if field(node, "declarator"):
            of = Array(of, None, False)
        braced = given is not None and given.type == "initializer_list"
        return code.Make(of, self.braces(given or node, None if given else []), braced, True)

    def _call(self, node: Node) -> Expression:
        callee, given = field(node, "function") or node, nodes.arguments(node)
        if callee.type == "identifier" and self.local(name := text(callee)) is None:
            if len(given) == 1 and _LENGTH.fullmatch(name) and not self.functions(callee):
                return code.Length(self.expression(given[0]))
            if suffix := _SUFFIX_MACRO.fullmatch(name):
                of = Integer(int(suffix[2]), not suffix[1])
                return code.Cast(of, self.expression(given[0] if given else None))
            if self.is_assertion(node):
                return code.Unknown(tuple(self.expression(each) for each in given if _acts(each)))
            if command := self.registry.command(name):
                return self._command(node, command, name, given)
            if self._is_macro(name, True):
                if len(given) == 1 and self._is_hint(name):
                    return self.expression(given[0])
                if expanded := self._expanded(node):
                    return expanded
            elif name == "__builtin_expect" and given:
                return self.expression(given[0])
        return self._invoke(node, callee, given)

    def _is_hint(self, macro: str) -> bool:
        """Whether it only tells some compilers which way a condition usually goes."""
        bodies = [each.body for each in self.resolver.names.macros(macro)]
        are_plain = all(_HINT.fullmatch(b"".join(each.split())) for each in bodies)
        return are_plain and any(b"__builtin_expect" in each for each in bodies)

    def is_assertion(self, call: Node) -> bool:
        """Assertions only look, and their macros differ from build to build."""
        callee = field(call, "function")
        if callee is None or callee.type != "identifier" or not _ASSERTION.search(text(callee)):
            return False
        return not self.functions(callee)

    def functions(self, name: Node) -> list[Found]:
        """Those of a name that the project declares, unless they are templates or a macro."""
        if self.resolver.names.macros(text(name)):
            return []
        found = self.resolver.find(name, self.context.scope, False)
        return [f for f in found if isinstance(f.what, Symbol) and not f.what.template]

    def _command(self, node: Node, command: Command, name: str, given: list[Node]) -> Expression:
        """A direct call, of whose arguments only some are read."""
        if len(given) != len(command.params) or any(map(self._may_be_macro, given)):
            return self._invoke(node, field(node, "function") or node, given)
        is_read = sinks.is_read(self.registry, command.name)
        args = tuple(
            self.expression(arg)
            if sinks.is_output(param)
            or (is_read and (is_telling(param.type) or param.type == "uint32_t"))
            or not arg.child_count
            else self.unread(arg)
            for arg, param in zip(given, command.params, strict=True)
        )
        return code.Invoke(name, args, tuple(map(self.spot, given)), self.spot(node))

    def _is_format(self, argument: Node) -> bool:
        is_string = argument.type in ("string_literal", "concatenated_string")
        span = self.context.file_span(argument) if is_string else None
        return span is not None and _PLACEHOLDER.search(self.file.text, *span) is not None

    def _invoke(self, node: Node, callee: Node, given: list[Node]) -> Expression:
        callee = nodes.unwrap(callee)
        last = name_parts(field(callee, "field") or callee)[1]
        name = plain_name(last)
        written = nodes.arguments(last) if last.type.startswith("template_") else []
        if name == "get" and len(given) == len(written) == 1 and text(written[0]).isdecimal():
            return code.Field(self.expression(given[0]), tuple_key(int(text(written[0]))))
        if name in _CASTS and written and len(given) == 1:
            return self._cast_to(written[0], self.expression(given[0]))
        listed = self.braces(node, given)
        if any(designators for designators, _ in listed.items):
            raise Unsupported
        args = tuple(value for _, value in listed.items)
        call = code.Invoke(
            name, args, listed.spots, listed.spot, types=tuple(map(self.type, written))
        )
        call.formats = any(map(self._is_format, given))
        if callee.type == "field_expression":
            call.on = self._receiver(callee)
        elif callee.type not in _NAMES or (callee == last and self.local(name) is not None):
            call.name, call.value = self._command_in(callee), self.expression(callee)
        elif self.registry.command(name):
            pass
        elif callee.type == "identifier" and (inner := self.context.expansion(callee)):
            self._rename(call, callee, inner.fragment.node, inner)
        else:
            return self._by_name(call, callee, listed)
        return call

    def _rename(self, call: code.Invoke, use: Node, callee: Node | None, inner: Context) -> None:
        """A call through a macro that stands for the function's name."""
        if callee is None or callee.type not in _NAMES:
            call.name, call.value = self._command_in(use), _UNKNOWN
        else:
            call.name = plain_name(name_parts(callee)[1])
            call.declared = tuple(self.resolver.find(callee, inner.scope, False))

    def _command_in(self, callee: Node) -> str:
        """The name that may be a command's in `(*table.vkDraw)` or `CALL(Draw)`."""
        last = re.findall(r"\w+", text(callee))[-1:] or [""]
        return f"vk{last[0]}" if self.registry.command(f"vk{last[0]}") else last[0]

    def _by_name(self, call: code.Invoke, callee: Node, listed: code.Braces) -> Expression:
        qualifiers = name_parts(callee)[0]
        qualifier = plain_name(qualifiers[0]) if qualifiers else ""
        if call.name in standard.MAKERS and call.types and call.name != "make_optional":
            return code.Make(self.written_type(_first_argument(callee)), listed, False, True)
        found = self.resolver.find(callee, self.context.scope, False)
        first = found[0].what if found else None
        if isinstance(first, Symbol) and first.kind == symbols.VARIABLE:
            call.name, call.value = self._command_in(callee), self._named(callee)
            return call
        if not isinstance(first, Symbol) or first.type_node is None:  # That is a constructor.
            if made := self.written_type(callee):
                return code.Make(made, listed, False)
            if any(bound == call.name for bound, _ in self.context.scope.bindings):
                return code.Make(None, listed, False)
        if not found and not qualifiers and self.resolver.names.macros(call.name):
            hidden = b" ".join(each.body for each in self.resolver.names.macros(call.name))
            return code.Binary(call, ((",", self.opaque(hidden, True, exits=False)),))
        call.declared, call.qualifier = tuple(found), qualifier
        return call


def _folded(left: Expression, right: code.Const) -> code.Const | None:
    """The `|` of two bits of one family."""
    if type(left) is not code.Const:
        return None
    a, b = left.number, right.number
    if not a.type or (a.type, a.bits, a.signed) != (b.type, b.bits, b.signed):
        return None
    both = a.must | b.must
    return code.Const(Number(both, both, a.type, a.origins + b.origins, (), a.bits, a.signed))


def tuple_key(position: int) -> str:
    return ("first", "second")[position] if position < 2 else str(position)


def is_member(symbol: Symbol) -> bool:
    return bool(symbol.entry and symbol.entry.in_record) and (
        symbol.kind in (symbols.VARIABLE, symbols.FUNCTION) and "static" not in symbol.specifiers
    )


def _first_argument(callee: Node) -> Node | None:
    written = nodes.arguments(name_parts(callee)[1])[0]
    return written if field(written, "declarator") else field(written, "type") or written


def _acts(argument: Node) -> bool:
    """Whether an assertion's argument does something that matters beyond its result."""
    return bool(re.search(rb"[^=!<>]=[^=]|&\w|\bv[km]a?[A-Z.:]|[cC]reate", argument.text or b""))


def _number(value: integers.Constant, type_name: str = "") -> Number:
    return Number(value.value, value.value, type_name, bits=value.bits, signed=value.signed)


def _nothing(lowering: ExpressionLowering, node: Node) -> Expression:
    return _UNKNOWN


_HANDLERS: dict[str, Callable[[ExpressionLowering, Node], Expression]] = {
    **dict.fromkeys(("number_literal", *_KEYWORDS), ExpressionLowering._literal),
    **dict.fromkeys(_NAMES, ExpressionLowering._named),
    **dict.fromkeys(("string_literal", "concatenated_string", "raw_string_literal"), _nothing),
    **dict.fromkeys(("char_literal", "alignof_expression"), _nothing),
    **dict.fromkeys(("offsetof_expression", "user_defined_literal", "delete_expression"), _nothing),
    "sizeof_expression": ExpressionLowering._size_of,
    "this": lambda _, __: code.This(),
    "field_expression": ExpressionLowering._field,
    "subscript_expression": ExpressionLowering._subscript,
    "pointer_expression": ExpressionLowering._pointer,
    "unary_expression": ExpressionLowering._unary,
    "binary_expression": ExpressionLowering._binary,
    "comma_expression": ExpressionLowering._comma,
    "conditional_expression": ExpressionLowering._conditional,
    "assignment_expression": ExpressionLowering._assignment,
    "update_expression": ExpressionLowering._update,
    "parenthesized_expression": ExpressionLowering._parenthesized,
    "cast_expression": ExpressionLowering._cast,
    "compound_literal_expression": ExpressionLowering._compound_literal,
    "new_expression": ExpressionLowering._new,
    "call_expression": ExpressionLowering._call,
    "initializer_list": ExpressionLowering.braces,
    "lambda_expression": lambda lowering, node: lowering.lambda_(node),
}
