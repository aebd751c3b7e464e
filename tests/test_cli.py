import io
import json
import os
import stat
import sys
from pathlib import Path

import pytest
from support import vkflags

from vkflags_lsp.cli.main import main

WRONG = "VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\n"
HARMLESS = "VkMemoryPropertyFlags p = VK_MEMORY_HEAP_DEVICE_LOCAL_BIT;\n"
INFO = "VkAccessFlags a = VK_ACCESS_2_HOST_READ_BIT;\n"


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.fixture
def run(capsys):
    def call(*arguments):
        status = main(list(arguments))
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def found(run):
    def call(*arguments, keys=("path", "rule")):
        _, out, err = run("check", "--output-format", "json", *arguments)
        assert out, err
        return [tuple(each[key] for key in keys) for each in json.loads(out)]

    return call


def test_the_examples_show_findings():
    done = vkflags("check", "examples", cwd=Path(__file__).parent.parent)
    assert (done.returncode, done.stderr[:43]) == (1, "Checked 7 files: 4 errors, 3 warnings. 4 fi")


def test_the_default_output_shows_the_line_and_a_caret(run):
    write({"a.c": "\t/* 漢 \x1b[2J */ " + WRONG})
    status, out, _ = run("check")
    assert status == 1
    assert out.split("\n")[1:5] == [
        " --> a.c:1:32",
        "  |",
        "1 |     /* 漢 \\x1b[2J */ VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;",
        "  | " + " " * 38 + "^" * 27 + " 0x20 here means VK_QUEUE_VIDEO_DECODE_BIT_KHR",
    ]


def test_json_and_concise(run):
    write({"src/a.c": "VkImageCreateInfo i = {.tiling = 0, .usage = 0x40000000};"})
    (record,) = json.loads(run("check", "--output-format", "json")[1])
    assert record | {"message": "", "help": "", "url": ""} == {
        "related": [], "path": "src/a.c", "line": 1, "column": 46, "end_line": 1, "end_column": 56, "rule": "undefined-bits",
        "severity": "error", "vuid": "VUID-VkImageCreateInfo-usage-parameter", "message": "", "help": "", "url": "", "fix": None,
    }  # fmt: skip
    assert (
        run("check", "--output-format", "concise")[1]
        == f"src/a.c:1:46: error: {record['message']} [undefined-bits]\n"
    )


def test_exit_codes(run):
    assert run("check") == (
        0,
        "",
        "No C or C++ source files found (ignored and excluded files do not count).\n",
    )
    write({"info.c": INFO, "bad.c": WRONG})
    assert [
        run("check", *each)[0] for each in (["info.c"], ["bad.c"], ["bad.c", "--exit-zero"])
    ] == [0, 1, 0]
    assert run("check", "nowhere") == (2, "", "vkflags: nowhere: no such file or folder\n")
    assert run("check", "--registry", "no.xml")[::2] == (
        2,
        f"vkflags: {Path('no.xml').absolute()}: cannot read the registry: No such file or directory\n",
    )
    assert run("check", "--statistics")[1] == "     1  wrong-family\n     1  width-mismatch\n"


def test_one_file_gets_the_findings_that_the_whole_tree_gives_it(found, monkeypatch):
    files = {f"other/{number}.cpp": "VkDevice d;" for number in range(10)}
    files |= {
        "CMakeLists.txt": "",
        "lib/make.cpp": "void make(VkAccessFlags) {}",
        "lib/api/tex.h": "struct T { VkAccessFlags a; VkQueueFlags q; };",
    }
    files |= {
        "app/one.cpp": "void f() { make(VK_QUEUE_COMPUTE_BIT); }",
        "app/two.cpp": '#include "api/tex.h"\nvoid f(T t) { t.a = t.q; }',
    }
    write(files)
    assert (
        found()
        == found("-j2")
        == [("app/one.cpp", "wrong-family"), ("app/two.cpp", "wrong-family")]
    )
    monkeypatch.chdir("app")
    assert found("one.cpp") + found("two.cpp") == [
        ("one.cpp", "wrong-family"),
        ("two.cpp", "wrong-family"),
    ]


def test_workers_that_are_spawned_as_on_windows_and_macos(found, monkeypatch):
    monkeypatch.setattr("vkflags_lsp.workspace.workers._CAN_FORK", False)
    monkeypatch.setattr("vkflags_lsp.workspace.runner._BATCH_BYTES", 1)
    write({f"{n}.c": '#include "t.h"\nstruct T t = {VK_QUEUE_COMPUTE_BIT};' for n in range(9)})
    write({"t.h": "struct T { VkAccessFlags a; };", "vkflags.toml": 'api-version = "1.3"'})
    assert found("-j2") == [(f"{n}.c", "wrong-family") for n in range(9)]


def test_include_folders_are_indexed_but_not_linted(found, monkeypatch):
    write(
        {
            "sdk/lib.h": "void make(VkAccessFlags);\n" + WRONG,
            "app/a.c": "#include <lib.h>\nvoid f() { make(VK_QUEUE_COMPUTE_BIT); }",
        }
    )
    monkeypatch.chdir("app")
    assert found() == []
    assert found("-I", "../sdk") == [("a.c", "wrong-family")]


