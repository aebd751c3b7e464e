"""Finds the Vulkan headers that a file is most likely compiled against."""

import os
from collections.abc import Iterator, Sequence

from registry_cache.headers import CORE, Headers, installed_cores, read_headers
from vkflags_lsp.index.project import Project


def headers_for(path: str, project: Project, include: Sequence[str]) -> Headers | None:
    """Those of an `include` folder, else the project's nearest, the SDK's or the system's."""

    def cores() -> Iterator[str]:
        for folder in include:
            yield os.path.join(folder, "vulkan", CORE)
        if os.path.isabs(path):
            yield from project.resolve(os.path.dirname(path), CORE)
        yield from installed_cores()

    return next(filter(None, map(read_headers, cores())), None)
