"""Runs the rules about calls, whose findings may stand in any file of the project."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph.dependents import Reach
from vkflags_lsp.flow.graph.links import is_link
from vkflags_lsp.flow.lowering.units import Units
from vkflags_lsp.flow.reading import parts
from vkflags_lsp.flow.values import TRANSLATED, Call, Handle, Value
from vkflags_lsp.index.project import Project
from vkflags_lsp.program.call_kinds import current_kinds, current_usages
from vkflags_lsp.program.checking import FAILED, IGNORED, check, failed, files_of, uses_a_resource
from vkflags_lsp.program.records import FileSummary, Found, FunctionSummary
from vkflags_lsp.program.summaries import Summaries
from vkflags_lsp.program.survey import ProjectSurvey
from vkflags_lsp.program.writers import Consulted, RootWriters, Writers
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Doubt, Problem, Related, Rule
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.store.coding import digest, digest_of
from vkflags_lsp.store.needs import FILES, INCLUDES, NEAR, TEXT, Results
from vkflags_lsp.syntax.limits import internal_error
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

    roots: Consulted
    others: Consulted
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
        self._results = results or Results()
        self.units = Units(registry, project, current_kinds(registry, project, self._results))
        self.summaries = Summaries(self.units, self._results)
        # These let a caller do much at once, as on several cores. What they leave is done here.
        self.summarise_out: Callable[[list[str]], None] = lambda _: None
        self.settle_out: Callable[[dict[str, set[str]]], None] = lambda _: None
        self._reach = Reach(self.units)
        usages = partial(current_usages, registry, project, self._results)
        self._roots = RootWriters(registry, self.summaries, self._reach, usages)
        self._all = Writers(registry, self.summaries, self._reach, usages)
        self._survey = ProjectSurvey(self.units, self._all.places)
        self._confirmed: dict[tuple[str, Doubt], bool] = {}
        self._known: dict[str, FileSummary] = {}
        self._unknown: set[str] | None = None
        self._failures: defaultdict[str, list[str]] = defaultdict(list)

    def show(self, analysis: Analysis, source: Source) -> None:
        """Gives a file's text where that is not the project's, or has been read already."""
        self.units.add(analysis.index, source, analysis)

    def failures(self, path: str) -> list[str]:
        """Internal errors, as far as `problems` has come upon them."""
        return list(dict.fromkeys((*self.summaries.get(path).failures, *self._failures[path])))

    def resolved(self, call: Call) -> Call:
        return self._all.places.resolved(call)

    def voted(self, call: Call) -> Call:
        return self._all.votes.resolved(call)

    def explained(self, call: Call) -> Call:
        """Says why a place is unknown. No rule may see the result."""
        self._all.places.explains = True
        try:
            return self.resolved(call)
        finally:
            self._all.places.explains = False

    def problems(self, paths: list[str]) -> dict[str, list[Found]]:
        """For each of some files: the problems that stand in it, or have a related place there."""
        alike: dict[str, defaultdict[tuple[object, ...], list[Problem]]]
        alike = {path: defaultdict(list) for path in paths}
        order = {name: number for number, name in enumerate((IGNORED, *RULES))}
        for rule, problem in self._found(set(paths)):
            if rule == FAILED:
                self._failures[problem.path or ""].append(problem.message)
                continue
            concerned = files_of(problem) & alike.keys()
            for path in concerned if concerned and self._stands(rule, problem) else ():
                alike[path][order[rule], problem.path, problem.span, rule].append(problem)
        return {
            path: _distinct([(str(key[-1]), _as_one(groups[key])) for key in sorted(groups)])
            for path, groups in alike.items()
        }

    def _stands(self, rule: str, problem: Problem) -> bool:
        if problem.doubt is None or (confirm := RULES[rule].confirm) is None:
            return True
        if (key := (rule, problem.doubt)) not in self._confirmed:
            try:
                with self._results.noting():  # No stored result rests on the answer.
                    self._confirmed[key] = confirm(self.registry, problem.doubt, self._survey)
            except Exception as error:
                self._confirmed[key] = False
                said = f"{rule} was not checked: {internal_error(error)}"
                self._failures[problem.path or ""].append(said)
        return self._confirmed[key]

    def calls_near(self, path: str) -> Iterator[Call]:
        """The uses of buffers and images that a file's values may reach, probably resolved."""
        summaries, pending = self._involved({path})
        for other, summary in summaries.items():
            tokens = pending.get(other, set())
            for function in (
                self.summaries.functions(other) if tokens or path in summary.checks_through else ()
            ):
                if path in function.through:
                    calls = self.summaries.every_call(other, function)
                else:
                    calls = (
                        self.summaries.output(other, function).calls
                        if function.token in tokens
                        else []
                    )
                yield from map(
                    self._probable, (c for c in calls if c.command and uses_a_resource(c))
                )

    def _probable(self, call: Call) -> Call:
        """With the proof for each argument that has one, and the evidence for the others."""
        proved, voted = self._roots.places.resolved(call), self._roots.votes.resolved(call)
        args = {
            name: max(value, voted.arg(name), key=_count_of_handles)
            for name, value in proved.args.items()
        }
        return replace(proved, args=args)

    def _found(self, wanted: set[str]) -> Iterator[Found]:
        """At least the problems that have a place in one of these files."""
        summaries, pending = self._involved(wanted)
        for path, summary in summaries.items():
            for function in (
                () if wanted.isdisjoint(summary.finds_in) else self.summaries.functions(path)
            ):
                if not wanted.isdisjoint(function.finds_in):
                    yield from self.summaries.output(path, function).found
        unsettled = {
            path: tokens - self._settled(path, tokens).keys() for path, tokens in pending.items()
        }
        self.settle_out({path: tokens for path, tokens in unsettled.items() if tokens})
        for path, tokens in pending.items():
            yield from self.settle(path, tokens)

    def _involved(self, wanted: set[str]) -> tuple[dict[str, FileSummary], dict[str, set[str]]]:
        """The summaries, and the tokens of their pending calls, that may concern some files."""
        links = self._run_reach(wanted)
        self._roots.learn(self._known, self._unknown or ())
        summaries = {
            p: s for p, s in sorted(self._known.items()) if p in wanted or self.project.has(p)
        }
        pending = {
            path: {
                each.token
                for each in summary.pending
                if not (wanted.isdisjoint(each.through) and links.isdisjoint(each.links))
            }
            for path, summary in summaries.items()
        }
        return summaries, {path: tokens for path, tokens in pending.items() if tokens}

    def _run_reach(self, wanted: set[str]) -> set[str]:
        """Runs the files whose functions can lead to a problem with a place in one of these.

        Returns the members and globals that may hold a value which comes from them.
        """
        unknown = self._take_stock()
        self._run(wanted.union(filter(self.summaries.has_old, unknown)))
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
        """The listed files whose summaries have not been asked for, as `_run` keeps them."""
        if self._unknown is None:
            self._unknown = set(self.project.paths())
        for path in list(self._unknown):
            if (summary := self.summaries.known(path)) is not None:
                self._known[path] = summary
                self._unknown.remove(path)
        return self._unknown

    def _run(self, paths: Iterable[str]) -> None:
        pending = sorted(set(paths) - self._known.keys())
        self.summarise_out([path for path in pending if self.summaries.known(path) is None])
        self._known |= {path: self.summaries.get(path) for path in pending}
        (self._unknown or set()).difference_update(pending)

    def _carrying(self, wanted: set[str], known: set[str]) -> set[str]:
        links, copying = set(known), []
        for summary in self._known.values():
            for link, written in summary.written.items():
                if not wanted.isdisjoint(written.sources):
                    links.add(link)
                elif written.copies:
                    copying.append((link, written.copies))
        new = links
        while new := {link for link, copies in copying if not new.isdisjoint(copies)} - links:
            links |= new
        return set(filter(is_link, links))

    def _node(self, path: str) -> str:
        return f"settled {self.registry.key[:8]} {path}"

    def _token(self, roots: Consulted, others: Consulted, found: list[Found]) -> str:
        state = self._results.state.encode() if found else b""
        return digest(self._roots.token(roots), self._all.token(others), state)

    def _settled(self, path: str, tokens: set[str]) -> dict[str, Settled]:
        """Those of a file's functions that need no work, by their tokens."""
        old: Mapping[str, Settled] = self._results.get(self._node(path)) or {}
        return {
            token: each
            for token, each in old.items()
            if token in tokens and each.token == self._token(each.roots, each.others, each.found)
        }

    def prepare_to_settle(self) -> None:
        """For a process that did not choose the functions itself."""
        if self._unknown is None:
            unknown = self._take_stock()
            self._roots.learn(self._known, unknown)

    def settle(self, path: str, tokens: set[str]) -> list[Found]:
        """The problems of some of a file's functions, in calls that read members or globals."""
        done = self._settled(path, tokens)
        if len(done) < len(tokens):
            functions = {
                function.token: function
                for function in self.summaries.functions(path)
                if function.pending
            }
            # Summaries that were lost from the store have been made again, with other tokens.
            for token in tokens - done.keys() if tokens <= functions.keys() else functions:
                done[token] = self._settle(path, functions[token])
            both = (self._results.get(self._node(path)) or {}) | done
            kept = {token: each for token, each in both.items() if token in functions}
            self._results.put(self._node(path), kept, [NEAR + path])
        return [found for each in done.values() for found in each.found]

    def _settle(self, path: str, function: FunctionSummary) -> Settled:
        found: list[Found] = []
        self._roots.take_consulted()
        self._all.take_consulted()
        for call in self.summaries.output(path, function).calls:
            try:
                found += self._judged(call)
            except Exception as error:
                found.append(failed(f"a call was not checked: {internal_error(error)}", call))
            found += (failed(each, call) for each in self._all.failures)
            self._all.failures.clear()
        roots, others = self._roots.take_consulted(), self._all.take_consulted()
        return Settled(roots, others, self._token(roots, others, found), found)

    def _judged(self, call: Call) -> Iterator[Found]:
        """Only a call that seems wrong is worth the search for every last write."""
        if check(self.registry, self._roots.places.resolved(call)):
            yield from check(self.registry, self.resolved(call))
        has_votes = call.command == TRANSLATED or uses_a_resource(call)
        if has_votes and check(self.registry, self._roots.votes.resolved(call)):
            yield from check(self.registry, self.voted(call))


