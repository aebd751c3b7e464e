"""Tells a project's own files from the libraries that it carries along."""

import os
import re
from collections.abc import Iterable

from vkflags_lsp.workspace.git import read_bytes

_USUAL_NAME = re.compile(
    r"(?i)(?:third|3rd)[-_ ]?party|extern|externals?|vendor(?:s|ed)?|_?deps|dependencies"
    r"|submodules|subprojects"
)
_SUBMODULE = re.compile(rb"(?m)^\s*path\s*=\s*(.*\S)")


def vendored(paths: Iterable[str], top: str) -> set[str]:
    """Those below `top` in a folder of a usual name, a submodule or another repository."""
    listed = _SUBMODULE.findall(read_bytes(os.path.join(top, ".gitmodules")))
    known = {os.path.normpath(os.path.join(top, os.fsdecode(each))): True for each in listed}

    def is_vendored(folder: str) -> bool:
        parent, name = os.path.split(folder)
        if folder not in known:
            known[folder] = len(folder) > len(top) and (
                _USUAL_NAME.fullmatch(name) is not None
                or is_vendored(parent)
                or os.path.lexists(os.path.join(folder, ".git"))
            )
        return known[folder]

    return {path for path in paths if is_vendored(os.path.dirname(path))}
