"""Rule `required-mask`."""

import functools
from collections import defaultdict
from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Command, Member, Registry
from vkflags_lsp.rules import wording
from vkflags_lsp.rules.base import Problem, Rule, Subject
from vkflags_lsp.rules.finality import afterwards
from vkflags_lsp.sites.model import Role, Site, is_required
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types import events, flow
from vkflags_lsp.types.calls import Call
from vkflags_lsp.types.constants import evaluate, held_value
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.model import Flags, Place
from vkflags_lsp.types.pointees import chained, pointees, struct_of
from vkflags_lsp.types.storage import Holder, destination
from vkflags_lsp.types.vulkan_types import place_of, places_of


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        if site.role is Role.STORE and _must_be_set(site.place):
            value = evaluate(site.context, site.node)
            if value and not value.value and _zero_is_final(subject, site):
                if not subject.stems_from_a_mistake(site.context, [site.node]):
                    message = f"{wording.slot_name(site)} must not be 0"
                    yield _problem(site.context, site.node, message, site.place)
    missing: defaultdict[Node, dict[str, tuple[Place, Command]]] = defaultdict(dict)
    for node, call in subject.facts.commands:
        for origin, place in _never_set(subject.context, call, node.start_byte):
            if call.command:
                missing[origin].setdefault(wording.place_name(place), (place, call.command))
    for origin, members in missing.items():
        place, command = next(iter(members.values()))
        verb = "is" if len(members) == 1 else "are"
        message = f"{', '.join(members)} must not be 0, but {verb} never set before {command.name}"
        yield _problem(subject.context, origin, message, place)


def _must_be_set(place: Place) -> bool:
    of = place.type
    if not isinstance(of, Flags) or of.family.reserved or (of.single and 0 in of.family.by_value):
        return False
    return is_required(place.owner, place.member)


def _problem(context: Context, node: Node, message: str, place: Place) -> Problem:
    single = isinstance(place.type, Flags) and place.type.single
    bits = place.type.family.bits_name if isinstance(place.type, Flags) else ""
    return Problem(
        context.file_span(node),
        message,
        help=f"set {'one' if single else 'at least one'} of {bits}",
        page=place.owner.name if place.owner else "VkFlags",
        vuid=wording.vuid(place, "parameter" if single else "requiredbitmask"),
    )


def _zero_is_final(subject: Subject, site: Site) -> bool:
    context, member = subject.context, site.place.member
    if isinstance(site.place.owner, Command):
        return True
    holder = destination(context, site.node).holder if site.context is context else None
    later = holder and afterwards(subject, holder, flow.written_at(context, site.node))
    if holder is None or later is None or member is None or _is_the_only_item(site.node):
        return False
    decisive = next((event for event in later if event.kind != events.READ), None)
    if decisive is None and (later or _only_clears(holder, site)):
        return False  # It never reaches Vulkan here: the struct is the program's own record.
    if decisive is not None and decisive.kind != events.SUBMIT:
        return False
    offset = decisive.offset if decisive else holder.local.end - 1
    return not _may_be_replaced(context, Holder(holder.local, holder.path[:-1]), member, offset)


def _only_clears(holder: Holder, site: Site) -> bool:
    """Whether the zero is one of a list of nothing but zeros, which only clears the struct."""
    value = holder.local.value
    if value is None or not value.start_byte <= site.node.start_byte < value.end_byte:
        return False
    return not text(value).strip("{},0 \n\tuU")


def _is_the_only_item(node: Node) -> bool:
    """`{0}` leaves every member out, and is judged as that."""
    parent = node.parent
    return (
        parent is not None and parent.type == "initializer_list" and parent.named_child_count == 1
    )


def _may_be_replaced(context: Context, struct: Holder, member: Member, offset: int) -> bool:
    for link in chained(context, struct, offset) if member.replaced_by else ():
        of = link and struct_of(context, link)
        if of is None or of.struct.name == member.replaced_by[0]:
            return True
    return False


