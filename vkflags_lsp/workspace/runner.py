"""Lints the files of one project, on several cores where that pays."""

import gc
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from vkflags_lsp.index.declarations import FileIndex, index_source
from vkflags_lsp.index.project import Project, index_text
from vkflags_lsp.rules.findings import report
from vkflags_lsp.rules.fixing import MOST_PASSES, compatible_edits
from vkflags_lsp.rules.linter import Linter, Report
from vkflags_lsp.rules.whole_program import Found, Program, Share, combined, share_of
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.decoding import Decoded
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source, is_khronos_header
from vkflags_lsp.workspace import indexing
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.settings import Configurations

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # the stage, files done, files in all

_FEW_FILES = 8  # Up to here, reading on demand beats indexing the project first.
_BYTES_PER_WORKER = 300_000  # Less work than this does not repay starting a process.
_BATCH_BYTES = 150_000


class Outcome(NamedTuple):
    path: str
    report: Report
    fixes: int = 0
    change: tuple[Decoded, Decoded] | None = None  # the file before and after its fixes


class _Read(NamedTuple):
    """What one file gives by itself."""

    path: str
    found: list[Found]
    failures: list[str]
    share: Share | None = None
    has_comments: bool = False


def quietly(stage: str, done: int, total: int) -> None:
    """Shows no progress."""


