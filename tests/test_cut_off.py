"""A statement is typed key by key above correct lines, and no finding comes."""

import re

import pytest
from support import lint

from vkflags_lsp.syntax.cut_off import cut_off_statements

C = """\
void upload(VkDevice device, VkCommandBuffer cmd, VkQueueFlags queues, int big) {
    VkBufferCreateInfo b = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    VkImageCreateInfo i = {0};
    VkImage image;
    $
    i.usage = VK_IMAGE_USAGE_SAMPLED_BIT;
    $
    VkAccessFlags access = VK_ACCESS_SHADER_READ_BIT;
    i.samples = VK_SAMPLE_COUNT_1_BIT;
    $
    if (queues & VK_QUEUE_COMPUTE_BIT)
        access |= VK_ACCESS_SHADER_WRITE_BIT;
    $
    access |= VK_ACCESS_UNIFORM_READ_BIT;
    vkCreateImage(device, &i, 0, &image);
    $
}
"""
HPP = """\
void Scene::load(vk::Device device, vk::BufferCreateInfo &b, vk::ImageCreateInfo &i, bool big) {
\t$
\ti.usage = vk::ImageUsageFlagBits::eSampled;
\t$
\ti.setFlags(vk::ImageCreateFlagBits::eAlias);
\t$
\tvk::AccessFlags access = vk::AccessFlagBits::eShaderRead;
}
"""
LIST = """\
void f(VkDevice device, VkImage *image) {
    VkImageCreateInfo i = {
        $
        .usage = VK_IMAGE_USAGE_SAMPLED_BIT,
        .samples = VK_SAMPLE_COUNT_1_BIT,
    };
    vkCreateImage(device, &i, 0, image);
}
"""
FILE = "$\nstatic const VkAccessFlags reads = VK_ACCESS_SHADER_READ_BIT;\n"
CLASS = """\
struct Scene {
    $
    VkAccessFlags reads = VK_ACCESS_SHADER_READ_BIT;
    void f() { reads = VK_ACCESS_HOST_READ_BIT; }
};
"""
GETTER = "$\nVkAccessFlags reads() { return VK_ACCESS_SHADER_READ_BIT; }\n"
METHOD = "struct S {\n    $\n    VkAccessFlags reads() { return VK_ACCESS_NONE; }\n};"
TYPED = [
    (C, "b.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;"),
    (C, "b.usage |= big ? VK_BUFFER_USAGE_INDEX_BUFFER_BIT : b.usage & ~b.usage;"),
    (C, "VkQueueFlags wanted = queues & VK_QUEUE_GRAPHICS_BIT, other = queues;"),
    (C, "vkCmdSetEvent(cmd, 0,\n        VK_PIPELINE_STAGE_TRANSFER_BIT);"),
    (C, "if (queues & VK_QUEUE_GRAPHICS_BIT) b.flags = 0;"),
    (C, "VkFenceCreateInfo f = {\n        .flags = VK_FENCE_CREATE_SIGNALED_BIT,\n    };"),
    (HPP, "b.usage = vk::BufferUsageFlagBits::eIndexBuffer | b.usage;"),
    (HPP, "b.setSize(4).setUsage(vk::BufferUsageFlagBits::eIndexBuffer);"),
    (HPP, "vk::FenceCreateInfo fence{vk::FenceCreateFlagBits::eSignaled};"),
    (LIST, ".flags = VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT,"),
    (FILE, "static const VkQueueFlags work = VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;"),
    (GETTER, "VkQueueFlags pick(VkQueueFlags q, int n) {\n    return q & VK_QUEUE_COMPUTE_BIT;\n}"),
    (METHOD, "VkQueueFlags pick(VkQueueFlags q, int n);"),
    (CLASS, "VkQueueFlags work = VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;"),
]


