"""The sizes past which a file is refused. docs/limits.md lists them for users."""

import sys

MAX_FILE_BYTES = 32 << 20
MAX_NESTING = 500
MAX_MACRO_DEPTH = 100
MAX_MACRO_EXPANSIONS = 5_000
MAX_MACRO_BYTES = 256 << 10
MAX_CONFIGURATIONS = 64
MAX_RECOVERY_SECONDS = 3
INTERNAL_ERROR = "internal error"
_MAX_PYTHON_FRAMES = 12 * MAX_NESTING


class SourceError(Exception):
    """A file cannot be analysed. The text gives the cause; the caller adds the file's name."""


def internal_error(error: BaseException) -> str:
    """A bug of vkflags, as opposed to a limit. It does not change the exit code."""
    return f"{INTERNAL_ERROR} ({type(error).__name__}: {error}); please report it"


def too_large() -> SourceError:
    return SourceError(f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB")


def too_deep() -> SourceError:
    return SourceError(f"nested deeper than the limit of {MAX_NESTING} levels")


def allow_deep_recursion() -> None:
    """Makes room on Python's stack for code that is nested up to the limit."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _MAX_PYTHON_FRAMES))
