"""The table itself: its names, and that each row can speak. test_requirements.py has programs."""

import json
import re
from itertools import product
from pathlib import Path

import pytest
from support import vkflags

from registry_cache import load_registry
from registry_cache.formats import TRAITS, formats
from registry_cache.requirements import notation
from registry_cache.requirements.paths import Paths, Step, UnknownNameError, spelling
from registry_cache.requirements.rows import WORD, resolve, table
from vkflags_lsp.flow.values import ABSENT, Call, Handle, Items, Number, Origin, Record, Spot
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.requirements import checking

OLD_REGISTRY = Path("/usr/share/vulkan/registry/vk.xml")
HERE = Spot("/project/main.c", 0, 1)
ZERO = Number(0, 0)
FORMATS = "R8_UNORM R8_UINT D32_SFLOAT S8_UINT D24_UNORM_S8_UINT G8_B8R8_2PLANE_420_UNORM G8_B8_R8_3PLANE_420_UNORM E5B9G9R9_UFLOAT_PACK32"


def test_every_name_is_in_the_registry(registry):
    for owner in notation.owners():
        assert spelling(registry, owner)
        paths = Paths(registry, owner)
        for written in notation.written(owner):
            row = resolve(registry, paths, written._replace(text=written.text.replace("?", "")))
            assert registry.family(row.demand.path.type), f"{row.vuid} must blame flags"
            assert re.fullmatch(r"VUID-\w+-\w+-\d{5}", row.vuid)


@pytest.mark.parametrize(
    "text",
    [
        "usage has TRANSFER_DTS",
        "usge has SAMPLED",
        "usage[i] has SAMPLED",
        "VkNoSuchInfo present",
        "usage has SAMPLED if tiling is 2D",
    ],
)
def test_a_wrong_name_is_noticed(registry, text):
    with pytest.raises(UnknownNameError):
        resolve(registry, Paths(registry, "VkImageCreateInfo"), notation.Written("", "", text))


def test_a_condition_with_a_question_mark_is_dropped_where_its_name_is_unknown(registry):
    text = "usage has SAMPLED given VkNoSuchInfo? absent and tiling is LINEAR"
    row = resolve(registry, Paths(registry, "VkImageCreateInfo"), notation.Written("", "", text))
    assert [(each.keyword, each.path.name) for each in row.conditions] == [("given", "tiling")]


def test_alternatives_give_a_row_each_but_none_twice():
    rows = notation.written("VkResolveImageInfo2")
    assert [row.text.split()[-3] for row in rows if row.vuid.endswith("10982")] == [
        "srcImage.format",
        "dstImage.format",
    ]
    assert len([row for row in rows if row.vuid.endswith("10983")]) == 1


def test_a_statement_belongs_to_one_rule():
    rules = notation.statements()
    for owner in notation.owners():
        assert all(rules[row.vuid] == row.rule for row in notation.written(owner))


def test_the_docs_give_the_counts():
    page = (Path(__file__).parent.parent / "docs/requirements.md").read_text("utf-8")
    rules = list(notation.statements().values())
    for rule in notation.RULES:
        assert f"(rules.md#{rule}) | {rules.count(rule)} |" in page
    assert f"{len(rules)} valid usage statements" in page


@pytest.mark.skipif(not OLD_REGISTRY.exists(), reason="needs Debian's libvulkan-dev")
def test_an_older_registry_keeps_the_rows_whose_names_it_has():
    old = load_registry(str(OLD_REGISTRY))
    kept = {row.vuid for row in table(old)}
    assert {
        "VUID-vkCmdCopyBuffer-dstBuffer-00120",
        "VUID-VkImageViewCreateInfo-image-04441",
    } <= kept
    newer = "VUID-VkPipelineLayoutCreateInfo-flags-13352"
    assert (newer in kept) == ("VK_PIPELINE_LAYOUT_CREATE_NO_TASK_SHADER_BIT_KHR" in old.bits)


@pytest.mark.parametrize(
    ("name", "traits"),
    [
        ("B8G8R8A8_SRGB", "color srgb"),
        ("R32_SINT", "color integer"),
        ("X8_D24_UNORM_PACK32", "depth"),
        ("D32_SFLOAT_S8_UINT", "depth stencil integer"),
        ("BC7_UNORM_BLOCK", "color compressed"),
        ("G8B8G8R8_422_UNORM", "color ycbcr"),
        ("G8_B8_R8_3PLANE_444_UNORM", "color planar three-plane ycbcr"),
    ],
)
def test_formats(registry, name, traits):
    _, value = registry.enumerant(f"VK_FORMAT_{name}")
    assert formats(registry)[value].traits == set(traits.split()) <= TRAITS


def test_explain_names_the_rule():
    expected = {
        "VUID-vkCmdCopyBuffer-dstBuffer-00120": ["missing-usage"],
        "VUID-VkSubpassDescription2-pResolveAttachments-03067": ["flag-combination"],
        "VUID-vkCmdPipelineBarrier-srcAccessMask-02815": ["stage-access"],
        "VUID-VkImageMemoryBarrier2-srcAccessMask-03915": ["stage-access"],
        "VUID-VkImageCreateInfo-usage-requiredbitmask": ["required-mask"],
        "VUID-VkImageMemoryBarrier-image-03320": [],
    }
    found = json.loads(vkflags("explain", "--json", *expected).stdout)
    assert {each["vuid"]: each["rules"] for each in found} == expected
    said = vkflags("explain", *expected).stdout
    assert "00120 is checked by missing-usage" in said
    assert "03320 is not checked" in said
    cut = vkflags("explain", "VUID-00120")
    assert (cut.returncode, "not a whole VUID" in cut.stderr) == (2, True)


