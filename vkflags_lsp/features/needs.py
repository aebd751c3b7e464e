"""Which bits an object's uses need in the usage mask that creates it. This takes the engine."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Family, Registry
from registry_cache.requirements.paths import Step
from registry_cache.requirements.rows import Row
from vkflags_lsp.features.lines import Line, Way, is_roundabout, line_at, way_of
from vkflags_lsp.flow.guards import consistent
from vkflags_lsp.flow.reading import options
from vkflags_lsp.flow.values import UNKNOWN, Call, Handle, Number, Value
from vkflags_lsp.program.linking import Program
from vkflags_lsp.rules.common.requirements import objects
from vkflags_lsp.rules.common.requirements.checking import scopes
from vkflags_lsp.rules.common.requirements.clauses import holds
from vkflags_lsp.rules.common.requirements.reader import Binding, Reader
from vkflags_lsp.sites.units import Piece, piece_of
from vkflags_lsp.syntax.brackets import open_brackets
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.outline import leaves
from vkflags_lsp.syntax.source import Source

_STEMS = ("BufferUsage", "ImageUsage")
_USAGE = re.compile(rb"[Uu]sage|USAGE")
_MOST_CHOICES = 4  # A need that many bits meet, as a view's, says nothing about any of them.
_MARGIN = re.compile(rb"\s*?[ \t]")
_DANGLING = re.compile(rb"(?<!\|)\|(?=\s*[,;)}])")
_LEFT_OUT = re.compile(rb"(?<=,) \s*(?=,)|(?<==) \s*(?=[,;}])")


class Need(NamedTuple):
    stem: str  # of the flags type, whose twins have the same values
    bits: int  # one of which it takes
    command: str
    role: str  # the parameter, member, layout or descriptor type that brings the need
    line: Line
    met_elsewhere: bool  # by bits that are not written at the anchor


class Anchor(NamedTuple):
    """Where needs are shown: at a `|` chain, or before a creation whose usage is still to come."""

    span: Span
    is_creation: bool


Needs = dict[Anchor, list[Need]]


def is_usage(family: Family) -> bool:
    return family.stem in _STEMS


def mended(source: Source) -> bytes:
    """Closes the gaps in which a bit is being typed, so that the engine can read past them.

    No byte moves.
    """
    text = bytearray(source.text)
    for configuration, items in source.outlines():
        for piece in (piece_of(item, configuration) for item in leaves(items)):
            for at, byte in _gaps(piece, source.text) if _USAGE.search(piece.code) else ():
                text[piece.offset + at] = ord(byte)
    return bytes(text)


def _gaps(piece: Piece, text: bytes) -> Iterator[tuple[int, str]]:
    code = piece.code
    yield from ((each.start(), " ") for each in _DANGLING.finditer(code))
    gaps = _LEFT_OUT.finditer(code)  # In masked code, a string is blank too.
    yield from (
        (gap.start(), "0") for gap in gaps if not text[piece.offset :][slice(*gap.span())].strip()
    )
    for start, end, _ in piece.looks_cut_off():
        written, ending = code[start:end].rstrip(), "," if code.startswith(b".", start) else ";"
        if open_brackets(written):
            continue
        if written.endswith(b"="):
            yield from ((at, " ") for at in range(start, end) if code[at] not in b"\r\n")
        elif written.endswith(b"|"):
            yield start + len(written) - 1, ending
        elif margin := _MARGIN.match(code, end):
            yield margin.end() - 1, ending


def needs_in(program: Program, path: str) -> Needs:
    """For the usage masks that are written in one file, wherever their objects are used."""
    found: dict[Anchor, dict[tuple[Need, Way], None]] = {}
    for call in program.calls_near(path):
        for rows, reader, _ in scopes(program.registry, call):
            for row in filter(functools.partial(_is_about_usage, program.registry), rows):
                for binding in reader.bindings(row.variables):
                    for anchor, need in _needs(program, path, call, row, reader, binding):
                        found.setdefault(anchor, {})[need, way_of(call)] = None
    return {anchor: _nearest(list(uses)) for anchor, uses in found.items()}


def _nearest(uses: list[tuple[Need, Way]]) -> list[Need]:
    ways = {way for _, way in uses}
    return list(dict.fromkeys(need for need, way in uses if not is_roundabout(way, ways)))


def _is_about_usage(registry: Registry, row: Row) -> bool:
    path, family = row.demand.path, registry.family(row.demand.path.type)
    is_of_an_object = path.parent is not None and path.parent.step is Step.MADE
    is_telling = row.demand.test == "has" and row.demand.mask.bit_count() <= _MOST_CHOICES
    return is_of_an_object and is_telling and family is not None and is_usage(family)


def _needs(
    program: Program, path: str, call: Call, row: Row, reader: Reader, binding: Binding
) -> Iterator[tuple[Anchor, Need]]:
    registry, demand = program.registry, row.demand
    made, family = demand.path.parent, registry.family(demand.path.type)
    if made is None or made.parent is None or family is None:
        return
    candidates = [
        (handle, usage)
        for guard, handle in options(reader.read(made.parent, binding))
        if isinstance(handle, Handle) and consistent(call.guard | guard)
        for _, usage in options(
            objects.member_of(
                registry, made.type, objects.made_with(registry, handle), demand.path.name, True
            )
        )
    ]
    if not candidates or (role := _role(registry, row, reader, binding)) is None:
        return
    # Of several objects that may come here, one that has the bit is probably the one that does.
    having = [
        each for each in candidates if isinstance(each[1], Number) and each[1].must & demand.mask
    ]
    for handle, usage in having or candidates:
        for anchor, elsewhere in _anchors(path, handle, usage):
            spot = call.trail[0].spot if call.trail else call.spot
            met = bool(elsewhere & demand.mask)
            yield (
                anchor,
                Need(family.stem, demand.mask, call.command, role, line_at(program, spot), met),
            )


def _role(registry: Registry, row: Row, reader: Reader, binding: Binding) -> str | None:
    """None unless the row's conditions surely hold."""
    members = [step.name for step in row.demand.path.steps() if step.step is Step.MEMBER]
    role = members[0]
    for clause in row.conditions:
        value = reader.read(clause.path, binding)
        other = reader.read(clause.other, binding) if clause.other else UNKNOWN
        answers = {holds(registry, clause, one, other) for _, one in options(value)}
        if True in answers if clause.keyword == "unless" else answers != {True}:
            return None
        if clause.test == "is" and clause.keyword != "unless":
            first = options(value)[0][1]
            name = clause.names.get(first.must, "") if isinstance(first, Number) else ""
            role = name if name.startswith(("VK_IMAGE_LAYOUT", "VK_DESCRIPTOR_TYPE")) else role
    return role


def _anchors(path: str, handle: Handle, usage: Value) -> Iterator[tuple[Anchor, int]]:
    """Each with the bits that the mask has from other places."""
    origins = [each for each in usage.origins if each.written] if isinstance(usage, Number) else []
    must = usage.must if isinstance(usage, Number) else 0
    for whole in dict.fromkeys(each.whole for each in origins if each.whole.path == path):
        others = (each.bits for each in origins if each.whole != whole)
        yield Anchor(whole[1:], False), must & functools.reduce(int.__or__, others, 0)
    while source := objects.source_of(handle):
        handle = source
    call = handle.call
    # A helper that is told the usage makes many objects, whose needs are not its own.
    if call.spot.path == path and all(each.depth >= len(call.trail) for each in origins):
        yield Anchor(call.spot[1:], True), must
