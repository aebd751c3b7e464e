"""`vkflags check`"""

import argparse
import os
import sys
from collections import Counter, defaultdict

from vkflags_lsp.cli import reports
from vkflags_lsp.cli.commands import options_of
from vkflags_lsp.cli.results import Run
from vkflags_lsp.cli.terminal import Progress, UsageError, complain, counted
from vkflags_lsp.lint.findings import Finding
from vkflags_lsp.syntax.limits import INTERNAL_ERROR, MAX_FILE_BYTES
from vkflags_lsp.syntax.source import is_source
from vkflags_lsp.workspace.discovery import Tree, project_root, sources_in
from vkflags_lsp.workspace.runner import Outcome, Runner
from vkflags_lsp.workspace.settings import Configurations

_STDIN = "-"


def run(arguments: argparse.Namespace) -> int:
    from_stdin = _STDIN in arguments.paths or arguments.stdin_filename is not None
    _refuse_contradictions(arguments, from_stdin)
    configurations = Configurations(options_of(arguments))
    baseline = None
    if arguments.baseline and not arguments.write_baseline:
        from vkflags_lsp.cli.baseline import Baseline

        baseline = Baseline.read(arguments.baseline)
    failures: list[tuple[str, str]] = []
    if from_stdin:
        outcomes = _check_stdin(arguments, configurations)
    else:
        outcomes = _check_paths(arguments, configurations, failures)
    outcomes.sort(key=lambda outcome: outcome.path)
    causes = [(each.path, cause) for each in outcomes for cause in each.report.failures]
    failures += [(path, cause) for path, cause in causes if INTERNAL_ERROR not in cause]
    # A bug of ours must not fail the user's build. One function may fail for many callers.
    bugs = {cause: path for path, cause in reversed(causes) if INTERNAL_ERROR in cause}
    findings = [finding for each in outcomes for finding in each.report.findings]
    notes = []
    if arguments.fix or arguments.diff:
        notes.append(_deliver_fixes(arguments, outcomes, failures, from_stdin))
    counted_up = findings
    if arguments.write_baseline:
        notes.append(_write_baseline(arguments.write_baseline, findings, outcomes, failures))
        findings = []
    elif baseline:
        counted_up = baseline.new_among(findings)
        notes.append(f"{len(findings) - len(counted_up)} known from the baseline.")
        findings = counted_up
    if not arguments.diff:
        stream = sys.stderr if from_stdin and arguments.fix else sys.stdout
        run = Run(findings, [each.path for each in outcomes], failures)
        reports.write(run, arguments.output_format, arguments.statistics, stream)
    sys.stdout.flush()
    for path, cause in (*failures, *sorted((path, cause) for cause, path in bugs.items())):
        complain(f"{reports.shown_path(path)}: {cause}")
    print(_closing_line(arguments, outcomes, counted_up, failures), *notes, file=sys.stderr)
    if failures:
        return 2
    changes = arguments.diff and any(each.change for each in outcomes)
    return int(not arguments.exit_zero and (changes or any(f.severity != "info" for f in findings)))


def _refuse_contradictions(arguments: argparse.Namespace, from_stdin: bool) -> None:
    style = arguments.output_format
    if from_stdin and set(arguments.paths) - {_STDIN}:
        raise UsageError("standard input cannot be checked together with other paths")
    if arguments.jobs is not None and arguments.jobs < 1:
        raise UsageError("--jobs must be at least 1")
    if arguments.statistics and style not in ("full", "concise", "json"):
        raise UsageError(f"--statistics cannot be written as {style}")
    if arguments.diff and (arguments.statistics or style not in ("full", "concise")):
        raise UsageError("--diff prints a diff, and no other report")


def _runner(arguments: argparse.Namespace, configurations: Configurations, tree: Tree) -> Runner:
    fix = arguments.fix or arguments.diff
    return Runner(tree, configurations, fix, arguments.unsafe_fixes, not arguments.no_cache)


