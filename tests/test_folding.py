"""One wrong declaration is one finding, whichever file is checked."""

import json
import os

import pytest
from support import assert_marked, lint, vkflags

from vkflags_lsp.lint import uses

USAGE = "VK_BUFFER_USAGE_INDEX_BUFFER_BIT"
HIGH = "VK_ACCESS_2_SHADER_SAMPLED_READ_BIT"
INFO = "VkBufferCreateInfo *i"
WRONG = "VkBufferCreateFlags"


def everywhere(files):
    return [each for name, code in files.items() for each in lint(code, name, files)]


def places(finding):
    return [(os.path.basename(each.path), each.line) for each in (finding, *finding.related)]


def fixed(code, finding):
    for start, end, text in sorted(finding.fix.edits, reverse=True):
        code = code[:start] + text + code[end:]
    return code


@pytest.mark.parametrize(
    "code",
    [
        f"void f({INFO}) {{ {WRONG} u = 0;\n u |= {USAGE};\n i->usage = u; }}",
        f"void f({INFO}) {{ {WRONG} u(\n{USAGE});\n i->usage = u; }}",
        f"void f({INFO}) {{ {WRONG} u{{\n{USAGE}}};\n if (u & {USAGE}) {{}} }}",
        f"void f({INFO}, {WRONG} u) {{\n i->usage = u; }}\n void g() {{ f(0, {USAGE}); }}",
        f"void f({INFO}, const {WRONG} &u =\n {USAGE}) {{\n i->usage = u; }}",
        f"void f({INFO}) {{ auto g = [&]({WRONG} u) {{\n i->usage = u; }};\n g({USAGE}); }}",
        f"static {WRONG} u =\n {USAGE};\n void f({INFO}) {{ i->usage = u | {USAGE}; }}",
        f"struct S {{ {WRONG} u; }};\n S s = {{{USAGE}}};\n void f({INFO}) {{ i->usage = s.u; }}",
        f"struct S {{ {WRONG} u;\n S() : u({USAGE}) {{}}\n void f({INFO}) {{ i->usage = u; }} }};",
        f"struct S {{ {WRONG} u =\n {USAGE};\n void f({INFO}) {{ i->usage = this->u; }} }};",
        f"void f({INFO}) {{ VkSemaphoreCreateFlags u =\n {USAGE};\n i->usage = u; }}",
    ],
)
def test_one_warning_on_the_type(code):
    (found,) = lint(code)
    assert (found.rule, found.severity) == ("wrong-family", "warning")
    assert [line for _, line in places(found)] == [1, 2, 3]
    assert found.fix.safe
    assert "VkBufferUsageFlags" in fixed(code, found)
    assert lint(fixed(code, found)) == []


def test_a_wrong_value_stays_where_it_is():
    assert_marked(f"""
        void f({INFO}, VkBufferUsageFlags u) {{ i->usage = u; }}
        void unseen(VkBufferUsageFlags u);
        void g(VkImageCreateInfo *image) {{
            f(0, VK_IMAGE_USAGE_SAMPLED_BIT); // BUG: wrong-family
            f(0, VK_IMAGE_USAGE_STORAGE_BIT); // BUG: wrong-family
            unseen(VK_IMAGE_USAGE_SAMPLED_BIT); // BUG: wrong-family
            unseen(VK_IMAGE_USAGE_STORAGE_BIT); // BUG: wrong-family
            VkBufferUsageFlags mixed = {USAGE};
            mixed |= VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: wrong-family
            image->usage = mixed; // BUG: wrong-family
        }}""")


def test_namesakes_are_told_apart():
    assert_marked(f"""
        void f(int, VkImageUsageFlags u);
        void f(float, int, VkBufferUsageFlags u) {{ if (u & {USAGE}) {{}} }}
        struct A {{ VkBufferUsageFlags u; }};
        struct B {{ VkImageUsageFlags u; }};
        void g({INFO}, A a, B b) {{
            f(1, {USAGE}); // BUG: wrong-family
            b.u = {USAGE}; // BUG: wrong-family
            i->usage = a.u;
        }}""")


def test_messages_name_the_parameter():
    (found,) = lint(f"void make(VkImageUsageFlags how); void g() {{ make({USAGE}); }}")
    assert found.message.endswith("but `how` of make() takes VkImageUsageFlags")


MEMBER = {
    "s.h": f"struct S {{ {WRONG} u; }};",
    "a.cpp": f'#include "s.h"\nvoid a(S &s) {{ s.u = {USAGE}; }}',
    "b.cpp": f'#include "s.h"\nvoid b(S &s, {INFO}) {{ i->usage = s.u; }}',
}
MANY = {f"other{number}.c": "" for number in range(30)}


def test_a_member_in_a_header():
    (found,) = everywhere(MEMBER)
    assert places(found) == [("s.h", 1), ("a.cpp", 2), ("b.cpp", 2)]


