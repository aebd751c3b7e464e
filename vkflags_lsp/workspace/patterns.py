"""Matches paths against patterns in the syntax of .gitignore."""

import functools
import re
from collections.abc import Callable, Iterable

_NOT_LITERAL = re.compile(r"\[.*\]|\\.|[*?/!\s]")


class Patterns:
    """A pattern is compiled only when a path holds its longest literal part.

    A .gitignore often has hundreds, and most never come near a source file.
    """

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = [(max(_NOT_LITERAL.split(line), key=len), line) for line in lines]

    def verdict(self, path: str) -> bool | None:
        """Whether the last pattern that matches is positive; None if none matches."""
        near = tuple(line for literal, line in self._lines if literal in path)
        return _compiled(near)(path) if near else None


@functools.lru_cache(maxsize=1024)
def _compiled(lines: tuple[str, ...]) -> Callable[[str], bool | None]:
    from pathspec import GitIgnoreSpec

    def is_valid(line: str) -> bool:
        try:
            GitIgnoreSpec.from_lines([line])
        except (ValueError, re.error):  # Git, too, passes over a bad pattern.
            return False
        return True

    spec = GitIgnoreSpec.from_lines(filter(is_valid, lines))
    return lambda path: spec.check_file(path).include
