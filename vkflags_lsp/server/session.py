"""The server's state: open files, their projects and their settings."""

import asyncio
import os
from collections.abc import Callable
from typing import Any, TypeVar

from pygls.uris import from_fs_path

from registry_cache import RegistryError
from vkflags_lsp.index.declarations import FileIndex, index_source
from vkflags_lsp.server.client import Client
from vkflags_lsp.server.config_problems import ConfigProblems
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.engine import Engine, State, Urgency
from vkflags_lsp.server.helper import Setting
from vkflags_lsp.server.projects import LiveProject, Worker
from vkflags_lsp.sites.cursor import piece_after_edit, piece_at
from vkflags_lsp.sites.units import Analysis, Piece
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source, is_khronos_header, mentions_vulkan
from vkflags_lsp.workspace.config import ConfigError
from vkflags_lsp.workspace.discovery import Tree, project_root, read_text
from vkflags_lsp.workspace.paths import is_within, with_small_drive
from vkflags_lsp.workspace.settings import Configurations, Options, Settings

Result = TypeVar("Result")


class OpenFile:
    def __init__(self, document: Document, live: LiveProject) -> None:
        self.document = document
        self.live = live
        self.base = document.source  # the last text whose declarations were, or will be, read
        self.index: FileIndex | None = None  # of the base
        self.settings: Settings | None = None
        self.concerns_flags = False  # as of its last lint
        self.analysis: tuple[int, Analysis] | None = None  # with its project's generation


