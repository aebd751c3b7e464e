import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from vkflags_lsp import __version__
from vkflags_lsp.cli.ci_reports import render
from vkflags_lsp.cli.main import main
from vkflags_lsp.cli.results import Run
from vkflags_lsp.lint.linter import Finding
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.syntax.source import SOURCE_SUFFIXES

STYLES = ("sarif", "github", "gitlab", "junit")
MISTAKE = "void f(VkImageCreateInfo *i) { i->usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; }\n"


@pytest.fixture(autouse=True)
def repository(tmp_path, monkeypatch):
    (tmp_path / ".git").mkdir()
    monkeypatch.chdir(tmp_path)
    return tmp_path


def finding(path="src/a.c", **changes):
    return Finding(
        path=os.path.abspath(path),
        line=3,
        column=5,
        end_line=3,
        end_column=9,
        rule="wrong-family",
        severity="error",
        message="wrong bit",
        label="",
        help="",
        vuid=None,
        url="",
        fix=None,
        span=(20, 24),
        excerpt="x = BIT1;",
        excerpt_column=1,
    )._replace(**changes)


def run_of(*findings, clean=(), failures=()):
    files = [*dict.fromkeys(each.path for each in findings), *map(os.path.abspath, clean)]
    return Run(list(findings), files, [(os.path.abspath(path), why) for path, why in failures])


def sarif(run):
    (only,) = json.loads(render(run, "sarif"))["runs"]
    return only


def artifact(result):
    return result["locations"][0]["physicalLocation"]["artifactLocation"]


def gitlab(run):
    return json.loads(render(run, "gitlab"))


def fingerprints(*findings):
    return [entry["fingerprint"] for entry in gitlab(run_of(*findings))]


def junit(run):
    return ElementTree.fromstring(render(run, "junit").encode())


def test_sarif_result():
    run = run_of(finding(help="use B", vuid="VUID-x", url="https://example.invalid/x", end_line=4))
    log = sarif(run)
    assert log["results"] == [
        {
            "ruleId": "wrong-family",
            "ruleIndex": list(RULES).index("wrong-family"),
            "level": "error",
            "message": {"text": "wrong bit\nhelp: use B\nsee: VUID-x https://example.invalid/x"},
            "locations": [
                {
                    "physicalLocation": {
                        "artifactLocation": {"uri": "src/a.c", "uriBaseId": "SRCROOT"},
                        "region": {"startLine": 3, "startColumn": 5, "endLine": 4, "endColumn": 9},
                    }
                }
            ],
            "partialFingerprints": {"vkflags/v1": gitlab(run)[0]["fingerprint"]},
            "properties": {"vuid": "VUID-x"},
        }
    ]
    assert log["originalUriBaseIds"] == {"SRCROOT": {"uri": Path.cwd().as_uri() + "/"}}
    assert log["invocations"][0]["executionSuccessful"] is True


def test_sarif_describes_every_rule():
    driver = sarif(run_of())["tool"]["driver"]
    assert (driver["name"], driver["version"]) == ("vkflags", __version__)
    assert [rule["id"] for rule in driver["rules"]] == [*RULES, "not-checked"]
    for written, rule in zip(driver["rules"], RULES.values(), strict=False):
        assert written["shortDescription"]["text"].format() == rule.summary
        assert written["help"]["markdown"].format().startswith(rule.explanation)
        assert written["defaultConfiguration"] == {
            "enabled": rule.enabled,
            "level": rule.severity.replace("info", "note"),
        }
        assert 0 < len(written["fullDescription"]["text"]) <= 1024  # GitHub's limit


@pytest.mark.parametrize(
    ("message", "text"),
    [
        ("`{0}` is {}", "`{{0}}` is {{}}"),
        ("`table[i](0)`", r"`table\[i\](0)`"),
        ("`table[i]`", "`table[i]`"),
        ("a\nb\x1b", r"a\nb\x1b"),
    ],
)
def test_sarif_message_is_neither_placeholder_nor_link(message, text):
    assert sarif(run_of(finding(message=message)))["results"][0]["message"] == {"text": text}


@pytest.mark.skipif(os.name == "nt", reason="POSIX file names")
@pytest.mark.parametrize(
    ("name", "uri"),
    [
        ("a b/#1?%20.c", "a%20b/%231%3F%2520.c"),
        ("c:d\\e\n.c", "c%3Ad%5Ce%0A.c"),
        ("é.c", "%C3%A9.c"),
        ("\udce9.c", "%E9.c"),
        ("..a.c", "..a.c"),
    ],
)
def test_sarif_uri(name, uri):
    (result,) = sarif(run_of(finding(name)))["results"]
    assert artifact(result) == {"uri": uri, "uriBaseId": "SRCROOT"}


