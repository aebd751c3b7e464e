"""The analysis of a file: each of its functions that can matter, by itself."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vkflags_lsp.flow.engine.runs import Run, run, words_of
from vkflags_lsp.flow.graph.demand import is_hot
from vkflags_lsp.flow.graph.places import Write
from vkflags_lsp.flow.lowering.units import Definition, Unit
from vkflags_lsp.flow.values import Call
from vkflags_lsp.syntax.limits import SourceError


class Flow(NamedTuple):
    calls: list[Call]
    writes: dict[str, list[Write]]  # by link
    unseen: frozenset[str]  # the members and globals that it may write without that being known
    failures: list[str]


def flow_of(unit: Unit) -> Flow:
    return flow_through(filter(is_hot, unit.definitions))


def cold_definitions(unit: Unit, name: str, everything: bool) -> Iterator[Definition]:
    """The other functions that name a member or global. They may still write to it."""
    word = name.encode()
    cold = (
        each for each in unit.definitions if word in each.text and (everything or not is_hot(each))
    )
    return (each for each in cold if name in words_of(each))


def flow_through(definitions: Iterable[Definition]) -> Flow:
    calls: list[Call] = []
    writes: dict[str, list[Write]] = {}
    unseen: set[str] = set()
    failures: list[str] = []
    for each in _runs(definitions, failures):
        calls += each.calls
        unseen |= each.unseen
        for write in each.writes:
            writes.setdefault(write.link, []).append(write)
    return Flow(calls, writes, frozenset(unseen), failures)


def _runs(definitions: Iterable[Definition], failures: list[str]) -> Iterator[Run]:
    for definition in definitions:
        try:
            yield run(definition)
            continue
        except (SourceError, RecursionError):  # The check of what is written reports these limits.
            pass
        except Exception as error:
            line = definition.unit.source.lines.line_of(definition.item.start) + 1
            cause = f"internal error ({type(error).__name__}: {error}); please report it"
            failures.append(f"the values at line {line} were not followed: {cause}")
        yield Run([], [], words_of(definition), [])
