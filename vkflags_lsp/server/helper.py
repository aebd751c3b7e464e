"""What runs in the engine's process. Nothing here may import pygls, which that would pay for."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from registry_cache import Registry, RegistryError
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.dependents import Reach
from vkflags_lsp.flow.graph.links import is_link
from vkflags_lsp.lint.findings import Report
from vkflags_lsp.lint.habits import ranked
from vkflags_lsp.program.linking import Found, Program
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.workspace.config import ConfigError
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.runner import Runner
from vkflags_lsp.workspace.settings import Configurations, Options, Settings

Result = TypeVar("Result")

_NICENESS = 5  # The editor goes first, but a build on every core does not starve the engine.
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


class GivenUp(BaseException):
    """A job has made way for a more urgent one. No handler of errors may swallow this."""


class Setting(NamedTuple):
    include: tuple[str, ...]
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

    def key(self, path: str) -> str:
        self._note(os.path.dirname(path))
        try:
            return super().key(path)
        except (ConfigError, RegistryError):
            return self._defaults.key(path)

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
        self.runner.between_files, self.runner.frugal = _make_way, True
        self.runner.progress = _count
        if self.unsaved:
            self.runner.update(self.unsaved)

    def learn(self, news: News) -> None:
        before, self.setting = self.setting, news.setting
        if before != news.setting and not (
            before.include == news.setting.include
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


class Shared(ctypes.Structure):
    """Memory that the server reads and writes too."""

    _fields_ = (
        ("urgent", ctypes.c_bool),  # A more urgent job waits.
        ("stage", ctypes.c_char * 16),
        ("done", ctypes.c_int),
        ("total", ctypes.c_int),
    )


_shared = Shared()


def _make_way() -> None:
    if _shared.urgent:
        raise GivenUp


def _count(stage: str, done: int, total: int) -> None:
    _shared.stage, _shared.done, _shared.total = stage.encode(), done, total


def start(shared: Shared) -> None:
    global _shared
    _shared = shared
    if sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)  # this process
    else:
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def work(news: News, job: Callable[..., Result], *arguments: Any) -> Result:
    """Calls `job(runner, *arguments)` on the project as it now is."""
    for root in _projects.keys() - news.roots:
        del _projects[root]
    project = _projects[news.root] = _projects.get(news.root) or _Project(news)
    project.learn(news)
    return job(project.runner, *arguments)


def trace(runner: Runner, path: str) -> Trace:
    found, failures = runner.traced([path])[path]
    return _with_texts(runner, path, _with_true_uses(runner, path, found), failures)


def trace_own(runner: Runner, path: str) -> Trace:
    """The part of a trace that takes no other file's run: what its own functions prove."""
    return _partial(runner, path, _found_in(runner.program(path), path))


def trace_near(runner: Runner, path: str) -> Trace:
    """The part that takes only a few: the uses of what it stores where few files look."""
    program = runner.program(path)
    written = program.summaries.get(path).written
    own = (link for link, each in written.items() if path in each.sources)
    links = [link for link in own if is_link(link) and link not in creations.LINKS]
    found: list[Found] = []
    program.prepare_to_settle()
    readers = Reach(program.units).nearest_readers(links, path)
    near = creations.LINKS.union(*readers.values())  # Those are read only as a last resort.
    for other in readers:
        runner.between_files()
        pending = program.summaries.get(other).pending
        # To settle a function takes the writers of all that it reads, which may be every file.
        far = {each.token for each in pending if not near.issuperset(each.links)}
        found += program.settle(other, {each.token for each in pending} - far)
    return _partial(runner, path, found)


def _found_in(program: Program, path: str) -> Iterator[Found]:
    for function in program.summaries.functions(path):
        if path in function.finds_in:
            yield from program.summaries.output(path, function).found


def _partial(runner: Runner, path: str, found: Iterable[Found]) -> Trace:
    order = {name: number for number, name in enumerate(RULES)}
    own = [each for each in found if each[1].path == path and each[1].span]
    proved = {problem.span for _, problem in own if not problem.likely}
    own = [each for each in own if not (each[1].likely and each[1].span in proved)]
    own.sort(key=lambda each: order.get(each[0], -1))
    return _with_texts(runner, path, ranked(runner.program(path).registry, runner.project, own), [])


def _with_texts(runner: Runner, path: str, found: list[Found], failures: list[str]) -> Trace:
    places = {problem.path or path for _, problem in found}
    places.update(place.path for _, problem in found for place in problem.related)
    sources = filter(None, map(runner.project.source, places))
    return Trace(found, failures, {each.path: each.text for each in sources})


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
        if problem.path == path or (rule, problem.path, problem.span) in standing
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
