"""Hands jobs to the process that analyses whole programs, the most urgent first."""

import asyncio
import contextlib
import logging
import multiprocessing
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from vkflags_lsp.server import helper
from vkflags_lsp.server.progress import Meter
from vkflags_lsp.server.projects import LiveProject, Progress
from vkflags_lsp.sites.cursor import text_as_edited
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.workspace.workers import start_pool, stop_pool

Result = TypeVar("Result")

_log = logging.getLogger(__name__)


class Urgency(IntEnum):
    REQUEST = 0
    OWN_FUNCTIONS = 1
    OPEN_FILES = 2
    PROJECT = 3


class State(NamedTuple):
    """All that the engine's answers about a project depend on."""

    sources: dict[str, Source]  # of its open files
    scans: int
    listings: int
    setting: helper.Setting

    def on_disk(self, before: "State", live: LiveProject) -> set[str]:
        """The files that changed on disk, less those whose text was the editor's all along."""
        if before.scans == self.scans:
            return set()
        moved = {path for path, scan in live.moved.items() if scan > before.scans}
        if before.listings != self.listings:
            return moved
        return moved - (self.sources.keys() & before.sources.keys())

    def replaced(self, before: "State") -> set[str]:
        """The files that were opened, edited or closed."""
        paths = self.sources.keys() | before.sources.keys()
        return {path for path in paths if self.sources.get(path) is not before.sources.get(path)}

    def differences(self, before: "State", live: LiveProject) -> set[str]:
        """The files whose text may differ. Opening or closing a saved file changes nothing."""

        def text(state: State, path: str) -> bytes | None:
            return state.sources[path].text if path in state.sources else live.tree.text(path)

        edited = {path for path in self.replaced(before) if text(self, path) != text(before, path)}
        return edited | self.on_disk(before, live)


class _Job(NamedTuple):
    urgency: Urgency
    live: LiveProject
    call: tuple[Any, ...]
    answer: asyncio.Future[tuple[State, Any]]


class Engine:
    """One job runs at a time, on the texts as they are when its turn comes.

    It makes way for a more urgent one between two files, and then has another turn.
    """

    def __init__(
        self,
        state_of: Callable[[LiveProject], State],
        projects: dict[str, LiveProject],
        complain: Callable[[str], None],
        progress: Progress,
    ) -> None:
        self._state_of = state_of
        self._projects = projects
        self._complain = complain
        self._pool: ProcessPoolExecutor | None = None
        self._given: WeakKeyDictionary[LiveProject, State] = WeakKeyDictionary()
        self._jobs: list[_Job] = []  # the oldest first
        self._running: _Job | None = None
        self._shared = helper.Shared()
        self._meter = Meter(progress, lambda: self._running and self._shared)
        self._pump: asyncio.Task[None] | None = None

    async def run(
        self, urgency: Urgency, live: LiveProject, job: Callable[..., Result], *arguments: Any
    ) -> tuple[State, Result | None]:
        """Calls `job(runner, *arguments)`, and says on which state. None is for a failure.

        A call that is cancelled is given up.
        """
        self._started()
        await live.watched.wait()
        answer = asyncio.get_running_loop().create_future()
        self._jobs.append(_Job(urgency, live, (job, *arguments), answer))
        answer.add_done_callback(lambda _: self._signal())
        self._signal()
        if self._pump is None or self._pump.done():
            self._pump = asyncio.ensure_future(self._work_off())
        state, result = await answer
        return state, result

    def _started(self) -> ProcessPoolExecutor:
        if self._pool is None:
            self._shared = multiprocessing.get_context("spawn").RawValue(helper.Shared)
            self._pool = start_pool(1, False, helper.start, self._shared)
            self._pool.submit(int)  # A pool starts its process with its first job.
            self._given.clear()
        return self._pool

    def _next(self) -> _Job | None:
        self._jobs = [job for job in self._jobs if not job.answer.done()]
        return min(self._jobs, key=lambda job: job.urgency, default=None)

    def _signal(self) -> None:
        self._shared.urgent = self._running is not self._next()

    async def _work_off(self) -> None:
        while job := self._next():
            self._running, self._shared.urgent = job, False
            self._meter.start(at_once=job.live not in self._given)
            with contextlib.suppress(helper.GivenUp):
                answer = await self._send(job)
                if not job.answer.done():
                    job.answer.set_result(answer)
        self._running = None

    async def _send(self, job: _Job) -> tuple[State, Any]:
        for _ in range(2):
            state = self._state_of(job.live)
            try:
                sent = self._started().submit(helper.work, self._news(job.live, state), *job.call)
                return state, await asyncio.wrap_future(sent)
            except BrokenExecutor:
                self.stop()
                self._complain("the process that follows values died, and is started again")
            except Exception:
                _log.exception("%s failed", job.call[0].__name__)
                break
        return state, None

    def _news(self, live: LiveProject, state: State) -> helper.News:
        given, sources = self._given.get(live), state.sources
        paths = state.replaced(given) | state.on_disk(given, live) if given else sources.keys()
        changes = {p: text_as_edited(sources[p]) if p in sources else None for p in sorted(paths)}
        # A project that ended and began again has missed changes, so it starts afresh.
        roots = frozenset(root for root, each in self._projects.items() if each in self._given)
        self._given[live] = state
        return helper.News(live.tree.root, state.setting, changes, roots)

    def stop(self) -> None:
        if self._pool:
            stop_pool(self._pool)
        self._pool = None