def prefixes(statement):
    """After each token and within each name, with and without the editor's closing brackets."""
    for token in re.finditer(r"\w{1,16}|\S", statement):
        yield (typed := statement[: token.end()])
        for opening, closing in ("()", "{}"):
            if typed.count(opening) > typed.count(closing):
                yield typed + closing


@pytest.mark.parametrize(("around", "statement"), TYPED, ids=range(len(TYPED)))
def test_typing_a_statement_causes_no_finding(around, statement):
    name, parts = "a.c" if around in (C, LIST) else "a.cpp", around.split("$")
    found = [
        (place, typed, finding.rule, finding.line)
        for place in range(1, len(parts))
        for typed in prefixes(statement)
        for finding in lint("".join(parts[:place]) + typed + "‸" + "".join(parts[place:]), name)
    ]
    assert found == []


def test_a_mask_that_is_being_retyped_does_not_count_as_unset():
    for typed in prefixes("i.usage = VK_IMAGE_USAGE_STORAGE_BIT;"):
        if typed.startswith("i.usage ="):
            code = C.replace("i.usage = VK_IMAGE_USAGE_SAMPLED_BIT;", typed + "‸").replace("$", "")
            assert lint(code, "a.c") == [], typed


def test_true_findings_stay_meanwhile():
    wrong = C.replace("IMAGE_USAGE_SAMPLED", "QUEUE_COMPUTE").replace(
        "_UNIFORM_READ", "_2_HOST_READ"
    )
    before = [(each.line, each.message) for each in lint(wrong.replace("$", ""), "a.c")]
    assert len(before) == 2
    for typed in prefixes(TYPED[0][1]):
        code = wrong.replace("$", typed + "‸", 1).replace("$", "")
        assert [(each.line, each.message) for each in lint(code, "a.c")] == before, typed


@pytest.mark.parametrize(
    "lines",
    [
        "a =\n    b = X;",
        "a = X |\nY;",
        "f(a,\ng(b));",
        "if (a)\nb = X;\nelse\nb = Y;",
        "for (int i = 0;\ni < n;\ni++)\nfor (;;)\nf();",
        "switch (a)\n{\ncase A::B:\nb = X;\ndefault:\nout:\nf();\n}\ng();",
        "TRACE(a)\nb = X;",
        "T a[] = {\nf(X),\nf(Y)\n};\ng();",
        "g();\nT a =\n{\n    X,\n    Y\n};\ng();",
        "a\n.b(X)\n.c(Y);",
        "if (a) { f(); }\ng();",
        "FORMAT(a):\nformat(b):\nreturn;",
        "if (a &&\n    b)\n    c = X;\ng();",
    ],
)
def test_whole_statements_are_not_taken_for_cut_off(lines):
    assert cut_off_statements(b"void f() {\n%s\n}" % lines.encode(), 9) == []


@pytest.mark.parametrize(
    "around",
    [
        # One warning stands for the uses of a wrongly declared variable.
        "VkAccessFlags work;\nvoid f(VkBufferCreateInfo b, VkQueueFlags *out) {\n    work = VK_QUEUE_COMPUTE_BIT;\n    $\n"
        "    work |= VK_QUEUE_TRANSFER_BIT;\n    $\n    *out = work;\n}",
        "void f(VkBufferCreateInfo b, VkImageCreateInfo i) {\n    $\n"
        "    i.usage = VK_QUEUE_COMPUTE_BIT; // vkflags: ignore[wrong-family]\n}",
    ],
    ids=["folded", "ignored"],
)
def test_what_is_folded_or_ignored_stays_so(around):
    def found(code):
        return [
            (each.line, each.rule) for each in lint(code, rules=["wrong-family", "unused-ignore"])
        ]

    before = found(around.replace("$", ""))
    assert len(before) == ("ignore" not in around)
    for typed in prefixes(TYPED[0][1]):
        for place in range(around.count("$")):
            code = around.replace("$", "", place).replace("$", typed + "‸", 1).replace("$", "")
            assert found(code) == before, typed
