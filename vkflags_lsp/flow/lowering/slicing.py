"""The backward slice of a function: the statements that can feed Vulkan.

It goes by names. A statement stays if it is a seed, or may write a name that one which stays has.
One that goes is never lowered. It leaves a `Gap`, which makes unknown all that it may have changed,
so a slice that is too narrow loses knowledge but invents none.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.flow.graph.call_graph import BY_REFERENCE, WRITES
from vkflags_lsp.flow.graph.demand import ADDERS, Demand
from vkflags_lsp.syntax import scanning
from vkflags_lsp.syntax.nodes import field
from vkflags_lsp.types import symbols
from vkflags_lsp.types.symbols import Symbol

# What a local is, which decides the statements that it keeps.
_IDLE = 0  # a float or a string: none
_NUMBER = 1  # those that assign to it
_POINTER = 2  # to memory from elsewhere: likewise
_OBJECT = 3  # also those that pass it on or call its methods
_VULKAN = 4  # one of Vulkan's types, or what may point to one that is made here: all that name it

_IDLE_TYPE = re.compile(r"(?:float|double|char|glm::\w+|(?:std::)?\w*(?:string|stream)(?:_view)?)$")
_NUMBER_TYPE = re.compile(
    r"(?:(?:std::|de)?[uU]?[iI]nt\w*|[iu]\d+|bool|size_t|unsigned.*|long.*|short.*|Vk(?:Bool32"
    r"|DeviceSize|Result|Device|PhysicalDevice|Instance|Queue|Fence|Semaphore)|vk::DeviceSize)$"
)
_VULKAN_WORD = re.compile(r"Vk[A-Z]|VK_|vk::|Vma|Flags")
_MAKES = re.compile(r"alloc|\bnew\b|make_|\[&")
IDLE_MEMBER = re.compile(r"(?i)extent|offsets?$|area$|viewport|scissor|clearval|width$|height$")
_NESTS = frozenset(
    f"{kind}_statement" for kind in ("compound", "if", "switch", "case", "while", "do", "for")
) | {"for_range_loop", "else_clause", "try_statement", "catch_clause", "labeled_statement"}
_LOOPS = frozenset(("while_statement", "do_statement", "for_statement", "for_range_loop"))
_BODIES = ("consequence", "body", "alternative")
_EXITS = frozenset(("return", "co_return", "goto", "throw", "longjmp", "setjmp"))
_ALWAYS_KEPT = frozenset(("type_definition", "alias_declaration", "enum_specifier", "ERROR"))
_STREAM_INPUT = re.compile(r"\s*[\w:.]+\s*>>")


class Gap(NamedTuple):
    """Stands for a statement that was left out."""

    declared: list[Symbol]
    changed: set[str]  # the locals that it may write, or write through
    writes: bool  # It may write to members or globals.


class Slice(NamedTuple):
    gaps: dict[int, Gap]  # by the ids of the outermost nodes that go
    untracked: set[str]  # the locals that may have lost a write
    skipped: set[str]  # the words of what goes and may write
    size: int  # the number of statements that stay


class Criterion(NamedTuple):
    """What a slice is for. By default, for what the function itself gives to Vulkan."""

    for_callers: bool = False  # also for its result
    for_objects: bool = False  # and for all that it writes to the objects that it is given
    name: str = ""  # for what it writes to a member or global, or passes to a function, alone


class _Statement:
    """A simple statement, or the head of one that holds others."""

    __slots__ = (
        *("changed", "children", "declared", "demands", "end", "id", "kept", "kind", "parent"),
        *("start", "type", "words", "writes"),
    )

    def __init__(self, node: Node, kind: str, parent: _Statement | None) -> None:
        self.id, self.type, self.parent = node.id, kind, parent
        self.start, self.end = node.byte_range
        self.children: list[_Statement] = []
        self.declared: list[Symbol] = []
        self.words: set[str] = set()
        self.demands: set[str] = set()
        self.changed: set[str] = set()
        self.kind = 0
        self.writes = False
        self.kept = 0  # 1 for what it may write, 2 for what it computes too


class Slicer:
    def __init__(
        self,
        demand: Demand,
        criterion: Criterion,
        code: bytes,
        is_c: bool,
        hidden: Callable[[int, int], list[bytes]] | None,
        stops: Callable[[set[str]], bool],
    ) -> None:
        """`hidden` gives the code that an `#if` hides. `stops` is for words that may not return."""
        self._demand = demand
        self._criterion = criterion
        self._text = scanning.as_text(code)
        self._blanked = scanning.blanked(self._text)
        self._is_c = is_c
        self._hidden = hidden
        self._stops = stops
        self._locals: dict[str, int] = {}
        self._statements: list[_Statement] = []
        self._seeds: list[tuple[_Statement, int]] = []
        self._keeps: defaultdict[str, list[tuple[_Statement, int]]] = defaultdict(list)
        self._demanded: set[str] = set()
        self._waiting: list[str] = []
        self._wants_result = False
        self._left_out: set[str] = set()  # the words of all that goes

    def slice(self, body: Node, params: list[Symbol], head: str, wants_result: bool) -> Slice:
        """`head` is the code before the body that always stays."""
        self._wants_result = wants_result
        for each in params:
            self._declare(each, "", self._criterion.for_objects)
        root = self._read(body, None)
        self._want(scanning.words(head))
        if self._criterion.for_callers:
            self._want([each.name for each in params if self._may_be_filled(each)])
        for statement, level in self._seeds:
            self._keep(statement, level)
        self._close()
        while self._keep_jumps():
            self._close()
        found = Slice({}, set(), set(), sum(each.kept > 0 for each in self._statements))
        self._leave_gaps(root, found)
        found.untracked.update(
            name
            for name, kind in self._locals.items()
            if kind == _IDLE or (name not in self._demanded and name in self._left_out)
        )
        for statement in self._statements:  # Without cycles they are freed at once.
            statement.parent = None
        return found

    def _may_be_filled(self, param: Symbol) -> bool:
        is_given = bool(param.declarator.layers) and "const" not in param.specifiers
        return self._locals[param.name] == _VULKAN and (is_given or self._criterion.for_objects)

    def _read(self, node: Node, parent: _Statement | None) -> _Statement:
        kind = node.type
        statement = _Statement(node, kind, parent)
        self._statements.append(statement)
        if kind not in _NESTS:
            if kind == "declaration":
                statement.declared = symbols.declared_by(node)
            self._scan(statement, statement.start, statement.end)
            if kind in _ALWAYS_KEPT or "{" in self._type_of(statement) or "specifier" in kind:
                self._seeds.append((statement, 2))
        else:
            inner = self._parts(node, kind)
            start, end = statement.start, inner[0].start_byte if inner else statement.end
            if kind == "do_statement" and inner:
                start, end = inner[0].end_byte, statement.end
            if kind not in ("compound_statement", "else_clause", "try_statement"):
                statement.declared = self._declared_in_head(node, kind)
                self._scan(statement, start, end)
            statement.children = [self._read(each, statement) for each in inner]
        if self._hidden:
            self._note_hidden(statement, self._hidden)
        return statement

    def _note_hidden(
        self, statement: _Statement, hidden: Callable[[int, int], list[bytes]]
    ) -> None:
        """What an `#if` hides between its parts may do anything to all that it names."""
        inner = (end for each in statement.children for end in (each.start, each.end))
        ends = [statement.start, *inner, statement.end]
        pieces = [
            each for span in zip(ends[::2], ends[1::2], strict=True) for each in hidden(*span)
        ]
        if pieces:
            words = set(scanning.words(scanning.as_text(b" ".join(pieces))))
            statement.words, statement.writes = statement.words | words, True
            statement.changed |= words & self._locals.keys()
            if not statement.children:
                statement.demands = statement.demands | words
            for name in words:
                if self._locals.get(name) == _VULKAN:
                    self._keeps[name].append((statement, 1))

    def _type_of(self, statement: _Statement) -> str:
        written = statement.declared[0].type_node if statement.declared else None
        return self._text[written.start_byte : written.end_byte] if written else ""

    def _parts(self, node: Node, kind: str) -> list[Node]:
        if kind == "case_statement":
            return node.named_children[field(node, "value") is not None :]
        if kind == "labeled_statement":
            return node.named_children[1:]
        if kind in ("compound_statement", "else_clause", "try_statement"):
            return node.named_children
        return [part for name in _BODIES if (part := field(node, name)) is not None]

    def _declared_in_head(self, node: Node, kind: str) -> list[Symbol]:
        if kind == "for_range_loop":
            return symbols.declared_by(node)
        first = field(node, "initializer") if kind == "for_statement" else None
        return symbols.declared_by(first) if first is not None else []

    def _declare(self, symbol: Symbol, value: str, followed: bool = False) -> list[str]:
        """`followed` says that what it points to may be an object that is known."""
        node, name = symbol.type_node, symbol.declarator.name
        written = self._text[node.start_byte : node.end_byte] if node else ""
        refers = written == "auto" or bool(symbol.declarator.layers)
        if _IDLE_TYPE.match(written):
            kind = _IDLE
        elif _NUMBER_TYPE.match(written) and not refers:
            kind = _NUMBER
        elif _VULKAN_WORD.search(written) or (refers and (followed or self._may_be_known(value))):
            kind = _VULKAN
        else:
            kind = _POINTER if refers and written != "auto" else _OBJECT
        names = [symbol.name]
        if name is not None and name.type == "structured_binding_declarator":
            names = scanning.words(symbol.name)
        for each in names:
            self._locals[each] = max(kind, self._locals.get(each, kind))
        return names

    def _may_be_known(self, value: str) -> bool:
        if _MAKES.search(value) or _VULKAN_WORD.search(value):
            return True
        least = _NUMBER if "&" in value else _OBJECT
        kinds = (self._locals.get(word, _IDLE) for word in scanning.words(value))
        return any(kind >= least and kind != _POINTER for kind in kinds)

    def _scan(self, statement: _Statement, start: int, end: int) -> None:
        demand, text = self._demand, self._text[start:end]
        words = statement.words = statement.demands = set(self._blanked[start:end].split())
        own = [name for each in statement.declared for name in self._declare(each, text)]
        macros = demand.macro_code(words)
        if macros:
            for written, name in demand.declared_by_macro(text):
                if _VULKAN_WORD.search(written):
                    self._locals[name] = _VULKAN
                    own.append(name)
            text = f"{text};{macros}"
            words.update(scanning.words(macros))
        kind, stores = demand.kind_of_calls(text), scanning.stores(text)
        if ">>" in text and _STREAM_INPUT.match(text):
            kind |= BY_REFERENCE
        statement.kind, statement.writes = kind, bool(kind & (WRITES | BY_REFERENCE))
        # Through a macro's parameter or a lambda, any name may be the one that is written.
        hides_stores = "[&" in text or (bool(macros) and bool(scanning.stores(macros)))
        self._note_writes(statement, text, stores, own, hides_stores)
        criterion = self._criterion
        if criterion.name:
            is_seed = criterion.name in words
        else:
            is_seed = demand.is_seed(text, words, kind, stores) or any(map(self._fills, stores))
        if is_seed or (self._wants_result and "return" in words):
            self._seeds.append((statement, 2))
        elif criterion.for_objects and statement.writes:
            self._seeds.append((statement, 2 if stores else 1))

    def _fills(self, store: scanning.Store) -> bool:
        """Whether it sets the flags of one of Vulkan's structs."""
        first, last = store.names[0], store.names[-1]
        return first != last and last in self._demand.members and self._locals.get(first) == _VULKAN

    def _note_writes(
        self,
        statement: _Statement,
        text: str,
        stores: list[scanning.Store],
        own: list[str],
        hides_stores: bool,
    ) -> None:
        """Says which names keep the statement, and which it makes unknown if it goes."""
        locals_, is_head = self._locals, statement.type in _NESTS
        keeping = dict.fromkeys(() if is_head else own, 2)
        for store in stores:
            names, root = store.names, locals_.get(store.names[0])
            direct = len(names) == 1 and not store.beyond
            if store.declares:
                if store.aliases and not text.lstrip().startswith("const"):
                    keeping |= dict.fromkeys(self._demand.carriers & statement.words, 2)
                continue
            if root is None or not direct:
                is_own = root == _IDLE or (root == _OBJECT and not self._criterion.for_callers)
                statement.writes |= not is_own
                keeping[names[-1]] = 2
            if root is not None and not (is_head and root == _NUMBER):
                if direct or root != _POINTER:
                    keeping[names[0]] = 2
                if direct and root == _POINTER and self._may_be_known(store.value):
                    locals_[names[0]] = _VULKAN
            statement.changed.add(names[0])
            if len(stores) == 1 and not direct and any(map(IDLE_MEMBER.search, names[1:])):
                statement.demands = set(scanning.words(text.partition("=")[0]))
        if "&" in text:
            keeping |= dict.fromkeys(scanning.addressed(text), 2)
        if statement.kind & WRITES:
            for name, method in scanning.receivers(text):
                if method in ADDERS or "VK_" in text or "vk::" in text:
                    keeping[name] = 2
                    statement.writes |= name not in locals_
        by_reference = statement.kind & BY_REFERENCE or hides_stores
        for name in locals_.keys() & statement.words:
            kind = locals_[name]
            if is_head and name in own:
                continue
            if kind == _VULKAN:
                keeping[name] = 2
            elif kind == _OBJECT and (by_reference or statement.writes or own):
                keeping.setdefault(name, 1)
            elif kind == _POINTER or (by_reference and (hides_stores or not self._is_c)):
                statement.changed.add(name)
        if by_reference and not self._is_c:
            for name in self._demand.carriers & statement.words:
                keeping.setdefault(name, 1)
        for name, level in keeping.items():
            self._keeps[name].append((statement, level))

    def _want(self, names: list[str] | set[str]) -> None:
        for name in names:
            if name not in self._demanded and self._locals.get(name) != _IDLE:
                self._demanded.add(name)
                self._waiting.append(name)

    def _keep(self, statement: _Statement | None, level: int) -> None:
        while statement is not None and statement.kept < level:
            statement.kept = level
            if level == 2:
                self._want(statement.demands)
            else:
                self._want([n for n in statement.words if self._locals.get(n, _IDLE) >= _POINTER])
            statement, level = statement.parent, 2

    def _close(self) -> None:
        while self._waiting:
            for statement, level in self._keeps.get(self._waiting.pop(), ()):
                self._keep(statement, level)

    def _keep_jumps(self) -> bool:
        """Those that can decide whether a statement that stays is reached."""
        kept = [each for each in self._statements if each.kept]
        ends = (each.end for each in kept if not each.children or each.type in _LOOPS)
        last = len(self._text) if self._criterion.for_callers else max(ends, default=0)
        has_goto = "goto" in self._text
        found = False
        for each in self._statements:
            if each.kept or not kept:
                continue
            words = each.words
            if (
                ((each.start < last or has_goto) and (_EXITS & words or self._stops(words)))
                or (each.type == "labeled_statement")
                or ("break" in words and self._is_in_kept(each, _LOOPS | {"switch_statement"}))
                or ("continue" in words and self._is_in_kept(each, _LOOPS))
                or (each.type == "case_statement" and self._is_in_kept(each, {"switch_statement"}))
            ):
                self._keep(each, 1 if each.type.endswith("return_statement") else 2)
                found = True
        return found

    def _is_in_kept(self, statement: _Statement, kinds: frozenset[str] | set[str]) -> bool:
        around = statement.parent
        while around is not None and around.type not in kinds:
            around = around.parent
        return around is not None and around.kept > 0

    def _leave_gaps(self, statement: _Statement, found: Slice) -> None:
        if statement.kept or statement.parent is None or statement.type == "else_clause":
            for each in statement.children:
                self._leave_gaps(each, found)
            return
        changed: set[str] = set()
        writes, within = False, [statement]
        for each in within:
            within += each.children
            changed |= each.changed
            writes |= each.writes
            self._left_out |= each.words
            if each.writes or each.declared or "return" in each.words:
                found.skipped.update(each.words)
        declared = [] if statement.children else statement.declared
        found.gaps[statement.id] = Gap(declared, changed & self._demanded, writes)
