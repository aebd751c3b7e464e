"""Tells the editor how far the engine's process has come."""

import asyncio
import time
from collections.abc import Callable

from vkflags_lsp.server.helper import Shared
from vkflags_lsp.server.projects import Progress

_UNSEEN_SECONDS = 1.0  # Shorter work is not worth a flicker.
_POLL_SECONDS = 0.2
_COUNTED = {
    b"Indexing": "reading files",
    b"Checking": "files",
    b"Following": "following values in files",
    b"Settling": "linking files",
}


class Meter:
    """Jobs that follow each other closely are one piece of work."""

    def __init__(self, progress: Progress, running: Callable[[], Shared | None]) -> None:
        self._progress = progress
        self._running = running
        self._task: asyncio.Task[None] | None = None
        self._due = 0.0

    def start(self, at_once: bool) -> None:
        if self._task is None or self._task.done():
            self._due = time.monotonic() + _UNSEEN_SECONDS
            self._task = asyncio.ensure_future(self._follow())
        self._due *= not at_once

    async def _follow(self) -> None:
        with self._progress("Checking") as report:
            idle, shown = 0, None
            while idle < 2:
                shared = self._running()
                idle = 0 if shared else idle + 1
                if shared and time.monotonic() >= self._due:
                    shown = shared
                if shown:  # Also once the work is over, so that a bar ends on its last count.
                    report(_COUNTED.get(shown.stage, "starting"), shown.done, shown.total)
                await asyncio.sleep(_POLL_SECONDS)
