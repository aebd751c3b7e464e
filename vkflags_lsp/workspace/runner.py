"""Lints the files of one project, on several cores where that pays, and each only once."""

import gc
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

from vkflags_lsp.index.declarations import FileIndex, index_source
from vkflags_lsp.lint import findings
from vkflags_lsp.lint.fixing import MOST_PASSES, compatible_edits
from vkflags_lsp.lint.habits import ranked
from vkflags_lsp.lint.linter import Linter, Report
from vkflags_lsp.program import records
from vkflags_lsp.program.linking import Found, Program, Settled, combined, needs_values
from vkflags_lsp.rules.common import base
from vkflags_lsp.sites.facts_cache import FactsCache
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.store.coding import Codec
from vkflags_lsp.store.needs import BODIES, NAMES, NEAR, TEXT, News
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.decoding import Decoded, Edit
from vkflags_lsp.syntax.limits import SourceError, allow_deep_recursion
from vkflags_lsp.syntax.source import Source, is_khronos_header
from vkflags_lsp.workspace.collecting import Collector
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.settings import Configurations
from vkflags_lsp.workspace.tracking import Scanned, Summary, TrackedProject

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # the stage, files done, files in all

_BYTES_PER_WORKER = 300_000  # Less work than this does not repay starting a process.
_BATCH_BYTES = 150_000
_MOST_INDEX_BYTES = 12 << 20  # as stored; past this, what is in memory is dropped
_MOST_LOWERED_BYTES = 3 << 19  # of source; likewise
_ROOM_TO_SPARE = 4  # times as much, where it is not frugal: what is dropped is mostly read again
_WORK_PER_SAVE = 10  # A runner that lives on spends about a tenth of its time on saving.
_LEAST_WORK_SECONDS = 1.0


class Outcome(NamedTuple):
    path: str
    report: Report
    fixes: int = 0
    change: tuple[Decoded, Decoded] | None = None  # the file before and after its fixes


class _Written(NamedTuple):
    """What the rules about written code find in one file."""

    settings: str
    found: list[Found]
    failures: list[str]
    has_comments: bool = False


_CODEC = Codec(base, findings, records, Edit, Settled, Summary, _Written)
_CLEAN = Report([], [])


def quietly(stage: str, done: int, total: int) -> None:
    """Shows no progress."""


def _go_on() -> None:
    """Gives nothing up."""


