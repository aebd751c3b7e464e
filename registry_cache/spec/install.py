"""Installs the specification's descriptions from the Vulkan-Docs sources."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from registry_cache.registry import Registry
from registry_cache.spec import store
from registry_cache.spec.build import UNKNOWN_VERSION, Build, read_build
from registry_cache.spec.download import download
from registry_cache.spec.errors import InstallError, SourceError, cause
from registry_cache.spec.extract import extract
from registry_cache.spec.sources import Files, read_archive, read_path

__all__ = ["InstallError", "Installed", "default_source", "install"]

# A source that describes a smaller share of the registry's bits is taken for a mistake.
MIN_SHARE = 0.1

Progress = Callable[[str, int, int | None], None]


class Installed(NamedTuple):
    path: Path
    version: str  # of the sources; "unknown" if they have no xml/vk.xml
    bits: int  # how many got a description
    total_bits: int
    types: int


def default_source(registry: Registry) -> str:
    return (
        f"https://github.com/KhronosGroup/Vulkan-Docs/archive/refs/tags/v{registry.version}.tar.gz"
    )


def install(registry: Registry, source: str | None, progress: Progress) -> Installed:
    """Takes a folder, an archive, a URL, or None for the registry's own release.

    `progress` gets a stage, how much of it is done, and the total if known. "Downloading" counts
    bytes; "Reading" and "Extracting" count files. Raises InstallError, and then changes nothing.
    """
    source = default_source(registry) if source is None else source
    try:
        return _install(registry, source, progress)
    except SourceError as error:
        line = f"{source or repr(source)}: {error}"
        printable = "".join(letter if letter.isprintable() else " " for letter in line)
        raise InstallError(printable) from error


def _install(registry: Registry, source: str, progress: Progress) -> Installed:
    files = _read(source, progress)
    build = _build(files.pop("xml/vk.xml", None), registry)
    texts = extract(registry, files, build, partial(progress, "Extracting"))

    names = [bit.name for family in registry.families for bit in family.bits]
    bits = sum(name in texts for name in names)
    if not bits or bits < len(names) * MIN_SHARE:
        raise SourceError(
            f"describes only {bits} of the registry's {len(names)} bits; "
            "expected the whole of the Vulkan-Docs sources"
        )
    try:
        path = store.save(build.version, texts)
    except OSError as error:
        raise SourceError(f"cannot write {store.store_path()}: {cause(error)}") from error
    types = sum(family.name in texts for family in registry.families)
    return Installed(path, build.version, bits, len(names), types)


def _read(source: str, progress: Progress) -> Files:
    reading = partial(progress, "Reading")
    if source.lower().startswith(("http://", "https://")):
        return read_archive(download(source, partial(progress, "Downloading")), reading)
    if not source or "://" in source:
        raise SourceError("expected a folder, an archive, or an http or https URL")
    return read_path(Path(os.path.expanduser(source)), reading)


def _build(xml: str | None, registry: Registry) -> Build:
    """The registry's vk.xml stands in where the sources lack their own."""
    if xml is not None:
        return read_build(xml)
    try:
        return read_build(registry.path.read_bytes())._replace(version=UNKNOWN_VERSION)
    except OSError as error:
        raise SourceError(f"cannot read {registry.path}: {cause(error)}") from error
