"""Writes a run as SARIF, GitHub workflow commands, GitLab Code Quality or JUnit XML.

What could not be checked is an error of its own in each format, so that it never looks clean.
"""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree

from vkflags_lsp import __version__
from vkflags_lsp.cli.results import MOST_RELATED, NOT_CHECKED, Run
from vkflags_lsp.cli.terminal import visible
from vkflags_lsp.lint.findings import Finding, Location
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Rule, Severity
from vkflags_lsp.workspace.discovery import project_root

_SARIF_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)
_SARIF_ROOT = "SRCROOT"
_SARIF_LEVELS = {"error": "error", "warning": "warning", "info": "note"}
_GITHUB_COMMANDS = {"error": "error", "warning": "warning", "info": "notice"}
_GITHUB_DATA = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_GITHUB_PROPERTY = _GITHUB_DATA | str.maketrans({":": "%3A", ",": "%2C"})
_GITLAB_SEVERITIES = {"error": "major", "warning": "minor", "info": "info"}

_NOT_CHECKED_RULE = Rule(
    name=NOT_CHECKED,
    severity="error",
    summary="A file or folder that could not be handled in full",
    explanation="vkflags could not read, analyse or fix all of it, so findings may be missing.",
    bad="",
    good="",
    check=lambda _: (),
)


class _Entry(NamedTuple):
    """A finding, or the failure to check a file."""

    path: str  # absolute
    name: str  # as the repository knows it
    rule: str
    severity: Severity
    message: str  # one line, without control characters
    fingerprint: str
    finding: Finding | None
    related: tuple[tuple[str, Location], ...] = ()  # each with its name in the repository

    @property
    def headline(self) -> str:
        position = f":{self.finding.line}:{self.finding.column}" if self.finding else ""
        return f"{visible(self.name)}{position}: {self.message}"

    @property
    def text(self) -> str:
        """All that there is to say, for formats that have no field for related places."""
        places = [
            f"{visible(name)}:{place.line}:{place.column}: {visible(place.message)}"
            for name, place in self.related[:MOST_RELATED]
        ]
        if more := len(self.related) - len(places):
            places.append(f"and {more} more")
        return "\n".join([self.headline, *places, *self.notes])

    @property
    def notes(self) -> list[str]:
        if self.finding is None:
            return []
        see = " ".join(filter(None, (self.finding.vuid, self.finding.url)))
        notes = (("help", self.finding.help), ("see", see))
        return [f"{label}: {visible(text)}" for label, text in notes if text]


def render(run: Run, style: str) -> str:
    root = _repository()
    entries = list(_entries(run, root))
    match style:
        case "sarif":
            return _json(_sarif(entries, root))
        case "github":
            return "".join(map(_github, entries))
        case "gitlab":
            return _json([_gitlab(entry) for entry in entries])
        case "junit":
            return _junit(entries, [_name(path, root) for path in run.files])
    raise ValueError(f"unknown output format: {style}")


def _repository() -> str:
    """CI systems look for a path from the repository's root, wherever the command ran."""
    here = os.getcwd()
    root = project_root(here, here)
    return root if os.path.exists(os.path.join(root, ".git")) else here


def _name(path: str, root: str) -> str:
    try:
        return os.path.relpath(path, root).replace(os.sep, "/")
    except ValueError:  # on another drive
        return path.replace(os.sep, "/")


def _entries(run: Run, root: str) -> Iterator[_Entry]:
    """Failures come first, because GitHub annotates only the first ten errors of a step."""
    seen: Counter[tuple[str, ...]] = Counter()

    def fingerprint(*key: str) -> str:
        """Holds no position, so it survives moved lines. Equal keys are numbered."""
        seen[key] += 1
        return hashlib.sha256(json.dumps([*key, seen[key]]).encode()).hexdigest()[:32]

    for path, cause in run.failures:
        name = _name(path, root)
        mark = fingerprint(name, NOT_CHECKED)
        yield _Entry(path, name, NOT_CHECKED, "error", visible(cause), mark, None)
    for each in run.findings:
        name = _name(each.path, root)
        mark = fingerprint(name, each.rule, " ".join(each.excerpt.split()))
        related = tuple((_name(place.path, root), place) for place in each.related)
        message = visible(each.message)
        yield _Entry(each.path, name, each.rule, each.severity, message, mark, each, related)


def _json(value: object) -> str:
    return json.dumps(value, indent=2) + "\n"


def _sarif(entries: list[_Entry], root: str) -> dict[str, object]:
    rules = [*RULES.values(), _NOT_CHECKED_RULE]
    indexes = {rule.name: index for index, rule in enumerate(rules)}
    # A notification is SARIF's own way to tell of a failure, but GitHub shows only results.
    notifications = [
        {
            "level": "error",
            "message": _sarif_message(entry.message),
            "locations": [_sarif_location(entry.path, entry.name, None)],
        }
        for entry in entries
        if entry.finding is None
    ]
    run = {
        "tool": {
            "driver": {
                "name": "vkflags",
                "version": __version__,
                "rules": [_sarif_rule(rule) for rule in rules],
            }
        },
        # GitHub drops all results of a run that calls itself unsuccessful.
        "invocations": [{"executionSuccessful": True, "toolExecutionNotifications": notifications}],
        "originalUriBaseIds": {_SARIF_ROOT: {"uri": Path(root).as_uri().removesuffix("/") + "/"}},
        "columnKind": "unicodeCodePoints",
        "newlineSequences": ["\r\n", "\n", "\r"],
        "results": [_sarif_result(entry, indexes[entry.rule]) for entry in entries],
    }
    return {"$schema": _SARIF_SCHEMA, "version": "2.1.0", "runs": [run]}


