"""Delivers fixed files: to the disk, or as a diff."""

import difflib
import os
import re
import sys
from pathlib import Path

from registry_cache.storage import write_atomically
from vkflags_lsp.cli.reports import shown_path
from vkflags_lsp.cli.terminal import visible
from vkflags_lsp.syntax.decoding import Decoded


def save(path: str, before: Decoded, after: Decoded) -> str | None:
    """Returns the cause where the file is left as it was."""
    try:
        if not os.access(path, os.W_OK):
            return "not fixed: it is read-only"
        if Path(path).read_bytes() != before.saved:
            return "not fixed: it changed while it was being checked"
        write_atomically(Path(path), after.saved)
    except OSError as error:
        return f"not fixed: {error.strerror}"
    return None


def print_diff(path: str, before: Decoded, after: Decoded) -> None:
    """In the file's own bytes, so that `patch -p0` takes it. UTF-16 is shown as UTF-8."""

    def lines(file: Decoded) -> list[bytes]:
        return re.findall(rb"[^\n]*\n|[^\n]+", file.text if b"\0" in file.saved else file.saved)

    name = os.fsencode(visible(shown_path(path)))
    for line in difflib.diff_bytes(difflib.unified_diff, lines(before), lines(after), name, name):
        if sys.stdout.isatty():
            line = (
                visible(line.decode(errors="replace").rstrip("\r\n").expandtabs(4)).encode() + b"\n"
            )
        sys.stdout.buffer.write(
            line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n"
        )
