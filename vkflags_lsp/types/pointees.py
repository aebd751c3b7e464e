"""The local structs that a pointer leads to: arguments, arrays and `pNext` chains."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from vkflags_lsp.syntax.nodes import field, operator, text, unwrap
from vkflags_lsp.types import flow
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import cast_parts
from vkflags_lsp.types.initializers import LIST
from vkflags_lsp.types.model import Array, Container, VulkanStruct
from vkflags_lsp.types.storage import Holder, locate

_MOST = 64
_SIZE_OF = re.compile(r"\b(\w+)\.size\(\)|(?i:size|count|len)\w*\s*\(\s*(\w+)\s*\)")


def pointees(context: Context, pointer: Node, count: Node | None = None) -> list[Holder]:
    """`count` says how many there are; without it, one. Empty wherever that is not certain."""
    pointer = unwrap(pointer)
    while (cast := cast_parts(context, pointer)) and len(cast[1]) == 1:
        pointer = unwrap(cast[1][0])
    first = None
    if pointer.type == "pointer_expression" and operator(pointer) == "&":
        first = locate(context, field(pointer, "argument"))
    else:
        callee = field(pointer, "function")
        is_data = callee is not None and text(field(callee, "field") or callee) == "data"
        whole = locate(context, field(callee, "argument") if callee and is_data else pointer)
        if whole and isinstance(flow.held_type(context, whole), Array | Container):
            first = whole.inner("0")
    if first is None:
        return []
    number = 1 if count is None else _count(context, count, first)
    if number == 1 or not first.path or not first.path[-1].isdecimal():
        return [first] * (number == 1)
    array, start = Holder(first.local, first.path[:-1]), int(first.path[-1])
    return [array.inner(str(start + index)) for index in range(min(number, _MOST))]


def _count(context: Context, count: Node, first: Holder) -> int:
    if value := evaluate(context, count):
        return value.value
    whole = _SIZE_OF.search(text(count))
    if first.path != ("0",) or whole is None or first.local.name not in whole.groups():
        return 0
    if "-" in text(count) or "?" in text(count):
        return 0
    of, value_node = flow.held_type(context, Holder(first.local)), first.local.value
    if isinstance(of, Array) and of.size:
        return of.size
    items = value_node.named_children if value_node and value_node.type == LIST else []
    return (
        len(items)
        if all(item.type in (LIST, "compound_literal_expression") for item in items)
        else 0
    )


def struct_of(context: Context, holder: Holder) -> VulkanStruct | None:
    found = flow.held_type(context, holder)
    return found if isinstance(found, VulkanStruct) and not found.hpp else None


def chained(context: Context, holder: Holder, offset: int) -> Iterator[Holder | None]:
    """The structs of a `pNext` chain. Ends with None if the chain goes on out of sight."""
    for _ in range(_MOST):
        past = flow.history(context, holder.inner("pNext"), offset)
        if past is None or past.uninitialised:
            break
        if past.value is None or ((value := evaluate(context, past.value)) and not value.value):
            return
        following = pointees(context, past.value)
        if not following or struct_of(context, following[0]) is None:
            break
        yield (holder := following[0])
    yield None