def test_gitignore_and_exclusions(found):
    write(
        dict.fromkeys(
            [
                "a.c",
                "build/b.c",
                "src/gen.c",
                "src/keep.gen.c",
                "src/x.gen.c",
                "ext/e.c",
                ".hidden/h.c",
            ],
            WRONG,
        )
    )
    write({".gitignore": "build/\n*.gen.c\n[\n", "src/.gitignore": "/gen.c\n!keep.gen.c\n"})
    assert [path for path, _ in found("--exclude", "./ext")] == ["a.c", "src/keep.gen.c"]
    assert [path for path, _ in found("src")] == ["src/keep.gen.c"]
    assert [path for path, _ in found("build", "src/gen.c")] == ["build/b.c", "src/gen.c"]


def test_standard_input(run, monkeypatch):
    write({"src/lib.h": "void make(VkAccessFlags);", "src/a.c": ""})
    monkeypatch.setattr(
        sys,
        "stdin",
        io.TextIOWrapper(io.BytesIO(b'#include "lib.h"\nvoid f() { make(VK_QUEUE_COMPUTE_BIT); }')),
    )
    assert run("check", "-", "--stdin-filename", "src/a.c", "--output-format", "concise")[
        1
    ].startswith("src/a.c:2:17: error")
    assert vkflags("check", "-", "--fix", stdin=INFO).stdout == INFO.replace("_2_", "_")


class TestConfiguration:
    def test_rules_severities_and_files(self, found):
        write(dict.fromkeys(["a.c", "tests/t.c", "vendor/v.c"], WRONG + INFO))
        write(
            {
                "vkflags.toml": 'exclude = ["vendor"]\n[severity]\nwidth-mismatch = "error"\n[per-file-ignores]\n"tests/**" = ["wrong-family"]'
            }
        )
        assert found(keys=("path", "line", "severity")) == [
            ("a.c", 1, "error"),
            ("a.c", 2, "error"),
            ("tests/t.c", 2, "error"),
        ]
        assert found("--select", "wrong-family") == [("a.c", "wrong-family")]
        assert found("a.c", "--ignore", "wrong-family,width-mismatch") == []
        assert len(found("--isolated")) == 6

    def test_the_nearest_wins_unless_one_is_named(self, found):
        write(
            {
                "a.c": WRONG,
                "sub/b.c": WRONG,
                "vkflags.toml": 'ignore = ["wrong-family"]',
                "sub/vkflags.toml": "",
            }
        )
        assert found() == [("sub/b.c", "wrong-family")]
        assert found("--config", "vkflags.toml") == []

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
    def test_saved_on_windows(self, found, encoding):
        write(
            {
                "a.c": "VkQueueFlags q = VK_QUEUE_PROTECTED_BIT;",
                "vkflags.toml": '# café\r\napi-version = "1.0"\r\n'.encode(encoding),
            }
        )
        assert found() == [("a.c", "unavailable-bit")]

    @pytest.mark.parametrize(
        ("content", "message"),
        [
            ("api_version = 1", "unknown key `api_version`; did you mean `api-version`?"),
            ('select = ["bit31"]', "unknown rule `bit31`; did you mean `bit-31`?"),
            ('select = "bit-31"', "must be a list of strings"),
            ('severity = {bit-31 = "loud"}', "must be one of error, warning, info, off"),
            ('extensions = ["VK_KHR_swapchan"]', "did you mean `VK_KHR_swapchain`?"),
            ('api-version = "1.9"', "must be one of 1.0, 1.1"),
            ('include = ["nowhere"]', "does not exist"),
            ("select = [", "end of document"),
        ],
    )
    def test_mistakes_get_one_line(self, run, content, message):
        write({"a.c": WRONG, "vkflags.toml": content})
        status, out, err = run("check")
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert "vkflags.toml" in err
        assert message in err


class TestBaseline:
    def test_only_new_findings_count_even_when_lines_move(self, run, found):
        write({"a.c": WRONG})
        assert run("check", "--write-baseline", "base.json")[0] == 0
        write({"a.c": "\n\n    " + WRONG})
        assert run("check", "--baseline", "base.json")[0] == 0
        write({"a.c": WRONG + WRONG})
        assert found("--baseline", "base.json", keys=("line",)) == [(2,)]

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
    def test_format_1_opens(self, run, encoding):
        entry = {"path": "src/a.c", "rule": "wrong-family", "code": WRONG.strip(), "count": 1}
        write(
            {
                "src/a.c": WRONG,
                "base.json": json.dumps({"version": 1, "findings": [entry]}).encode(encoding),
            }
        )
        assert run("check", "--baseline", "base.json")[0] == 0

    def test_writing_for_one_file_keeps_the_others(self, run):
        write({"a.c": WRONG, "b.c": WRONG})
        run("check", "--write-baseline", "base.json")
        run("check", "a.c", "--write-baseline", "base.json")
        assert run("check", "--baseline", "base.json")[0] == 0

    @pytest.mark.parametrize(
        "content", ['{"version": 2}', "[]", "int x;", '{"version": 1, "findings": [{}]}']
    )
    @pytest.mark.parametrize("flag", ["--baseline", "--write-baseline"])
    def test_another_file_is_refused_and_left_alone(self, run, content, flag):
        write({"a.c": WRONG, "base.json": content})
        status, _, err = run("check", flag, "base.json")
        assert (status, err.startswith("vkflags: base.json: "), Path("base.json").read_text()) == (
            2,
            True,
            content,
        )


