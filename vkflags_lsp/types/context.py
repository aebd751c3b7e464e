"""One parsed piece of code, with what its names mean: its scope, its locals and its macros."""

from __future__ import annotations

import re
from bisect import insort
from collections.abc import Callable
from typing import Any, NamedTuple

from tree_sitter import Node

from vkflags_lsp.index.declarations import Record, entries_of
from vkflags_lsp.syntax.conditionals import Configuration, MacroAt, Span
from vkflags_lsp.syntax.limits import MAX_MACRO_DEPTH, MAX_MACRO_EXPANSIONS, SourceError
from vkflags_lsp.syntax.list_items import with_list_commas
from vkflags_lsp.syntax.macros import Macro, argument_spans, parse_macro
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.nodes import field, text
from vkflags_lsp.syntax.outline import outline
from vkflags_lsp.syntax.parsing import (
    Fragment,
    parse_declaration,
    parse_expression,
    parse_statements,
)
from vkflags_lsp.syntax.recovery import is_recovered
from vkflags_lsp.types.model import Class, Place, Type
from vkflags_lsp.types.names import Scope
from vkflags_lsp.types.resolver import Resolver
from vkflags_lsp.types.symbols import Symbol, declared_by

PARAMETER, AUTOMATIC, FILE_LEVEL, MEMBER = range(4)
_CALL = re.compile(rb"\b(\w+)\s*(?=\()")


class Local:
    """A variable that the piece declares."""

    def __init__(self, symbol: Symbol | None, storage: int, start: int, end: int) -> None:
        self.symbol = symbol
        self.storage = storage
        self.start = start  # the range in which it can be named
        self.end = end
        self.name = symbol.name if symbol else ""
        self.value = symbol.declarator.value if symbol else None
        self.element_of: Node | None = None  # the range of its `for`
        self.part: int | None = None  # its position in a structured binding
        self.type: Type | None = None
        self.typed = False


class _Origin(NamedTuple):
    """Where a macro was used, and where its arguments went."""

    context: Context
    offset: int
    macro: bytes
    copies: list[tuple[int, int, int]]  # start and end in the expansion, start in the use


