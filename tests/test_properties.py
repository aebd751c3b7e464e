"""Seeded: every run tries the same inputs."""

import random
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lsprotocol import types
from support import analyse, fix_until_stable, report

from vkflags_lsp.features.completion import complete
from vkflags_lsp.features.hover import hover_on_code
from vkflags_lsp.server.documents import Document
from vkflags_lsp.sites.cursor import piece_after_edit, piece_at
from vkflags_lsp.syntax.decoding import decode
from vkflags_lsp.syntax.lines import LineIndex
from vkflags_lsp.syntax.masking import uncomment
from vkflags_lsp.syntax.parsing import _damage, _parse
from vkflags_lsp.types.constants import evaluate

CASES = sorted((Path(__file__).parent / "cases").rglob("*.[ch]*"))
LARGE = [path for path in CASES if path.parent.name in ("kinds", "mission", "rules", "slots")]
SCRAPS = [
    *"{}()[];,|&~!?:=\"'<>\\\n\r\f🙂 ",
    "\r\n",
    "/*",
    "*/",
    "//",
    "\n#if 0\n",
    "\n#else\n",
    "\n#endif\n",
    "VK_",
    "struct ",
    "VK_QUEUE_COMPUTE_BIT",
]


def random_edit(dice, text):
    start = dice.randrange(len(text) + 1)
    end = min(start + dice.choice([0, 0, 1, 5, 40]), len(text))
    if "\r\n" in (text[start - 1 : start + 1], text[end - 1 : end + 1]):
        return 0, 0, ""  # No position lies inside a line end.
    return start, end, dice.choice([*SCRAPS, ""])


def position(text, offset):
    lines = text[:offset].replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


@pytest.mark.parametrize("path", LARGE, ids=lambda path: path.name)
def test_edits_give_what_opening_the_final_text_gives(path):
    dice, text = random.Random(path.name), path.read_text()
    document = Document("untitled:1", 0, text, "utf-16")
    for version in range(25):
        start, end, scrap = random_edit(dice, text)
        span = types.Range(position(text, start), position(text, end))
        document.change(version, [types.TextDocumentContentChangePartial(span, scrap)])
        text = text[:start] + scrap + text[end:]
        assert document.source.text == text.encode()
        assert report(text, path.name).failures == []


@pytest.mark.parametrize("path", LARGE, ids=lambda path: path.name)
def test_the_quick_path_for_typing_agrees_with_a_full_reading(path):
    dice, text = random.Random(path.name), path.read_text()
    old_analysis, old = analyse(text, path.name)
    for _ in range(60):
        start, end, scrap = random_edit(dice, text)
        before = text[:start] + scrap
        analysis, source = analyse(before + text[end:], path.name)
        offset = len(before.encode())
        if quick := piece_after_edit(old, source.text, offset):
            full = piece_at(source, offset)
            expected = full and complete(analysis, full, source.text, offset, None)
            assert complete(old_analysis, quick, source.text, offset, None) == expected


@pytest.mark.parametrize("path", LARGE, ids=lambda path: path.name)
def test_any_cursor_in_any_prefix_gets_an_answer(path):
    dice, text = random.Random(path.name), path.read_text()
    for _ in range(40):
        analysis, source = analyse(text[: dice.randrange(len(text))], path.name)
        for offset in (len(source.text), dice.randint(0, len(source.text))):
            piece = piece_at(source, offset)
            found = piece and complete(analysis, piece, source.text, offset, None)
            assert not found or found.span[0] <= offset == found.span[1]
            card = hover_on_code(analysis, source, offset)
            assert not card or card.span[0] <= offset <= card.span[1]


@pytest.mark.parametrize("path", CASES[::2], ids=lambda path: path.name)
def test_fixes_converge_and_leave_the_rest_alone(path):
    def lint(text):
        return report(text.decode(), path.name)

    before = decode(path.read_bytes())
    after, left, _ = fix_until_stable(before, lint, unsafe=True)
    assert not any(finding.fix for finding in left.findings)
    places = (each for f in lint(before.text).findings if f.fix for each in (f, *f.related))
    touched = {line for each in places for line in range(each.line, each.end_line + 1)}
    pairs = enumerate(zip(before.text.split(b"\n"), after.text.split(b"\n"), strict=True), 1)
    assert {number for number, (old, new) in pairs if old != new} <= touched
    assert _damage(_parse(uncomment(after.text), False)) <= _damage(
        _parse(uncomment(before.text), False)
    )


