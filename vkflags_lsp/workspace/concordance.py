"""Tells which files may have a word, without a look at each."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial

_BUCKETS = (1 << 16) - 1
_MOST_CHANGED = 200


class Concordance:
    """It goes by the hashes of words, so it errs only towards too many files."""

    def __init__(self, paths: list[str], words_of: Callable[[str], Iterable[bytes]]) -> None:
        self._paths = paths
        self._changed: set[str] = set()
        self._holders: defaultdict[int, array[int]] = defaultdict(partial(array, "I"))
        for number, path in enumerate(paths):
            for bucket in {hash(word) & _BUCKETS for word in words_of(path)}:
                self._holders[bucket].append(number)

    def changed(self, path: str) -> bool:
        """Takes a file that changed or appeared, and says whether it is time to start anew."""
        self._changed.add(path)
        return len(self._changed) > _MOST_CHANGED

    def candidates(self, word: bytes) -> set[str]:
        numbers = self._holders.get(hash(word) & _BUCKETS, ())
        return self._changed.union(map(self._paths.__getitem__, numbers))
