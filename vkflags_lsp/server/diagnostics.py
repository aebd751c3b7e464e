"""Lints open files between requests, and delivers only what is true of their latest text."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lsprotocol import types

from vkflags_lsp.lint import findings
from vkflags_lsp.lint.linter import Linter, Report
from vkflags_lsp.program.linking import Found, combined
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.server.documents import QUIET_SECONDS, Document
from vkflags_lsp.server.echoes import Echo, echoes
from vkflags_lsp.server.presenting import diagnostic_of_echo, diagnostics_of
from vkflags_lsp.server.project_problems import ProjectProblems
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.server.traces import Traces
from vkflags_lsp.server.unfinished import without_unfinished
from vkflags_lsp.sites.facts_cache import FactsCache
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source

_log = logging.getLogger(__name__)
_SLICE_SECONDS = 0.001
_UNUSED = "unused-ignore"


class Shown(NamedTuple):
    """What an open file shows."""

    report: Report
    echoes: tuple[Echo, ...] = ()


class _Written(NamedTuple):
    """What a file's own text shows."""

    found: list[Found]
    failures: list[str]
    linted: bool = False


class _Job(NamedTuple):
    inputs: tuple[object, ...]
    task: asyncio.Task[_Written]


async def in_slices(steps: Iterable[object]) -> None:
    """Works through steps, and lets waiting requests in between."""
    since = time.monotonic()
    for _ in steps:
        if time.monotonic() - since > _SLICE_SECONDS:
            for _ in range(4):  # A message needs several turns of the loop to reach its handler.
                await asyncio.sleep(0)
            since = time.monotonic()


