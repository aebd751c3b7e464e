"""Code that the grammars refuse, or that only looks half typed, keeps its slots.

Each snippet has one slot for image usage, at `@`.
"""

import pytest
from support import completions, hover, lint

RIGHT, WRONG = "VK_IMAGE_USAGE_SAMPLED_BIT", "VK_QUEUE_PROTECTED_BIT"
PRELUDE = """\
typedef VkImageUsageFlags U;
struct Desc { int width; U usage; };
struct Outer { int id; struct Desc desc; struct Desc more[2]; };
void take(int a, U usage);
#define SEND(to, ...) do { struct Desc d = {.width = 1, __VA_ARGS__}; send(to, &d); } while (0)
#define SEND_OUTER(...) do { struct Outer o = {__VA_ARGS__}; send(0, &o); } while (0)
#define RELAY(...) SEND(0, __VA_ARGS__)
#define desc(...) (&(struct Desc){DEFAULTS __VA_ARGS__})
#define DESC(...) {__VA_ARGS__}
#define DEFAULTS .width = 2,
#define ROW(n, u) {n, u},
#define row(n) {n, 0},
#define ROWS ROW(1, 0) ROW(2, 0)
"""
MACROS = [
    "void f() {\n  SEND(1,\n    .usage = @,\n  );\n}",
    "void f(U u) { SEND(1, .usage = u | @,); }",
    "void f(int i) { SEND(1, .usage = @ << i, .width = 2, ); }",
    "void f() { SEND( , .usage = @); }",
    "void f() { RELAY(.usage = @,); }",
    "void f() {\n  RELAY(.usage = @,)\n  g();\n}",
    "void f() { SEND_OUTER(.desc = {.width = 1, .usage = @,}, .id = 1,); }",
    "void f() { SEND_OUTER(.desc = {1, @}); }",
    "void f() { SEND_OUTER(.more[1].usage = @,); }",
    "void f() { g(1, desc(.usage = @,)); }",
    "struct Desc d = DESC(.usage = @,);",
    "struct Desc all[] = {DESC(.width = 1), DESC(.usage = @,)};",
    "#define MINE SEND(1, .usage = @,)",
    "void f() { take(SIZE(int[]), @); }",
    "void f() { take(FOLD(float, +), @); }",
    "void f() { THROWS(const int r = (take(1, @), 1)); }",
]
LISTS = [
    "struct Desc all[] = {\n  ROWS\n  {1, @},\n};",
    "struct Desc all[] = {\n  {1, @},\n  ROWS\n  ROWS\n  {2, 0}\n};",
    "struct Desc all[] = {\n  ROWS\n  [5] = {.usage = @},\n};",
    "struct Desc all[] = {\n  UNSEEN(a, b)\n  UNSEEN_TOO\n  {.usage = @},\n};",
    "struct Desc all[] = {ROW(1, 0) ROW(2, @) ROW(3, 0)};",
    "struct Desc all[] = {row(1) row(2) {3, @}};",
    "void f() {\n  struct Desc all[] = {\n    ROW(1, 0)\n    ROW(2, @)\n  };\n}",
    "void f() {\n  struct Desc all[] = {\n    {0, 0},\n    ROWS\n    {1, @},\n  };\n}",
    "void f() {\n  struct Desc d = {\n    DEFAULTS\n    .usage = @,\n  };\n}",
    "void f() { struct Outer o = {.more = {\n  ROWS\n  {1, @}}}; }",
    "void f() { U all[] = {\n  MORE_USAGES\n  @,\n}; }",
    "void f() { struct Desc all[] = {{1 +, 0}, {2, @}}; }",
    "void f() { struct Desc d = {.width = size(1 2), .usage = @}; }",
]
LAYOUTS = [
    "void f(struct Desc d) {\n  d.usage = @,\n  d.width = 1;\n}",
    "void f(struct Desc d) {\n  d.width = 1,\n  d.usage = @,\n  d.width = 2,\n\n  g(d);\n}",
    "void f(struct Desc d, int a) {\n  if (a) g();\n  else d.usage = @,\n  d.width = 1;\n}",
    "void f() {\n  U a = @,\n  b = 0;\n}",
    "void f() {\n  U a = 0,\n  b = @;\n}",
    "void f(U a) {\n  a = @ |\n  g();\n}",
    "void f(U a) {\n  a = g() ? @ :\n  g();\n}",
    "void f() {\n  VkImageUsageFlags\n  a = @;\n}",
    "void f(U a) {\n  for (;;)\n  for (a = 0;\n  a < 9;\n  a |= @)\n  for (;;) g();\n}",
]
IN_CPP = [
    "auto f(L l) -> P<int, int> {\n  for_each(x, l) {\n    take(1, @);\n  }\n}",
    "void f() { auto g = [&] -> int { take(1, @); return 1; }; }",
    "void f() { std::vector<Desc> all {\n  ROWS\n  {1, @},\n}; }",
]
SLOTS = [(code, name) for code in MACROS + LISTS + LAYOUTS for name in ("a.c", "a.cpp")]


