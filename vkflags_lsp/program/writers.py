"""Which summaries write a member or global, found only as far as a question needs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count, islice
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.creations import NOWHERE
from vkflags_lsp.flow.graph.dependents import Reach
from vkflags_lsp.flow.graph.links import (
    ANY_MEMBER,
    Write,
    file_of,
    is_constructor,
    is_evidence,
    is_function,
    name_of,
)
from vkflags_lsp.flow.graph.places import Places
from vkflags_lsp.flow.graph.votes import Votes
from vkflags_lsp.flow.values import UNKNOWN
from vkflags_lsp.program.records import FileSummary
from vkflags_lsp.program.summaries import Summaries
from vkflags_lsp.store.coding import digest

Consulted = tuple[tuple[str, int], ...]  # links, each with how many of its writers were asked for
Usages = Callable[[], Mapping[str, int]]  # those that each creator may add


class _Writer(NamedTuple):
    token: str
    path: str = ""  # empty for one that may write anything
    name: str = ""  # as for `Summaries`
    link: str = ""  # under which it files the writes
    but: str = ""  # Its functions that were run again for this name do not count.
    given: Write | None = None  # for one that is no summary


class Writers:
    """All that write, down to the last function that names the member or global."""

    def __init__(
        self, registry: Registry, summaries: Summaries, reach: Reach, usages: Usages
    ) -> None:
        self.places = Places(registry, self._writes)
        self.votes = Votes(registry, self._writes)
        self.failures: list[str] = []  # of the runs that were needed
        self._summaries = summaries
        self._reach = reach
        self._usages = usages
        self._found: dict[str, tuple[list[_Writer], Iterator[_Writer]]] = {}
        self._own: dict[_Writer, list[Write]] = {}
        self._asked: dict[str, int] = {}
        self._tokens: dict[tuple[str, int], bytes] = {}

    def take_consulted(self) -> Consulted:
        """What `places` and `votes` have gone by since the last call."""
        links = self.places.consulted | self.votes.consulted
        self.places.consulted, self.votes.consulted = set(), set()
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
            added = creations.added_by(link, self._usages)
            known = [_Writer(repr(added.value), given=added)] if added else []
            self._found[link] = known, iter(()) if added or link == NOWHERE else self._search(link)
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
            if writer.given:
                yield writer.given
            else:
                if writer not in self._own:
                    self._own[writer] = list(self._own_writes(writer))
                yield from self._own[writer]
            self._asked[link] = max(self._asked[link], number + 1)

    def _own_writes(self, writer: _Writer) -> Iterator[Write]:
        summaries, path = self._summaries, writer.path
        again = {e.fingerprint for e in summaries.functions(path, writer.but)} if writer.but else ()
        for function in summaries.functions(path, writer.name):
            if writer.link in function.written and function.fingerprint not in again:
                yield from summaries.output(path, function).writes[writer.link]

    def _search(self, link: str) -> Iterator[_Writer]:
        name, _, owner = link.partition("@")
        paths = set(self._reach.may_write(link))
        if is_evidence(link):
            for path in sorted(paths):
                if written := self._summaries.get(path).written.get(link):
                    yield _Writer(written.token, path, "", link)
            return
        if not is_function(link):  # A braced list sets members without naming them.
            maker = owner.partition("@")[0].rpartition("::")[2] or name
            paths.update(self._reach.may_write(f"{maker}@{owner}"))
        # A member's initialiser calls a constructor without naming it.
        unnamed = self._reach.seeing(file_of(link)) if is_constructor(link) else ()
        for path in sorted(paths.union(unnamed)):
            roots = self._summaries.get(path)
            others = self._summaries.get(path, name) if path in paths else FileSummary()
            self.failures += others.failures
            if others.unseen[0]:
                write = Write(link, (), UNKNOWN, creates=others.unseen[1])
                yield _Writer(f"unseen {write.creates}", given=write)
            if any(f"{ANY_MEMBER}@{owner}" in each.written for each in (roots, others)):
                yield _Writer("out of sight", given=Write(link, (), UNKNOWN))
            for key in (link, f"{name}@?@"):
                if key in others.written:
                    yield _Writer(others.written[key].token, path, name, key)
                if key in roots.written:
                    yield _Writer(
                        roots.written[key].token + others.checksum,
                        path,
                        "",
                        key,
                        name * (path in paths),
                    )


class RootWriters(Writers):
    """Only the slices of the roots, in the files that see and name the link."""

    def __init__(
        self, registry: Registry, summaries: Summaries, reach: Reach, usages: Usages
    ) -> None:
        super().__init__(registry, summaries, reach, usages)
        self._writing: defaultdict[str, set[str]] = defaultdict(set)
        self._unknown: set[str] = set()

    def learn(self, known: dict[str, FileSummary], unknown: Iterable[str]) -> None:
        """Between them they hold every listed file."""
        self._writing.clear()
        self._unknown = set(unknown)
        for path, summary in known.items():
            for link in summary.written:
                self._writing[link].add(path)

    def _search(self, link: str) -> Iterator[_Writer]:
        name, known, home = name_of(link).encode(), self._writing.get(link, set()), file_of(link)
        for path in self._reach.may_name(link, known.union(self._unknown, [home])):
            if path in known or self._reach.mentions(path, [name]):
                written = self._summaries.get(path).written.get(link)
                if written and written.named:
                    yield _Writer(written.token, path, "", link)
