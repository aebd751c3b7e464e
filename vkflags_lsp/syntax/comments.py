"""The comments that document the items of a list, such as an enum's."""

import re

_COMMENT = re.compile(r"(?://[/!]?(<?)([^\n]*)|/\*[*!]?(<?)(.*?)\*+/)", re.S)
_MARGIN = re.compile(r"^[ \t]*(?:\*(?!\S)[ \t]?)?", re.M)
_DROPPED = re.compile(r"[\\@](?:brief|details|ref|p|c|a)\s+|[\\@][{}]")
_LABEL = re.compile(r"[\\@](deprecated|note|warning|see|since)\b:?")
_LINK = re.compile(r"(?<![\w&])#([A-Za-z_]\w*)")


def split_comments(gap: str) -> tuple[str, str]:
    """Of the text between two items: what is said of the one before, and of the one after.

    A comment belongs to the item before if it starts on that item's line or with Doxygen's `<`.
    One that a blank line parts from the item after belongs to neither.
    """
    before: list[str] = []
    after: list[str] = []
    end = 0
    for comment in _COMMENT.finditer(gap):
        if gap.count("\n", end, comment.start()) > 1:
            after.clear()
        trails = comment[1] or comment[3] or "\n" not in gap[: comment.start()]
        (before if trails else after).append(comment[2] or comment[4] or "")
        end = comment.end()
    return _prose(before), _prose(after) if gap.count("\n", end) <= 1 else ""


def _prose(comments: list[str]) -> str:
    """As Markdown, without Doxygen's commands."""
    text = _DROPPED.sub("", _MARGIN.sub("", "\n".join(comments)))
    text = _LABEL.sub(lambda label: f"{label[1].capitalize()}:", text)
    return "\n".join(line.rstrip() for line in _LINK.sub(r"`\1`", text).splitlines()).strip()
