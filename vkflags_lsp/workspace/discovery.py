"""Finds a file's project, and the source files in a folder."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import is_source
from vkflags_lsp.workspace.config import FILE_NAME
from vkflags_lsp.workspace.ignoring import Ignores
from vkflags_lsp.workspace.paths import is_same

_BUILD_FILES = (
    "CMakeLists.txt",
    "meson.build",
    "compile_commands.json",
    "Makefile",
    "premake5.lua",
    "xmake.lua",
    "SConstruct",
    "BUILD.gn",
    "Android.bp",
)
_PART_NAMES = ("src", "source", "sources", "include")
_NEVER = ("node_modules", "CMakeFiles")


def _is_too_wide(folder: str) -> bool:
    home = os.path.expanduser("~")
    wide = (os.path.dirname(folder), os.path.normpath(home), os.path.realpath(home))
    return any(is_same(folder, each) for each in wide)


def is_searched(name: str) -> bool:
    """Whether a folder of this name is entered."""
    return not name.startswith(".") and name not in _NEVER


def project_root(folder: str, opened: str | None) -> str:
    """`opened` is where the user works: the current folder, or the editor's workspace."""
    chain = [folder]
    while not _is_too_wide(chain[-1]):
        chain.append(os.path.dirname(chain[-1]))
    chain.pop()

    def having(*names: str, test: Callable[[str], bool] = os.path.exists) -> list[str]:
        return [each for each in chain if any(test(os.path.join(each, name)) for name in names)]

    # A submodule's .git is a file, and its project is the one around it.
    if repositories := having(".git", ".hg", ".svn", test=os.path.isdir) or having(".git")[-1:]:
        return repositories[0]
    marked = having(FILE_NAME, *_BUILD_FILES)
    parts = [
        parent
        for part, parent in itertools.pairwise(chain)
        if os.path.basename(part) in _PART_NAMES
    ]
    candidates = [*marked, *(each for each in chain if opened and is_same(each, opened))] or parts[
        :1
    ]
    return min(candidates, key=len, default=folder)


def sources_in(
    folder: str, root: str, problems: list[tuple[str, str]] | None = None
) -> Iterator[str]:
    """Leaves out what Git ignores from `root` down, and enters no hidden folder.

    A folder that several links lead to is entered once, by its real name if it has one here.
    """
    waiting = deque([(folder, Ignores.above(folder, root))])
    seen: set[tuple[int, int]] = set()
    while waiting:
        current, ignores = waiting.pop()
        try:
            status = os.stat(current)
            if status.st_ino and (status.st_dev, status.st_ino) in seen:
                continue
            seen.add((status.st_dev, status.st_ino))
            with os.scandir(current) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            if problems is not None:
                problems.append((current, f"cannot be read: {error.strerror}"))
            continue
        ignores = ignores.with_files_of(current, {entry.name for entry in entries})
        for entry in entries:
            if not _is_folder(entry):
                if is_source(entry.name) and not entry.name.startswith((".#", "._")):
                    if not ignores.hides(entry.name):
                        yield entry.path
            elif is_searched(entry.name) and (inner := ignores.inside(entry.name)):
                (waiting.appendleft if entry.is_symlink() else waiting.append)((entry.path, inner))


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link that leads to itself
        return False


def read_text(path: str) -> bytes | None:
    try:
        return decoding.read(path).text
    except SourceError:
        return None


class Tree:
    """A project's files on disk: those under its root and its include folders."""

    def __init__(self, root: str, include: Iterable[str] = (), named: Iterable[str] = ()) -> None:
        self.root = root
        self.include = tuple(include)
        self.named = list(named)  # They count even if they are ignored.

    @cached_property
    def under_root(self) -> list[str]:
        if not self.root:
            return []
        if not _is_too_wide(self.root):
            return list(sources_in(self.root, self.root))
        names = os.listdir(self.root) if os.access(self.root, os.R_OK) else []
        return [os.path.join(self.root, name) for name in sorted(names) if is_source(name)]

    def forget(self) -> None:
        """Files may have appeared or gone."""
        self.__dict__.pop("under_root", None)

    def listed(self) -> list[str]:
        others = (path for folder in self.include for path in sources_in(folder, folder))
        return list(dict.fromkeys((*self.under_root, *others, *self.named)))

    def exists(self, path: str) -> bool:
        return os.path.isfile(path)

    def text(self, path: str) -> bytes | None:
        return read_text(path)
