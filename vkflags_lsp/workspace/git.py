"""Reads a Git repository's settings and the names in its index.

Git itself is never run: it may be missing, and it runs programs that a repository's config names.
"""

import os
import re
import struct
from bisect import bisect_left
from functools import cached_property

_SETTING = re.compile(
    rb"""^[ \t]*(?:\[([^\]\n]*)\][ \t]*)?
    (?:([A-Za-z][\w-]*)[ \t]*(?:=((?:"(?:[^"\\\n]|\\.)*"|\\.|[^"\\\n\#;])*))?)?""",
    re.M | re.X,
)
_MOST_INCLUDES = 3  # deep
_STAT_BYTES = 40
_EXTENDED = 0x40  # in the first byte of an entry's flags


def read_bytes(path: str) -> bytes:
    """Empty for what is missing, unreadable or no plain file."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read()
    except OSError:
        pass
    return b""


class Repository:
    def __init__(self, top: str, own: str) -> None:
        self._top = top
        self._own = own
        # A linked worktree has its own index, and shares the rest.
        shared = os.fsdecode(read_bytes(os.path.join(own, "commondir")).strip())
        self._common = os.path.join(own, shared)
        user = os.environ.get("XDG_CONFIG_HOME") or os.path.join(_expanded("~"), ".config")
        self._settings = {b"core.excludesfile": os.path.join(user, "git", "ignore")}
        chosen = os.environ.get("GIT_CONFIG_GLOBAL")
        usual = [os.path.join(user, "git", "config"), _expanded("~/.gitconfig")]
        for path in (*([chosen] if chosen else usual), os.path.join(self._common, "config")):
            self._settings |= _settings(path, _MOST_INCLUDES)
        folds = self._settings.get(b"core.ignorecase", "").lower()
        self.any_case = folds in ("true", "yes", "on", "1")

    @staticmethod
    def at(top: str) -> "Repository | None":
        """The `.git` of a submodule or a linked worktree is a file that names the real one."""
        own = os.path.join(top, ".git")
        if (link := read_bytes(own)).startswith(b"gitdir:"):
            own = os.path.join(top, os.fsdecode(link.removeprefix(b"gitdir:").strip()))
        return Repository(top, own) if os.path.isdir(own) else None

    def exclude_files(self) -> list[str]:
        """The weaker first."""
        users = os.path.join(self._top, _expanded(self._settings[b"core.excludesfile"]))
        return [users, os.path.join(self._common, "info", "exclude")]

    def tracks(self, path: bytes) -> bool:
        """Whether the index holds this path, or one below it."""
        names, folder = self._names, (path.lower() if self.any_case else path) + b"/"
        at = bisect_left(names, folder)
        return at < len(names) and names[at].startswith(folder)

    @cached_property
    def _names(self) -> list[bytes]:
        """Sorted, each with a closing `/`. A damaged index tracks nothing."""
        hash_bytes = 32 if self._settings.get(b"extensions.objectformat") == "sha256" else 20
        try:
            names, link = _index(os.path.join(self._own, "index"), hash_bytes)
            if link:  # A split index holds only what differs from a shared one.
                shared = os.path.join(self._own, f"sharedindex.{link[:hash_bytes].hex()}")
                older = _index(shared, hash_bytes)[0]
                gone = _set_bits(link[hash_bytes:], len(older))
                names += (name for number, name in enumerate(older) if number not in gone)
        except (IndexError, ValueError, struct.error):
            return []
        return sorted((name.lower() if self.any_case else name) + b"/" for name in names)


def _expanded(path: str) -> str:
    """Git goes by HOME on Windows too."""
    home = os.environ.get("HOME")
    return home + path[1:] if home and path[:2] in ("~", "~/") else os.path.expanduser(path)


def _settings(path: str, depth: int) -> dict[bytes, str]:
    found: dict[bytes, str] = {}
    section = b""
    for match in _SETTING.finditer(read_bytes(path)):
        section = match[1] or section
        if match[2]:
            key = (section + b"." + match[2]).lower()
            written = b"true" if match[3] is None else match[3].strip()
            value = re.sub(rb'\\(.)|"', rb"\1", written).decode(errors="replace")
            if key == b"include.path" and depth:
                found |= _settings(os.path.join(os.path.dirname(path), _expanded(value)), depth - 1)
            found[key] = value
    return found


def _index(path: str, hash_bytes: int) -> tuple[list[bytes], bytes]:
    """The names in an index file of version 2, 3 or 4, and its `link` extension."""
    data = read_bytes(path)
    signature, version, count = struct.unpack_from(">4sII", data)
    if signature != b"DIRC" or version not in (2, 3, 4):
        return [], b""
    names, name, at = [], b"", 12
    for _ in range(count):
        flags = at + _STAT_BYTES + hash_bytes
        start = flags + (4 if data[flags] & _EXTENDED else 2)
        if version == 4:  # A name is a count of bytes to drop from the last one, and an ending.
            dropped = data[start] & 0x7F
            while data[start] & 0x80 and dropped <= len(name):
                start += 1
                dropped = (dropped + 1) << 7 | data[start] & 0x7F
            end = data.index(0, start + 1)
            name, at = name[: len(name) - dropped] + data[start + 1 : end], end + 1
        else:
            end = data.index(0, start)
            name, at = data[start:end], at + ((end - at + 8) & ~7)
        names.append(name)
    while at + 8 <= len(data) - hash_bytes:
        kind, size = struct.unpack_from(">4sI", data, at)
        if kind == b"link":
            return names, data[at + 8 : at + 8 + size]
        at += 8 + size
    return names, b""


def _set_bits(bitmap: bytes, limit: int) -> set[int]:
    """Of an EWAH bitmap, where each marker word gives a run and a count of plain words."""
    count = int.from_bytes(bitmap[4:8])
    words = struct.unpack_from(f">{count}Q", bitmap, 8) if count else ()
    found: set[int] = set()
    position = plain = 0
    for word in words:
        if plain:
            found.update(position + bit for bit in range(64) if word >> bit & 1)
            position, plain = position + 64, plain - 1
        else:
            end = position + 64 * (word >> 1 & 0xFFFFFFFF)
            found.update(range(position, min(end, limit)) if word & 1 else ())
            position, plain = end, word >> 33
    return found
