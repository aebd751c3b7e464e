"""Rule `zero-pipeline-flags2`."""

from collections.abc import Iterator

from tree_sitter import Node

from vkflags_lsp.rules.base import Problem, Rule, Subject
from vkflags_lsp.rules.finality import afterwards
from vkflags_lsp.sites.model import Role
from vkflags_lsp.syntax.nodes import ancestry
from vkflags_lsp.types import events, flow
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import AUTOMATIC, FILE_LEVEL, Local
from vkflags_lsp.types.expressions import local_type, type_of
from vkflags_lsp.types.model import Flags, Type, VulkanStruct
from vkflags_lsp.types.storage import Holder, destination, holder_of_list, locate

_STRUCT = "VkPipelineCreateFlags2CreateInfo"
_FLAGS = "VkPipelineCreateFlags2"


def check(subject: Subject) -> Iterator[Problem]:
    context, facts = subject.context, subject.facts
    for local in facts.variables:
        written = local.symbol and local.symbol.type_node
        if written and local.storage in (AUTOMATIC, FILE_LEVEL):
            yield from _variable(subject, local)
    for site in facts.sites:
        owner = site.place.owner
        if site.context is context and site.role is Role.STORE and owner and _is_struct(owner.name):
            value, holder = evaluate(context, site.node), destination(context, site.node).holder
            if value and not value.value and holder and not _is_reported_itself(subject, site.node):
                if _stays(subject, holder, flow.written_at(context, site.node)):
                    yield _problem(subject, site.node, f"{_STRUCT}::flags is 0")
    for braces, struct in facts.lists:
        if _is_struct(struct.name):
            holder, _ = holder_of_list(context, ancestry(context.fragment.root, braces))
            past = flow.within(context, braces, VulkanStruct(struct), ("flags",), braces)
            if (
                holder
                and past
                and past.value is None
                and _stays(subject, holder.inner("flags"), flow.written_at(context, braces))
            ):
                symbol = holder.local.symbol
                named = (
                    symbol
                    and holder.local.value
                    and not holder.path
                    and holder.local.value.end_byte == braces.end_byte
                )
                yield _left_out(subject, (symbol and named and symbol.declarator.name) or braces)


def _is_struct(name: str) -> bool:
    return name.removesuffix("KHR") == _STRUCT


def _is_flags(of: Type | None) -> bool:
    return isinstance(of, Flags) and of.family.name.removesuffix("KHR") == _FLAGS and not of.single


def _variable(subject: Subject, local: Local) -> Iterator[Problem]:
    context, symbol = subject.context, local.symbol
    if symbol is None or symbol.declarator.name is None or symbol.is_reference:
        return
    name, of = symbol.declarator.name, local_type(context, local)
    if isinstance(of, VulkanStruct) and _is_struct(of.struct.name) and not of.hpp:
        past = local.value and flow.within(context, local.value, of, ("flags",), name)
        unset = local.value is None or (past and past.value is None)
        if unset and _stays(subject, Holder(local, ("flags",)), local.start):
            yield _left_out(subject, name)
    elif _is_flags(of) and _is_zero_for_good(subject, local):
        yield _problem(subject, local.value or name, f"`{local.name}` is a {_FLAGS} that stays 0")


def _is_zero_for_good(subject: Subject, local: Local) -> bool:
    if local.value is None:
        zero = local.storage == FILE_LEVEL or bool(
            local.symbol and "static" in local.symbol.specifiers
        )
    else:
        value = evaluate(subject.context, local.value)
        zero = (
            value is not None and not value.value and not _is_reported_itself(subject, local.value)
        )
    later = afterwards(subject, Holder(local), local.start) if zero else None
    return later is not None and not any(event.kind in events.CHANGES for event in later)


def _is_reported_itself(subject: Subject, value: Node) -> bool:
    """A variable that stays zero has the finding where it is declared."""
    context = subject.context
    if not _is_flags(type_of(context, value)) or not value.type.endswith("identifier"):
        return False
    holder = locate(context, value)
    return _is_zero_for_good(subject, holder.local) if holder else context.macro(value) is None


def _stays(subject: Subject, holder: Holder, offset: int) -> bool:
    later = afterwards(subject, holder, offset)
    may_set = (events.WRITE, events.CHANGE, events.ALIAS, events.COPY)
    return later is not None and not any(event.kind in may_set for event in later)


def _left_out(subject: Subject, node: Node) -> Problem:
    return _problem(subject, node, f"{_STRUCT}::flags is left out and never set")


def _problem(subject: Subject, node: Node, what: str) -> Problem:
    struct = subject.registry.struct(_STRUCT) or subject.registry.struct(f"{_STRUCT}KHR")
    member = struct and struct.member("flags")
    vuid = None
    if struct and member and not member.optional:
        vuid = f"VUID-{struct.name}-flags-requiredbitmask"
        why = f"in Vulkan {subject.registry.version} zero breaks {vuid}"
    else:
        why = (
            "zero is legal from Vulkan 1.4.327, but older validation layers reject it, and the "
            "chained struct still replaces the pipeline's own flags"
        )
    return Problem(
        subject.context.file_span(node),
        f"{what}: {why}",
        help="set a bit, or chain the struct only when there is one to set",
        page=_STRUCT,
        vuid=vuid,
    )


RULE = Rule(
    name="zero-pipeline-flags2",
    severity="warning",
    summary="A `VkPipelineCreateFlags2` that is zero and stays so",
    explanation="""\
`VkPipelineCreateFlags2CreateInfo::flags` is zero or left out and nothing later can set it, or a
local or file-level `VkPipelineCreateFlags2` variable is zero and nothing changes it.

Up to Vulkan 1.4.326 zero breaks VUID-VkPipelineCreateFlags2CreateInfo-flags-requiredbitmask. From
1.4.327 zero is legal, but older validation layers reject it, and the chained struct still replaces
the pipeline's own `flags`. The message says what holds for the registry in use.

The rule is silent where a later write, a `|=`, or a function that gets the address or a reference
may set the value.""",
    bad="""\
void chain(VkPipelineCreateFlags2CreateInfo *extra) {
    extra->flags = 0;
}""",
    good="""\
void chain(VkPipelineCreateFlags2CreateInfo *extra) {
    extra->flags = VK_PIPELINE_CREATE_2_DISABLE_OPTIMIZATION_BIT;
}""",
    check=check,
)
