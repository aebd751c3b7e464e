"""Chooses the fixes that can be applied together."""

from collections.abc import Iterable

from vkflags_lsp.lint.findings import Finding
from vkflags_lsp.syntax.decoding import Edit

MOST_PASSES = 10


def compatible_edits(findings: Iterable[Finding], unsafe: bool) -> tuple[list[Edit], int]:
    """The edits of fixes that do not touch each other, and how many fixes that is."""
    fixes = (finding.fix for finding in findings)
    wanted = sorted(sorted(fix.edits) for fix in fixes if fix and (fix.safe or unsafe))
    chosen: list[Edit] = []
    count = 0
    for edits in wanted:
        if not chosen or edits[0].start > chosen[-1].end:
            chosen += edits
            count += 1
    return chosen, count
