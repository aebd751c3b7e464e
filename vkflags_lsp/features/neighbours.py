"""What is written beside the cursor: the other members of its struct, or arguments of its call.

This reads masked text and no tree. The code after the cursor counts too, and while a statement is
half typed, that is the part which does not parse. It only orders a list, so it may miss things.
"""

import re
from bisect import bisect
from functools import cached_property
from itertools import count
from typing import NamedTuple

from registry_cache import Struct
from vkflags_lsp.syntax.brackets import group_end, open_brackets, split_at_commas
from vkflags_lsp.syntax.repairs import CURSOR
from vkflags_lsp.types.model import Place

_REACH = 4000  # bytes on either side of the cursor
_HEAD = 300
_LEVELS = 3  # a view's create info, its range, a cast
_PATH = rb"\w+(?:\[[^\[\];]*\])*(?:(?:\.|->)\w+(?:\[[^\[\];]*\])*)*"
_TARGET = re.compile(rb"(?<![\w.>\]])(%s)\s*\|?=(?:[^;,{}=]|==)*\Z" % _PATH)
_DECLARED = re.compile(rb"[\w>&*]\s+(\w+)\s*\Z")
_DESIGNATED = re.compile(rb"\s*(?:\.\w+)*\.(\w+)\s*=?")
_MEMBER_WRITE = re.compile(rb"(?:(?:\.|->)\w+)*(?:\.|->)(\w+)\s*(\|?)=(?!=)")
_WRITE = re.compile(rb"\s*(\|?)=(?!=)")
_READ = re.compile(rb"\s*(?:\.|->)")
_SETTER = re.compile(rb"\s*(?:\.|->)\s*set([A-Z]\w*)\s*(?=\()")
_SETTER_BEFORE = re.compile(rb"(?:\.|->)\s*set([A-Z]\w*)\s*\Z")
_OBJECT_BEFORE = re.compile(rb"(?<![\w.>\]:])(%s)\s*\Z" % _PATH)
_MADE = re.compile(rb"\s*(?:=\s*)?(?:\(\s*Vk\w+\s*\)\s*|[\w:]+\s*)?(?=[({])")
_SCOPE_MARK = re.compile(rb"[{}]|\b(?:case|default)\b")
_BRACELESS = re.compile(rb"(?:\)|\belse)\s*\Z")
_VALUE_MARK = re.compile(rb"[][(){},;]")
_BARRIER = re.compile(rb"(Cmd)?(?:[Pp]ipelineBarrier|([Ww]aitEvents))\s*(?=\()")
_ARGUMENT = re.compile(rb"\s*[&{]?\s*([A-Za-z_][\w.>\[\]-]*?)(?:\.data\(\))?\s*\}?\s*")
_FILLED = re.compile(rb"MemoryBarrier\s+(\w+)|(?<![\w.>\]])(%s)(?:\.|->)\w+AccessMask\b" % _PATH)
_STAGES = ("srcStageMask", "dstStageMask")


class Entry(NamedTuple):
    name: str  # of the member or parameter; empty where that is not known
    value: bytes
    sure: bool = True  # False if it may have another value by the time that it is used


class _Write(NamedTuple):
    at: int
    entry: Entry
    adds: bool  # `|=`


