"""`vkflags calls` says what is known of each call, and where and why a value was lost."""

import pytest

from vkflags_lsp.cli.main import main

CODE = """#include <vulkan/vulkan.h>
void make(VkDevice d, VkBuffer *made, VkFence *fence) {{
    VkBufferCreateInfo info = {{.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT}};
    {}
    vkCreateBuffer(d, &info, 0, made);
}}
"""
FENCE = "VkFenceCreateInfo plain = {0}; vkCreateFence(d, &plain, 0, fence);"


def shown(tmp_path, capsys, statements):
    (path := tmp_path / "main.c").write_text(CODE.format(statements))
    assert main(["calls", str(path)]) == 0
    return capsys.readouterr().out


def test_a_known_value(tmp_path, capsys):
    assert "usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT" in shown(tmp_path, capsys, "")


@pytest.mark.parametrize(
    "statements", ["adjust(&info);", "adjust(&info.usage);", f"adjust(&info);\n{FENCE}"]
)
def test_a_lost_value_names_the_call_that_got_its_address(tmp_path, capsys, statements):
    assert "main.c:4 on: adjust() is out of sight" in shown(tmp_path, capsys, statements)
