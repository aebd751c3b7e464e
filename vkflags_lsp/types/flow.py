"""Follows values through local variables and their members, in straight-line code only."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.syntax.nodes import ancestry, field, operator, text, unwrap
from vkflags_lsp.types import events as kinds
from vkflags_lsp.types.context import AUTOMATIC, PARAMETER, TEMPORARY, Context, Local
from vkflags_lsp.types.events import CHANGES, Event, events, position
from vkflags_lsp.types.expressions import cast_parts, local_type, type_of
from vkflags_lsp.types.initializers import ANY_INDEX, LIST, bind
from vkflags_lsp.types.model import Array, Container, Pointer, Type, VulkanStruct
from vkflags_lsp.types.names import Path
from vkflags_lsp.types.storage import Holder

_LEAVES = re.compile(rb"[;}]\s*break\s*;[\s}]*\Z")
_LABEL = re.compile(rb"[;{}]\s*(?!default\b)\w+\s*:(?!:)")


class History(NamedTuple):
    """How something came by its value."""

    value: Node | None  # what it was set to; None if it was left out
    origin: Node  # the declared name, or what was assigned to
    updates: tuple[Node, ...] = ()  # the compound assignments since
    uninitialised: bool = False

    def expressions(self) -> list[Node]:
        found = (self.value, *(field(update, "right") for update in self.updates))
        return [each for each in found if each is not None]


def overlaps(a: Path, b: Path) -> bool:
    return all(x == y or ANY_INDEX in (x[0], y[0]) for x, y in zip(a, b, strict=False))


def held_type(context: Context, holder: Holder) -> Type | None:
    found = local_type(context, holder.local)
    for part in holder.path:
        found = _part(context, found, part)
    return found


def _part(context: Context, of: Type | None, part: str) -> Type | None:
    if part[0] not in "?0123456789":
        return context.resolver.member(of, part).type
    if isinstance(of, Container):
        return of.arguments[-1]
    return of.to if isinstance(of, Pointer) else of.of if isinstance(of, Array) else None


def history(context: Context, holder: Holder, offset: int) -> History | None:
    """None wherever a branch, a loop or an escape leaves the value in doubt."""
    local, symbol = holder.local, holder.local.symbol
    if local.storage == TEMPORARY or (symbol and symbol.is_constant and local.storage != PARAMETER):
        return _initial(context, holder)
    if local.storage not in (AUTOMATIC, PARAMETER):
        return None
    changes = [
        e for e in events(context, local) if e.kind in CHANGES and overlaps(e.path, holder.path)
    ]
    if any(event.kind == kinds.ALIAS and event.offset <= offset for event in changes):
        return None
    updates: list[Node] = []
    found, since = None, local.start
    for event in reversed([event for event in changes if event.offset <= offset]):
        if not (
            event.region[0] <= offset <= event.region[1] and _covers(context, event, holder, offset)
        ):
            return None
        if event.node is not None and operator(event.node) != "=":
            updates.append(event.node)
            continue
        found, since = _written(context, event, holder), event.offset
        break
    else:
        reused = symbol is not None and "static" in symbol.specifiers and changes
        found = None if reused or local.storage == PARAMETER else _initial(context, holder)
    if found is None or _may_come_round(context, changes, since, offset):
        return None
    return found._replace(updates=tuple(reversed(updates)))


def _covers(context: Context, event: Event, holder: Holder, offset: int) -> bool:
    """Whether an event certainly sets all of the holder."""
    if event.kind not in (kinds.WRITE, kinds.CLEAR) or holder.path[: len(event.path)] != event.path:
        return False
    for index in (part[1:] for part in event.path if part[0] == ANY_INDEX):
        between = context.fragment.code[event.offset : offset].decode(errors="replace")
        if not index.isidentifier() or re.search(rf"(?<!\[)\b{index}\b", between):
            return False
    return True


def _may_come_round(context: Context, changes: list[Event], since: int, offset: int) -> bool:
    """Whether a loop, a lambda or a `goto` can bring a later change before the offset."""
    if not changes:
        return False
    code, root = context.fragment.code, context.fragment.root
    if b"goto" in code and _LABEL.search(code, max(since - 1, 0), offset):
        return True
    chain = ancestry(root, root.descendant_for_byte_range(offset, offset) or root)
    if any(node.type == "lambda_expression" and node.start_byte > since for node in chain):
        return True
    loops = [end for start, end in position(context, chain).loops if start >= since]
    return any(offset < event.offset <= max(loops, default=0) for event in changes)


def _written(context: Context, event: Event, holder: Holder) -> History | None:
    if event.node is None:
        origin = context.fragment.root.descendant_for_byte_range(event.offset, event.offset + 1)
        return History(None, origin) if origin and holder.path[:1] != ("0",) else None
    target = Holder(holder.local, event.path)
    left, right = field(event.node, "left"), field(event.node, "right")
    if left is None or right is None:
        return None
    return within(context, right, held_type(context, target), holder.path[len(event.path) :], left)


def _initial(context: Context, holder: Holder) -> History | None:
    local, symbol = holder.local, holder.local.symbol
    origin = (symbol and symbol.declarator.name) or local.value
    if origin is None or local.element_of or local.part is not None:
        return None
    if symbol and symbol.is_reference and not symbol.is_constant:
        return None
    of = local_type(context, local)
    if local.value is not None:
        return within(context, local.value, of, holder.path, origin)
    if symbol is None or "extern" in symbol.specifiers or not _is_plain(context, of, holder.path):
        return None
    return History(None, origin, uninitialised="static" not in symbol.specifiers)


def within(
    context: Context, value: Node, of: Type | None, path: Path, origin: Node
) -> History | None:
    """The part of an initialiser that a path leads to."""
    if not path:
        return History(value, origin)
    value = unwrap(value)
    if value.type == "compound_literal_expression" and type_of(context, value) == of:
        value = field(value, "value") or value
    if value.type == LIST and [text(item) for item in value.named_children] != ["0"]:
        for binding in reversed(bind(context, value, of)):
            if binding.path is None:
                return None
            if path[: len(binding.path)] == binding.path and ANY_INDEX not in binding.path:
                rest = path[len(binding.path) :]
                return within(context, binding.value, binding.place.type, rest, origin)
            if overlaps(binding.path, path):
                return None
    elif value.type != LIST and cast_parts(context, value) != (of, []):
        return None
    return History(None, origin) if _is_plain(context, of, path) else None


def _is_plain(context: Context, of: Type | None, path: Path) -> bool:
    """Whether no constructor or default value can set what a path leads to."""
    for part in path:
        c_struct = isinstance(of, VulkanStruct) and not of.hpp and not of.struct.union
        if not c_struct and not isinstance(of, Array):
            return False
        of = _part(context, of, part)
    return True


def written_at(context: Context, value: Node) -> int:
    """The offset from which a value that is assigned, alone or in a list, is in place."""
    chain = ancestry(context.fragment.root, value)
    inner = takewhile(lambda node: not node.type.endswith("statement"), reversed(chain))
    assignments = (node for node in inner if node.type == "assignment_expression")
    return next(assignments, value).end_byte


def events_after(context: Context, holder: Holder, offset: int) -> list[Event]:
    """What happens to a holder from an offset on, and to it through the structs that point to it.

    An alias counts wherever it was made.
    """
    found = _related(context, holder, [])
    later = (event for event in found if event.offset > offset or event.kind == kinds.ALIAS)
    return sorted(later, key=lambda event: event.offset)


def _related(context: Context, holder: Holder, seen: list[Local]) -> Iterator[Event]:
    if holder.local in seen:
        return
    seen.append(holder.local)
    for event in events(context, holder.local):
        if not overlaps(event.path, holder.path):
            continue
        if event.kind != kinds.LINK:
            yield event
        elif event.link is None or event.link.local.storage not in (AUTOMATIC, TEMPORARY):
            yield event._replace(kind=kinds.LEND)
        elif event.link.local.storage == TEMPORARY:
            submitted = event.link.local.sink.owner is not None
            yield event._replace(kind=kinds.SUBMIT if submitted else kinds.LEND)
        else:
            for outer in _related(context, Holder(event.link.local), seen):
                if outer.offset > event.offset and outer.kind not in (kinds.WRITE, kinds.READ):
                    submitted = outer.kind == kinds.SUBMIT
                    yield outer._replace(kind=kinds.SUBMIT if submitted else kinds.LEND)


def observations(context: Context, holder: Holder, members: list[str], write: Node) -> list[int]:
    """The offsets at which members of a struct count as final, after a write to one of them.

    These are where the struct is handed on or goes out of scope, and the end of the write's own
    branch if nothing touches the members between there and the next such point.
    """
    local = holder.local
    if local.storage == TEMPORARY:
        return [local.end]
    later = events_after(context, holder, written_at(context, write))
    whole = (e for e in later if len(e.path) <= len(holder.path) or e.kind == kinds.SUBMIT)
    handed_on = (kinds.SUBMIT, kinds.LEND, kinds.COPY)
    points = [event.offset for event in whole if event.kind in handed_on] or [local.end - 1]
    chain = ancestry(context.fragment.root, write)
    branch_end = position(context, chain).region[1]
    goes_on_at = _after_other_branches(chain, branch_end)
    touched = any(
        event.kind in CHANGES
        and goes_on_at < event.offset <= points[0]
        and any(overlaps(event.path, holder.inner(name).path) for name in members)
        for event in later
    )
    return points if touched or branch_end > points[0] else [branch_end, *points]


def _after_other_branches(chain: list[Node], branch_end: int) -> int:
    """Where code goes on after a branch: past its `else`, or past the `switch`."""
    for outer, parent, node in zip(chain, chain[1:], chain[2:], strict=False):
        if node.end_byte == branch_end and parent.type == "if_statement":
            return parent.end_byte
        if node.end_byte == branch_end and node.type == "case_statement":
            leaves = _LEAVES.search(node.text or b"")
            return outer.end_byte if leaves else branch_end
    return branch_end