def test_sarif_uri_outside_the_repository_is_absolute(repository):
    (result,) = sarif(run_of(finding("../a b.c")))["results"]
    assert artifact(result) == {"uri": repository.parent.as_uri() + "/a%20b.c"}


def test_sarif_columns_are_of_the_declared_kind(capsys):
    line = "/* \U0001f600\té */ " + MISTAKE
    Path("a.c").write_bytes(b"\r" + line.encode())
    assert main(["check", "--isolated", "--output-format", "sarif"]) == 1
    (log,) = json.loads(capsys.readouterr().out)["runs"]
    region = log["results"][0]["locations"][0]["physicalLocation"]["region"]
    assert log["columnKind"] == "unicodeCodePoints"
    assert region["startLine"] == 2 and "\r" in log["newlineSequences"]
    marked = line[region["startColumn"] - 1 : region["endColumn"] - 1]
    assert marked == "VK_BUFFER_USAGE_INDEX_BUFFER_BIT"


def test_github_commands():
    assert render(run_of(finding(help="use B"), finding(end_line=4)), "github").splitlines() == [
        "::error file=src/a.c,line=3,endLine=3,col=5,endColumn=9,title=vkflags (wrong-family)::src/a.c:3:5: wrong bit%0Ahelp: use B",
        "::error file=src/a.c,line=3,endLine=4,title=vkflags (wrong-family)::src/a.c:3:5: wrong bit",
    ]


def test_github_escapes():
    odd = finding("a,line=1::%0A\r\n\x1b\udcff.c", message="100% a::b,\n::error::x", end_line=4)
    assert render(run_of(odd), "github") == (
        r"::error file=a%2Cline=1%3A%3A%250A%0D%0A\x1b\udcff.c,line=3,endLine=4,title=vkflags (wrong-family)"
        r"::a,line=1::%250A\r\n\x1b\udcff.c:3:5: 100%25 a::b,\n::error::x" + "\n"
    )


@pytest.mark.parametrize(
    ("severity", "level", "command", "quality"),
    [
        ("error", "error", "::error ", "major"),
        ("warning", "warning", "::warning ", "minor"),
        ("info", "note", "::notice ", "info"),
    ],
)
def test_severities(severity, level, command, quality):
    run = run_of(finding(severity=severity))
    assert sarif(run)["results"][0]["level"] == level
    assert render(run, "github").startswith(command)
    assert gitlab(run)[0]["severity"] == quality
    assert junit(run).find(".//failure").get("type") == severity


def test_gitlab_entry():
    assert gitlab(run_of(finding(end_line=4))) == [
        {
            "description": "wrong bit",
            "check_name": "wrong-family",
            # A change here makes GitLab show every old finding as new.
            "fingerprint": "3132d5ff0213ed838961e2a8722e5190",
            "severity": "major",
            "location": {"path": "src/a.c", "lines": {"begin": 3, "end": 4}},
        }
    ]


@pytest.mark.parametrize(("name", "path"), [('é\n".c', 'é\n".c'), ("\udce9.c", r"\udce9.c")])
def test_gitlab_path_is_unicode(name, path):
    assert gitlab(run_of(finding(name)))[0]["location"]["path"] == path


def test_fingerprints_are_unique():
    others = (finding("b.c"), finding(rule="single-bit"), finding(excerpt="y = BIT1;"))
    assert len(set(fingerprints(finding(), finding(), finding(line=9), *others))) == 6


def test_fingerprints_survive_moved_lines_and_other_findings():
    moved = finding(line=40, end_line=40, column=9, excerpt="\t x =  BIT1;", message="reworded")
    after = fingerprints(finding(excerpt="new = BIT2;"), moved, moved._replace(line=50))
    assert after[1:] == fingerprints(finding(), finding(line=7))


