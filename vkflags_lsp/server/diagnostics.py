"""Lints open files between requests, and delivers only what is true of their latest text."""

import asyncio
import logging
import time
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lsprotocol import types
from pygls.uris import from_fs_path

from vkflags_lsp.rules.findings import Location
from vkflags_lsp.rules.linter import Finding, Linter, Report
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source

_log = logging.getLogger(__name__)
_QUIET_SECONDS = 0.15  # how long typing must pause before a lint starts
_SLICE_SECONDS = 0.001
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "info": types.DiagnosticSeverity.Information,
}


class _Job(NamedTuple):
    inputs: tuple[object, ...]
    task: asyncio.Task[Report]


async def in_slices(steps: Iterable[object]) -> None:
    """Works through steps, and lets waiting requests in between."""
    since = time.monotonic()
    for _ in steps:
        if time.monotonic() - since > _SLICE_SECONDS:
            for _ in range(4):  # A message needs several turns of the loop to reach its handler.
                await asyncio.sleep(0)
            since = time.monotonic()


class Diagnostics:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._client = session.client
        self._jobs: dict[str, _Job] = {}
        self._pushers: dict[str, asyncio.Task[None]] = {}
        self._links: WeakKeyDictionary[OpenFile, tuple[Source, frozenset[str]]] = (
            WeakKeyDictionary()
        )
        self._turn = asyncio.Lock()

    @property
    def pulled(self) -> bool:
        """A client that cannot be told to pull again would keep stale findings, so gets pushes."""
        can = self._client.can
        return can("text_document.diagnostic") is not None and bool(
            can("workspace.diagnostics.refresh_support")
        )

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
        self._push(file)

    def drop(self, path: str) -> None:
        if job := self._jobs.pop(path, None):
            job.task.cancel()
        if pusher := self._pushers.pop(path, None):
            pusher.cancel()

    def refresh(self) -> None:
        """Something that findings depend on has changed, outside the files themselves."""
        if self.pulled:
            self._client.server.workspace_diagnostic_refresh(None)
        for file in self._session.files.values():
            self._push(file)

    def _push(self, file: OpenFile) -> None:
        async def push() -> None:
            report, document = await self.report(file), file.document
            if not self.pulled:
                found = self.of(document, report)
                self._client.server.text_document_publish_diagnostics(
                    types.PublishDiagnosticsParams(document.uri, found, document.version)
                )

        # A pulling client needs the lint too: it is what tells other files of an unsaved edit.
        pusher = self._pushers.get(file.document.path)
        if pusher is None or pusher.done():
            self._pushers[file.document.path] = asyncio.ensure_future(push())

    async def report(self, file: OpenFile) -> Report:
        """Of the file as it is when this returns."""
        path = file.document.path
        while self._session.files.get(path) is file:
            job = self._jobs.get(path)
            if job is None or (job.task.done() and job.inputs != self._inputs(file)):
                job = self._jobs[path] = _Job((), asyncio.ensure_future(self._lint(file)))
            elif job.task.done():
                return job.task.result()
            await asyncio.wait([job.task])
        return Report([], [])

    async def settled(self, file: OpenFile) -> None:
        """Waits for a pause in typing."""
        while (left := file.document.changed_at + _QUIET_SECONDS - time.monotonic()) > 0:
            await asyncio.sleep(left)

    async def _lint(self, file: OpenFile) -> Report:
        await self.settled(file)
        async with self._turn:
            session, source = self._session, file.document.source
            settings, analysis = session.settings(file), None
            try:
                if session.is_relevant(file):
                    analysis = session.analysis(file)
                report = Report([], [])
            except SourceError as error:
                report = Report([], [f"not checked: {error}"])
            except Exception:
                _log.exception("could not read %s", source.path)
                report = Report([], ["not checked: internal error; see the log"])
            self._jobs[source.path] = self._jobs[source.path]._replace(inputs=self._inputs(file))
            if settings.excluded or not self._client.wants("diagnostics"):
                return Report([], [])
            if analysis is None or not analysis.project.concerns_flags(source.path, source.text):
                return report
            await in_slices(analysis.project.included_by(analysis.index))
            linter = Linter(analysis, source, settings.selection)
            await in_slices(linter.steps())
            report = linter.report()
            self._tell_linked(file, source, report.linked)
            return report

    def _tell_linked(self, file: OpenFile, source: Source, linked: frozenset[str]) -> None:
        """An edit can move, end or silence a finding that stands in another open file."""
        before, were_linked = self._links.get(file, (None, frozenset()))
        self._links[file] = source, linked
        stale = (linked | were_linked) & self._session.files.keys()
        if stale and source is not before:
            for path in stale:
                self.drop(path)
            self.refresh()

    def of(self, document: Document, report: Report) -> list[types.Diagnostic]:
        top = document.range((0, 0))
        found = [
            types.Diagnostic(top, cause, types.DiagnosticSeverity.Warning, source="vkflags")
            for cause in report.failures
        ]
        relates = any(
            self._client.can(f"text_document.{way}.related_information")
            for way in ("publish_diagnostics", "diagnostic")
        )
        for finding in report.findings:
            found.append(diagnostic_of(document, finding))
            if relates and finding.related:
                found[-1].related_information = [
                    self._related(place, document.encoding) for place in finding.related
                ]
        return found

    def _related(self, place: Location, encoding: str) -> types.DiagnosticRelatedInformation:
        file = self._session.files.get(place.path)
        uri = file.document.uri if file else from_fs_path(place.path) or place.path
        start, end = place.offsets[encoding]
        span = types.Range(
            types.Position(place.line - 1, start), types.Position(place.end_line - 1, end)
        )
        return types.DiagnosticRelatedInformation(types.Location(uri, span), place.message)


def diagnostic_of(document: Document, finding: Finding) -> types.Diagnostic:
    notes = (finding.label, finding.help and f"Help: {finding.help}", finding.vuid)
    lines = [finding.message, *(note for note in notes if note and note not in finding.message)]
    faded = {
        "legacy-alias": types.DiagnosticTag.Deprecated,
        "unused-ignore": types.DiagnosticTag.Unnecessary,
    }
    return types.Diagnostic(
        range=document.range(finding.span),
        message="\n".join(f"{line}." for line in lines) if len(lines) > 1 else finding.message,
        severity=_SEVERITIES[finding.severity],
        code=finding.rule,
        code_description=types.CodeDescription(finding.url),
        source="vkflags",
        tags=[faded[finding.rule]] if finding.rule in faded else None,
    )
