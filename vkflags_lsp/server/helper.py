"""What runs in the engine's process. Nothing here may import pygls, which that would pay for."""

import contextlib
import gc
import os
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from registry_cache import Registry, RegistryError
from vkflags_lsp.rules.findings import Report
from vkflags_lsp.rules.whole_program import Found
from vkflags_lsp.workspace.config import ConfigError
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.runner import Runner
from vkflags_lsp.workspace.settings import Configurations, Options, Settings

Result = TypeVar("Result")

_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


class Setting(NamedTuple):
    include: tuple[str, ...]
    hidings: int  # changes when files that are still on disk have left the project
    options: Options
    configured: int  # changes when the configuration files may have


class News(NamedTuple):
    """What the process must know of a project before its next job there."""

    root: str
    setting: Setting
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
        self.setting = news.setting
        self._start(news)

    def _start(self, news: News) -> None:
        self.configurations = _Forgiving(news.setting.options)
        self.runner = Runner(Tree(news.root, news.setting.include), self.configurations)
        if self.unsaved:
            self.runner.update(self.unsaved)

    def learn(self, news: News) -> None:
        before, self.setting = self.setting, news.setting
        if before != news.setting and not (
            (before.include, before.hidings) == (news.setting.include, news.setting.hidings)
            and self.configurations.agrees_with(_Forgiving(news.setting.options))
        ):
            self._start(news)
        for path, text in news.changes.items():
            if text is None:
                self.unsaved.pop(path, None)
            else:
                self.unsaved[path] = text
        if news.changes:
            self.runner.update(news.changes)


_projects: dict[str, _Project] = {}


def start(niceness: int) -> None:
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)  # this process
    else:
        with contextlib.suppress(OSError):
            os.nice(niceness)


def work(news: News, job: Callable[..., Result], *arguments: Any) -> Result:
    """Calls `job(runner, *arguments)` on the project as it now is."""
    for root in _projects.keys() - news.roots:
        del _projects[root]
    try:
        project = _projects[news.root] = _projects.get(news.root) or _Project(news)
        project.learn(news)
        return job(project.runner, *arguments)
    finally:
        gc.unfreeze()  # A runner freezes its heap, which here would keep every old version.


def trace(runner: Runner, path: str) -> Trace:
    found, failures = runner.traced([path])[path]
    places = {problem.path or path for _, problem in found}
    places.update(place.path for _, problem in found for place in problem.related)
    sources = filter(None, map(runner.project.source, places))
    texts = {each.path: each.text for each in sources}
    return Trace(_with_true_uses(runner, path, found), failures, texts)


def _with_true_uses(runner: Runner, path: str, found: list[Found]) -> list[Found]:
    """A problem in another file may yield to a finding there, and then its uses show nothing."""
    homes = {
        problem.path
        for _, problem in found
        if problem.path and any(place.is_use and place.path == path for place in problem.related)
    }
    reports = check(runner, sorted(homes - {path})).values()
    standing = {(f.rule, f.path, f.span) for report in reports for f in report.findings}
    return [
        (rule, problem)
        if (rule, problem.path, problem.span) in standing
        else (
            rule,
            problem._replace(related=tuple(p._replace(is_use=False) for p in problem.related)),
        )
        for rule, problem in found
    ]


def check(runner: Runner, paths: list[str]) -> dict[str, Report]:
    """Of the files that have findings. Why one could not be checked shows once it is open."""
    included = [path for path in paths if not runner.configurations.settings(path).excluded]
    outcomes = runner.run(included, 1) if included else []
    return {
        each.path: each.report._replace(failures=[]) for each in outcomes if each.report.findings
    }
