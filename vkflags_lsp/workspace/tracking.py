"""A project that knows the state of its files, and withdraws the results that a change touches."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from vkflags_lsp.index.declarations import FileIndex, changed_names
from vkflags_lsp.index.project import (
    FEW_WORDS,
    Project,
    included_names,
    index_of,
    may_have_flags,
    name_key,
)
from vkflags_lsp.index.sketches import sketches
from vkflags_lsp.store import needs
from vkflags_lsp.store.coding import Codec
from vkflags_lsp.store.needs import Results
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.source import Source, mentions_vulkan
from vkflags_lsp.workspace import indexing
from vkflags_lsp.workspace.concordance import Concordance
from vkflags_lsp.workspace.discovery import Tree
from vkflags_lsp.workspace.stamps import ABSENT, Seen, see, stamp_of

_HEAD, _BODY = ("", "files"), ("", "results")
_MOST_COMPARED = 100  # Of more changed files, every name counts as changed.
_TEXT_PER_INDEX = 4  # bytes, as a rule
_MOST_PASSES = 4  # After these, a concordance is likely to repay its making.
_BUCKETS = 1 << 16
_UNSTEADY = Seen("", "")  # It equals no state of the file, so the next look finds a change.


class Summary(NamedTuple):
    """What is known of a file without its index."""

    flags: bool = True  # by itself it may concern flags, or it cannot be read
    includes: tuple[str, ...] = ()
    digest: int | None = None  # of its index, if it mentions Vulkan
    names: str = ""  # those in that index, each between two line ends
    sketches: str = ""


Scanned = tuple[Seen, Summary]
Scan = Callable[[list[str]], Mapping[str, Scanned | None]]


class TrackedProject(Project):
    """It answers as of the last `refresh`, and reads a file or an index only when that is needed.

    It tracks the listed files, all that they include, and where an include was sought in vain.
    """

    def __init__(self, tree: Tree, stored: bool, codec: Codec) -> None:
        """`codec` takes `Summary` and the values of all results."""
        super().__init__(tree)
        self.tree = tree
        self.shelf = indexing.shelf_of(tree, stored)
        self.needs = self.results = Results(self.shelf)
        self.verdicts: dict[str, str] = {}  # by file; they hold until anything changes
        self.index_bytes = 0  # a measure of the indexes that are in memory
        self.shares_indexes = False  # with another process, which takes them from the shelf
        self._unshelved: dict[
            str, str
        ] = {}  # the versions of the files whose indexes are not there
        self._codec = codec
        self._seen_files: dict[str, Seen] = {}
        self._summaries: dict[str, Summary] = {}
        self._direct: dict[str, tuple[str, ...]] = {}  # the files that each includes
        self._words: dict[str, bytes] = {}
        self._searched: set[str] = set()
        self._passes = 0  # over all files, for some words
        self._concordance: Concordance | None = None
        self._listed: list[str] = []
        self._listing: list[str] | None = None  # what `_listed` is to become
        self._doubted: set[str] = set()
        self._changed_files: set[str] = set()
        self._body = ""  # the version of the stored results that go with these files
        self._loaded = False
        self._saved_head = self.shelf.get(_HEAD)
        if self._saved_head:
            head = json.loads(self._saved_head)
            seen, self._listed, self.verdicts, self._body, self.results.state = head
            self._seen_files = {path: Seen(*each) for path, each in seen.items()}

    # Following changes

    def update(self, changes: Mapping[str, bytes | None]) -> None:
        for path, text in changes.items():
            if text is None:
                self.unsaved.pop(path, None)
                self._sources.drop(path)
                self.tree.forget()
                self._listing = None
            else:
                self.unsaved[path] = Source(path, text)
        self._doubted.update(changes)

    def track(self, paths: Iterable[str]) -> None:
        """Some files are asked about, which need not be listed."""
        self._doubted.update(path for path in paths if path not in self._seen_files)

    def look(self) -> list[str]:
        """Finds what has changed, which is enough to trust `verdicts`. Returns the listing."""
        if self._listing is None:
            self._listing = sorted(self.tree.listed())
            self._doubted.update(self._listing, self._seen_files)
        for path in self.results.unsteady:
            self._seen_files[path] = _UNSTEADY
        self._changed_files.update(filter(self._has_changed, self._doubted | self.results.unsteady))
        self._doubted.clear()
        self.results.unsteady.clear()
        if self._changed_files or self._listing != self._listed:
            self.verdicts = {}
        return self._listing

    def _has_changed(self, path: str) -> bool:
        old = self._seen_files.get(path)
        if old is None:
            return True
        if old.stamp and path not in self.unsaved and old.stamp == stamp_of(path):
            return False
        new = self._see(path)[0]
        if new.version == old.version:
            self._seen_files[path] = new
        return new.version != old.version

    def _see(self, path: str) -> tuple[Seen, bytes | None]:
        unsaved = self.unsaved.get(path)
        return (Seen("", unsaved.version), unsaved.text) if unsaved else see(path)

    def refresh(self, scan: Scan) -> None:
        """`scan` calls `self.scan` on each of some files, perhaps in other processes."""
        listing = self.look()
        if not self._loaded:
            self._load()
        if self._changed_files or listing != self._listed:
            facts = self._relist(listing)
            facts |= self._take_in(scan, relink=needs.FILES in facts)
            self._changed()
            self.results.withdraw(facts | self._refuted(facts))
            self.results.state = os.urandom(8).hex()

    def _refuted(self, changed: set[str]) -> set[str]:
        """The facts that state an answer which no longer holds."""
        found: set[str] = set()
        if not any(each.startswith((needs.NEAR, needs.DECLARING)) for each in changed):
            return found
        for fact in self.results.needed(needs.SEEN, needs.CROWDED):
            number, subject, *rest = fact.partition(" ")[2].split("\n")
            if fact.startswith(needs.CROWDED):
                holds = self.count_declaring(subject) > int(number)
            elif len(rest) != 1:  # A name with a line end in it
                holds = False
            elif not (holds := needs.NEAR + subject not in changed):
                index = self.index(subject) if subject in self._summaries else None
                holds = index is not None and (rest[0] in self.seen_from(index)) == int(number)
            found.update(() if holds else [fact])
        return found

    def scan(self, path: str) -> Scanned:
        seen, text = self._see(path)
        if text is None:
            return seen, Summary()
        index, sketched = None, ""
        if mentions_vulkan(text):
            source = self.unsaved.get(path) or self._keep(Source(path, text, seen.version))
            index = self._indexed(source)
            sketched = sketches(source) if index else ""
        flags = index is not None or may_have_flags(text)
        summary = Summary(flags, tuple(included_names(text)))
        if index:
            names = "\n".join(("", *index.entries, *index.macros, ""))
            summary = summary._replace(digest=index.digest, names=names, sketches=sketched)
        return seen, summary

    def _relist(self, listing: list[str]) -> set[str]:
        old, self._listed = self._listed, listing
        moved = set(old).symmetric_difference(listing)
        if not moved:
            return set()
        for name in ("_by_name", "_declarers"):
            self.__dict__.pop(name, None)
        facts = {needs.FILES, needs.INCLUDES, needs.SKETCHES}
        facts.update(needs.NAMED + name_key(path) for path in moved)
        facts.update(f"{needs.AT_MOST}{n}" for n in range(*sorted((len(old), len(listing)))))
        for path in moved & self._summaries.keys():
            facts.update(needs.DECLARING + name for name in self._summaries[path].names.split())
        self._recount(moved - self._changed_files)
        return facts

    def _take_in(self, scan: Scan, relink: bool) -> set[str]:
        """Reads the changed files, and those that turn out to be included."""
        names: set[str] = set()
        reindexed: set[str] = set()
        touched: set[str] = set()
        facts: set[str] = set()
        while self._changed_files or relink:
            paths, self._changed_files = sorted(self._changed_files), set()
            touched.update(paths)
            compared = paths if len(paths) <= _MOST_COMPARED else []
            before = {path: self._old_index(path) for path in compared}
            for path in paths:
                self._drop(path)
            for path, scanned in scan(paths).items():
                seen, new = scanned or (_UNSTEADY, Summary())
                was, old = self._seen_files.get(path), self._summaries.get(path, Summary())
                relink |= was is not None and (was.version == ABSENT) != (seen.version == ABSENT)
                self._seen_files[path], self._summaries[path] = seen, new
                if new.sketches != old.sketches:
                    facts.add(needs.SKETCHES)
                if new.digest is None or new.digest != old.digest or was == _UNSTEADY:
                    reindexed.add(path)
                    names.update(self._names_changed(path, before.get(path), old, new))
            if relinked := self._link(None if relink else paths):
                reindexed |= relinked
                facts.add(needs.INCLUDES)
            relink = False
        self._recount(touched)
        self.shelf.remove(touched - self._summaries.keys())
        if names:
            self.__dict__.pop("_declarers", None)
        facts.update(needs.TEXT + path for path in touched)
        facts.update(needs.DECLARING + name for name in names)
        return facts.union(needs.NEAR + path for path in self._with_includers(reindexed))

    def _old_index(self, path: str) -> FileIndex | None:
        version = self._seen_files.get(path, _UNSTEADY).version
        if not version or self._summaries.get(path, Summary()).digest is None:
            return None
        return self._indexes.get(path) or indexing.stored_index(self.shelf, path, version)[0]

    def _names_changed(
        self, path: str, before: FileIndex | None, old: Summary, new: Summary
    ) -> Iterable[str]:
        if not self.results.values:
            return ()
        if before and new.digest is not None and (after := self.index(path)):
            return changed_names(before, after)
        return (old.names + new.names).split()

    def _link(self, paths: list[str] | None) -> set[str]:
        """Resolves the includes of some files or of all, and says whose lead elsewhere now."""
        if paths is None:
            self._resolved.clear()
            self._includes.clear()
            for path in [p for p, seen in self._seen_files.items() if seen.version == ABSENT]:
                if not self.has(path):
                    del self._seen_files[path]
                    self._summaries.pop(path, None)
                    self._direct.pop(path, None)
        relinked = set()
        for path in self._summaries if paths is None else paths:
            headers = tuple(self._resolve_all(path, self._summaries[path].includes))
            if headers != self._direct.get(path):
                self._direct[path] = headers
                relinked.add(path)
        return relinked

    def _with_includers(self, paths: set[str]) -> set[str]:
        level = paths
        while level:
            level = {p for p, headers in self._direct.items() if not level.isdisjoint(headers)}
            level -= paths
            paths = paths | level
        return paths

    def _recount(self, paths: set[str]) -> None:
        """Brings the answers of `holding` up to date for some files."""
        if self._concordance and any(map(self._concordance.changed, paths)):
            self._concordance = None
        asked = {
            node.removeprefix(needs.HOLDING).encode(): holders
            for node, holders in self.results.values.items()
            if node.startswith(needs.HOLDING)
        }
        now: defaultdict[bytes, set[str]] = defaultdict(set)
        for path in filter(self.has, paths if asked else ()):
            for word in self.words_among(path, asked):
                now[word].add(path)
        nodes = {
            needs.HOLDING + word.decode(): tuple(sorted(set(holders) - paths | now[word]))
            for word, holders in asked.items()
            if paths.intersection(holders) != now[word]
        }
        self.results.withdraw(nodes)
        for node, answer in nodes.items():
            self.results.put(node, answer)

    def _drop(self, path: str) -> None:
        self._sources.drop(path)
        self._words.pop(path, None)
        self._indexes.pop(path, None)
        self._unshelved.pop(path, None)
        self._includes.pop(path, None)

    def release(self) -> None:
        """Frees the memory of all that can be read again. Its analyses must go with it."""
        for path, version in self._unshelved.items():
            indexing.shelve(self.shelf, path, version, self._indexes[path])
        self._unshelved.clear()
        self._indexes.clear()
        self.index_bytes = 0
        self._changed()

    # Between runs

    def _load(self) -> None:
        self._loaded, body = True, self.shelf.get(_BODY, self._body) if self._body else None
        if body:
            loaded = self._codec.decode(body)
            self._summaries, self._direct, self.results.edges, self.results.values = loaded
        else:
            self._changed_files.update(self._seen_files)
            self._seen_files, self._listed, self.verdicts = {}, [], {}

    def save(self) -> None:
        if not self.shelf.lasts:
            return
        results = self.results
        results.gather()
        if results.altered:
            body = (self._summaries, self._direct, results.edges, results.values)
            self._body, results.altered = os.urandom(8).hex(), False
            self.shelf.put(_BODY, self._codec.encode(body), self._body)
        seen = self._seen_files | dict.fromkeys(results.unsteady, _UNSTEADY)
        head = json.dumps((seen, self._listed, self.verdicts, self._body, results.state))
        if head != self._saved_head:
            self.shelf.put(_HEAD, head)
            self._saved_head = head
        self.shelf.write()

    def __getstate__(self) -> dict[str, object]:
        """A worker that is spawned starts without what has been parsed."""
        unsaved = {path: Source(path, each.text) for path, each in self.unsaved.items()}
        kept = self.__dict__ | {"unsaved": unsaved, "_declaring": {}, "memo": {}}
        kept |= {"_indexes": {}, "_unshelved": {}, "_concordance": None}
        return {name: kept[name] for name in kept.keys() - {"_codec", "_declarers"}}

    # The project's answers

    def version(self, path: str) -> str:
        seen = self._seen_files.get(path)
        return seen.version if seen else super().version(path)

    def source(self, path: str) -> Source | None:
        self.needs.note(needs.TEXT + path)
        if source := self.unsaved.get(path) or self._sources.get(path):
            return source
        source = self._read(path)
        return source and self._keep(source)

    def _read(self, path: str) -> Source | None:
        seen, text = see(path)
        if seen.version != self._seen_files.get(path, seen).version:
            self.results.unsteady.add(path)
        return None if text is None else Source(path, text, seen.version)

    def text(self, path: str) -> bytes:
        self.needs.note(needs.TEXT + path)
        source = self.unsaved.get(path) or self._sources.get(path) or self._read(path)
        return source.text if source else b""

    def words_among(self, path: str, wanted: Collection[bytes]) -> set[bytes]:
        """A file that is searched again is reduced to its distinct words, which stay in memory."""
        self.needs.note(needs.TEXT + path)
        if path not in self._words and path not in self._searched and len(wanted) <= FEW_WORDS:
            self._searched.add(path)
            text = self.text(path)
            return {word for word in wanted if occurrences(word, text)}
        own = self._words_of(path)
        if len(wanted) > FEW_WORDS:
            return set(filter(wanted.__contains__, own.split()))
        return {word for word in wanted if b" %s " % word in own}

    def _words_of(self, path: str) -> bytes:
        if path not in self._words:
            self._words[path] = b" ".join((b"", *set(words(self.text(path))), b""))
        return self._words[path]

    def expect(self, wanted: Collection[str]) -> None:
        new = (word for word in wanted if self.results.get(needs.HOLDING + word) is None)
        found: dict[bytes, list[str]] = {word.encode(): [] for word in new}
        if not found:
            return
        self._passes += 1
        with self.results.noting():
            if self._concordance is None and self._passes > _MOST_PASSES:
                self._concordance = Concordance(self._listed, lambda p: self._words_of(p).split())
            if self._concordance is None:
                for path in self._listed:
                    for word in self.words_among(path, found):
                        found[word].append(path)
            else:
                for word, holders in found.items():
                    spaced, paths = b" %s " % word, sorted(self._concordance.candidates(word))
                    holders += (p for p in paths if self.has(p) and spaced in self._words_of(p))
        for word, holders in found.items():
            self.results.put(needs.HOLDING + word.decode(), tuple(holders))

    def holding(self, word: str) -> Iterable[str]:
        self.expect([word])
        self.needs.note(node := needs.HOLDING + word)
        holders: tuple[str, ...] = self.results.get(node)
        return holders

    def index(self, path: str) -> FileIndex | None:
        if path not in self._indexes:
            index, size = indexing.stored_index(self.shelf, path, self.version(path))
            if size:
                self._indexes[path] = index
                self.index_bytes += size
            else:
                source = self.unsaved.get(path) or self._sources.get(path) or self._read(path)
                self._indexes[path] = self._indexed(source) if source else None
        return self._indexes[path]

    def _indexed(self, source: Source) -> FileIndex | None:
        if self.shelf.lasts or self.shares_indexes:
            index, size = indexing.index_through(self.shelf, source)
        else:  # It goes to the shelf only if it has to leave the memory.
            index, size = index_of(source), len(source.text) // _TEXT_PER_INDEX
            self._unshelved[source.path] = source.version
        self._indexes[source.path] = index
        self.index_bytes += size
        return index

    @cached_property
    def _declarers(self) -> dict[int, list[str]]:
        """By the hashes of the names, which take much less memory than the names."""
        found = defaultdict(list)
        for path in self._listed:
            for bucket in {hash(n) % _BUCKETS for n in self._summaries[path].names.split()}:
                found[bucket].append(path)
        return found

    def _paths_declaring(self, name: str) -> list[str]:
        paths, line = self._declarers.get(hash(name) % _BUCKETS, ()), f"\n{name}\n"
        return [path for path in paths if line in self._summaries[path].names]

    def declaring(self, name: str) -> list[FileIndex]:
        if name not in self._declaring:
            self._declaring[name] = list(filter(None, map(self.index, self._paths_declaring(name))))
        return self._declaring[name]

    def count_declaring(self, name: str) -> int:
        return len(self._paths_declaring(name))

    def sketches(self) -> Iterator[str]:
        return (self._summaries[path].sketches for path in self._listed)

    def paths(self) -> list[str]:
        self.needs.note(needs.FILES)
        return self._listed

    def has_at_most(self, files: int) -> bool:
        self.needs.note(f"{needs.AT_MOST}{files}")
        return len(self._listed) <= files

    def named(self, name: str) -> list[str]:
        self.needs.note(needs.NAMED + name_key(name))
        return super().named(name)

    def headers_of(self, path: str) -> Sequence[str]:
        return self._direct.get(path, ())

    def _headers(self, index: FileIndex) -> list[str]:
        """Only those that `_link` knows of, since a change in another would go unnoticed."""
        headers, known = super()._headers(index), self._direct.get(index.path)
        return headers if known is None else [each for each in headers if each in known]

    def _exists(self, path: str) -> bool:
        if path in self._seen_files:
            return self._seen_files[path].version != ABSENT
        if path in self.unsaved or os.path.isfile(path):
            self._changed_files.add(path)
            return True
        self._seen_files[path] = Seen(ABSENT, ABSENT)
        return False

    def may_concern_flags(self, path: str) -> bool:
        return any(map(self._has_flags, (path, *self.headers_of(path))))

    def _has_flags(self, path: str) -> bool:
        summary = self._summaries.get(path)
        return summary is None or summary.flags

    def _index_with_flags(self, path: str) -> FileIndex | None:
        return self.index(path) if self._has_flags(path) else None
