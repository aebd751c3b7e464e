"""Ranks a problem's fixes by what the project does elsewhere."""

import functools
import re
from itertools import islice

from registry_cache import Bit, Registry, hpp
from vkflags_lsp.index.project import Project
from vkflags_lsp.program.linking import Found
from vkflags_lsp.rules import stage_access
from vkflags_lsp.rules.common import stage_advice
from vkflags_lsp.syntax.masking import occurrences

_ACCESS = re.compile(r"VK_ACCESS_\w+")
_REACH = 300  # bytes on either side of an access, within which a stage goes with it
_MOST_FILES = 40


def ranked(registry: Registry, project: Project, found: list[Found]) -> list[Found]:
    @functools.cache
    def surroundings(access: Bit) -> bytes:
        words = _spellings(access)
        project.expect(words)
        return b" ".join(
            text[max(at - _REACH, 0) : at + _REACH]
            for word in words
            for text in map(project.text, islice(project.holding(word), _MOST_FILES))
            for at in occurrences(word.encode(), text)
        )

    @functools.cache
    def habit(message: str, name: str) -> int:
        named = _ACCESS.search(message)
        access, stage = registry.bits.get(named[0] if named else ""), _bit(registry, name)
        if access is None or stage is None:
            return 0
        return sum(len(occurrences(w.encode(), surroundings(access))) for w in _spellings(stage))

    return [
        (rule, stage_advice.advised(problem, functools.partial(habit, problem.message)))
        if rule == stage_access.RULE.name
        else (rule, problem)
        for rule, problem in found
    ]


def _bit(registry: Registry, name: str) -> Bit | None:
    enum, _, enumerator = name.removeprefix("vk::").rpartition("::")
    family = registry.family(f"Vk{enum}")
    return hpp.find_enumerator(family, enumerator) if family else registry.bits.get(name)


def _spellings(bit: Bit) -> list[str]:
    """In both generations, and in both bindings."""
    own = [each for each in (bit, bit.twin) if each]
    return sorted({n for b in own for n in (b.name, hpp.enumerator_name(b.family, b.name))})
