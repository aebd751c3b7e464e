"""The comparison of two versions says what changed, and whether that is for the worse."""

import pytest

from benchmarks.compare import Check, report


def finding(line, rule="wrong-family"):
    return {
        "path": "a.c",
        "line": line,
        "column": 1,
        "rule": rule,
        "severity": "error",
        "message": "m",
        "related": [],
    }


def test_a_gained_finding_is_listed_and_is_no_regression():
    old, new = Check([finding(1)], seconds=4), Check([finding(1), finding(9)], seconds=1)
    lines, worse = report("tree", old, new)
    assert not worse
    assert "2 findings, +1 -0" in lines[0]
    assert "(0.25)" in lines[0]
    assert [each.split()[:2] for each in lines[1:]] == [["+", "a.c:9:"]]


@pytest.mark.parametrize(
    "change",
    [{"findings": []}, {"errors": ["internal error"]}, {"hung": True}, {"caught": []}],
)
def test_what_counts_as_worse(change):
    same = {"findings": [finding(1)], "caught": ["a.c:3"], "seconds": 1}
    assert not report("tree", Check(**same), Check(**same))[1]
    lines, worse = report("tree", Check(**same), Check(**same | change))
    assert worse
    assert len(lines) == 2
