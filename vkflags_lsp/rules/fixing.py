"""Chooses and applies fixes."""

from collections.abc import Callable, Iterable

from vkflags_lsp.rules.findings import Finding, Report
from vkflags_lsp.syntax.decoding import Decoded, Edit, decode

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


def fix_until_stable(
    file: Decoded, lint: Callable[[bytes], Report], unsafe: bool
) -> tuple[Decoded, Report, int]:
    """The fixed file, what is left to report on it, and the number of fixes."""
    report, total = lint(file.text), 0
    for _ in range(MOST_PASSES):
        edits, count = compatible_edits(report.findings, unsafe)
        if not edits:
            break
        file, total = decode(file.edited(edits)), total + count
        report = lint(file.text)
    return file, report, total
