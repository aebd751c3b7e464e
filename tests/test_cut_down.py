"""`==` with one bit is exact on a mask that was cut down first."""

import re

import pytest
from support import lint

WORDS = {
    "T": "VkImageCreateFlags",
    "BIT": "VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT",
    "OTHER": "VK_IMAGE_CREATE_ALIAS_BIT",
}
RULES = ["mask-equality", "open-mask-equality"]


def found(rule, body):
    head = "bool f(VkImageCreateFlags all, VkImageCreateInfo a, VkImageCreateInfo *b, bool c)"
    body = re.sub(r"\b[A-Z]+\b", lambda word: WORDS[word[0]], body)
    return [each.rule for each in lint(f"{head} {{ {body} }}", rules=[rule])]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "body",
    [
        "T x = all & BIT; return x == BIT;",
        "T x{BIT & all}; return BIT != x;",
        "const auto x = a.flags & BIT; return x == BIT;",
        "T x; x = all & BIT; return x != BIT;",
        "T x = all; x &= BIT; if (c) { return x == BIT; } return false;",
        "all = all & BIT; return all == BIT;",
        "a.flags &= BIT; return a.flags == BIT;",
        "b->flags = (VkImageCreateFlags)(all & BIT); return b->flags == BIT;",
        "T x = 0; if (c) x = all & BIT; return x == BIT;",
        "T x; if (c) x = all & BIT; else x = a.flags & BIT; return x == BIT;",
        "T x = c ? BIT : 0; return x == BIT;",
        "T x = 0; if (c) x |= BIT; return x == BIT;",
        "T x = all & BIT; T y = x; return y == BIT;",
        "T x = all & BIT; x &= ~a.flags; return x == BIT;",
        "T x; return (x = all & BIT) == BIT;",
    ],
)
def test_a_mask_that_was_cut_down(rule, body):
    assert found(rule, body) == []


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "body",
    [
        "T x = all; return x == BIT;",
        "T x = all & BIT; x = all; return x == BIT;",
        "T x = all & BIT; if (c) x |= OTHER; return x == BIT;",
        "T x = all & BIT; fill(&x); return x == BIT;",
        "T x = 0; fill(x); return x == BIT;",
        "T x = all & ~OTHER; return x == BIT;",
        "T x = ~OTHER & all; return x == BIT;",
        "all &= ~OTHER; return all == BIT;",
        "if (c) all &= BIT; return all == BIT;",
        "c = all == BIT; all &= BIT; return c;",
        "b->flags &= BIT; return a.flags == BIT;",
        "a.flags &= BIT; a = *b; return a.flags == BIT;",
        "T x = all; { T x = all; x &= BIT; } return x == BIT;",
        "T x = c ? all & BIT : all; return x == BIT;",
    ],
)
def test_a_mask_that_may_have_other_bits(rule, body):
    assert found(rule, body) == [rule]
