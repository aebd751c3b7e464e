"""A site is a flag expression together with the slot that it flows into or is tested against."""

from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

from tree_sitter import Node

from registry_cache import Bit, Command, Family, Member, Struct
from registry_cache.model import is_validated
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.nodes import field, operator
from vkflags_lsp.types import standard
from vkflags_lsp.types.calls import Call
from vkflags_lsp.types.context import Context, Local
from vkflags_lsp.types.expressions import arms, bit_of, cast_parts, is_made_of_bits, type_of, uncast
from vkflags_lsp.types.model import INT, Container, Flags, Integer, Place, Type
from vkflags_lsp.types.own_families import OwnFamily, are_made_to_mix


class Role(Enum):
    STORE = auto()  # `=`, an initialiser, an argument, `return`
    ADD = auto()  # `|=` and `^=`
    MASK = auto()  # `&=`
    TEST = auto()  # `&`
    COMPARE = auto()  # `==`, `<`, `case`
    CAST = auto()


class Slot(NamedTuple):
    family: Family
    single: bool  # a `FlagBits` type
    hpp: bool
    inferred: bool  # the family is the other operands', since no declaration gives one
    by_use: bool = False  # inferred, but from what is done elsewhere with the integer that holds it


class Operand(NamedTuple):
    node: Node
    bit: Bit | None
    type: Type | None
    negated: bool  # under `~`
    masked: bool  # beside `&`
    cast: bool  # under a cast to an integer type
    chain: int  # operands that are joined by `|` alone share this

    @property
    def family(self) -> Family | None:
        return self.type.family if isinstance(self.type, Flags) else None


class Site(NamedTuple):
    context: Context
    node: Node
    role: Role
    place: Place
    slot: Slot | None  # None for a bare `VkFlags` whose operands give no family either
    operands: list[Operand]

    @property
    def width(self) -> int | None:
        """Of the declared type that takes the value."""
        of = self.place.type
        return (
            of.family.width
            if isinstance(of, Flags)
            else of.bits
            if isinstance(of, Integer)
            else None
        )

    @property
    def is_input(self) -> bool:
        """Whether the value is put into a member or parameter that Vulkan reads."""
        owner = self.place.owner
        readable = isinstance(owner, Command) or (
            isinstance(owner, Struct) and not owner.returned_only
        )
        return (
            readable and isinstance(self.place.type, Flags) and self.role in (Role.STORE, Role.ADD)
        )

    @property
    def is_read(self) -> bool:
        """An input that Vulkan never ignores, unless a chained struct replaces it."""
        owner, member = self.place.owner, self.place.member
        if not self.is_input or owner is None or member is None:
            return False
        return is_validated(owner.name, member) or bool(member.replaced_by)

    @property
    def may_be_replaced(self) -> bool:
        """By a Flags2 struct that the function names. Only the engine can prove it unchained."""
        member = self.place.member
        wide = member.replaced_by[0] if member and member.replaced_by else ""
        return bool(wide) and wide[2:].encode() in self.context.fragment.code


class Comparison(NamedTuple):
    context: Context
    node: Node
    subject: Node  # the side that is no constant
    other: Node


