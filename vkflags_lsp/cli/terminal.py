"""Colour, progress and messages."""

import os
import re
import sys
import time
from typing import TextIO

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_STYLES = {"bold": "1", "error": "1;31", "warning": "1;33", "info": "1;36", "frame": "1;34"}
_QUIET_SECONDS = 1.0
_BAR_WIDTH = 30
_VIRTUAL_TERMINAL = 0x1 | 0x4  # ENABLE_PROCESSED_OUTPUT, ENABLE_VIRTUAL_TERMINAL_PROCESSING


class UsageError(Exception):
    """The command cannot do what was asked. The text is one line."""


def visible(text: str) -> str:
    """Spells out control characters, so that a source line or a file's name stays text."""
    escaped = _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)
    return escaped.replace("##[", "##\\[")  # CI runners obey this anywhere in a line.


def complain(message: str) -> None:
    print(f"vkflags: {visible(message)}", file=sys.stderr)


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def _takes_escapes(stream: TextIO) -> bool:
    """A Windows console shows escape sequences as text until it is told to obey them."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        console = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(
            kernel.GetConsoleMode(console, ctypes.byref(mode))
            and kernel.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL)
        )
    return True


class Painter:
    def __init__(self, stream: TextIO) -> None:
        self._on = (
            _is_terminal(stream) and not os.environ.get("NO_COLOR") and _takes_escapes(stream)
        )

    def __call__(self, text: str, style: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if self._on and text else text


class Progress:
    """A bar on standard error, on a terminal only, once the work has taken a second."""

    def __init__(self) -> None:
        self._next = time.monotonic() + _QUIET_SECONDS if _is_terminal(sys.stderr) else float("inf")
        self._shown = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            print("\r" + " " * self._shown, end="\r", file=sys.stderr, flush=True)

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + 0.1
        line = f"{stage} {done:,}"
        if total:
            bar = "#" * (_BAR_WIDTH * done // total)
            line = f"{stage} [{bar:{_BAR_WIDTH}}] {done:,}/{total:,}"
        print("\r" + line.ljust(self._shown), end="", file=sys.stderr, flush=True)
        self._shown = max(self._shown, len(line))


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"
