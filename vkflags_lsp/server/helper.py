"""What runs in the engine's process. Nothing here may import pygls, which that would pay for."""

import contextlib
import gc
import os
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from registry_cache import Registry, RegistryError
from vkflags_lsp.rules.whole_program import Found
from vkflags_lsp.workspace.config import ConfigError
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.runner import Runner
from vkflags_lsp.workspace.settings import Configurations, Options, Settings

Result = TypeVar("Result")

_NICENESS = 5  # The editor goes first, but a build on every core does not starve the engine.
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


class News(NamedTuple):
    """What the process must know of a project before its next job there."""

    root: str
    include: tuple[str, ...]
    options: Options
    configured: int  # changes when the settings may have
    changes: dict[str, bytes | None]  # unsaved text, or None for a file that is as on disk
    roots: frozenset[str]  # the projects to keep from earlier jobs


class Trace(NamedTuple):
    """What the whole program says of one file."""

    found: list[Found]
    failures: list[str]
    texts: dict[str, bytes]  # of the files in which the problems have places, as they were read


class _Forgiving(Configurations):
    """Takes the defaults in place of bad settings, as the server does, which reports them."""

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._defaults = Configurations(Options(isolated=True))
        self._folders: dict[str, object] = {}

    def settings(self, path: str) -> Settings:
        self._note(os.path.dirname(path))
        try:
            return super().settings(path)
        except (ConfigError, RegistryError):
            return self._defaults.settings(path)

    def registry(self, folder: str) -> Registry:
        self._note(folder)
        return super().registry(folder)

    def _note(self, folder: str) -> object:
        if folder not in self._folders:
            try:
                self._folders[folder] = self.nearest(folder)
            except ConfigError:
                self._folders[folder] = None
        return self._folders[folder]

    def agrees_with(self, other: "_Forgiving") -> bool:
        """On all that this one has read."""
        read = self._folders.items()
        return self.options == other.options and all(other._note(f) == was for f, was in read)


class _Project:
    def __init__(self, news: News) -> None:
        self.unsaved: dict[str, bytes] = {}
        self._start(news, _Forgiving(news.options))

    def _start(self, news: News, configurations: _Forgiving) -> None:
        self.configured, self.configurations = news.configured, configurations
        self.runner = Runner(Tree(news.root, news.include), configurations)
        if self.unsaved:
            self.runner.update(self.unsaved)

    def learn(self, news: News) -> None:
        if news.configured != self.configured or news.include != self.runner.tree.include:
            self.configured, fresh = news.configured, _Forgiving(news.options)
            same = self.configurations.agrees_with(fresh)
            if not same or news.include != self.runner.tree.include:
                self._start(news, fresh)
        for path, text in news.changes.items():
            if text is None:
                self.unsaved.pop(path, None)
            else:
                self.unsaved[path] = text
        if news.changes:
            self.runner.update(news.changes)


_projects: dict[str, _Project] = {}


def start() -> None:
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)  # this process
    else:
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def work(news: News, job: Callable[..., Result], *arguments: Any) -> Result:
    """Calls `job(runner, *arguments)` on the project as it now is."""
    for root in _projects.keys() - news.roots:
        del _projects[root]
    try:
        project = _projects.pop(news.root, None) or _Project(news)
        _projects[news.root] = project
        project.learn(news)
        return job(project.runner, *arguments)
    finally:
        gc.unfreeze()  # A runner freezes its heap, which here would keep every old version.


def trace(runner: Runner, path: str) -> Trace:
    found, failures = runner.traced([path])[path]
    places = {problem.path or path for _, problem in found}
    places.update(place.path for _, problem in found for place in problem.related)
    sources = filter(None, map(runner.project.source, places))
    return Trace(found, failures, {each.path: each.text for each in sources})
