"""Related places: how they silence a finding, and how each format shows them."""

import io
import json
import os
from collections import Counter

import pytest
from support import DEFAULT_RULES, default_registry

from vkflags_lsp.cli.baseline import Baseline
from vkflags_lsp.cli.reports import write
from vkflags_lsp.cli.results import Run
from vkflags_lsp.lint.findings import Selection, report
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Problem, Related
from vkflags_lsp.syntax.source import Source

IGNORE = " // vkflags: ignore[wrong-family]"


@pytest.fixture(autouse=True)
def _outside_any_repository(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def findings(checked="a.c", a="", b=""):
    """Of one problem that stands in a.c, and has a related place in b.c."""
    texts = {"a.c": f"int here;{a}\n", "b.c": f"\n/*😀*/ int there;{b}\n"}
    files = {(p := os.path.abspath(n)): Source(p, text.encode()) for n, text in texts.items()}
    first, second = files
    problem = Problem((4, 8), "wrong", related=(Related(second, (14, 19), "used"),), path=first)
    source, problems = files[os.path.abspath(checked)], [(RULES["wrong-family"], problem)]
    return report(
        default_registry(), source, problems, Selection(DEFAULT_RULES), files.get
    ).findings


def written(style):
    write(Run(findings(), [], []), style, False, stream := io.StringIO())
    return stream.getvalue()


def test_a_problem_is_a_finding_only_in_its_own_file():
    assert findings("b.c") == []
    assert findings()[0].related[0].offsets == {
        "utf-8": (13, 18),
        "utf-16": (11, 16),
        "utf-32": (10, 15),
    }


@pytest.mark.parametrize("checked", ["a.c", "b.c"])
@pytest.mark.parametrize(("a", "b"), [(IGNORE, ""), ("", IGNORE), (IGNORE, IGNORE)])
def test_a_comment_at_any_place_silences_and_is_used(checked, a, b):
    assert findings(checked, a, b) == []


def test_a_comment_for_another_rule_does_neither():
    other = " // vkflags: ignore[single-bit]"
    assert [each.rule for each in findings("a.c", b=other)] == ["wrong-family"]
    assert [each.rule for each in findings("b.c", b=other)] == ["unused-ignore"]


def test_a_baseline_entry_for_a_related_place():
    baseline = Baseline("known.json", Counter({("b.c", "wrong-family", "/*😀*/ int there;"): 1}))
    (finding,) = findings()
    assert baseline.new_among([finding, finding._replace(line=7)]) == []
    copy = finding._replace(related=(finding.related[0]._replace(line=9),))
    assert baseline.new_among([finding, copy]) == [copy]
    assert baseline.new_among([other := finding._replace(rule="single-bit")]) == [other]


def test_each_format_shows_them():
    assert "\n ::: b.c:2:11  used\n" in written("full")
    assert json.loads(written("json"))[0]["related"] == [
        {"path": "b.c", "line": 2, "column": 11, "end_line": 2, "end_column": 16, "message": "used"}
    ]
    (place,) = json.loads(written("sarif"))["runs"][0]["results"][0]["relatedLocations"]
    assert place["message"] == {"text": "used"}
    assert place["physicalLocation"]["artifactLocation"]["uri"] == "b.c"
    assert place["physicalLocation"]["region"]["startColumn"] == 11
    assert "%0Ab.c:2:11: used%0A" in written("github")
    assert "\nb.c:2:11: used\n" in written("junit")
