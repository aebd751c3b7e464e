"""Compares paths as the system does. Windows spells one path with `c:` or `C:`, `/` or `\\`."""

import os
import re


def is_same(path: str, other: str) -> bool:
    return os.path.normcase(path) == os.path.normcase(other)


def is_within(path: str, folder: str) -> bool:
    """A folder is within itself."""
    inner, outer = (os.path.normcase(os.path.join(each, "")) for each in (path, folder))
    return inner.startswith(outer)


def below(folder: str, path: str) -> str:
    """The path from the folder on, with `/`; or all of it, if it lies elsewhere."""
    start = len(os.path.join(folder, "")) if is_within(path, folder) else 0
    return path[start:].replace(os.sep, "/")


def with_small_drive(path: str) -> str:
    return os.path.normpath(re.sub(r"^/?([A-Za-z]):", lambda drive: f"{drive[1].lower()}:", path))
