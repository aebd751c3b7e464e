"""How findings read, and that those of version 0.2 stay silenced."""

import json
import re
import shutil
from pathlib import Path

import pytest
from support import lint

from registry_cache import hpp
from vkflags_lsp.cli.main import main
from vkflags_lsp.lint.dialect import Dialect
from vkflags_lsp.syntax.source import Source

# Version 0.2 wrote the baseline in this folder, and gave its finding these related places.
RELEASED = Path(__file__).parent / "released"
PLACES = [("mesh.cpp", 6), *(("slab.cpp", line) for line in (5, 6, 11, 12, 16))]
HPP_HEADER = Path("/usr/include/vulkan/vulkan_enums.hpp")


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "project"))

    def run(*arguments):
        main(["check", "--no-cache", "--output-format", "json", *arguments])
        return json.loads(capsys.readouterr().out)

    return run


def test_a_finding_has_one_place_for_each_step(check):
    (found,) = check()
    assert found["message"] == (
        "this buffer is copied into, but its usage lacks VK_BUFFER_USAGE_TRANSFER_DST_BIT"
    )
    assert [(each["path"], each["line"], each["message"]) for each in found["related"]] == [
        ("mesh.cpp", 6, "it is used in this call of upload()"),
        ("slab.cpp", 12, "vkCmdCopyBuffer copies into it"),
    ]


def test_a_baseline_of_version_0_2_holds(check):
    assert check("--baseline", "baseline.json") == []


@pytest.mark.parametrize(("name", "line"), PLACES)
def test_each_place_of_version_0_2_still_silences(check, name, line):
    lines = Path(name).read_text().split("\n")
    entry = {"path": name, "rule": "missing-usage", "code": lines[line - 1], "count": 1}
    Path("baseline.json").write_text(json.dumps({"version": 1, "findings": [entry]}))
    assert check("--baseline", "baseline.json") == []
    lines[line - 1] += " // vkflags: ignore[missing-usage]"
    Path(name).write_text("\n".join(lines))
    assert check() == []


async def test_in_an_editor_it_takes_two_rows_in_the_files_own_dialect(editor):
    editor.open(
        "a.cpp",
        """void f(vk::Device d, vk::CommandBuffer c, vk::Buffer from) {
        vk::Buffer b = d.createBuffer({{}, 4, vk::BufferUsageFlagBits::eVertexBuffer});
        c.copyBuffer(from, b, region); }""",
    )
    (found,) = await editor.diagnostics("a.cpp", "missing-usage")
    assert found.message == "this buffer is copied into, but its usage lacks eTransferDst"
    assert [each.message for each in found.related_information] == ["copyBuffer() copies into it"]


def test_each_place_speaks_its_own_dialect():
    (found,) = lint(
        """void upload(VkCommandBuffer c, VkBuffer b) { vkCmdFillBuffer(c, b, 0, 4, 0); }
        void f(vk::Device d) { vk::Buffer b = d.createBuffer({{}, 4, vk::BufferUsageFlagBits::eIndexBuffer});
        upload(c, b); }"""
    )
    assert found.help == "add vk::BufferUsageFlagBits::eTransferDst"
    assert found.related[-1].message == "vkCmdFillBuffer fills it"


def test_what_a_fix_writes_is_not_translated():
    (found,) = lint("void f(VkBufferCreateInfo &i) { i.usage = vk::ImageUsageFlagBits::eStorage; }")
    assert found.help == "use VK_BUFFER_USAGE_STORAGE_BUFFER_BIT"
    assert "VkBufferCreateInfo::usage" in found.message


@pytest.mark.skipif(not HPP_HEADER.exists(), reason="needs libvulkan-dev")
@pytest.mark.parametrize("enum", ["VkImageLayout", "VkDescriptorType", "VkImageViewType"])
def test_enumerants_are_named_as_vulkan_hpp_names_them(registry, enum):
    named = dict(re.findall(r"(e\w+) += (VK_\w+)", HPP_HEADER.read_text()))
    pairs = [(c, own) for own, c in named.items() if (registry.enumerant(c) or [""])[0] == enum]
    dialect = Dialect(registry, Source("a.cpp", b"vk::Image"), (0, 9))
    assert len(pairs) > 5
    assert [dialect.advised(c) for c, _ in pairs] == [
        f"{hpp.type_name(enum)}::{e}" for _, e in pairs
    ]
