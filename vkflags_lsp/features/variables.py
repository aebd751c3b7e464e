"""The variables, members and constants in sight of the cursor that a slot can take."""

import functools
import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from vkflags_lsp.features.matching import Fit, fit, sieve
from vkflags_lsp.index.declarations import Declaration, Record, names_of
from vkflags_lsp.sites.model import Slot
from vkflags_lsp.syntax.masking import words
from vkflags_lsp.syntax.parsing import parse_expression
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import local_type, type_of
from vkflags_lsp.types.model import Class, Flags, Integer, Type

_TELLING = 3  # Fewer letters do not show that a name of another type is meant.
_TARGET = re.compile(rb"(?<![.>\w])(\w+)\s*(?:[|&^]?=(?!=)|[({])[^;{}()]*\Z")
_LOOK_BACK = 400


class Kind(Enum):
    LOCAL = auto()
    MEMBER = auto()
    GLOBAL = auto()
    MACRO = auto()


class Variable(NamedTuple):
    name: str
    kind: Kind
    flags: Flags | None  # None for one that is offered only because its name is being typed
    fit: Fit


def variables_for(
    slot: Slot, context: Context, offset: int, before: bytes, typed: str
) -> list[Variable]:
    """The nearest first. `before` is the piece's code up to the cursor, which is at `offset`."""
    target = _TARGET.search(before[-_LOOK_BACK:])
    seen = {target[1].decode()} - {typed} if target else set()
    found, may_fit = [], sieve(typed)
    for name, kind in _names(context, before):
        if not may_fit(name) or name in seen or name in context.registry.bits:
            continue
        if (how := fit(typed, name)) is None:
            continue
        local = context.local(name, offset) if kind is Kind.LOCAL else None
        if kind is Kind.LOCAL and local is None:
            continue
        seen.add(name)
        of = local_type(*local) if local else _type_of_name(context, name)
        if isinstance(of, Flags) and _takes(slot, of):
            found.append(Variable(name, kind, of, how))
        elif how is Fit.EXACT or (
            len(typed) >= _TELLING
            and name.startswith(typed)
            and (isinstance(of, Integer) or (of is None and local))
        ):
            found.append(Variable(name, kind, None, how))
    return sorted(found, key=lambda each: (each.fit, each.flags is None))


def _takes(slot: Slot, value: Flags) -> bool:
    return (
        slot.family.accepts(value.family)
        and value.family.width <= slot.family.width
        and (value.single or not slot.single)
        and (value.hpp == slot.hpp or slot.inferred)
    )


def _names(context: Context, before: bytes) -> Iterator[tuple[str, Kind]]:
    """More than are in sight: each must still be looked up."""
    for word in dict.fromkeys(reversed(words(before))):
        yield word.decode(errors="replace"), Kind.LOCAL
    resolver = context.resolver
    owner = resolver.class_at(context.scope)
    for holder in resolver.lineage(owner) if owner else ():
        for record in holder.records if isinstance(holder, Class) else ():
            yield from ((name, Kind.MEMBER) for name in data_members(record))
    for index in resolver.names.near:
        for name in sorted(word.decode(errors="replace") for word in index.flag_words):
            if name in index.macros:
                yield name, Kind.MACRO
            elif name in index.entries:
                yield name, Kind.GLOBAL


@functools.lru_cache(maxsize=64)
def data_members(record: Record) -> list[str]:
    declared = (each for each in record.members if isinstance(each, Declaration))
    data = (each for each in declared if not re.match(rb"[^={]*\(", each.text))
    return [name for each in data for name in names_of(each) if name]


def _type_of_name(context: Context, name: str) -> Type | None:
    fragment = parse_expression(name.encode(), context.is_c)
    if fragment is None:
        return None
    return type_of(Context(context.resolver, fragment, context.scope, context.is_c), fragment.node)
