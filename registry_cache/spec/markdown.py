"""Writes a tree of blocks as Markdown."""

import re
from collections.abc import Iterable

from registry_cache.spec.blocks import Block
from registry_cache.spec.inline import Inline
from registry_cache.spec.maths import from_latex

# Where a backslash keeps a paragraph from reading as a heading, quote, list or rule.
_FALSE_START = re.compile(r"\A(?:\d{1,9}(?=[.)](?: |\Z))|(?=[#>]|[-+](?: |\Z)|---))")
_LANGUAGE = re.compile(r"[\w+]+")


def render(blocks: Iterable[Block], inline: Inline) -> str:
    """An item that is given without its list is written as plain paragraphs."""
    return "\n\n".join(filter(None, (_block(block, inline) for block in blocks)))


def _block(block: Block, inline: Inline) -> str:
    if block.kind == "code":
        return _fenced(block.text, block.language)
    if block.kind == "maths":
        return _fenced(from_latex(block.text), "text")
    if block.kind in ("bullets", "numbers"):
        return _list(block, inline)

    text = inline.markdown(block.text)
    body = (_table if block.kind == "table" else render)(block.children, inline)
    if block.kind in ("paragraph", "item"):
        text = _FALSE_START.sub(r"\g<0>\\", text)
    elif text:
        text = f"**{text}**" if body else ""
    whole = "\n\n".join(filter(None, (text, body)))
    if block.kind == "note" and whole:
        return "\n".join(f"> {line}".rstrip() for line in whole.split("\n"))
    return whole


def _list(block: Block, inline: Inline) -> str:
    lines = []
    items = filter(None, (_block(item, inline) for item in block.children))
    for number, item in enumerate(items, 1):
        marker = f"{number}. " if block.kind == "numbers" else "- "
        first, *rest = item.split("\n")
        lines += [marker + first, *(line and " " * len(marker) + line for line in rest)]
    return "\n".join(lines)


def _table(rows: list[Block], inline: Inline) -> str:
    lines = [
        " | ".join(inline.markdown(cell.text).replace("|", "\\|") for cell in row.children)
        for row in rows
    ]
    if lines:
        lines.insert(1, " | ".join("---" for _ in rows[0].children))
    return "\n".join(f"| {line} |" for line in lines)


def _fenced(text: str, language: str) -> str:
    if not text.strip():
        return ""
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    language = language if _LANGUAGE.fullmatch(language) else "text"
    return "\n".join((fence + language, text.strip("\n"), fence))
