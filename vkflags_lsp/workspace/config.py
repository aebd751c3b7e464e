"""Reads and checks `vkflags.toml`. The same keys also come from flags and from editors."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.suggest import did_you_mean
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source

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
_STRING_OR_COMMENT = re.compile(rb"""("(?:[^"\\\r\n]|\\.)*"|'[^'\r\n]*')|#[^\r\n]*""")
_TOML_PLACE = re.compile(r"\(at (?:line (\d+), column \d+|end of document)\)")


class ConfigError(Exception):
    """One line that names the file or flag, and the cause.

    `about` leads to the place: a key, then perhaps keys and values that follow it.
    """

    def __init__(self, origin: str, cause: str, *about: str) -> None:
        super().__init__(origin, cause, *about)
        self.origin, self.cause, self.about = origin, cause, about

    def __str__(self) -> str:
        return f"{self.origin}: {self.cause}"

    def span_in(self, source: Source) -> Span:
        """Where the fault stands in the file's text; failing that, the first line."""
        lines = source.lines
        if not self.about and (place := _TOML_PLACE.search(self.cause)):
            last = lines.line_of(len(source.text.rstrip()))
            return lines.span(int(place[1]) - 1 if place[1] else last)
        text = _STRING_OR_COMMENT.sub(lambda each: each[1] or b" " * len(each[0]), source.text)
        span, start = lines.span(0), 0
        for number, word in enumerate(self.about):
            name = re.escape(word.encode(errors="replace"))
            pattern = (
                rb"(?<![\w-])(%s)(?![\w-])" if number else rb"""(?m)^[ \t\["']*(%s)(?![\w-])"""
            )
            if found := re.compile(pattern % name).search(text, start):
                span, start = found.span(1), found.end()
        return span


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
        raise ConfigError(path, f"{error}{hint}") from error
    return from_table(table, path, os.path.dirname(os.path.abspath(path)))


def from_table(table: Mapping[str, Any], origin: str, folder: str) -> Config:
    try:
        return _read(table, origin, folder)
    except ValueError as error:
        raise ConfigError(origin, *error.args) from error


def _read(table: Mapping[str, Any], origin: str, folder: str) -> Config:
    """Raises ValueError with the cause, and then what it is about."""
    for key in table:
        if key not in _KEYS:
            hint = did_you_mean(key, _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise ValueError(f"unknown key `{key}`{hint}", key)
    registry = table.get("registry")
    if registry is not None and not isinstance(registry, str):
        raise ValueError('`registry` must be a path in quotes, or "sdk"', "registry")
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
        per_file_ignores=tuple(
            (pattern, _rules(per_file, pattern, "per-file-ignores")) for pattern in per_file
        ),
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
        raise ValueError(
            f'`api-version` must be a version such as "1.3", not {value!r}', "api-version"
        )
    return parts[1]


def _strings(table: Mapping[str, Any], key: str, *under: str) -> tuple[str, ...]:
    value = table.get(key, [])
    if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
        raise ValueError(f"`{key}` must be a list of strings", *under, key)
    return tuple(value)


def _table(table: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    value = table.get(key) or {}
    if not isinstance(value, dict):
        raise ValueError(f"`{key}` must be a table", key)
    return value


def _rules(table: Mapping[str, Any], key: str, *under: str) -> tuple[str, ...]:
    found: list[str] = []
    for name in _strings(table, key, *under):
        if name.lower() in (ALL, DEFAULT):
            found += (n for n, rule in RULES.items() if rule.enabled or name.lower() == ALL)
        else:
            found.append(_rule(name, *under, key))
    return tuple(found)


def _rule(name: str, *under: str) -> str:
    if name not in RULES:
        hint = did_you_mean(name, RULES) or "; `vkflags rule` lists them"
        raise ValueError(f"unknown rule `{name}`{hint}", *under, name)
    return name


def _severity(rule: str, level: object) -> tuple[str, str]:
    _rule(rule, "severity")
    if not isinstance(level, str) or level not in _SEVERITIES:
        cause = f"the severity of `{rule}` must be one of {', '.join(_SEVERITIES)}"
        raise ValueError(cause, "severity", rule)
    return rule, level
