"""Rule `bit-31`."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Family, Registry
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin
from vkflags_lsp.rules.common import mask_checks, tracing, wording
from vkflags_lsp.rules.common.base import Problem, Rule, Subject
from vkflags_lsp.sites.model import Role, Site
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.nodes import field, text
from vkflags_lsp.types.constants import enumerator_value, evaluate, origins
from vkflags_lsp.types.context import FILE_LEVEL, Context, Local
from vkflags_lsp.types.integers import Constant
from vkflags_lsp.types.model import Flags, Integer

_BIT_31 = 1 << 31
_ENUM_NAME = re.compile(r"Vk\w*FlagBits(\d*)[A-Z]*(?:_T)?")
_BIT_NAME = re.compile(r"VK_\w+_BIT(?:_[A-Z0-9]+)?")
_COMPLEMENT = re.compile(r"~(?!\s*\(?\s*(?:\(\w+\)\s*)?0[uUlL]*\b)")
_ALL_ONES = 2**32 - 1
_WHY = "such an enumerator can widen the enum and break the ABI"


def check(subject: Subject) -> Iterator[Problem]:
    for node, enumerators, names in subject.facts.enums:
        yield from _enum(subject.context, node, enumerators, names)
    for site in subject.facts.sites:
        of = site.place.type
        declared = isinstance(of, Flags) or (isinstance(of, Integer) and of.bare_flags)
        if declared and site.width == 32 and site.role in (Role.STORE, Role.ADD, Role.CAST):
            yield from () if site.may_be_replaced else _site(subject, site)


def _has_bit_31(value: Constant | None) -> bool:
    return value is not None and -(2**31) <= value.value < 2**32 and bool(value.pattern(32) >> 31)


def _is_complement(context: Context, node: Node) -> bool:
    return any(_COMPLEMENT.search(text(each)) for _, each in origins(context, node))


def _enum(
    context: Context, node: Node, enumerators: list[Local], names: list[str]
) -> Iterator[Problem]:
    written = field(node, "base")
    base = context.resolver.type(written, context.scope)
    width = (
        base.family.width
        if isinstance(base, Flags)
        else base.bits
        if isinstance(base, Integer)
        else None
    )
    named = [match for name in names if (match := _ENUM_NAME.fullmatch(name))]
    family = next(filter(None, map(context.registry.family, names)), None)
    if isinstance(base, Flags):
        family = base.family
    if width != 32 and (
        written or any(match[1] for match in named) or (family and family.width == 64)
    ):
        return
    on_flags = isinstance(base, Flags) or (isinstance(base, Integer) and base.bare_flags)
    if not (named or on_flags or any(_BIT_NAME.fullmatch(each.name) for each in enumerators)):
        return
    symbols = [each.symbol for each in enumerators if each.symbol]
    values = [enumerator_value(context, symbol) for symbol in symbols]
    if any(value and value.value >= 2**32 for value in values):
        return  # It is a 64-bit enum.
    for symbol, value in zip(symbols, values, strict=True):
        marked = symbol.declarator.value or symbol.declarator.name
        if marked and _has_bit_31(value) and not _is_complement(context, marked):
            yield _problem(context.file_span(marked), f"{symbol.name} sets bit 31", family)


def _site(subject: Subject, site: Site) -> Iterator[Problem]:
    context, family = (
        site.context,
        site.slot.family if site.slot and not site.slot.inferred else None,
    )
    name = wording.place_name(site.place) or (family.name if family else "VkFlags")
    # All ones is a fine mask to start from, but no value for Vulkan or for a named constant.
    named = (v for v in subject.facts.variables if v.storage == FILE_LEVEL and v.value == site.node)
    strict = site.is_input or any(named)
    whole = evaluate(context, site.node) if strict else None
    if whole and whole.pattern(32) == _ALL_ONES:
        marked = [site.node]
    else:
        marked = [
            operand.node
            for operand in site.operands
            if not (operand.negated or operand.masked)
            and not (operand.family and operand.family.width == 32)  # reported where it is made
            and not (isinstance(operand.type, Integer) and operand.type.bare_flags)
            and _has_bit_31(value := evaluate(context, operand.node))
            and (site.is_input or value is None or value.pattern(32) != _ALL_ONES)
            and not _is_complement(context, operand.node)
        ]
    for node in marked:
        message = f"{wording.quote(node)} sets bit 31 of {name}, which Vulkan never uses"
        yield _problem(context.file_span(node), message, family)._replace(
            vuid=wording.vuid(site.place, "parameter") if site.is_input else None
        )


def _problem(span: Span | None, message: str, family: Family | None) -> Problem:
    message += f": {_WHY}"
    wider = family.twin.name if family and family.twin else "a type based on VkFlags64"
    if family and family.twin:
        message += f"; {wider} has 64 bits"
    return Problem(span, message, help=f"use bits 0 to 30, or {wider}")


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask, verdict in mask_checks.faulty(registry, call, _origin):
        message = f"this sets bit 31 of {mask_checks.name_of(mask)}, which Vulkan never uses"
        found = _problem(None, message, mask.family)._replace(
            vuid=mask_checks.vuid_of(mask, "parameter")
        )
        yield mask_checks.placed(call, mask, verdict, verdict.fault.spot, found)


def _origin(mask: Mask, value: Number) -> Origin | None:
    return (
        tracing.having(value, _BIT_31) if mask.family.width == 32 and value.must & _BIT_31 else None
    )


RULE = Rule(
    name="bit-31",
    severity="warning",
    summary="Bit 31 in a 32-bit flag enum or flags type",
    explanation="""\
Vulkan uses only bits 0 to 30 of its 32-bit flags. An enumerator of `0x80000000` does not fit an
`int`, so a compiler may widen the enum, which breaks the ABI.

The rule reports an enumerator with bit 31 set in a 32-bit flag enum, which it knows by a
`Vk…FlagBits` name, by `VK_…_BIT` enumerators or by a `VkFlags` base. It also reports a constant
with bit 31 that is declared as, stored in or cast to a 32-bit flags type, or given to Vulkan.

It is silent on 64-bit types, on other enums, on `~BIT` masks, and on an all-ones mask such as
`~0u` unless that goes to Vulkan or initialises a file-level variable.""",
    bad="""\
typedef enum VkAcmeTileFlagBits {
    VK_ACME_TILE_SPARSE_BIT = 0x80000000,
} VkAcmeTileFlagBits;""",
    good="""\
typedef VkFlags64 VkAcmeTileFlagBits2;
static const VkAcmeTileFlagBits2 VK_ACME_TILE_2_SPARSE_BIT = 0x80000000ULL;""",
    check=check,
    check_call=check_call,
)
