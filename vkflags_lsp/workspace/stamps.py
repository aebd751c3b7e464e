"""Tells whether a file has changed, if possible without reading it."""

import os
import stat
import sys
import time
from typing import NamedTuple

from vkflags_lsp.store.coding import digest
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.limits import SourceError

ABSENT = "absent"
_SETTLED_NANOSECONDS = 2 * 10**9  # The coarsest file systems count time in such steps.


class Seen(NamedTuple):
    stamp: str  # while this stays, so does the text; empty if there is no such assurance
    version: str  # of its text; else ABSENT, or why it cannot be read


def stamp_of(path: str) -> str:
    """A tool can put back a file's size and modification time, but not its change time.

    On Windows Python does not give the change time, so there every file is read.
    """
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ABSENT
    if not stat.S_ISREG(status.st_mode):
        return ABSENT
    if sys.platform == "win32" or time.time_ns() - status.st_ctime_ns < _SETTLED_NANOSECONDS:
        return ""
    return f"{status.st_ctime_ns:x} {status.st_mtime_ns:x} {status.st_size:x} {status.st_ino:x}"


def see(path: str) -> tuple[Seen, bytes | None]:
    """With its text."""
    stamp = stamp_of(path)  # first, so that a write during the reading outdates it
    if stamp == ABSENT:
        return Seen(ABSENT, ABSENT), None
    try:
        text = decoding.read(path).text
    except SourceError as error:
        return Seen("", str(error)), None
    return Seen(stamp, digest(text)), text