class TestFixes:
    def test_safe_unless_asked(self, run):
        write({"a.c": HARMLESS + WRONG})
        assert run("check", "--fix")[0] == 1
        assert Path("a.c").read_text() == HARMLESS.replace("HEAP", "PROPERTY") + WRONG
        assert run("check", "--fix", "--unsafe-fixes")[0] == 0
        assert Path("a.c").read_text().endswith("= VK_QUEUE_COMPUTE_BIT;\n")

    def test_a_diff_changes_nothing(self):
        write({"a.c": INFO})
        done = vkflags("check", "--diff")
        assert (done.returncode, done.stdout) == (
            1,
            f"--- a.c\n+++ a.c\n@@ -1 +1 @@\n-{INFO}+{INFO.replace('_2_', '_')}",
        )
        assert Path("a.c").read_text() == INFO

    @pytest.mark.parametrize(
        ("encoding", "comment"),
        [
            ("utf-8-sig", "🙂"),
            ("utf-16", "🙂"),
            ("utf-16-be", "é"),
            ("cp1252", "é€"),
            ("cp932", "表示です"),
        ],
    )
    def test_no_other_byte_changes(self, run, encoding, comment):
        text = f"/* {comment} */ {INFO.strip()}\r\n// {comment}\r{HARMLESS.strip()}"
        write({"real.txt": text.encode(encoding)})
        os.chmod("real.txt", 0o751)
        os.symlink("real.txt", "a.c")
        run("check", "--fix")
        assert Path("real.txt").read_bytes() == text.replace("_2_", "_").replace(
            "HEAP", "PROPERTY"
        ).encode(encoding)
        assert (stat.S_IMODE(os.stat("real.txt").st_mode), sorted(os.listdir())) == (
            0o751,
            ["a.c", "real.txt"],
        )


class TestOtherCommands:
    def test_registry(self, run, registry):
        out = run("registry")[1]
        assert registry.version in out
        assert str(registry.path) in out

    def test_rule(self, run):
        assert "mask-equality off" in " ".join(run("rule")[1].split())
        assert "break" in run("rule", "bit-31")[1]
        assert run("rule", "bit31")[::2] == (
            2,
            "vkflags: unknown rule `bit31`; did you mean `bit-31`?\n",
        )

    @pytest.mark.parametrize(
        ("words", "expected"),
        [
            ("VK_ACCESS_2_SHADER_READ_BIT", "VK_ACCESS_2_SHADER_READ_BIT = 0x20 (bit 5)"),
            ("VkCullModeFlags", "  1  0x2    VK_CULL_MODE_BACK_BIT"),
            ("VkImageUsageFlags 0x97", "- VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT (0x80)"),
            ("VkImageCreateInfo.usage 016", "- VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT (0x10)"),
            ("VkImageCreateInfo::usage", "- Required: must not be 0"),
            ("vk::CullModeFlagBits::eBack", "- In C: VK_CULL_MODE_BACK_BIT"),
        ],
    )
    def test_explain(self, run, words, expected):
        assert expected in run("explain", *words.split())[1].split("\n")

    @pytest.mark.parametrize(
        ("words", "expected"),
        [
            ("VK_ACCESS_SHADER_RED_BIT", "did you mean VK_ACCESS_SHADER_READ_BIT"),
            ("VkImageCreateInfo.usge", "it has VkImageCreateInfo.flags"),
            ("VkAccessFlags 0x100000000", "VkAccessFlags2 has 64"),
            ("VkAccessFlags 0xZ", "is not a number"),
            ("0x10", "name a flags type"),
        ],
    )
    def test_explain_helps_with_a_near_miss(self, run, words, expected):
        status, _, err = run("explain", *words.split())
        assert status == 2
        assert expected in err

    def test_explain_as_json(self, run):
        first, second = json.loads(
            run("explain", "--json", "VK_QUEUE_COMPUTE_BIT", "VK_ACCESS_NONE")[1]
        )
        assert (first["name"], first["value"], first["family"], first["spec_text"]) == (
            "VK_QUEUE_COMPUTE_BIT",
            2,
            "VkQueueFlagBits",
            None,
        )
        assert second["summary"].endswith(".")

    def test_a_failed_install_gets_one_line(self, run):
        status, _, err = run("docs", "install", "--from", "nowhere")
        assert (status, err.count("\n"), "nowhere" in err) == (2, 1, True)
