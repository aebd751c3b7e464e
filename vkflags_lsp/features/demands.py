"""What a command, a struct or a layout asks of objects, from the table of requirements."""

import re
from collections.abc import Iterator

from registry_cache import Command, Registry, Struct
from registry_cache.layouts import layout_table
from registry_cache.requirements.paths import Step
from registry_cache.requirements.rows import Row, table
from vkflags_lsp.features import cards
from vkflags_lsp.features.fitting import short_name

_MOST_LINES, _MOST_CHOICES = 8, 4
_DEEPEST = 3
_LAYOUT = "VkImageLayout"
_KINDS = ("VkDescriptorType", "VkImageViewType")


def of_owner(registry: Registry, owner: Struct | Command) -> list[str]:
    """The bits that each of its objects needs, also in the structs behind its members."""
    lines: dict[str, None] = {}
    for row in (row for name in _reached(registry, owner) for row in table(registry).rows(name)):
        if _is_a_need(row) and (line := _line(registry, row)):
            lines[line] = None
    more = len(lines) - _MOST_LINES
    return [*list(lines)[:_MOST_LINES], *[f"and {more} more"] * (more > 0)]


def of_layout(registry: Registry, layout: int) -> list[str]:
    usages = (
        _either(registry, row)
        for row in table(registry).rows("VkImageMemoryBarrier")
        if _is_a_need(row)
        if any(each.path.type == _LAYOUT and layout in each.names for each in row.conditions)
    )
    needed = "; and ".join(dict.fromkeys(usages))
    family = registry.family("VkAccessFlags2") or registry.family("VkAccessFlags")
    accesses = layout_table(registry).accesses(layout, family) if family else []
    if accesses:
        allowed = f"Accesses, the most usual first: {cards.code(map(short_name, accesses))}"
    elif layout_table(registry).fitting(layout) == -1:
        allowed = "Goes with any access"
    else:
        allowed = "Needs no access in a barrier"
    return [f"The image's usage needs {needed}" if needed else "Needs no usage bit", allowed]


def _reached(registry: Registry, owner: Struct | Command, depth: int = _DEEPEST) -> Iterator[str]:
    yield owner.name
    for member in owner.params if isinstance(owner, Command) else owner.members:
        if depth and (inner := registry.struct(member.type)) and not inner.returned_only:
            yield from _reached(registry, inner, depth - 1)


def _is_a_need(row: Row) -> bool:
    path = row.demand.path
    is_of_an_object = any(step.step is Step.MADE for step in path.steps())
    return is_of_an_object and row.demand.test == "has" and path.name in ("usage", "flags")


def _either(registry: Registry, row: Row) -> str:
    bits = (registry.bits[name] for name in row.demand.names.values())
    return " or ".join(f"`{short_name(bit)}`" for bit in bits)


def _line(registry: Registry, row: Row) -> str:
    """Empty for a need that takes more than a kind of descriptor, view or layout to arise."""
    steps = row.demand.path.steps()
    made = next(at for at, step in enumerate(steps) if step.step is Step.MADE)
    members = [step.name for step in steps[:made] if step.step is Step.MEMBER]
    name = ".".join(members[-2:])
    reasons = [each for each in row.conditions if each.keyword == "if"]
    if any(each.path.type == _LAYOUT for each in reasons):
        return f"`{name}` needs the usage that goes with each of its layouts"
    if len(row.demand.names) > _MOST_CHOICES:
        return f"`{name}` needs a usage that a view can serve, such as `SAMPLED`"
    kinds = [n for each in reasons if each.path.type in _KINDS for n in each.names.values()]
    if len(reasons) > bool(kinds):
        return ""
    when = f", for {cards.code(re.sub('^VK_.*?_TYPE_', '', each) for each in kinds)}" * bool(kinds)
    what = "usage" if row.demand.path.name == "usage" else "create flag"
    return f"`{name}` needs the {what} {_either(registry, row)}{when}"
