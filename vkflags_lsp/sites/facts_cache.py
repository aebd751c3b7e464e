"""Keeps the facts of a file's pieces, so that an edit costs only the function that it touches."""

from collections.abc import Callable
from typing import Any

from vkflags_lsp.sites.model import Facts
from vkflags_lsp.store.recent import Recent

_MOST_BYTES = 1 << 20  # of code


class FactsCache:
    """Besides the declarations, facts rest on what was concluded from other functions' bodies."""

    def __init__(self) -> None:
        self._facts = Recent[Facts](_MOST_BYTES)
        self._answers: dict[tuple[Callable[..., object], tuple[Any, ...]], object] = {}
        self._edits = 0
        self._last_used: dict[bytes, dict[str, int]] = {}  # by a function's head, then by key

    def get(self, key: str, head: bytes) -> Facts | None:
        """Asking for a new version of a function drops those from before the last edit."""
        facts = self._facts.get(key)
        if head:
            versions = self._last_used.setdefault(head, {})
            versions[key] = self._edits
            for old in [k for k, at in versions.items() if facts is None and at < self._edits - 1]:
                self._facts.drop(old)
                del versions[old]
        return facts

    def put(self, key: str, facts: Facts, size: int) -> None:
        self._facts.put(key, facts, size)

    def note(self, answer: object, question: Callable[..., object], *about: Any) -> None:
        self._answers[question, about] = answer

    def review(self) -> None:
        """After an edit, asks all the questions again."""
        self._edits += 1
        answers = list(self._answers.items())
        if any(question(*about) != answer for (question, about), answer in answers):
            self._facts, self._answers, self._last_used = Recent[Facts](_MOST_BYTES), {}, {}
