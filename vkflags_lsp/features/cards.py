"""The Markdown that hover shows and `vkflags explain` prints."""

import re

from registry_cache import Bit, Command, Family, Member, Registry, Struct, hpp
from registry_cache.model import reference_page
from registry_cache.spec.store import CREDIT, SpecText
from registry_cache.summaries import summary
from registry_cache.sync import sync_table
from vkflags_lsp.sites.model import is_required

_MOST_PARTNERS = 12
_SPEC_TEXT = SpecText()


def spec_text(about: Bit | Family) -> str | None:
    return next(filter(None, map(_SPEC_TEXT.get, (about.name, *about.aliases))), None)


def spec_version() -> str | None:
    return _SPEC_TEXT.version


def _code(names: list[str] | tuple[str, ...], between: str = ", ") -> str:
    return between.join(f"`{name}`" for name in names)


def _link(name: str) -> str:
    return f"[Reference page]({reference_page(name)})"


def provided_by(bit: Bit) -> str:
    return ", or ".join(map(str, bit.providers))


def bit_card(registry: Registry, bit: Bit, spelled: str = "") -> str:
    family, prose = bit.family, spec_text(bit)
    position = f"bit {bit.position}" if bit.position is not None else "no bits"
    if bit.value.bit_count() > 1:
        position = f"{bit.value.bit_count()} bits"
    facts = [f"`{family.bits_name}`, in `{family.name}` ({family.width}-bit)"]
    if spelled and spelled != bit.name:
        old = "A deprecated alias" if spelled in registry.deprecated else "An alias"
        facts.insert(0, f"{'In C:' if '::' in spelled else f'{old} of'} `{bit.name}`")
    if bit.providers:
        facts.append("Provided by " + re.sub(r"\b(VK_\w+|Vk\w+::\w+)", r"`\1`", provided_by(bit)))
    if aliases := [alias for alias in bit.aliases if alias != spelled]:
        facts.append(f"Aliases: {_code(aliases)}")
    if bit.twin:
        facts.append(f"{bit.twin.family.width}-bit twin: `{bit.twin.name}`")
    facts += _partners(registry, bit)
    lead = prose or summary(bit)
    if bit.comment and bit.comment != lead:
        facts.append(f"Registry comment: {bit.comment}")
    parts = [
        f"**`{spelled or bit.name}`** = `{bit.value:#x}` ({position})",
        lead,
        "\n".join(f"- {fact}" for fact in facts),
        _link(family.bits_name or family.name) + (f" · {CREDIT}" if prose else ""),
    ]
    return "\n\n".join(filter(None, parts))


def _partners(registry: Registry, bit: Bit) -> list[str]:
    partners = sync_table(registry).partners(bit)
    if not partners:
        return []
    names = [
        re.sub(r"^VK_(?:PIPELINE_STAGE|ACCESS)_(?:2_)?|_BIT(?=_|$)", "", p.name) for p in partners
    ]
    more = len(names) - _MOST_PARTNERS
    label = (
        "Stages that can perform it" if bit.family.stem == "Access" else "Accesses it can perform"
    )
    return [f"{label}: {_code(names[:_MOST_PARTNERS])}" + (f" and {more} more" if more > 0 else "")]


def family_head(family: Family, spelled: str = "") -> list[str]:
    """The paragraphs that stand above a family's bits."""
    name = spelled or family.name
    if family.reserved:
        what = f"a {family.width}-bit mask that is reserved: it has no bits and must be 0"
    elif "FlagBits" in name:
        what = f"the bits of `{family.name}` ({family.width}-bit)"
    else:
        what = f"a {family.width}-bit mask of `{family.bits_name}`"
    twin = f"{family.twin.width}-bit twin: `{family.twin.name}`" if family.twin else None
    return list(filter(None, (f"**`{name}`**: {what}", spec_text(family), twin)))


def family_foot(family: Family) -> str:
    page = family.name if family.reserved else family.bits_name or family.name
    return _link(page) + (f" · {CREDIT}" if spec_text(family) else "")


def family_card(family: Family, spelled: str = "", in_hpp: bool = False) -> str:
    rows = [
        f"- `{hpp.enumerator_name(family, bit.name) if in_hpp else bit.name}` = `{bit.value:#x}`"
        for bit in family.bits
    ]
    return "\n\n".join(
        filter(None, (*family_head(family, spelled), "\n".join(rows), family_foot(family)))
    )


def value_card(family: Family, value: int) -> str:
    named, left = family.decode(value)
    rows = [f"- `{bit.name}` (`{bit.value:#x}`)" for bit in named]
    undefined = (position for position in range(left.bit_length()) if left >> position & 1)
    if positions := ", ".join(map(str, undefined)):
        rows.append(f"- **undefined**: `{left:#x}` (bit{'s' * (left.bit_count() > 1)} {positions})")
    return f"**`{value:#x}`** as `{family.name}`" + (
        "\n\n" + "\n".join(rows) if rows else ": no bits"
    )


def member_card(registry: Registry, owner: Struct | Command, member: Member) -> str:
    family = registry.family(member.type)
    if isinstance(owner, Struct):
        title, output = f"{owner.name}::{member.name}", owner.returned_only
    else:
        title, output = f"{owner.name}({member.name})", bool(member.pointers and not member.const)
    facts = ["Output: Vulkan may set bits that no header defines" if output else "Input"]
    if family and family.reserved:
        facts.append("Reserved: must be 0")
    elif not output:
        if is_required(owner, member):
            facts.append("Required: must not be 0")
        else:
            facts.append(
                "Optional: may be 0"
                if member.optional
                else "Whether it may be 0 depends on its use"
            )
    if "FlagBits" in member.type:
        facts.append("Holds one bit, not a mask")
    if member.replaced_by:
        facts.append(f"Overridden by `{'::'.join(member.replaced_by)}` in the `pNext` chain")
    width = f" ({family.width}-bit)" if family else ""
    head = f"**`{title}`**: `{member.type}{'*' * member.pointers}`{width}"
    return "\n\n".join((head, "\n".join(f"- {fact}" for fact in facts), _link(owner.name)))


def plain_text(markdown: str) -> str:
    """For clients without Markdown, and for terminals."""

    def strip(match: re.Match[str]) -> str:
        code, label, url, escaped = match.groups()
        if label == "Reference page":
            return url
        return code or escaped or (label or "").replace("`", "")

    text = re.sub(r"^\s*```\w*\n?", "", markdown, flags=re.M)
    marks = r"\*\*|(?<![\w*])\*(?=\S)|(?<=\S)\*(?![\w*])"
    return re.sub(rf"`([^`\n]+)`|\[([^\]\n]+)\]\((http[^)\s]+)\)|\\([^\w\s])|{marks}", strip, text)
