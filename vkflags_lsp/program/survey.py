"""Looks through the whole project for what may clear a problem, such as a flush in any file.

It goes by words to the functions that matter, and runs just those, so its answers do not depend on
which files are being checked.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from vkflags_lsp.flow.engine.runs import Task, run
from vkflags_lsp.flow.graph import sinks
from vkflags_lsp.flow.graph.places import Places
from vkflags_lsp.flow.lowering.units import Definition, Units
from vkflags_lsp.flow.values import Call, Spot, Value
from vkflags_lsp.rules.common.base import Related
from vkflags_lsp.syntax.masking import occurrences

_MOST_FUNCTIONS = 48  # that are run for one question
_LARGEST_FOLLOWING = 4096  # bytes of one whose run enters its calls
_PREFIXES = ("vk", "", "fp", "fpVk", "pfn", "pfnVk", "pfn_vk", "p_vk", "qvk", "m_vk", "_vk")
_LOADS = re.compile(rb"PFN_vk|ProcAddr")
_CALLED = re.compile(rb"(\w+)\s*\(")
_LOOP = re.compile(rb"\b(?:for|while|do)\b")


class ProjectSurvey:
    """Valid for one generation of the project."""

    def __init__(self, units: Units, places: Places) -> None:
        self._units = units
        self._places = places
        self._runs: dict[tuple[str, int, Task], list[Call]] = {}

    def resolved(self, value: Value) -> Value:
        return self._places.resolved(Call("", {"": value}, Spot("", 0, 0), {})).arg("")

    def calling(
        self, commands: Sequence[str], ordered: bool = False, path: str = ""
    ) -> Iterator[list[Call] | None]:
        spellings = [each for command in commands for each in self._spellings(command)]
        count = 0
        for definition, word in self._naming(spellings, path):
            if definition is None or (count := count + 1) > _MOST_FUNCTIONS:
                yield None
                return
            task = Task(ordered=True) if ordered else Task(name=word)
            calls = self._run(
                definition, task._replace(follows=definition.size < _LARGEST_FOLLOWING)
            )
            if any(each.command in commands for each in calls):
                yield calls
            elif not word.islower() and not _LOADS.search(definition.text):
                yield None

    def leading_to(
        self, place: Related, levels: int, naming: str = "", again: bool = False
    ) -> Iterator[list[Call]]:
        unit, (start, end) = self._units.get(place.path), place.span
        around = unit.definitions if unit else ()
        level = [each for each in around if each.item.start <= start < each.item.end][:1]
        names = (
            [each.decode() for each in _CALLED.findall(unit.text[start : end + 1])] if unit else []
        )
        seen: set[tuple[str, int]] = set()
        for height in range(levels + 1):
            if height:
                names = [name for each in level for name in each.entrances]
                callers = (each for each, _ in self._naming(names) if each)
                distinct = {(each.unit.path, each.item.start): each for each in callers}
                level = [each for key, each in distinct.items() if key not in seen]
            level = level[: _MOST_FUNCTIONS - len(seen)]
            for each in level:
                seen.add((each.unit.path, each.item.start))
                body = _body(each)
                repeats = any(len(occurrences(name.encode(), body)) > 1 for name in names) or (
                    not levels and _LOOP.search(body, 0, start - each.item.body)
                )
                if (again and repeats) or re.search(naming.encode(), body):
                    yield self._run(each, Task(ordered=True))

    def _run(self, definition: Definition, task: Task) -> list[Call]:
        key = definition.unit.path, definition.item.start, task
        if key not in self._runs:
            self._runs[key] = run(definition, task).calls
        return self._runs[key]

    def _spellings(self, command: str) -> list[str]:
        registry = self._units.registry
        aliases = (each for each in (f"{command}KHR",) if registry.command(each))
        stems = [each[2:] for each in (command, *aliases)]
        plain = [prefix + stem for stem in stems for prefix in _PREFIXES]
        return plain + sinks.hpp_names(registry, command)

    def _naming(self, words: list[str], path: str = "") -> Iterator[tuple[Definition | None, str]]:
        """The functions that have one of some words in their bodies. None stands for a macro."""
        project = self._units.project
        project.expect(words)
        holders: dict[str, list[str]] = {}
        for word in words:
            for each in project.holding(word):
                holders.setdefault(each, []).append(word)
        for file in sorted(holders.keys() & [path] if path else holders):
            is_own = not file.endswith(sinks.VMA_HEADER) and project.concerns_flags(
                file, project.text(file)
            )
            unit = self._units.get(file) if is_own else None
            if unit is None:
                continue
            # A method such as `reset` is a command only in vulkan.hpp.
            own = [w for w in holders[file] if unit.uses_hpp or not _is_a_method(unit.units, w)]
            for directive in unit.source.conditionals.directives:
                if directive.name == b"define" and (word := _called(own, directive.argument)):
                    if not word.islower() and not directive.argument.lstrip().startswith(
                        word.encode()
                    ):
                        yield None, word
            for definition in (each for each in unit.definitions if each.is_function):
                body = _body(definition)
                yield from ((definition, word) for word in own if _has(body, word))


def _body(function: Definition) -> bytes:
    return function.configuration.all_branches[function.item.body : function.item.end]


def _is_a_method(units: Units, word: str) -> bool:
    return word.islower() and bool(sinks.hpp_methods(units.registry, word))


def _has(text: bytes, word: str) -> bool:
    return word.encode() in text and bool(occurrences(word.encode(), text))


def _called(words: Iterable[str], text: bytes) -> str:
    present = (each for each in words if each.encode() in text)
    return next((w for w in present if re.search(rb"\b%s\s*\(" % w.encode(), text)), "")
