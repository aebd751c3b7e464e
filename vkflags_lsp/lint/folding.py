"""Folds the problems at the uses of a wrongly declared variable into one, on its declaration.

Every file that has such a problem surveys the variable and comes to the same verdict. The folded
problem must stand in a file that would start that survey when checked alone: on a declaration if
one stands in such a file, and else on the first use.
"""

import re
from collections.abc import Generator, Iterator
from contextlib import suppress

from registry_cache import Family
from vkflags_lsp.lint.findings import Selection
from vkflags_lsp.lint.uses import Survey, Suspect, Use, uses_in
from vkflags_lsp.lint.variables import Written
from vkflags_lsp.rules import reserved_flags, truncated_flags, wrong_family
from vkflags_lsp.rules.common.base import Fix, Problem, Related, Rule
from vkflags_lsp.sites.model import Facts
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source, is_translation_unit
from vkflags_lsp.types.model import Flags

_OF_FAMILY = (wrong_family.RULE, reserved_flags.RULE)
_OF_WIDTH = (truncated_flags.RULE,)
_MANY_READS = 4
_PLAIN_TYPE = re.compile(rb"(?:\w*::)*(Vk\w*Flag\w+|uint32_t)")


class Folder:
    def __init__(self, analysis: Analysis, source: Source, selection: Selection) -> None:
        self._analysis = analysis
        self._source = source
        self._selection = selection
        self._survey = Survey(analysis, source)
        self._suspects: dict[Suspect, None] = {}

    def note(self, facts: Facts, problems: list[tuple[Rule, Problem]]) -> None:
        """Takes a piece and its problems."""
        if any(rule in _OF_FAMILY + _OF_WIDTH for rule, _ in problems):
            uses = uses_in(self._analysis, self._source, facts)
            self._suspects |= dict.fromkeys(use.suspect for use in uses if _accuses(use))

    def fold(self, problems: list[tuple[Rule, Problem]]) -> Iterator[None]:
        """Changes the file's problems in place, and pauses now and then."""
        if wrong_family.RULE.name in self._selection.rules:
            self._suspects |= dict.fromkeys(self._survey.hinted(self._source.path))
        folded, ended = [], set[tuple[str, Span | None]]()
        for suspect in self._suspects:
            rules = _OF_FAMILY if suspect.family else _OF_WIDTH
            if rules[0].name in self._selection.rules:
                # The file that cannot be read says so itself, and the uses keep their problems.
                with suppress(SourceError):
                    problem, uses = yield from self._verdict(suspect)
                    own = (u for u in uses if u.path == self._source.path)
                    ended.update((r.name, u.problem.span) for u in own if u.problem for r in rules)
                    folded += [(rules[0], problem)] if problem else []
        problems[:] = [(r, p) for r, p in problems if (r.name, p.span) not in ended] + folded

    def _verdict(self, suspect: Suspect) -> Generator[None, None, tuple[Problem | None, list[Use]]]:
        """The one problem, and the uses that it stands for."""
        every = yield from self._survey.uses(suspect)
        uses = [use for use in every if bool(use.family) == bool(suspect.family)]
        accusing = [use for use in uses if _accuses(use) and use.suspect == suspect]
        declared = {
            (each.path, span): each
            for use in uses
            for each in use.declarations
            if (span := self._survey.place_of(each))
        }
        if suspect.family:
            meant = _meant_family(uses, list(declared.values()))
            declared = {at: w for at, w in declared.items() if _family(w) is suspect.family}
            if meant is None or not accusing or not declared:
                return None, []
            name = next(iter(declared.values())).name
            problem = Problem(
                None,
                f"{name} is declared as {suspect.family.name}, but is used only as {meant.name}",
                page=meant.bits_name or meant.name,
                severity="warning",
            )
        else:
            if len({(use.path, use.span) for use in accusing}) < 2 or not declared:
                return None, []
            if _hands_on_32_bits(every):
                return None, []
            first = next(iter(declared.values()))
            meant = family.twin if (family := _family(first)) else None
            certain = any(use.problem and use.problem.severity is None for use in uses)
            problem = Problem(
                None,
                f"{first.name} has 32 bits, but is used with 64-bit flags",
                page="VkFlags64",
                severity=None if certain else "warning",
            )
        return self._placed(problem, suspect, declared, uses, meant), uses

    def _placed(
        self,
        problem: Problem,
        suspect: Suspect,
        declared: dict[tuple[str, Span], Written],
        uses: list[Use],
        meant: Family | None,
    ) -> Problem:
        accusing = [use for use in uses if _accuses(use) and use.suspect == suspect]
        noticing = {use.path for use in accusing}
        noticing |= {path for path, _ in declared if suspect in self._survey.hinted(path)}
        places = sorted(declared, key=lambda at: (is_translation_unit(at[0]), at))
        home = next((at for at in places if at[0] in noticing), None)
        name = declared[home or places[0]].name
        wanted = meant.name if meant else "VkFlags64"
        related = [
            Related(*at, f"{name} is {'also ' * bool(home)}declared here")
            for at in places
            if at != home
        ]
        lines: set[tuple[str, int]] = set()
        sources = {path: self._survey.source(path) for path in {use.path for use in uses}}
        for use in uses:
            if use.span and (source := sources[use.path]):
                line = use.path, source.lines.line_of(use.span[0])
                if line not in lines:
                    lines.add(line)
                    related.append(
                        Related(use.path, use.span, "it " * bool(use.family) + use.message, True)
                    )
        path, span = home or (accusing[0].path, accusing[0].span)
        return problem._replace(
            path=path,
            span=span,
            help=f"declare it as {wanted}",
            related=tuple(each for each in related if each[:2] != (path, span)),
            fix=self._fix(declared, meant, wanted) if home and path == self._source.path else None,
        )

    def _fix(
        self, declared: dict[tuple[str, Span], Written], meant: Family | None, wanted: str
    ) -> Fix | None:
        """Between C's masks of one width, only the name of the type changes."""
        edits, same = [], True
        for (path, span), each in declared.items():
            of = each.type
            same &= isinstance(of, Flags) and not of.single and not of.hpp
            same &= (
                meant is not None
                and (own := _family(each)) is not None
                and own.width == meant.width
            )
            if path == self._source.path:
                plain = None if each.shared else _PLAIN_TYPE.fullmatch(self._source.text, *span)
                if plain is None:
                    return None
                edits.append(Edit(*plain.span(1), wanted))
        whole = len(edits) == len(declared)
        return Fix(f"Declare as {wanted}", tuple(edits), same and whole) if whole or same else None


