"""What each file adds to the whole program, kept function by function.

A function is run again only if its text, a text that its run went through, or a declaration has
changed. Where code has only moved, the places in the result are moved as that is read.
"""

import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow import guards, values
from vkflags_lsp.flow.analysis import cold_definitions, flow_through
from vkflags_lsp.flow.graph import places
from vkflags_lsp.flow.graph.demand import is_hot
from vkflags_lsp.flow.graph.places import Write, is_link, name_of
from vkflags_lsp.flow.lowering.units import Definition, Unit, Units
from vkflags_lsp.flow.reading import parts
from vkflags_lsp.flow.values import Call, Handle, Number, Record, Spot, Stored, Value
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common import base
from vkflags_lsp.rules.common.base import Fix, Problem, Related
from vkflags_lsp.rules.common.mask_checks import ignored
from vkflags_lsp.store.coding import Codec, digest
from vkflags_lsp.store.needs import BODIES, NEAR, TEXT, UNIT, Results
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.outline import Item

Found = tuple[str, Problem]  # with its rule's name
IGNORED = ""  # in place of a rule: Vulkan ignores the value here, so it may be anything
_RESOURCES = (
    "VkBuffer",
    "VkBufferView",
    "VkDeviceAddress",
    "VkImage",
    "VkImageView",
    "VkFramebuffer",
)
_ON_CALLS = [rule for rule in RULES.values() if rule.check_call]


class Content(NamedTuple):
    """What the run of one function gives."""

    found: list[Found]
    calls: list[Call]  # those that read members or globals, and so cannot be checked yet
    writes: dict[str, list[Write]]


class Footing(NamedTuple):
    """The definitions in one file that a run went through, as they stood then."""

    path: str
    version: str
    fingerprints: tuple[str, ...]
    ends: tuple[int, ...]  # in ascending order


class Waiting(NamedTuple):
    """Stands for the calls of one function that read members or globals."""

    token: str
    through: tuple[str, ...]  # the files in which they may have places
    links: tuple[str, ...]  # those that they read


class Writing(NamedTuple):
    """Stands for the writes under one link."""

    token: str
    sources: tuple[str, ...]  # the files in which the values have places
    copies: tuple[str, ...]  # the links that the values read
    named: bool = True  # by the file itself, and not only by a macro


class Part(NamedTuple):
    fingerprint: str  # of the function or declaration
    token: str  # differs for any two contents
    footings: tuple[Footing, ...]
    content: str  # encoded; empty if there is none
    finds_in: tuple[str, ...]  # the files in which its problems have places
    has_checked: bool  # it uses buffers or images in commands that are not waiting
    waiting: Waiting | None
    writing: dict[str, Writing]
    unseen: str  # the names that it may write without that being known, each between blanks
    failures: tuple[str, ...]


class Share(NamedTuple):
    """A summary of a file's parts, which says whether they need to be read."""

    checksum: str = ""  # of the parts; empty if there are none
    finds_in: tuple[str, ...] = ()
    checks_through: tuple[str, ...] = ()  # the footings' files, of the parts with checked commands
    waiting: tuple[Waiting, ...] = ()
    writing: dict[str, Writing] = {}  # noqa: RUF012
    blind: bool = False  # the file may write the member in question without that being known
    failures: tuple[str, ...] = ()


CODEC = Codec(values, guards, places, base, Edit, sys.modules[__name__])
_NOTHING = Share()


def check(registry: Registry, call: Call) -> list[Found]:
    found = [
        (r.name, problem)
        for r in _ON_CALLS
        if r.check_call
        for problem in r.check_call(registry, call)
    ]
    spots = (origin.whole for origin in ignored(registry, call))
    return found + [(IGNORED, Problem((at.start, at.end), "", path=at.path)) for at in spots]


def uses_a_resource(call: Call) -> bool:
    """Whether a command gets a buffer or an image, or a member or global that may lead to one."""
    held = (each for each in parts(call.args.values()) if isinstance(each, Handle | Stored))
    return bool(call.command) and any(each.type in _RESOURCES for each in held)


