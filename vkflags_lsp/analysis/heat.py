"""Finds by text search the few places in a piece of code that can concern flags."""

import functools
import re
from bisect import bisect_left

from tree_sitter import Node

from registry_cache import Registry
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.repairs import CURSOR

_FLAG_LIKE = (
    re.compile(rb"Vk\w*Flag"),
    re.compile(rb"VK_\w*(?:_BIT|_MAX_ENUM)"),
    re.compile(rb"FlagBits"),
    re.compile(CURSOR),
)


@functools.lru_cache(maxsize=4)
def registry_words(registry: Registry) -> frozenset[bytes]:
    listed = [*registry.flag_words, *registry.bits]
    listed += [word[2:] for word in registry.flag_words if word.startswith("vk")]
    return frozenset(" ".join(listed).encode().split())


def is_hot(code: bytes, vocabulary: frozenset[bytes]) -> bool:
    return not vocabulary.isdisjoint(words(code)) or any(p.search(code) for p in _FLAG_LIKE)


class Heat:
    """The offsets of the words that matter. The walker enters only nodes that hold one."""

    def __init__(self, code: bytes, offsets: list[int], grows: bool) -> None:
        self._code = code
        self._offsets = sorted(offsets)
        self.grows = grows  # False when only the place of the cursor matters

    @classmethod
    def of(cls, code: bytes, vocabulary: frozenset[bytes]) -> "Heat":
        offsets = [match.start() for pattern in _FLAG_LIKE for match in pattern.finditer(code)]
        for word in vocabulary.intersection(words(code)):
            if b"_BIT" not in word:
                offsets += occurrences(word, code)
        return cls(code, offsets, True)

    def add(self, name: str, start: int, end: int) -> None:
        """Makes the uses of a local variable matter."""
        if self.grows and name:
            self._offsets += occurrences(name.encode(), self._code, start, end)
            self._offsets.sort()

    def copied(self, code: bytes, copies: list[tuple[int, int, int]]) -> "Heat":
        """The same words in a macro's expansion. A copy is its start, its end and its source."""
        offsets = [
            offset - source + start
            for start, end, source in copies
            for offset in self._offsets[
                bisect_left(self._offsets, source) : bisect_left(
                    self._offsets, source + end - start
                )
            ]
        ]
        return Heat(code, offsets, False)

    def __contains__(self, node: Node) -> bool:
        index = bisect_left(self._offsets, node.start_byte)
        return index < len(self._offsets) and self._offsets[index] < node.end_byte
