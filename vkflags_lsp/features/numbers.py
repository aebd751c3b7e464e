"""Names the bits of magic numbers, for inlay hints and for the action that replaces them."""

from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import hpp
from vkflags_lsp.analysis.constants import evaluate
from vkflags_lsp.analysis.sites import Facts, Role
from vkflags_lsp.syntax.conditionals import Span


class MagicNumber(NamedTuple):
    span: Span
    names: list[str]  # and, last, the number that is left where some bits are undefined
    replacement: str


def magic_numbers(facts: Facts) -> Iterator[MagicNumber]:
    for site in facts.sites:
        slot = site.slot
        if slot is None or site.context is not facts.context:
            continue
        for operand in site.operands:
            node = operand.node
            if operand.family or not _is_number(node.text or b""):
                continue
            if slot.inferred and not any(o.bit and o.chain == operand.chain for o in site.operands):
                continue
            value, span = evaluate(site.context, node), site.context.file_span(node)
            named, left = slot.family.decode(value.value) if value and value.value > 0 else ([], 0)
            if named and span and left.bit_count() <= len(named) + 8:
                names = [hpp.qualified_name(b) if slot.hpp else b.name for b in named]
                names += [f"{left:#x}"] * bool(left)
                before = site.context.fragment.code[: node.start_byte].rstrip()
                tight = site.role in (Role.TEST, Role.COMPARE) or operand.negated or operand.masked
                tight = (
                    tight
                    or before.endswith((b")", b"^"))
                    or (site.role is Role.CAST and not before.endswith(b"("))
                )
                joined = " | ".join(names)
                yield MagicNumber(
                    span, names, f"({joined})" if tight and len(names) > 1 else joined
                )


def _is_number(code: bytes) -> bool:
    """A literal, or a shift of literals."""
    return all(
        part.strip(b" ()")[:1].isdigit() and b" " not in part.strip(b" ()")
        for part in code.split(b"<<")
    )
