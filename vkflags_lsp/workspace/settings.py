"""What applies to one file: the nearest configuration, with flags or editor settings on top."""

import functools
import os
from typing import NamedTuple, cast

from registry_cache import Registry, RegistryError, load_registry
from registry_cache.availability import Availability
from vkflags_lsp.lint.linter import Selection
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Severity
from vkflags_lsp.store.coding import digest_of
from vkflags_lsp.suggest import did_you_mean
from vkflags_lsp.workspace import config
from vkflags_lsp.workspace.config import Config, ConfigError
from vkflags_lsp.workspace.paths import below, is_within
from vkflags_lsp.workspace.patterns import Patterns


class Settings(NamedTuple):
    registry: Registry
    selection: Selection
    excluded: bool


class Options(NamedTuple):
    """What the user said on the command line or in the editor."""

    overrides: Config = Config()
    config_file: str | None = None
    isolated: bool = False


class Configurations:
    """Remembers what it has read. Methods raise ConfigError and RegistryError."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._by_folder: dict[str, Config] = {}
        self._keys: dict[str, str] = {}
        self._registries: dict[str | None, Registry] = {}
        self._availability: dict[Config, Availability | None] = {}

    def nearest(self, folder: str) -> Config:
        if self.options.config_file or self.options.isolated:
            folder = ""
        if folder not in self._by_folder:
            path, parent = os.path.join(folder, config.FILE_NAME), os.path.dirname(folder)
            if self.options.config_file:
                found = config.load(self.options.config_file)
            elif folder and os.path.lexists(path):
                found = config.load(path)
            else:
                found = self.nearest(parent) if parent != folder else Config()
            self._by_folder[folder] = found
        return self._by_folder[folder]

    def registry(self, folder: str) -> Registry:
        choice = self.options.overrides.registry or self.nearest(folder).registry
        if choice not in self._registries:
            try:
                self._registries[choice] = load_registry(choice)
            except RegistryError as error:
                if self.options.overrides.registry or not choice:
                    raise
                raise ConfigError(self.nearest(folder).origin, str(error), "registry") from error
        return self._registries[choice]

    def include_folders(self, folder: str) -> tuple[str, ...]:
        for each in (self.nearest(folder), self.options.overrides):
            for missing in (path for path in each.include if not os.path.isdir(path)):
                cause = f"the include folder {missing} does not exist"
                raise ConfigError(each.origin, cause, "include", os.path.basename(missing))
        return self.nearest(folder).include + self.options.overrides.include

    def is_excluded(self, path: str) -> bool:
        both = (self.nearest(os.path.dirname(path)), self.options.overrides)
        return any(_matches(each.folder, each.exclude, path) for each in both)

    def settings(self, path: str) -> Settings:
        folder = os.path.dirname(path)
        own, registry = self.nearest(folder), self.registry(folder)
        if own not in self._availability:
            self._availability[own] = _availability(own, registry)
        selection = Selection(self._rules(own, path), self._availability[own])
        return Settings(registry, selection, self.is_excluded(path))

    def key(self, path: str) -> str:
        """Differs for any two settings under which a file's findings may differ."""
        own = self.nearest(folder := os.path.dirname(path))
        alike = path if own.per_file_ignores else folder
        if alike not in self._keys:
            registry, (rules, availability), _ = self.settings(path)
            enabled = availability and availability.enabled
            self._keys[alike] = digest_of(registry.key, sorted(rules.items()), enabled)
        return self._keys[alike]

    def _rules(self, own: Config, path: str) -> dict[str, Severity | None]:
        """Flags outweigh the file: `--select` brings back a rule that the file ignores."""
        running = {name for name, rule in RULES.items() if rule.enabled}
        levels: dict[str, str] = {}
        for layer in (own, self.options.overrides):
            levels |= dict(layer.severity)
            if layer.select is None:
                running |= {name for name, _ in layer.severity}
            else:
                running = set(layer.select)
            running -= {*layer.ignore, *(n for n, level in layer.severity if level == config.OFF)}
        for pattern, ignored in own.per_file_ignores:
            if _matches(own.folder, (pattern,), path):
                running -= set(ignored)
        given = {name: level for name, level in levels.items() if level != config.OFF}
        return {name: cast(Severity | None, given.get(name)) for name in running}


def _availability(own: Config, registry: Registry) -> Availability | None:
    if own.api_version is None and own.extensions is None:
        return None
    if own.api_version is not None and own.api_version not in registry.core_versions:
        known = ", ".join(registry.core_versions)
        raise ConfigError(own.origin, f"`api-version` must be one of {known}", "api-version")
    for name in own.extensions or ():
        if name not in registry.extensions:
            hint = did_you_mean(name, registry.extensions)
            cause = f"registry {registry.version} has no extension `{name}`{hint}"
            raise ConfigError(own.origin, cause, "extensions", name)
    return Availability(registry, own.api_version, own.extensions)


def _matches(folder: str, patterns: tuple[str, ...], path: str) -> bool:
    return bool(patterns) and _patterns(folder, patterns).covers(os.fsencode(below(folder, path)))


@functools.lru_cache(maxsize=256)
def _patterns(folder: str, patterns: tuple[str, ...]) -> Patterns:
    """`./a`, `a\\b` and absolute paths mean what they seem to."""

    def plain(pattern: str) -> bytes:
        if is_within(pattern, folder):
            pattern = "/" + os.path.relpath(pattern, folder)
        pattern = pattern.replace("\\", "/")
        return os.fsencode(pattern[1:] if pattern.startswith("./") else pattern)

    return Patterns(map(plain, patterns))
