"""Edits real functions at random, and runs the engine on each. Exits with 1 on an internal error.

python -m benchmarks.fuzz FOLDER [--seeds FIRST:LAST]
"""

import argparse
import random
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from registry_cache import Registry, load_registry
from vkflags_lsp.flow.engine.runs import Task, run
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.index.declarations import index_source
from vkflags_lsp.index.project import Project
from vkflags_lsp.program.checking import FAILED, check
from vkflags_lsp.program.linking import Program
from vkflags_lsp.syntax.limits import SourceError, allow_deep_recursion
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.workspace.discovery import Tree

_TOKEN = re.compile(rb"\w+|::|->|[^\w\s{}]")  # Braces stay, so that the function does.
_TYPE = re.compile(rb"Vk[A-Z]\w+|auto|bool|u?int\w*")
_TYPES = b"""auto int void* VkBuffer VkImageUsageFlags VkBufferCreateInfo VkClearValue vk::Buffer
vk::UniqueImage vk::StructureChain std::vector<VkImage> std::array std::optional<VkFormat>
std::span<VkImageMemoryBarrier> std::pair<int,VkBuffer> std::unique_ptr<VkBuffer>""".split()


def edited(text: bytes, dice: random.Random) -> bytes:
    """Drops, swaps or repeats a few tokens, or changes a type for another."""
    for _ in range(dice.randint(1, 4)):
        tokens = list(_TOKEN.finditer(text))
        types = [each for each in tokens if _TYPE.fullmatch(each[0])]
        if len(tokens) < 2:
            break
        one, other = sorted(dice.sample(tokens, 2), key=lambda each: each.start())
        kind = dice.randrange(5)
        if kind == 0:
            between = text[one.end() : other.start()]
            text = text[: one.start()] + other[0] + between + one[0] + text[other.end() :]
            continue
        one = dice.choice(types) if kind > 2 and types else one
        new = b"" if kind == 1 else one[0] + b" " + one[0] if kind == 2 else dice.choice(_TYPES)
        text = text[: one.start()] + new + text[one.end() :]
    return text


def failures(registry: Registry, folder: str, seeds: range) -> Iterator[tuple[int, str]]:
    allow_deep_recursion()
    program = Program(registry, Project(Tree(folder)))
    project, units = program.project, program.units
    paths = [each for each in project.paths() if project.concerns_flags(each, project.text(each))]
    for seed in seeds:
        dice = random.Random(seed)
        unit = units.get(dice.choice(paths))
        roots = [each for each in unit.definitions if each.is_root] if unit else []
        if unit and roots:
            item, text = dice.choice(roots).item, unit.text
            new = edited(text[item.start : item.end], dice)
            source = Source(unit.path, text[: item.start] + new + text[item.end :])
            try:
                definitions = units.add(index_source(source), source).definitions
            except SourceError:
                continue
            for each in definitions:
                if item.start <= each.item.start < item.start + len(new):
                    yield from ((seed, failure) for failure in _failures(registry, each))
            units.add(unit.index, unit.source)


def _failures(registry: Registry, definition: Definition) -> Iterator[str]:
    for task in (Task(), Task(ordered=True)):
        result = run(definition, task)
        yield from result.failures
        found = (
            each for call in result.calls if not task.ordered for each in check(registry, call)
        )
        yield from (problem.message for rule, problem in found if rule == FAILED)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fuzz", description=__doc__)
    parser.add_argument("folder", type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--seeds", default="0:500", metavar="FIRST:LAST")
    args = parser.parse_args()
    seeds = range(*map(int, args.seeds.split(":")))
    found = list(failures(load_registry(), args.folder, seeds))
    print(*(f"seed {seed}: {failure}" for seed, failure in found), sep="\n")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
