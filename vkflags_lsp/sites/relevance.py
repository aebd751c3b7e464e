"""Finds by text search the few places in a piece of code that can concern flags."""

import functools
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator

from tree_sitter import Node

from registry_cache import Registry
from vkflags_lsp.index.declarations import FileIndex
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.repairs import CURSOR

# Each list of patterns can match only where the text before it stands, which is quicker to find.
_FLAG_LIKE = (
    (b"VK_", [re.compile(rb"VK_\w*(?:_BIT|_MAX_ENUM)")]),
    (b"VMA_", [re.compile(rb"VMA_\w*_BIT")]),  # whose header a precompiled one often includes
    (b"Flag", [re.compile(each) for each in (rb"Vk\w*Flag", rb"FlagBits", rb"vk::\w*Flags")]),
    (CURSOR, [re.compile(CURSOR)]),
)
_BRACED_MEMBER = re.compile(rb"\.\w+\s*=\s*\{\s*\d")
_OWN_NAME = re.compile(rb"\b\w++(?=\s*\()")
_CALLED = re.compile(rb"\w+\s*(?:[(<{),]|\w+\s*[({])")
_BRACED = re.compile(rb"(?!\w++\s*+[*&]++\s*+\w++\s*+[,)])[^;(]*\{")  # but no pointer parameter


@functools.lru_cache(maxsize=4)
def _registry_words(registry: Registry) -> dict[str, frozenset[bytes]]:
    listed = registry.flag_words
    commands = [word for word in listed if word.startswith("vk")]
    groups = {
        "anywhere": [name for name in registry.bits if "_BIT" not in name],
        "called": commands + [name[2:] for name in commands],
        "braced": [word for word in listed if word.startswith("Vk")],
        "members": [word for word in listed if not word.startswith(("vk", "Vk"))],
    }
    return {kind: frozenset(" ".join(group).encode().split()) for kind, group in groups.items()}


class Vocabulary:
    """The words that can lead to flags, and where each must stand to do so."""

    def __init__(self, registry: Registry, near: Iterable[FileIndex]) -> None:
        known, files = _registry_words(registry), [i for i in near if i.vulkan or i.own_bits]
        self._anywhere = known["anywhere"].union(*(index.flag_words for index in files))
        self._called = known["called"].union(*(index.flag_functions for index in files))
        self._braced, self._members = known["braced"], known["members"]
        self._words = self._anywhere.union(self._called, self._braced, self._members)

    def offsets(self, code: bytes) -> Iterator[int]:
        for needed, patterns in _FLAG_LIKE:
            for pattern in patterns if needed in code else ():
                yield from map(re.Match.start, pattern.finditer(code))
        for word in self._words.intersection(words(code)):
            found = occurrences(word, code)
            if word in self._anywhere:
                yield from found
                continue
            if word in self._members:
                yield from [at for at in found if code[at - 1] in b".>"]
            if word in self._called:
                yield from [at for at in found if _CALLED.match(code, at)]
            if word in self._braced:
                yield from [at for at in found if _BRACED.match(code, at)]
        if b"Vk" in code:  # A struct within a struct, written as numbers alone
            yield from (match.end() - 1 for match in _BRACED_MEMBER.finditer(code))

    def is_relevant(self, code: bytes, body: int | None = None) -> bool:
        """`body` is where a function's `{` stands. Its own name is no reason to read it."""
        for at in self.offsets(code):
            own = _OWN_NAME.search(code, 0, body) if body and at < body else None
            if own is None or own.start() != at or own[0] in self._anywhere:
                return True
        return False


class RelevantNodes:
    """The offsets of the words that matter. The walker enters only nodes that hold one."""

    def __init__(self, code: bytes, offsets: Iterable[int], grows: bool) -> None:
        self._code = code
        self._offsets = [*sorted(offsets), 1 << 62]
        self.grows = grows  # False when only the place of the cursor matters

    def add(self, name: str, start: int, end: int) -> None:
        """Makes the uses of a local variable matter."""
        if self.grows and name:
            self._offsets += occurrences(name.encode(), self._code, start, end)
            self._offsets.sort()

    def copied(self, code: bytes, copies: list[tuple[int, int, int]]) -> "RelevantNodes":
        """The same words in a macro's expansion. A copy is its start, its end and its source."""
        offsets = []
        for start, end, source in copies:
            first, last = (bisect_left(self._offsets, at) for at in (source, source + end - start))
            offsets += [offset - source + start for offset in self._offsets[first:last]]
        return RelevantNodes(code, offsets, False)

    def __contains__(self, node: Node) -> bool:
        return self._offsets[bisect_left(self._offsets, node.start_byte)] < node.end_byte