@pytest.mark.parametrize(("code", "name"), SLOTS + [(code, "a.cpp") for code in IN_CPP])
def test_the_slot_is_known(code, name):
    code = PRELUDE + code + "\n"
    assert lint(code.replace("@", RIGHT), name) == []
    (finding,) = lint(wrong := code.replace("@", WRONG), name)
    assert (finding.rule, wrong[slice(*finding.span)]) == ("wrong-family", WRONG)
    found = completions(code.replace("@", "VK_$"), name)
    assert found and found.family.name == "VkImageUsageFlags"
    if "<<" not in code:  # A value that is not constant has no card.
        cards = (hover(code.replace("@", each), name) for each in ("$4", f"{RIGHT} $| {RIGHT}"))
        assert any("VkImageUsageFlags" in card for card in cards if card)


@pytest.mark.parametrize("name", ["a.c", "a.cpp"])
@pytest.mark.parametrize(
    "code",
    [
        "struct T { int a; U u; VkQueueFlags q; } t = {\n  TWO_ITEMS\n  @};",
        "struct T { int a; U u; VkQueueFlags q; } t = {TWO(1, 2) @};",
        "struct T { int a; U u; VkQueueFlags q; } t = {1 + , 0, @};",
        "void f(VkDevice d) {\n  VkBufferCreateInfo i = {\n    HEAD(1)\n    0, 64, u(), 0};\n"
        "  vkCreateBuffer(d, &i, 0, 0);\n}",
        "void f() { take(TWO_ARGUMENTS @); }",
        "void f() { take(1, @, ); }",
        "void f() { struct Desc d = {1, @ 2}; }",
    ],
)
def test_a_position_that_recovery_may_have_moved_is_unknown(code, name):
    assert lint(PRELUDE + code.replace("@", WRONG), name) == []


@pytest.mark.parametrize(
    ("value", "count"),
    [("0", 0), ("(0u)", 0), ("~0u", 0), ("{}", 0), ("n = 0", 0), ("VK_ACCESS_HOST_READ_BIT", 1)],
)
def test_a_number_that_is_assigned_along_a_chain_has_no_family(value, count):
    code = f"void f(VkQueueFlags q, VkAccessFlags a, int n) {{ q = a = {value}; }}"
    assert len(lint(code)) == count


def test_a_macro_on_a_line_of_its_own_declares_nothing():
    assert len(lint(f"void f(VkImageUsageFlags a) {{\n  LOCK_ALL\n  a = {WRONG};\n}}")) == 1


JOINED = """\
void f(VkCommandBuffer commands) {
    VkMemoryBarrier order = {VK_STRUCTURE_TYPE_MEMORY_BARRIER};
    order.srcAccessMask =‸
    order.dstAccessMask = VK_ACCESS_SHADER_WRITE_BIT;
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
        VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, 0, 1, &order, 0, 0, 0, 0);
}
"""


def test_what_parses_is_held_back_only_while_it_is_edited():
    assert lint(JOINED, "a.c") == []
    finished = JOINED.replace("‸", "")
    for code in (finished, "‸" + finished):
        assert [each.rule for each in lint(code, "a.c")] == ["stage-access"]