class Runner:
    """One may live on, and follow the project through `update`."""

    def __init__(
        self,
        tree: Tree,
        configurations: Configurations,
        fix: bool = False,
        unsafe: bool = False,
        stored: bool = True,
    ) -> None:
        """`stored` says whether results come from the user's cache folder, and go there."""
        allow_deep_recursion()
        self.tree = tree
        self.project = TrackedProject(tree, stored, _CODEC)
        self.configurations = configurations
        self.fix = fix
        self.unsafe = unsafe
        # It may raise to give work up. Nothing is lost: the next call goes on from there.
        self.between_files: Callable[[], None] = _go_on
        self.progress: Progress = quietly
        self.frugal = False  # whether it gives time to save memory, as beside an editor
        self._programs: dict[str, Program] = {}  # by registry
        self._collector = Collector()
        self._collector.take_over()
        self._generation = self.project.generation
        self._jobs: int | None = 1
        self._until_save = 0.0  # seconds of work

    def __getstate__(self) -> dict[str, object]:
        """A worker that is spawned starts without what has been parsed."""
        return self.__dict__ | {"_programs": {}, "progress": quietly}

    def update(self, changes: Mapping[str, bytes | None]) -> None:
        """Takes files' unsaved text. None means that a file is as on disk, if it is there."""
        self.project.update(changes)

    def traced(self, paths: list[str]) -> dict[str, tuple[list[Found], list[str]]]:
        """The problems that the whole program gives each file, and the engine's failures there."""
        with self._working(paths, 1):
            self._refresh()
            return self._traced(paths)

    def program(self, path: str) -> Program:
        """Valid until the next `update`."""
        self.project.track([path])
        self._refresh()
        return self._program(path)

    def run(self, paths: list[str], jobs: int | None = None) -> list[Outcome]:
        with self._working(paths, jobs):
            return self._outcomes(paths, {})

    def check(self, path: str, saved: bytes) -> Outcome:
        """`saved` stands in for the file's content."""
        try:
            file = decoding.decode(saved)
        except SourceError as error:
            return Outcome(path, Report([], [f"not checked: {error}"]))
        self.update({path: file.text})
        with self._working([path], None):
            return self._outcomes([path], {path: file})[0]

    @contextmanager
    def _working(self, paths: list[str], jobs: int | None) -> Iterator[None]:
        """The first piece of work is always saved."""
        self._jobs, began = jobs, time.monotonic()
        self.project.track(paths)
        try:
            yield
            self.project.results.gather()
            self._until_save -= (ended := time.monotonic()) - began
            if self._until_save <= 0:
                self.project.save()
                took = time.monotonic() - ended
                self._until_save = max(_WORK_PER_SAVE * took, _LEAST_WORK_SECONDS)
        finally:
            self._jobs = 1
            self.project.shelf.close()
        self._bound_memory()

    def _refresh(self) -> None:
        self.project.refresh(partial(self._each, "Indexing", _scan))

    def _bound_memory(self) -> None:
        lowered = sum(each.units.lowered_bytes for each in self._programs.values())
        room = 1 if self.frugal else _ROOM_TO_SPARE
        much_code = lowered > room * _MOST_LOWERED_BYTES
        many_indexes = self.project.index_bytes > room * _MOST_INDEX_BYTES
        if much_code or many_indexes:
            if many_indexes or self.frugal:
                self.project.release()
            if self.frugal:
                self.project.results.gather()  # That keeps one copy of each name.
            for program in self._programs.values():  # One may be waiting for this work.
                program.units.clear()
            self._programs.clear()
            self._collector.collect_all()
        else:
            self._collector.pause(self.frugal)

    def _program(self, path: str) -> Program:
        if self._generation != self.project.generation:
            if self._programs:
                self._collector.dropped()
            self._generation, self._programs = self.project.generation, {}
        registry = self.configurations.settings(path).registry
        if registry.key not in self._programs:
            program = Program(registry, self.project, self.project.results)
            program.summarise_out = partial(self._summarise_out, path)
            program.settle_out = partial(self._settle_out, path)
            self._programs[registry.key] = program
        return self._programs[registry.key]

    def _summarise_out(self, example: str, paths: list[str]) -> None:
        for path, done in self._each("Following", partial(_summarise, example), paths).items():
            if not done:
                self._program(example).summaries.give_up(path)

    def _settle_out(self, example: str, tokens: dict[str, set[str]]) -> None:
        self._each("Settling", partial(_settle, example, tokens), list(tokens))

    def _needs_values(self, path: str) -> bool:
        return needs_values(self.configurations.settings(path).selection.rules)

    def _traced(self, paths: list[str]) -> dict[str, tuple[list[Found], list[str]]]:
        alike: defaultdict[str, list[str]] = defaultdict(list)
        for path in filter(self._needs_values, paths):
            alike[self.configurations.settings(path).registry.key].append(path)
        traced: dict[str, tuple[list[Found], list[str]]] = {path: ([], []) for path in paths}
        for own in alike.values():
            program = self._program(own[0])
            for path, found in program.problems(own).items():
                traced[path] = ranked(program.registry, self.project, found), program.failures(path)
        return traced

    def _outcomes(self, paths: list[str], files: dict[str, Decoded]) -> list[Outcome]:
        """A fix in one file can end a finding in another, so all files are fixed in step."""
        reports = self._reports(paths)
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
                    self.update({path: fixed[path][0].text})
            reports = self._reports(paths)
        return [
            Outcome(path, each, fixed[path][1], (files[path], fixed[path][0]))
            if path in fixed
            else Outcome(path, each)
            for path, each in reports.items()
        ]

    def _reports(self, paths: list[str]) -> dict[str, Report]:
        self.project.look()
        settings = {path: self.configurations.key(path) for path in paths}
        reports = {}
        for path in paths:
            key, _, text = self.project.verdicts.get(path, "").partition(" ")
            if key == settings[path]:
                reports[path] = _CODEC.decode(text) if text else _CLEAN
        if waiting := [path for path in paths if path not in reports]:
            for path, each in self._new_reports(waiting, settings).items():
                text = "" if each == _CLEAN else _CODEC.encode(each)
                reports[path], self.project.verdicts[path] = each, f"{settings[path]} {text}"
        return {path: reports[path] for path in paths}

    def _new_reports(self, paths: list[str], settings: dict[str, str]) -> dict[str, Report]:
        self._refresh()
        results, concerning = self.project.results, filter(self.project.may_concern_flags, paths)
        written = {path: results.get(_written_node(path)) for path in concerning}
        unread = [p for p, each in written.items() if not each or each.settings != settings[p]]
        for path in unread:  # The workers inherit its call graph.
            self._program(path)
        for path, read in self._each("Checking", Runner._read, unread).items():
            written[path] = read or _Written("", [], ["not checked: its worker process died"])
            if not read:
                self._program(path).summaries.give_up(path)
        nothing = _Written("", [], [])
        return {
            path: self._report(path, written.get(path, nothing), *traced)
            for path, traced in self._traced(paths).items()
        }

    def _read(self, path: str) -> _Written:
        """Does the file's summary too, while its code is at hand."""
        program, results = self._program(path), self.project.results
        settings = self.configurations.key(path)
        with results.noting() as noted:
            try:
                written = self._lint(program, path, settings)
            except SourceError as error:
                written = _Written(settings, [], [f"not checked: {error}"])
        noted.update(kind + path for kind in (TEXT, NEAR, NAMES, BODIES))
        results.put(_written_node(path), written, noted)
        if self._needs_values(path):
            program.summaries.get(path)
        return written

    def _lint(self, program: Program, path: str, settings: str) -> _Written:
        project = self.project
        source = project.source(path) or Source(path, decoding.read(path).text)
        if not project.concerns_flags(path, source.text):
            return _Written(settings, [], [])
        with project.results.noting():  # The engine's needs are wider than these rules' are.
            unit = program.units.get(path)
        if unit:
            analysis = unit.analysis
        else:  # Unless it is Khronos's, it cannot be indexed, and the attempt says why.
            index = FileIndex(path) if is_khronos_header(source.text) else index_source(source)
            analysis = Analysis(program.registry, project, index)
        linter = Linter(analysis, source, self.configurations.settings(path).selection)
        analysis.kept = FactsCache()  # To fold a finding, the same pieces are read again.
        try:
            for _ in linter.steps():
                pass
        finally:
            analysis.kept = None
        return _Written(settings, *linter.found, b"vkflags:" in source.text)

    def _report(
        self, path: str, written: _Written, traced: list[Found], failures: list[str]
    ) -> Report:
        failures = written.failures + failures
        needed = written.found or traced or written.has_comments
        source = self.project.source(path) if needed else None
        if source is None:
            return Report([], failures)
        registry, selection, _ = self.configurations.settings(path)
        problems = combined(path, written.found, traced)
        return findings.report(registry, source, problems, selection, self.project.source, failures)

    def _each(
        self, stage: str, job: Callable[["Runner", str], Result], paths: list[str]
    ) -> dict[str, Result | None]:
        """Does a job for each file. None is for one that ends its worker."""
        project, done = self.project, dict[str, Result | None]()
        batches, count = _plan(paths, self._jobs)
        if count <= 1:
            for path in (path for batch in batches for path in batch):
                done[path] = job(self, path)
                self.progress(stage, len(done), len(paths))
                project.shelf.write_if_full()
                self._bound_memory()
                if job is not _scan:  # The project's state is half changed during a scan.
                    self.between_files()
            return done
        from vkflags_lsp.workspace.workers import run_batches

        project.results.gather()
        project.shelf.close()
        for batch, answer in run_batches(_work, batches, count, _prepare, self, job):
            done |= zip(batch, answer[0] if answer else [None] * len(batch), strict=True)
            if answer:
                project.results.merge(answer[1])
                project.shelf.write_if_full()
            self.progress(stage, len(done), len(paths))
        return done


