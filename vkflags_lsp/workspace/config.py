"""Reads and checks `vkflags.toml`. The same keys also come from flags and from editors."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.suggest import did_you_mean
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.limits import SourceError

FILE_NAME = "vkflags.toml"
ALL, DEFAULT, OFF = "all", "default", "off"
_SEVERITIES = ("error", "warning", "info", OFF)
_KEYS = (
    "registry",
    "api-version",
    "extensions",
    "select",
    "ignore",
    "severity",
    "per-file-ignores",
    "exclude",
    "include",
)


class ConfigError(Exception):
    """One line that names the file or flag, and the cause."""


class Config(NamedTuple):
    origin: str = "the defaults"  # for messages
    folder: str = ""  # what patterns are relative to
    registry: str | None = None
    api_version: str | None = None
    extensions: tuple[str, ...] | None = None
    select: tuple[str, ...] | None = None
    ignore: tuple[str, ...] = ()
    severity: tuple[tuple[str, str], ...] = ()
    per_file_ignores: tuple[tuple[str, tuple[str, ...]], ...] = ()
    exclude: tuple[str, ...] = ()
    include: tuple[str, ...] = ()


def load(path: str) -> Config:
    import tomllib

    try:
        text = decoding.read(path).text.decode().replace("\r\n", "\n").replace("\r", "\n")
        table = tomllib.loads(text)
    except (SourceError, tomllib.TOMLDecodeError, RecursionError) as error:
        hint = (
            "; in a path, write / or use 'single quotes'"
            if "\\" in str(error) or "hex" in str(error)
            else ""
        )
        raise ConfigError(f"{path}: {error}{hint}") from error
    return from_table(table, path, os.path.dirname(os.path.abspath(path)))


def from_table(table: Mapping[str, Any], origin: str, folder: str) -> Config:
    try:
        return _read(table, origin, folder)
    except ValueError as error:
        raise ConfigError(f"{origin}: {error}") from error


def _read(table: Mapping[str, Any], origin: str, folder: str) -> Config:
    for key in table:
        if key not in _KEYS:
            hint = did_you_mean(key, _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise ValueError(f"unknown key `{key}`{hint}")
    registry = table.get("registry")
    if registry is not None and not isinstance(registry, str):
        raise ValueError('`registry` must be a path in quotes, or "sdk"')
    per_file = _table(table, "per-file-ignores")
    return Config(
        origin=origin,
        folder=folder,
        registry=registry if registry in (None, "sdk") else _path(folder, registry or ""),
        api_version=_version(table.get("api-version")),
        extensions=_strings(table, "extensions") if "extensions" in table else None,
        select=_rules(table, "select") if "select" in table else None,
        ignore=_rules(table, "ignore"),
        severity=tuple(_severity(*pair) for pair in _table(table, "severity").items()),
        per_file_ignores=tuple((pattern, _rules(per_file, pattern)) for pattern in per_file),
        exclude=_strings(table, "exclude"),
        include=tuple(_path(folder, each) for each in _strings(table, "include")),
    )


def _path(folder: str, path: str) -> str:
    return os.path.normpath(os.path.join(folder, os.path.expanduser(path)))


def _version(value: object) -> str | None:
    if value is None:
        return None
    parts = re.fullmatch(r"(\d\.\d)(?:\.\d+)?", str(value))
    if parts is None:
        raise ValueError(f'`api-version` must be a version such as "1.3", not {value!r}')
    return parts[1]


def _strings(table: Mapping[str, Any], key: str) -> tuple[str, ...]:
    value = table.get(key, [])
    if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
        raise ValueError(f"`{key}` must be a list of strings")
    return tuple(value)


def _table(table: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    value = table.get(key) or {}
    if not isinstance(value, dict):
        raise ValueError(f"`{key}` must be a table")
    return value


def _rules(table: Mapping[str, Any], key: str) -> tuple[str, ...]:
    found: list[str] = []
    for name in _strings(table, key):
        if name.lower() in (ALL, DEFAULT):
            found += (n for n, rule in RULES.items() if rule.enabled or name.lower() == ALL)
        else:
            found.append(_rule(name))
    return tuple(found)


def _rule(name: str) -> str:
    if name not in RULES:
        hint = did_you_mean(name, RULES) or "; `vkflags rule` lists them"
        raise ValueError(f"unknown rule `{name}`{hint}")
    return name


def _severity(rule: str, level: object) -> tuple[str, str]:
    if not isinstance(level, str) or level not in _SEVERITIES:
        raise ValueError(f"the severity of `{_rule(rule)}` must be one of {', '.join(_SEVERITIES)}")
    return _rule(rule), level