class Diagnostics:
    def __init__(self, session: Session, checked: Callable[[], None]) -> None:
        self._session = session
        self._client = session.client
        self._jobs: dict[str, _Job] = {}
        self.traces = Traces(session, self.refresh)
        self.project = ProjectProblems(session, self._serves, lambda: self.traces.busy, checked)
        self._couriers: dict[str, asyncio.Task[None]] = {}
        self._shown: WeakKeyDictionary[OpenFile, tuple[Source, list[types.Diagnostic]]] = (
            WeakKeyDictionary()
        )
        self._unused: WeakKeyDictionary[OpenFile, set[str]] = WeakKeyDictionary()
        self._links: WeakKeyDictionary[OpenFile, tuple[Source, frozenset[str]]] = (
            WeakKeyDictionary()
        )
        self._turn = asyncio.Lock()

    @property
    def busy(self) -> bool:
        """Whether the client has yet to be told the last word on some file."""
        delivered = all(each.done() for each in self._couriers.values())
        return self.traces.busy or self.project.busy or not delivered

    def _serves(self, path: str) -> bool:
        """A client that pulls does not do so for all that it opens, as for a peeked-at file."""
        file = self._session.files.get(path)
        return file is not None and (file in self._shown or not self._client.pulls)

    def _inputs(self, file: OpenFile) -> tuple[object, ...]:
        settings = self._session.settings(file)
        return (
            file.document.source,
            file.live,
            file.live.project.generation,
            settings,
            self._client.wants("diagnostics"),
        )

    def edited(self, file: OpenFile) -> None:
        """Gives up the lint of the older text."""
        self.drop(file.document.path)
        self._deliver(file)
        self.traces.update(edited=True)
        self.project.update(edited=True)

    def closed(self, document: Document) -> None:
        self.drop(document.path)
        self.project.closed(document.path, document.uri)

    def drop(self, path: str) -> None:
        if job := self._jobs.pop(path, None):
            job.task.cancel()
        if courier := self._couriers.pop(path, None):
            courier.cancel()

    def refresh(self) -> None:
        """Something that findings depend on has changed, outside the files themselves."""
        for file in self._session.files.values():
            self._deliver(file)
        self.traces.update()
        self.project.update()

    def _deliver(self, file: OpenFile) -> None:
        """Tells the client if what it has of a file is no longer true."""

        async def deliver() -> None:
            document, client = file.document, self._client
            found, shown = self._of(document, await self.report(file)), self._shown.get(file)
            if client.pulls:
                # After an edit of the file itself, the client pulls unasked.
                if shown and shown[0] is document.source and shown[1] != found:
                    client.server.workspace_diagnostic_refresh(None)
            elif shown != (document.source, found):
                self._shown[file] = document.source, found
                client.publish(document.uri, found, document.version)

        # A pulling client needs the lint too: it is what tells other files of an unsaved edit.
        courier = self._couriers.get(file.document.path)
        if courier is None or courier.done():
            self._couriers[file.document.path] = asyncio.ensure_future(deliver())

    async def pull(self, file: OpenFile) -> list[types.Diagnostic]:
        found = self._of(file.document, await self.report(file))
        self._shown[file] = file.document.source, found
        self.project.publish()
        return found

    async def report(self, file: OpenFile) -> Shown:
        """Of the file as it is when this returns. It does not wait for the engine."""
        path = file.document.path
        while self._session.files.get(path) is file:
            job = self._jobs.get(path)
            if job is None or (job.task.done() and job.inputs != self._inputs(file)):
                job = self._jobs[path] = _Job((), asyncio.ensure_future(self._lint(file)))
            elif job.task.done():
                return self._with_traced(file, job.task.result())
            await asyncio.wait([job.task])
        return Shown(Report([], []))

    def _report(
        self, file: OpenFile, problems: list[tuple[Rule, Problem]], *failures: str
    ) -> Report:
        (registry, selection, _), read = self._session.settings(file), self._session.source
        return findings.report(registry, file.document.source, problems, selection, read, failures)

    def _with_traced(self, file: OpenFile, written: _Written) -> Shown:
        path = file.document.path
        # A file that was just opened keeps the findings that it showed while it was closed.
        if self.traces.awaits_first(file) and (report := self.project.report(file.live, path)):
            return Shown(report)
        traced, failures = self.traces.of(file)
        if not (written.linted or traced):
            return Shown(Report([], written.failures))
        problems = combined(path, written.found, traced)
        report = self._report(file, problems, *written.failures, *failures)
        # Only the engine can say that a comment silences nothing, so its last word holds.
        if self.traces.is_current(file):
            self._unused[file] = {f.excerpt for f in report.findings if f.rule == _UNUSED}
        known = self._unused.get(file, ())
        kept = [f for f in report.findings if f.rule != _UNUSED or f.excerpt in known]
        kept = without_unfinished(kept, file.document)
        uses = tuple(echoes(self._session, file.document, problems, kept))
        return Shown(report._replace(findings=kept), uses)

    async def settled(self, file: OpenFile) -> None:
        """Waits for a pause in typing."""
        while (left := file.document.changed_at + QUIET_SECONDS - time.monotonic()) > 0:
            await asyncio.sleep(left)

    async def _lint(self, file: OpenFile) -> _Written:
        await self.settled(file)
        async with self._turn:
            session, source = self._session, file.document.source
            settings, analysis, failures = session.settings(file), None, []
            try:
                if session.is_relevant(file):
                    analysis = session.analysis(file)
            except SourceError as error:
                failures = [f"not checked: {error}"]
            except Exception:
                _log.exception("could not read %s", source.path)
                failures = ["not checked: internal error; see the log"]
            self._jobs[source.path] = self._jobs[source.path]._replace(inputs=self._inputs(file))
            if settings.excluded or not self._client.wants("diagnostics"):
                return _Written([], [])
            project = file.live.project
            file.concerns_flags = bool(
                analysis and project.concerns_flags(source.path, source.text)
            )
            if analysis is None or not file.concerns_flags:
                return _Written([], failures)
            self.traces.update()
            await in_slices(project.included_by(analysis.index))
            self._keep_only(analysis)
            linter = Linter(analysis, source, settings.selection)
            await in_slices(linter.steps())
            written = _Written(*linter.found, linted=True)
            problems = combined(source.path, written.found, [])
            self._tell_linked(file, source, self._report(file, problems).linked)
            return written

    def _keep_only(self, analysis: Analysis) -> None:
        """Facts take much memory, and it is the file being typed in that is linted again."""
        for file in self._session.files.values():
            if file.analysis and file.analysis[1] is not analysis:
                file.analysis[1].kept = None
        analysis.kept = analysis.kept or FactsCache()

    def _tell_linked(self, file: OpenFile, source: Source, linked: frozenset[str]) -> None:
        """An edit can move, end or silence a finding that stands in another open file."""
        before, were_linked = self._links.get(file, (None, frozenset()))
        self._links[file] = source, linked
        if source is not before:
            for path in (linked | were_linked) & self._session.files.keys():
                self.drop(path)
            self.refresh()

    def _of(self, document: Document, shown: Shown) -> list[types.Diagnostic]:
        found = diagnostics_of(self._session, document, shown.report)
        from_afar = (each for each in shown.echoes if each.home is not document)
        return found + [diagnostic_of_echo(self._session, document, each) for each in from_afar]