class Runner:
    def __init__(
        self, tree: Tree, configurations: Configurations, fix: bool = False, unsafe: bool = False
    ) -> None:
        self.tree = tree
        self.project = Project(tree)
        self.configurations = configurations
        self.fix = fix
        self.unsafe = unsafe
        self._programs: dict[Path, Program] = {}  # by registry
        self._indexed = False

    def __getstate__(self) -> dict[str, object]:
        """A worker that is spawned starts without what has been parsed."""
        return self.__dict__ | {"_programs": {}}

    def update(self, changes: Mapping[str, bytes | None]) -> None:
        """Takes files' unsaved text. None means that a file is as on disk, if it is there."""
        for path, text in changes.items():
            if text is None:
                self.project.unsaved.pop(path, None)
                self.project.put(path, index_text(path, self.tree.text(path)))
            else:
                self._replace(path, text)
        if any(self.project.has(path) != self.tree.exists(path) for path in changes):
            self.tree.__dict__.pop("under_root", None)
            self._indexed = False
        self._programs.clear()

    def traced(self, paths: list[str]) -> dict[str, tuple[list[Found], list[str]]]:
        """The problems that the whole program gives each file, and the engine's failures there."""
        self._index(1, quietly)
        found = {}
        for path in paths:
            program = self.program(path)
            found[path] = program.problems([path])[path], program.failures(path)
        return found

    def run(
        self, paths: list[str], jobs: int | None = None, progress: Progress = quietly
    ) -> list[Outcome]:
        if len(paths) > _FEW_FILES:
            self._index(jobs, progress)
        return self._outcomes(paths, {}, jobs, progress)

    def check(self, path: str, saved: bytes) -> Outcome:
        """`saved` stands in for the file's content."""
        try:
            file = decoding.decode(saved)
        except SourceError as error:
            return Outcome(path, Report([], [f"not checked: {error}"]))
        self._replace(path, file.text)
        return self._outcomes([path], {path: file}, 1, quietly)[0]

    def _index(self, jobs: int | None, progress: Progress) -> None:
        if self._indexed:
            return
        files, done = self.tree.listed(), 0
        for batch, indexes in _map(indexing.index_files, files, jobs, self):
            for path, index in indexes or ():
                if path not in self.project.unsaved:
                    self.project.put(path, index)
            progress("Indexing", done := done + len(batch), len(files))
        self.project.set_files(files)
        self._programs.clear()
        self._indexed = True

    def _replace(self, path: str, text: bytes) -> None:
        self.project.unsaved[path] = Source(path, text)
        self.project.put(path, index_text(path, text))
        self._programs.clear()

    def _outcomes(
        self, paths: list[str], files: dict[str, Decoded], jobs: int | None, progress: Progress
    ) -> list[Outcome]:
        """A fix in one file can end a finding in another, so all files are fixed in step."""
        reports = self._reports(paths, jobs, progress)
        fixed: dict[str, tuple[Decoded, int]] = {}
        for _ in range(MOST_PASSES if self.fix else 0):
            chosen = {
                path: compatible_edits(each.findings, self.unsafe) for path, each in reports.items()
            }
            if not any(edits for edits, _ in chosen.values()):
                break
            for path, (edits, count) in chosen.items():
                if edits:
                    file, before = fixed.get(path) or (
                        files.setdefault(path, files.get(path) or decoding.read(path)),
                        0,
                    )
                    fixed[path] = decoding.decode(file.edited(edits)), before + count
                    self._replace(path, fixed[path][0].text)
            reports = self._reports(paths, jobs, progress)
        return [
            Outcome(path, each, fixed[path][1], (files[path], fixed[path][0]))
            if path in fixed
            else Outcome(path, each)
            for path, each in reports.items()
        ]

    def _reports(self, paths: list[str], jobs: int | None, progress: Progress) -> dict[str, Report]:
        read: dict[str, _Read] = {}
        for batch, results in _map(_read, paths, jobs, self):
            died = [_Read(path, [], ["not checked: its worker process died"]) for path in batch]
            read |= {each.path: each for each in (died if results is None else results)}
            progress("Checking", len(read), len(paths))
        alike: defaultdict[Program, list[str]] = defaultdict(list)
        for path in paths:
            program = self.program(path)
            program.shares[path] = read[path].share
            alike[program].append(path)
        reports = {}
        for program, own in alike.items():
            program.prepare = partial(self._share_out, program, own[0], jobs)
            for path, traced in program.problems(own).items():
                reports[path] = self._report(read[path], traced)
        return reports

    def program(self, path: str) -> Program:
        registry = self.configurations.settings(path).registry
        if registry.path not in self._programs:
            self._programs[registry.path] = Program(registry, self.project)
        return self._programs[registry.path]

    def indexed_program(self, path: str) -> Program:
        self._index(1, quietly)
        return self.program(path)

    def _share_out(
        self, program: Program, example: str, jobs: int | None, paths: list[str]
    ) -> None:
        """Runs the files that are not checked themselves, but bear on those that are."""
        for batch, shares in _map(partial(_shares, example), paths, jobs, self):
            program.shares |= zip(batch, shares or [None] * len(batch), strict=True)

    def read(self, path: str) -> _Read:
        try:
            source = self.project.unsaved.get(path) or Source(path, decoding.read(path).text)
            index = self.project.known().get(path)
            if index is None and not self.project.concerns_flags(path, source.text):
                return _Read(path, [], [])
            generated = is_khronos_header(source.text)
            if index is None:
                index = FileIndex(path) if generated else index_source(source)
                self.project.adopt(path, None if generated else index)
        except SourceError as error:
            return _Read(path, [], [f"not checked: {error}"])
        unit = self.program(path).units.of(index, source)
        linter = Linter(unit.analysis, source, self.configurations.settings(path).selection)
        for _ in linter.steps():
            pass
        found, failures = linter.found
        share = None if generated else share_of(unit)
        failures = failures + (share.flow.failures if share else [])
        return _Read(path, found, failures, share, b"vkflags:" in source.text)

    def _report(self, read: _Read, traced: list[Found]) -> Report:
        source = (
            self.project.source(read.path) if read.found or traced or read.has_comments else None
        )
        if source is None:
            return Report([], read.failures)
        selection = self.configurations.settings(read.path).selection
        problems = combined(read.path, read.found, traced)
        return report(source, problems, selection, self.project.source, read.failures)


_runner: Runner


def _prepare(runner: Runner) -> None:
    global _runner
    _runner = runner
    gc.set_threshold(50_000)
    gc.freeze()  # The index lives to the end; the collector need not go through it again and again.


def _read(paths: list[str]) -> list[_Read]:
    return [_runner.read(path) for path in paths]


def _shares(example: str, paths: list[str]) -> list[Share | None]:
    return [_runner.program(example).share(path) for path in paths]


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
