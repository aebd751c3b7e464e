"""Which shares write a member or global, found only as far as a question needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph.dependents import Reach
from vkflags_lsp.flow.graph.places import ANY_MEMBER, Places, Write, file_of, name_of
from vkflags_lsp.flow.values import UNKNOWN
from vkflags_lsp.program.summaries import Share, Shares
from vkflags_lsp.store.coding import digest

Consulted = tuple[tuple[str, int], ...]  # links, each with how many of its writers were asked for


class _Writer(NamedTuple):
    token: str  # empty for one that may write anything
    path: str = ""
    member: str = ""  # as for `Shares`
    link: str = ""  # under which it files the writes


class Writers:
    """All that write, down to the last function that names the member or global."""

    def __init__(self, registry: Registry, shares: Shares, reach: Reach) -> None:
        self.places = Places(registry, self._writes)
        self._shares = shares
        self._reach = reach
        self._found: dict[str, tuple[list[_Writer], Iterator[_Writer]]] = {}
        self._asked: dict[str, int] = {}
        self._tokens: dict[tuple[str, int], bytes] = {}

    def take_consulted(self) -> Consulted:
        """What `places` has gone by since the last call."""
        links, self.places.consulted = self.places.consulted, set()
        return tuple((link, self._asked[link]) for link in sorted(links))

    def token(self, consulted: Consulted) -> bytes:
        """The same for as long as those writers write the same."""
        for link, asked in consulted:
            if (link, asked) not in self._tokens:
                tokens = (each.token.encode() for each in islice(self._writers(link), asked))
                self._tokens[link, asked] = digest(b"", *tokens).encode()
        return b"".join(map(self._tokens.__getitem__, consulted))

    def _writers(self, link: str) -> Iterator[_Writer]:
        if link not in self._found:
            self._found[link] = [], self._search(link)
        found, others = self._found[link]
        for number in count():
            if number == len(found):
                if (writer := next(others, None)) is None:
                    return
                found.append(writer)
            yield found[number]

    def _writes(self, link: str) -> Iterator[Write]:
        self._asked.setdefault(link, 1)
        for number, writer in enumerate(self._writers(link), 1):
            if not writer.token:
                yield Write(link, (), UNKNOWN)
                return
            for part in self._shares.parts(writer.path, writer.member):
                if writer.link in part.writing:
                    yield from self._shares.content(writer.path, part).writes[writer.link]
            self._asked[link] = max(self._asked[link], number + 1)

    def _search(self, link: str) -> Iterator[_Writer]:
        name, _, owner = link.partition("@")
        maker = owner.partition("@")[0].rpartition("::")[2] or name
        for path in sorted(
            {*self._reach.may_write(link), *self._reach.may_write(f"{maker}@{owner}")}
        ):
            both = {member: self._shares.get(path, member) for member in (name, "")}
            if any(each.blind or f"{ANY_MEMBER}@{owner}" in each.writing for each in both.values()):
                yield _Writer("")
                return
            for member, share in both.items():
                for key in (link, f"{name}@?@"):
                    if key in share.writing:
                        yield _Writer(share.writing[key].token, path, member, key)


class LikelyWriters(Writers):
    """Only the functions that name something of Vulkan, in the files that see and name the link."""

    def __init__(self, registry: Registry, shares: Shares, reach: Reach) -> None:
        super().__init__(registry, shares, reach)
        self._writing: defaultdict[str, set[str]] = defaultdict(set)
        self._unknown: set[str] = set()

    def learn(self, known: dict[str, Share], unknown: Iterable[str]) -> None:
        """Between them they hold every listed file."""
        self._writing.clear()
        self._unknown = set(unknown)
        for path, share in known.items():
            for link in share.writing:
                self._writing[link].add(path)

    def _search(self, link: str) -> Iterator[_Writer]:
        name, known, home = name_of(link).encode(), self._writing.get(link, set()), file_of(link)
        for path in self._reach.may_name(link, known.union(self._unknown, [home])):
            if path in known or self._reach.mentions(path, [name]):
                writing = self._shares.get(path).writing.get(link)
                if writing and writing.named:
                    yield _Writer(writing.token, path, "", link)
