"""Keeps what the whole program says of the open files up to date, in the background."""

import asyncio
import time
from collections.abc import Callable
from weakref import WeakKeyDictionary

from vkflags_lsp.program.linking import Found
from vkflags_lsp.server import helper
from vkflags_lsp.server.carrying import carried
from vkflags_lsp.server.documents import QUIET_SECONDS, Document
from vkflags_lsp.server.engine import State, Urgency
from vkflags_lsp.server.helper import Trace
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.sites.cursor import piece_at
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.workspace.runner import Runner

# The engine knows less of a half-typed function, so its findings would go and then come back.
_HALF_TYPED_SECONDS = 2.0
_NOTHING = Trace([], [], {})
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


class _Stage:
    """Repeats one of the engine's jobs for each open file whose answer may be out of date."""

    def __init__(
        self,
        session: Session,
        job: Callable[[Runner, str], Trace],
        urgency: Urgency,
        is_wanted: Callable[[OpenFile], bool],
        arrived: Callable[[OpenFile], None],
    ) -> None:
        self.known: WeakKeyDictionary[OpenFile, tuple[State, Trace]] = WeakKeyDictionary()
        self._session = session
        self._job = job
        self._urgency = urgency
        self._is_wanted = is_wanted
        self._arrived = arrived
        self._task: asyncio.Task[None] | None = None

    def carried(self, file: OpenFile) -> list[Found]:
        trace = self.known[file][1] if file in self.known else _NOTHING
        return carried(file.document.path, trace.found, trace.texts, self._session.source)

    def is_current(self, file: OpenFile) -> bool:
        return file in self.known and self.known[file][0] == self._session.state(file.live)

    def due(self) -> OpenFile | None:
        """The file that was edited or opened last comes first."""
        files = reversed(self._session.files.values())
        due = (file for file in files if self._is_wanted(file) and not self.is_current(file))
        return max(due, key=lambda file: file.document.changed_at, default=None)

    def update(self, edited: bool) -> None:
        if edited and self._task:
            self._task.cancel()
        if edited or self._task is None or self._task.done():
            self._task = asyncio.ensure_future(self._follow())

    async def _follow(self) -> None:
        while file := self.due():
            document = file.document
            quiet = time.monotonic() - document.changed_at
            if quiet < QUIET_SECONDS:
                await asyncio.sleep(QUIET_SECONDS - quiet)
            elif quiet < _HALF_TYPED_SECONDS and is_half_typed(document):
                await asyncio.sleep(QUIET_SECONDS)
            else:
                run = self._session.engine.run(self._urgency, file.live, self._job, document.path)
                state, trace = await run
                self.known[file] = state, trace or _FAILED
                self._arrived(file)


class Traces:
    """A file's own functions go first, then its nearest uses. All others can take much longer."""

    def __init__(self, session: Session, arrived: Callable[[], None]) -> None:
        self._session = session
        self._arrived = arrived
        self._own = _Stage(
            session, helper.trace_own, Urgency.OWN_FUNCTIONS, self._needs_own, lambda _: arrived()
        )
        self._near = _Stage(
            session,
            helper.trace_near,
            Urgency.OWN_FUNCTIONS,
            self.awaits_first,
            lambda _: arrived(),
        )
        self._whole = _Stage(
            session, helper.trace, Urgency.OPEN_FILES, self._is_wanted, self._completed
        )

    def of(self, file: OpenFile) -> tuple[list[Found], list[str]]:
        """The last that is known, as far as it has outlasted the edits since."""
        if not self._is_wanted(file):
            return [], []
        found = self._whole.carried(file)
        if self._has_whole(file):
            return found, self._whole.known[file][1].failures
        places = {(problem.path, problem.span) for _, problem in found}
        early = (*self._own.carried(file), *self._near.carried(file))
        return found + [each for each in early if (each[1].path, each[1].span) not in places], []

    def awaits_first(self, file: OpenFile) -> bool:
        return file not in self._whole.known and self._is_wanted(file)

    def is_current(self, file: OpenFile) -> bool:
        return self._whole.is_current(file)

    @property
    def busy(self) -> bool:
        return self._whole.due() is not None

    def update(self, edited: bool = False) -> None:
        """Something has changed. An edit ends the job in hand; other changes wait for it."""
        self._own.update(edited)
        self._near.update(edited)
        self._whole.update(edited)

    def _completed(self, file: OpenFile) -> None:
        self._own.known.pop(file, None)
        self._near.known.pop(file, None)
        self._arrived()

    def _has_whole(self, file: OpenFile) -> bool:
        """Of its present text, if not of that of all others."""
        known, document = self._whole.known.get(file), file.document
        return known is not None and known[0].sources.get(document.path) is document.source

    def _needs_own(self, file: OpenFile) -> bool:
        return self._is_wanted(file) and not self._has_whole(file)

    def _is_wanted(self, file: OpenFile) -> bool:
        session = self._session
        concerned = file.live.project.uses_vulkan or file.concerns_flags
        wanted = session.client.wants("diagnostics") and not session.settings(file).excluded
        return concerned and wanted
