"""`==` on a mask from Vulkan is reported only where `&` was meant."""

import pytest
from support import lint

FOUR = "VK_SAMPLE_COUNT_4_BIT"


def rules(body):
    code = f"void f(VkImageFormatProperties p, VkImageFormatProperties q) {{ {body} }}"
    return [finding.rule for finding in lint(code)]


@pytest.mark.parametrize(
    "body",
    [
        f"if (p.maxMipLevels == 1 && (p.sampleCounts == {FOUR})) use(p);",
        f"assert(p.sampleCounts == {FOUR});",
        f'results.check(p.sampleCounts == {FOUR}, "four");',
        f'if (p.sampleCounts != {FOUR}) {{ GTEST_SKIP() << "needs four"; }}',
        f'if (p.sampleCounts == {FOUR}) {{ if (p.maxMipLevels > 1) FAIL("levels"); }}',
        "if (p.sampleCounts != ~0u) use(p);",
        "if (p.sampleCounts == VK_SAMPLE_COUNT_1_BIT) use(p);",
        f"auto s = p.sampleCounts; s &= {FOUR}; if (s == {FOUR}) use(p);",
        f"p.sampleCounts &= {FOUR}; if (p.sampleCounts == {FOUR}) use(p);",
        f"auto s = p.sampleCounts & {FOUR}; if (s == {FOUR}) use(p);",
    ],
)
def test_the_whole_mask_is_meant(body):
    assert rules(body) == []


@pytest.mark.parametrize(
    "body",
    [
        f"if (q.maxMipLevels == 1 && p.sampleCounts == {FOUR}) use(p);",
        f"if (p.maxMipLevels > 1 && p.sampleCounts == {FOUR}) use(p);",
        f"if (p.sampleCounts != {FOUR}) return;",
        f'if (p.sampleCounts != {FOUR}) throw Error("no multisampling");',
        f"if (p.sampleCounts == {FOUR}) VK_CHECK(create(p));",
        f"auto s = p.sampleCounts; if (s == {FOUR}) {{ assert(s); use(p); }}",
    ],
)
def test_a_bit_is_meant(body):
    assert rules(body) == ["output-equality"]
