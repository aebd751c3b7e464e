"""Measures of `vkflags check`."""

import os
import shlex
import shutil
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

from benchmarks.trees import VKFLAGS, peer, sources, vulkan_sources, written_sources

_ENUM_CHECKS = "-*,bugprone-suspicious-enum-usage,clang-diagnostic-*enum*"


def _run(command: list[str], folder: Path, cache: str | None = None) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process."""
    environment = os.environ | ({"VKFLAGS_CACHE_DIR": cache} if cache else {})
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        sys.exit(f"{shlex.join(command)} ended with {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def _check(folder: Path) -> tuple[float, float]:
    """The registry's index is cached, as after any first run. Nothing else is ever stored."""
    _run([*VKFLAGS, "registry"], folder)
    return _run([*VKFLAGS, "check", "."], folder)


def _bare_parse(texts: list[tuple[bool, bytes]]) -> float:
    grammars = {True: tree_sitter_c, False: tree_sitter_cpp}
    parsers = {
        k: tree_sitter.Parser(tree_sitter.Language(g.language())) for k, g in grammars.items()
    }
    began = time.perf_counter()
    for is_c, text in texts:
        parsers[is_c].parse(text)
    return time.perf_counter() - began


def against_a_bare_parse(arguments: Namespace) -> Iterator[str]:
    texts = [(path.suffix == ".c", path.read_bytes()) for path in vulkan_sources(arguments.folder)]
    rounds = [(_bare_parse(texts), _check(arguments.folder)[0]) for _ in range(5)]
    floor, ours = map(statistics.median, zip(*rounds, strict=True))
    size = sum(len(text) for _, text in texts) / 1e6
    yield f"check {ours:.2f} s, one-core parse of {size:.1f} MB {floor:.2f} s: {ours / floor:.1f}x"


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
    theirs, ours = time.perf_counter() - began, _check(arguments.folder)[0]
    compiled = f"{whole} of {len(units)} files compile"
    times = f"check {ours:.2f} s, clang-tidy {theirs:.0f} s ({compiled})"
    yield f"{times}: {theirs / ours:.0f}x quicker"


def one_small_header(arguments: Namespace) -> Iterator[str]:
    """The smallest header that names a bit: alone, and where it stands in its project."""
    headers = written_sources(arguments.folder).items()
    with_bits = [(len(t), p) for p, t in headers if p.suffix.startswith(".h") and "_BIT" in t]
    if not with_bits:
        yield "skipped: no header names a bit"
        return
    header = min(with_bits)[1]
    floor_command = [sys.executable, "-c", "import tree_sitter, tree_sitter_cpp"]
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copy(header, scratch))
        for where, path, folder in (
            ("alone", copy, copy.parent),
            ("in place", header, arguments.folder),
        ):
            command = [*VKFLAGS, "check", str(path)]
            rounds = [(_run(floor_command, folder)[0], _run(command, folder)[0]) for _ in range(21)]
            floor, ours = map(statistics.median, zip(*rounds, strict=True))
            times = f"{ours * 1000:.0f} ms, importing the grammar {floor * 1000:.0f} ms"
            yield f"{header.name} {where} {times}: {ours / floor:.1f}x"


def ten_copies(arguments: Namespace) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(10):
            for path in sources(arguments.folder):
                copy = Path(scratch, f"copy{number}", path.relative_to(arguments.folder))
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        one, ten = _check(Path(scratch, "copy0")), _check(Path(scratch))
    yield f"time {one[0]:.1f} s, ten copies {ten[0]:.1f} s: {ten[0] / one[0]:.1f}x"
    yield f"memory {one[1]:.0f} MB, ten copies {ten[1]:.0f} MB: {ten[1] / one[1]:.1f}x"
