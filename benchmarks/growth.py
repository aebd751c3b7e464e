"""How `vkflags check` grows with ten times the input."""

import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.timing import check, median_of
from benchmarks.trees import copy_sources

_USUAL = 200
_HELPER = """\
void wait(VkCommandBuffer cmd, VkPipelineStageFlags stage, VkAccessFlags access) {
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, 0, access, 0};
    vkCmdPipelineBarrier(cmd, stage, stage, 0, 1, &barrier, 0, 0, 0, 0);
}
"""


def _compare(what: str, one: Path, ten: Path, repeat: int) -> Iterator[str]:
    """Starting the program costs the same at any size, so it is taken off."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "idle.c").write_text("VkAccessFlags access = VK_ACCESS_SHADER_READ_BIT;")
        idle, small, large = (
            median_of(check(folder, "--no-cache") for _ in range(repeat))
            for folder in (Path(scratch), one, ten)
        )
    for unit, start, first, second in zip(("s", "MB"), idle, small, large, strict=True):
        ratio = f"{(second - start) / (first - start):.1f}x" if first > start else "too small"
        figures = f"{first:.2f} {unit}, ten times that {second:.2f} {unit}"
        yield f"{what}: {figures}; less {start:.2f} {unit} to start: {ratio}"


def ten_copies(arguments: Namespace) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(10):
            copy_sources(arguments.folder, Path(scratch, f"copy{number}"))
        yield from _compare("one copy", Path(scratch, "copy0"), Path(scratch), arguments.repeat)


def _made_up(what: str, files: Callable[[int], dict[str, str]], repeat: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as ten:
        for folder, count in ((one, _USUAL), (ten, 10 * _USUAL)):
            for name, text in files(count).items():
                Path(folder, name).write_text(text)
        yield from _compare(f"{_USUAL} {what}", Path(one), Path(ten), repeat)


def _locals(count: int) -> dict[str, str]:
    each = """\
    VkBufferCreateInfo info{n} = {{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO}};
    info{n}.usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT;
    if (staged[{n}]) info{n}.usage |= VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    vkCreateBuffer(device, &info{n}, 0, &made[{n}]);
"""
    body = "".join(each.format(n=n) for n in range(count))
    return {"main.c": f"void make(VkDevice device, int *staged, VkBuffer *made) {{\n{body}}}\n"}


def _callers(count: int) -> dict[str, str]:
    """Twenty to a file, and each with a mistake."""
    each = """\
void draw{n}(VkCommandBuffer cmd) {{
    wait(cmd, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_SHADER_READ_BIT);
}}
"""
    files = {"wait.h": _HELPER.partition(" {")[0] + ";\n", "wait.c": _HELPER}
    for first in range(0, count, 20):
        callers = "".join(each.format(n=n) for n in range(first, first + 20))
        files[f"draw{first}.c"] = f'#include "wait.h"\n{callers}'
    return files


def _namesakes(count: int) -> dict[str, str]:
    """Each has the wrong type, so the uses of each are gathered."""
    each = """\
struct Pass{n} {{ VkPipelineStageFlags mask; }};
void set{n}(struct Pass{n} *pass, VkMemoryBarrier *barrier) {{
    pass->mask = VK_ACCESS_SHADER_READ_BIT;
    barrier->srcAccessMask = pass->mask;
}}
"""
    return {"main.c": "".join(each.format(n=n) for n in range(count))}


def ten_times_the_code(arguments: Namespace) -> Iterator[str]:
    """On made-up programs, so the folder does not matter."""
    yield from _made_up("locals in a function", _locals, arguments.repeat)
    yield from _made_up("callers of a helper", _callers, arguments.repeat)
    yield from _made_up("members of one name", _namesakes, arguments.repeat)
