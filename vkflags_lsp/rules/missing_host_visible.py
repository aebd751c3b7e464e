"""Rule `missing-host-visible`."""

import re
from collections.abc import Iterator
from functools import partial

from tree_sitter import Node

from registry_cache import Registry, hpp, vma
from vkflags_lsp.flow.guards import consistent, plain
from vkflags_lsp.flow.reading import exact
from vkflags_lsp.flow.values import GAP, MAPPED_ACCESS, Call, Handle, Origin, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Edit, Fix, Problem, Rule, Subject
from vkflags_lsp.rules.common.dependencies import origins_in, possible, standing, steps
from vkflags_lsp.rules.common.host_memory import CACHED, COHERENT, MAPS, VISIBLE, VMA_MAPS, mapped
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.rules.vma_flags import HOST_ACCESS_HELP, host_access_fixes
from vkflags_lsp.sites.model import Role, Site
from vkflags_lsp.syntax.nodes import arguments, text
from vkflags_lsp.types.expressions import is_made_of_bits, type_of
from vkflags_lsp.types.model import BOOL, Flags

_VISIBLE = "VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT"
_MISTAKEN = {"VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT", "VK_MEMORY_PROPERTY_HOST_COHERENT_BIT"}
_GIVES_IT = re.compile(rb"HOST_VISIBLE|eHostVisible|VMA_")
_STAGES = re.compile("Copy|Create|Allocate")


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    """Of VMA's allocations. `missing-usage` has the memory of `vkAllocateMemory`."""
    if call.command not in VMA_MAPS:
        return
    if any(test.device or "VkMemoryProperty" in test.about for test, _ in plain(call.guard)):
        return  # The program may have made sure.
    verdict = judge(call, [mapped(call)], partial(_out_of_reach, call.command == MAPPED_ACCESS))
    if verdict is None or not isinstance(handle := verdict.values[0], Handle):
        return
    origin, usage = verdict.fault, exact(handle.call.arg("usage")) or 0
    if usage in vma.AUTOMATIC:
        what = "with an AUTO usage, VMA allows that only if it has a HOST_ACCESS bit"
        fixes = host_access_fixes(origin) if origin in origins_in(handle.call.arg("flags")) else ()
        problem = Problem(None, what, help=HOST_ACCESS_HELP, alternatives=fixes)
    else:
        what = f"{vma.USAGES[usage]} does not ask for memory that the host can see"
        problem = Problem(None, what, help=f"add {_VISIBLE} to requiredFlags")
    problem = problem._replace(message=f"this memory is mapped, but {what}", page="vkMapMemory")
    related = [*steps(handle.call, "it is allocated here"), *steps(call, "it is mapped here", True)]
    yield standing(problem, origin.whole, related)


def _out_of_reach(is_premapped: bool, memory: Value) -> Origin | None:
    """Where to mend an allocation that the host cannot map."""
    if not isinstance(memory, Handle) or exact(memory.call.arg("pool")) != 0:
        return None
    given = memory.call.arg
    flags, usage, required = given("flags"), given("usage"), given("requiredFlags")
    if exact(usage) in vma.AUTOMATIC:
        # With `MAPPED`, `vma-flags` speaks.
        if is_premapped or possible(flags) & (vma.HOST_ACCESS | vma.MAPPED):
            return None
        return tracing.outermost(origins_in(flags) + origins_in(usage))
    asked = possible(required) | possible(given("preferredFlags"))
    if exact(usage) not in vma.OF_THE_DEVICE or asked & (VISIBLE | COHERENT | CACHED):
        return None
    origins = origins_in(required) + origins_in(usage)
    return tracing.outermost(origins) if exact(given("memoryTypeBits")) == 0 else None


def check_order(registry: Registry, calls: list[Call], whole: bool) -> Iterator[Problem]:
    """A branch for memory that is not host visible may well map other memory, to copy from."""
    maps = [each for each in calls if each.command in (*MAPS, *VMA_MAPS)]
    for call in maps if all("refused" in each.args for each in maps) else ():
        origin = tracing.outermost(origins_in(call.arg("refused")))
        others = (
            each for each in calls if each not in maps and consistent(each.guard | call.guard)
        )
        if origin is None or not call.sure or any(_may_stage(each, call) for each in others):
            continue
        what = "memory is mapped just where this test has found it not to be host visible"
        problem = Problem(None, what, help="turn the test round", page="vkMapMemory")
        yield standing(problem, origin.whole, steps(call, "it is mapped here", True))


def _may_stage(call: Call, mapping: Call) -> bool:
    is_in_the_branch = call.guard >= mapping.own
    if call.command == GAP or _STAGES.search(call.command):
        return is_in_the_branch or call.command.startswith("vkCmdCopy")
    return False


def check(subject: Subject) -> Iterator[Problem]:
    """`DEVICE_LOCAL` has taken the place of `HOST_VISIBLE` in the usual pair."""
    for site in subject.facts.sites:
        if site.slot is None or site.slot.family.stem != "MemoryProperty":
            continue
        if {each.bit and each.bit.name for each in site.operands} != _MISTAKEN:
            continue
        host = next(each for each in site.operands if each.bit and each.bit.value == COHERENT)
        if _is_a_whole_request(site):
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
    """An argument, and not a test, a part of a mask, or the wish that goes with a demand."""
    call = _call_around(site.node)
    if site.role is not Role.STORE or site.slot is None or site.slot.inferred or call is None:
        return False
    if len({each.chain for each in site.operands}) > 1 or any(
        each.negated or each.masked for each in site.operands
    ):
        return False
    others = (each for each in arguments(call) if not is_made_of_bits(site.context, each))
    types = (type_of(site.context, each) for each in others)
    return (
        not _GIVES_IT.search(call.text or b"")
        and type_of(site.context, call) != BOOL
        and not any(isinstance(of, Flags) and of.family is site.slot.family for of in types)
    )


def _call_around(argument: Node) -> Node | None:
    outer = argument.parent
    while outer is not None and outer.type == "parenthesized_expression":
        outer = outer.parent
    return outer.parent if outer is not None and outer.type == "argument_list" else None


_EXAMPLE = """\
void *open_staging(VmaAllocator allocator, const VkBufferCreateInfo *info, VkBuffer *buffer) {
    VmaAllocationCreateInfo memory = {.usage = VMA_MEMORY_USAGE_AUTO};
    memory.flags = %s;
    VmaAllocation allocation;
    vmaCreateBuffer(allocator, info, &memory, buffer, &allocation, NULL);
    void *host;
    vmaMapMemory(allocator, allocation, &host);
    return host;
}"""

RULE = Rule(
    name="missing-host-visible",
    severity="warning",
    summary="The host maps memory that it may not be able to see",
    explanation="""\
The rule reports:

- an allocation of VMA that is mapped, though it has an `AUTO` usage and no `HOST_ACCESS` bit;
- one that is mapped, or whose `pMappedData` is copied to or from, though neither its usage nor its
  properties ask for host visible memory;
- a mapping in the very branch where a test has found memory not to be host visible, unless that
  branch may be staging a copy;
- an argument `DEVICE_LOCAL | HOST_COHERENT`, where the first has likely taken the place of
  `HOST_VISIBLE`. Code that looks for that bit, to decide whether to map, then takes the wrong way.

`missing-usage` reports memory from `vkAllocateMemory` that is mapped but not host visible.""",
    bad=_EXAMPLE % "0",
    good=_EXAMPLE % vma.BITS[vma.SEQUENTIAL_WRITE],
    check=check,
    check_call=check_call,
    check_order=check_order,
)