def _never_set(context: Context, call: Call, offset: int) -> Iterator[tuple[Node, Place]]:
    params = call.command.params if call.command else ()
    by_name = dict(zip((param.name for param in params), call.arguments, strict=False))
    chains = b"pNext" in context.fragment.code
    waiting = [
        holder
        for param in params
        if _is_read(param) and param.name in by_name and param.length in ("", *by_name)
        if _worth_a_look(context.registry, param.type, chains)
        for holder in pointees(context, by_name[param.name], by_name.get(param.length))
    ]
    for holder in waiting:
        of = struct_of(context, holder)
        for member in _worth_a_look(context.registry, of.struct.name, chains) if of else ():
            inner = holder.inner(member.name)
            place = place_of(context.registry, of.struct, member, False) if of else Place(None)
            if _must_be_set(place):
                past = (
                    None
                    if _is_written(context, inner, offset)
                    else flow.history(context, inner, offset)
                )
                if past and past.value is None and not past.updates:
                    if not _may_be_replaced(context, holder, member, offset):
                        yield past.origin, place
            else:
                reached = _reached(context, holder, member, offset)
                waiting += [each for each in reached if each not in waiting]


@functools.lru_cache(maxsize=2048)
def _worth_a_look(registry: Registry, name: str, chains: bool) -> list[Member]:
    """The members that are required masks, or lead to one. `chains` adds `pNext`."""
    struct = registry.struct(name)
    places = places_of(registry, name, False).values() if struct and not struct.union else ()
    return [
        member
        for place in places
        if (member := place.member) and member.type != name
        if _must_be_set(place)
        or (chains and member.name == "pNext")
        or (member.checked and _worth_a_look(registry, member.type, False))
    ]


def _is_written(context: Context, member: Holder, offset: int) -> bool:
    """A look at the text, which spares most variables the listing of all their uses."""
    local, code = member.local, context.fragment.code
    spelled = ".".join((local.name, *member.path)).encode()
    at = code.rfind(spelled + b" ", local.start, offset)
    return at > 0 and not code[at - 1 : at].isalnum() and b"memset" not in code[at:offset]


def _is_read(pointer: Member) -> bool:
    return pointer.pointers == 1 and pointer.const and pointer.checked


def _reached(context: Context, struct: Holder, member: Member, offset: int) -> list[Holder]:
    """The structs that Vulkan is sure to read through a member."""
    inner = struct.inner(member.name)
    if member.name != "pNext" and context.registry.struct(member.type) is None:
        return []
    if not member.pointers:
        return [inner] if member.checked and not member.dimensions else []
    past = flow.history(context, inner, offset) if _is_read(member) else None
    if past is None or past.value is None:
        return []
    if not member.length:
        return pointees(context, past.value)
    count = flow.history(context, struct.inner(member.length), offset)
    certain = count and (
        not count.updates or held_value(context, struct.inner(member.length), offset)
    )
    return pointees(context, past.value, count.value) if certain and count and count.value else []


RULE = Rule(
    name="required-mask",
    severity="error",
    summary="A mask that must not be 0 is 0, or is never set",
    explanation="""\
The registry marks which masks are required. This rule reports a zero that nothing later can
change, and a member that is never set before its struct reaches a Vulkan command, directly or
through other structs.

It is silent where a chained Flags2 struct may supply the mask, as `VkBufferUsageFlags2CreateInfo`
does for `VkBufferCreateInfo::usage`, and where the struct goes to a function that may set it.""",
    bad="""\
void make(VkDevice device, VkBuffer *out) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.size = 256;
    vkCreateBuffer(device, &info, NULL, out);
}""",
    good="""\
void make(VkDevice device, VkBuffer *out) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.size = 256;
    info.usage = VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;
    vkCreateBuffer(device, &info, NULL, out);
}""",
    check=check,
)