def _written_node(path: str) -> str:
    return f"written {path}"


def _scan(runner: Runner, path: str) -> Scanned:
    return runner.project.scan(path)


def _summarise(example: str, runner: Runner, path: str) -> bool:
    runner._program(example).summaries.get(path)
    return True


def _settle(example: str, tokens: dict[str, set[str]], runner: Runner, path: str) -> None:
    program = runner._program(example)
    program.prepare_to_settle()
    program.settle(path, tokens[path])


_worker: tuple[Runner, Callable[[Runner, str], object]]


def _prepare(runner: Runner, job: Callable[[Runner, str], object]) -> None:
    global _worker
    _worker = runner, job
    allow_deep_recursion()
    runner._collector.take_over()
    runner.project.shares_indexes = True
    gc.freeze()  # The collector need not go through what the parent had, again and again.


def _work(paths: list[str]) -> tuple[list[Any], News]:
    runner, job = _worker
    done = [job(runner, path) for path in paths]
    runner._bound_memory()
    return done, runner.project.results.take()


def _size(path: str) -> int:
    try:
        return os.path.getsize(path)
    except OSError:
        return 0


def _plan(paths: Iterable[str], jobs: int | None) -> tuple[list[list[str]], int]:
    """Batches, and how many processes they are worth.

    Neighbours need the same headers, so they stay together. Large files go first, so that no
    process is left to finish one alone.
    """
    sizes = {path: _size(path) for path in paths}
    total = sum(sizes.values())
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    count = jobs or min(cores, total // _BYTES_PER_WORKER, 32)
    large = total // (8 * count) if count > 1 else total
    batches: list[list[str]] = []
    room = 0
    for path in sorted(sizes, key=lambda path: (-max(sizes[path], large), path)):
        if room <= 0:
            batches.append([])
            room = _BATCH_BYTES
        batches[-1].append(path)
        room -= sizes[path] + 1000
    return batches, min(count, len(batches))
