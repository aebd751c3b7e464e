"""Everything that a function does to one of its variables, in source order."""

import itertools
import re
from typing import NamedTuple

from tree_sitter import Node

from registry_cache import Command, Struct
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.nodes import ancestry, arguments, field, name_parts, operator, text
from vkflags_lsp.types import storage
from vkflags_lsp.types.context import Context, Local
from vkflags_lsp.types.expressions import local_type, type_of
from vkflags_lsp.types.model import Array, Flags, Integer, Pointer, Scalar
from vkflags_lsp.types.names import Path
from vkflags_lsp.types.storage import Destination, Holder

WRITE = "write"  # an assignment
CLEAR = "clear"  # `memset` to zero
CHANGE = "change"  # may be changed here, to anything
ALIAS = "alias"  # may be changed from here on, at any time
SUBMIT = "submit"  # a Vulkan command reads it
LEND = "lend"  # another function reads it
LINK = "link"  # a Vulkan struct points to it
COPY = "copy"  # it is returned or copied
READ = "read"
CHANGES = (WRITE, CLEAR, CHANGE, ALIAS)

_MOST_USES = 300  # A variable with more is generated code, and its value counts as unknown.
_LOOPS = ("for_statement", "for_range_loop", "while_statement", "do_statement")
_LOOKING_METHODS = ("size", "empty", "length", "capacity")
_MACRO_NAME = re.compile(rb"\b(?!VK_\w+_\w+_)[A-Z][A-Z0-9_]{2,}\b")


class Event(NamedTuple):
    kind: str
    path: Path
    offset: int
    region: Span  # all code in it that follows the event runs only after the event has
    node: Node | None = None  # an assignment
    link: Holder | None = None  # the member that points to it
    receiver: Struct | Command | None = None  # whose member or parameter it goes to


class Position(NamedTuple):
    region: Span
    loops: list[Span]  # and lambdas, which may run at any time


def position(context: Context, chain: list[Node]) -> Position:
    """The innermost branch around the last node of a chain of ancestors, and its loops."""
    region, loops = (0, len(context.fragment.code)), []
    for parent, node in itertools.pairwise(chain):
        kind = parent.type
        if kind in _LOOPS or parent.start_byte in context.fragment.block_macros:
            if node not in (field(parent, "initializer"), field(parent, "right")):
                loops.append(parent.byte_range)
                region = node.byte_range
        elif kind in ("if_statement", "conditional_expression"):
            region = region if node == field(parent, "condition") else node.byte_range
        elif kind in ("case_statement", "try_statement", "lambda_expression"):
            region = parent.byte_range if kind == "case_statement" else node.byte_range
        elif kind == "binary_expression" and operator(parent) in ("&&", "||"):
            region = region if node == field(parent, "left") else node.byte_range
    offset = chain[-1].start_byte
    for start, end in _optional(context):
        if start <= offset < end:
            region = (max(start, region[0]), min(end, region[1]))
    return Position(region, loops)


def _optional(context: Context) -> list[Span]:
    if "optional" not in context.memo:
        configuration = context.configuration
        context.memo["optional"] = context.from_file(
            configuration.optional if configuration else []
        )
    spans: list[Span] = context.memo["optional"]
    return spans


def events(context: Context, local: Local) -> list[Event]:
    if local not in context.memo:
        context.memo[local] = []  # while it is under way
        context.memo[local] = sorted(_find(context, local), key=lambda event: event.offset)
    found: list[Event] = context.memo[local]
    return found


def _find(context: Context, local: Local) -> list[Event]:
    name, code, found = local.name.encode(), context.fragment.code, []
    if not name:
        return []
    uses = occurrences(name, code, local.start, local.end)
    if len(uses) > _MOST_USES or name in _unseen_words(context):
        return [Event(ALIAS, (), local.start, (local.start, local.end))]
    for start in uses:
        node = context.fragment.root.descendant_for_byte_range(start, start + len(name))
        if node is None or node.type == "field_identifier":
            continue
        if context.local(local.name, start) != (context, local):
            continue
        chain = ancestry(context.fragment.root, node)
        region = position(context, chain).region
        if node.text != name or any(n.is_error or n.type == "qualified_identifier" for n in chain):
            found.append(Event(CHANGE, (), start, region))
            continue
        event = _classify(context, local, chain, Event(READ, (), start, region))
        in_lambda = any(
            n.type == "lambda_expression" and n.start_byte >= local.start for n in chain
        )
        found.append(event._replace(kind=ALIAS) if in_lambda and event.kind in CHANGES else event)
    return found


