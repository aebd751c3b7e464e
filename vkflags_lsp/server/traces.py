"""Keeps what the whole program says of the open files up to date, in the background."""

import asyncio
import time
from collections.abc import Callable
from weakref import WeakKeyDictionary

from vkflags_lsp.rules.whole_program import Found
from vkflags_lsp.server import helper
from vkflags_lsp.server.carrying import carried
from vkflags_lsp.server.documents import QUIET_SECONDS, Document
from vkflags_lsp.server.engine import State, Urgency
from vkflags_lsp.server.helper import Trace
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.sites.cursor import piece_at
from vkflags_lsp.syntax.limits import SourceError

# The engine knows less of a half-typed function, so its findings would go and then come back.
_HALF_TYPED_SECONDS = 2.0
_FAILED = Trace([], ["values were not followed: internal error; see the log"], {})


def is_half_typed(document: Document) -> bool:
    """Whether the last edit left a statement cut off, or a bracket open."""
    at = document.edited
    try:
        piece = piece_at(document.source, at)
    except SourceError:
        return False
    if piece is None:
        return False
    is_open = any(piece.code.count(pair[0]) != piece.code.count(pair[1]) for pair in (b"()", b"{}"))
    return is_open or any(cut.start <= at - piece.offset <= cut.reach for cut in piece.cut_off())


class Traces:
    def __init__(self, session: Session, arrived: Callable[[], None]) -> None:
        self._session = session
        self._arrived = arrived
        self._known: WeakKeyDictionary[OpenFile, tuple[State, Trace]] = WeakKeyDictionary()
        self._task: asyncio.Task[None] | None = None

    def of(self, file: OpenFile) -> tuple[list[Found], list[str]]:
        """The last that is known, as far as it has outlasted the edits since."""
        if file not in self._known or not self._is_wanted(file):
            return [], []
        state, trace = self._known[file]
        found = carried(file.document.path, trace.found, trace.texts, self._session.source)
        unedited = state.sources.get(file.document.path) is file.document.source
        return found, trace.failures if unedited else []

    def awaits_first(self, file: OpenFile) -> bool:
        return file not in self._known and self._is_wanted(file)

    def is_current(self, file: OpenFile) -> bool:
        return file in self._known and self._known[file][0] == self._session.state(file.live)

    @property
    def busy(self) -> bool:
        return bool(self._due())

    def update(self) -> None:
        """Something has changed. Changes that come while the engine works make one job."""
        if self._task is None or self._task.done():
            self._task = asyncio.ensure_future(self._follow())

    def _due(self) -> list[OpenFile]:
        """The file that was edited or opened last comes first."""
        files = reversed(self._session.files.values())
        due = (file for file in files if self._is_wanted(file) and not self.is_current(file))
        return sorted(due, key=lambda file: -file.document.changed_at)

    def _is_wanted(self, file: OpenFile) -> bool:
        session = self._session
        concerned = file.live.project.uses_vulkan or file.concerns_flags
        wanted = session.client.wants("diagnostics") and not session.settings(file).excluded
        return concerned and wanted

    async def _follow(self) -> None:
        while due := self._due():
            first = due[0]
            quiet = time.monotonic() - first.document.changed_at
            if quiet < QUIET_SECONDS:
                await asyncio.sleep(QUIET_SECONDS - quiet)
                continue
            if quiet < _HALF_TYPED_SECONDS and is_half_typed(first.document):
                await asyncio.sleep(QUIET_SECONDS)
                continue
            state, trace = await self._session.engine.run(
                Urgency.OPEN_FILES, first.live, helper.trace, first.document.path
            )
            self._known[first] = state, trace or _FAILED
            self._arrived()
