"""Puts what the engine knows of objects into cards and lists."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Bit, Family, Registry
from registry_cache.summaries import summary
from vkflags_lsp.features import cards
from vkflags_lsp.features.fitting import NEUTRAL, Judge, Standing, short_name
from vkflags_lsp.features.handles import Creation, Flags, Origins, Question
from vkflags_lsp.features.hover import node_at
from vkflags_lsp.features.needs import Need, Needs
from vkflags_lsp.features.variables import data_members
from vkflags_lsp.sites.cursor import word_at
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.nodes import field, operator, text
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types import standard
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import local_type, type_of
from vkflags_lsp.types.model import Class, Pointer, Scalar, Type

_MOST_CREATIONS, _MOST_FLAGS, _MOST_USES = 4, 5, 5
_WRAPPED = ("VkImageView", "VkImage", "VkBuffer")  # A view's card shows its image too.


def handle_at(analysis: Analysis, source: Source, offset: int) -> Question | None:
    """For the name of a variable, member or parameter that holds handles, or wrappers of one."""
    start, end = word_at(source.uncommented, offset)
    facts, node = (start < end and node_at(analysis, source, start)) or (None, None)
    if facts is None or node is None or node.type not in ("identifier", "field_identifier"):
        return None
    context = facts.context
    of = _declared_type(context, node)
    receives = of is not None
    if of is None:
        node = _expression(node)
        of, parent = type_of(context, node), node.parent
        receives = parent is not None and (
            (parent.type == "pointer_expression" and operator(parent) == "&")
            or (parent.type == "assignment_expression" and field(parent, "left") == node)
        )
    of = of.to if isinstance(of, Pointer) else standard.element(of) or of
    span = context.file_span(node)
    member, handle = _wrapped(context, of) if isinstance(of, Class) else ("", _handle(context, of))
    return Question(span, handle, receives, member) if span and handle else None


def _handle(context: Context, of: Type | None) -> str:
    """The name of a type that is a handle."""
    registry, name = context.registry, of.name if isinstance(of, Scalar) else ""
    is_handle = name.startswith("Vk") and registry.is_scalar(name) and not registry.is_enum(name)
    return registry.current_name(name) if is_handle else ""


def _wrapped(context: Context, owner: Class) -> tuple[str, str]:
    """The member that a class is a wrapper for, and its type: its only one of the first kind."""
    names = dict.fromkeys(name for record in owner.records for name in data_members(record))
    types = {name: _handle(context, context.resolver.member(owner, name).type) for name in names}
    for kind in _WRAPPED:
        if own := [name for name in names if types[name] == kind]:
            return (own[0], kind) if len(own) == 1 else ("", "")
    return "", ""


def _declared_type(context: Context, name: Node) -> Type | None:
    declared = (
        e for e in context.named(text(name)) if e.symbol and e.symbol.declarator.name == name
    )
    return next((local_type(context, each) for each in declared), None)


def _expression(name: Node) -> Node:
    """`a.b[i]` for its `b`."""
    node, parent = name, name.parent
    if parent and parent.type in ("field_expression", "qualified_identifier"):
        node = parent if parent.end_byte == name.end_byte else node
    while (parent := node.parent) and parent.type == "subscript_expression":
        if field(parent, "argument") != node:
            break
        node = parent
    return node


def handle_card(registry: Registry, type_name: str, origins: Origins) -> str | None:
    creations = origins.creations
    if not creations:
        return None
    if len(creations) == 1 and origins.whole:
        head, *rest = _creation(registry, creations[0])
        return cards.paragraphs(f"**`{type_name}`** {head}", "\n".join(rest))
    rows = []
    for creation in creations[:_MOST_CREATIONS]:
        head, *rest = _creation(registry, creation)
        rows += [f"- {head}", *(f"  {each}" for each in rest)]
    more = len(creations) - _MOST_CREATIONS
    rows += [f"- and {more} more"] * (more > 0)
    which = "one of these" if origins.whole else "which may be one of these, or another"
    return cards.paragraphs(f"**`{type_name}`**, {which}:", "\n".join(rows))


def _creation(registry: Registry, creation: Creation) -> Iterator[str]:
    """A heading, and then the items of a list."""
    head = f"from `{creation.command}` at {creation.line.link}"
    if creation.through:
        head += f", through `{creation.through[0]}()` at {creation.through[1].link}"
    yield head
    for flags in creation.flags[:_MOST_FLAGS]:
        if family := registry.family(flags.type):
            yield f"- {flags.name}: {_bits(family, flags)}"
    if creation.source:
        head, *rest = _creation(registry, creation.source)
        owner = re.sub(r"^vk(?:Create|Get)|s?KHR$", "", creation.source.command)
        yield f"- its {re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', owner).lower()} is {head}"
        yield from (f"  {each}" for each in rest)


def _bits(family: Family, flags: Flags) -> str:
    def names(mask: int) -> str:
        bits, left = family.decode(mask & ((1 << family.width) - 1))
        return " | ".join(
            f"`{each}`" for each in [*map(short_name, bits), *[hex(left)] * bool(left)]
        )

    sure, unsure = names(flags.must) if flags.must else "", flags.may & ~flags.must
    if not unsure:
        return sure
    perhaps = "others" if unsure < 0 or unsure & ~family.defined else names(unsure)
    return f"{sure}, and perhaps {perhaps}" if sure else f"perhaps {perhaps}"


def needs_at(
    needs: Needs, family: Family, span: Span, function_end: int | None = None
) -> list[Need]:
    """Of the mask at a span, or else of the next object that is created before a function's end."""
    own = [
        need
        for anchor, listed in needs.items()
        if not anchor.is_creation and anchor.span[0] <= span[1] and span[0] <= anchor.span[1]
        for need in listed
        if need.stem == family.stem
    ]
    if own or function_end is None:
        return own
    later = (a for a in needs if a.is_creation and span[0] < a.span[1] <= function_end)
    return [need for a in sorted(later)[:1] for need in needs[a] if need.stem == family.stem]


