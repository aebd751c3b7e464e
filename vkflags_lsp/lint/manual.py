"""The rules' own words as Markdown, for `vkflags rule` and docs/rules.md."""

from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Rule


def default_of(rule: Rule) -> str:
    return rule.severity if rule.enabled else "off"


def section(rule: Rule) -> str:
    parts = [
        f"## {rule.name}",
        f"{rule.summary}. Default: {default_of(rule)}.",
        rule.explanation,
        f"Reported:\n\n```c\n{rule.bad}\n```",
        f"Instead:\n\n```c\n{rule.good}\n```",
    ]
    return "\n\n".join([*parts, f"Fix: {rule.fix}"] if rule.fix else parts)


def page() -> str:
    rows = [
        f"| [`{rule.name}`](#{rule.name}) | {default_of(rule)} | {rule.summary} |"
        for rule in RULES.values()
    ]
    parts = [
        "# Rules",
        "<!-- Written by `vkflags rule --markdown`. Edit the files in vkflags_lsp/rules. -->",
        "One mistake gives one finding: where two rules mark the same code, the one that stands\n"
        "higher in this table speaks. A safe fix cannot change what the program does; the others\n"
        "need `--unsafe-fixes`.",
        "\n".join(["| Rule | Default | Finds |", "|---|---|---|", *rows]),
        *map(section, RULES.values()),
    ]
    return "\n\n".join(parts) + "\n"
