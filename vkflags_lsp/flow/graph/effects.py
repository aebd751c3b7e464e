"""What a function may write, by the names in its text: its mod set.

A caller that does not enter a function goes by this alone. So an edit that leaves it as it was
does not concern that caller.
"""

import re
from typing import NamedTuple

from vkflags_lsp.flow.graph.call_graph import BY_REFERENCE, CREATES, REACHES, SINK, WRITES
from vkflags_lsp.flow.graph.demand import Demand
from vkflags_lsp.syntax import scanning

_PIECE = re.compile(r"[;{}]")
_PARAMETERS = re.compile(r"(?:operator\s*\(\s*\)\s*)?\(((?:[^()]|\([^()]*\))*)\)")
_NESTED = re.compile(r"<[^<>]*>|\([^()]*\)|\{[^{}]*\}|\[[^\]]*\]")
_UNQUALIFIED = re.compile(r"(?:(?<![\w.>])|this->)(\w++)\s*+(?:<[^;(){}]*>\s*+)?\(")
_BARE = re.compile(r"(?<![\w.>])([A-Za-z_]\w*+)(?!\s*+(?:->|[.(@]))")
_WHOLE_OBJECT = re.compile(r"\bthis\b(?!\s*->)")
_RETURNS_ITSELF = re.compile(r"return\s*\*\s*this\s*;")
_MOVES = re.compile(r"\b(?:swap|exchange|move|tie|ref|addressof|mem(?:set|cpy|move))\s*\(")
_BARRIER = re.compile(r"ipelineBarrier|aitEvents|etEvent")
_CREATES = re.compile(r"(?i)create|alloc|SwapchainImages")


class Effects(NamedTuple):
    params: tuple[str, ...]  # their names
    assigned: frozenset[str]  # the members, globals and parameters that it assigns to
    through: frozenset[str]  # those on the way to one of these
    exposed: frozenset[str]  # those of which any part may change
    passed: frozenset[str]  # to calls that may take them by reference
    kept: frozenset[str]  # what it stores or returns, and so may let out a pointer to
    calls: frozenset[str]  # what it calls without an object, and so may be its own methods
    kind: int  # of all its calls, in the terms of the call graph
    size: int  # in bytes, roughly
    has_bits: bool
    creates: bool  # It may create an object of Vulkan.
    only_barriers: bool  # It records barriers, and calls no other command that a rule reads.

    @property
    def writes(self) -> bool:
        """To anything but its own locals."""
        return bool(self.assigned or self.exposed or self.kind & (WRITES | BY_REFERENCE))

    @property
    def reaches_vulkan(self) -> bool:
        return bool(self.kind & (SINK | REACHES))

    def names(self) -> frozenset[str]:
        return self.assigned | self.through | self.exposed | self.passed

    def joined(self, other: "Effects") -> "Effects":
        """With those of a method that it calls on the same object."""
        theirs = frozenset(other.params)
        return self._replace(
            assigned=self.assigned | (other.assigned - theirs),
            through=self.through | (other.through - theirs),
            exposed=self.exposed | (other.exposed - theirs),
            passed=self.passed | (other.passed - theirs),
        )


def effects_of(demand: Demand, head: str, body: str) -> Effects:
    """`head` is all before the body's brace."""
    listed = _PARAMETERS.search(head)
    text = (head[listed.end() :] if listed else "") + body
    size = len(head) + len(body)
    macros = demand.macro_code(set(scanning.words(text)))
    assigned: set[str] = set()
    through: set[str] = set()
    exposed: set[str] = set()
    passed: set[str] = set()
    kept: set[str] = set()
    aliases: list[tuple[str, list[str], bool]] = []
    kind = 0
    for piece in _PIECE.split(text):
        words = scanning.words(piece)
        inner = demand.macro_code(set(words)) if macros else ""
        whole = f"{piece};{inner}" if inner else piece
        kind |= (own := demand.kind_of_calls(whole))
        if _MOVES.search(whole) or (inner and (scanning.addressed(inner) or _has_stores(inner))):
            exposed.update(scanning.words(whole))
        elif own & BY_REFERENCE or ">>" in piece:
            passed.update(scanning.words(whole))
        exposed.update(scanning.addressed(piece))
        if "return" in words:
            kept.update(_BARE.findall(piece))
        if own & WRITES:
            chains = (piece[: piece.rfind(method)] for _, method in _writing(demand, piece))
            exposed.update(word for each in chains for word in scanning.words(each))
        for store in scanning.stores(piece):
            *way, last = store.names
            if store.aliases or not (way or store.declares or store.beyond):
                aliases.append(
                    (last, scanning.words(store.value), store.aliases and not store.points)
                )
            if not store.declares:
                (exposed if store.beyond else assigned).add(last)
                through.update(way)
                kept.update(_BARE.findall(store.value))
    for name, value, refers in reversed(aliases):
        if name in exposed or name in passed or (refers and name in assigned):
            exposed.update(value)
        elif name in through:
            through.update(value)
    if _WHOLE_OBJECT.search(_RETURNS_ITSELF.sub("", text + macros)):
        exposed.add("this")
    else:
        exposed.discard("this")
    calls = frozenset(_UNQUALIFIED.findall(text + macros)) - scanning.HARMLESS
    sinks = [name for name in scanning.called(text + macros) if demand.kind_of(name) & SINK]
    return Effects(
        _names(listed[1]) if listed else (),
        assigned=_variables(assigned),
        through=_variables(through),
        exposed=_variables(exposed),
        passed=_variables(passed),
        kept=_variables(kept),
        calls=calls,
        kind=kind,
        size=_roughly(size),
        has_bits=demand.has_bits(text + macros),
        creates=bool(kind & CREATES) or any(map(_CREATES.search, sinks)),
        only_barriers=bool(sinks) and all(map(_BARRIER.search, sinks)),
    )


def _has_stores(macro: str) -> bool:
    return any(not each.declares for each in scanning.stores(macro))


def _writing(demand: Demand, piece: str) -> list[tuple[str, str]]:
    return [
        each
        for each in scanning.receivers(piece)
        if each[1] not in scanning.HARMLESS and demand.kind_of(each[1]) & WRITES
    ]


def _variables(names: set[str]) -> frozenset[str]:
    return frozenset(name for name in names if not name.startswith("VK_") and name[0] > "9")


def _names(parameters: str) -> tuple[str, ...]:
    parameters = scanning.flattened(parameters, _NESTED)
    listed = (scanning.words(each.partition("=")[0]) for each in parameters.split(","))
    return tuple(words[-1] for words in listed if words and words != ["void"])


def _roughly(size: int) -> int:
    """Up to one of four steps between two powers of two."""
    step = 1 << max(size.bit_length() - 3, 0)
    return -(-size // step) * step