def files_of(problem: Problem) -> set[str]:
    return {problem.path or "", *(place.path for place in problem.related)}


class Shares:
    """Valid for one generation of the project; `results` outlives that.

    With a `member`, a share is that of the functions which the file's own share leaves out, and
    which name that member or global. They may still write to it.
    """

    def __init__(self, units: Units, results: Results) -> None:
        self._units = units
        self._project = units.project
        self._results = results
        self._key = units.registry.key[:8]
        self._contents: dict[tuple[str, str], Content] = {}
        self._layouts: dict[str, dict[str, int]] = {}

    def _nodes(self, path: str, member: str) -> tuple[str, str]:
        """The first holds the share while no declaration changes, the second while no text does."""
        return f"parts {self._key} {member} {path}", f"share {self._key} {member} {path}"

    def known(self, path: str) -> Share | None:
        """The share, if no work is needed for it."""
        declarations, texts = self._nodes(path, "")
        if self._results.get(texts):
            share: Share = self._results.get(declarations)
            return share
        return None if self._project.may_concern_flags(path) else _NOTHING

    def has_old(self, path: str) -> bool:
        """Whether only the functions that an edit has touched need to be run."""
        return self._results.get(self._nodes(path, "")[0]) is not None

    def give_up(self, path: str) -> None:
        """For a file that ends the process that runs it. The next run tries again."""
        declarations, texts = self._nodes(path, "")
        self._results.put(declarations, _NOTHING, [NEAR + path])
        self._results.put(texts, True, [declarations, TEXT + path])
        self._results.unsteady.add(path)

    def get(self, path: str, member: str = "") -> Share:
        declarations, texts = self._nodes(path, member)
        if not self._results.get(texts):
            if not member and not self._project.may_concern_flags(path):
                return _NOTHING
            self._make(path, member)
        share: Share = self._results.get(declarations)
        return share

    def parts(self, path: str, member: str = "") -> list[Part]:
        if not self.get(path, member).checksum:
            return []
        return self._stored_parts(path, member) or self._make(path, member)

    def content(self, path: str, part: Part) -> Content:
        key = (path, part.token)
        if key not in self._contents:
            self._contents[key] = CODEC.decode(part.content, self._mover(part))
        return self._contents[key]

    def every_call(self, path: str, part: Part) -> list[Call]:
        """Those that were checked are not kept, so their function is run again."""
        unit = self._units.get(path) if part.has_checked else None
        if unit is None:
            return self.content(path, part).calls if part.waiting else []
        own = (d for d in unit.definitions if unit.source.fingerprints[d.item] == part.fingerprint)
        return [call for call in flow_through(own).calls if call.sure]

    def _stored_parts(self, path: str, member: str) -> list[Part]:
        share = self._results.get(self._nodes(path, member)[0]) or _NOTHING
        kept: list[Part] | None = self._results.recent.get(share.checksum)
        if kept is None and share.checksum:
            if text := self._results.shelf.get(self._slot(path, member), share.checksum):
                first, *contents = text.split("\n")
                pairs = zip(CODEC.decode(first), contents, strict=True)
                kept = [part._replace(content=content) for part, content in pairs]
                self._results.recent.put(share.checksum, kept, len(text))
        return kept or []

    def _store(self, path: str, member: str, made: list[Part]) -> str:
        """Returns the checksum. Each content stays encoded, on a line of its own."""
        first = CODEC.encode([part._replace(content="") for part in made])
        checksum = digest(first.encode())  # The tokens stand for the contents.
        text = "\n".join((first, *(part.content for part in made)))
        self._results.shelf.put(self._slot(path, member), text, checksum)
        self._results.recent.put(checksum, made, len(text))
        return checksum

    def _slot(self, path: str, member: str) -> tuple[str, str]:
        return path, f"parts {self._key} {member}"

    def _make(self, path: str, member: str) -> list[Part]:
        results, (declarations, texts) = self._results, self._nodes(path, member)
        old, own = self._stored_parts(path, member), f"own {texts}"
        share: Share = results.get(declarations) or _NOTHING
        with results.noting() as noted:
            sound = {part.fingerprint: part for part in old if self._holds(part)}
            # While its text is the same, so is the choice of its functions.
            if len(sound) == len(old) and results.get(own) and (old or not share.checksum):
                made = old
            else:
                made, share = self._run(path, member, sound)
            if member:
                both = (*made, *self.parts(path))
                share = share._replace(blind=any(f" {member} " in part.unseen for part in both))
        # Each part says which texts it needs, but for those that types were learnt from.
        for node in (node for node in noted if node.startswith(BODIES)):
            results.link(UNIT + node.removeprefix(BODIES), node)
        needed = (node for node in noted if not node.startswith(TEXT))
        results.put(declarations, share, [NEAR + path, *needed])
        results.put(own, True, [declarations, TEXT + path])
        through = {TEXT + footing.path for part in made for footing in part.footings}
        hot = [self._nodes(path, "")[1]] if member else []
        results.put(texts, True, [declarations, own, *through, *hot])
        return made

    def _run(self, path: str, member: str, sound: dict[str, Part]) -> tuple[list[Part], Share]:
        runs = self._project.concerns_flags(path, self._project.text(path))
        unit = self._units.get(path) if runs or member else None
        if unit is None:
            return [], _NOTHING
        chosen = cold_definitions(unit, member, not runs) if member else _hot(unit)
        made = [
            sound.get(unit.source.fingerprints[each.item]) or self._part(each) for each in chosen
        ]
        share = _summary(made)
        if not member:
            names = {name_of(link).encode() for link in share.writing}
            named = {name.decode() for name in self._project.words_among(path, names)}
            for link, writing in share.writing.items():
                share.writing[link] = writing._replace(named=name_of(link) in named)
        if made:
            share = share._replace(checksum=self._store(path, member, made))
        return made, share

    def _part(self, definition: Definition) -> Part:
        unit, used = definition.unit, self._units.used
        used.clear()
        used[definition.item] = unit
        flow = flow_through([definition])
        found, calls, reads = [], [], set[str]()
        has_checked = False
        for call in (call for call in flow.calls if call.sure):
            stored = [each for each in parts(call.args.values()) if isinstance(each, Stored)]
            if stored:
                calls.append(call)
                reads.update(*(each.place for each in stored))
            else:
                has_checked |= uses_a_resource(call)
                found += check(self._units.registry, call)
        content = Content(found, calls, flow.writes)
        text = CODEC.encode(content) if any(content) else ""
        fingerprint = unit.source.fingerprints[definition.item]
        token, footings = digest(fingerprint.encode(), text.encode()), _footings(used.items())
        through = tuple(each.path for each in footings)
        return Part(
            fingerprint,
            token,
            footings,
            text,
            tuple({path for _, problem in found for path in files_of(problem)}),
            has_checked,
            Waiting(token, through, tuple(filter(is_link, reads))) if calls else None,
            {link: _writing(token, writes) for link, writes in flow.writes.items()},
            " ".join(("", *flow.unseen, "")),
            tuple(flow.failures),
        )

    def _holds(self, part: Part) -> bool:
        """A failure names a line, which may have moved."""
        return not part.failures and all(self._ends(each) for each in part.footings)

    def _ends(self, footing: Footing) -> tuple[int, ...] | None:
        """Where its definitions end now, if all are still there and in the same order."""
        if footing.version == self._project.version(footing.path):
            return footing.ends
        layout = self._layout(footing.path)
        ends = [layout.get(each, -1) for each in footing.fingerprints]
        return tuple(ends) if ends[0] >= 0 and ends == sorted(ends) else None

    def _layout(self, path: str) -> dict[str, int]:
        if path not in self._layouts:
            source = self._project.source(path)
            try:
                found = source.fingerprints if source else {}
            except SourceError:
                found = {}
            self._layouts[path] = {name: item.end for item, name in found.items()}
        return self._layouts[path]

    def _mover(self, part: Part) -> dict[type, Callable[[Any], Any]]:
        # Only a file that changes during the run can lack its ends, and that is noticed.
        moves = {each.path: (each.ends, self._ends(each) or each.ends) for each in part.footings}
        moves = {path: move for path, move in moves.items() if move[0] != move[1]}
        return _Mover(moves).changes if moves else {}


