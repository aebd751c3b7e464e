"""`vkflags explain`"""

import argparse
import codecs
import json
import shutil
import sys
import textwrap

from registry_cache import Family
from registry_cache.summaries import summary
from vkflags_lsp.cli.commands import registry_of
from vkflags_lsp.cli.terminal import UsageError
from vkflags_lsp.features import cards, explain


def run(arguments: argparse.Namespace) -> int:
    registry = registry_of(arguments)
    try:
        topics = explain.topics(registry, _given(arguments.names))
    except explain.ExplainError as error:
        raise UsageError(str(error)) from error
    if arguments.json:
        print(
            json.dumps([record for topic in topics for record in explain.records(topic)], indent=2)
        )
        return 0
    parts = []
    for topic in topics:
        if (
            not isinstance(topic, explain.Topic)
            or topic.bit
            or topic.slot
            or topic.value is not None
        ):
            parts.append(_wrapped(explain.markdown(registry, topic)))
        else:
            head, foot = (
                cards.family_head(topic.family, topic.name),
                cards.family_foot(topic.family),
            )
            parts += filter(None, (*map(_wrapped, head), _table(topic.family), _wrapped(foot)))
    print("\n\n".join(parts))
    return 0


def _given(names: list[str]) -> list[str]:
    if names not in ([], ["-"]):
        return names
    if sys.stdin is None or (not names and sys.stdin.isatty()):
        return []
    data = sys.stdin.buffer.read()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes logs
    return [data.decode("utf-16" if wide else "utf-8-sig", errors="replace")]


def _fill(text: str, first: str, rest: str) -> str:
    width = max(shutil.get_terminal_size((100, 0)).columns, len(rest) + 40)
    return textwrap.fill(
        text,
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _wrapped(markdown: str) -> str:
    lines = cards.plain_text(markdown).split("\n")
    return "\n".join(_fill(line, "", " " * (len(line) - len(line.lstrip("- ")))) for line in lines)


def _table(family: Family) -> str:
    if family.reserved:
        return ""
    width = 2 + max(len("Value"), *(len(hex(bit.value)) for bit in family.bits))
    rows = [f"Bit  {'Value':{width}}Name"]
    for bit in family.bits:
        position = "" if bit.position is None else bit.position
        rows.append(f"{position:>3}  {bit.value:<#{width}x}{bit.name}")
        if text := summary(bit):
            rows.append(_fill(cards.plain_text(text), *[" " * (width + 7)] * 2))
    return "\n".join(rows)
