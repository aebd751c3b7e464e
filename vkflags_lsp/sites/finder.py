"""Finds the pieces of a file that have a word or hold an offset, however often it is asked."""

from collections import defaultdict

from vkflags_lsp.sites.units import all_pieces
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.source import Source

Clue = bytes | int  # a word, or an offset in the file
_MOST_SEARCHES = 8  # After so many, a table of all words and offsets pays.
_STRETCH = 1024  # The table files a piece under each stretch of so many bytes that it touches.


class PieceFinder:
    """May raise SourceError."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.pieces = list(all_pieces(source))
        self._searches = 0
        self._table: defaultdict[Clue, list[int]] = defaultdict(list)

    def numbers(self, clue: Clue) -> list[int]:
        """Those of the pieces, in order."""
        self._searches += 1
        if self._searches <= _MOST_SEARCHES:
            return [number for number in range(len(self.pieces)) if self._has(number, clue)]
        if not self._table:
            for number, piece in enumerate(self.pieces):
                first, last = (at // _STRETCH for at in (piece.offset, piece.end))
                for key in {*words(piece.code), *range(first, last + 1)}:
                    self._table[key].append(number)
        if isinstance(clue, bytes):
            return list(self._table.get(clue, ()))
        return [n for n in self._table.get(clue // _STRETCH, ()) if self._has(n, clue)]

    def _has(self, number: int, clue: Clue) -> bool:
        piece = self.pieces[number]
        if isinstance(clue, bytes):
            return clue in piece.code and bool(occurrences(clue, piece.code))
        return piece.offset <= clue <= piece.end
