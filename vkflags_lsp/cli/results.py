"""What a run of `check` found, as every format of report takes it."""

from typing import NamedTuple

from vkflags_lsp.lint.findings import Finding

NOT_CHECKED = "not-checked"
MOST_RELATED = 10  # in text for people; JSON and SARIF hold all related places


class Run(NamedTuple):
    """Paths are absolute."""

    findings: list[Finding]
    files: list[str]
    failures: list[tuple[str, str]]  # a path, and why it was not checked in full
