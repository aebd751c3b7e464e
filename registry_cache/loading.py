"""Loads a registry, through a cache keyed by the content of vk.xml."""

import contextlib
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

from registry_cache.errors import RegistryError
from registry_cache.locate import locate
from registry_cache.registry import Registry
from registry_cache.storage import cache_folder, write_atomically

MAX_REGISTRY_BYTES = 64 << 20


def load_registry(choice: str | None = None) -> Registry:
    """Takes a vk.xml, an SDK folder, `sdk`, or None for the packaged one. Raises RegistryError."""
    path = locate(choice)
    try:
        with path.open("rb") as file:
            content = file.read(MAX_REGISTRY_BYTES + 1)
    except OSError as error:
        raise RegistryError(f"{path}: cannot read the registry: {error.strerror}") from error
    if len(content) > MAX_REGISTRY_BYTES:
        raise RegistryError(f"{path}: over the limit of {MAX_REGISTRY_BYTES >> 20} MiB for vk.xml")

    key = _key(content)
    entry = cache_folder() / f"registry-{key}.json"
    index = _read_entry(entry)
    if index is None:
        from registry_cache.reader import read_index  # lxml is slow to import

        index = read_index(content, path)
        _write_entry(entry, index)
    return Registry(index, path, key)


def _key(content: bytes) -> str:
    """Covers the reader's source too, so that a changed reader never meets an old entry."""
    digest = hashlib.sha256(content)
    with contextlib.suppress(OSError):
        digest.update(Path(__file__).with_name("reader.py").read_bytes())
    return digest.hexdigest()[:32]


def _read_entry(entry: Path) -> dict[str, Any] | None:
    """An entry is a line with the CRC-32 of the rest, then JSON."""
    try:
        checksum, _, body = entry.read_bytes().partition(b"\n")
        index: dict[str, Any] | None = (
            json.loads(body) if int(checksum) == zlib.crc32(body) else None
        )
    except (OSError, ValueError):
        return None
    return index


def _write_entry(entry: Path, index: dict[str, Any]) -> None:
    body = json.dumps(index, separators=(",", ":")).encode()
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(entry, b"%d\n%s" % (zlib.crc32(body), body))