def test_junit_cases():
    document = junit(run_of(finding(help="use B"), finding(line=7), clean=["b.c"]))
    totals = {"name": "vkflags", "tests": "3", "failures": "2", "errors": "0"}
    assert document.attrib == document.find("testsuite").attrib == totals
    assert [(c.get("classname"), c.get("name"), len(c)) for c in document.iter("testcase")] == [
        ("src/a.c", "wrong-family at 3:5", 1),
        ("src/a.c", "wrong-family at 7:5", 1),
        ("b.c", "no findings", 0),
    ]
    failure = document.find(".//failure")
    assert failure.get("message") == "wrong bit"
    assert failure.text == "src/a.c:3:5: wrong bit\nhelp: use B"


def test_junit_keeps_markup_and_illegal_characters_as_text():
    odd, shown = '<a b="&">]]>é\x01\n\ufffe\uffff\udcff', r'<a b="&">]]>é\x01\n\ufffe\uffff\udcff'
    case = junit(run_of(finding(odd, message=odd, help=odd))).find(".//testcase")
    assert case.get("classname") == case[0].get("message") == shown
    assert case[0].text == f"{shown}:3:5: {shown}\nhelp: {shown}"


@pytest.mark.parametrize("style", STYLES)
def test_no_control_character_reaches_the_output(style):
    odd = "".join(map(chr, [*range(1, 0xA1), 0x2028, 0x202E, 0xDC80]))
    run = run_of(finding(odd, message=odd, help=odd), clean=[odd + "b"], failures=[(odd, odd)])
    text = render(run, style)
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u202e\ud800-\udfff]", text)
    assert text.count("\n") == 2 if style == "github" else text.isascii()


def test_a_failure_never_looks_clean():
    failures = [("a.c", "too deep"), ("a.c", "too deep"), ("folder", "cannot be read")]
    run = run_of(clean=["a.c"], failures=failures)

    log = sarif(run)
    (invocation,) = log["invocations"]
    assert invocation["executionSuccessful"] is True  # or GitHub would drop every result
    for told in (log["results"], invocation["toolExecutionNotifications"]):
        assert [(artifact(each)["uri"], each["message"]["text"]) for each in told] == failures
        assert {each["level"] for each in told} == {"error"}
    assert log["tool"]["driver"]["rules"][log["results"][0]["ruleIndex"]]["id"] == "not-checked"

    assert render(run, "github").splitlines() == [
        f"::error file={path},title=vkflags (not-checked)::{path}: {why}" for path, why in failures
    ]

    assert [(each["location"], each["description"], each["severity"]) for each in gitlab(run)] == [
        ({"path": path, "lines": {"begin": 1}}, why, "blocker") for path, why in failures
    ]
    assert len({each["fingerprint"] for each in gitlab(run)}) == 3

    document = junit(run)
    assert [document.get(name) for name in ("tests", "failures", "errors")] == ["3", "0", "3"]
    assert [(c.get("classname"), c.get("name"), c[0].tag) for c in document.iter("testcase")] == [
        ("a.c", "not-checked", "error"),
        ("a.c", "not-checked (2)", "error"),
        ("folder", "not-checked", "error"),
    ]


def test_failures_come_before_the_annotations_run_out():
    run = run_of(*[finding()] * 10, failures=[("z.c", "too large")])
    assert render(run, "github").startswith("::error file=z.c,")


def test_a_clean_run():
    run = run_of(clean=["a.c"])
    assert sarif(run)["results"] == []
    assert render(run, "github") == ""
    assert gitlab(run) == []
    assert [junit(run).get(name) for name in ("tests", "failures", "errors")] == ["1", "0", "0"]


@pytest.mark.parametrize("style", STYLES)
def test_paths_start_at_the_repository(style, repository, monkeypatch):
    run = run_of(finding(), clean=["b.c"])
    from_the_root = render(run, style)
    (repository / "src").mkdir()
    monkeypatch.chdir("src")
    assert render(run, style) == from_the_root


def test_paths_start_at_the_current_folder_without_a_repository(repository, monkeypatch):
    run = run_of(finding())
    (repository / ".git").rmdir()
    (repository / "CMakeLists.txt").touch()
    (repository / "src").mkdir()
    monkeypatch.chdir("src")
    assert gitlab(run)[0]["location"]["path"] == "a.c"


def test_the_pre_commit_hook_takes_every_source_suffix():
    hooks = (Path(__file__).parents[1] / ".pre-commit-hooks.yaml").read_text()
    listed = re.search(r"files: '\(\?i\)\\\.\((.+)\)\$'", hooks)[1].replace("\\", "")
    assert {f".{suffix}" for suffix in listed.split("|")} == set(SOURCE_SUFFIXES)
