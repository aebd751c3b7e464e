"""The file that holds the installed descriptions."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from registry_cache.storage import data_folder, write_atomically

CREDIT = (
    "From the Vulkan Specification, © The Khronos Group Inc., "
    "[CC BY 4.0](https://creativecommons.org/licenses/by/4.0/), converted to Markdown."
)
FORMAT = 1


class _Content(NamedTuple):
    version: str | None
    texts: Mapping[str, str]


_NOTHING = _Content(None, {})


class SpecText:
    """The installed descriptions. Each call sees the latest install; damage reads as none."""

    def __init__(self) -> None:
        # One attribute, so that no thread sees one file's stamp with another's content.
        self._loaded: tuple[object, _Content] = (None, _NOTHING)

    def get(self, name: str) -> str | None:
        """Markdown for a bit, a type or a command, without the credit. Aliases are not followed."""
        return self._current().texts.get(name)

    @property
    def version(self) -> str | None:
        """The version of the specification, or None when none is installed."""
        return self._current().version

    def _current(self) -> _Content:
        path = store_path()
        try:
            status = path.stat()
            stamp = (path, status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
            loaded = self._loaded
            if loaded[0] != stamp:
                loaded = self._loaded = (stamp, _decode(path.read_bytes()))
        except OSError:
            return _NOTHING
        return loaded[1]


def store_path() -> Path:
    return data_folder() / "specification-text.json"


def save(version: str, texts: Mapping[str, str]) -> Path:
    """Replaces the installed descriptions whole or not at all. Raises OSError."""
    document = {
        "format": FORMAT,
        "credit": CREDIT,
        "version": version,
        "checksum": _checksum(texts),
        "texts": dict(texts),
    }
    path = store_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, json.dumps(document, indent=1).encode())
    return path


def _decode(data: bytes) -> _Content:
    try:
        document = json.loads(data)
        version, texts = document["version"], document["texts"]
        if (
            document["format"] == FORMAT
            and isinstance(version, str)
            and document["checksum"] == _checksum(texts)
        ):
            return _Content(version, texts)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    return _NOTHING


def _checksum(texts: Mapping[str, str]) -> int:
    return zlib.crc32("\0".join([*texts.keys(), *texts.values()]).encode())
