"""Files as people save them, files past the limits, and faults around the run."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import lint, report, vkflags

from vkflags_lsp.cli.main import main
from vkflags_lsp.syntax.limits import MAX_FILE_BYTES
from vkflags_lsp.workspace.workers import run_batches

WRONG = "VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\n"
SAMPLE = """\
#define TOP \\
    (1u << 31)
// {comment}
void f(VkQueueFlags q) {{
\f\t/* {comment} */ q = VK_QUEUE_GRAPHICS_BIT | \\
        VK_ACCESS_HOST_READ_BIT; // continued \\
    q = VK_ACCESS_HOST_READ_BIT;
    /* {comment} */ q = TOP;
}}"""
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "comment"),
    [
        *(
            (name, "🙂é🙂")
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", "été"),
        ("cp932", "この表"),  # whose last byte is a backslash
    ],
)
def test_every_encoding_gives_the_same_places(tmp_path, capsys, encoding, comment, line_end):
    path = tmp_path / "a b é.CPP"
    path.write_bytes(SAMPLE.format(comment=comment).replace("\n", line_end).encode(encoding))
    main(["check", str(tmp_path), "--output-format", "json"])
    found = [(f["rule"], f["line"], f["column"]) for f in json.loads(capsys.readouterr().out)]
    assert found == [("wrong-family", 6, 9), ("bit-31", 8, 19)]


@pytest.mark.parametrize("suffix", [".h", ".inl", ".ipp", ".mm", ".cu", ".cppm", ".C", ".HPP"])
def test_every_suffix_is_read_as_cpp(tmp_path, capsys, suffix):
    (tmp_path / f"a{suffix}").write_text(
        "export module m;\nnamespace n { class A { void f(VkQueueFlags &q) { q = VK_ACCESS_NONE; } }; }"
    )
    assert main(["check", str(tmp_path), "--statistics"]) == 1
    assert capsys.readouterr().out.split() == ["1", "wrong-family"]


def test_c_in_a_header_may_use_cpp_keywords():
    assert (
        len(
            lint(
                "static void f(int class, VkQueueFlags new) { int this = class; new = VK_ACCESS_NONE; }",
                "a.h",
            )
        )
        == 1
    )


@pytest.mark.parametrize(
    "code",
    [
        "VkAccessFlags a = " + " | ".join(["VK_ACCESS_HOST_READ_BIT"] * 20_000) + ";",
        "void f(VkQueueFlags q) { "
        + " else ".join(f"if (q == {n}) g();" for n in range(3000))
        + "}",
        "void f(VkQueueFlags q) { " + " || ".join(f"q == {n}" for n in range(3000)) + ";}",
        "VkFlags a = " + "(" * 490 + "1" + ")" * 490 + ";",
        "void f(VkFlags a) " + "{ if (a) " * 480 + "a = 1;" + "}" * 480,
        "VkFlags a = 1 << 4000000000, b = 1 / 0, c = 0x" + "F" * 5000 + ", d = " + "9" * 5000 + ";",
        "#define A B\n#define B A\n#define F(x) F(F(x))\nVkFlags a = A, b = F(VK_QUEUE_COMPUTE_BIT);",
        "typedef A B; typedef B A; void f() { A a = VK_QUEUE_COMPUTE_BIT; }",
        "struct A : B { A a; }; struct B : A {}; A x = {VK_QUEUE_COMPUTE_BIT}; void f(A a) { a.b = VK_QUEUE_COMPUTE_BIT; }",
        "struct A { A a; }; A x = {VK_QUEUE_COMPUTE_BIT};",
        "template <class T> struct A : A<A<T>> {}; void f(A<int> a) { a.b = VK_QUEUE_COMPUTE_BIT; }",
        "const VkFlags a = b, b = a; auto c = c; void f() { auto d = d; VkFlags e = d | c | e; }",
        '#include "main.cpp"\n#endif\n#else\n#if\nVkFlags a = 1; /* never closed',
        "void f(VkQueueFlags q) { q = 1 + ; q = (x ? : ); q = a.; q = ::; }",  # names that are missing
        "enum VkAFlagBits {" + "".join(f"A{n}," for n in range(20_000)) + "};",
    ],
    ids=range(15),
)
def test_long_deep_and_circular_code_gets_the_right_result(code):
    assert [each.line for each in lint(WRONG + code)] == [1]


DOUBLING = "".join(f"#define A{n + 1} (A{n} | A{n})\n" for n in range(60))
GROWING = "".join(f"#define F{n + 1}(x) F{n}(x + x)\n" for n in range(60))


@posix_only
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("VkFlags a = " + "(" * 100_000 + "1" + ")" * 100_000 + ";", "limit of 500 levels"),
        ("void f(VkFlags a) " + "{" * 100_000, "limit of 500 levels"),
        ("namespace a {" * 100_000 + "VkFlags a;", "limit of 500 levels"),
        ("VkFlags a = " + "~" * 100_000 + "1;", "limit of 500 levels"),
        ("VkFlags a;\n" + "#if A\n" * 100_000, "limit of 500 levels"),
        (
            "#if A\n" + "".join(f"VkFlags a;\n#elif A{n}\n" for n in range(100)),
            "limit of 64 passes",
        ),
        (f"#define A0 1\n{DOUBLING}VkFlags a = A60;", "limit of 5000 steps"),
        (f"#define F0(x) x\n{GROWING}VkFlags a = F60(1);", "limit of 256 KiB"),
        ("VkFlags a;" + " " * MAX_FILE_BYTES, "limit of 32 MiB"),
        ("\x7fELF\0\0\1\0" * 99 + "\0" * 99, "binary"),
    ],
    ids=range(10),
)
def test_past_a_limit_comes_a_message_under_a_cap(tmp_path, content, cause):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    (tmp_path / "bad.cpp").write_text(content)
    (tmp_path / "good.cpp").write_text(WRONG)
    command = [sys.executable, "-m", "vkflags_lsp", "check", "--output-format", "json", "-j1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 2
    assert done.stderr.startswith("vkflags: bad.cpp: ")
    assert cause in done.stderr.split("\n")[0]
    assert [(f["path"], f["rule"]) for f in json.loads(done.stdout)] == [
        ("bad.cpp", "not-checked"),
        ("good.cpp", "wrong-family"),
    ]


def test_one_piece_past_a_limit_leaves_the_others_checked():
    found = report("VkFlags a = " + "(" * 600 + ")" * 600 + ";\n" + WRONG)
    assert ([each.line for each in found.findings], len(found.failures)) == ([2], 1)


@posix_only
def test_links_and_pipes(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/a.c").write_text(WRONG)
    for name, target in (("src/up", ".."), ("again", "src"), ("self.c", "self.c")):
        (tmp_path / name).symlink_to(target)
    os.mkfifo(tmp_path / "pipe.c")
    done = vkflags("check", "--output-format", "concise", cwd=tmp_path)
    assert (done.returncode, [line[:9] for line in done.stdout.splitlines()]) == (2, ["src/a.c:1"])
    assert [line.split(":")[1] for line in done.stderr.splitlines()[:2]] == [" pipe.c", " self.c"]


@posix_only
def test_a_closed_pipe_ends_quietly(tmp_path):
    (tmp_path / "a.c").write_text("".join(WRONG.replace(" q ", f" q{n} ") for n in range(200)))
    process = subprocess.Popen(
        [sys.executable, "-m", "vkflags_lsp", "check"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 141)
    process.stderr.close()


def _interrupt(*_):
    raise KeyboardInterrupt


def test_ctrl_c_gets_a_word(tmp_path, monkeypatch, capsys):
    (tmp_path / "a.c").write_text(WRONG)
    monkeypatch.setattr("vkflags_lsp.lint.linter.Linter._check", _interrupt)
    assert (main(["check", str(tmp_path)]), capsys.readouterr().err) == (
        130,
        "vkflags: interrupted\n",
    )


def _fatal_on_b(paths):
    if "b" in paths:
        os.kill(os.getpid(), signal.SIGKILL)
    return "".join(paths)


@posix_only
def test_a_dead_worker_costs_only_its_file():
    results = list(run_batches(_fatal_on_b, [["a", "b", "c"], ["d"], ["e"]], 2))
    assert [batch for batch, result in results if result is None] == [["b"]]
    assert sorted("".join(result for _, result in results if result)) == list("acde")


@pytest.mark.skipif(
    not Path("/usr/include/vulkan/vulkan_structs.hpp").exists(), reason="needs libvulkan-dev"
)
def test_the_khronos_headers_are_clean():
    names = ("vulkan_core.h", "vulkan_beta.h", "vulkan.hpp", "vulkan_enums.hpp")
    done = vkflags("check", *(f"/usr/include/vulkan/{name}" for name in names), "--select", "all")
    assert (done.returncode, done.stdout) == (0, "")


def test_a_bit_added_to_a_khronos_header_is_found():
    header = "// This header is generated from the Khronos Vulkan XML API Registry.\n"
    assert (
        len(
            lint(
                header + "typedef enum VkAFlagBits { VK_A_BIT = 0x80000000 } VkAFlagBits;",
                "vulkan_core.h",
            )
        )
        == 1
    )


def test_a_parse_that_runs_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr("vkflags_lsp.syntax.parsing.MAX_RECOVERY_SECONDS", -1)
    found = report("void f(VkFlags a) {" + "a = 1;" * 20_000 + "}\n" + WRONG)
    assert ([each.line for each in found.findings], len(found.failures)) == ([2], 1)
    assert "syntax errors" in found.failures[0]
