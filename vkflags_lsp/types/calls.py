"""Which parameter each argument of a call goes to."""

import re

from tree_sitter import Node

from registry_cache import Command
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.nodes import field, name_parts, plain_name, text
from vkflags_lsp.syntax.repairs import CURSOR
from vkflags_lsp.types import helpers, standard, vulkan_types
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import is_made_of_bits, place_of, signatures, type_of, uncast
from vkflags_lsp.types.model import (
    NOWHERE,
    Array,
    Class,
    Container,
    Flags,
    Generic,
    Integer,
    Place,
    Pointer,
    Scalar,
    Signature,
    Type,
    VulkanStruct,
    agreed,
    signature,
)

_UNKNOWN = Place(None, writable=True)
_BIT_LIKE = re.compile(rb"VK_|_BIT|FlagBits|" + CURSOR)
_BARE = Integer(32, False, True)


class Call:
    """Arguments, and the overloads that can take that many."""

    def __init__(self, context: Context, overloads: list[Signature], arguments: list[Node]) -> None:
        self.context = context
        self.arguments = arguments
        if any(each.variadic for each in overloads) and any(map(_may_hold_bits, arguments)):
            overloads = [form for each in overloads for form in _forwarded(context, each)]
        typing = any(map(nodes.holds_cursor, arguments[-1:]))
        self.overloads = [each for each in overloads if each.takes(len(arguments))]
        if typing:  # More arguments may follow, so the count says less.
            self.overloads = [each for each in overloads if each.takes(len(arguments), True)]
        self._exact = [each for each in self.overloads if each.takes(len(arguments))]

    @property
    def command(self) -> Command | None:
        return self.overloads[0].command if len(self.overloads) == 1 else None

    def may_take_flags(self, index: int) -> bool:
        params = (each.param(index).type for each in self.overloads if index < each.params)
        return any(isinstance(of, Flags | Container | Generic) or of == _BARE for of in params)

    def place(self, index: int) -> Place:
        """Unknown unless the overloads that fit the arguments agree on it."""
        place = self._agreed(self.overloads, index)
        if place.type is None and len(self.overloads) > 1:
            for candidates in (self.overloads, self._exact):
                fitting = [each for each in candidates if self._fits(each, index)]
                if (place := self._agreed(fitting, index)).type:
                    break
        return place

    def _agreed(self, overloads: list[Signature], index: int) -> Place:
        return agreed(self._param(each, index) for each in overloads) if overloads else _UNKNOWN

    def _param(self, called: Signature, index: int) -> Place:
        if index >= called.params:
            return _UNKNOWN
        place = called.param(index)
        if isinstance(place.type, Generic | Integer | None):
            if partner := self._partner(called, index):
                return partner._replace(writable=place.writable)
        if not isinstance(place.type, Generic):
            return place
        for other, argument in enumerate(self.arguments[: called.params]):
            if other != index and called.param(other).type == place.type:
                deduced = type_of(self.context, argument)
                if isinstance(deduced, Flags) and not is_made_of_bits(self.context, argument):
                    # Only the family carries over: the callee may well take a wider type.
                    return Place(Flags(deduced.family, False, deduced.hpp), writable=place.writable)
        return place._replace(type=None)

    def _partner(self, called: Signature, index: int) -> Place | None:
        """The mask that a helper such as `has_any(mask, bits)` applies bits to."""
        context, given = self.context, self.arguments[: called.params]
        if called.callee is None or len(given) < 2:
            return None
        terms = (nodes.chain(term, "<<")[0] for term in nodes.chain(given[index], "|"))
        if not any(is_made_of_bits(context, term) for term in terms):
            return None
        masks = {
            other: _as_mask(context, node)
            for other, node in enumerate(given)
            if other != index and not is_made_of_bits(context, node)
        }
        if not any(each.type for each in masks.values()):
            return None
        partners = helpers.partners(context.resolver, called.callee, index)
        found = agreed(masks[other] for other in sorted(partners) if other in masks)
        return found if found.type else None

    def _fits(self, called: Signature, asked: int) -> bool:
        """The argument that is asked about may be of the wrong family: that is the question."""
        for index, argument in enumerate(self.arguments[: called.params]):
            wanted = called.param(index).type
            if is_made_of_bits(self.context, argument):
                if not _takes_a_number(self.context, wanted):
                    return False
                if index == asked:
                    continue
            given = type_of(self.context, argument)
            if _clash(wanted, given, families=index != asked) or _unrelated(
                self.context, wanted, given
            ):
                return False
        return True


def _as_mask(context: Context, argument: Node) -> Place:
    """Only the family carries over, or the integer whose uses may give one."""
    place = place_of(context, uncast(context, argument))
    of = place.type.to if isinstance(place.type, Pointer) else place.type
    if isinstance(of, Flags):
        return Place(of._replace(single=False))
    return Place(of, plain=place.plain) if place.plain else NOWHERE


def _may_hold_bits(argument: Node) -> bool:
    return _BIT_LIKE.search(argument.text or b"") is not None


