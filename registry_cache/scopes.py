"""The synchronization and access scopes of a dependency, after the specification's chapter on them.

It works on values, which both generations of stages and accesses share.
"""

import functools
from typing import NamedTuple

TOP_OF_PIPE, BOTTOM_OF_PIPE, HOST = 0x1, 0x2000, 0x4000
FRAGMENT_SHADER, EARLY_TESTS, LATE_TESTS, COLOR_OUTPUT = 0x80, 0x100, 0x200, 0x400
TRANSFER, COPY, RESOLVE, BLIT, CLEAR = 0x1000, 1 << 32, 1 << 33, 1 << 34, 1 << 35
ALL_COMMANDS = 0x10000
_INDIRECT, _VERTEX_INPUT, _ALL_GRAPHICS, _PRE_RASTERIZATION = 0x2, 0x4, 0x8000, 1 << 38
_INDEX, _ATTRIBUTES, _COMPUTE, _RAY_TRACING = 1 << 36, 1 << 37, 0x800, 0x200000
_VERTEX_TO_GEOMETRY, _TASK_AND_MESH = (0x8, 0x10, 0x20, 0x40), (0x80000, 0x100000)
_FEEDBACK, _SHADING_RATE, _DENSITY, _CONDITIONAL = 0x1000000, 0x400000, 0x800000, 0x40000

INPUT_READ, COLOR_READ, COLOR_WRITE, DEPTH_READ, DEPTH_WRITE = 0x10, 0x80, 0x100, 0x200, 0x400
SHADER_WRITE, TRANSFER_READ, TRANSFER_WRITE, STORAGE_WRITE = 0x40, 0x800, 0x1000, 1 << 34
MEMORY_READ, MEMORY_WRITE = 0x8000, 0x10000
WRITES = SHADER_WRITE | STORAGE_WRITE | COLOR_WRITE | DEPTH_WRITE | TRANSFER_WRITE | MEMORY_WRITE

_FRAGMENTS = (_SHADING_RATE, EARLY_TESTS, FRAGMENT_SHADER, LATE_TESTS, COLOR_OUTPUT)
_PRIMITIVES = (_INDIRECT, _INDEX, _ATTRIBUTES, *_VERTEX_TO_GEOMETRY, _FEEDBACK, *_FRAGMENTS)
# The stages of each kind of pipeline, in their logical order
_PIPELINES = (
    _PRIMITIVES,
    (_INDIRECT, *_TASK_AND_MESH, *_FRAGMENTS),
    (_DENSITY, *_FRAGMENTS[1:]),
    (_INDIRECT, _COMPUTE),
    (_INDIRECT, _RAY_TRACING),
)
_GROUPS = {
    _VERTEX_INPUT: _INDEX | _ATTRIBUTES,
    _PRE_RASTERIZATION: sum((*_VERTEX_TO_GEOMETRY, *_TASK_AND_MESH)),
    _ALL_GRAPHICS: sum((*_PRIMITIVES, *_TASK_AND_MESH, _DENSITY, _CONDITIONAL)),
    TRANSFER: COPY | RESOLVE | BLIT | CLEAR,
    ALL_COMMANDS: ~HOST,
}


@functools.lru_cache(maxsize=512)
def expanded(stages: int) -> int:
    """With those that its groups stand for."""
    for group, members in _GROUPS.items():
        stages |= members if stages & group else 0
    return stages


def _with_followers(stages: int, direction: int) -> int:
    found = stages = expanded(stages)
    for pipeline in _PIPELINES:
        order = pipeline[::direction]
        first = next((at for at, stage in enumerate(order) if stage & stages), len(order))
        found |= sum(order[first:])
    return found


@functools.lru_cache(maxsize=512)
def waited_for(source: int) -> int:
    """The first synchronization scope of a source stage mask: its stages and the earlier ones."""
    everything = ~HOST if source & BOTTOM_OF_PIPE else 0
    return _with_followers(source, -1) | TOP_OF_PIPE | everything


@functools.lru_cache(maxsize=512)
def held_back(destination: int) -> int:
    """The second one, of a destination stage mask: its stages and the later ones."""
    everything = ~HOST if destination & TOP_OF_PIPE else 0
    return _with_followers(destination, 1) | BOTTOM_OF_PIPE | everything


class Access(NamedTuple):
    """What a command does to memory. Where there are several bits, any of them stands for it."""

    stage: int
    access: int

    @property
    def writes(self) -> bool:
        return bool(self.access & WRITES)

    def is_in_stages(self, stages: int) -> bool:
        """Unlike a synchronization scope, an access scope has only the stages that are named."""
        return bool(expanded(stages) & self.stage)

    def is_in_accesses(self, accesses: int) -> bool:
        return bool(accesses & (self.access | (MEMORY_WRITE if self.writes else MEMORY_READ)))

    def is_in(self, stages: int, accesses: int) -> bool:
        return self.is_in_stages(stages) and self.is_in_accesses(accesses)


COLOR_STORE, DEPTH_STORE = Access(COLOR_OUTPUT, COLOR_WRITE), Access(LATE_TESTS, DEPTH_WRITE)
INPUT = Access(FRAGMENT_SHADER, INPUT_READ)
SAMPLING = Access(FRAGMENT_SHADER, 0x20 | 1 << 32)  # `SHADER_READ` or `SHADER_SAMPLED_READ`
_LOAD, _CLEAR, _DONT_CARE = range(3)
_STORES = (0, 1)  # `DONT_CARE` may write too.


def load(operation: int | None, depth: bool) -> Access | None:
    """That of a `VkAttachmentLoadOp`, if it has one."""
    if operation not in (_LOAD, _CLEAR, _DONT_CARE):
        return None
    if depth:
        return Access(EARLY_TESTS, DEPTH_READ if operation == _LOAD else DEPTH_WRITE)
    return Access(COLOR_OUTPUT, COLOR_READ if operation == _LOAD else COLOR_WRITE)


def store(operation: int | None, depth: bool) -> Access | None:
    """That of a `VkAttachmentStoreOp`, if it has one."""
    return None if operation not in _STORES else DEPTH_STORE if depth else COLOR_STORE