def _sarif_rule(rule: Rule) -> dict[str, object]:
    paragraphs = [rule.explanation]
    if rule.fix:
        paragraphs.append(f"Fix: {rule.fix}")
    if rule.name in RULES:
        paragraphs.append(f"`vkflags rule {rule.name}` shows an example.")
    markdown = "\n\n".join(paragraphs)
    return {
        "id": rule.name,
        "shortDescription": _sarif_message(rule.summary),
        "fullDescription": _sarif_message(_unwrapped(rule.explanation)),
        "help": _sarif_message(_unwrapped(markdown)) | {"markdown": _literal_braces(markdown)},
        "defaultConfiguration": {"enabled": rule.enabled, "level": _SARIF_LEVELS[rule.severity]},
    }


def _unwrapped(markdown: str) -> str:
    """In SARIF's plain text a line break ends a paragraph."""
    return re.sub(r"(?<!\n)\n(?!\n|- ) *", " ", markdown)


def _sarif_result(entry: _Entry, rule_index: int) -> dict[str, object]:
    result: dict[str, object] = {
        "ruleId": entry.rule,
        "ruleIndex": rule_index,
        "level": _SARIF_LEVELS[entry.severity],
        "message": _sarif_message("\n".join([entry.message, *entry.notes])),
        "locations": [_sarif_location(entry.path, entry.name, entry.finding)],
        "partialFingerprints": {"vkflags/v1": entry.fingerprint},
    }
    if entry.related:
        result["relatedLocations"] = [
            _sarif_location(place.path, name, place)
            | {"id": number, "message": _sarif_message(visible(place.message))}
            for number, (name, place) in enumerate(entry.related, 1)
        ]
    if entry.finding and entry.finding.vuid:
        result["properties"] = {"vuid": entry.finding.vuid}
    return result


def _sarif_message(text: str) -> dict[str, str]:
    if "](" in text:  # `table[i](0)` would be read as a link.
        text = re.sub(r"[\\\[\]]", r"\\\g<0>", text)
    return {"text": _literal_braces(text)}


def _literal_braces(text: str) -> str:
    """`{0}` would be read as a placeholder."""
    return text.replace("{", "{{").replace("}", "}}")


def _sarif_location(path: str, name: str, place: Finding | Location | None) -> dict[str, object]:
    if name.partition("/")[0] == ".." or os.path.isabs(name):
        artifact = {"uri": Path(path).as_uri()}
    else:
        artifact = {"uri": quote(os.fsencode(name)), "uriBaseId": _SARIF_ROOT}
    region = {"startLine": 1}
    if place:
        region = {
            "startLine": place.line,
            "startColumn": place.column,
            "endLine": place.end_line,
            "endColumn": place.end_column,
        }
    return {"physicalLocation": {"artifactLocation": artifact, "region": region}}


def _github(entry: _Entry) -> str:
    # The runner restores line ends in a name. It has no escape for other control characters.
    file = re.sub(r"[^\r\n]+", lambda match: visible(match[0]), entry.name)
    properties: dict[str, object] = {"file": file}
    if finding := entry.finding:
        properties |= {"line": finding.line, "endLine": finding.end_line}
        if finding.line == finding.end_line:  # GitHub takes no columns otherwise.
            properties |= {"col": finding.column, "endColumn": finding.end_column}
    properties["title"] = f"vkflags ({entry.rule})"
    listed = ",".join(
        f"{key}={str(value).translate(_GITHUB_PROPERTY)}" for key, value in properties.items()
    )
    # The job's log shows only the message, so that repeats the position.
    message = entry.text.translate(_GITHUB_DATA)
    return f"::{_GITHUB_COMMANDS[entry.severity]} {listed}::{message}\n"


def _gitlab(entry: _Entry) -> dict[str, object]:
    finding = entry.finding
    return {
        "description": entry.message,
        "check_name": entry.rule,
        "fingerprint": entry.fingerprint,
        "severity": _GITLAB_SEVERITIES[entry.severity] if finding else "blocker",
        "location": {
            # JSON can hold any name but one that is not Unicode.
            "path": entry.name.encode(errors="backslashreplace").decode(),
            "lines": {"begin": finding.line, "end": finding.end_line} if finding else {"begin": 1},
        },
    }


def _junit(entries: list[_Entry], files: list[str]) -> str:
    """A test case for each entry and for each clean file. Readers merge cases of equal names."""
    named = {entry.name for entry in entries}
    clean = [name for name in files if name not in named]
    errors = sum(entry.finding is None for entry in entries)
    totals = {
        "name": "vkflags",
        "tests": str(len(entries) + len(clean)),
        "failures": str(len(entries) - errors),
        "errors": str(errors),
    }
    document = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(document, "testsuite", totals)
    seen: Counter[tuple[str, str]] = Counter()

    def case(file: str, title: str) -> ElementTree.Element:
        seen[file, title] += 1
        if seen[file, title] > 1:
            title += f" ({seen[file, title]})"
        return ElementTree.SubElement(suite, "testcase", classname=visible(file), name=title)

    for entry in entries:
        finding = entry.finding
        title = f"{entry.rule} at {finding.line}:{finding.column}" if finding else entry.rule
        ElementTree.SubElement(
            case(entry.name, title),
            "failure" if finding else "error",
            type=entry.severity,
            message=entry.message,
        ).text = entry.text
    for name in clean:
        case(name, "no findings")
    ElementTree.indent(document)
    # `visible` has spelled out all that XML forbids, but for these two.
    text = ElementTree.tostring(document, encoding="unicode")
    text = text.replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")
    # As ASCII, the declaration is true whatever the encoding of standard output.
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
