"""Findings over edits: where they move to, and that a half-typed statement causes none."""

import pickle
import re

import pytest
from lsprotocol import types
from support import lint
from test_server_engine import FILES

from vkflags_lsp.rules.common.suppression import file_suppressing_edit
from vkflags_lsp.server.carrying import moved
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.traces import is_half_typed
from vkflags_lsp.sites.cursor import piece_at, text_as_edited
from vkflags_lsp.syntax.source import Source


def unmarked(text):
    plain = re.sub("[«»]", "", text).encode()
    return plain, (text.index("«"), text.index("»") - 1) if "«" in text else None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a\nf(«x»);\nb", "new\na\nf(«x»);\nb"),
        ("a\nf(«x»);\nb", "a\nf(«x»);\n\nb more"),
        ("a\r\nf(«x»);\r\nb", "top\r\na\r\nf(«x»);\r\nend"),
        ("f(«x»);", "\nf(«x»);\n"),
        ("a\nf(x);\nf(«x»);\nb", "aa\nf(x);\nf(«x»);\nbb"),
        ("a\nf(«x,\ny»);\nb", "f(«x,\ny»);"),
        ("a\nf(«x»);\nb", "a\nf(x | y);\nb"),
        ("a\nf(«x»);\nb", "a\n// f(x);\nb"),
        ("a\nf(«x»);\nb", "a\nf(x); // why\nb"),
        ("a\nf(«x,\ny»);\nb", "a\nf(x,\nz,\ny);\nb"),
        ("a\nf(x);\nf(«x»);\nb", "aa\nf(x);\nbb"),
        ("a\nf(«x»);", ""),
    ],
)
def test_a_span_moves_with_its_lines_unless_they_are_edited(old, new):
    (before, span), (after, expected) = unmarked(old), unmarked(new)
    assert moved(span, before, after) == expected


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("info.usage =", True),
        ("f(a,", True),
        ("if (a) {", True),
        ("a = 1;", False),
        ("// (", False),
    ],
)
def test_the_engine_waits_longer_for_a_half_typed_statement(typed, expected):
    document = Document(
        "untitled:1", 1, FILES["slab.cpp"].replace("info.usage = usage;", ""), "utf-8"
    )
    at = types.Position(4, 4)
    document.change(2, [types.TextDocumentContentChangePartial(types.Range(at, at), typed)])
    assert is_half_typed(document) is expected


BOTH = "VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT"


@pytest.mark.parametrize(
    ("name", "before", "typed"),
    [
        (
            "slab.cpp",
            "    vkCreateBuffer",
            "info.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT | usage;",
        ),
        (
            "slab.cpp",
            "    info.usage",
            "if (usage) { usage &= ~VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }",
        ),
        ("mesh.cpp", "}", f"open_buffer({BOTH}, &corners);"),
        ("draw.cpp", "    vkCmdCopy", "vkCmdBindVertexBuffers(commands, 0, 1, &corners, &at);"),
        ("draw.cpp", "}", "if (off) vkCmdCopyBuffer(commands, staging, corners, 1, &region);"),
        ("slab.h", "void", "void open_image(VkImageUsageFlags usage, VkImage *out);"),
    ],
)
def test_a_half_typed_statement_causes_no_finding_in_any_file(name, before, typed):
    files = FILES | {"mesh.cpp": FILES["mesh.cpp"].replace(BOTH.split()[0], BOTH)}
    indent = "" if name == "slab.h" else "    "
    for token in re.finditer(r"\w+|\S", typed):
        text = files[name].replace(before, f"{indent}{typed[: token.end()]}‸\n{before}")
        now = files | {name: text}
        for each in ("slab.cpp", "mesh.cpp", "draw.cpp"):
            assert lint(now[each], each, now) == [], text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("int a;", "§\nint a;"),
        ("/* a\n */\n\n  #pragma once\n", "/* a\n */\n\n§\n  #pragma once\n"),
        ("/* a\n */ int a;", "§\n/* a\n */ int a;"),
        ("a; // vkflags: ignore[x]\r\n", "§\r\na; // vkflags: ignore[x]\r\n"),
        ("a;\n// vkflags: ignore-file[x] why", "a;\n// vkflags: ignore-file[x, bit-31] why"),
        ('a = "vkflags: ignore-file[x]";', '§\na = "vkflags: ignore-file[x]";'),
    ],
)
def test_where_a_comment_for_the_whole_file_goes(text, expected):
    edit = file_suppressing_edit(Source("a.c", text.encode()), "bit-31")
    edited = text[: edit.start] + edit.text + text[edit.end :]
    assert edited == expected.replace("§", "// vkflags: ignore-file[bit-31]")


@pytest.mark.parametrize("whole_text", [False, True])
def test_the_engine_is_told_which_statement_is_being_edited(whole_text):
    old = "void f() {\n    \n    b = 1;\n}"
    document, at = Document("untitled:1", 1, old, "utf-8"), types.Position(1, 4)
    change = types.TextDocumentContentChangePartial(types.Range(at, at), "a =")
    if whole_text:
        change = types.TextDocumentContentChangeWholeDocument(old.replace("    ", "    a =", 1))
    document.change(2, [change])
    sent = Source("a.c", pickle.loads(pickle.dumps(text_as_edited(document.source))))
    saved = Source("a.c", document.source.text)
    cuts = [len(piece_at(each, 15).cut_off()) for each in (document.source, sent, saved)]
    assert cuts == [1, 1, 0]
    assert sent.version != saved.version
    assert list(sent.fingerprints.values()) != list(saved.fingerprints.values())
