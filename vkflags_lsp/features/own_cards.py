"""The hover of a project's own flags, from their declarations and comments."""

from tree_sitter import Node

from registry_cache import Bit
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import bit_of
from vkflags_lsp.types.model import Flags
from vkflags_lsp.types.own_families import OwnFamily


def own_card(context: Context, node: Node) -> str | None:
    """For the name of a bit or of a flags type."""
    word, parent = text(node), node.parent
    if node.child_count or not word.isidentifier():
        return None
    while parent and parent.type == "qualified_identifier" and parent.end_byte == node.end_byte:
        node, parent = parent, parent.parent
    bit = bit_of(context, node)
    if bit and isinstance(bit.family, OwnFamily):
        return _bit_card(bit.family, bit, word)
    of = context.resolver.type(node, context.scope) if "Flag" in word else None
    if isinstance(of, Flags) and isinstance(of.family, OwnFamily):
        return _family_card(of.family, word)
    return None


def _bit_card(family: OwnFamily, bit: Bit, spelled: str) -> str:
    count, name = bit.value.bit_count(), bit.name.rpartition(":")[2]
    position = f"bit {bit.position}" if count == 1 else f"{count or 'no'} bits"
    facts = [f"An alias of `{bit.name}`"] * (spelled != name)
    facts.append(f"`{family.bits_name}`, in `{family.name}` ({family.width}-bit)")
    parts = (
        f"**`{spelled}`** = `{bit.value:#x}` ({position})",
        family.notes.get(spelled) or family.notes.get(name),
        "\n".join(f"- {fact}" for fact in facts),
    )
    return "\n\n".join(filter(None, parts))


def _family_card(family: OwnFamily, spelled: str) -> str:
    what = f"a {family.width}-bit mask of `{family.bits_name}`"
    if spelled == family.bits_name:
        what = f"the bits of `{family.name}` ({family.width}-bit)"
    rows = (
        f"- `{bit.name}` = `{bit.value:#x}`" + f": {bit.comment.split('. ')[0]}" * bool(bit.comment)
        for bit in family.bits
    )
    return f"**`{spelled}`**: {what}\n\n" + "\n".join(rows)