class Context:
    """Offsets are those of the fragment's nodes, except where a name says `file`."""

    def __init__(
        self,
        resolver: Resolver,
        fragment: Fragment,
        scope: Scope,
        is_c: bool,
        file_offset: int | None = None,
        configuration: Configuration | None = None,
    ) -> None:
        self.resolver = resolver
        self.registry = resolver.registry
        self.fragment = fragment
        self.scope = scope
        self.is_c = is_c
        self.configuration = configuration
        self.origin: _Origin | None = None
        self.macro_at: MacroAt | None = None
        self.rests_on_its_place = False  # among the file's `#define`s
        self.has_unseen_names = False  # as in a macro's body, or a method of an unknown class
        self.mends_lists = False  # in expansions, as `list_items` does
        self.locals: dict[str, list[Local]] = {}
        self._declaring_macros: dict[bytes, list[tuple[bytes, int, int]]] = {}
        self.places: dict[int, Place] = {}  # by node id; belongs to `expressions`
        self.memo: dict[object, Any] = {}  # for the modules above this one
        self._to_file = None if file_offset is None else file_offset + fragment.shift
        self._expansions: dict[int, Context | None] = {}
        self._deferred: dict[bytes, list[list[Callable[[], None]]]] = {}
        self._budget = [MAX_MACRO_EXPANSIONS]

    def bind(self, name: str, to: Type | None) -> None:
        """Declares a local type."""
        self.scope = self.scope._replace(bindings=(*self.scope.bindings, (name, to)))

    def bind_record(self, node: Node) -> Class | None:
        """Declares the local struct, class or union that a node defines."""
        if field(node, "body") is None:
            return None
        code = self.fragment.code[node.start_byte : node.end_byte]
        entries = entries_of(outline(code, self.scope.path)[:1], code, self.is_c)
        if not entries or not isinstance(record := entries[0], Record):
            return None
        named = words(code)  # With all earlier ones, each local type would double the next's size.
        bindings = tuple(each for each in self.scope.bindings if each[0].encode() in named)
        self.bind(record.name, found := Class((record,), bindings))
        return found

    def move(
        self, file_offset: int, configuration: Configuration | None, macro_at: MacroAt | None
    ) -> None:
        """The same code stands in another text of the file."""
        self._to_file = file_offset + self.fragment.shift
        self.configuration, self.macro_at = configuration, macro_at

    def file_span(self, node: Node) -> Span | None:
        """None for what a macro's definition contributed."""
        return self.file_range(node.start_byte, node.end_byte)

    def file_range(self, start: int, end: int) -> Span | None:
        if self.origin is None:
            return None if self._to_file is None else (start + self._to_file, end + self._to_file)
        for first, last, used_at in self.origin.copies:
            if first <= start and end <= last:
                return self.origin.context.file_range(
                    start - first + used_at, end - first + used_at
                )
        return None

    def from_file(self, spans: list[Span]) -> list[Span]:
        """Those of the spans that begin or end within the piece, in its own offsets."""
        if self._to_file is None:
            return []
        moved = ((start - self._to_file, end - self._to_file) for start, end in spans)
        size = len(self.fragment.code)
        return [(start, end) for start, end in moved if 0 < start < size or 0 < end < size]

    def is_guessed(self, span: Span) -> bool:
        """Whether a span of the file lies in this piece, in code that did not parse."""
        return any(is_recovered(self.fragment, *each) for each in self.from_file([span]))

    def declare(self, local: Local) -> Local:
        insort(self.locals.setdefault(local.name, []), local, key=lambda each: each.start)
        return local

    def defer(self, node: Node, declare: Callable[[], None]) -> None:
        """Most declarations are of no interest, so one is read when a word of it is looked up."""
        once = [declare]
        for word in words(self.fragment.code[node.start_byte : node.end_byte]):
            self._deferred.setdefault(word, []).append(once)

    def named(self, name: str) -> list[Local]:
        for once in self._deferred.pop(name.encode(), ()):
            if once:
                once.pop()()
        return self.locals.get(name, [])

    def may_declare(self, call: bytes, start: int, end: int) -> None:
        """Notes a macro's use that may declare one of its arguments for a range."""
        opening = call.find(b"(")
        for first, last in argument_spans(call, opening):
            self._declaring_macros.setdefault(call[first:last].strip(), []).append(
                (call, start, end)
            )

    def local(self, name: str, offset: int) -> tuple[Context, Local] | None:
        """The variable that a name means at an offset, and the context that declares it."""
        for local in reversed(self.named(name)):
            if local.start <= offset < local.end:
                return self, local
        for call, start, end in reversed(self._declaring_macros.get(name.encode(), ())):
            if start <= offset < end and (symbol := self._declared_by(call, name.encode(), 0)):
                # The macro may have done anything to it, so its value is never followed.
                return self, self.declare(Local(symbol, MEMBER, start, end))
        return self.origin.context.local(name, self.origin.offset) if self.origin else None

    def _declared_by(self, code: bytes, name: bytes, depth: int) -> Symbol | None:
        """Finds a variable that a macro declares, as `FROM_HANDLE(image, name, handle)` does."""
        for call in _CALL.finditer(code) if depth < 4 and name in code else ():
            arguments = [code[a:b] for a, b in argument_spans(code, call.end())]
            if name not in map(bytes.strip, arguments):
                continue
            for macro in self.resolver.names.macros(call[1].decode())[:1]:
                body = (macro.substitute(arguments) or (b"", []))[0]
                for at in occurrences(name, body):
                    head = re.split(rb"[;({]", body[:at])[-1]
                    if words(head) and re.fullmatch(rb"[\w\s:]+[\s*&]*", head):
                        tail = b"[]" * body[at + len(name) :].lstrip().startswith(b"[")
                        node = parse_declaration(head + name + tail, self.is_c, False).node
                        return next(iter(declared_by(node) if node else ()), None)
                return self._declared_by(body, name, depth + 1)
        return None

    def macro(self, node: Node) -> Macro | None:
        """The macro that a name or a call uses, if just one definition can be meant."""
        name = field(node, "function") if node.type == "call_expression" else node
        if name is None or name.type not in ("identifier", "type_identifier"):
            return None
        macros = self.resolver.names.macros(text(name))
        if len(macros) > 1:
            macros = self._in_effect(macros[0].name, node.start_byte)
        if len(macros) != 1 or (macros[0].params is None) != (name == node):
            return None
        context = self
        while context.origin:  # A macro is not expanded within itself, but is in its arguments.
            if context.origin.macro == macros[0].name and not self._is_argument(node, context):
                return None
            context = context.origin.context
        return macros[0]

    def _in_effect(self, name: bytes, offset: int) -> list[Macro]:
        """Of a macro that the file defines several times, the definition in force at an offset."""
        if self.origin:
            return self.origin.context._in_effect(name, self.origin.offset)
        if self.macro_at is None or self._to_file is None:
            return []
        self.rests_on_its_place = True
        definition = self.macro_at(name, offset + self._to_file)
        macro = parse_macro(definition) if definition else None
        return [macro] if macro else []

    def _is_argument(self, node: Node, of: Context) -> bool:
        context, offset = self, node.start_byte
        while context.origin:
            copy = next((c for c in context.origin.copies if c[0] <= offset < c[1]), None)
            if copy is None or context is of:
                return copy is not None
            context, offset = context.origin.context, offset - copy[0] + copy[2]
        return False

    def expansion(self, node: Node) -> Context | None:
        """What a use of a macro expands to, where that is an expression."""
        if node.id not in self._expansions:
            self._expansions[node.id] = self.expand(node, statements=False)
        return self._expansions[node.id]

    def expand(self, node: Node, statements: bool, braced: bool = False) -> Context | None:
        """`braced` reads the expansion as the items of a list."""
        macro = self.macro(node)
        if macro is None:
            return None
        holder, code = field(node, "arguments"), self.fragment.code
        spans = argument_spans(code, holder.start_byte) if holder else []
        expanded = macro.substitute([code[start:end] for start, end in spans])
        if expanded is None or not expanded[0].strip():
            return None
        budget = self._spend(macro)
        body = b"{%s}" % expanded[0] if braced else expanded[0]
        mended = with_list_commas(body, self.is_c) if self.mends_lists else body
        fragment = (parse_statements if statements else parse_expression)(mended, self.is_c)
        if fragment is None:
            return None
        inner = Context(self.resolver, fragment.written_as(body), self.scope, self.is_c)
        inner.mends_lists = self.mends_lists
        lead = braced - fragment.shift
        copies = [(c.start + lead, c.end + lead, spans[c.argument][0]) for c in expanded[1]]
        inner.origin, inner._budget = _Origin(self, node.start_byte, macro.name, copies), budget
        return inner

    def as_list(self, parentheses: Node) -> Context | None:
        """What stands between parentheses, read anew as the items of a list."""
        start, end = parentheses.start_byte + 1, parentheses.end_byte - 1
        fragment = parse_expression(b"{%s}" % self.fragment.code[start:end], self.is_c)
        if fragment is None:
            return None
        inner, lead = Context(self.resolver, fragment, self.scope, self.is_c), 1 - fragment.shift
        inner.origin = _Origin(self, start, b"", [(lead, lead + end - start, start)])
        inner._budget = self._budget if self.origin else [MAX_MACRO_EXPANSIONS]
        return inner

    def _spend(self, macro: Macro) -> list[int]:
        """Each use of a macro in the file has a budget that all its inner expansions share."""
        budget = self._budget if self.origin else [MAX_MACRO_EXPANSIONS]
        budget[0] -= 1
        depth, context = 0, self
        while context.origin:
            depth, context = depth + 1, context.origin.context
        if budget[0] < 0 or depth >= MAX_MACRO_DEPTH:
            limit = (
                f"{MAX_MACRO_EXPANSIONS} steps" if budget[0] < 0 else f"{MAX_MACRO_DEPTH} levels"
            )
            raise SourceError(f"macro {macro.name.decode()} expands past the limit of {limit}")
        return budget

    def elsewhere(self, symbol: Symbol, scope: Scope) -> Context:
        """The context of a declaration from the index."""
        return Context(self.resolver, symbol.fragment or self.fragment, scope, self.is_c)
