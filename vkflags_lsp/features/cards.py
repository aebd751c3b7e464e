"""The Markdown that hover shows and `vkflags explain` prints."""

import re
from collections.abc import Iterable

from registry_cache import Bit, Command, Family, Member, Registry, Struct, hpp
from registry_cache.model import Provider, name_prefix, reference_page
from registry_cache.spec.store import CREDIT, SpecText
from registry_cache.summaries import summary
from registry_cache.sync import sync_table
from vkflags_lsp.features.relations import relations
from vkflags_lsp.sites.model import is_required

_MOST_PARTNERS = 12
_MOST_DESCRIBED, _MOST_NAMED = 8, 32
_SPEC_TEXT = SpecText()


def spec_text(about: Bit | Family) -> str | None:
    return spec_text_of(about.name, *about.aliases)


def spec_text_of(*names: str) -> str | None:
    return next(filter(None, map(_SPEC_TEXT.get, names)), None)


def spec_version() -> str | None:
    return _SPEC_TEXT.version


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))


def bullets(facts: Iterable[str]) -> str:
    return "\n".join(f"- {fact}" for fact in facts)


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def foot(page: str, credited: bool = False) -> str:
    return f"[Reference page]({reference_page(page)})" + (f" · {CREDIT}" if credited else "")


def provided_by(providers: Iterable[Provider]) -> str:
    listed = ", or ".join(map(str, providers))
    return "Provided by " + re.sub(r"\b(VK_\w+|Vk\w+::\w+)", r"`\1`", listed)


def spelling_of(name: str, spelled: str, deprecated: bool = False) -> list[str]:
    """The fact that ties an alias or vulkan.hpp's name to the current name in C, if it is one."""
    if spelled in ("", name):
        return []
    if not spelled.startswith(("VK_", "Vk", "vk")) or "::" in spelled:
        return [f"In C: `{name}`"]
    return [f"{'A deprecated alias' if deprecated else 'An alias'} of `{name}`"]


def bit_card(registry: Registry, bit: Bit, spelled: str = "") -> str:
    position = f"bit {bit.position}" if bit.position is not None else "no bits"
    if bit.value.bit_count() > 1:
        position = f"{bit.value.bit_count()} bits"
    head = f"**`{spelled or bit.name}`** = `{bit.value:#x}` ({position})"
    return paragraphs(head, bit_details(registry, bit, spelled))


def bit_details(registry: Registry, bit: Bit, spelled: str) -> str:
    """A bit's card less its name and value, which a completion list shows by itself."""
    family, lead, prose = bit.family, summary(bit), spec_text(bit)
    facts = spelling_of(bit.name, spelled, spelled in registry.deprecated)
    facts += [*relations(registry, bit), *partners(registry, bit)]
    facts.append(f"`{family.bits_name}`, in `{family.name}` ({family.width}-bit)")
    if bit.providers:
        facts.append(provided_by(bit.providers))
    if aliases := [alias for alias in bit.aliases if alias != spelled]:
        facts.append(f"Aliases: {code(aliases)}")
    if bit.twin:
        facts.append(f"{bit.twin.family.width}-bit twin: `{bit.twin.name}`")
    if bit.comment and bit.comment != lead:
        facts.append(f"Registry comment: {bit.comment}")
    return paragraphs(
        lead, prose, bullets(facts), foot(family.bits_name or family.name, bool(prose))
    )


def partners(registry: Registry, bit: Bit) -> list[str]:
    found = sync_table(registry).partners(bit)
    if not found:
        return []
    names = [
        re.sub(r"^VK_(?:PIPELINE_STAGE|ACCESS)_(?:2_)?|_BIT(?=_|$)", "", p.name) for p in found
    ]
    more = len(names) - _MOST_PARTNERS
    label = (
        "Stages that can perform it" if bit.family.stem == "Access" else "Accesses it can perform"
    )
    return [f"{label}: {code(names[:_MOST_PARTNERS])}" + (f" and {more} more" if more > 0 else "")]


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
    return foot(page, bool(spec_text(family)))


def family_card(
    family: Family, spelled: str = "", in_hpp: bool = False, whole: bool = False
) -> str:
    """Describes the bits by their short names. A large family only names them, unless `whole`."""
    prefix = name_prefix(family)

    def row(bit: Bit) -> str:
        about = (summary(bit) or "").replace(f"`{prefix}", "`")
        return f"`{short(bit)}` = `{bit.value:#x}`" + (about and f": {about}")

    def short(bit: Bit) -> str:
        if in_hpp:
            return hpp.enumerator_name(family, bit.name)
        return bit.name.removeprefix(prefix)

    head, *more = family_head(family, spelled)
    if prefix and not in_hpp:
        head += f", named `{prefix}…`"
    if whole or len(family.bits) <= _MOST_DESCRIBED:  # The list may take much scrolling.
        return paragraphs(head, *more, family_foot(family), bullets(map(row, family.bits)))
    core = [b for b in family.bits if any(p.name.startswith("VK_VERSION_") for p in b.providers)]
    named = (core or family.bits)[:_MOST_NAMED]
    others = len(family.bits) - len(named)
    listed = code(short(bit).removesuffix("_BIT") for bit in named)
    listed += f" and {others} more{' from extensions' * (named == core)}" * bool(others)
    return paragraphs(head, listed, *more, family_foot(family))


def value_card(family: Family, value: int) -> str:
    named, left = family.decode(value)
    rows = [f"- `{bit.name}` (`{bit.value:#x}`)" for bit in named]
    undefined = (position for position in range(left.bit_length()) if left >> position & 1)
    if positions := ", ".join(map(str, undefined)):
        rows.append(f"- **undefined**: `{left:#x}` (bit{'s' * (left.bit_count() > 1)} {positions})")
    return f"**`{value:#x}`** as `{family.name}`" + (
        "\n\n" + "\n".join(rows) if rows else ": no bits"
    )


def is_output(owner: Struct | Command, member: Member) -> bool:
    if isinstance(owner, Struct):
        return owner.returned_only
    return bool(member.pointers and not member.const)


def member_card(registry: Registry, owner: Struct | Command, member: Member) -> str:
    family, output = registry.family(member.type), is_output(owner, member)
    is_member = isinstance(owner, Struct)
    title = f"{owner.name}::{member.name}" if is_member else f"{owner.name}({member.name})"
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
    return paragraphs(head, bullets(facts), foot(owner.name))


def plain_text(markdown: str) -> str:
    """For clients without Markdown, and for terminals."""

    def strip(match: re.Match[str]) -> str:
        quoted, label, url, escaped = match.groups()
        if label == "Reference page":
            return url
        return quoted or escaped or (label or "").replace("`", "")

    text = re.sub(r"^\s*```\w*\n?", "", markdown, flags=re.M)
    marks = r"\*\*|(?<![\w*])\*(?=\S)|(?<=\S)\*(?![\w*])"
    return re.sub(
        rf"`([^`\n]+)`|\[([^\]\n]+)\]\(((?:http|file:)[^)\s]+)\)|\\([^\w\s])|{marks}", strip, text
    )
