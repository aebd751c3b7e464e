"""Measures of the language server."""

import contextlib
import os
import random
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.editor import Editor
from benchmarks.trees import BIT, VKFLAGS, peer, sources, written_sources
from vkflags_lsp.server.documents import QUIET_SECONDS

_EDITS = 200
_CHECKED_EDITS = 40
# A buffer that the edited file creates on its last line, and that another file uses wrongly.
_PLANTED_FILES = {
    "planted.h": "extern VkBuffer planted;\n",
    "planted.c": '#include "planted.h"\n'
    "void fill_planted(VkCommandBuffer c) { vkCmdFillBuffer(c, planted, 0, 4, 0); }\n",
}
_PLANTED_END = (
    '\n#include "planted.h"\nVkBuffer planted;\n'
    "void make_planted(VkDevice d) { VkBufferCreateInfo i = {}; "
    "i.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT; vkCreateBuffer(d, &i, 0, &planted); }\n"
)
_Place = tuple[int, int, str]


def bit_places(text: str, count: int) -> list[_Place]:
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


@contextlib.contextmanager
def planted_copy(arguments: Namespace) -> Iterator[tuple[Path, Path, str]]:
    """A copy of the tree, whose subject's last line has a finding that rests on another file."""
    path, text = _subject(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve() / arguments.folder.name
        for source in sources(arguments.folder):
            copy = folder / source.relative_to(arguments.folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, copy)
        path = folder / path.relative_to(arguments.folder)
        path.write_text(text := text + _PLANTED_END)
        for name, content in _PLANTED_FILES.items():
            path.with_name(name).write_text(content)
        yield folder, path, text


def shows_planted(found: list[dict[str, Any]], text: str) -> bool:
    return any(each["range"]["start"]["line"] == text.count("\n") - 1 for each in found)


def _server(folder: Path, settled: bool = True, **environment: str) -> Editor:
    editor = Editor([*VKFLAGS, "server"], folder, {}, **environment)
    if settled:
        editor.settle()
    return editor


def _times(editor: Editor, path: Path, text: str) -> list[float]:
    editor.open(path, text)
    editor.await_diagnostics(path)
    return [editor.retype(path, *place) for place in bit_places(text, _EDITS)]


def _p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]


@contextlib.contextmanager
def _every_core_busy() -> Iterator[None]:
    spin = [sys.executable, "-c", "while True: pass"]
    processes = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def against_clangd_when_busy(arguments: Namespace) -> Iterator[str]:
    """As during a build. The server is not given the time to check the project first."""
    with _every_core_busy():
        yield from against_clangd(arguments, settled=False)


def against_clangd(arguments: Namespace, settled: bool = True) -> Iterator[str]:
    if (clangd := peer("clangd")) is None:
        yield "skipped: pip install clangd"
        return
    path, text = _subject(arguments)
    with _server(arguments.folder, settled) as editor:
        ours = statistics.median(_times(editor, path, text))
    command = [clangd, "--completion-parse=always", "--background-index=false"]
    with Editor(
        command, arguments.folder, {"fallbackFlags": shlex.split(arguments.flags)}
    ) as editor:
        editor.open(path, text)
        errors = sum(each["severity"] == 1 for each in editor.await_diagnostics(path))
        theirs = statistics.median(editor.retype(path, *place) for place in bit_places(text, 40))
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
        with _server(arguments.folder, settled=False) as editor:
            editor.open(*large)
            for place in bit_places(large[1], 5000):
                busy.append(editor.retype(large[0], *place))
                if not editor.status()["indexing"]:
                    break
    lines = [text.count("\n") for _, text in (small, large)]
    yield f"p95 in {small[0].name} ({lines[0]} lines) {floor:.1f} ms"
    yield f"p95 in {large[0].name} ({lines[1]} lines) {idle:.1f} ms: {idle / floor:.1f}x"
    indexing = _p95(busy)
    yield f"the same while indexing ({len(busy)} edits) {indexing:.1f} ms: {indexing / floor:.1f}x"


def second_start(arguments: Namespace) -> Iterator[str]:
    """From the server's start to a finding across files. At first only the registry is cached."""
    with planted_copy(arguments) as (folder, path, text):
        cache, times = {"VKFLAGS_CACHE_DIR": str(folder.with_name("cache"))}, []
        explain = [*VKFLAGS, "explain", "VkQueueFlags", "1"]
        subprocess.run(explain, env=os.environ | cache, check=True, capture_output=True)
        for _ in range(2):
            began = time.perf_counter()
            with _server(folder, False, **cache) as editor:
                editor.open(path, text)
                while not shows_planted(editor.await_diagnostics(path), text):
                    pass
                found = time.perf_counter() - began
                editor.settle()
                times.append((found, time.perf_counter() - began))
    for what, first, second in zip((path.name, "the whole project"), *times, strict=True):
        yield f"{what}: first {first:.2f} s, second {second:.2f} s: {second / first:.2f}x"


def edit_to_findings(arguments: Namespace) -> Iterator[str]:
    """Each edit changes one of the file's own functions, and the line of the planted finding.

    That finding is then not carried over, so it shows when the engine has finished.
    """
    written, traced = [], []
    with planted_copy(arguments) as (folder, path, text), _server(folder) as editor:
        listing, last = _p95(_times(editor, path, text)), text.count("\n") - 1
        editor.settle()
        places = dict.fromkeys(bit_places(text.removesuffix(_PLANTED_END), _CHECKED_EDITS))
        for line, column, bit in sorted(places, key=lambda place: -place[1]):
            began = time.perf_counter() + QUIET_SECONDS
            editor.replace(path, last, 0, 0, " ")
            editor.replace(path, line, column, column + len(bit), f"({bit})")
            found = editor.await_diagnostics(path)
            written.append(1000 * (time.perf_counter() - began))
            while not shows_planted(found, text):
                found = editor.await_diagnostics(path)
            traced.append(1000 * (time.perf_counter() - began))
    yield f"p95 in {path.name}, edit to list {listing:.1f} ms; beyond the pause for typing:"
    for what, times in (("of what is written", written), ("across files", traced)):
        yield f"edit to findings {what} {_p95(times):.0f} ms: {_p95(times) / listing:.1f}x"


def server_memory(arguments: Namespace) -> Iterator[str]:
    """With its helpers. Every 100 edits, typing pauses until the diagnostics are in."""
    path, text = _subject(arguments)
    with _server(arguments.folder, settled=False) as editor:
        editor.open(path, text)
        samples = [editor.megabytes()]
        while (status := editor.status())["indexing"] or status["checking"]:
            time.sleep(0.2)
            samples.append(editor.megabytes())
        own, helpers = max(samples, key=sum)
        yield f"most until all is checked: {own + helpers:.0f} MB, {own:.0f} of them in the server"
        readings = {}
        for number, place in enumerate(bit_places(text, 5000), 1):
            editor.retype(path, *place)
            if number % 50 == 0:
                editor.await_diagnostics(path)
                readings[2 * number] = sum(editor.megabytes())
    early, late = readings[1000], readings[10_000]
    yield f"after 1,000 edits {early:.0f} MB, after 10,000 {late:.0f} MB: {late / early:.2f}x"
