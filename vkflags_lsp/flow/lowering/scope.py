"""What lowering keeps track of: the locals in scope, the macro being expanded, and places."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from tree_sitter import Node

from vkflags_lsp.flow.graph.call_graph import REACHES, SINK
from vkflags_lsp.flow.graph.demand import Demand
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.values import Spot
from vkflags_lsp.syntax import scanning
from vkflags_lsp.syntax.masking import words
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.model import Class, Type
from vkflags_lsp.types.names import Found

_WRITTEN = re.compile(
    rb"(?<![&\w)\]])&[\s(]*(\w+)(?:(?:\.|->)(\w+))?"
    rb"|\b(\w++)\s*+(?:\[[^\]]*\]\s*)*(?:[-+|&^*/]?=(?!=)|<<=|>>=|\+\+|--)"
)
_BEFORE_A_FIELD = re.compile(rb"(&\s*\w+\s*=\s*|&[\s(]*)?\b(\w++)(?=\.(\w++)(?!\s*[(<#])|)")
_EXITS = ("return", "break", "continue")


class Unsupported(Exception):
    """The statement in hand cannot be lowered, and counts as opaque."""


class File(Protocol):
    """What lowering asks of the file that the code stands in."""

    path: str
    is_c: bool

    @property
    def demand(self) -> Demand: ...

    @property
    def text(self) -> bytes: ...

    def body_text(self, function: Found) -> bytes: ...


class Scopes:
    def __init__(self, context: Context, file: File, watched: bool = False) -> None:
        self.file = file
        self.demand = file.demand
        self.context = context  # that of the macro expansion in hand, if any
        self.resolver = context.resolver
        self.registry = context.registry
        self.path = path = file.path
        self.watched = watched
        self.owner: Class | None = None
        self.has_this = False
        self.slots = 0
        self.used: set[int] = set()
        self.locals: list[dict[str, int | code.Const | code.Unknown]] = [{}]
        self.untracked: set[str] = set()  # the locals whose values are not followed
        self.macro_use = Spot(path, 0, 0)
        self.statement_node: tuple[Context, Node] | None = None  # the one in hand

    def spot(self, node: Node) -> Spot:
        """What a macro's definition contributes stands at the macro's use."""
        span = self.context.file_range(node.start_byte, node.end_byte)
        return Spot(self.path, *span) if span else self.macro_use

    @property
    def at(self) -> Spot:
        """Where the statement in hand stands."""
        context, node = self.statement_node or (self.context, None)
        span = context.file_span(node) if node else None
        return Spot(self.path, *span) if span else self.macro_use

    def source(self, node: Node) -> bytes:
        return self.context.fragment.code[node.start_byte : node.end_byte]

    def type(self, node: Node | None) -> Type | None:
        return self.resolver.type(node, self.context.scope)

    def declare(self, name: str, of: Type | None = None, volatile: bool = False) -> int:
        is_tracked = not volatile and name not in self.untracked
        self.locals[-1][name] = self.slots if is_tracked else code.Unknown((), of)
        self.slots += 1
        return self.slots - 1

    def local(self, name: str) -> int | code.Const | code.Unknown | None:
        for scope in reversed(self.locals):
            if name in scope:
                if isinstance(found := scope[name], int):
                    self.used.add(found)
                return found
        return None

    @contextmanager
    def block(self) -> Iterator[None]:
        self.locals.append({})
        try:
            yield
        finally:
            self.locals.pop()

    @contextmanager
    def inside(self, expansion: Context, use: Node) -> Iterator[None]:
        outer = self.context, self.macro_use
        self.context, self.macro_use = expansion, self.spot(use)
        try:
            yield
        finally:
            self.context, self.macro_use = outer

    def opaque(self, text: bytes, seen_elsewhere: bool = False, exits: bool = True) -> code.Opaque:
        """`seen_elsewhere` is for code whose writes another pass records."""
        bodies, named = [text], set(words(text))
        waiting = list(named)
        while waiting:
            for macro in self.resolver.names.macros(_decoded(waiting.pop()), far=False):
                bodies.append(macro.body)
                waiting += (new := set(words(macro.body)) - named)
                named |= new
        names = frozenset(map(_decoded, named))
        found = (match for body in bodies for match in _WRITTEN.findall(body))
        written = {_decoded(word) for match in found for word in match}
        slots, members = [], []
        fields = _fields(bodies)
        for name in sorted(names):
            mention = code.Mention(name in written, fields.get(name, ()))
            if isinstance(slot := self.local(name), int):
                slots.append((slot, mention))
            if self.has_this:
                members.append((name, mention))
        jumps = tuple(each for each in _EXITS if exits and (each in names or "goto" in names))
        unseen = frozenset() if seen_elsewhere else names
        whole = scanning.as_text(b";".join(bodies))
        if unseen and self.context.is_c:  # Nothing is passed by reference there.
            stored = (name for each in scanning.stores(whole) for name in each.names)
            unseen = frozenset((*stored, *scanning.addressed(whole), *written))
        reaches = bool(self.demand.kind_of_calls(whole) & (SINK | REACHES))
        return code.Opaque(tuple(slots), tuple(members), unseen, self.at, jumps, reaches)


def _fields(bodies: list[bytes]) -> dict[str, tuple[str, ...]]:
    found: defaultdict[bytes, set[bytes]] = defaultdict(set)
    for body in bodies:
        for escapes, name, field in _BEFORE_A_FIELD.findall(body):
            found[name].add(b"" if escapes else field)
    return {
        _decoded(name): tuple(sorted(map(_decoded, fields)))
        for name, fields in found.items()
        if all(fields)
    }


def _decoded(word: bytes) -> str:
    return word.decode(errors="replace")
