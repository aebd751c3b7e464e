"""The facts of pieces outlive an edit elsewhere in their file."""

import pytest
from support import DEFAULT_RULES, analyse, lint

from vkflags_lsp.lint.linter import Linter, Selection
from vkflags_lsp.sites.facts_cache import FactsCache
from vkflags_lsp.syntax.source import Source

CODE = """\
void take(uint32_t mask) { VkImageCreateInfo image; VkBufferCreateInfo buffer; image.usage = mask; }
template <class A, class B> bool has(A mask, B bit) { return mask & bit; }
void one() { take(VK_IMAGE_USAGE_SAMPLED_BIT); }
bool two(VkQueueFlags queues) { return has(queues, VK_CULL_MODE_BACK_BIT); }
void three(VkImageCreateInfo &info) { info.usage = VK_QUEUE_COMPUTE_BIT; }
"""


def after_edit(old, new):
    analysis, source = analyse(CODE)
    analysis.kept, walked, walk = FactsCache(), [], analysis._walk
    analysis._walk = lambda piece, focus, **how: (
        walked.append(focus is None and piece.code) or walk(piece, focus, **how)
    )
    for text in (CODE, CODE.replace(old, new)):
        walked.clear()
        linter = Linter(
            analysis, Source(source.path, text.encode()), Selection(DEFAULT_RULES, None)
        )
        list(linter.steps())
    return linter.report().findings, list(filter(None, walked))


def test_only_the_edited_function_is_walked_again():
    found, walked = after_edit("one() {", "one() {\n\n")
    assert [each[:8] for each in walked] == [b"void one"]
    assert [each.line for each in found] == [6, 7]


def test_old_versions_of_an_edited_function_are_dropped():
    analysis, source = analyse(CODE)
    analysis.kept, sizes = FactsCache(), []
    for count in range(20):
        text = CODE.replace("one() {", f"one() {{ int n = {count};").encode()
        list(Linter(analysis, Source(source.path, text), Selection(DEFAULT_RULES, None)).steps())
        sizes.append(len(analysis.kept._facts._kept))
    assert sizes[-1] == sizes[2]


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [("image.usage = mask", "buffer.usage = mask", [3, 4, 5]), ("mask & bit", "true", [5])],
)
def test_a_body_that_gives_types_to_other_functions(old, new, lines):
    found, _ = after_edit(old, new)
    assert found == lint(CODE.replace(old, new))
    assert [each.line for each in found] == lines
