"""Keeps a project's index in step with the disk, through a worker process."""

import asyncio
import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from vkflags_lsp.index.declarations import FileIndex
from vkflags_lsp.index.project import Project, index_text
from vkflags_lsp.workspace import indexing
from vkflags_lsp.workspace.config import FILE_NAME
from vkflags_lsp.workspace.discovery import Tree, is_searched
from vkflags_lsp.workspace.paths import below, is_within
from vkflags_lsp.workspace.workers import start_pool, stop_pool

Result = TypeVar("Result")
Report = Callable[[str, int, int], None]  # what is counted, how many are done, and of how many
Progress = Callable[[str], AbstractContextManager[Report]]

_log = logging.getLogger(__name__)
_BATCH = 25
_FEW_FILES = 1000  # The engine indexes so many by itself sooner than it could wait for them.
_POLL_SECONDS = 2.0
_SETTLE_SECONDS = 0.05


class Worker:
    """A thread would hold the interpreter while it indexes, and typing would wait."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def run(self, job: Callable[..., Result], *arguments: Any) -> Result | None:
        """None if the job ends its worker twice."""
        for _ in range(2):
            pool = self._pool = self._pool or start_pool(1, fork=False)
            try:
                return await asyncio.wrap_future(pool.submit(job, *arguments))
            except BrokenExecutor:
                _log.warning("the indexing process died")
                self._pool = None if self._pool is pool else self._pool
        return None

    def stop(self) -> None:
        if self._pool:
            stop_pool(self._pool)


class LiveProject:
    """Until the first scan ends, the project answers from included files alone."""

    def __init__(self, tree: Tree, worker: Worker, progress: Progress) -> None:
        self.tree = tree
        self.project = Project(tree)
        self.project.searches = False
        self.open_paths: set[str] = set()  # The editor's text of these outweighs the disk's.
        self.scanned = asyncio.Event()  # set after the first scan
        self.watched = asyncio.Event()  # set once no change on disk can be missed
        self.scans = 0  # that found a change
        self.moved: dict[str, int] = {}  # the scan that last found each file changed
        self.listings = 0  # counts the changes to the list of files
        self.listed: list[str] = []
        self._worker = worker
        self._progress = progress
        self._stamps: indexing.Stamps = {}
        self._folders: set[str] = set()  # all above the files that have stamps
        self._wanted = asyncio.Event()

    @property
    def ready(self) -> bool:
        return self.scanned.is_set()

    def rescan(self) -> None:
        self._wanted.set()

    def is_folder_of_note(self, path: str) -> bool:
        """Whether a path that came or went may have brought or taken source files."""
        if path in self._folders:
            return True
        tops = (top for top in (self.tree.root, *self.tree.include) if top and is_within(path, top))
        searched = any(all(map(is_searched, below(top, path).split("/"))) for top in tops)
        return searched and (not self.ready or os.path.isdir(path))

    async def follow(self, changed: Callable[[bool], None], poll: Callable[[], bool]) -> None:
        """Calls `changed` after each scan that found something, with whether that was a setting."""
        while True:
            self._wanted.clear()
            began, stamps = time.monotonic(), self._stamps
            await self._scan(changed)
            # Only a scan that found nothing says what polling costs; the others also indexed.
            cost = time.monotonic() - began if stamps is self._stamps else 0
            pause = max(_POLL_SECONDS, 20 * cost)
            while not self._wanted.is_set():
                try:
                    await asyncio.wait_for(self._wanted.wait(), min(pause, 60))
                except TimeoutError:
                    if poll() and self.open_paths and self.project.uses_vulkan:
                        break
            await asyncio.sleep(_SETTLE_SECONDS)

    async def _scan(self, changed: Callable[[bool], None]) -> None:
        project, tree = self.project, self.tree
        settings = {each for path in self.open_paths for each in indexing.config_candidates(path)}
        # Headers that were read on demand may be ignored or lie outside the root.
        watched = sorted(settings | {path for path in project.known() if os.path.isabs(path)})
        scan = await self._worker.run(indexing.scan, tree.root, tree.include, watched)
        if scan is None:
            return
        listed, stamps = scan
        if len(listed) <= _FEW_FILES:
            self.watched.set()
        moved = {
            path for path in {*stamps, *self._stamps} if stamps.get(path) != self._stamps.get(path)
        }
        moved |= {
            path for path in watched if project.known().get(path) and path not in stamps
        } - self.open_paths
        if self.ready and not moved and listed == self.listed:
            return
        configs = {path for path in moved if path.endswith(FILE_NAME)}
        sources = sorted(moved - configs - self.open_paths)
        fresh = await self._index([path for path in sources if path in stamps])
        for path in sources:
            if path in self.open_paths:
                continue
            if path in fresh:
                project.put(path, fresh[path])
            else:
                project.forget(path)
        project.set_files(listed)
        came_or_went = set(listed) ^ set(self.listed)
        if self.ready and (news := (moved - configs) | came_or_went):
            self.scans += 1
            self.listings += bool(came_or_went)
            self.moved |= dict.fromkeys(news, self.scans)
        self._stamps, self.listed = stamps, listed
        self.scanned.set()
        self.watched.set()
        self._folders, level = set(), set(stamps)
        while level := set(map(os.path.dirname, level)) - self._folders:
            self._folders |= level
        changed(bool(configs))

    async def _index(self, paths: list[str]) -> dict[str, FileIndex | None]:
        found: dict[str, FileIndex | None] = {}
        with self._progress("Indexing" if len(paths) > _BATCH or not self.ready else "") as report:
            for start in range(0, len(paths), _BATCH):
                batch = paths[start : start + _BATCH]
                known = self.project.known().keys() & batch
                tree = Tree(self.tree.root, self.tree.include)
                found.update(await self._worker.run(indexing.index_files, batch, known, tree) or ())
                if any(
                    index and index.vulkan for index in found.values()
                ):  # A project without Vulkan sees nothing of this.
                    report("files", start + len(batch), len(paths))
        return found

    def close(self, path: str) -> None:
        """The disk's text counts again."""
        self.open_paths.discard(path)
        self.project.unsaved.pop(path, None)
        self.project.put(path, index_text(path, self.tree.text(path)))
