"""The findings that a project has accepted for now.

An entry is a file, a rule and the text of the line, so it survives when lines move or are
indented anew. Equal entries are counted, so a new copy of an old mistake is still reported.
An entry for the line of one of its other places, listed or not, stands for a finding too.
"""

import json
import os
from collections import Counter
from pathlib import Path

from registry_cache.storage import write_atomically
from vkflags_lsp.cli.reports import shown_path
from vkflags_lsp.cli.terminal import UsageError
from vkflags_lsp.lint.findings import Finding, Location
from vkflags_lsp.syntax import decoding
from vkflags_lsp.syntax.limits import SourceError

FORMAT = 1
_FIELDS = ("path", "rule", "code")
_Key = tuple[str, ...]


class Baseline:
    def __init__(self, path: str, counts: Counter[_Key]) -> None:
        self._folder = os.path.dirname(os.path.abspath(path))
        self._counts = counts

    @classmethod
    def read(cls, path: str) -> "Baseline":
        if not os.path.lexists(path):
            raise UsageError(f"{path}: no such baseline; make it with --write-baseline")
        try:
            content = json.loads(decoding.read(path).text)
        except (SourceError, ValueError, RecursionError) as error:
            raise UsageError(f"{path}: not a usable baseline: {error}") from error
        match content:
            case {"version": version} if version != FORMAT:
                cause = f"has format {json.dumps(version)}, and this vkflags reads format {FORMAT}"
                raise UsageError(f"{path}: the baseline {cause}")
            case {"version": _, "findings": list(entries)}:
                return cls(path, _counts(path, entries))
        raise UsageError(f"{path}: not a vkflags baseline: it lacks `version` or `findings`")

    @classmethod
    def update(cls, path: str, findings: list[Finding], checked: set[str]) -> None:
        """Keeps the entries of files that were not checked. Refuses to replace other content."""
        old = (
            cls.read(path)
            if os.path.isfile(path) and os.path.getsize(path)
            else cls(path, Counter())
        )
        counts = Counter(map(old._key, findings))
        for key, count in old._counts.items():
            file = os.path.normpath(os.path.join(old._folder, key[0]))
            if file not in checked and os.path.exists(file):
                counts[key] = max(count, counts[key])
        entries = [
            dict(zip(_FIELDS, key, strict=True), count=counts[key]) for key in sorted(counts)
        ]
        text = json.dumps({"version": FORMAT, "findings": entries}, indent=2) + "\n"
        try:
            write_atomically(Path(path), text.encode())
        except OSError as error:
            raise UsageError(f"{path}: cannot be written: {error.strerror}") from error

    def _key(self, finding: Finding, related: Location | None = None) -> _Key:
        place = related or finding
        relative = shown_path(place.path, self._folder)
        return relative, finding.rule, " ".join(place.excerpt.split())

    def new_among(self, findings: list[Finding]) -> list[Finding]:
        """An entry goes to a finding on its line if there is one, and else to a related place."""
        left = self._counts.copy()
        known: dict[tuple[_Key, int, int], bool] = {}

        def is_known(finding: Finding, related: Location | None = None) -> bool:
            key, place = self._key(finding, related), related or finding
            spot = (key, place.line, place.column)
            if related is None or not known.get(spot):
                known[spot] = left[key] > 0
                left[key] -= 1
            return known[spot]

        unmatched = [finding for finding in findings if not is_known(finding)]
        return [f for f in unmatched if not any(is_known(f, at) for at in f.related + f.unlisted)]


def _counts(path: str, entries: list[object]) -> Counter[_Key]:
    counts: Counter[_Key] = Counter()
    for number, entry in enumerate(entries, 1):
        match entry:
            case {"path": str(file), "rule": str(rule), "code": str(code), "count": int(count)}:
                counts[file.replace("\\", "/"), rule, " ".join(code.split())] += count
            case _:
                needs = "text for `path`, `rule` and `code`, and a whole number for `count`"
                raise UsageError(f"{path}: entry {number} of the baseline needs {needs}")
    return counts