class Neighbours:
    def __init__(self, before: bytes, after: bytes, place: Place, hpp: bool) -> None:
        """The code of a function on either side of the word that is being typed, and its slot."""
        before, after = before[-_REACH:], after[:_REACH]
        # A word that nothing ends yet would run on into the next line.
        ending = b"," if re.match(rb"[ \t\r]*\n\s*[\w.]", after) else b""
        self._code = before + CURSOR + ending + after
        self._at = len(before)
        self._place = place
        self._hpp = hpp
        self._horizon = len(self._code)
        self.name = ""  # of the member or parameter at the cursor
        if place.member:
            self.name = place.member.name
        elif place.declared:
            self.name = place.declared[0].symbol.name
        self.entries: list[Entry] = []
        self._holder = b""  # the outermost variable that the cursor's value goes into
        self._outwards()
        self._through_command()
        if not self.name:  # as under a cast
            self.name = next((e.name for e in self.entries if e.name and CURSOR in e.value), "")

    def variable(self, name: bytes) -> list[Entry]:
        """What a plain variable is given."""
        return self._settled(*self._writes(name, is_struct=False), own="")

    def _outwards(self) -> None:
        """From the cursor's list to those around it, and on to the variable that takes them."""
        code, at, innermost = self._code, self._at, True
        opened = open_brackets(code[:at])
        for _ in range(_LEVELS + 1):
            head = code[max(at - _HEAD, opened[-1] + 1 if opened else 0) : at]
            if target := _TARGET.search(head):
                return self._of_variable(target[1], innermost)
            if not opened or b";" in code[opened[-1] : at]:
                return None
            at = opened.pop()
            before = code[max(at - _HEAD, 0) : at]
            if _SETTER_BEFORE.search(before):
                at = self._of_chain(at)
                if variable := _OBJECT_BEFORE.search(code, max(at - _HEAD, 0), at):
                    return self._of_struct(variable[1])
            elif innermost and _is_around_a_value(code, at):
                continue
            else:
                self.entries += self._of_own_list(at) if innermost else self._items(at, [])
                self.entries += self._setters(group_end(code, at))
                if (declared := _DECLARED.search(before)) and not before.rstrip().endswith(
                    b"return"
                ):
                    return self._of_struct(declared[1])
            innermost = False
        return None

    def _of_variable(self, path: bytes, innermost: bool) -> None:
        """The cursor is in what is assigned to a variable, or to a member of one."""
        self._holder = path
        if not innermost:
            self._of_struct(path)
        for _ in range(2):
            if outer := re.fullmatch(rb"(.+)(?:\.|->)\w+", path):
                self._of_struct(path := outer[1])

    def _of_struct(self, variable: bytes) -> None:
        self._holder = variable
        given = {each.name for each in self.entries if each.value.strip()}
        found = self._settled(*self._writes(variable), own=self.name)
        self.entries += (each for each in found if not each.name or each.name not in given)

    def _of_own_list(self, opening: int) -> list[Entry]:
        """The place of the cursor's item tells those of the others."""
        place, names = self._place, []
        if place.owner:
            members = place.owner.members if isinstance(place.owner, Struct) else place.owner.params
            names = [each.name for each in members]
        elif place.declared and (function := place.declared[0].function):
            names = [each.name for each in function.parameters[0]]
        if self.name in names:
            shift = (
                names.index(self.name) - len(split_at_commas(self._code, opening + 1, self._at)) + 1
            )
            names = names[shift:] if shift >= 0 else [""] * -shift + names
        return self._items(opening, names if self.name in names else [])

    def _items(self, opening: int, names: list[str]) -> list[Entry]:
        code, found = self._code, []
        start = opening + 1
        for index in count():
            end = _value_end(code, start)
            if designated := _DESIGNATED.match(code, start, end):
                found.append(Entry(designated[1].decode(), code[designated.end() : end]))
                names = []
            else:
                found.append(Entry(names[index] if index < len(names) else "", code[start:end]))
            if code[end : end + 1] != b",":
                break
            start = end + 1
        return found

    def _setters(self, at: int) -> list[Entry]:
        """Those that are called in a row from an offset on."""
        code, found = self._code, []
        while at >= 0 and (setter := _SETTER.match(code, at)):
            name, end = setter[1].decode(), _value_end(code, setter.end() + 1)
            found.append(Entry(name[0].lower() + name[1:], code[setter.end() + 1 : end]))
            at = end + 1
        return found

    def _of_chain(self, opening: int) -> int:
        """Takes a row of setters, and any constructor before them. Returns where the row starts."""
        code, start = self._code, opening
        made: list[Entry] = []
        while setter := _SETTER_BEFORE.search(code, max(opening - _HEAD, 0), opening):
            start = len(code[: setter.start()].rstrip())
            if code[start - 1 : start] not in (b")", b"}"):
                break
            opening = (open_brackets(code[: start - 1]) or [0])[-1]
        else:
            made = self._items(opening, self._members())
        set_later = self._setters(start)
        names = {each.name for each in set_later}
        self.entries += [each for each in made if each.name not in names] + set_later
        return opening if made else start

    def _members(self) -> list[str]:
        """In the order in which a list without designators gives them."""
        owner = self._place.owner
        names = [each.name for each in owner.members] if isinstance(owner, Struct) else []
        return [name for name in names if not (self._hpp and name in ("sType", "pNext"))]

    def _through_command(self) -> None:
        """In the first generation of barriers, the stages are arguments of the command."""
        code = self._code
        for call in _BARRIER.finditer(code):
            items = [each.value for each in self._items(call.end(), [])]
            end = call.end() + sum(len(each) + 1 for each in items)
            first = bool(call[1]) + bool(call[2]) * (2 if call[1] else 1)
            stages, rest = items[first : first + 2], items[first + 2 :]
            variables = [each[1] for each in map(_ARGUMENT.fullmatch, rest) if each]
            own = [CURSOR in each or each.strip() == self._holder != b"" for each in stages]
            if end < self._at:
                continue
            if any(own):
                self._horizon, self.name = call.start(), _STAGES[own.index(True)]
                # While the call is being typed, the barrier that was filled in last is a guess.
                guessed = [] if variables else _FILLED.findall(code, 0, call.start())[-1:]
                for variable in variables or map(b"".join, guessed):
                    found = self._settled(*self._writes(variable), own="")
                    self.entries += (
                        each._replace(sure=False) if guessed else each for each in found
                    )
                return
            if self._holder in variables or any(CURSOR in each for each in rest):
                self._horizon = call.start()
                self.entries += map(Entry, _STAGES, stages)
                return

    def _writes(self, variable: bytes, is_struct: bool = True) -> tuple[list[_Write], list[int]]:
        """Also where it is used whole, as by a command, which ends one round of filling it in."""
        code, writes, uses = self._code, [], []
        for match in re.finditer(re.escape(variable) + rb"(?!\w)", code[: self._horizon]):
            at, end = match.span()
            if re.fullmatch(rb".?[\w.]|->", code[max(at - 2, 0) : at], re.S):
                continue
            if not is_struct:
                if write := _WRITE.match(code, end):
                    value = code[write.end() : _value_end(code, write.end())]
                    writes.append(_Write(at, Entry("value", value), bool(write[1])))
            elif write := _MEMBER_WRITE.match(code, end):
                value = code[write.end() : _value_end(code, write.end())]
                writes.append(_Write(at, Entry(write[1].decode(), value), bool(write[2])))
            elif entries := self._setters(end):
                writes += (_Write(at, each, False) for each in entries)
            elif made := _MADE.match(code, end):
                uses.append(at - 1)
                entries = self._items(made.end(), self._members())
                entries += self._setters(group_end(code, made.end()))
                writes += (_Write(at, each, False) for each in entries)
            elif not _READ.match(code, end):
                uses.append(at)
        return writes, uses

    def _settled(self, writes: list[_Write], uses: list[int], own: str) -> list[Entry]:
        """The values at the end of the round that the cursor is in."""
        here = self._scope(self._at)

        def is_on_the_way(at: int) -> bool:
            scope = self._scope(at)
            return scope == here[: len(scope)]

        again = (each.at for each in writes if each.entry.name == own and not each.adds)
        ends = (at for at in (*uses, *again) if at > self._at and is_on_the_way(at))
        end = min(ends, default=len(self._code))
        start = max((at for at in uses if at < self._at and is_on_the_way(at)), default=-1)
        values: dict[str, list[Entry]] = {}
        scopes: dict[str, tuple[int, ...]] = {}
        for at, entry, adds in (each for each in writes if each.at < end):
            name, before = entry.name, self._code[max(at - 40, 0) : at]
            if not is_on_the_way(at) or _BRACELESS.search(before):
                if name in scopes and self._scope(at)[: len(scopes[name])] == scopes[name]:
                    values[name] = [each._replace(sure=False) for each in values[name]]
            elif adds or not name:
                values.setdefault(name, [Entry(name, b"", False)] * bool(name)).append(entry)
            else:
                # What is left from an earlier round may be about to change.
                values[name], scopes[name] = [entry._replace(sure=at > start)], self._scope(at)
        return [entry for entries in values.values() for entry in entries]

    def _scope(self, at: int) -> tuple[int, ...]:
        """The blocks and `case` labels that an offset stands under."""
        offsets, scopes = self._scopes
        return scopes[bisect(offsets, at)]

    @cached_property
    def _scopes(self) -> tuple[list[int], list[tuple[int, ...]]]:
        offsets: list[int] = []
        scopes: list[tuple[int, ...]] = [()]
        for mark in _SCOPE_MARK.finditer(self._code):
            scope, at = scopes[-1], mark.end()
            if mark[0] != b"{" and scope and scope[-1] < 0:  # A label ends at the next, or at `}`.
                scope = scope[:-1]
            if mark[0] == b"}" and not scope:  # Its block began out of reach.
                scopes = [(0, *each) for each in scopes]
            offsets.append(at)
            scopes.append(
                scope[:-1] if mark[0] == b"}" else (*scope, at if mark[0] == b"{" else -at)
            )
        return offsets, scopes


def _value_end(code: bytes, start: int) -> int:
    depth = 0
    for mark in _VALUE_MARK.finditer(code, start):
        if mark[0] in b"([{":
            depth += 1
        elif mark[0] == b";" or depth == 0:
            return mark.start()
        elif mark[0] != b",":
            depth -= 1
    return len(code)


def _is_around_a_value(code: bytes, opening: int) -> bool:
    """Whether a bracket only groups or converts the cursor's mask: `(A | B)`, `Flags{A}`."""
    before = code[max(opening - _HEAD, 0) : opening].rstrip()
    if re.search(rb"Flag(?:s|Bits)\w*>?\Z", before):
        return True
    return code[opening] == ord("(") and not re.search(rb"[\w>)\]]\Z", before)
