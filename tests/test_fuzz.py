"""The engine ends without an internal error on broken code, and contains one that it has."""

import shutil
from pathlib import Path

from benchmarks import fuzz
from vkflags_lsp.cli.main import main
from vkflags_lsp.flow import budget
from vkflags_lsp.flow.engine import aggregates

CASES = Path(__file__).parent / "cases"
CODE = """#include <vulkan/vulkan.h>
static VkBuffer make(VkDevice d) {
    VkBufferCreateInfo info = {.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT};
    VkBuffer made;
    vkCreateBuffer(d, &info, 0, &made);
    return made;
}
void one(VkDevice d, VkCommandBuffer c) { vkCmdFillBuffer(c, make(d), 0, 4, 0); }
void two(VkDevice d, VkCommandBuffer c) { vkCmdFillBuffer(c, make(d), 0, 4, 0); }
"""


def test_edited_cases_give_no_internal_error(registry, tmp_path):
    folder = shutil.copytree(CASES, tmp_path / "cases")
    assert list(fuzz.failures(registry, str(folder), range(150))) == []


def checked(folder, capsys):
    (folder / "main.c").write_text(CODE)
    status = main(["check", "--no-cache", "-j1", str(folder)])
    return status, capsys.readouterr().err.count("internal error")


def test_an_internal_error_is_named_once_and_leaves_the_exit_code(tmp_path, capsys, monkeypatch):
    assert checked(tmp_path, capsys) == (1, 0)
    monkeypatch.setattr(aggregates, "aggregate", lambda *_: 1 // 0)
    assert checked(tmp_path, capsys) == (0, 1)


def test_the_backstop_ends_a_loop_that_spends_no_budget(tmp_path, capsys, monkeypatch):
    def forever(*_):
        while True:
            pass

    monkeypatch.setattr(aggregates, "aggregate", forever)
    monkeypatch.setattr(budget, "BACKSTOP_SECONDS", 0.2)
    status, named = checked(tmp_path, capsys)
    assert status == 0 and named > 0
