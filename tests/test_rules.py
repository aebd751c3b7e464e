import json
import re
from pathlib import Path

import pytest
from support import assert_marked, fix_until_stable, lint, marked, report

from registry_cache import Struct, load_registry
from registry_cache.availability import Availability
from vkflags_lsp.lint import manual
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common import sync_vuids, wording
from vkflags_lsp.sites.model import is_required
from vkflags_lsp.syntax.decoding import decode
from vkflags_lsp.types.model import Place

HERE = Path(__file__).parent
VALID_USAGE = Path("/usr/share/vulkan/registry/validusage.json")


@pytest.mark.parametrize(
    "path", sorted((HERE / "cases").rglob("*.[ch]*")), ids=lambda path: path.name
)
def test_case_files(path):
    code = path.read_text()
    assert marked(code) or ".good." in path.name
    everything = path.parent.name == "suspicious"  # Some of its rules are off by default.
    rules = [r.name for r in RULES.values() if r.severity != "info" and (r.enabled or everything)]
    assert_marked(code, path.name, rules=rules)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_documented_examples(rule, registry):
    options = {"rules": list(RULES)}
    if rule.name == "unavailable-bit":
        options["availability"] = Availability(registry, "1.0", [])
    assert [each.rule for each in lint(rule.bad, **options)] == [rule.name]
    assert lint(rule.good, **options) == []
    assert (
        bool(rule.fix) == bool(lint(rule.bad, **options)[0].fix) or rule.name == "truncated-flags"
    )


def test_the_rules_page_is_up_to_date():
    assert (HERE.parent / "docs/rules.md").read_text("utf-8") == manual.page(), "run `make docs`"


def test_wrong_family_says_what_the_value_means_and_what_was_meant():
    (found,) = lint(RULES["wrong-family"].bad)
    assert (
        found.message
        == "VK_IMAGE_USAGE_TRANSFER_DST_BIT is an image usage bit, but this tests VkFormatFeatureFlags"
    )
    assert found.label == "0x2 here means VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT"
    assert (found.severity, found.help, found.fix.safe) == (
        "error",
        "use VK_FORMAT_FEATURE_TRANSFER_DST_BIT",
        False,
    )


def test_wrong_family_is_a_warning_where_the_value_is_right():
    (found,) = lint("VkMemoryPropertyFlags p = VK_MEMORY_HEAP_DEVICE_LOCAL_BIT;")
    assert (found.severity, found.fix.safe) == ("warning", True)


def test_bit_31_names_the_twin():
    (found,) = lint("const VkBufferUsageFlags mine = 1u << 31;")
    assert "VkBufferUsageFlags2" in found.message
    assert "ABI" in found.message


def test_zero_flags2_is_true_of_the_registry_in_use(registry, tmp_path):
    code = RULES["zero-pipeline-flags2"].bad
    (new,) = lint(code)
    assert (new.vuid, "legal from Vulkan 1.4.327" in new.message) == (None, True)
    required = re.sub(
        rb'<member optional="true">(<type>VkPipelineCreateFlags2</type>)',
        rb"<member>\1",
        registry.path.read_bytes(),
    )
    (tmp_path / "vk.xml").write_bytes(required)
    (old,) = lint(code, registry=load_registry(str(tmp_path)))
    assert (old.rule, old.vuid) == (
        "zero-pipeline-flags2",
        "VUID-VkPipelineCreateFlags2CreateInfo-flags-requiredbitmask",
    )
    assert "legal" not in old.message


def test_a_global_that_another_file_sets_is_not_zero_for_good():
    code = "VkPipelineCreateFlags2 shared = 0;"
    assert len(lint(code, others={"b.cpp": "int f() { return shared != 0; }"})) == 1
    assert lint(code, others={"b.cpp": "void f() { shared |= 1; }"}) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("if (q && VK_QUEUE_COMPUTE_BIT) {}", "if (q & VK_QUEUE_COMPUTE_BIT) {}"),
        (
            "q = VK_QUEUE_GRAPHICS_BIT || VK_QUEUE_COMPUTE_BIT || VK_QUEUE_TRANSFER_BIT;",
            "q = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;",
        ),
        ("if (q & VK_QUEUE_COMPUTE_BIT == 0) {}", "if ((q & VK_QUEUE_COMPUTE_BIT) == 0) {}"),
        ("if (0 != q & VK_QUEUE_COMPUTE_BIT) {}", "if (0 != (q & VK_QUEUE_COMPUTE_BIT)) {}"),
        ("if (!q & VK_QUEUE_COMPUTE_BIT) {}", "if (!(q & VK_QUEUE_COMPUTE_BIT)) {}"),
        ("q &= !VK_QUEUE_COMPUTE_BIT;", "q &= ~VK_QUEUE_COMPUTE_BIT;"),
        (
            "q = VK_QUEUE_GRAPHICS_BIT, VK_QUEUE_COMPUTE_BIT;",
            "q = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;",
        ),
        (
            "q = VK_QUEUE_GRAPHICS_BIT & VK_QUEUE_COMPUTE_BIT;",
            "q = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;",
        ),
        ("q = VK_SHADER_STAGE_COMPUTE_BIT;", "q = VK_QUEUE_COMPUTE_BIT;"),
        ("wide &= ~narrow;", "wide &= ~(VkAccessFlags2)narrow;"),
        ("if (p.queueFlags != 3) {}", "if ((p.queueFlags & 3) != 3) {}"),
        ("if (p.queueFlags == (1 | 2)) {}", "if ((p.queueFlags & (1 | 2)) == (1 | 2)) {}"),
    ],
)
def test_unsafe_fixes(before, after):
    def wrapped(statement):
        return f"void f(VkQueueFlags q, VkAccessFlags2 wide, VkAccessFlags narrow, VkQueueFamilyProperties p) {{ {statement} }}".encode()

    def fixed(unsafe):
        return fix_until_stable(decode(wrapped(before)), lambda text: report(text.decode()), unsafe)

    assert fixed(False)[0].saved == wrapped(before)
    assert (fixed(True)[0].saved, fixed(True)[1].findings) == (wrapped(after), [])


