"""What a rule is, what it is given and what it reports."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, Protocol

from tree_sitter import Node

from registry_cache import Registry
from registry_cache.availability import Availability
from vkflags_lsp.flow.values import Call, Place, Value
from vkflags_lsp.flow.watching import Watcher
from vkflags_lsp.sites.model import Facts
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.decoding import Edit as Edit
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types.constants import evaluate, origins
from vkflags_lsp.types.context import Context

Severity = Literal["error", "warning", "info"]


class Fix(NamedTuple):
    title: str
    edits: tuple[Edit, ...]
    safe: bool  # cannot change what the program does


class Related(NamedTuple):
    """Another place that a problem concerns. An ignore comment there silences the problem too."""

    path: str
    span: Span
    message: str  # Empty for a place that is not shown, and counts only to silence the problem.
    is_use: bool = False  # An editor shows the problem here too, if that stands in another file.
    is_origin: bool = False  # One of the values was written here.


class Doubt(NamedTuple):
    """What a rule needs in order to ask the whole program whether a problem stands."""

    places: tuple[Related, ...]
    number: int = 0
    stage: int = 0
    place: Place = ()


class Survey(Protocol):
    """The rest of the program. Each list has the calls of one function, run by itself."""

    def calling(
        self, commands: Sequence[str], ordered: bool = False, path: str = ""
    ) -> Iterator[list[Call] | None]:
        """Of those that call one of some commands, perhaps in one file. None: some are unknown.

        Unless they are `ordered`, each is sliced for those commands alone.
        """

    def leading_to(
        self, place: Related, levels: int, naming: str = "", again: bool = False
    ) -> Iterator[list[Call]]:
        """Ordered runs of the function around a call, and of its callers up to some level.

        They are costly, so it takes only those with a name that matches `naming` and, with
        `again`, those that seem to come to the call more than once.
        """

    def resolved(self, value: Value) -> Value:
        """With what the members and globals in it hold."""


class Problem(NamedTuple):
    span: Span | None  # None drops it, as within a macro's definition, unless `tracing` places it
    message: str
    label: str = ""  # said of the marked code
    help: str = ""
    page: str = "VkFlags"  # the reference page to link to
    vuid: str | None = None
    fix: Fix | None = None
    severity: Severity | None = None  # where it is not the rule's
    related: tuple[Related, ...] = ()
    path: str | None = None  # of the span and the fix; None for the file in hand
    alternatives: tuple[Fix, ...] = ()  # for a person to choose from; never applied unasked
    likely: bool = False  # It rests on evidence, and gives way to a proof of the same mistake.
    doubt: Doubt | None = None  # It stands only if its rule's `confirm` says so.


class Subject:
    """One piece of a file, and what more specific rules have already said about it."""

    def __init__(
        self,
        analysis: Analysis,
        facts: Facts,
        source: Source,
        availability: Availability | None,
        watcher: Watcher,
    ) -> None:
        self.watcher = watcher
        self.analysis = analysis
        self.facts = facts
        self.context = facts.context
        self.registry = facts.context.registry
        self.source = source
        self.availability = availability
        self.reported: list[Span] = []  # sorted, and apart from each other

    def is_reported(self, span: Span | None) -> bool:
        index = bisect_left(self.reported, (span[1], 0)) if span else 0
        return span is not None and index > 0 and self.reported[index - 1][1] > span[0]

    def add_reported(self, span: Span) -> None:
        insort(self.reported, span)

    def stems_from_a_mistake(self, context: Context, expressions: Iterable[Node]) -> bool:
        """Whether a value comes from code that has a finding, which a second would only repeat."""
        for expression in expressions if self.reported else ():
            spans = [inner.file_span(node) for inner, node in origins(context, expression)]
            if not evaluate(context, expression) and (
                held := self.watcher.number(context, expression)
            ):
                spans += (
                    (o.spot.start, o.spot.end)
                    for o in held.origins
                    if o.spot.path == self.source.path
                )
            if any(map(self.is_reported, spans)):
                return True
        return False


class Rule(NamedTuple):
    name: str
    severity: Severity
    summary: str
    explanation: str  # Markdown
    bad: str  # an example that the rule reports
    good: str  # and the same code put right
    check: Callable[[Subject], Iterable[Problem]] = lambda _: ()  # of what is written
    check_call: Callable[[Registry, Call], Iterable[Problem]] | None = None  # of what Vulkan gets
    fix: str = ""  # what its fix does, and whether that is safe
    enabled: bool = True
    # Of the commands of one function and its helpers, in order. It first gets those of the slice,
    # and only if it finds something there, those of an ordered run, which alone count. The last
    # argument says that it is the latter.
    check_order: Callable[[Registry, list[Call], bool], Iterable[Problem]] | None = None
    # Of calls that prove nothing: `Call.likely`, `Call.deferred`, `PAIRED` and `TRANSLATED`
    check_evidence: Callable[[Registry, Call], Iterable[Problem]] | None = None
    # Of a problem that code anywhere may clear. It cannot add places, since the check of a file
    # that had only those would not come upon the problem.
    confirm: Callable[[Registry, Doubt, Survey], bool] | None = None


def replacement(span: Span | None, text: str, safe: bool, title: str = "") -> Fix | None:
    return Fix(title or f"Replace with {text}", (Edit(*span, text),), safe) if span else None
