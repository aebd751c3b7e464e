"""Lints the files of one project, on several cores where that pays."""

import gc
import os
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from vkflags_lsp.cli.terminal import Progress
from vkflags_lsp.index.declarations import FileIndex, index_source
from vkflags_lsp.index.project import Project
from vkflags_lsp.rules.fixing import fix_until_stable
from vkflags_lsp.rules.linter import Linter, Report
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.decoding import Decoded
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source, is_khronos_header
from vkflags_lsp.workspace import indexing
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.settings import Configurations

Result = TypeVar("Result")

_FEW_FILES = 8  # Up to here, reading on demand beats indexing the project first.
_BYTES_PER_WORKER = 300_000  # Less work than this does not repay starting a process.
_BATCH_BYTES = 150_000


class Outcome(NamedTuple):
    path: str
    report: Report
    fixes: int = 0
    change: tuple[Decoded, Decoded] | None = None  # the file before and after its fixes


class Runner:
    def __init__(self, tree: Tree, configurations: Configurations, fix: bool, unsafe: bool) -> None:
        self.tree = tree
        self.project = Project(tree)
        self.configurations = configurations
        self.fix = fix
        self.unsafe = unsafe

    def run(self, paths: list[str], jobs: int | None, progress: Progress) -> Iterator[Outcome]:
        indexed = len(paths) > _FEW_FILES
        if indexed:
            self._index(jobs, progress)
        done = 0
        for batch, outcomes in _map(_check, paths, jobs, self):
            died = Report([], ["not checked: its worker process died"])
            yield from [Outcome(path, died) for path in batch] if outcomes is None else outcomes
            progress("Checking", done := done + len(batch), len(paths))

    def _index(self, jobs: int | None, progress: Progress) -> None:
        files, done = self.tree.listed(), 0
        for batch, indexes in _map(indexing.index_files, files, jobs, self):
            for path, index in indexes or ():
                self.project.put(path, index)
            progress("Indexing", done := done + len(batch), len(files))
        self.project.set_files(files)

    def check(self, path: str, saved: bytes | None = None) -> Outcome:
        """`saved` stands in for the file's content."""
        try:
            file = decoding.read(path) if saved is None else decoding.decode(saved)
            own = self.project.known().get(path) if saved is None else None
            if not self.fix:
                return Outcome(path, self._lint(path, file.text, own))
            fixed, report, count = fix_until_stable(
                file, lambda text: self._lint(path, text, None), self.unsafe
            )
        except SourceError as error:
            return Outcome(path, Report([], [f"not checked: {error}"]))
        return Outcome(path, report, count, (file, fixed) if count else None)

    def _lint(self, path: str, text: bytes, index: FileIndex | None) -> Report:
        if index is None and not self.project.concerns_flags(path, text):
            return Report([], [])
        source, settings = Source(path, text), self.configurations.settings(path)
        if index is None:
            index = FileIndex(path) if is_khronos_header(text) else index_source(source)
        analysis = Analysis(settings.registry, self.project, index)
        return Linter(analysis, source, settings.selection).run()


_runner: Runner


def _prepare(runner: Runner) -> None:
    global _runner
    _runner = runner
    gc.set_threshold(50_000)
    gc.freeze()  # The index lives to the end; the collector need not go through it again and again.


def _check(paths: list[str]) -> list[Outcome]:
    return [_runner.check(path) for path in paths]


def _size(path: str) -> int:
    try:
        return os.path.getsize(path)
    except OSError:
        return 0


def _map(
    job: Callable[[list[str]], Result], paths: list[str], jobs: int | None, runner: Runner
) -> Iterator[tuple[list[str], Result | None]]:
    sizes = {path: _size(path) for path in paths}
    batches: list[list[str]] = []
    room = 0
    for path in sorted(paths, key=sizes.__getitem__, reverse=True):
        if room <= 0:
            batches.append([])
            room = _BATCH_BYTES
        batches[-1].append(path)
        room -= sizes[path] + 1000
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    count = min(jobs or min(cores, sum(sizes.values()) // _BYTES_PER_WORKER, 32), len(batches))
    _prepare(runner)
    if count <= 1:
        return ((batch, job(batch)) for batch in batches)
    from vkflags_lsp.workspace.workers import run_batches

    return run_batches(job, batches, count, _prepare, runner)