def number(value, type_name=""):
    return Number(value, value, type_name, (Origin(HERE, HERE, value),))


def candidates(registry, row, path):
    clauses = [each for each in (row.demand, *row.conditions) if path in (each.path, each.other)]
    if all(each.test in ("present", "absent") for each in clauses):
        return [ABSENT, number(1)]
    if clauses[0].test in ("lists", "omits"):
        return [ABSENT, Items(tuple(map(number, clauses[0].names)))]
    if path.type == "VkFormat":
        values = [registry.enumerant(f"VK_FORMAT_{name}")[1] for name in FORMATS.split()]
    else:
        named = [value for each in clauses for value in list(each.names)[:2] if value != WORD]
        pairs = [a | b for a, b in product([*named, 1 << 9], repeat=2)]
        values = [*named, 1, 2, 3, 4, 0x40, 0, WORD, *pairs]
    return [number(value, path.type) for value in dict.fromkeys(values)]


def breaking(registry, row):
    """Values for a row's paths that break it."""
    clauses, found = (row.demand, *row.conditions), [{}]
    for path in row.paths:
        tried = (
            given | {path: each} for given in found for each in candidates(registry, row, path)
        )
        found = [
            given
            for given in tried
            if not checking._is_left_to_required_mask(row.demand, given)
            if all(
                checking._leads_to_fault(registry, each, given[each.path], given.get(each.other))
                for each in clauses
                if each.path in given and (each.other is None or each.other in given)
            )
        ][:40]
    return found[0]


class Builder:
    """Builds the structs, arrays and handles along paths."""

    def __init__(self, row, given):
        names = [*(each.name for each in row.variables), "*"]
        self.indexes = {name: at for at, name in enumerate(names)}
        self.made = {}
        self.given = given
        for path, value in given.items():
            if value is not ABSENT and not self.is_container(path):
                self.put(path, value)
        for path, value in given.items():
            if value is not ABSENT and self.is_container(path):
                self.get(path)
            elif value is ABSENT and (path.step is Step.UNION or path.parent.step is Step.MADE):
                self.get(path.parent)
        self.root = self.get(row.paths[0].steps()[0])

    def is_container(self, path):
        inner = any(path in other.parts()[:-1] and path in other.steps() for other in self.given)
        if isinstance(self.given[path], Items):
            return False
        return path.step is Step.CHAINED or path.many or inner

    def get(self, path):
        if path not in self.made:
            if path.many:
                self.put(path, Items((ZERO,) * 12))
            else:
                self.put(path, Record(path.type, {}, ZERO))
        return self.made[path]

    def put(self, path, value):
        self.made[path] = value
        if path.step is Step.UNION:
            self.put(path.inner, value)
        elif path.step is Step.MADE:
            call = Call("vkCreate", {"pCreateInfo": Items((value,))}, HERE, {})
            self.put(path.parent, Handle(path.name, call))
        elif path.step is Step.CHAINED:
            chain(self.get(path.parent), value)
        elif path.step is Step.MEMBER:
            store(self.get(path.parent), path.name, value)
        elif path.parent:
            array, at = self.get(path.parent), self.index(path)
            array.items = (*array.items[:at], value, *array.items[at + 1 :])

    def index(self, path):
        if path.step is not Step.AT:
            return self.indexes.get(path.name, 0)
        if path.inner not in self.made:
            self.put(
                path.inner,
                self.given.get(path.inner)
                or number(self.indexes.setdefault(path.inner, len(self.indexes) + 4)),
            )
        return self.made[path.inner].must


def chain(struct, link):
    link.members["pNext"] = struct.members.get("pNext", ZERO)
    struct.members["pNext"] = link


def store(struct, name, value):
    holder = {"VkImageViewCreateInfo": "Image", "VkBufferViewCreateInfo": "Buffer"}.get(
        struct.struct
    )
    if name == "usage" and holder:
        info = Items((Record(f"Vk{holder}CreateInfo", {"usage": value}, ZERO),))
        struct.members.setdefault(
            holder.lower(), Handle("", Call("vkCreate", {"pCreateInfo": info}, HERE, {}))
        )
    elif name == "image" and name in struct.members:  # The view's usage has made one already.
        before, now = (
            each.call.arg("pCreateInfo").items[0] for each in (struct.members[name], value)
        )
        now.members.update(before.members)
        struct.members[name] = value
    elif name == "depthUsage":
        struct.members["usage"] = value
    elif (struct.struct, name) == ("VkImageCreateInfo", "stencilUsage"):
        chain(struct, Record("VkImageStencilUsageCreateInfo", {name: value}, ZERO))
    elif (struct.struct, name) == ("VkDescriptorSetAllocateInfo", "layout"):
        struct.members["pSetLayouts"] = Items((value,))
    elif (struct.struct, name) == ("VkMemoryAllocateInfo", "flags"):
        chain(struct, Record("VkMemoryAllocateFlagsInfo", {"flags": value}, ZERO))
    else:
        struct.members[name] = value


@pytest.mark.parametrize("rule", notation.RULES)
def test_every_row_finds_values_that_break_it(registry, rule, monkeypatch):
    silent = []
    for row in table(registry):
        if row.rule == rule and row.demand.test not in ("reaches", "includes"):
            root = Builder(row, breaking(registry, row)).root
            scope = checking.Scope([row], checking.Reader(registry, root), ())
            monkeypatch.setattr(checking, "scopes", lambda *_, scope=scope: [scope])
            found = list(RULES[rule].check_call(registry, Call("vkUse", {}, HERE, {})))
            if not found:
                silent.append(row.vuid)
            assert all(each.vuid == row.vuid and each.span for each in found)
    assert silent == []