def _use(need: Need) -> str:
    return f"`{need.command}` (`{need.role}`) at {need.line.link}"


def with_uses(card: str, bit: Bit, needs: list[Need]) -> str:
    """The card of a bit in a usage mask, with the uses that need it right below its summary."""
    own = sorted(
        (n for n in needs if n.bits & bit.value), key=lambda n: (n.bits != bit.value, n.line)
    )
    rows: dict[tuple[object, ...], str] = {}
    for need in own:
        others = ", where another bit would do too" * (need.bits != bit.value)
        rows.setdefault((need.command, need.line), _use(need) + others)
    listed, more = list(rows.values())[:_MOST_USES], len(rows) - _MOST_USES
    listed += [f"and {more} more"] * (more > 0)
    if not listed:
        return card
    parts = card.split("\n\n")
    at = 2 if summary(bit) else 1
    return cards.paragraphs(
        *parts[:at], "Needed here by:", cards.bullets(listed), "In general:", *parts[at:]
    )


def judge_by_needs(needs: list[Need], taken: int) -> Judge:
    """`taken` are the bits of the chain as it now stands."""
    unmet = [need for need in needs if not need.met_elsewhere and not need.bits & taken]
    unmet.sort(key=lambda need: need.bits.bit_count())
    certain = {need.bits for need in unmet if need.bits.bit_count() == 1}
    # A choice of bits is settled by one that is needed anyway.
    unmet = [n for n in unmet if n.bits in certain or not any(n.bits & bit for bit in certain)]

    def judge(bit: Bit) -> Standing:
        need = next((each for each in unmet if each.bits & bit.value), None)
        if need is None:
            return NEUTRAL
        if need.bits == bit.value:
            return Standing(-2, "needed", f"Needed by {_use(need)}.")
        return Standing(-1, "would do", f"One of the bits that would do for {_use(need)}.")

    return judge
