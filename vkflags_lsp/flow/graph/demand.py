"""Which functions are worth a run of their own. The others run only for what they write."""

import re

from vkflags_lsp.flow.engine.classes import matters, shape_for
from vkflags_lsp.flow.lowering.units import Definition, Unit
from vkflags_lsp.index.declarations import Record
from vkflags_lsp.syntax.masking import words
from vkflags_lsp.types.model import Class
from vkflags_lsp.types.names import Scope

_VULKAN = re.compile(rb"\b(?:Vk[A-Z]|VK_|vk(?:::|[A-Z.])|vma[A-Z])")
_LARGEST_WITHOUT_VULKAN = 16 << 10
_HAS_A_VALUE = re.compile(rb"[={]|Flags2")
_QUALIFIER = re.compile(rb"(\w+)(?:<[^()]*>)?::~?\w+\s*\(")


def is_hot(definition: Definition) -> bool:
    """Whether it names something of Vulkan, or something that holds flags or handles."""
    text, unit = definition.text, definition.unit
    if not definition.is_function and (definition.item.in_record or b"(" in text):
        is_type = text.lstrip().startswith((b"typedef", b"using", b"enum"))
        if is_type or not _HAS_A_VALUE.search(text):
            return False
    if _VULKAN.search(text):
        return True
    if not definition.is_function or len(text) > _LARGEST_WITHOUT_VULKAN:
        return False
    named = set(words(text))
    return not (named.isdisjoint(_in_sight(unit)) and named.isdisjoint(_own_members(definition)))


def _in_sight(unit: Unit) -> frozenset[bytes]:
    """What the files in sight declare with flags, and their functions and globals with handles."""
    if "hot names" not in unit.memo:
        near = [index for index in unit.resolver.names.near if index.vulkan]
        unit.memo["hot names"] = frozenset().union(
            *(each.flag_words | each.flag_functions | each.handle_words for each in near)
        )
    found: frozenset[bytes] = unit.memo["hot names"]
    return found


def _own_members(definition: Definition) -> frozenset[bytes]:
    """The data members of a method's class that hold something of Vulkan."""
    unit, item = definition.unit, definition.item
    named = _QUALIFIER.search(definition.text, 0, item.body - item.start)
    name = item.scope[-1] if item.in_record else named[1].decode() if named else ""
    key = ("hot members", item.scope, name)
    if key not in unit.memo:
        found = unit.resolver.lookup(name, Scope(item.scope), True) if name else []
        records = tuple(each.what for each in found if isinstance(each.what, Record))
        lineage = shape_for(unit, Class(records, ())).lineage if records else []
        unit.memo[key] = frozenset(
            member.key.partition("@")[0].encode()
            for each in lineage
            if isinstance(each, Class)
            for member in shape_for(unit, each).fields[0]
            if matters(unit, member.type)
        )
    members: frozenset[bytes] = unit.memo[key]
    return members
