"""Keeps the engine's answers about objects at hand, so that a list never waits for it."""

import asyncio
import re
import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

from vkflags_lsp.features.handles import Origins, Question
from vkflags_lsp.features.needs import Needs
from vkflags_lsp.server import questions
from vkflags_lsp.server.documents import QUIET_SECONDS
from vkflags_lsp.server.engine import State, Urgency
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.sites.cursor import changed_range
from vkflags_lsp.syntax.conditionals import Span

_PATIENCE_SECONDS = 0.4  # of a hover
_PAUSE_SECONDS = 2 * QUIET_SECONDS  # The findings go first.
_MOST_FILES = 3
_USAGE = re.compile(rb"(?:BUFFER|IMAGE)_USAGE|(?:Buffer|Image)(?:Usage|CreateInfo)|SwapchainCreate")


class _Known(NamedTuple):
    state: State  # in which the engine was last asked
    text: bytes  # that the spans refer to
    needs: Needs
    edited: Span | None  # the last change, in that text


class Objects:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._known: WeakKeyDictionary[OpenFile, _Known] = WeakKeyDictionary()
        self._waiting: list[str] = []  # the files whose masks were worked on, the latest first
        self._task: asyncio.Task[None] | None = None
        self._running: dict[OpenFile, asyncio.Task[None]] = {}
        self._asked: tuple[object, asyncio.Future[Origins | None]] | None = None

    def touch(self, file: OpenFile) -> None:
        """A file was opened, or something was asked about its usage masks."""
        self.carried(file)
        path = file.document.path
        self._waiting = [path, *(each for each in self._waiting if each != path)][:_MOST_FILES]
        if self._task is None or self._task.done():
            self._task = asyncio.ensure_future(self._follow())

    def edited(self, file: OpenFile) -> None:
        """The answer takes all uses in the project, so only a new mask is worth asking unasked."""
        source, at = file.document.source, file.document.edited
        line = source.lines.span(source.lines.line_of(at))
        is_known = any(_touch(anchor.span, (at, at), source.text) for anchor in self.carried(file))
        if not is_known and _USAGE.search(source.text, *line):
            self.touch(file)

    def carried(self, file: OpenFile) -> Needs:
        """The last that is known of a file's usage masks, where they now stand."""
        if (known := self._known.get(file)) is None:
            return {}
        text = file.document.source.text
        if known.text is not text:
            needs, edited = _moved(known.needs, known.text, text)
            known = self._known[file] = known._replace(text=text, needs=needs, edited=edited)
        return known.needs

    async def needs(self, file: OpenFile) -> Needs:
        """Waits a moment for an answer about the text as it is."""
        self.touch(file)
        if self._is_due(file):
            await asyncio.wait([self._refreshing(file, Urgency.REQUEST)], timeout=_PATIENCE_SECONDS)
        return self.carried(file)

    async def origins(self, file: OpenFile, question: Question) -> Origins | None:
        """An answer that comes too late is kept for the next hover on the same name."""
        key = file.document.path, question, self._session.state(file.live)
        if self._asked is None or self._asked[0] != key:
            if self._asked:
                self._asked[1].cancel()
            asking = self._session.ask(file, questions.origins, question)
            self._asked = key, asyncio.ensure_future(asking)
        answer = self._asked[1]
        await asyncio.wait([answer], timeout=_PATIENCE_SECONDS)
        return answer.result() if answer.done() and not answer.cancelled() else None

    def _is_due(self, file: OpenFile) -> bool:
        session, known = self._session, self._known.get(file)
        if not (session.client.wants("hover") or session.client.wants("completion")):
            return False
        if known and known.state == session.state(file.live):
            return False
        return _USAGE.search(file.document.source.text) is not None

    async def _follow(self) -> None:
        files = self._session.files
        while recent := [files[path] for path in self._waiting if path in files]:
            wait = (
                max(each.document.changed_at for each in recent) + _PAUSE_SECONDS - time.monotonic()
            )
            if wait > 0:
                await asyncio.sleep(wait)
                continue
            self._waiting.remove(recent[0].document.path)
            if self._is_due(recent[0]):
                await self._refreshing(recent[0], Urgency.OPEN_FILES)

    def _refreshing(self, file: OpenFile, urgency: Urgency) -> asyncio.Task[None]:
        """A hover joins the question that is under way."""

        async def refresh() -> None:
            path = file.document.path
            try:
                state, needs = await engine.run(urgency, file.live, questions.usage_needs, path)
            finally:
                del self._running[file]
            if path in state.sources:
                self._learn(file, state, state.sources[path].text, needs or {})

        engine = self._session.engine
        if file not in self._running:
            self._running[file] = asyncio.ensure_future(refresh())
        return self._running[file]

    def _learn(self, file: OpenFile, state: State, text: bytes, needs: Needs) -> None:
        """The engine cannot read a half-typed statement, so that keeps what was known of it."""
        earlier, now = self.carried(file), file.document.source.text
        edited = self._known[file].edited if earlier else None
        needs = _moved(needs, text, now)[0]
        if edited and not any(_touch(anchor.span, edited, now) for anchor in needs):
            needs |= {a: each for a, each in earlier.items() if _touch(a.span, edited, now)}
        self._known[file] = _Known(state, now, needs, edited)


def _touch(one: Span, other: Span, text: bytes) -> bool:
    """Whether two spans are in one statement."""
    return b";" not in text[min(one[1], other[1]) : max(one[0], other[0])]


def _moved(needs: Needs, old: bytes, new: bytes) -> tuple[Needs, Span | None]:
    """A mask grows and shrinks with what is typed in it, and ends with a change that is larger."""
    if old == new:
        return needs, None
    start, old_end, new_end = changed_range(old, new)
    shift, moved = new_end - old_end, {}
    for anchor, listed in needs.items():
        first, last = anchor.span
        if first >= old_end and first > start:
            first, last = first + shift, last + shift
        elif last >= start:
            if b";" in old[start:old_end] or b";" in new[start:new_end]:
                if last > start:
                    continue
            else:
                first, last = min(first, start), max(last + shift, new_end)
        moved[anchor._replace(span=(first, last))] = listed
    return moved, (start, new_end)
