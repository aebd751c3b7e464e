"""Analyses a file piece by piece: each function, declaration and macro definition on its own."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from registry_cache import Family, Registry
from vkflags_lsp.index.declarations import Declaration, FileIndex
from vkflags_lsp.index.project import Project
from vkflags_lsp.sites.facts_cache import FactsCache
from vkflags_lsp.sites.list_macros import holds_items, listed_type
from vkflags_lsp.sites.model import Facts, Site
from vkflags_lsp.sites.plain_integers import parameter_types, share_families
from vkflags_lsp.sites.relevance import RelevantNodes, Vocabulary
from vkflags_lsp.sites.usage import Probe, Usage
from vkflags_lsp.sites.walker import Walker
from vkflags_lsp.store.coding import digest
from vkflags_lsp.syntax import parsing
from vkflags_lsp.syntax.conditionals import Configuration, MacroAt, Span
from vkflags_lsp.syntax.cut_off import (
    CutOff,
    cut_off_statements,
    margin_before,
    may_be_misread,
    unfinished,
)
from vkflags_lsp.syntax.limits import allow_deep_recursion, too_deep
from vkflags_lsp.syntax.list_items import with_list_commas
from vkflags_lsp.syntax.macros import Macro, parse_macro
from vkflags_lsp.syntax.masking import Directive
from vkflags_lsp.syntax.outline import FUNCTION, Item, leaves, split_template
from vkflags_lsp.syntax.recovery import is_recovered
from vkflags_lsp.syntax.repairs import without_pasting
from vkflags_lsp.syntax.source import Source, is_khronos_header
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import FILE_LEVEL, MEMBER, Context, Local
from vkflags_lsp.types.model import NOWHERE, Place, Plain, Type, agreed
from vkflags_lsp.types.names import Names, Scope
from vkflags_lsp.types.resolver import Resolver
from vkflags_lsp.types.symbols import Symbol, value_parameter

_HAS_A_VALUE = re.compile(rb"[={]|VK_|Flags2")
_MAY_SET_BIT_31 = re.compile(rb"<<|0[xX][89a-fA-F]\w{7}[uU]?\b|=\s*[2-4]\d{9}")


class Piece(NamedTuple):
    """Masked code, and what is needed to parse it and to place it in its file."""

    code: bytes
    offset: int
    body: int | None = None  # where a function's `{` stands in the code
    scope: tuple[str, ...] = ()
    in_record: bool = False
    macro: Macro | None = None  # of which the code is the body
    configuration: Configuration | None = None
    lead: int = 0  # how much of the code was made up, and does not stand in the file
    macro_at: MacroAt | None = None

    @property
    def end(self) -> int:
        return self.offset + len(self.code)

    def looks_cut_off(self) -> list[CutOff]:
        """The statements that are half typed, to judge by the layout alone."""
        file = self.configuration.code if self.configuration else b""
        return cut_off_statements(self.code, self.body, margin_before(file, self.offset))

    def cut_off(self, parsed: parsing.Fragment | None = None) -> list[CutOff]:
        """Its half-typed statements: those that look so, and do not parse or are being edited.

        The piece's tree, where it is at hand, nearly always spares the search.
        """
        edited = self.configuration.edited if self.configuration else None
        at = -1 if edited is None else edited - self.offset
        is_sound = parsed and not parsed.root.has_error and not may_be_misread(self.code)
        if is_sound and not 0 <= at <= len(self.code):
            return []
        cuts = self.looks_cut_off()
        broken = unfinished(self.code, self.body, cuts)
        return [cut for cut in cuts if cut.start <= at <= cut.reach or cut in broken]


def piece_of(item: Item, configuration: Configuration) -> Piece:
    offset = item.start - len(item.prefix)
    code = item.prefix + configuration.code[item.start : item.end]
    body = item.body - offset if item.kind == FUNCTION else None
    lead, macro_at = len(item.prefix), configuration.macro_at
    return Piece(
        code, offset, body, item.scope, item.in_record, None, configuration, lead, macro_at
    )


def macro_piece(directive: Directive) -> Piece | None:
    macro = parse_macro(directive.argument) if directive.name == b"define" else None
    if macro is None:
        return None
    start = directive.start + len(directive.argument.rstrip()) - len(macro.body)
    code = without_pasting(macro.body) if b"#" in macro.body else macro.body
    return Piece(code, start, macro=macro)


class Analysis:
    """One file against one generation of its project. Methods may raise SourceError."""

    def __init__(self, registry: Registry, project: Project, index: FileIndex) -> None:
        allow_deep_recursion()
        self.registry = registry
        self.project = project
        self.index = index
        self.resolver = Resolver(registry, Names(project, index))
        self.resolver.held_by = self._held_by
        self.resolver.used_as = self._used_as
        self.resolver.definitions.told = self._told
        self.kept: FactsCache | None = None
        self.resolver.own_families.value_of = self._value_of
        self.is_c = Source(index.path, b"").is_c
        self._parameters: dict[Declaration, list[Type | None]] = {}

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.registry, self.resolver.names.near)

    @cached_property
    def _usage(self) -> Usage:
        return Usage(self.resolver, self.vocabulary, self._probe)

    def pieces(self, source: Source, within: Span | None = None) -> Iterator[Piece]:
        """Those that can concern flags. In a Khronos header only a hand-made bit 31 can."""
        generated = is_khronos_header(source.text)
        idle = generated and not _MAY_SET_BIT_31.search(source.conditionals.code)
        pieces = _macro_pieces(source) if idle else all_pieces(source)
        if within:
            pieces = (each for each in pieces if each.offset <= within[1] and within[0] <= each.end)
        yield from self.worth_reading(source, pieces)

    def worth_reading(self, source: Source, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """As `pieces`, of some that are given."""
        if self.resolver.definitions.show(source) and self.kept:
            self.kept.review()
        generated = is_khronos_header(source.text)
        for piece in pieces:
            if generated:
                if piece.body is None and _MAY_SET_BIT_31.search(piece.code):
                    yield piece
            elif piece.body is not None or piece.macro or _HAS_A_VALUE.search(piece.code):
                if self.vocabulary.is_relevant(piece.code, piece.body):
                    yield piece

    def facts(self, piece: Piece, focus: int | None = None) -> Facts:
        """With a `focus`, an offset in the piece's code, only the way there is walked."""
        try:
            if focus is None and self.kept and piece.configuration and piece.macro is None:
                return self._through(self.kept, piece)
            return self._walk(piece, None if focus is None else [focus])
        except RecursionError:
            raise too_deep() from None

    def _through(self, kept: FactsCache, piece: Piece) -> Facts:
        key = digest(piece.code, ascii((piece.body, piece.scope, piece.in_record)).encode())
        facts = kept.get(key, piece.code[: piece.body or 0])
        if facts is None or facts.context.rests_on_its_place:
            kept.put(key, facts := self._walk(piece, None), len(piece.code))
        facts.context.move(piece.offset, piece.configuration, piece.macro_at)
        return facts

    def _used_as(self, plain: Plain) -> Family | None:
        family = self._usage.family(plain)
        if self.kept and not self._usage.is_busy:
            self.kept.note(family, self._usage.family, plain)
        return family

    def _told(self, *function: Any) -> None:
        if self.kept:
            self.kept.note(self._bodies(*function), self._bodies, *function)

    def _bodies(self, *function: Any) -> list[bytes]:
        return [each.code for each in self.resolver.definitions.of(*function)]

    def _held_by(self, function: Symbol, scope: Scope, index: int) -> Type | None:
        """Looks into the function's definitions, in whichever file they stand."""
        self.resolver.definitions.consult()
        names, count = self.resolver.names, len(function.parameters[0])
        declared = (f for far in (False, True) for f in names.declared(function.name, far))
        alike = [
            f.what for f in declared if f.scope.path == scope.path and isinstance(f.what, Symbol)
        ]
        defined = [function] if function.entry and function.entry.body else alike
        entries = [
            s.entry for s in defined if s.entry and s.entry.body and len(s.parameters[0]) == count
        ]
        for entry in entries:
            if entry not in self._parameters:
                self._parameters[entry] = []  # while it is under way
                facts = self.facts(Piece(entry.text + entry.body, 0, len(entry.text), entry.scope))
                self._parameters[entry] = parameter_types(facts)
        held = (self._parameters[entry][index : index + 1] or [None] for entry in entries)
        return agreed(Place(each[0]) for each in held).type

    def _value_of(self, enumerator: Symbol, scope: Scope) -> int | None:
        if enumerator.fragment is None:
            return None
        context = Context(self.resolver, enumerator.fragment, scope, False)
        constant = evaluate(context, enumerator.declarator.value)
        return constant.value if constant else None

    def _probe(self, probe: Probe) -> Facts:
        piece = Piece(probe.code, 0, probe.body, probe.scope, probe.in_record)
        return self._walk(piece, probe.offsets, probing=True)

    def _walk(self, piece: Piece, focus: list[int] | None, probing: bool = False) -> Facts:
        fragment, is_expression = self._parse(piece)
        head = piece.code[: piece.body] if piece.macro is None else b""
        template = split_template(head)[0]
        scope = Scope(piece.scope, tuple((name, None) for name in template))
        context = Context(
            self.resolver, fragment, scope, self.is_c, piece.offset, piece.configuration
        )
        if focus is None:
            relevant = RelevantNodes(fragment.code, self.vocabulary.offsets(fragment.code), True)
        else:
            relevant = RelevantNodes(fragment.code, [at - fragment.shift for at in focus], False)
        for name in (piece.macro and piece.macro.params) or ():
            local = context.declare(Local(None, MEMBER, 0, len(fragment.code)))
            context.locals[name.decode(errors="replace")] = [local]
        for symbol in filter(None, map(value_parameter, template.values())):
            context.declare(Local(symbol, MEMBER, 0, len(fragment.code)))
        context.macro_at, context.mends_lists = piece.macro_at, True
        context.has_unseen_names = piece.macro is not None
        facts = Facts(context)
        facts.probing = probing
        walker = Walker(context, relevant, facts)
        walker.storage = MEMBER if piece.in_record else FILE_LEVEL
        if is_expression:
            walker.value(fragment.node, self._list_place(piece))
        else:
            for node in (
                fragment.root.named_children
                if not piece.in_record or piece.body
                else [fragment.node]
            ):
                if node is not None:
                    walker.statement(node)
        if focus is None:
            facts.sites = [s for s in facts.sites if s.context is context or not _is_guessed(s)]
        if not probing:
            share_families(facts)
            facts.set_own_sites_apart()
        return facts

    def _list_place(self, piece: Piece) -> Place:
        """Where the body of a macro goes, if that is a list."""
        as_items = holds_items(piece.code)
        is_list = as_items or piece.code.startswith(b"{")
        source = self.resolver.definitions.source(self.index.path) if is_list else None
        if source is None or piece.macro is None:
            return NOWHERE
        if len(self.resolver.names.macros(piece.macro.name.decode())) > 1:
            return NOWHERE
        return Place(listed_type(source, piece.macro.name, as_items, self._probe))

    def _parse(self, piece: Piece) -> tuple[parsing.Fragment, bool]:
        mended = with_list_commas(piece.code, self.is_c)
        if mended is piece.code:
            return self._parse_as_is(piece)
        fragment, is_expression = self._parse_as_is(piece._replace(code=mended))
        return fragment.written_as(piece.code), is_expression

    def _parse_as_is(self, piece: Piece) -> tuple[parsing.Fragment, bool]:
        either = self.index.path.endswith(".h")  # C and C++ share this ending.
        if piece.body is not None:
            return parsing.parse_function(piece.code, piece.body, self.is_c, either), False
        if piece.macro is None:
            fragment = parsing.parse_declaration(piece.code, self.is_c, piece.in_record)
            return fragment._replace(foreign=fragment.foreign and not either), False
        if holds_items(piece.code):
            if items := parsing.parse_expression(b"{%s}" % piece.code, self.is_c):
                return items._replace(shift=items.shift - 1), True
        expression = parsing.parse_expression(piece.code, self.is_c)
        return expression or parsing.parse_statements(piece.code, self.is_c), expression is not None


def _is_guessed(site: Site) -> bool:
    return is_recovered(site.context.fragment, *site.node.byte_range)


def all_pieces(source: Source) -> Iterator[Piece]:
    for configuration, items in source.outlines():
        for item in leaves(items):
            if configuration.shows_first(item.start, item.end):
                yield piece_of(item, configuration)
    yield from _macro_pieces(source)


def _macro_pieces(source: Source) -> Iterator[Piece]:
    return filter(None, map(macro_piece, source.conditionals.directives))
