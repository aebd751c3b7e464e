"""Runs the rules about calls, whose findings may stand in any file of the project."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph.dependents import Reach
from vkflags_lsp.flow.graph.places import is_link
from vkflags_lsp.flow.lowering.units import Units
from vkflags_lsp.flow.values import Call
from vkflags_lsp.index.project import Project
from vkflags_lsp.program.summaries import (
    IGNORED,
    Found,
    Part,
    Share,
    Shares,
    check,
    files_of,
    uses_a_resource,
)
from vkflags_lsp.program.writers import Consulted, LikelyWriters, Writers
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.store.coding import digest, digest_of
from vkflags_lsp.store.needs import FILES, INCLUDES, NEAR, TEXT, Results
from vkflags_lsp.syntax.source import Source

__all__ = ["Found", "Program", "Settled", "combined", "needs_values"]

_MOST_RELATED = 24
_FEW_FILES = 4  # To run these is quicker than to find out whether they matter.
_ABOUT_VALIDITY = ("undefined-bits", "bit-31", "single-bit", "reserved-flags")


class Settled(NamedTuple):
    """What the calls of one function give, once the members and globals that they read are known.

    It holds while the writers that were consulted write the same. With a problem, which has places,
    it holds only while nothing changes.
    """

    likely: Consulted
    sure: Consulted
    token: str
    found: list[Found]


class Program:
    """Valid for one generation of the project. It runs the files that its answers need.

    `results` has what earlier generations and other processes found, as far as that still holds.
    """

    def __init__(
        self, registry: Registry, project: Project, results: Results | None = None
    ) -> None:
        self.registry = registry
        self.project = project
        self.units = Units(registry, project)
        self._results = results or Results()
        self.shares = Shares(self.units, self._results)
        # These let a caller do much at once, as on several cores. What they leave is done here.
        self.share_out: Callable[[list[str]], None] = lambda _: None
        self.settle_out: Callable[[dict[str, set[str]]], None] = lambda _: None
        self._reach = Reach(self.units)
        self._likely = LikelyWriters(registry, self.shares, self._reach)
        self._sure = Writers(registry, self.shares, self._reach)
        self._known: dict[str, Share] = {}
        self._unknown: set[str] | None = None

    def show(self, analysis: Analysis, source: Source) -> None:
        """Gives a file's text where that is not the project's, or has been read already."""
        self.units.add(analysis.index, source, analysis)

    def failures(self, path: str) -> list[str]:
        return list(self.shares.get(path).failures)

    def resolved(self, call: Call) -> Call:
        return self._sure.places.resolved(call)

    def problems(self, paths: list[str]) -> dict[str, list[Found]]:
        """For each of some files: the problems that stand in it, or have a related place there."""
        alike: dict[str, defaultdict[tuple[object, ...], list[Problem]]]
        alike = {path: defaultdict(list) for path in paths}
        order = {name: number for number, name in enumerate((IGNORED, *RULES))}
        for rule, problem in self._found(set(paths)):
            for path in files_of(problem) & alike.keys():
                alike[path][order[rule], problem.path, problem.span, rule].append(problem)
        return {
            path: [(str(key[-1]), _as_one(groups[key])) for key in sorted(groups)]
            for path, groups in alike.items()
        }

    def calls_near(self, path: str) -> Iterator[Call]:
        """The uses of buffers and images that a file's values may reach, probably resolved."""
        shares, waiting = self._involved({path})
        for other, share in shares.items():
            tokens = waiting.get(other, set())
            for part in self.shares.parts(other) if tokens or path in share.checks_through else ():
                if any(each.path == path for each in part.footings):
                    calls = self.shares.every_call(other, part)
                else:
                    calls = self.shares.content(other, part).calls if part.token in tokens else []
                yield from map(self._likely.places.resolved, filter(uses_a_resource, calls))

    def _found(self, wanted: set[str]) -> Iterator[Found]:
        """At least the problems that have a place in one of these files."""
        shares, waiting = self._involved(wanted)
        for path, share in shares.items():
            for part in () if wanted.isdisjoint(share.finds_in) else self.shares.parts(path):
                if not wanted.isdisjoint(part.finds_in):
                    yield from self.shares.content(path, part).found
        unsettled = {
            path: tokens - self._settled(path, tokens).keys() for path, tokens in waiting.items()
        }
        self.settle_out({path: tokens for path, tokens in unsettled.items() if tokens})
        for path, tokens in waiting.items():
            yield from self.settle(path, tokens)

    def _involved(self, wanted: set[str]) -> tuple[dict[str, Share], dict[str, set[str]]]:
        """The shares, and the tokens of their waiting calls, that may concern some files."""
        links = self._run_reach(wanted)
        self._likely.learn(self._known, self._unknown or ())
        shares = {
            p: s for p, s in sorted(self._known.items()) if p in wanted or self.project.has(p)
        }
        waiting = {
            path: {
                each.token
                for each in share.waiting
                if not (wanted.isdisjoint(each.through) and links.isdisjoint(each.links))
            }
            for path, share in shares.items()
        }
        return shares, {path: tokens for path, tokens in waiting.items() if tokens}

    def _run_reach(self, wanted: set[str]) -> set[str]:
        """Runs the files whose functions can lead to a problem with a place in one of these.

        Returns the members and globals that may hold a value which comes from them.
        """
        unknown = self._take_stock()
        self._run(wanted.union(filter(self.shares.has_old, unknown)))
        if len(unknown) <= max(len(wanted), _FEW_FILES):
            self._run(set(unknown))
        links = self._carrying(wanted, set())
        node = f"reach {digest_of(sorted(wanted))}"
        covered, files = self._results.get(node) or (None, frozenset())
        self._run(files & unknown)
        while unknown and (
            covered is None or not covered >= (links := self._carrying(wanted, links))
        ):
            with self._results.noting() as noted:
                if covered is None:
                    covered, files = frozenset(), frozenset(self._reach.callers(wanted))
                else:
                    covered, files = (
                        covered | links,
                        files | self._reach.readers(links - covered, wanted),
                    )
            noted -= {TEXT + path for path in wanted}
            self._results.put(node, (covered, files), {FILES, INCLUDES, *noted})
            self._run(files & unknown)
        return self._carrying(wanted, links)

    def _take_stock(self) -> set[str]:
        """The listed files whose shares have not been asked for. `_run` keeps that up to date."""
        if self._unknown is None:
            self._unknown = set(self.project.paths())
        for path in list(self._unknown):
            if (share := self.shares.known(path)) is not None:
                self._known[path] = share
                self._unknown.remove(path)
        return self._unknown

    def _run(self, paths: Iterable[str]) -> None:
        waiting = sorted(set(paths) - self._known.keys())
        self.share_out([path for path in waiting if self.shares.known(path) is None])
        self._known |= {path: self.shares.get(path) for path in waiting}
        (self._unknown or set()).difference_update(waiting)

    def _carrying(self, wanted: set[str], known: set[str]) -> set[str]:
        links, copying = set(known), []
        for share in self._known.values():
            for link, writing in share.writing.items():
                if not wanted.isdisjoint(writing.sources):
                    links.add(link)
                elif writing.copies:
                    copying.append((link, writing.copies))
        new = links
        while new := {link for link, copies in copying if not new.isdisjoint(copies)} - links:
            links |= new
        return set(filter(is_link, links))

    def _node(self, path: str) -> str:
        return f"settled {self.registry.key[:8]} {path}"

    def _token(self, likely: Consulted, sure: Consulted, found: list[Found]) -> str:
        state = self._results.state.encode() if found else b""
        return digest(self._likely.token(likely), self._sure.token(sure), state)

    def _settled(self, path: str, tokens: set[str]) -> dict[str, Settled]:
        """Those of a file's functions that need no work, by their tokens."""
        old: Mapping[str, Settled] = self._results.get(self._node(path)) or {}
        return {
            token: each
            for token, each in old.items()
            if token in tokens and each.token == self._token(each.likely, each.sure, each.found)
        }

    def prepare_to_settle(self) -> None:
        """For a process that did not choose the functions itself."""
        if self._unknown is None:
            unknown = self._take_stock()
            self._likely.learn(self._known, unknown)

    def settle(self, path: str, tokens: set[str]) -> list[Found]:
        """The problems of some of a file's functions, in calls that read members or globals."""
        done = self._settled(path, tokens)
        if len(done) < len(tokens):
            parts = {part.token: part for part in self.shares.parts(path) if part.waiting}
            # Parts that were lost from the store have been made again, with other tokens.
            for token in tokens - done.keys() if tokens <= parts.keys() else parts:
                done[token] = self._settle(path, parts[token])
            both = (self._results.get(self._node(path)) or {}) | done
            kept = {token: each for token, each in both.items() if token in parts}
            self._results.put(self._node(path), kept, [NEAR + path])
        return [found for each in done.values() for found in each.found]

    def _settle(self, path: str, part: Part) -> Settled:
        found: list[Found] = []
        self._likely.take_consulted()
        self._sure.take_consulted()
        for call in self.shares.content(path, part).calls:
            # Only a call that seems wrong is worth the search for every last write.
            if check(self.registry, self._likely.places.resolved(call)):
                found += check(self.registry, self.resolved(call))
        likely, sure = self._likely.take_consulted(), self._sure.take_consulted()
        return Settled(likely, sure, self._token(likely, sure, found), found)


def needs_values(rules: Iterable[str]) -> bool:
    return any(RULES[name].check_call or name in _ABOUT_VALIDITY for name in rules)


def _as_one(problems: list[Problem]) -> Problem:
    """Many callers or uses of one mistake give one finding, with the places of them all."""
    ranked = sorted(
        problems,
        key=lambda p: (p.severity == "warning", len(p.related), p.related, p.message, repr(p)),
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

    ignoring = [problem for name, problem in traced if name == IGNORED]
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
        if name != IGNORED and not any(
            overlaps(other, problem.path, problem.span)
            or (
                rule == name
                and any(overlaps(other, place.path, place.span) for place in problem.related)
            )
            for rule, other in serious
        ):
            kept.append((name, problem))
    return [(RULES[name], problem) for name, problem in kept]