def test_the_first_use_stands_in_for_a_header_that_gives_no_sign():
    (found,) = everywhere(MEMBER | MANY)
    assert places(found) == [("a.cpp", 2), ("s.h", 1), ("b.cpp", 2)]
    assert found.fix is None


@pytest.mark.parametrize("name", MEMBER)
def test_a_comment_in_any_of_the_files_silences_it(name):
    assert everywhere(MEMBER | {name: MEMBER[name] + " // vkflags: ignore[wrong-family]"}) == []


def test_a_prototype_that_differs_from_its_definition():
    files = {
        "s.h": f"struct S {{ S({INFO}, {WRONG} u); }};",
        "s.cpp": f'#include "s.h"\nS::S({INFO}, VkBufferUsageFlags v) {{ i->usage = v; }}',
        "a.cpp": f'#include "s.h"\nvoid a() {{ S s(0, {USAGE}); }}',
    }
    (found,) = everywhere(files | MANY)
    assert places(found) == [("s.h", 1), ("a.cpp", 2), ("s.cpp", 2)]
    assert everywhere(files | {"s.h": fixed(files["s.h"], found)}) == []


def test_a_global_with_two_declarations():
    files = {
        "g.h": f"namespace n {{ extern {WRONG} u; }}",
        "g.cpp": f'#include "g.h"\n{WRONG} n::u = 0;\nvoid f({INFO}) {{ i->usage = n::u; }}',
        "a.cpp": f'#include "g.h"\nvoid a() {{ n::u = {USAGE}; }}',
    }
    (found,) = everywhere(files | MANY)
    assert places(found) == [("g.cpp", 2), ("g.h", 1), ("a.cpp", 2), ("g.cpp", 3)]
    assert not found.fix.safe


def test_one_narrow_variable():
    code = f"void f(VkAccessFlags2 w) {{ VkAccessFlags a = 0;\n a |= w;\n a |= {HIGH}; }}"
    (found,) = lint(code)
    assert (found.rule, found.severity, found.fix.safe) == ("truncated-flags", "error", False)
    assert [line for _, line in places(found)] == [1, 2, 3]
    assert lint(fixed(code, found)) == []


def test_a_rightly_narrow_parameter():
    assert_marked(f"""
        void f(VkMemoryBarrier *b, VkAccessFlags a) {{ b->srcAccessMask = a; }}
        void g() {{ f(0, {HIGH}); }} // BUG: truncated-flags
        void h() {{ f(0, {HIGH}); }} // BUG: truncated-flags""")


def test_the_command_line_agrees_with_itself(tmp_path):
    for name, code in (MEMBER | dict(list(MANY.items())[:8])).items():
        (tmp_path / name).write_text(code)

    def check(*arguments):
        done = vkflags("check", "--output-format", "json", *arguments, cwd=tmp_path)
        return json.loads(done.stdout)

    assert [each["path"] for each in check()] == ["s.h"]
    assert check("s.h") == check("b.cpp", "a.cpp", "s.h") == check("--jobs", "2")
    assert check("--fix") == check() == []


def test_auto_does_not_spread_the_mistake():
    (found,) = lint(f"""void f({INFO}) {{ {WRONG} u =
        {USAGE};
        const auto more = (u | {USAGE});
        i->usage = more; }}""")
    assert [line for _, line in places(found)] == [1, 2, 3]


def test_zero_of_the_wrong_type_is_only_a_warning():
    (found,) = lint(f"void f({INFO}) {{ i->flags = VkImageCreateFlags(0u); }}")
    assert (found.severity, found.help) == ("warning", "write 0")


def test_many_reads_are_enough():
    bits = ["INDEX_BUFFER", "VERTEX_BUFFER", "UNIFORM_BUFFER", "STORAGE_BUFFER", "TRANSFER_SRC"]
    cases = "".join(f"\ncase VK_BUFFER_USAGE_{bit}_BIT: break;" for bit in bits)
    (found,) = lint(f"void f({WRONG} u) {{ switch (u) {{ {cases} }} }}")
    assert len(found.related) == len(bits)


def test_members_of_one_name_cost_one_reading_of_each_function(monkeypatch):
    read, uses_in = [], uses.uses_in
    monkeypatch.setattr(uses, "uses_in", lambda *given: read.append(1) or uses_in(*given))
    each = """\
struct Pass# { VkPipelineStageFlags mask; };
void set#(struct Pass# *pass, VkMemoryBarrier *barrier) {
    pass->mask = VK_ACCESS_SHADER_READ_BIT;
    barrier->srcAccessMask = pass->mask;
}
void local#(VkMemoryBarrier *barrier) {
    VkPipelineStageFlags own = VK_ACCESS_SHADER_READ_BIT;
    barrier->srcAccessMask = own;
}
"""
    found = lint("".join(each.replace("#", str(n)) for n in range(30)), "a.c")
    assert [f.line for f in found] == [9 * n + line for n in range(30) for line in (1, 7)]
    assert len(read) <= 3 * 30
