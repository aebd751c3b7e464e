"""Rule `missing-host-visible`."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import hpp
from vkflags_lsp.rules.common.base import Fix, Problem, Rule, Subject
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.sites.model import Role, Site
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.nodes import arguments, text
from vkflags_lsp.types.expressions import is_made_of_bits, type_of
from vkflags_lsp.types.model import BOOL, Flags

_VISIBLE = "VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT"
_OF_THE_HOST = ("VK_MEMORY_PROPERTY_HOST_COHERENT_BIT", "VK_MEMORY_PROPERTY_HOST_CACHED_BIT")
# VMA adds the bit itself for the usages and flags that mean access by the host.
_GIVES_IT = re.compile(
    rb"HOST_VISIBLE|eHostVisible|VMA_ALLOCATION_CREATE_(?:HOST_ACCESS|MAPPED)|VMA_MEMORY_USAGE_\w*CPU"
)


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        if site.slot is None or site.slot.family.stem != "MemoryProperty":
            continue
        host = next((o for o in site.operands if o.bit and o.bit.name in _OF_THE_HOST), None)
        if host is None or not _is_a_whole_request(site):
            continue
        bit, span = subject.registry.bits[_VISIBLE], site.context.file_span(host.node)
        name = hpp.qualified_name(bit) if "::e" in text(host.node) else bit.name
        yield Problem(
            span,
            f"{quote(host.node)} is about memory that the host can map, but {name} is not set",
            help=f"add {name}",
            page="VkMemoryPropertyFlagBits",
            fix=span and Fix(f"Add {name}", (Edit(span[0], span[0], f"{name} | "),), False),
        )


def _is_a_whole_request(site: Site) -> bool:
    """Not a test, a part of a mask, or the wish that goes with a demand."""
    if site.role is not Role.STORE or site.slot is None or site.slot.single or site.slot.inferred:
        return False
    if len({each.chain for each in site.operands}) > 1 or not all(
        each.bit and not each.negated and not each.masked for each in site.operands
    ):
        return False
    call = _call_around(site.node)
    if call is None:  # A variable or a member may get the bit anywhere in the function.
        is_a_table = len(site.operands) == 1 and _stands_in(site.node, "initializer_list")
        return not is_a_table and not _GIVES_IT.search(site.context.fragment.code)
    others = (each for each in arguments(call) if not is_made_of_bits(site.context, each))
    types = (type_of(site.context, each) for each in others)
    return (
        not _GIVES_IT.search(call.text or b"")
        and not (len(site.operands) == 1 and type_of(site.context, call) == BOOL)
        and not any(isinstance(of, Flags) and of.family is site.slot.family for of in types)
    )


def _stands_in(node: Node, kind: str) -> Node | None:
    outer = node.parent
    while outer is not None and outer.type == "parenthesized_expression":
        outer = outer.parent
    return outer if outer is not None and outer.type == kind else None


def _call_around(argument: Node) -> Node | None:
    listed = _stands_in(argument, "argument_list")
    return listed and listed.parent


RULE = Rule(
    name="missing-host-visible",
    severity="warning",
    summary="Memory is asked to be host coherent or cached, but not host visible",
    explanation="""\
Coherence and caching describe the host's access, so a mask that has them without
`VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT` often has a wrong bit in its place. Code that looks for that
bit in the mask, to decide whether to map or to stage, then takes the wrong way. The rule is silent
on tests, and where the same call or function supplies the bit.

Every coherent or cached memory type is host visible too, so a plain search still finds the right
one. The rule is therefore off unless it is selected
([figures](accuracy.md#suspicious-code)).""",
    bad="""\
uint32_t memory_type(uint32_t allowed, VkMemoryPropertyFlags wanted);
uint32_t staging_type(uint32_t allowed) {
    return memory_type(allowed, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
}""",
    good="""\
uint32_t memory_type(uint32_t allowed, VkMemoryPropertyFlags wanted);
uint32_t staging_type(uint32_t allowed) {
    return memory_type(allowed, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
                                VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
}""",
    check=check,
    fix="Adds the bit. Unsafe.",
    enabled=False,
)