class TestSuppression:
    BAD = "q = VK_ACCESS_HOST_READ_BIT;"

    def check(self, body):
        assert_marked(f"void f(VkQueueFlags q) {{\n{body}\n}}".replace("BAD", self.BAD))

    def test_a_trailing_comment_covers_its_line(self):
        self.check(
            "BAD // vkflags: ignore[wrong-family]\nBAD // BUG: wrong-family\nBAD /* vkflags: ignore */"
        )

    def test_a_comment_alone_covers_the_next_statement(self):
        self.check(
            "// vkflags: ignore[wrong-family] and a reason\n\nif (a) {\n BAD\n} else {\n BAD\n}\nBAD // BUG: wrong-family"
        )

    def test_in_a_list_it_covers_the_next_item(self):
        self.check(
            "VkQueueFlags l[] = {\n// vkflags: ignore[wrong-family]\nVK_ACCESS_HOST_READ_BIT,\nVK_ACCESS_HOST_READ_BIT, // BUG: wrong-family\n};"
        )

    def test_the_file_wide_form(self):
        self.check("BAD\n// vkflags: ignore-file[wrong-family]\nint x;\nBAD")

    def test_a_string_is_no_comment(self):
        self.check('puts("vkflags: ignore"); BAD // BUG: wrong-family')

    def test_unused_and_misspelt_comments_are_reported(self):
        found = lint(
            "VkQueueFlags a = 0; // vkflags: ignore[bit-31]\nVkQueueFlags b = 0; // vkflags: ignore[wrong-famly]"
        )
        assert [(each.rule, each.severity) for each in found] == [
            ("unused-ignore", "info"),
            ("unused-ignore", "warning"),
        ]
        assert "did you mean `wrong-family`" in found[1].message

    def test_a_rule_that_is_off_is_not_judged(self):
        assert lint("VkQueueFlags a = 0; // vkflags: ignore[mask-equality, unavailable-bit]") == []


@pytest.mark.skipif(not VALID_USAGE.exists(), reason="needs libvulkan-dev")
def test_vuids_exist_in_the_specification():
    registry = load_registry(str(VALID_USAGE.parent))
    real = set(re.findall(r"VUID-[\w-]+", json.dumps(json.loads(VALID_USAGE.read_text()))))
    owners = [
        *map(registry.struct, registry.struct_names()),
        *map(registry.command, registry.command_names()),
    ]
    made = set()
    for owner in owners:
        for member in owner.members if isinstance(owner, Struct) else owner.params:
            family = registry.family(member.type)
            if family and not member.pointers and member.checked:
                kinds = ["zerobitmask"] if family.reserved else ["parameter"]
                kinds += ["requiredbitmask"] * (
                    not family.reserved
                    and is_required(owner, member)
                    and "FlagBits" not in member.type
                )
                made |= {wording.vuid(Place(None, owner, member), kind) for kind in kinds}
    for name in ("srcAccessMask", "dstAccessMask"):
        for bit in registry.family("VkAccessFlags2").bits:
            made |= {
                sync_vuids.struct_vuid(s, name, bit)
                for s in ("VkImageMemoryBarrier2", "VkSubpassDependency", "VkSubpassDependency2")
            }
        for array in ("pMemoryBarriers", "pBufferMemoryBarriers", "pImageMemoryBarriers"):
            made |= {
                sync_vuids.barrier_vuid(command, array, name)
                for command in ("vkCmdPipelineBarrier", "vkCmdWaitEvents")
            }
    made.discard(None)
    assert len(made) > 400
    assert made - real == set()