class _Mover:
    """Moves each place as far as the definition that it stands in has moved."""

    def __init__(self, moves: dict[str, tuple[tuple[int, ...], tuple[int, ...]]]) -> None:
        self._moves = moves
        self.changes: dict[type, Callable[[Any], Any]] = {
            Spot: lambda spot: Spot(spot.path, *self._span(*spot)),
            Related: lambda place: place._replace(span=self._span(place.path, *place.span)),
            Problem: self._problem,
        }

    def _span(self, path: str, start: int, end: int) -> tuple[int, int]:
        if path not in self._moves or not end:
            return start, end
        old, new = self._moves[path]
        around = min(bisect_left(old, end), len(old) - 1)
        return start + new[around] - old[around], end + new[around] - old[around]

    def _problem(self, problem: Problem) -> Problem:
        path = problem.path or ""

        def moved(fix: Fix) -> Fix:
            edits = (Edit(*self._span(path, each.start, each.end), each.text) for each in fix.edits)
            return fix._replace(edits=tuple(edits))

        return problem._replace(
            span=problem.span and self._span(path, *problem.span),
            fix=problem.fix and moved(problem.fix),
            alternatives=tuple(map(moved, problem.alternatives)),
        )


def _hot(unit: Unit) -> Iterator[Definition]:
    return filter(is_hot, unit.definitions)


