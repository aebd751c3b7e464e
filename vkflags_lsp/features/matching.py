"""How well a name fits what has been typed. Neovim leaves this to the server."""

import functools
import re
from collections.abc import Callable, Sequence
from enum import IntEnum

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")


class Fit(IntEnum):
    """The best comes first."""

    EXACT = 0
    PREFIX = 1
    FIRST_WORDS = 2  # `transfer` for TRANSFER_SRC
    WORDS = 3  # `transfer` for ALL_TRANSFER, and `color_wr` for COLOR_ATTACHMENT_WRITE


def fit(typed: str, name: str, own: str | None = None) -> Fit | None:
    """`own` is the end of a name that tells it from the rest of its family.

    What the family shares counts only for a word with `_` in it. Otherwise `usageF` and `stage`,
    which are the starts of variables, would fit bits.
    """
    if typed == name:
        return Fit.EXACT
    if name.upper().startswith(typed.upper()):
        return Fit.PREFIX
    letters = typed.lstrip("_").upper()
    if not letters or not sieve(typed)(name):
        return None
    words = _words(name if own is None else own)
    if ("_" if "_" in letters else "").join(words).startswith(letters):
        return Fit.FIRST_WORDS
    if "_" in typed or letters.startswith("VK"):
        words = _words(name)
    return Fit.WORDS if _abbreviates(letters, words) else None


@functools.lru_cache(maxsize=64)
def sieve(typed: str) -> Callable[[str], object]:
    """A quick test that every name that fits passes: it has the typed letters, in order."""
    letters = map(re.escape, typed.replace("_", ""))
    return re.compile("".join(f"[^{each}]*+{each}" for each in letters), re.IGNORECASE).match


@functools.lru_cache(maxsize=8192)
def _words(name: str) -> tuple[str, ...]:
    return tuple(word.upper() for word in _WORD.findall(name))


def _abbreviates(letters: str, words: Sequence[str]) -> bool:
    """Whether the letters are the starts of some of the words, in order, with or without `_`.

    Only the last start may be a lone initial, or most short names would fit something.
    """
    reached = {0}
    for word in words:
        for at in tuple(reached):
            if word.startswith(letters[at:]):
                return True
            lengths = range(min(2, len(word)), len(word) + 1)
            ends = (at + n for n in lengths if letters.startswith(word[:n], at))
            reached.update(end + letters.startswith("_", end) for end in ends)
    return len(letters) in reached
