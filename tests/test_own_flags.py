"""A project's own `…FlagBits` enum with its `…Flags` typedef is a family like Vulkan's."""

import pytest
from support import completions, default_registry, hover, lint, offered

from registry_cache.availability import Availability

HEADER = """\
/// How a block is made.
typedef enum PoolBlockFlagBits {
    /** \\brief Gives it memory of its own.

    Not with #POOL_BLOCK_KEPT_BIT.
    */
    POOL_BLOCK_ALONE_BIT = 0x1,
    POOL_BLOCK_KEPT_BIT = 1 << 1, ///< Stays mapped.
    // A heading

    POOL_BLOCK_LOW_BIT = BIT(2),
    POOL_BLOCK_OLD_BIT = POOL_BLOCK_KEPT_BIT,
    POOL_BLOCK_BOTH = POOL_BLOCK_ALONE_BIT | POOL_BLOCK_KEPT_BIT, // the usual
    POOL_BLOCK_FLAG_BITS_MAX_ENUM = 0x7FFFFFFF
} PoolBlockFlagBits;
typedef VkFlags PoolBlockFlags;
typedef enum { POOL_SWEEP_QUICK = 1, POOL_SWEEP_FULL = 2 } PoolSweepFlagBits;
typedef uint32_t PoolSweepFlags;
typedef struct PoolBlock { PoolBlockFlags flags; VkMemoryPropertyFlags required; } PoolBlock;
void sweep(PoolSweepFlags how);
#define BIT(n) (1u << (n))
"""
FILES = {"lib/pool.h": HEADER}
BLOCK_BITS = [f"POOL_BLOCK_{each}" for each in ("ALONE_BIT", "KEPT_BIT", "LOW_BIT", "BOTH")]


def using(body, head='#include "pool.h"\n'):
    return f"{head}void f(PoolBlock b, VkImageCreateInfo i, uint32_t n) {{ {body} }}\n"


def rules(code, name="main.cpp", **options):
    return [each.rule for each in lint(code, name, FILES, **options)]


@pytest.mark.parametrize("name", ["main.c", "main.cpp"])
@pytest.mark.parametrize(
    "body", ["b.flags = POOL$;", "PoolBlock c = {POOL$};", "if (b.flags & POOL$) {}"]
)
def test_completion(body, name):
    found = offered(using(body), name=name, others=FILES)
    assert [each for each in found if "OLD" not in each] == BLOCK_BITS


def test_completion_leaves_out_what_the_chain_has():
    assert offered(using("sweep(POOL_SWEEP_FULL | POOL$);"), others=FILES) == ["POOL_SWEEP_QUICK"]


def test_completion_does_not_depend_on_the_vulkan_version():
    only_core = Availability(default_registry(), "1.0", [])
    assert offered(using("sweep(POOL$);"), others=FILES, availability=only_core)


def test_a_header_that_is_not_included_counts():
    found = completions(using("b.flags = $;", head=""), others=FILES)
    assert found.family.name == "PoolBlockFlags"
    assert rules(using("i.usage = POOL_BLOCK_KEPT_BIT;", head="")) == ["wrong-family"]


@pytest.mark.parametrize(
    ("use", "name"),
    [
        ("void f() { a::B::Flags0 = SUN$; }", "a::B::SUN_BIT"),
        ("namespace a { void f() { B::Flags0 = SUN$; } }", "B::SUN_BIT"),
        ("void a::B::g() { Flags0 = SUN$; }", "SUN_BIT"),
    ],
)
def test_a_bit_is_qualified_as_far_as_it_must_be(use, name):
    head = """namespace a { struct B {
        using SkyFlags = uint64_t;
        enum SkyFlagBits : SkyFlags { SUN_BIT = 1, MOON_BIT = 1ull << 40 };
        static SkyFlags Flags0; void g(); }; }\n"""
    assert offered(head + use) == [name]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (
            "n = POOL_BLOCK_AL$ONE_BIT;",
            "Gives it memory of its own.\n\nNot with `POOL_BLOCK_KEPT_BIT`.",
        ),
        ("n = POOL_BLOCK_KE$PT_BIT;", "= `0x2` (bit 1)\n\nStays mapped.\n\n- `PoolBlockFlagBits`"),
        ("n = POOL_BLOCK_L$OW_BIT;", "= `0x4` (bit 2)\n\n- `PoolBlockFlagBits`"),
        ("n = POOL_BLOCK_O$LD_BIT;", "An alias of `POOL_BLOCK_KEPT_BIT`"),
        ("n = POOL_BLOCK_B$OTH;", "(2 bits)\n\nthe usual"),
        ("PoolBlock$Flags x;", "- `POOL_BLOCK_KEPT_BIT` = `0x2`: Stays mapped."),
        ("b.flags = $5;", "- `POOL_BLOCK_LOW_BIT` (`0x4`)"),
    ],
)
def test_hover(body, said):
    assert said in hover(using(body), others=FILES)


@pytest.mark.parametrize("name", ["main.c", "main.cpp"])
@pytest.mark.parametrize(
    "body",
    [
        "b.flags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;",
        "b.required = POOL_BLOCK_KEPT_BIT;",
        "b.flags = POOL_BLOCK_ALONE_BIT | POOL_SWEEP_FULL;",
        "sweep(POOL_BLOCK_OLD_BIT);",
        "if (b.flags & POOL_SWEEP_QUICK) {}",
        "i.usage = b.flags;",
    ],
)
def test_wrong_family(body, name):
    (found,) = lint(using(body), name, FILES)
    assert found.rule == "wrong-family"
    assert "Pool" in found.message and "Pool" not in (found.url or "")


@pytest.mark.parametrize(
    "body",
    [
        "b.flags = POOL_BLOCK_ALONE_BIT | POOL_BLOCK_OLD_BIT;",
        "b.flags = 0x100; b.flags = ~0u; b.flags = POOL_BLOCK_FLAG_BITS_MAX_ENUM;",
        "PoolBlockFlagBits two = POOL_BLOCK_ALONE_BIT | POOL_BLOCK_KEPT_BIT;",
        "n = POOL_BLOCK_ALONE_BIT | POOL_SWEEP_FULL;",
        "n = VK_IMAGE_USAGE_SAMPLED_BIT | POOL_SWEEP_FULL;",
        "b.flags = (PoolBlockFlags)(POOL_BLOCK_ALONE_BIT | POOL_SWEEP_FULL);",
        "b.flags = POOL_SWEEP_FULL << 8;",
        "int POOL_SWEEP_FULL = 1; b.flags = POOL_SWEEP_FULL;",
    ],
)
def test_no_rule_speaks(body):
    assert rules(using(body)) == []


@pytest.mark.parametrize(
    "enumerators",
    [
        "MY_A_BIT = VK_IMAGE_USAGE_STORAGE_BIT, MY_B_BIT = 1",  # borrowed
        "MY_A_BIT = 1 << 20, MY_B_BIT = 1 << 21",  # spare bits
        "MY_A_BIT = 1, MY_SAMPLED_BIT = 4, MY_STORAGE_BIT = 8",  # a mirror
        "MY_A_BIT, MY_B_BIT, MY_C_BIT",  # positions
    ],
)
def test_flags_that_are_made_to_mix(enumerators):
    head = f'#include "pool.h"\nenum MyFlagBits {{ {enumerators} }};\ntypedef VkFlags MyFlags;\n'
    body = "MyFlags m = VK_IMAGE_USAGE_SAMPLED_BIT | MY_A_BIT; if (i.usage & MY_A_BIT) i.usage = m;"
    assert rules(using(body, head)) == []