class Facts:
    """What one function, declaration or macro definition gives the rules to look at."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.probing = False  # whether integers that only meet other integers make sites too
        # While probing: for each item that may be a macro, the type of its list and its own
        self.named_items: list[tuple[Type | None, Type | None]] = []
        self.sites: list[Site] = []
        # Those of the project's own flags types, of which the registry's rules say nothing
        self.own_sites: list[Site] = []
        self.comparisons: list[Comparison] = []
        self.operations: list[Node] = []  # `&`, `&&`, `||`, `,` and comparisons near flags
        self.conditions: list[Node] = []
        self.commands: list[tuple[Node, Call]] = []
        self.variables: list[Local] = []
        self.lists: list[tuple[Node, Struct]] = []  # the braces that initialise a Vulkan struct
        self.enums: list[tuple[Node, list[Local], list[str]]] = []  # with the names that it has

    @property
    def are_empty(self) -> bool:
        found = (self.sites, self.operations, self.conditions, self.commands, self.variables)
        return not any((*found, self.lists, self.enums, self.own_sites))

    def set_own_sites_apart(self) -> None:
        sites, self.sites = self.sites, []
        for site in sites:
            is_own = site.slot is not None and isinstance(site.slot.family, OwnFamily)
            (self.own_sites if is_own else self.sites).append(site)


def is_required(owner: Struct | Command | None, member: Member | None) -> bool:
    """Whether a flags member or parameter must not be 0, unless a chained struct replaces it."""
    if member is None or member.optional or member.pointers or member.dimensions:
        return False
    if isinstance(owner, Struct) and (owner.returned_only or owner.union):
        return False
    return member.checked or bool(member.replaced_by)


def flags_place(place: Place) -> Place:
    """Looks through `optional` and `atomic`."""
    of = place.type
    if isinstance(of, Container) and of.kind == standard.OPTIONAL:
        return Place(of.arguments[0])
    return place


def anchor(context: Context, terms: list[Node]) -> Node | None:
    """The term whose declared type the others are tested against."""
    bare = ((term, uncast(context, term)) for term in terms)
    typed = ((term, inner) for term, inner in bare if isinstance(type_of(context, inner), Flags))
    variables = (term for term, inner in typed if not is_made_of_bits(context, inner))
    return min(variables, key=lambda term: term.type == "unary_expression", default=None)


def operands_of(context: Context, node: Node) -> list[Operand]:
    """The leaves under `|`, `^`, `~` and `?:`, and under an `&` that is no test of its own."""
    found = []
    waiting = [(node, False, False, False, node.id)]
    while waiting:
        node, negated, masked, cast, chain = waiting.pop()
        node = nodes.unwrap(node)
        kind = node.type
        if kind == "identifier" and (bit := context.registry.bits.get(nodes.text(node))):
            found.append(Operand(node, bit, Flags(bit.family, True), negated, masked, cast, chain))
            continue
        sign = operator(node)
        inner: list[Node] = []
        if kind == "binary_expression" and sign in ("|", "^"):
            inner = nodes.chain(node, "|", "^")
        elif kind == "binary_expression" and sign == "&":
            terms = nodes.chain(node, "&")
            if anchor(context, terms) is None:
                inner, masked = terms, True
        elif kind == "binary_expression" and sign in ("+", "*"):
            # `A_BIT + B_BIT` joins bits, and `wanted * A_BIT` chooses one.
            terms = nodes.chain(node, sign)
            bits = [term for term in terms if bit_of(context, term) or nodes.is_cursor(term)]
            if bits and (sign == "*" or len(bits) == len(terms)):
                inner, masked = bits, masked or sign == "*"
        elif (parts := nodes.binary(node)) and sign == "<<" and parts[2].type != "number_literal":
            # `PLANE_0_BIT << i` stays in its family. A fixed shift may convert to another.
            if bit_of(context, parts[0]) or nodes.is_cursor(parts[0]):
                inner, masked = [parts[0]], True
        elif kind == "unary_expression" and sign == "~":
            inner, negated = node.named_children, not negated
        elif kind == "conditional_expression":
            inner = arms(node)
        elif kind in ("cast_expression", "call_expression") and _keeps_its_bits(context, node):
            inner, cast = nodes.arguments(node) or [field(node, "value") or node], True
        if inner and inner != [node]:
            shared = sign == "|"
            waiting += ((n, negated, masked, cast, chain if shared else n.id) for n in inner[::-1])
        else:
            of = INT if _assigns_a_number(context, node) else type_of(context, node)
            found.append(Operand(node, bit_of(context, node), of, negated, masked, cast, chain))
    return found


def _assigns_a_number(context: Context, node: Node) -> bool:
    """In `a = b = 0`, what `a` gets is a number, which belongs to every family."""
    value = node
    while value.type == "assignment_expression" and operator(value) == "=":
        value = nodes.unwrap(field(value, "right") or value.children[-1])
    if value == node:
        return False
    is_empty = value.type == "initializer_list" and not value.named_child_count
    return is_empty or isinstance(type_of(context, value), Integer)


def _keeps_its_bits(context: Context, node: Node) -> bool:
    """A cast to a plain integer does not make a bit belong to another family."""
    if b"VK_" not in (node.text or b"") and not nodes.holds_cursor(node):
        return False
    cast = cast_parts(context, node)
    if cast is None or not isinstance(cast[0], Integer) or len(cast[1]) != 1:
        return False
    return cast[0].bits >= 32 and is_made_of_bits(context, cast[1][0])


def slot_for(place: Place, operands: list[Operand]) -> Slot | None:
    if isinstance(of := place.type, Flags):
        return Slot(of.family, of.single, of.hpp, False)
    flags = [(operand, operand.type) for operand in operands if isinstance(operand.type, Flags)]
    if not flags:
        return None
    votes = Counter(narrowest(of.family) for _, of in flags)
    # The majority wins. In a tie a variable outweighs a bit, and an earlier operand a later one.
    _, of = max(flags, key=lambda each: (votes[narrowest(each[1].family)], each[0].bit is None))
    return Slot(of.family, False, of.hpp, True)


def mixes_own_flags(site: Site, operand: Operand) -> bool:
    """Whether one side is of the project's own flags, and may well be meant to meet the other."""
    if site.slot is None:
        return False
    if not any(isinstance(each, OwnFamily) for each in (site.slot.family, operand.family)):
        return False
    if site.slot.inferred or site.role is Role.CAST or operand.cast:
        return True
    return operand.family is not None and are_made_to_mix(site.slot.family, operand.family)


def narrowest(family: Family) -> Family:
    """The same for both twins."""
    return family.twin if family.twin and family.width == 64 else family
