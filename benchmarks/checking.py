"""Measures of `vkflags check`."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tree_sitter
import tree_sitter_c
import tree_sitter_cpp

from benchmarks.timing import check, median_of, run
from benchmarks.trees import BIT, VKFLAGS, copy_sources, peer, vulkan_sources, written_sources

_FLOOR = [sys.executable, "-c", "import tree_sitter, tree_sitter_cpp"]
_SHORT_RUNS = 5  # for each repeat
_SETTLE_SECONDS = 2  # vkflags reads a file that is newer than this, whatever its times say.
_ENUM_CHECKS = "-*,bugprone-suspicious-enum-usage,clang-diagnostic-*enum*"


def bare_parse(texts: list[tuple[bool, bytes]]) -> float:
    grammars = {True: tree_sitter_c, False: tree_sitter_cpp}
    parsers = {
        k: tree_sitter.Parser(tree_sitter.Language(g.language())) for k, g in grammars.items()
    }
    began = time.perf_counter()
    for is_c, text in texts:
        parsers[is_c].parse(text)
    return time.perf_counter() - began


def _with_bits(folder: Path, suffix: str) -> list[Path]:
    """The files that name a bit, the smallest first."""
    texts = written_sources(folder).items()
    sized = ((len(t), p) for p, t in texts if p.suffix.startswith(suffix) and BIT.search(t))
    return [path for _, path in sorted(sized)]


def _edit(path: Path) -> None:
    """Changes the code at the file's last bit, to a text that it has not had before."""
    text = path.read_bytes().decode("latin-1")
    at = list(BIT.finditer(text))[-1].end()
    path.write_bytes(f"{text[:at]} {text[at:]}".encode("latin-1"))


def _one_file(folder: Path, path: Path, edited: bool, repeat: int) -> str:
    floors, ours = [], []
    for _ in range(_SHORT_RUNS * repeat):
        if edited:
            _edit(path)
        floors.append(run(_FLOOR, folder))
        ours.append(check(folder, str(path)))
    floor, took = median_of(floors).seconds, median_of(ours).seconds
    times = f"{took * 1000:.0f} ms, importing the grammar {floor * 1000:.0f} ms"
    return f"{path.name} alone, {'edited' if edited else 'unchanged'} {times}: {took / floor:.1f}x"


def first_and_later(arguments: Namespace) -> Iterator[str]:
    """On a copy. The file to edit is the source file of median size among those that name a bit."""
    repeat = arguments.repeat
    with tempfile.TemporaryDirectory() as scratch:
        folder = copy_sources(arguments.folder, Path(scratch).resolve())
        texts = [(path.suffix == ".c", path.read_bytes()) for path in vulkan_sources(folder)]
        units, headers = _with_bits(folder, ".c"), _with_bits(folder, ".h")
        time.sleep(_SETTLE_SECONDS)
        floors, firsts = [], []
        for _ in range(repeat):
            run([*VKFLAGS, "clean"], folder)
            floors.append(bare_parse(texts))
            firsts.append(check(folder))
        floor, (first, megabytes) = statistics.median(floors), median_of(firsts)
        parse = (
            f"one-core parse of {sum(len(text) for _, text in texts) / 1e6:.1f} MB {floor:.2f} s"
        )
        yield f"first check {first:.2f} s ({megabytes:.0f} MB), {parse}: {first / floor:.1f}x"
        second = median_of(check(folder) for _ in range(repeat)).seconds
        yield f"second check, nothing changed {second:.2f} s: {first / second:.1f}x quicker"
        if headers:
            yield _one_file(folder, headers[0], False, repeat)
        if units:
            path, later = units[len(units) // 2], []
            if arguments.file:
                path = folder / (arguments.folder / arguments.file).resolve().relative_to(
                    arguments.folder
                )
            for _ in range(repeat):
                _edit(path)
                later.append(check(folder))
            second = median_of(later).seconds
            yield f"second check, {path.name} edited {second:.2f} s: {first / second:.1f}x quicker"
            yield _one_file(folder, path, True, repeat)


def against_clang_tidy(arguments: Namespace) -> Iterator[str]:
    """Both use all cores."""
    if (tidy := peer("clang-tidy")) is None:
        yield "skipped: pip install clang-tidy"
        return
    units = [path for path in vulkan_sources(arguments.folder) if path.suffix in (".cpp", ".cc")]

    def compiles(path: Path) -> bool:
        command = [tidy, f"--checks={_ENUM_CHECKS}", str(path), "--", *shlex.split(arguments.flags)]
        return subprocess.run(command, cwd=arguments.folder, capture_output=True).returncode == 0

    began = time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        whole = sum(pool.map(compiles, units))
    theirs, ours = time.perf_counter() - began, check(arguments.folder, "--no-cache").seconds
    compiled = f"{whole} of {len(units)} files compile"
    times = f"check {ours:.2f} s, clang-tidy {theirs:.0f} s ({compiled})"
    yield f"{times}: {theirs / ours:.0f}x quicker"
