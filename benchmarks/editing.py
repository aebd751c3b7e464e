"""Measures of the language server."""

import random
import shlex
import statistics
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from benchmarks.editor import Editor
from benchmarks.trees import BIT, VKFLAGS, peer, written_sources

_EDITS = 200
_Place = tuple[int, int, str]


def _places(text: str, count: int) -> list[_Place]:
    lines = enumerate(text.split("\n"))
    code = (
        (n, line)
        for n, line in lines
        if line.isascii() and not line.lstrip().startswith(("/", "*"))
    )
    found = [
        (number, match.start(), match[0]) for number, line in code for match in BIT.finditer(line)
    ]
    return random.Random(1).choices(found, k=count)


def _subject(arguments: Namespace) -> tuple[Path, str]:
    if arguments.file:
        return (path := arguments.folder / arguments.file), path.read_text(errors="replace")
    return max(
        written_sources(arguments.folder).items(), key=lambda each: len(BIT.findall(each[1]))
    )


def _server(folder: Path, indexed: bool = True) -> Editor:
    editor = Editor([*VKFLAGS, "server"], folder, {})
    while indexed and editor.is_indexing():
        time.sleep(0.1)
    return editor


def _times(editor: Editor, path: Path, text: str) -> list[float]:
    editor.open(path, text)
    editor.await_diagnostics()
    return [editor.retype(path, *place) for place in _places(text, _EDITS)]


def _p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]


def against_clangd(arguments: Namespace) -> Iterator[str]:
    if (clangd := peer("clangd")) is None:
        yield "skipped: pip install clangd"
        return
    path, text = _subject(arguments)
    with _server(arguments.folder) as editor:
        ours = statistics.median(_times(editor, path, text))
    command = [clangd, "--completion-parse=always", "--background-index=false"]
    with Editor(
        command, arguments.folder, {"fallbackFlags": shlex.split(arguments.flags)}
    ) as editor:
        editor.open(path, text)
        errors = editor.await_diagnostics()
        theirs = statistics.median(editor.retype(path, *place) for place in _places(text, 40))
    if errors:
        yield f"clangd finds {errors} errors, so --flags may be wrong and its work too light"
    yield f"{path.name} median {ours:.1f} ms, clangd {theirs:.1f} ms: {theirs / ours:.1f}x quicker"


def large_against_small(arguments: Namespace) -> Iterator[str]:
    """The small file is the one nearest to 1,000 lines among those with 20 bits or more."""
    large = _subject(arguments)
    rich = [
        each
        for each in written_sources(arguments.folder).items()
        if len(BIT.findall(each[1])) >= 20
    ]
    small = min(rich, key=lambda each: abs(each[1].count("\n") - 1000))
    with _server(arguments.folder) as editor:
        floor, idle = _p95(_times(editor, *small)), _p95(_times(editor, *large))
    busy = []
    for _ in range(3):
        with _server(arguments.folder, indexed=False) as editor:
            editor.open(*large)
            for place in _places(large[1], 5000):
                busy.append(editor.retype(large[0], *place))
                if not editor.is_indexing():
                    break
    lines = [text.count("\n") for _, text in (small, large)]
    yield f"p95 in {small[0].name} ({lines[0]} lines) {floor:.1f} ms"
    yield f"p95 in {large[0].name} ({lines[1]} lines) {idle:.1f} ms: {idle / floor:.1f}x"
    indexing = _p95(busy)
    yield f"the same while indexing ({len(busy)} edits) {indexing:.1f} ms: {indexing / floor:.1f}x"


def server_memory(arguments: Namespace) -> Iterator[str]:
    """Every 100 edits, typing pauses until the diagnostics are in."""
    path, text = _subject(arguments)
    with _server(arguments.folder) as editor:
        editor.open(path, text)
        editor.await_diagnostics()
        readings = {0: editor.megabytes()}
        for number, place in enumerate(_places(text, 5000), 1):
            editor.retype(path, *place)
            if number % 50 == 0:
                editor.await_diagnostics()
                readings[2 * number] = editor.megabytes()
    own, helpers = readings[0]
    yield f"indexed: server {own:.0f} MB, its child processes {helpers:.0f} MB"
    early, late = readings[1000][0], readings[10_000][0]
    yield f"after 1,000 edits {early:.0f} MB, after 10,000 {late:.0f} MB: {late / early:.2f}x"