def _footings(used: Iterable[tuple[Item, Unit]]) -> tuple[Footing, ...]:
    by_file: defaultdict[tuple[str, str], set[tuple[int, str]]] = defaultdict(set)
    for item, unit in used:
        by_file[unit.path, unit.source.version].add((item.end, unit.source.fingerprints[item]))
    listed = ((file, sorted(found)) for file, found in by_file.items())
    return tuple(
        Footing(*file, tuple(name for _, name in found), tuple(end for end, _ in found))
        for file, found in listed
    )


def _writing(token: str, writes: list[Write]) -> Writing:
    spots: list[Spot] = []
    copies: set[str] = set()
    for value in parts(each.value for each in writes):
        inner: Value = value.rest if isinstance(value, Record) else value
        if isinstance(inner, Number):
            spots += (*(each.spot for each in inner.origins), *inner.via)
        elif isinstance(inner, Stored):
            copies.update(filter(is_link, inner.place))
        elif isinstance(inner, Handle):
            spots += (inner.call.spot, *(step.spot for step in inner.call.trail))
    return Writing(token, tuple({spot.path for spot in spots}), tuple(copies))


def _summary(made: list[Part]) -> Share:
    alike: defaultdict[str, list[Writing]] = defaultdict(list)
    for part in made:
        for link, writing in part.writing.items():
            alike[link].append(writing)
    return Share(
        finds_in=tuple({path for part in made for path in part.finds_in}),
        checks_through=tuple({f.path for part in made if part.has_checked for f in part.footings}),
        waiting=tuple(part.waiting for part in made if part.waiting),
        writing={link: _joined(listed) for link, listed in alike.items()},
        failures=tuple(failure for part in made for failure in part.failures),
    )


def _joined(listed: list[Writing]) -> Writing:
    if len(listed) == 1:
        return listed[0]
    return Writing(
        digest(*(each.token.encode() for each in listed)),
        tuple({path for each in listed for path in each.sources}),
        tuple({link for each in listed for link in each.copies}),
    )
