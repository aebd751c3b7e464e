"""The stored results of each project: one SQLite file in the user's cache folder.

Whatever goes wrong here, the answer is "not stored", which costs only time.
"""

import contextlib
import functools
import importlib.util
import os
import re
import sqlite3
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import registry_cache
import vkflags_lsp
from registry_cache.storage import cache_folder
from vkflags_lsp.store.coding import digest, digest_of

MOST_BYTES = 512 << 20  # in all projects together
_MOST_UNWRITTEN = 8 << 20
_PATIENCE_SECONDS = 2
_SUFFIX = ".sqlite"
_OWN_NAME = re.compile(r"[0-9a-f]{20}\.sqlite(-journal)?")  # The folder may hold others' files.
_SCHEMA = "CREATE TABLE IF NOT EXISTS slots (path, kind, code, data, PRIMARY KEY (path, kind))"
_UNUSABLE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")

Slot = tuple[str, str]  # a source file's path, and what is kept of it


def folder() -> Path:
    return cache_folder() / "results"


@functools.cache
def code_version() -> str:
    """Changes with vkflags's own files, with Python and with the grammars, but not with times."""
    parts = [sys.version.encode()]
    for package in (registry_cache, vkflags_lsp):
        for parent, folders, names in os.walk(package.__path__[0]):
            folders[:] = sorted(name for name in folders if name != "__pycache__")
            for name in sorted(names):
                with contextlib.suppress(OSError), open(f"{parent}/{name}", "rb", 0) as file:
                    parts.append(file.read())
    # The names of their `.dist-info` folders give the versions, without a slow import.
    specs = map(importlib.util.find_spec, ("tree_sitter", "tree_sitter_c", "tree_sitter_cpp"))
    for site in sorted({Path(spec.origin).parents[1] for spec in specs if spec and spec.origin}):
        with contextlib.suppress(OSError):
            parts += sorted(os.fsencode(n) for n in os.listdir(site) if n.startswith("tree_sitter"))
    return digest(*parts)


def _files() -> list[tuple[int, int, Path]]:
    """The time of last use, the size and the path of each project's file, the oldest first.

    Raises OSError.
    """
    found = []
    with contextlib.suppress(FileNotFoundError), os.scandir(folder()) as entries:
        for entry in entries:
            if _OWN_NAME.fullmatch(entry.name) and entry.is_file(follow_symlinks=False):
                with contextlib.suppress(FileNotFoundError):
                    status = entry.stat()
                    found.append((status.st_mtime_ns, status.st_size, Path(entry)))
    return sorted(found)


def clean() -> int:
    """Removes all stored results, and says how many bytes they took.

    Raises OSError, after removing all that it can.
    """
    files, failures = _files(), []
    for _, _, path in files:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return sum(size for _, size, _ in files)


def _evict() -> None:
    try:
        files = _files()
    except OSError:
        return
    total = sum(size for _, size, _ in files)
    for _, size, path in files:
        if total > MOST_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()
                total -= size


class Shelf:
    """Texts by slot. What cannot be written stays in memory, and so does all without a project."""

    def __init__(self, project: object = None) -> None:
        self._file = None if project is None else folder() / f"{digest_of(project)}{_SUFFIX}"
        self._code = code_version() if self._file else ""
        self._connection: sqlite3.Connection | None = None
        self._unwritten: dict[Slot, bytes] = {}
        self._untaken: set[Slot] = set()
        self._removed: set[str] = set()
        self._room = _MOST_UNWRITTEN

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_connection": None}

    @property
    def lasts(self) -> bool:
        return self._file is not None

    def get(self, slot: Slot, version: str = "") -> str | None:
        """None unless the slot holds that version."""
        data = self._unwritten.get(slot)
        if data is None and self._file and (self._connection or os.path.exists(self._file)):
            with self._guarded():
                query = "SELECT data FROM slots WHERE path = ? AND kind = ? AND code = ?"
                rows = self._open().execute(query, (*_columns(slot), self._code)).fetchall()
                data = rows[0][0] if rows else None
        try:  # zlib has a checksum, and the label shows that the data is this slot's.
            label, _, text = zlib.decompress(data or b"").partition(b"\n")
        except (zlib.error, TypeError):
            return None
        return text.decode() if label == self._label(slot, version) else None

    def put(self, slot: Slot, text: str, version: str = "") -> None:
        labelled = b"%s\n%s" % (self._label(slot, version), text.encode())
        self.merge({slot: zlib.compress(labelled, 1)})
        self._untaken.add(slot)

    def _label(self, slot: Slot, version: str) -> bytes:
        return digest_of(slot, version, self._code).encode()

    def remove(self, paths: Iterable[str]) -> None:
        """Drops all that is kept of some source files."""
        if gone := set(paths):
            self._removed |= gone if self._file else set()
            self._unwritten = {s: data for s, data in self._unwritten.items() if s[0] not in gone}

    def take(self) -> dict[Slot, bytes]:
        """What was put since the last call, for the process that does the writing."""
        slots, self._untaken = self._untaken, set()
        return {slot: self._unwritten[slot] for slot in slots if slot in self._unwritten}

    def merge(self, taken: dict[Slot, bytes]) -> None:
        self._unwritten |= taken
        self._room -= sum(map(len, taken.values()))

    def write_if_full(self) -> None:
        if self._room < 0:
            self.write()

    def write(self) -> None:
        self._room = _MOST_UNWRITTEN
        if self._file is None or not (self._unwritten or self._removed):
            return
        self.close()  # The file may have been removed since it was opened.
        rows = ((*_columns(slot), self._code, data) for slot, data in self._unwritten.items())
        removed = (_columns((path, ""))[:1] for path in self._removed)
        with self._guarded(), self._open() as connection:
            connection.executemany("DELETE FROM slots WHERE path = ?", removed)
            connection.executemany("INSERT OR REPLACE INTO slots VALUES (?, ?, ?, ?)", rows)
            connection.commit()
            self._unwritten, self._untaken, self._removed = {}, set(), set()
        self.close()
        _evict()

    def close(self) -> None:
        """A connection must not cross a fork. The next use opens another."""
        connection, self._connection = self._connection, None
        if connection:
            with contextlib.suppress(sqlite3.Error):
                connection.close()

    def _open(self) -> sqlite3.Connection:
        if self._connection is None:
            assert self._file
            self._file.parent.mkdir(0o700, parents=True, exist_ok=True)  # It holds source text.
            self._connection = sqlite3.connect(self._file, _PATIENCE_SECONDS)
            self._connection.execute("PRAGMA synchronous = OFF")
            self._connection.execute(_SCHEMA)
            with contextlib.suppress(OSError):
                os.utime(self._file)
        return self._connection

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            self.close()
            cause = getattr(error, "sqlite_errorname", "")
            if self._file and cause.startswith(_UNUSABLE):
                with contextlib.suppress(OSError):
                    self._file.unlink()
            elif cause.startswith("SQLITE_BUSY"):  # To wait for every slot would take too long.
                self._file = None


def _columns(slot: Slot) -> tuple[bytes, bytes]:
    """A file's name need not be Unicode."""
    return slot[0].encode(errors="surrogatepass"), slot[1].encode(errors="surrogatepass")
