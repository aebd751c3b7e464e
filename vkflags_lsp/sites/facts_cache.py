"""Keeps the facts of a file's pieces, so that an edit costs only the function that it touches."""

from collections.abc import Callable
from typing import Any

from vkflags_lsp.sites.model import Facts
from vkflags_lsp.store.recent import Recent

_MOST_BYTES = 1 << 20  # of code


class FactsCache:
    """Besides the declarations, facts rest on what was concluded from other functions' bodies."""

    def __init__(self) -> None:
        self.facts = Recent[Facts](_MOST_BYTES)
        self._answers: dict[tuple[Callable[..., object], tuple[Any, ...]], object] = {}

    def note(self, answer: object, question: Callable[..., object], *about: Any) -> None:
        self._answers[question, about] = answer

    def review(self) -> None:
        """After an edit, asks all the questions again."""
        answers = list(self._answers.items())
        if any(question(*about) != answer for (question, about), answer in answers):
            self.facts, self._answers = Recent[Facts](_MOST_BYTES), {}
