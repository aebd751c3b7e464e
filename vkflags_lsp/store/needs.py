"""Records what each result was made from, so that a change withdraws just those that it touches.

Facts and results are the nodes of one graph. A node's name is one of these words and a subject.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from vkflags_lsp.store.disk import Shelf, Slot
from vkflags_lsp.store.recent import Recent

_MOST_RECENT_BYTES = 16 << 20

# Facts, which workspace/tracking.py withdraws when files change.
TEXT = "text "  # a file's text
NEAR = "near "  # the indexes of a file and of all that it includes
DECLARING = "declaring "  # what the files that mention Vulkan declare under a name, if anything
HOLDING = "holding "  # which files have a word
NAMED = "named "  # which files have a name, in lower case and less its folder
AT_MOST = "at most "  # whether there are at most so many files
FILES = "files"  # which files there are
INCLUDES = "includes"  # which file includes which
SKETCHES = "sketches"  # what the functions of the files that mention Vulkan call
CALLS = "calls "  # what the call graph says of the names in a file

# Facts that state their answer, and so outlast the changes that leave it as it is.
SEEN = "seen "  # 0 or 1, a file and another, each on a line: whether the first includes the second
CROWDED = "crowded "  # a number and a name, each on a line: that more files declare the name

# All that the analysis of a file has ever read. It remembers its answers, and a result that
# takes one of those reads nothing itself, so it needs the whole.
NAMES = "names "  # to look names up
BODIES = "bodies "  # to learn types from the bodies of functions
UNIT = "unit "  # for the engine, which also asks the files of the classes that were looked up


class Needs:
    """What the analysis tells of its reading. This one keeps none of it."""

    def note(self, node: str) -> None:
        """The work in hand needs a node."""

    def link(self, node: str, needed: str) -> None:
        """One node needs another."""

    @contextmanager
    def making(self, node: str) -> Iterator[set[str]]:
        """A node needs all that is noted meanwhile, and the work around it needs the node."""
        yield set()


class News(NamedTuple):
    """What a worker process has added."""

    edges: dict[str, set[str]]
    values: dict[str, Any]
    slots: dict[Slot, bytes]
    unsteady: set[str]


class Results(Needs):
    """A node holds from when it is made until something that it needs is withdrawn."""

    def __init__(self, shelf: Shelf | None = None) -> None:
        self.shelf = shelf or Shelf()  # for what is too large to be a node's value
        self.recent = Recent[Any](_MOST_RECENT_BYTES)  # what was on the shelf, by its version
        self.state = ""  # differs for any two states of the project's files
        self.unsteady: set[str] = set()  # the files that changed while they were being read
        self.altered = False
        self.edges: dict[str, tuple[str, ...]] = {}
        self.values: dict[str, Any] = {}
        self._new_edges: dict[str, set[str]] = {}
        self._new_values: dict[str, Any] = {}
        self._noted: set[str] = set()

    def note(self, node: str) -> None:
        self._noted.add(node)

    def link(self, node: str, needed: str) -> None:
        self._new_edges.setdefault(node, set()).add(needed)

    @contextmanager
    def noting(self) -> Iterator[set[str]]:
        """Gathers what is noted meanwhile, and keeps it from the work around it."""
        outer, self._noted = self._noted, set()
        try:
            yield self._noted
        finally:
            self._noted = outer

    @contextmanager
    def making(self, node: str) -> Iterator[set[str]]:
        self.note(node)
        with self.noting() as noted:
            try:
                yield noted
            finally:
                self._new_edges.setdefault(node, set()).update(noted)

    def get(self, node: str) -> Any:
        return self.values.get(node)

    def put(self, node: str, value: object, needed: Iterable[str] = ()) -> None:
        self.values[node] = self._new_values[node] = value
        self._new_edges.setdefault(node, set()).update(needed)

    def take(self) -> News:
        """All that is new since the last call."""
        news = News(self._new_edges, self._new_values, self.shelf.take(), self.unsteady)
        self._new_edges, self._new_values, self._noted = {}, {}, set()
        return news

    def merge(self, news: News) -> None:
        for node, needed in news.edges.items():
            if new := needed.difference(known := self.edges.get(node, ())):
                self.edges[sys.intern(node)] = (*known, *map(sys.intern, new))
        self.values |= news.values
        self.shelf.merge(news.slots)
        self.unsteady |= news.unsteady
        self.altered |= bool(news.values)

    def gather(self) -> None:
        """Brings `edges` up to date with this process's own work."""
        self.merge(self.take()._replace(slots={}))

    def needed(self, *kinds: str) -> set[str]:
        """The facts of some kinds that any node needs."""
        self.gather()
        return {each for each in set().union(*self.edges.values()) if each.startswith(kinds)}

    def withdraw(self, facts: Iterable[str]) -> None:
        """Drops all that needs one of these, directly or not."""
        self.gather()
        level = set(facts)
        while level:
            for node in level:
                self.edges.pop(node, None)
                self.values.pop(node, None)
            level = {node for node, needed in self.edges.items() if not level.isdisjoint(needed)}
        self.altered = True
