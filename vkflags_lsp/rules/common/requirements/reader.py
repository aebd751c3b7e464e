"""Follows the table's paths through the values of one command or struct."""

from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Registry
from registry_cache.requirements.paths import EVERY, Path, Step
from registry_cache.requirements.rows import Variable
from vkflags_lsp.flow.reading import chained, each, element, elements, exact, options
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Call, Handle, Items, Value
from vkflags_lsp.rules.common.requirements import objects

_MOST_ELEMENTS = 64


class Index(NamedTuple):
    number: int
    placed: bool  # the true index, and not just the n-th of those in sight


Binding = dict[str, Index]


class Reader:
    def __init__(self, registry: Registry, root: Value) -> None:
        self._registry = registry
        self._root = root
        self._read: dict[object, Value] = {}

    def bindings(self, variables: tuple[Variable, ...]) -> list[Binding]:
        """Two variables over one array never stand for the same element."""
        found: list[Binding] = [{}]
        for at, (name, array, placed) in enumerate(variables):
            rivals = [other.name for other in variables[:at] if other.array is array]
            found = [
                binding | {name: Index(number, placed)}
                for binding in found
                for number in range(min(_length(self.read(array, binding)), _MOST_ELEMENTS))
                if all(binding[rival].number != number for rival in rivals)
            ]
        return found

    def read(self, path: Path, binding: Binding) -> Value:
        if path.parent is None:
            return self._root
        key = (path, *map(binding.get, path.variables)) if path.variables else path
        if key not in self._read:
            before = self.read(path.parent, binding)
            nothing = before is UNKNOWN or before is ABSENT
            self._read[key] = before if nothing else self._step(path, before, binding)
        return self._read[key]

    def _step(self, path: Path, before: Value, binding: Binding) -> Value:
        if path.step is Step.MEMBER and path.parent:
            struct, made = path.parent.type, path.parent.step is Step.MADE
            return objects.member_of(self._registry, struct, before, path.name, made)
        if path.step is Step.CHAINED:
            return chained(before, path.name)
        if path.step is Step.MADE:
            return objects.made_with(self._registry, before)
        if path.step is Step.EACH:
            number, placed = binding[path.name]
            if placed:
                return element(before, number)
            listed = elements(before)
            return listed[number] if number < len(listed) else ABSENT
        if path.inner is None:
            return element(before, 0)
        if path.step is Step.AT:
            return each(self.read(path.inner, binding), lambda index: _at(before, index))
        found = each(before, lambda one: ABSENT if _is_whole(one) else UNKNOWN)
        for number in range(_length(before)):
            found = objects.union(
                found, self.read(path.inner, binding | {EVERY: Index(number, False)})
            )
        return found

    def creations(self, path: Path, binding: Binding, value: Value) -> list[Call]:
        """The calls that made the objects through which a path comes to one of its values."""
        return self._creations(path.steps()[1:], self._root, binding, value) or []

    def _creations(
        self, steps: list[Path], before: Value, binding: Binding, value: Value
    ) -> list[Call] | None:
        if not steps:
            return [] if any(option == value for _, option in options(before)) else None
        step, *rest = steps
        ways = [one for _, one in options(before)] if step.step is Step.MADE else [before]
        for one in ways:
            later = self._creations(rest, self._step(step, one, binding), binding, value)
            if later is not None:
                return [*later, *_behind(one)] if step.step is Step.MADE else later
        return None


def _behind(handle: Value) -> Iterator[Call]:
    """The call that gave a handle, after the creation of the image or buffer that it stands for."""
    if isinstance(handle, Handle):
        if owner := objects.source_of(handle):
            yield from _behind(owner)
        yield handle.call


def _length(array: Value) -> int:
    return max((len(one.items) for _, one in options(array) if isinstance(one, Items)), default=0)


def _is_whole(array: Value) -> bool:
    return isinstance(array, Items) and array.whole


def _at(array: Value, index: Value) -> Value:
    number = exact(index)
    if number is None:
        return ABSENT if index is ABSENT else UNKNOWN
    return element(array, number) if number >= 0 else ABSENT
