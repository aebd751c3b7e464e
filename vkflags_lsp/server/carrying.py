"""Carries problems from the texts in which they were found over to later ones."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

from vkflags_lsp.program.linking import Found
from vkflags_lsp.rules.common.base import Fix, Problem
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.source import Source

_Mover = Callable[[str, Span], Span | None]


def moved(span: Span, old: bytes, new: bytes) -> Span | None:
    """Where a span stands now. None if one of its lines was edited, or cannot be told apart."""
    if old == new:
        return span
    start = max(old.rfind(end, 0, span[0]) for end in b"\r\n") + 1
    ends = (at for end in b"\r\n" if (at := old.find(end, span[1])) >= 0)
    lines = old[start : min(ends, default=len(old))]
    if new.startswith(old[:start]) and _stands_at(lines, new, start):
        return span
    shift = len(new) - len(old)
    if not (new.endswith(old[start:]) and _stands_at(lines, new, start + shift)):
        before, after = list(_places(lines, old)), list(_places(lines, new))
        if len(before) != len(after) or start not in before:
            return None
        shift = after[before.index(start)] - start
    return span[0] + shift, span[1] + shift


def _stands_at(lines: bytes, text: bytes, at: int) -> bool:
    end = at + len(lines)
    around = text[max(at - 1, 0) : at] + text[end : end + 1]
    return text.startswith(lines, at) and not around.strip(b"\r\n")


def _places(lines: bytes, text: bytes) -> Iterator[int]:
    at = -1
    while lines and (at := text.find(lines, at + 1)) >= 0:
        if _stands_at(lines, text, at):
            yield at


def carried(
    path: str,
    found: list[Found],
    texts: Mapping[str, bytes],
    source_of: Callable[[str], Source | None],
) -> list[Found]:
    """Those of a file's problems whose places were not touched, where they now stand."""
    now = cache(source_of)

    def move(file: str, span: Span) -> Span | None:
        source = now(file)
        return moved(span, texts[file], source.text) if source and file in texts else None

    problems = ((rule, _problem(each, each.path or path, move)) for rule, each in found)
    return [(rule, problem) for rule, problem in problems if problem]


def _problem(problem: Problem, path: str, move: _Mover) -> Problem | None:
    span = problem.span and move(path, problem.span)
    related = [place._replace(span=now) for place in problem.related if (now := move(*place[:2]))]
    if span is None or len(related) < len(problem.related):
        return None
    fix = problem.fix and _fix(problem.fix, path, move)
    others = tuple(filter(None, (_fix(each, path, move) for each in problem.alternatives)))
    return problem._replace(span=span, related=tuple(related), fix=fix, alternatives=others)


def _fix(fix: Fix, path: str, move: _Mover) -> Fix | None:
    edits = [
        edit._replace(start=now[0], end=now[1])
        for edit in fix.edits
        if (now := move(path, (edit.start, edit.end)))
    ]
    return fix._replace(edits=tuple(edits)) if len(edits) == len(fix.edits) else None