def _forwarded(context: Context, called: Signature) -> list[Signature]:
    """A function that only passes its parameter pack on takes what the receiver takes."""
    callee = called.callee if called.variadic and called.given else None
    target = helpers.forwarding(context.resolver, callee) if callee else None
    if target is None:
        return [called]
    gap = target.skipped - called.params

    def joined(receiver: Signature) -> Signature:
        return called._replace(
            params=receiver.params - gap,
            required=max(receiver.required - gap, called.required),
            variadic=receiver.variadic,
            param=lambda at: called.param(at) if at < called.params else receiver.param(at + gap),
            callee=None,
        )

    receivers = target.called or _constructors(context, target.made)
    return [joined(each) for each in receivers if each.params >= target.skipped] or [called]


def _constructors(context: Context, made: Type | None) -> list[Signature]:
    if isinstance(made, VulkanStruct) and made.hpp:
        return vulkan_types.hpp_constructors(context.registry, made)
    return context.resolver.constructors(made) if isinstance(made, Class) else []


def _takes_a_number(context: Context, wanted: Type | None) -> bool:
    if isinstance(wanted, Class):
        return any(each.takes(1) for each in context.resolver.constructors(wanted))
    if isinstance(wanted, Container):
        return wanted.kind == standard.OPTIONAL
    return not isinstance(wanted, Pointer | Array | VulkanStruct | Scalar)


def _unrelated(context: Context, wanted: Type | None, given: Type | None) -> bool:
    """Two classes of which neither is the other, its base, or made from it."""
    if not isinstance(wanted, Class) or not isinstance(given, Class):
        return False
    kin = context.resolver.lineage(given)
    if any(
        each is None or (isinstance(each, Class) and set(each.records) & set(wanted.records))
        for each in kin
    ):
        return False
    return not _takes_a_number(context, wanted)


def _clash(wanted: Type | None, given: Type | None, families: bool) -> bool:
    """Whether an argument surely cannot, or would not, be meant for a parameter."""
    if isinstance(wanted, Flags) and isinstance(given, Flags):
        return families and not wanted.family.accepts(given.family)
    if isinstance(wanted, Scalar) and isinstance(given, Scalar):
        return wanted.name != given.name and wanted.name[:2] == given.name[:2] == "Vk"
    if isinstance(wanted, VulkanStruct) and isinstance(given, VulkanStruct):
        return wanted.struct.name != given.struct.name
    if isinstance(wanted, Flags | Integer | Scalar):
        return isinstance(given, Class | VulkanStruct | Container | Array) and not (
            isinstance(given, Class) and isinstance(wanted, Scalar | Integer)
        )
    if isinstance(wanted, VulkanStruct | Container):
        return isinstance(given, Scalar | Integer)
    return False


def call_of(context: Context, node: Node) -> Call:
    given = nodes.arguments(node)
    holder = field(node, "arguments")
    if holder is not None and any(child.is_error for child in holder.children):
        return Call(context, [], given)
    overloads = list(signatures(context, node))
    if not overloads and (callee := field(node, "function")):
        overloads = _dispatched(context, callee)
        for index, argument in enumerate(given if not overloads else ()):
            # `CALL(table, vkCmdSetEvent, …)`, where the macro itself is out of sight
            if text(callee).isupper() and (command := _command_named(context, argument)):
                rest = vulkan_types.command_signature(context.registry, command)
                places = [NOWHERE] * (index + 1) + [rest.param(i) for i in range(rest.params)]
                overloads = [signature(None, places)]
                break
    return Call(context, overloads, given)


def _dispatched(context: Context, callee: Node) -> list[Signature]:
    """A Vulkan command reached through a table or macro whose declaration is out of sight.

    The name must be a command's, with or without `vk`, and `Call` checks the argument count.
    """
    callee = nodes.unwrap(callee)
    if callee.type == "pointer_expression":
        callee = field(callee, "argument") or callee
    if callee.type == "call_expression":
        if (inner := context.expansion(callee)) and inner.fragment.node:
            return _dispatched(inner, inner.fragment.node)
        names = nodes.arguments(callee)[-1:]
    elif (inner := context.expansion(callee)) and inner.fragment.node:
        return _dispatched(inner, inner.fragment.node)
    else:
        names = [field(callee, "field") or callee]
    commands = filter(None, (_command_named(context, name) for name in names))
    return [vulkan_types.command_signature(context.registry, command) for command in commands]


def _command_named(context: Context, node: Node) -> Command | None:
    name = plain_name(name_parts(node)[1])
    return context.registry.command(name if name.startswith("vk") else f"vk{name}")


def construction(context: Context, made: Type | None, arguments: list[Node]) -> Call:
    """The call of a type's constructor."""
    overloads = _constructors(context, made)
    if isinstance(made, Container) and made.kind == standard.TUPLE:
        overloads = [signature(made, map(Place, made.arguments))]
    elif isinstance(made, Container) and made.kind == standard.SEQUENCE and len(arguments) == 2:
        overloads = [signature(made, [Place(Integer(64, False)), Place(made.arguments[0])])]
    if not overloads and len(arguments) == 1 and not _is_sequence(made):
        overloads = [signature(made, [Place(made)])]
    return Call(context, overloads, arguments)


def _is_sequence(made: Type | None) -> bool:
    return isinstance(made, Container) and made.kind in (standard.SEQUENCE, standard.MAP)
