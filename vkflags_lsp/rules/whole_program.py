"""Runs the rules about calls, whose findings may stand in any file of the project."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.lowering.units import Unit, Units
from vkflags_lsp.flow.places import ANY_MEMBER, Places, Write, is_link, name_of, reads_places
from vkflags_lsp.flow.program import Flow, cold_flow_of, flow_of
from vkflags_lsp.flow.reach import Reach
from vkflags_lsp.flow.reading import parts
from vkflags_lsp.flow.values import UNKNOWN, Call, Handle, Number, Stored
from vkflags_lsp.index.project import Project
from vkflags_lsp.rules.base import Problem, Rule
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.numbers import ignored
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.source import Source

Found = tuple[str, Problem]  # with its rule's name
_MOST_RELATED = 24
_ON_CALLS = [rule for rule in RULES.values() if rule.check_call]
_IGNORED = ""  # in place of a rule: Vulkan ignores the value here, so it may be anything
_ABOUT_VALIDITY = ("undefined-bits", "bit-31", "single-bit", "reserved-flags")


class Share(NamedTuple):
    """What one file adds. It depends on no file's share, so files can be worked on in any order."""

    found: list[Found]
    flow: Flow  # with only the calls that read members or globals


def _check(registry: Registry, call: Call) -> list[Found]:
    found = [
        (r.name, problem)
        for r in _ON_CALLS
        if r.check_call
        for problem in r.check_call(registry, call)
    ]
    spots = (origin.whole for origin in ignored(registry, call))
    return found + [(_IGNORED, Problem((at.start, at.end), "", path=at.path)) for at in spots]


def share_of(unit: Unit) -> Share:
    flow, found, waiting = flow_of(unit), [], []
    for call in flow.calls:
        if not call.sure:
            continue
        if reads_places(call.args.values()):
            waiting.append(call)
        else:
            found += _check(unit.units.registry, call)
    return Share(found, flow._replace(calls=waiting))


