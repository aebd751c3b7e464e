"""Finds the rows that a call breaks."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Registry
from registry_cache.requirements.paths import Path, Step
from registry_cache.requirements.rows import Clause, Row, table
from vkflags_lsp.flow.reading import exact, options, structs
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Call, Number, Record, Value
from vkflags_lsp.flow.verdicts import Verdict, judge
from vkflags_lsp.rules.common.base import Problem
from vkflags_lsp.rules.common.requirements.clauses import holds
from vkflags_lsp.rules.common.requirements.messages import Breach, problem
from vkflags_lsp.rules.common.requirements.objects import format_kind
from vkflags_lsp.rules.common.requirements.reader import Binding, Reader
from vkflags_lsp.rules.common.tracing import origins_of

_NEVER_ZERO = ("VkBufferUsageFlags", "VkImageUsageFlags")
# Engines also give these to copies that they do with shaders, to which Vulkan's rules do not apply.
_REGIONS = ("VkImageResolve", "VkImageBlit", "VkImageCopy")


class Scope(NamedTuple):
    """A command, or a struct that it reads, that has rows."""

    rows: list[Row]
    reader: Reader
    way: tuple[str, ...]  # from the command to the struct


@functools.lru_cache(maxsize=1)  # The four rules see a call in turn.
def scopes(registry: Registry, call: Call) -> list[Scope]:
    rows = table(registry).rows
    roots: list[tuple[str, Value, tuple[str, ...]]] = [
        (call.command, Record(call.command, call.args), ()),
        *((each.name, each.value, each.way) for each in structs(registry, call)),
    ]
    return [
        Scope(rows(name), Reader(registry, root), way) for name, root, way in roots if rows(name)
    ]


def check(rule: str, registry: Registry, call: Call) -> Iterator[Problem]:
    blamed: set[tuple[str | None, tuple[int, int] | None]] = set()
    for rows, reader, way in scopes(registry, call) if call.sure else ():
        for row in rows:
            if row.rule != rule or not _applies(row, call):
                continue
            for binding in reader.bindings(row.variables):
                verdict = _verdict(registry, call, row, reader, binding)
                if verdict is None:
                    continue
                # Bits that break one row tend to break the next, for the same reason.
                spots = (origin.spot for origin in origins_of(verdict.values))
                if blamed.isdisjoint((at.path, (at.start, at.end)) for at in spots):
                    made = reader.creations(row.demand.path, binding, verdict.values[0])
                    found = problem(registry, call, Breach(row, verdict, made, way))
                    blamed.add((found.path, found.span))
                    yield found


def _applies(row: Row, call: Call) -> bool:
    """Evidence tells only how an object was made."""
    if call.likely and not _asks_of_an_object(row):
        return False
    return bool(call.command) or _is_self_contained(row, call.likely)


def _is_self_contained(row: Row, likely: bool) -> bool:
    """Whether a row stays broken, whatever the code out of sight adds to a struct."""
    if row.vuid.removeprefix("VUID-").startswith(_REGIONS):
        return False
    tests = {clause.test for clause in row.conditions}
    if tests & {"lacks", "absent", "omits"}:
        return False
    if likely:  # Nothing is added to an object once it is made.
        return True
    if row.demand.test in ("has", "covers", "not"):
        return False
    return not _asks_of_an_object(row)


def _asks_of_an_object(row: Row) -> bool:
    return any(part.step is Step.MADE for path in row.paths for part in path.parts())


def _verdict(
    registry: Registry, call: Call, row: Row, reader: Reader, binding: Binding
) -> Verdict[bool] | None:
    for clause in (*row.conditions, row.demand):
        if not _may_lead_to_fault(registry, clause, reader, binding):
            return None
    clauses = (row.demand, *row.conditions)

    def is_broken(*values: Value) -> bool:
        given: dict[Path | None, Value] = dict(zip(row.paths, values, strict=True))
        if _is_left_to_required_mask(row.demand, given):
            return False
        return all(
            _leads_to_fault(registry, each, given[each.path], given.get(each.other, UNKNOWN))
            for each in clauses
        )

    values = [reader.read(path, binding) for path in row.paths]
    verdict = judge(call, values, is_broken)
    if verdict is None or verdict.always:
        return verdict
    # Code that picks an aspect by a format which we only know the kind of may well be right.
    if any(map(format_kind, verdict.values)):
        return None
    # So may code that picks colour or depth for a layout which only suits one of them.
    has_layout = any(path.type == "VkImageLayout" for path in row.paths)
    return None if has_layout and _is_of_either_kind(values[0]) else verdict


def _is_of_either_kind(aspects: Value) -> bool:
    masks = (one for _, one in options(aspects) if isinstance(one, Number))
    return len({each.must & 1 for each in masks if each.type == "VkImageAspectFlags"}) > 1


def _leads_to_fault(registry: Registry, clause: Clause, value: Value, other: Value) -> bool:
    answer = holds(registry, clause, value, other)
    if clause.keyword == "unless":
        return not answer
    return answer is bool(clause.keyword)


def _may_lead_to_fault(
    registry: Registry, clause: Clause, reader: Reader, binding: Binding
) -> bool:
    """A look at one clause alone, which settles nearly every row."""
    if clause.keyword == "unless":
        return True
    value = reader.read(clause.path, binding)
    if value is UNKNOWN or (value is ABSENT and clause.test not in ("absent", "omits")):
        return False
    others = options(reader.read(clause.other, binding) if clause.other else UNKNOWN)
    return any(
        _leads_to_fault(registry, clause, one, other)
        for _, one in options(value)
        for _, other in others
    )


def _is_left_to_required_mask(demand: Clause, given: dict[Path | None, Value]) -> bool:
    """A zero where Vulkan takes none is a mistake of its own."""
    return demand.test != "not" and any(
        path.type in _NEVER_ZERO or bool(path.member and not path.member.optional)
        for path in (demand.path, demand.other)
        if path and "Flag" in path.type and exact(given.get(path, UNKNOWN)) == 0
    )