def _count_of_handles(value: Value) -> int:
    return len({each.call.spot for each in parts([value]) if isinstance(each, Handle)})


def needs_values(rules: Iterable[str]) -> bool:
    return any(
        RULES[name].check_call or RULES[name].check_order or name in _ABOUT_VALIDITY
        for name in rules
    )


def _as_one(problems: list[Problem]) -> Problem:
    """Many callers or uses of one mistake give one finding, with the places of them all."""
    ranked = sorted(
        problems,
        key=lambda p: (
            p.severity == "warning",
            p.likely,
            len(p.related),
            p.related,
            p.message,
            repr(p),
        ),
    )
    ranked = [each for each in ranked if each.likely == ranked[0].likely]
    places = {place[:2]: place for problem in reversed(ranked) for place in problem.related}
    order = dict.fromkeys(place[:2] for problem in ranked for place in problem.related)
    related = tuple(places[key] for key in order)[:_MOST_RELATED]
    return ranked[0]._replace(related=related, doubt=None)


def _distinct(found: list[Found]) -> list[Found]:
    """Less the evidence of a mistake that is proved, or that earlier evidence shows."""
    kept = [each for each in found if not each[1].likely]
    for rule, problem in (each for each in found if each[1].likely):
        own = _spans(problem)
        alike = (
            at for at, (name, other) in enumerate(kept) if name == rule and _spans(other) & own
        )
        if (at := next(alike, None)) is None:
            kept.append((rule, problem))
        elif (
            problem.path
            and problem.span
            and (problem.path, problem.span[0]) not in _spans(kept[at][1])
        ):
            other, place = (
                kept[at][1],
                Related(problem.path, problem.span, "these bits are part of the same mistake"),
            )
            kept[at] = rule, other._replace(related=(*other.related, place))
    return kept


def _spans(problem: Problem) -> set[tuple[str | None, int]]:
    """Where it stands, and where its values were written."""
    origins = (place for place in problem.related if place.is_origin)
    return {(problem.path, (problem.span or (0,))[0]), *((p.path, p.span[0]) for p in origins)}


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
