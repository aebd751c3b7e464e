"""The family that a parameter, member, global or result of plain integer type is used as.

A parameter's uses are those in its function. For the others, the search covers the file in hand,
the file that declares the name, and the files of the same stem as that.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from registry_cache import Family
from vkflags_lsp.sites.model import Facts, Site, narrowest
from vkflags_lsp.sites.plain_integers import variables_in
from vkflags_lsp.sites.relevance import Vocabulary
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.masking import occurrences
from vkflags_lsp.syntax.outline import FUNCTION, Item
from vkflags_lsp.syntax.source import UNIT_SUFFIXES
from vkflags_lsp.types.context import PARAMETER, Local
from vkflags_lsp.types.definitions import Definition, items_with
from vkflags_lsp.types.expressions import place_of
from vkflags_lsp.types.model import RESULT, Plain
from vkflags_lsp.types.resolver import Resolver

_DEEPEST = 4  # integers that are only passed on to other integers
_MOST_PIECES = 40
_MOST_FILES = 3
_RETURN = re.compile(rb"\breturn\b")


class Probe(NamedTuple):
    """A function or declaration, and the only offsets in it that are worth walking to."""

    code: bytes
    body: int | None
    scope: tuple[str, ...]
    in_record: bool
    offsets: list[int]


def probe_of(item: Item, whole: bytes) -> Probe:
    """With no offsets yet. `whole` is the code of the item's file."""
    body = item.body - item.start + len(item.prefix) if item.kind == FUNCTION else None
    return Probe(item.prefix + whole[item.start : item.end], body, item.scope, item.in_record, [])


class Usage:
    def __init__(
        self, resolver: Resolver, vocabulary: Vocabulary, probe: Callable[[Probe], Facts]
    ) -> None:
        self._resolver = resolver
        self._definitions = resolver.definitions
        self._vocabulary = vocabulary
        self._probe = probe
        self._depth = 0

    @property
    def is_busy(self) -> bool:
        return self._depth > 0

    def family(self, plain: Plain) -> Family | None:
        memo = self._definitions.memo
        if plain not in memo and self._depth < _DEEPEST:
            memo[plain] = None  # while it is under way
            self._depth += 1
            try:
                is_parameter = plain.position >= 0
                memo[plain] = self._of_parameter(plain) if is_parameter else self._of_name(plain)
            except SourceError:  # The file that has the fault reports it.
                pass
            finally:
                self._depth -= 1
        return memo.get(plain)

    def _of_parameter(self, plain: Plain) -> Family | None:
        families = set()
        for each in self._definitions.of(plain.path, plain.name, plain.params):
            name = each.symbol.parameters[0][plain.position].name
            changed = rb"(?<![\w.>])%s\s*(?:<<|>>)?=(?!=)" % re.escape(name.encode())
            if not name or re.compile(changed).search(each.code, each.body):
                return None
            offsets = self._with_their_flags(each.code, occurrences(name.encode(), each.code))
            facts = self._probe(Probe(each.code, each.body, _outside(each), False, offsets))
            own = [s for s in facts.sites if any(_is_parameter(v, name) for v in variables_in(s))]
            families.add(_verdict(own, dissent=0))
        return families.pop() if len(families) == 1 else None

    def _of_name(self, plain: Plain) -> Family | None:
        """Most integers never stand near flags, which the first and cheaper look shows."""
        return self._of_uses(plain, every=False) and self._of_uses(plain, every=True)

    def _of_uses(self, plain: Plain, every: bool) -> Family | None:
        found = list(self._pieces(plain, every))
        if len(found) > _MOST_PIECES:
            return None
        sites = (site for probe in found for site in self._probe(probe).sites)
        return _verdict([site for site in sites if plain in plains_in(site)], dissent=1)

    def _pieces(self, plain: Plain, every: bool) -> Iterator[Probe]:
        word, is_relevant = plain.name.encode(), self._vocabulary.is_relevant
        for source in filter(None, map(self._definitions.source, self._files(plain))):
            for item, whole in items_with(source, word):
                probe = probe_of(item, whole)
                code, body = probe.code, probe.body
                uses = occurrences(word, code)
                if plain.position == RESULT and body and uses and uses[0] < body:
                    uses += (match.start() for match in _RETURN.finditer(code, body))
                if not every:
                    uses = [at for at in uses if is_relevant(code[_statement(code, at)])]
                if uses and is_relevant(code):
                    yield probe._replace(offsets=self._with_their_flags(code, uses))

    def _files(self, plain: Plain) -> list[str]:
        names = self._resolver.names
        declaring = self._definitions.files_declaring(plain.path, plain.name, False)
        paths = [index.path for index in declaring[:_MOST_FILES]]
        units = [os.path.splitext(path)[0] + ending for path in paths for ending in UNIT_SUFFIXES]
        return list(
            dict.fromkeys([names.own.path, *paths, *filter(self._definitions.is_listed, units)])
        )

    def _with_their_flags(self, code: bytes, uses: list[int]) -> list[int]:
        statements = {(each.start, each.stop) for each in (_statement(code, at) for at in uses)}
        offsets = self._vocabulary.offsets
        return uses + [start + at for start, end in statements for at in offsets(code[start:end])]


def _outside(definition: Definition) -> tuple[str, ...]:
    """The scope around a definition, without the qualifiers that its name brings."""
    return definition.scope[: len(definition.scope) - len(definition.symbol.qualifier)]


def _statement(code: bytes, at: int) -> slice:
    end = code.find(b";", at)
    return slice(code.rfind(b";", 0, at) + 1, end if end >= 0 else len(code))


def _is_parameter(variable: object, name: str) -> bool:
    return isinstance(variable, Local) and variable.storage == PARAMETER and variable.name == name


def plains_in(site: Site) -> set[Plain | None]:
    return {site.place.plain, *(place_of(site.context, each.node).plain for each in site.operands)}


def _verdict(sites: list[Site], dissent: int) -> Family | None:
    """The one family of the slots and typed values that it meets, or else that of several bits.

    `dissent` is how many bits of other families there may be: one may be the mistake in question.
    """
    declared = [s.slot.family for s in sites if s.slot and (s.slot.by_use or not s.slot.inferred)]
    declared += (o.family for s in sites for o in s.operands if o.family and not o.bit)
    bits = {each.bit for site in sites for each in site.operands if each.bit}
    votes = Counter(narrowest(bit.family) for bit in bits)
    if not declared and not votes:
        return None
    family = declared[0] if declared else votes.most_common(1)[0][0]
    against = len(bits) - votes[narrowest(family)]
    if against > dissent or not all(map(family.accepts, declared)):
        return None
    uses = sum(family.accepts(o.bit.family) for s in sites for o in s.operands if o.bit)
    if not declared and (votes[family] < 2 or uses < 2 + against):
        return None
    met = [*declared, *(bit.family for bit in bits if family.accepts(bit.family))]
    return max(met, key=lambda each: each.width)