class Session:
    def __init__(self, client: Client, options: Options, changed: Callable[[], None]) -> None:
        self.client = client
        self.files: dict[str, OpenFile] = {}
        self.folders: list[str] = []
        self.projects: dict[str, LiveProject] = {}
        self.polls = True
        self.worker = Worker()
        self.engine = Engine(self.state, self.projects, client.complain, client.progress)
        self._changed = changed
        self._configured = 0
        self._configurations = Configurations(options)
        self._fallback = Configurations(Options(isolated=True))
        self._problems = ConfigProblems(client)
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def stop(self) -> None:
        self.worker.stop()
        self.engine.stop()

    def configure(self, options: Options | None = None) -> None:
        """Reads all settings anew."""
        self._configurations = Configurations(options or self._configurations.options)
        self._configured += 1
        self._problems.clear()
        for file in self.files.values():
            file.settings = file.analysis = None
            self.settings(file)
        for live in self.projects.values():
            folders = [live.tree.root, *map(os.path.dirname, live.open_paths)]
            include = tuple(dict.fromkeys(each for f in folders for each in self._include(f)))
            if include != live.tree.include:
                live.tree.include = include
                live.rescan()

    def _include(self, folder: str) -> tuple[str, ...]:
        try:
            return tuple(map(with_small_drive, self._configurations.include_folders(folder)))
        except ConfigError as error:
            self._problems.add(error)
            return ()

    def settings_for(self, path: str) -> Settings:
        try:
            return self._configurations.settings(path)
        except ConfigError as error:
            self._problems.add(error)
        except RegistryError as error:
            self.client.complain(f"{error} (using the defaults until this is put right)")
        return self._fallback.settings(path)

    def settings(self, file: OpenFile) -> Settings:
        file.settings = file.settings or self.settings_for(file.document.path)
        return file.settings

    def project_for(self, folder: str) -> LiveProject:
        """What is not on disk has a project of its own, with no files."""
        inside = [each for each in self.folders if is_within(folder, each)]
        on_disk = os.path.isabs(folder)
        root = project_root(folder, min(inside, key=len, default=None)) if on_disk else ""
        if root not in self.projects:
            tree = Tree(root, self._include(folder) if on_disk else ())
            live = self.projects[root] = LiveProject(tree, self.worker, self.client.progress)
            if on_disk:
                self._tasks[root] = asyncio.ensure_future(
                    live.follow(self._scanned, lambda: self.must_poll(tree))
                )
            else:
                live.project.set_files([])
                live.scanned.set()
                live.watched.set()
        return self.projects[root]

    def must_poll(self, tree: Tree) -> bool:
        """An editor that watches files does so only in its workspace folders."""
        return self.polls or not all(
            any(is_within(top, folder) for folder in self.folders)
            for top in (tree.root, *tree.include)
        )

    def set_folders(self, folders: list[str]) -> None:
        """Open files move to the projects that they would get if they were opened now."""
        self.folders = folders
        wanted = [self.project_for(folder) for folder in folders]
        for path, file in self.files.items():
            if (live := self._join(path)) is not file.live:
                file.live.close(path)
                file.live, file.index, file.analysis = live, None, None
        for live in [each for each in self.projects.values() if each not in wanted]:
            self._end_if_idle(live)

    def _scanned(self, settings_changed: bool) -> None:
        if settings_changed:
            self.configure()
        self._changed()

    def open(self, document: Document) -> OpenFile:
        file = self.files[document.path] = OpenFile(document, self._join(document.path))
        return file

    def _join(self, path: str) -> LiveProject:
        folder = os.path.dirname(path)
        live = self.project_for(folder)
        live.open_paths.add(path)
        if extra := [each for each in self._include(folder) if each not in live.tree.include]:
            live.tree.include += tuple(extra)
            live.rescan()
        return live

    def close(self, path: str) -> None:
        live = self.files.pop(path).live
        live.close(path)
        if not any(is_within(folder, live.tree.root) for folder in self.folders):
            self._end_if_idle(live)

    def _end_if_idle(self, live: LiveProject) -> None:
        if not live.open_paths and (root := live.tree.root) in self._tasks:
            self._tasks.pop(root).cancel()
            del self.projects[root]

    def document(self, path: str) -> Document | None:
        """With the editor's text of a file, or else the disk's."""
        if file := self.files.get(path):
            return file.document
        text = read_text(path)
        uri = from_fs_path(path) or path
        return None if text is None else Document(uri, 0, text, self.client.encoding, path)

    def source(self, path: str) -> Source | None:
        document = self.document(path)
        return document.source if document else None

    def state(self, live: LiveProject) -> State:
        sources = {p: file.document.source for p, file in self.files.items() if file.live is live}
        options = self._configurations.options
        setting = Setting(live.tree.include, options, self._configured)
        return State(sources, live.scans, live.listings, setting)

    async def ask(
        self, file: OpenFile, function: Callable[..., Result], *arguments: Any
    ) -> Result | None:
        """Calls `function(runner, path, *arguments)` in the engine's process, on the current texts.

        None if that fails. The function must stand at the top of a module that imports no pygls.
        The answer can take as long as a check, so a request should wait only briefly for it;
        and the text may have changed by the time it comes.
        """
        path = file.document.path
        return (await self.engine.run(Urgency.REQUEST, file.live, function, path, *arguments))[1]

    def is_relevant(self, file: OpenFile) -> bool:
        """False for a file that surely has nothing to do with Vulkan, which then costs nothing."""
        return (
            mentions_vulkan(file.document.source.text)
            or not file.live.ready
            or file.live.project.uses_vulkan
        )

    def sync(self, file: OpenFile, source: Source | None = None) -> bool:
        """Puts a file's declarations in its project, and says whether they changed.

        Raises SourceError.
        """
        source = source or file.document.source
        if file.base is source and file.index:
            return False
        generated = is_khronos_header(source.text)
        index = FileIndex(source.path) if generated else index_source(source)
        file.base = source
        if file.index is None or file.index.digest != index.digest:
            file.index, file.analysis = index, None
        file.live.project.unsaved[source.path] = source
        return file.live.project.put(source.path, None if generated else file.index)

    def analysis(self, file: OpenFile, source: Source | None = None) -> Analysis:
        """Of a file's text, or of its base, with the unsaved edits of all others."""
        changed = self.sync(file, source)
        for other in self.files.values():
            if other is not file and other.live is file.live:
                try:
                    changed |= self.sync(other)
                except SourceError:
                    continue  # Its own diagnostics say so.
        if changed and len(self.files) > 1:
            asyncio.get_running_loop().call_soon(self._changed)
        project = file.live.project
        if file.analysis is None or file.analysis[0] != project.generation:
            index = file.index or FileIndex(file.document.path)
            file.analysis = (
                project.generation,
                Analysis(self.settings(file).registry, project, index),
            )
        return file.analysis[1]

    def piece_being_typed(self, file: OpenFile, offset: int) -> tuple[Analysis, Piece] | None:
        source = file.document.source
        if piece := piece_after_edit(file.base, source.text, offset):
            return self.analysis(file, file.base), piece
        piece = piece_at(source, offset)
        return (self.analysis(file), piece) if piece else None