def _unseen_words(context: Context) -> frozenset[bytes]:
    """Names in the `#if` branches that are off, and in the macros that the piece uses."""
    if "unseen" not in context.memo:
        found = words(context.hidden_code())
        for name in set(_MACRO_NAME.findall(context.fragment.code)):
            for macro in context.resolver.names.macros(name.decode(), far=False):
                own = words(re.sub(rb"(?:\.|->)\s*\w+", b" ", macro.body))
                found += set(own).difference(macro.params or ())
        context.memo["unseen"] = frozenset(found)
    unseen: frozenset[bytes] = context.memo["unseen"]
    return unseen


def _classify(context: Context, local: Local, chain: list[Node], event: Event) -> Event:
    path: Path = ()
    addressed = False
    while len(chain) > 2:
        outer, parent, node = chain[-3:]
        if parent.type == "parenthesized_expression":
            chain = chain[:-1]
        elif not storage.is_step(parent) or node != field(parent, "argument"):
            break
        elif outer.type == "call_expression" and parent == field(outer, "function"):
            method = storage.step(parent)[-1]
            if method != "data":
                return event._replace(kind=READ if method in _LOOKING_METHODS else ALIAS, path=path)
            chain, addressed = chain[:-2], True
            break
        else:
            path, chain = path + storage.step(parent), chain[:-1]
    parent, node = chain[-2:]
    event = event._replace(path=path)
    if parent.type == "assignment_expression" and node == field(parent, "left"):
        return event._replace(kind=WRITE, offset=parent.end_byte, node=parent)
    if parent.type == "update_expression" or (
        operator(parent) == ">>" and node == field(parent, "right")
    ):
        return event._replace(kind=CHANGE)
    if any(n.type == "sizeof_expression" for n in chain[-4:]):
        return event._replace(path=("sizeof",))
    if parent.type == "for_range_loop":
        looks = b"const" in (parent.text or b"")[: node.start_byte - parent.start_byte]
        return event._replace(kind=LEND if looks else CHANGE)
    of = type_of(context, node) if path else local_type(context, local)
    if parent.type == "pointer_expression":
        chain, addressed = chain[:-1], True
        if path and path[-1][0] in "?0123456789":  # `&a[0]` gives access to all of `a`.
            event = event._replace(path=path[:-1])
    elif isinstance(of, Pointer) or (isinstance(of, Array) and not of.standard):
        addressed = isinstance(of, Array) or not path
        if parent.type == "binary_expression" and operator(parent) in ("+", "-"):
            chain = chain[:-1]
    if addressed and _is_cleared(chain):
        return event._replace(kind=CLEAR)
    goes = storage.destination_in(context, chain)
    plain = isinstance(of, Flags | Integer | Scalar)
    kind = _effect(context, chain, goes, addressed, plain)
    return event._replace(kind=kind, link=goes.holder, receiver=goes.place.owner)


def _is_cleared(chain: list[Node]) -> bool:
    if len(chain) < 3 or chain[-3].type != "call_expression":
        return False
    callee, given = field(chain[-3], "function"), arguments(chain[-3])
    if callee is None or text(name_parts(callee)[1]) != "memset" or len(given) != 3:
        return False
    return given[0] == chain[-1] and text(given[1]) == "0" and given[2].type == "sizeof_expression"


def _effect(
    context: Context, chain: list[Node], goes: Destination, addressed: bool, plain: bool
) -> str:
    place = goes.place
    if goes.how == storage.PASSED:
        if isinstance(place.owner, Command):
            return CHANGE if place.writable else SUBMIT
        by_value = context.is_c and not addressed and not _in_macro(context, chain)
        return (
            LEND
            if by_value or not (place.writable or (place.type is None and addressed))
            else CHANGE
        )
    if goes.how == storage.DROPPED:  # A struct or an address may go on to anything from here.
        return READ if plain or _is_only_tested(chain) else CHANGE
    if not (plain or addressed or context.is_c) and place.writable:  # an unknown constructor's
        return ALIAS
    if addressed:
        looks_only = isinstance(place.type, Pointer) and place.type.const
        return (LINK if place.owner else COPY) if looks_only else ALIAS
    symbol = goes.holder.local.symbol if goes.holder and not goes.holder.path else None
    if symbol and symbol.is_reference and "const" not in symbol.specifiers:
        return ALIAS
    return READ if plain and goes.how == storage.STORED else COPY


def _is_only_tested(chain: list[Node]) -> bool:
    parent = chain[-2]
    return parent.type in ("condition_clause", "unary_expression", "if_statement") or operator(
        parent
    ) in ("==", "!=", "&&", "||")


def _in_macro(context: Context, chain: list[Node]) -> bool:
    """Whether the innermost call may be a macro, which can assign to its arguments even in C."""
    call = next((node for node in reversed(chain) if node.type == "call_expression"), None)
    name = text(field(call, "function") or call) if call else ""
    return name.isupper() or bool(context.resolver.names.macros(name, far=False))
