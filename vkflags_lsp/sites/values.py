"""Walks expressions from the outside in, carrying the type that each is expected to have."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable

from tree_sitter import Node

from vkflags_lsp.sites.columns import column_family
from vkflags_lsp.sites.model import (
    Comparison,
    Facts,
    Operand,
    Role,
    Site,
    Slot,
    anchor,
    flags_place,
    operands_of,
    slot_for,
)
from vkflags_lsp.sites.relevance import RelevantNodes
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.nodes import COMPARISONS, field, operator, text
from vkflags_lsp.syntax.repairs import UNTYPED
from vkflags_lsp.types import standard
from vkflags_lsp.types.calls import Call, call_of, construction
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import (
    BITWISE,
    arms,
    bit_of,
    cast_parts,
    is_made_of_bits,
    made_type,
    place_of,
    template_arguments,
    type_of,
    uncast,
)
from vkflags_lsp.types.initializers import LIST, bind, item_value
from vkflags_lsp.types.model import (
    BOOL,
    NOWHERE,
    Array,
    Container,
    Flags,
    Integer,
    Overloads,
    Place,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
    agreed,
)

_ROLES = {"=": Role.STORE, "|=": Role.ADD, "^=": Role.ADD, "&=": Role.MASK}
# Test frameworks' assertions, and the like, whose definitions are usually out of sight.
_COMPARES = re.compile(r"^[A-Z_0-9]+_(?:EQ|NE|NEQ|LT|LE|GT|GE|EQUAL)$|^(?:MIN|MAX)2?$")
_ALGORITHM = re.compile(r"(?:^|::)(?:\w+_if|\w+_if_not|\w+_of|for_each|\w*sort|m.._element)$")
_NO_FLAGS = ("pointer_expression", "null", "nullptr", "string_literal", "sizeof_expression", "this")
_WIDEST_GAP = 200
_PLAIN = (Scalar, type(None))
_NAMES = ("identifier", "type_identifier", "qualified_identifier")


class ValueWalker(ABC):
    """Records sites. A subclass supplies statements, which lambdas and macros lead back to."""

    def __init__(self, context: Context, relevant: RelevantNodes, facts: Facts) -> None:
        self.context = context
        self.relevant = relevant
        self.facts = facts
        self.own = context is facts.context  # False inside a macro's expansion
        self._lists: list[Node] = []  # the braces around the node in hand

    @abstractmethod
    def statement(self, node: Node) -> None: ...

    @abstractmethod
    def lambda_(self, node: Node, takes: Type | None = None) -> None: ...

    @abstractmethod
    def inside(self, expansion: Context, relevant: RelevantNodes) -> "ValueWalker": ...

    def value(self, node: Node | None, place: Place, role: Role = Role.STORE) -> None:
        """An expression that goes to a place."""
        if node is None or (isinstance(place.type, _PLAIN) and node not in self.relevant):
            return
        node = nodes.unwrap(node)
        kind, place = node.type, flags_place(place)
        of = place.type
        if kind == "compound_literal_expression" and _is_untyped(node):
            self.value(field(node, "value"), place)
        elif kind == LIST:
            self.braces(node, place)
        elif isinstance(of, Flags) or (isinstance(of, Integer) and of.bare_flags):
            self.site(node, place, role)
        elif node not in self.relevant:
            return
        elif kind == "conditional_expression" and of and not isinstance(of, Integer):
            self.condition(field(node, "condition"))
            for arm in arms(node):
                self.value(arm, place, role)
        elif isinstance(of, Pointer) and isinstance(of.to, Flags) and _is_address(node):
            self.value(field(node, "argument"), Place(of.to))
        elif self._is_flag_expression(node):
            if of == BOOL and role is Role.STORE and self.own:
                self.facts.conditions.append(node)
            self.site(node, place, role)
        elif place.plain and self.facts.probing:
            self.site(node, place, role)
        elif kind == "call_expression":
            self.call(node, place, role)
        else:
            self.visit(node)

    def _is_flag_expression(self, node: Node) -> bool:
        kind = node.type
        if kind in _NAMES:
            return bit_of(self.context, node) is not None or nodes.is_cursor(node)
        if kind == "binary_expression":
            return operator(node) in BITWISE
        return kind == "conditional_expression" or (
            kind == "unary_expression" and operator(node) == "~"
        )

    def site(self, node: Node, place: Place, role: Role) -> None:
        operands = operands_of(self.context, node)
        slot = slot_for(place, operands)
        of = place.type
        if slot is None or slot.inferred:
            slot = self._slot_by_use(node, place, operands) or slot
        wanted = slot or (isinstance(of, Integer) and of.bare_flags)
        if (wanted or any(nodes.is_cursor(each.node) for each in operands)) and not node.has_error:
            self.facts.sites.append(Site(self.context, node, role, place, slot, operands))
        inner = place if slot is None or not slot.inferred else NOWHERE
        for operand in operands:
            if operand.bit is None and operand.node in self.relevant:
                if operand.node.type == "call_expression":
                    self.call(operand.node, inner, role if len(operands) == 1 else Role.ADD)
                elif (parts := nodes.binary(operand.node)) and parts[1] == "&":
                    self.test(operand.node)
                elif not self._is_flag_expression(operand.node):  # which only an error leaves whole
                    self.visit(operand.node)
        if any(each.chain != node.id for each in operands):  # There is more than `|` between them.
            self._between_operands(node, {operand.node.id for operand in operands})

    def _slot_by_use(self, node: Node, place: Place, operands: list[Operand]) -> Slot | None:
        """For bits that go into a plain integer of the project, or stand with one."""
        context = self.context
        if any(each.family and not each.bit for each in operands) or not (
            self.facts.probing or any(each.bit or nodes.is_cursor(each.node) for each in operands)
        ):
            return None
        beside = (place_of(context, each.node).plain for each in operands if not each.bit)
        is_test = any(each.masked for each in operands)  # whose result may be a truth value
        for plain in filter(None, (*beside, None if is_test else place.plain)):
            if family := context.resolver.used_as(plain):
                return Slot(family, False, False, inferred=True, by_use=True)
        if isinstance(place.type, Integer) and len(self._lists) > 1:
            if family := column_family(context, self._lists[-2], self._lists[-1], node):
                return Slot(family, False, False, inferred=True)
        return None

    def _between_operands(self, node: Node, leaves: set[int]) -> None:
        """The conditions of `?:` and the `&`s that `operands_of` passed over."""
        waiting = [node]
        while waiting:
            node = waiting.pop()
            if node.id in leaves:
                continue
            if node.type == "conditional_expression":
                self.condition(field(node, "condition"))
                waiting += arms(node)
            elif (parts := nodes.binary(node)) and parts[1] in ("*", "<<"):
                for factor in nodes.chain(node, parts[1]):
                    if factor.id not in leaves:
                        self.visit(factor)
            elif node.type != "type_descriptor":
                if node.type == "binary_expression" and operator(node) == "&":
                    self._note(node)
                waiting += node.named_children

    def _note(self, node: Node) -> None:
        if self.own:
            self.facts.operations.append(node)

    def test(self, node: Node) -> None:
        """`flags & BIT`"""
        terms = nodes.chain(node, "&")
        self._between_operands(node, {term.id for term in terms})
        subject = anchor(self.context, terms)
        place = place_of(self.context, subject and uncast(self.context, subject))
        for term in terms:
            if term == subject:
                self.value(term, NOWHERE)
            else:
                self.value(term, place, Role.TEST)

    def condition(self, node: Node | None) -> None:
        if node is not None and node in self.relevant:
            if self.own:
                self.facts.conditions.append(nodes.unwrap(node))
            self.value(node, NOWHERE)

    def braces(self, node: Node, place: Place) -> None:
        of = place.type
        if isinstance(of, Flags) and node.named_child_count <= 1:
            self.site(node.named_child(0) if node.named_child_count else node, place, Role.STORE)
            return
        if isinstance(of, Pointer) and place.member:  # vulkan.hpp takes a list for a pointer.
            of = Array(of.to, None, False)
        items = node.named_children
        if isinstance(standard.element(of), Integer) and len(items) > 2:
            values = [item_value(item) for item in items]
            if all(is_made_of_bits(self.context, value) for value in values):
                self.siblings(values, Role.STORE)
                return
        self._lists.append(node)
        for binding in bind(self.context, node, of):
            if self.relevant.grows or binding.value in self.relevant:
                name = field(binding.value, "function") or binding.value
                if self.facts.probing and name.type == "identifier" and name in self.relevant:
                    self.facts.named_items.append((of, binding.place.type))
                if not self._expand(binding.value, Place(of), Role.STORE, binding.path is None):
                    self.value(binding.value, binding.place)
        self._lists.pop()
        if self.own:
            if isinstance(of, VulkanStruct) and not of.hpp:
                self.facts.lists.append((node, of.struct))
            for item in node.named_children:
                for designator in item.children_by_field_name("designator"):
                    if designator.type == "subscript_designator":
                        self.visit(designator)

    def visit(self, node: Node | None) -> None:
        """An expression of which nothing is expected."""
        waiting = [node] if node else []
        while waiting:
            node = waiting.pop()
            if node not in self.relevant:
                continue
            kind = node.type
            if kind == "binary_expression" and operator(node) not in BITWISE:
                waiting += self._binary(node)
            elif handler := _HANDLERS.get(kind):
                handler(self, node)
            elif self._is_flag_expression(node):
                self.site(node, NOWHERE, Role.STORE)
            elif kind.endswith(("_statement", "declaration", "_definition")):
                self.statement(node)
            else:
                if kind == "comma_expression" or (
                    kind == "unary_expression" and operator(node) == "!"
                ):
                    self._note(node)
                waiting += node.named_children[::-1]

    def _binary(self, node: Node) -> list[Node]:
        """Returns the operands that are still to be visited."""
        parts = nodes.binary(node)
        if parts is None:
            return node.named_children
        left, sign, right = parts
        if sign in COMPARISONS or sign in ("&&", "||"):
            self._note(node)
        return [] if sign in COMPARISONS and self._compare(left, right, node) else [right, left]

    def _compare(self, left: Node, right: Node, comparison: Node | None = None) -> bool:
        """Visits both sides, unless neither has a type to compare against."""
        subject = anchor(self.context, [left, right])
        bare = subject and uncast(self.context, subject)
        if subject and bare == subject and comparison and self.own:
            other = right if subject == left else left
            self.facts.comparisons.append(Comparison(self.context, comparison, subject, other))
        for side, other in ((left, right), (right, left)):
            plain = subject is None and is_made_of_bits(self.context, other)
            place = place_of(self.context, bare if side == subject else side if plain else None)
            if side == subject or place.variable or place.plain:
                self.value(other, place, Role.COMPARE)
                self.visit(side)
                return True
        return False

    def siblings(self, values: list[Node], role: Role) -> None:
        """Values that are known only to be alike, so that each vouches for the rest."""
        operands = [operands_of(self.context, value) for value in values]
        slot = slot_for(NOWHERE, [each for listed in operands for each in listed])
        for value, own in zip(values, operands, strict=True):
            if is_made_of_bits(self.context, value):
                self.facts.sites.append(Site(self.context, value, role, NOWHERE, slot, own))
            else:
                self.value(value, NOWHERE)

    def _assignment(self, node: Node) -> None:
        left, role = field(node, "left"), _ROLES.get(operator(node))
        intact = not any(child.is_error for child in node.children)
        self.visit(left)
        place = place_of(self.context, left) if role and intact else NOWHERE
        self.value(field(node, "right"), place, role or Role.STORE)

    def _subscript(self, node: Node) -> None:
        whole, index = field(node, "argument"), field(node, "indices") or field(node, "index")
        self.visit(whole)
        if index is not None and index in self.relevant:
            found = self.context.resolver.member(type_of(self.context, whole), "operator[]").type
            keys = index.named_children if index.type == "subscript_argument_list" else [index]
            overloads = list(found.signatures) if isinstance(found, Overloads) else []
            self.arguments(Call(self.context, overloads, keys), Role.COMPARE)

    def _typed(self, node: Node) -> None:
        """A cast, a compound literal or `new`."""
        of = self.context.resolver.type(field(node, "type"), self.context.scope)
        given = field(node, "value") or field(node, "arguments")
        if given is None:
            return
        if node.type == "new_expression" and field(node, "declarator"):
            of = Array(of, None, False)
        if given.type == LIST and not isinstance(of, Flags):
            self.braces(given, Place(of))
        else:
            self.construct(
                of, given.named_children if given.type in (LIST, "argument_list") else [given]
            )

    def construct(self, of: Type | None, given: list[Node], role: Role = Role.CAST) -> None:
        if isinstance(of, Flags | Integer) and len(given) == 1:
            self.value(given[0], Place(of), role)
        elif isinstance(of, Container) and len(given) == 1 and given[0].type == LIST:
            self.braces(given[0], Place(of))
        else:
            self.arguments(construction(self.context, of, given))

    def arguments(self, call: Call, role: Role = Role.STORE, every: bool = True) -> None:
        for index, argument in enumerate(call.arguments):
            if argument in self.relevant or (
                every and self.relevant.grows and _may_be_flags(call, index)
            ):
                self.value(argument, call.place(index), role)

    def call(self, node: Node, place: Place = NOWHERE, role: Role = Role.STORE) -> None:
        context, callee, given = self.context, field(node, "function"), nodes.arguments(node)
        if self._expand(node, place, role):
            return
        if cast := cast_parts(context, node):
            self.construct(*cast)
            return
        self.visit(callee)
        if made := made_type(context, node):
            inner = (
                made.arguments[0]
                if isinstance(made, Container) and made.kind == standard.OPTIONAL
                else made
            )
            self.construct(inner, given, Role.STORE)
            return
        call = call_of(context, node)
        if (
            not call.overloads
            and callee
            and given
            and self._is_well_known(text(callee), given, place)
        ):
            return
        for index, argument in enumerate(template_arguments(node)):
            if argument in self.relevant:
                params = (each.template_param for each in call.overloads)
                wanted = agreed(param(index) if param else NOWHERE for param in params)
                self.value(field(argument, "type") or argument, wanted)
        if call.command and self.own:
            self.facts.commands.append((node, call))
        self.arguments(call, every=callee is not None and callee in self.relevant)

    def _is_well_known(self, name: str, given: list[Node], place: Place) -> bool:
        """Handles the library functions and macros whose declarations are out of sight."""
        done = 0
        if name.endswith(("make_pair", "make_tuple")) and isinstance(place.type, Container):
            self.construct(place.type, given, Role.STORE)
            done = len(given)
        elif _COMPARES.search(name) and len(given) >= 2:
            done = 2 * self._compare(given[0], given[1])
        elif name in ("assert", "ASSERT_TRUE", "EXPECT_TRUE", "ASSERT_FALSE", "EXPECT_FALSE"):
            self.condition(given[0])
            done = 1
        elif _ALGORITHM.search(name) and given[-1].type == "lambda_expression":
            over = type_of(self.context, given[0])
            self.lambda_(
                given[-1], over.to if isinstance(over, Pointer) else standard.element(over)
            )
            given, done = [given[-1], *given[:-1]], 1
        for argument in given[done:] if done else ():
            self.visit(argument)
        return done > 0

    def _expand(self, node: Node, place: Place, role: Role, as_items: bool | None = None) -> bool:
        """Follows bits that are a macro's arguments to where the macro puts them.

        `as_items` is given for an item of a list, and says that the macro may hold several.
        """
        if node.type != "call_expression" or as_items is False or node not in self.relevant:
            return False
        callee, given = field(node, "function"), nodes.arguments(node)
        if callee is None or callee.type not in ("identifier", "type_identifier"):
            return False
        loose = [each for each in given if each in self.relevant and self._is_loose(each)]
        if not loose or self.context.macro(node) is None:
            return False
        inner = self.context.expand(node, False, True) if as_items else self.context.expansion(node)
        if as_items and (inner is None or not _stand_alone(inner.fragment.node, place.type)):
            return False
        inner = inner or self.context.expand(node, statements=True)
        if inner is None or inner.origin is None:
            return False
        copies = [
            copy
            for copy in inner.origin.copies
            if any(copy[2] <= each.start_byte < copy[2] + copy[1] - copy[0] for each in loose)
        ]
        if not copies:
            return False
        inner.origin.copies[:] = copies  # The other arguments are visited here, not there.
        walker = self.inside(inner, self.relevant.copied(inner.fragment.code, copies))
        if inner.fragment.node and inner.fragment.node.type == "function_definition":
            walker.visit(field(inner.fragment.node, "body"))
        else:
            walker.value(inner.fragment.node, place, role)
        for each in given:
            if each not in loose:
                self.visit(each)
        return True

    def _is_loose(self, argument: Node) -> bool:
        """Whether only the macro can tell what an argument's bits are meant for."""
        if _is_designated(self.context.fragment.code, argument):
            return True
        terms = nodes.chain(argument, "|")
        return any(term.type == LIST or is_made_of_bits(self.context, term) for term in terms)