def _check_stdin(arguments: argparse.Namespace, configurations: Configurations) -> list[Outcome]:
    path = os.path.abspath(arguments.stdin_filename or _STDIN)
    folder, saved = os.path.dirname(path), sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    tree = Tree(project_root(folder, os.getcwd()), configurations.include_folders(folder), [path])
    runner = _runner(arguments, configurations, tree)
    outcomes = [] if configurations.settings(path).excluded else [runner.check(path, saved)]
    if arguments.fix and not arguments.diff:
        change = outcomes[0].change if outcomes else None
        sys.stdout.buffer.write(change[1].saved if change else saved + sys.stdin.buffer.read())
    return outcomes


def _check_paths(
    arguments: argparse.Namespace, configurations: Configurations, failures: list[tuple[str, str]]
) -> list[Outcome]:
    projects: defaultdict[str, dict[str, None]] = defaultdict(dict)
    walked = {}
    for given in arguments.paths or ["."]:
        if not os.path.lexists(given):
            raise UsageError(f"{given}: no such file or folder")
        path = os.path.abspath(given)
        folder = path if os.path.isdir(path) else os.path.dirname(path)
        root = project_root(folder, os.getcwd())
        configurations.settings(os.path.join(folder, _STDIN))  # A bad setting stops the run here.
        found = list(sources_in(path, root, failures)) if path == folder else [path]
        if path == root:
            walked[root] = found
        elif path != folder and not is_source(path):
            complain(f"{given}: not a known C or C++ suffix; checking it as C++")
        projects[root] |= dict.fromkeys(p for p in found if not configurations.is_excluded(p))
    outcomes: list[Outcome] = []
    with Progress() as progress:
        for root, files in projects.items():
            include: dict[str, None] = {}
            for folder, example in {os.path.dirname(path): path for path in files}.items():
                configurations.settings(example)
                include |= dict.fromkeys(configurations.include_folders(folder))
            tree = Tree(root, include, files)
            if root in walked:
                tree.under_root = walked[root]
            runner = _runner(arguments, configurations, tree)
            runner.progress = progress
            outcomes += runner.run(list(files), arguments.jobs)
    return outcomes


def _deliver_fixes(
    arguments: argparse.Namespace,
    outcomes: list[Outcome],
    failures: list[tuple[str, str]],
    from_stdin: bool,
) -> str:
    from vkflags_lsp.cli import changes

    count = 0
    for outcome in outcomes:
        if outcome.change is None:
            continue
        cause = None
        if arguments.diff:
            changes.print_diff(outcome.path, *outcome.change)
        elif not from_stdin:
            cause = changes.save(outcome.path, *outcome.change)
        if cause:
            failures.append((outcome.path, cause))
        else:
            count += outcome.fixes
    return f"{'Would fix' if arguments.diff else 'Fixed'} {count}."


def _write_baseline(
    path: str, findings: list[Finding], outcomes: list[Outcome], failures: list[tuple[str, str]]
) -> str:
    from vkflags_lsp.cli.baseline import Baseline

    checked = {each.path for each in outcomes} - {failed for failed, _ in failures}
    Baseline.update(path, findings, checked)
    return f"Recorded {counted(len(findings), 'finding')} in {path}."


def _closing_line(
    arguments: argparse.Namespace,
    outcomes: list[Outcome],
    findings: list[Finding],
    failures: list[tuple[str, str]],
) -> str:
    if not outcomes:
        return "No C or C++ source files found (ignored and excluded files do not count)."
    counts = Counter(finding.severity for finding in findings)
    found = [
        counted(counts[kind], kind, "info" * (kind == "info"))
        for kind in ("error", "warning", "info")
        if counts[kind]
    ]
    failed = {path for path, _ in failures}
    whole = sum(each.path not in failed for each in outcomes)
    line = f"Checked {counted(whole, 'file')}: {', '.join(found) or 'no findings'}."
    if failed:
        line += f" {len(failed)} more could not be handled in full."
    fixes = Counter(finding.fix.safe for finding in findings if finding.fix)
    if fixes[True]:
        line += f" {fixes[True]} fixable with --fix."
    if fixes[False] and not arguments.unsafe_fixes:
        line += f" {fixes[False]} fixable with --fix --unsafe-fixes."
    return line
