"""Reads the specification's source files from a folder or an archive, into memory only."""

import bz2
import gzip
import io
import lzma
import os
import posixpath
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, cast

from registry_cache.spec.errors import SourceError, cause

MAX_UNPACKED_BYTES = 256 << 20
MAX_MEMBERS = 50_000

Files = dict[str, str]  # by path from the root of Vulkan-Docs, with forward slashes
Count = Callable[[int, int | None], None]

_FOLDERS = ("chapters", "appendices", "config", "xml")
# Older releases name their AsciiDoc files .txt.
_SUFFIXES = (".adoc", ".txt", "xml/vk.xml")
_CHAPTERS = re.compile(r"(?:^|(?<=/))chapters/")


def read_path(path: Path, progress: Count) -> Files:
    """Takes a folder or an archive. Raises SourceError."""
    try:
        if path.is_dir():
            return _read_folder(path, progress)
        if path.exists() and not path.is_file():
            raise SourceError("neither a folder nor a regular file")
        with path.open("rb") as file:
            return read_archive(file, progress)
    except (OSError, ValueError) as error:
        name = getattr(error, "filename", None)
        which = f" {name}" if name and Path(name) != path else ""
        raise SourceError(f"cannot read{which}: {cause(error)}") from error


def read_archive(file: IO[bytes], progress: Count) -> Files:
    """Takes a zip, or a tar that is plain or compressed, whatever its name. Raises SourceError."""
    start = file.read(512)
    file.seek(0)
    members = _Members(progress)
    try:
        if start.startswith((b"PK\3\4", b"PK\5\6")):
            _read_zip(file, members)
        else:
            with _decompressed(file, start) as stream:
                _read_tar(_Metered(stream), members)
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        ValueError,
        IndexError,  # tarfile, in a cut sparse header
        RuntimeError,  # zipfile, for a password or an unknown feature
    ) as error:
        raise SourceError(f"the archive is damaged or cut short: {cause(error)}") from error
    return members.from_root()


class _Members:
    """Counts every member against the limits, and keeps those that may be sources."""

    def __init__(self, progress: Count) -> None:
        self._progress = progress
        self._count = 0
        self._bytes = 0
        self._files: Files = {}

    def count(self, size: int, total: int | None = None) -> None:
        if size < 0:
            raise ValueError("a member has a negative size")
        self._count += 1
        self._bytes += size
        if self._count > MAX_MEMBERS:
            raise SourceError(f"over the limit of {MAX_MEMBERS:,} files")
        _check_unpacked(self._bytes)
        self._progress(self._count, total)

    def keep(self, name: str, data: bytes) -> None:
        self._files[posixpath.normpath(name)] = data.decode("utf-8-sig", "replace")

    def from_root(self) -> Files:
        """The root is where the outermost `chapters` folder is."""
        roots = [name[: at.start()] for name in self._files if (at := _CHAPTERS.search(name))]
        if not roots:
            raise SourceError("not the Vulkan-Docs sources: no AsciiDoc in a chapters folder")
        root = min(roots, key=lambda root: (root.count("/"), root))
        wanted = tuple(f"{root}{folder}/" for folder in _FOLDERS)
        return {
            name.removeprefix(root): text
            for name, text in sorted(self._files.items())
            if name.startswith(wanted)
        }


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise SourceError(f"over the limit of {MAX_UNPACKED_BYTES >> 20} MiB unpacked")


def _read_folder(root: Path, progress: Count) -> Files:
    def fail(error: OSError) -> None:
        raise error

    if not (root / "chapters").is_dir():
        # An archive that was unpacked here has one folder at its top.
        inner = list(root.glob("*/chapters"))
        root = inner[0].parent if len(inner) == 1 else root
    members = _Members(progress)
    for top in filter(Path.is_dir, (root / folder for folder in _FOLDERS)):
        for folder, _, names in os.walk(top, onerror=fail):
            for path in (Path(folder, name) for name in names):
                name = path.relative_to(root).as_posix()
                wanted = name.endswith(_SUFFIXES) and path.is_file()
                size = path.stat().st_size if wanted else 0
                members.count(size)
                if wanted:
                    with path.open("rb") as file:
                        members.keep(name, file.read(size))
    return members.from_root()


def _read_zip(file: IO[bytes], members: _Members) -> None:
    with zipfile.ZipFile(file) as archive:
        entries = archive.infolist()
        for entry in entries:
            members.count(entry.file_size, len(entries))
            name = entry.filename.replace("\\", "/")
            if not name.endswith(_SUFFIXES):
                continue
            # zipfile cannot bound the output of its other methods.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise SourceError("the zip uses a compression other than deflate")
            with archive.open(entry) as member:
                members.keep(name, member.read(entry.file_size + 1))


def _decompressed(file: IO[bytes], start: bytes) -> IO[bytes]:
    if start.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=file, mode="rb"))
    if start[257:262] == b"ustar":
        return file
    if start.startswith(b"BZh"):
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    raise SourceError("not a tar or zip archive")


class _Metered(io.RawIOBase):
    """Holds a tar stream to the limit, headers included, and notes where its padding starts."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.size = 0
        self.content_end = 0

    def read(self, size: int = -1, /) -> bytes:
        data = self._stream.read(size)
        if content := data.rstrip(b"\0"):
            self.content_end = self.size + len(content)
        self.size += len(data)
        _check_unpacked(self.size)
        return data


def _read_tar(stream: _Metered, members: _Members) -> None:
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for entry in archive:
            members.count(entry.size)
            wanted = entry.isfile() and entry.name.endswith(_SUFFIXES)
            if wanted and (member := archive.extractfile(entry)):
                members.keep(entry.name, member.read())
        end = archive.offset
    # tarfile stops silently at a missing or damaged header, and before the stream's checksum.
    while stream.read(1 << 16):
        pass
    if stream.content_end > end or stream.size < end + tarfile.BLOCKSIZE:
        raise tarfile.ReadError("no end marker after the last readable member")