def _is_untyped(literal: Node) -> bool:
    return text(field(literal, "type") or literal) == UNTYPED


def _is_address(node: Node) -> bool:
    return node.type == "pointer_expression" and operator(node) == "&"


def _may_be_flags(call: Call, index: int) -> bool:
    kind = call.arguments[index].type
    return kind == LIST or (kind not in _NO_FLAGS and call.may_take_flags(index))


def _is_designated(code: bytes, argument: Node) -> bool:
    """Whether `.member =` stands before it, which a repair hid from the parser."""
    start = argument.start_byte
    if argument.type == "compound_literal_expression" and _is_untyped(argument):
        return True
    return code[max(start - _WIDEST_GAP, 0) : start].rstrip().endswith(b"=")


def _stand_alone(braces: Node | None, of: Type | None) -> bool:
    """Whether the items that a macro gives to a list mean the same wherever in it they stand."""
    first = braces.named_child(0).type if braces and braces.named_child_count else ""
    return first == "initializer_pair" or (first == LIST and standard.element(of) is not None)


_HANDLERS: dict[str, Callable[[ValueWalker, Node], None]] = {
    "assignment_expression": ValueWalker._assignment,
    "call_expression": ValueWalker.call,
    "subscript_expression": ValueWalker._subscript,
    "cast_expression": ValueWalker._typed,
    "compound_literal_expression": ValueWalker._typed,
    "new_expression": ValueWalker._typed,
    "lambda_expression": lambda walker, node: walker.lambda_(node),
    LIST: lambda walker, node: walker.braces(node, NOWHERE),
}
