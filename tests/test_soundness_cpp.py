"""The usage of every buffer that Vulkan really gets lies within what the engine claims, in C++.

SOUNDNESS_SEEDS=FIRST:LAST tries other programs.
"""

import os
import shutil
import subprocess

import pytest
from cpp_programs import PRELUDE, function
from support import analyse

from vkflags_lsp.flow.engine.runs import run
from vkflags_lsp.flow.reading import exact, made_with, member, options
from vkflags_lsp.flow.values import Number
from vkflags_lsp.program.linking import Program

SEEDS = range(*map(int, os.environ.get("SOUNDNESS_SEEDS", "0:12").split(":")))
# A buffer's handle is its usage.
STUB = """
#include <cstdio>
extern "C" {
VkResult vkCreateBuffer(VkDevice, const VkBufferCreateInfo *info, const VkAllocationCallbacks *, VkBuffer *made) {
    *made = VkBuffer(uintptr_t(info->usage) + 0x10000);
    return VK_SUCCESS;
}
void vkDestroyBuffer(VkDevice, VkBuffer, const VkAllocationCallbacks *) {}
void vkCmdFillBuffer(VkCommandBuffer, VkBuffer buffer, VkDeviceSize use, VkDeviceSize, uint32_t) {
    printf("%d %d\\n", int(use), int(uintptr_t(buffer) - 0x10000));
}
}
"""


def recorded(code, folder):
    runs = " ".join(f"run{seed}(VkDevice(1), nullptr, i % 2, i / 2);" for seed in SEEDS)
    main = f"int main() {{ for (int i = 0; i < 6; i++) {{ {runs} }} }}"
    (folder / "all.cpp").write_text(code + STUB + main)
    subprocess.run(["g++", "-std=c++20", "-w", "-o", "all", "all.cpp"], cwd=folder, check=True)
    output = subprocess.run([folder / "all"], check=True, capture_output=True, text=True).stdout
    return {tuple(map(int, line.split())) for line in output.splitlines()}


def claims(code):
    analysis, source = analyse(code)
    program, found = Program(analysis.registry, analysis.project), {}
    for definition in program.units.get(source.path).definitions:
        result = run(definition)
        assert result.failures == []
        for call in (each for each in result.calls if each.command == "vkCmdFillBuffer"):
            info = made_with(
                program.resolved(call).arg("dstBuffer"), ["vkCreateBuffer"], "pCreateInfo"
            )
            usages = (each for _, each in options(member(info, "usage")))
            found.setdefault(exact(call.arg("dstOffset")), []).extend(usages)
    return found


def admits(claim, usage):
    return not isinstance(claim, Number) or not (claim.must & ~usage or usage & ~claim.may)


@pytest.mark.skipif(
    not (shutil.which("g++") and os.path.exists("/usr/include/vulkan/vulkan.hpp")),
    reason="needs g++ and libvulkan-dev",
)
def test_what_vulkan_gets_lies_within_the_claims(tmp_path):
    code = PRELUDE + "".join(map(function, SEEDS))
    claimed, real = claims(code), recorded(code, tmp_path)
    checked = [(use, usage) for use, usage in sorted(real) if use in claimed]
    assert [each for each in checked if not any(admits(c, each[1]) for c in claimed[each[0]])] == []
    known = sum(
        not any(admits(each, usage ^ 0x43) for each in claimed[use]) for use, usage in checked
    )
    assert known > len(real) / 4, "the claims are too weak to prove anything"
