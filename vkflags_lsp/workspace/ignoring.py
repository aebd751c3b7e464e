"""Which files Git ignores: those that a pattern covers, unless they are tracked."""

import codecs
import os
from collections.abc import Container
from typing import NamedTuple

from vkflags_lsp.workspace.git import Repository, read_bytes
from vkflags_lsp.workspace.patterns import Patterns


class Ignores(NamedTuple):
    """What holds in one folder."""

    repository: Repository | None = None
    prefix: bytes = b""  # the folder's path from the top, with a closing `/`
    layers: tuple[tuple[int, Patterns], ...] = ()  # nearest first, each with its prefix's length
    covered: bool = False  # The folder is ignored, so only what is tracked counts.

    @staticmethod
    def above(folder: str, root: str) -> "Ignores":
        """Nothing, if the folder is itself ignored: the user has asked for it by name."""
        found, current = Ignores(), root
        for name in os.path.relpath(folder, root).split(os.sep) if folder != root else ():
            inner = found.with_files_of(current, (".git", ".gitignore")).inside(name)
            if inner is None or inner.covered:
                return Ignores()
            found, current = inner, os.path.join(current, name)
        return found

    def with_files_of(self, folder: str, names: Container[str]) -> "Ignores":
        """Adds what the folder itself says. A repository within another starts afresh."""
        found = self
        if ".git" in names and (repository := Repository.at(folder)):
            found = Ignores(repository)
            for path in repository.exclude_files():
                found = found._with(path)
        if ".gitignore" in names and not os.path.islink(own := os.path.join(folder, ".gitignore")):
            found = found._with(own)
        return found

    def _with(self, path: str) -> "Ignores":
        text = read_bytes(path).removeprefix(codecs.BOM_UTF8)
        lines = (line.removesuffix(b"\r") for line in text.split(b"\n"))
        patterns = Patterns(lines, bool(self.repository and self.repository.any_case))
        return self._replace(layers=((len(self.prefix), patterns), *self.layers)) if text else self

    def hides(self, file: str) -> bool:
        path = self.prefix + os.fsencode(file)
        return self._covers(path, False) and not self._is_tracked(path)

    def inside(self, folder: str) -> "Ignores | None":
        """None if nothing in there counts."""
        path = self.prefix + os.fsencode(folder)
        covered = self._covers(path, True)
        if covered and not self._is_tracked(path):
            return None
        return Ignores(self.repository, path + b"/", self.layers, covered)

    def _covers(self, path: bytes, is_folder: bool) -> bool:
        for start, patterns in () if self.covered else self.layers:
            if (verdict := patterns.verdict(path[start:], is_folder)) is not None:
                return verdict
        return self.covered

    def _is_tracked(self, path: bytes) -> bool:
        return self.repository is not None and self.repository.tracks(path)