class Program:
    """Valid for one generation of the project. It runs the files that its answers need."""

    def __init__(self, registry: Registry, project: Project) -> None:
        self.registry = registry
        self.project = project
        self.units = Units(registry, project)
        self.shares: dict[str, Share | None] = {}  # None for a file that has nothing to add
        # Lets a caller fill in many shares at once, as on several cores.
        self.prepare: Callable[[list[str]], None] = lambda _: None
        self._reach = Reach(self.units)
        self._likely = Places(registry, self._writes)
        self._sure = Places(registry, self._every_write)
        self._settled: dict[str, list[Found]] = {}
        self._complete: dict[str, list[Write]] = {}

    def show(self, analysis: Analysis, source: Source) -> None:
        """Gives a file's text where that is not the project's, or has been read already."""
        self.shares[source.path] = share_of(self.units.add(analysis.index, source, analysis))

    def failures(self, path: str) -> list[str]:
        share = self.shares.get(path)
        return share.flow.failures if share else []

    def share(self, path: str) -> Share | None:
        if path not in self.shares:
            source = self.project.source(path)
            concerns = source is not None and self.project.concerns_flags(path, source.text)
            unit = self.units.get(path) if concerns else None
            self.shares[path] = share_of(unit) if unit else None
        return self.shares[path]

    def problems(self, paths: list[str]) -> dict[str, list[Found]]:
        """For each of some files: the problems that stand in it, or have a related place there."""
        alike: defaultdict[tuple[object, ...], list[Problem]] = defaultdict(list)
        for path in self._involved(paths):
            for rule, problem in self._found(path):
                alike[rule, problem.path, problem.span].append(problem)
        found: dict[str, list[Found]] = {path: [] for path in paths}
        order = [_IGNORED, *RULES]
        for key in sorted(alike, key=lambda key: (order.index(str(key[0])), *key[1:])):
            problem = _as_one(alike[key])
            for path in {problem.path or "", *(place.path for place in problem.related)}:
                if path in found:
                    found[path].append((str(key[0]), problem))
        return found

    def _involved(self, paths: list[str]) -> list[str]:
        """The files whose functions can lead to a problem with a place in one of these."""
        everything, wanted = self.project.paths(), set(paths)
        if 2 * len(wanted) >= len(everything):
            involved = wanted.union(everything)
            self._run(involved)
            return sorted(involved)
        involved = wanted | self._reach.callers(paths)
        links: set[str] = set()
        while True:
            self._run(involved)
            new = {
                link for path in involved for link in self._carrying(path, wanted, links)
            } - links
            if not new:
                return sorted(involved)
            links |= new
            for link in new:
                name = name_of(link).encode()
                naming = [p for p in self._reach.may_name(link) if self._reach.mentions(p, [name])]
                involved |= {*naming, *self._reach.callers(naming, {name})}

    def _run(self, paths: set[str]) -> None:
        self.prepare(sorted(paths - self.shares.keys()))

    def _carrying(self, path: str, wanted: set[str], links: set[str]) -> Iterator[str]:
        """The members and globals that a file gives a value that comes from the wanted files."""
        share = self.share(path)
        for link, writes in share.flow.writes.items() if share else ():
            for value in parts(each.value for each in writes) if is_link(link) else ():
                if isinstance(value, Stored):
                    comes = path in wanted or not links.isdisjoint(value.place)
                elif isinstance(value, Handle):
                    comes = any(
                        spot.path in wanted
                        for spot in (value.call.spot, *(s.spot for s in value.call.trail))
                    )
                else:
                    comes = isinstance(value, Number) and any(
                        o.spot.path in wanted and o.bits for o in value.origins
                    )
                if comes:
                    yield link
                    break

    def _found(self, path: str) -> list[Found]:
        share = self.share(path)
        if share is None:
            return []
        if path not in self._settled:
            found = self._settled[path] = list(share.found)
            for call in share.flow.calls:
                # Only a call that seems wrong is worth the search for every last write.
                if _check(self.registry, self._likely.resolved(call)):
                    found += _check(self.registry, self._sure.resolved(call))
        return self._settled[path]

    def resolved(self, call: Call) -> Call:
        return self._sure.resolved(call)

    def calls_near(self, path: str) -> Iterator[Call]:
        """Those that a file's values may reach, with what members and globals probably hold."""
        for other in self._involved([path]):
            share = self.share(other)
            unit = self.units.get(other) if share and path in share.flow.followed else None
            calls = flow_of(unit).calls if unit else share.flow.calls if share else ()
            yield from (self._likely.resolved(call) for call in calls if call.sure)

    def _writes(self, link: str) -> Iterator[Write]:
        """Those of the functions that name something of Vulkan, in the files that see the link."""
        name = name_of(link).encode()
        for path in self._reach.may_name(link):
            if path in self.shares or self._reach.mentions(path, [name]):
                if share := self.share(path):
                    yield from share.flow.writes.get(link, ())

    def _every_write(self, link: str) -> Iterable[Write]:
        if link not in self._complete:
            self._complete[link] = list(self._search(link))
        return self._complete[link]

    def _search(self, link: str) -> Iterator[Write]:
        name, _, owner = link.partition("@")
        paths = set(self._reach.may_write(link))
        paths |= set(
            self._reach.may_write(f"{owner.partition('@')[0].rpartition('::')[2] or name}@{owner}")
        )
        self._run(paths)
        for path in sorted(paths):
            share, unit = self.share(path), self.units.get(path)
            flows = [cold_flow_of(unit, name, everything=share is None)] if unit else []
            for flow in (*flows, *([share.flow] if share else [])):
                if name in flow.unseen or f"{ANY_MEMBER}@{owner}" in flow.writes:
                    yield Write(link, (), UNKNOWN)
                    return
                yield from flow.writes.get(link, ())
                yield from flow.writes.get(f"{name}@?@", ())


def _as_one(problems: list[Problem]) -> Problem:
    """Many callers or uses of one mistake give one finding, with the places of them all."""
    ranked = sorted(
        problems, key=lambda p: (p.severity == "warning", len(p.related), p.related, p.message)
    )
    places = {place[:2]: place for problem in reversed(ranked) for place in problem.related}
    order = dict.fromkeys(place[:2] for problem in ranked for place in problem.related)
    return ranked[0]._replace(related=tuple(places[key] for key in order)[:_MOST_RELATED])


def combined(
    path: str, written: Sequence[Found], traced: Sequence[Found]
) -> list[tuple[Rule, Problem]]:
    """A file's problems of both kinds, less those that repeat a mistake in what is written."""

    def overlaps(problem: Problem, other_path: str | None, span: tuple[int, int] | None) -> bool:
        own = problem.span
        same = (problem.path or path) == (other_path or path)
        return (
            same and own is not None and span is not None and own[0] < span[1] and span[0] < own[1]
        )

    ignoring = [problem for name, problem in traced if name == _IGNORED]
    kept = [
        (name, problem)
        for name, problem in written
        if name not in _ABOUT_VALIDITY
        or not any(overlaps(each, problem.path, problem.span) for each in ignoring)
    ]
    serious = [
        (name, problem)
        for name, problem in kept
        if (problem.severity or RULES[name].severity) != "info"
    ]
    for name, problem in traced:
        if name != _IGNORED and not any(
            overlaps(other, problem.path, problem.span)
            or (
                rule == name
                and any(overlaps(other, place.path, place.span) for place in problem.related)
            )
            for rule, other in serious
        ):
            kept.append((name, problem))
    return [(RULES[name], problem) for name, problem in kept]
