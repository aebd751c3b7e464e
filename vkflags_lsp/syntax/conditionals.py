"""Covers every branch of every `#if` with a few consistent configurations of the file.

Parsing both sides of an `#else` in a row would double arguments, members and braces. So each
configuration keeps one side of each conditional, and the same side wherever a condition recurs.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from vkflags_lsp.syntax.limits import MAX_CONFIGURATIONS, MAX_NESTING, SourceError, too_deep
from vkflags_lsp.syntax.masking import Directive, Masked

Span = tuple[int, int]
MacroAt = Callable[[bytes, int], bytes | None]
_OPENERS = (b"if", b"ifdef", b"ifndef")
_FOLLOWERS = (b"elif", b"elifdef", b"elifndef", b"else")
_SIMPLE = re.compile(rb"(!?)(defined)?\(?(\w+)\)?")
_WORD = re.compile(rb"\w+")
_NEVER = re.compile(rb"\(*(?:0|false)\)*(?:&&[^|]*)?|[^|]*&&(?:0|false)")
_ALWAYS = re.compile(rb"\(*(?:1|true)\)*")


class Configuration(NamedTuple):
    code: bytes
    fresh: list[Span] | None  # what no earlier configuration showed; None in the first
    optional: list[Span]  # the branches that are on
    hidden: list[Span]  # the branches that are off, but could be on
    rivals: dict[Span, Span]  # for one of those, the branch of the same `#if` that is on
    all_branches: bytes  # the code with those on as well
    macro_at: MacroAt
    edited: int | None = None  # where an editor's last change ended

    def shows_first(self, start: int, end: int) -> bool:
        if self.fresh is None:
            return True
        before = bisect_left(self.fresh, (end, 0))
        return before > 0 and self.fresh[before - 1][1] > start


class _Branch:
    def __init__(self, start: int, needs: dict[bytes, bool], parent: _Branch | None) -> None:
        self.start = start
        self.end = start
        self.needs = needs  # the conditions that select it within its own `#if`
        self.parent = parent
        self.groups: list[list[_Branch]] = []

    def lineage(self) -> list[_Branch]:
        found, branch = [], self
        while branch.parent is not None:
            found.append(branch)
            branch = branch.parent
        return found


class _Group:
    """An `#if` that is still open."""

    def __init__(self, parent: _Branch | None) -> None:
        self.parent = parent  # None inside dead code
        self.branches: list[_Branch] = []
        self.current: _Branch | None = None
        self.failed: dict[bytes, bool] = {}
        self.decided = False


class Conditionals:
    def __init__(self, masked: Masked) -> None:
        self.every_directive = masked.directives
        self.directives: list[Directive] = []  # those that are no conditionals, outside `#if 0`
        self.dead: list[Span] = []
        self._root = _Branch(0, {}, None)
        self._branches: list[_Branch] = []
        self._read(masked)
        self.code = _blanked(masked.code, self.dead)  # with all live branches on

    def _read(self, masked: Masked) -> None:
        groups: list[_Group] = []
        position = 0
        closer = Directive(b"endif", b"", len(masked.code), len(masked.code))
        for directive in (*masked.directives, closer):
            current = groups[-1].current if groups else self._root
            if current is None:
                self.dead.append((position, directive.end))
            position = directive.end
            if directive.name in _OPENERS:
                if len(groups) >= MAX_NESTING:
                    raise too_deep()
                groups.append(_Group(current))
                if current is not None:
                    current.groups.append(groups[-1].branches)
                self._open(groups[-1], directive)
            elif groups and (directive.name in _FOLLOWERS or directive.name == b"endif"):
                if current is not None:
                    current.end = directive.start
                if directive.name == b"endif":
                    groups.pop()
                else:
                    self._open(groups[-1], directive)
            elif current is not None and directive is not closer:
                self.directives.append(directive)
        for group in groups:
            if group.current is not None:
                group.current.end = len(masked.code)

    def _open(self, group: _Group, directive: Directive) -> None:
        condition = b"".join(directive.argument.split())
        if directive.name.endswith(b"def"):
            condition = b"!" * directive.name.endswith(b"ndef") + b"defined(%s)" % condition
        if group.parent is None or group.decided or _NEVER.fullmatch(condition):
            group.current = None
            return
        needs = dict(group.failed)
        if directive.name == b"else" or _ALWAYS.fullmatch(condition):
            group.decided = True
        else:
            simple = _SIMPLE.fullmatch(condition)
            key, wanted = (simple[3], not simple[1]) if simple else (condition, True)
            needs[key], group.failed[key] = wanted, not wanted
        if len(group.branches) >= MAX_NESTING:
            raise _too_many()
        group.current = _Branch(directive.end, needs, group.parent)
        group.branches.append(group.current)
        self._branches.append(group.current)

    @cached_property
    def _macro_directives(self) -> dict[bytes, list[Directive]]:
        found: dict[bytes, list[Directive]] = {}
        for each in self.directives:
            if each.name in (b"define", b"undef") and (name := _WORD.match(each.argument)):
                found.setdefault(name[0], []).append(each)
        return found

    def macro_at(self, name: bytes, offset: int) -> bytes | None:
        """What follows the file's own `#define` of a name, if that surely holds at an offset."""
        directives = self._macro_directives.get(name, [])
        before = bisect_left(directives, offset, key=lambda each: each.start)
        last = directives[before - 1] if before else None
        if last is None or last.name != b"define":
            return None
        ended = any(branch.start <= last.start < branch.end < offset for branch in self._branches)
        return None if ended else last.argument

    def configurations(self) -> Iterator[Configuration]:
        """The first prefers first branches. Each later one shows code not seen before."""
        waiting = [b for b in self._branches if self.code[b.start : b.end].strip()]
        for number in range(MAX_CONFIGURATIONS):
            shown, hidden, rivals = self._choose(waiting)
            on = set(shown)
            new = {branch for branch in waiting if branch in on}
            outermost = (b for b in new if new.isdisjoint(b.lineage()[1:]))
            fresh = sorted((b.start, b.end) for b in outermost) if number else None
            optional = [(b.start, b.end) for b in shown]
            code = _blanked(self.code, hidden)
            yield Configuration(code, fresh, optional, hidden, rivals, self.code, self.macro_at)
            waiting = [branch for branch in waiting if branch not in on]
            if not waiting:
                return
        raise _too_many()

    def _choose(self, waiting: list[_Branch]) -> tuple[list[_Branch], list[Span], dict[Span, Span]]:
        # The first one is shown even if its conditions contradict each other, as they do when a
        # `#define` stands between them.
        forced = set(waiting[0].lineage()) if waiting else set()
        truth: dict[bytes, bool] = {}
        for branch in waiting:
            needs = {key: on for outer in branch.lineage() for key, on in outer.needs.items()}
            if _agree(needs, truth):
                truth |= needs
        shown, hidden, rivals = [], [], dict[Span, Span]()
        groups = self._root.groups[::-1]
        while groups:
            group = groups.pop()
            fitting = [b for b in group if b in forced] or [
                b for b in group if _agree(b.needs, truth)
            ]
            off = [(b.start, b.end) for b in group if b not in fitting[:1]]
            if fitting:
                rivals |= dict.fromkeys(off, (fitting[0].start, fitting[0].end))
                truth |= fitting[0].needs
                shown.append(fitting[0])
                groups += fitting[0].groups[::-1]
            hidden += off
        return shown, hidden, rivals


def _too_many() -> SourceError:
    return SourceError(f"its #if branches need over the limit of {MAX_CONFIGURATIONS} passes")


def _agree(needs: dict[bytes, bool], truth: dict[bytes, bool]) -> bool:
    return all(truth.get(key, wanted) == wanted for key, wanted in needs.items())


def _blanked(code: bytes, spans: list[Span]) -> bytes:
    if not spans:
        return code
    buffer = bytearray(code)
    for start, end in spans:
        buffer[start:end] = b" " * (end - start)
    return bytes(buffer)
