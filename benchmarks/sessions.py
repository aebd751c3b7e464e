"""An editor's session in several versions of vkflags.

python -m benchmarks.sessions FOLDER [REVISION...] --file FILE [--move FOLDER] [--edits 200]

The working copy is `.`. Each version starts with nothing stored but the registry's index.
"""

import argparse
import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.checking import bare_parse
from benchmarks.editing import bit_places, planted_copy, shows_planted
from benchmarks.editor import Editor
from benchmarks.trees import vulkan_sources
from benchmarks.versions import WORKING_COPY, Version, version

_POLL_SECONDS = 1.0  # Asking costs the server time too.
_SETTINGS = {"features": {"vendoredDiagnostics": True}}  # Version 0.2 checks those anyway.
_TIMED_EDITS = 3


def _until_idle(editor: Editor, since: float) -> float:
    """The processor time that it has taken by then."""
    time.sleep(_POLL_SECONDS)
    editor.settle(_POLL_SECONDS)
    return editor.processor_seconds() - since


def _first_check(editor: Editor) -> tuple[float, float]:
    """Its processor time, and the most memory meanwhile."""
    most = sum(editor.megabytes())
    while (status := editor.status())["indexing"] or status["checking"]:
        time.sleep(_POLL_SECONDS)
        most = max(most, sum(editor.megabytes()))
    return editor.processor_seconds(), most


def _distinct_places(text: str, count: int) -> list[tuple[int, int, str]]:
    return list({place[0]: place for place in bit_places(text, 10 * count)}.values())[:count]


def _edits(editor: Editor, path: Path, text: str) -> Iterator[float]:
    """Each puts a bit in brackets, which changes the text of its function."""
    for line, column, bit in _distinct_places(text, _TIMED_EDITS):
        since = editor.processor_seconds()
        editor.replace(path, line, column, column + len(bit), f"({bit})")
        yield _until_idle(editor, since)
        editor.replace(path, line, column, column + len(bit) + 2, bit)
        _until_idle(editor, since)


def _memory(editor: Editor, path: Path, text: str, count: int) -> Iterator[float]:
    """After each quarter of some edits, each of which waits for its findings and has a hover."""
    for number, (line, column, _) in enumerate(bit_places(text, count), 1):
        editor.replace(path, line, 10**6, 10**6, " ")
        editor.await_diagnostics(path)
        editor.hover(path, line, column)
        if number % (count // 4) == 0:
            editor.settle()
            yield sum(editor.megabytes())


def session(tool: Version, arguments: argparse.Namespace) -> Iterator[str]:
    with planted_copy(arguments) as (folder, path, text):
        texts = [(each.suffix == ".c", each.read_bytes()) for each in vulkan_sources(folder)]
        parse, cache = bare_parse(texts), folder.with_name("cache")
        shutil.copytree(tool.folder / "cache", cache, ignore=shutil.ignore_patterns("results"))
        began, command = time.perf_counter(), [*tool.command, "server"]
        with Editor(command, folder, _SETTINGS, VKFLAGS_CACHE_DIR=str(cache)) as editor:
            editor.open(path, text)
            while not shows_planted(editor.await_diagnostics(path), text):
                pass
            took, used = time.perf_counter() - began, editor.processor_seconds()
            times = f"{took:.2f} s ({used:.2f} s of processor time), a bare parse {parse:.2f} s"
            yield f"start to a finding across files {times}: {took / parse:.1f}x"
            if arguments.start_only:
                return
            first, most = _first_check(editor)
            yield f"first check {first:.1f} s of processor time, at most {most:.0f} MB"
            if arguments.move:
                edit = statistics.median(_edits(editor, path, text))
                yield f"an edit until idle {edit:.2f} s: {edit / first:.2f} of that"
                old, since = folder / arguments.move, editor.processor_seconds()
                editor.moved(old, old.rename(f"{old}-moved"))
                move = _until_idle(editor, since)
                yield f"a move until idle {move:.2f} s: {move / first:.2f} of that"
            if arguments.edits:
                sizes = [sum(editor.megabytes()), *_memory(editor, path, text, arguments.edits)]
                listed = ", ".join(f"{size:.0f}" for size in sizes)
                yield f"MB before {arguments.edits} edits and hovers, and by quarters: {listed}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sessions", description=__doc__)
    parser.add_argument("folder", type=lambda path: Path(path).resolve())
    parser.add_argument("revisions", nargs="*", default=[WORKING_COPY])
    parser.add_argument("--file", type=Path, help="the one to open and edit")
    parser.add_argument("--start-only", action="store_true", help="stop at the first finding")
    parser.add_argument("--move", type=Path, help="time edits, and the move of this folder")
    parser.add_argument("--edits", type=int, default=0, help="watch the memory over so many")
    arguments = parser.parse_args()
    if not arguments.folder.is_dir() or arguments.edits % 4 or arguments.edits < 0:
        parser.error("it takes a folder, and a number of edits that 4 divides")
    for tool in map(version, arguments.revisions):
        for line in session(tool, arguments):
            print(f"{tool.name:8} {line}", flush=True)


if __name__ == "__main__":
    main()