def _accuses(use: Use) -> bool:
    """Whether a use has a problem that another declared type would end."""
    fits = use.family and use.type and use.type.family.accepts(use.family)
    return use.problem is not None and use.span is not None and not fits


def _family(written: Written) -> Family | None:
    return written.type.family if isinstance(written.type, Flags) else None


def _meant_family(uses: list[Use], declarations: list[Written]) -> Family | None:
    """The one family of all that goes in and all that comes out.

    One direction alone does not tell a wrong type from wrong values. Another declaration of the
    variable may stand in for either, and many reads may stand in for what goes in.
    """
    families = [use.family for use in uses if use.family]
    if not families or not all(families[0].accepts(each) for each in families):
        return None
    meant = max(families, key=lambda family: family.width)
    vouched = any((own := _family(each)) and meant.accepts(own) for each in declarations)
    reads = {(use.path, use.span) for use in uses if not use.inward}
    both = reads and (len(reads) >= _MANY_READS or any(use.inward for use in uses))
    return meant if vouched or both else None


def _hands_on_32_bits(uses: list[Use]) -> bool:
    """A parameter that goes on to a 32-bit slot is rightly narrow: each caller has a mistake."""
    is_parameter = any(each.is_parameter for use in uses for each in use.declarations)
    return is_parameter and any(
        use.family and use.family.width == 32 and not use.inward for use in uses
    )