MACROS = "#define SUM 1 + 2\n#define TWICE(x) x * 2\n#define BIT(n) (1u << (n))\n#define CAT(a, b) a##b\n"
LEAVES = [
    *(
        "0",
        "1",
        "7",
        "31",
        "017",
        "0b101",
        "0x7FFFFFFF",
        "0x80000000",
        "2147483648",
        "4294967295u",
        "1L",
        "3ull",
    ),
    *(
        "0xFFFFFFFFFFFFFFFF",
        "'a'",
        "UINT32_MAX",
        "UINT64_C(9)",
        "SUM",
        "TWICE(1 + 2)",
        "BIT(31)",
        "CAT(1, 0u)",
        "BIT(BIT(2))",
    ),
]
CASTS = [
    "int",
    "unsigned",
    "uint8_t",
    "short",
    "long",
    "uint64_t",
    "int32_t",
    "_Bool",
    "unsigned long long",
]
SIGNS = [
    "+",
    "-",
    "*",
    "/",
    "%",
    "<<",
    ">>",
    "&",
    "|",
    "^",
    "&&",
    "||",
    "==",
    "!=",
    "<",
    ">",
    "<=",
    ">=",
]


def expression(dice, depth):
    if depth == 0 or dice.random() < 0.15:
        return dice.choice(LEAVES)
    a, b, c = (expression(dice, depth - 1) for _ in range(3))
    forms = [f"{a} {dice.choice(SIGNS)} {b}"] * 2 + [f"({a}) {dice.choice(SIGNS)} ({b})"] * 2
    forms += [
        f"{dice.choice('-~!+')}({a})",
        f"({dice.choice(CASTS)})({a})",
        f"({dice.choice(CASTS)}) {a}",
        f"({a} ? {b} : {c})",
    ]
    return dice.choice(forms)


def our_value(code, name):
    analysis, source = analyse(f"{MACROS}VkFlags64 x = {code};", name)
    facts = analysis.facts(next(analysis.pieces(source)))
    return evaluate(facts.context, facts.variables[0].value) if facts.variables else None


def gcc_values(expressions, folder):
    rows = "".join(
        f'printf("%llu %zu %d\\n", (unsigned long long)({e}), sizeof(+({e})), ({e}) * 0 - 1 < 0);\n'
        for e in expressions
    )
    (folder / "a.c").write_text(
        f"#include <stdint.h>\n#include <stdio.h>\n{MACROS}int main(void) {{\n{rows}}}"
    )
    subprocess.run(["gcc", "-w", "-fwrapv", "a.c", "-o", "a"], cwd=folder, check=True)
    lines = subprocess.run(
        [folder / "a"], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    return [tuple(map(int, line.split())) for line in lines]


@pytest.mark.skipif(
    not shutil.which("gcc") or not Path("/proc").exists(), reason="needs gcc on Linux"
)
@pytest.mark.parametrize("name", ["main.c", "main.cpp"])
def test_the_evaluator_agrees_with_gcc(tmp_path, name):
    dice = random.Random(name)
    values = {code: our_value(code, name) for code in (expression(dice, 3) for _ in range(700))}
    known = {code: (v.pattern(64), v.bits // 8, v.signed) for code, v in values.items() if v}
    assert len(known) > 0.6 * len(values)
    assert known == dict(zip(known, gcc_values(known, tmp_path), strict=True))


@given(st.text("a\r\n", max_size=8), st.text("a\r\n", max_size=3), st.data())
@settings(max_examples=300, deadline=None, database=None)
def test_lines_after_an_edit_are_those_of_the_new_text(old, typed, data):
    start, end = sorted(data.draw(st.integers(0, len(old))) for _ in range(2))
    edited = LineIndex(old.encode()).edited(start, end, typed.encode())
    assert vars(edited) == vars(LineIndex((old[:start] + typed + old[end:]).encode()))
