"""Measures vkflags against the validation layers, on the same mistakes. See docs/accuracy.md."""

import argparse
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks import score, sites
from benchmarks.trees import own_cache
from benchmarks.unpack import unpack

TABLES = Path(__file__).with_name("tables")
ACCEPTED = "accepted"
LAYER = {
    "VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation",
    "VK_LAYER_ENABLES": "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT",
}
_TOKEN = re.compile(
    rb"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"|^[ \t]*\#[^\n]*"""
    rb"""|\b(VK_\w+|vk::\w+FlagBits\w*::e\w+)""",
    re.S | re.M,
)
_TESTED = re.compile(rb"(?:[^&]&|[=!<>]=|\bcase|[~<>])[\s(]*\Z")
_OR_BEFORE, _OR_AFTER = re.compile(rb"(?<!\|)\|\s*\Z"), re.compile(rb"\s*\|(?![|=])\s*")
# One build holds every mutant. MUTANT=site*10+choice picks one, and each site says when it runs.
_SWITCH = b"""#ifndef MUTANT_AT
#include <stdio.h>
#include <stdlib.h>
static inline int mutant_at(int site) {
    static char seen[10000];
    const char *chosen = getenv("MUTANT");
    if (!chosen && !seen[site]++) fprintf(stderr, "MUTANT-RAN %d\\n", site);
    return chosen && atoi(chosen) / 10 == site ? atoi(chosen) % 10 : 0;
}
#define MUTANT_AT(site, bit, other) \\
    ((__typeof__(bit))(mutant_at(site) == 1 ? (__typeof__(bit))0 \\
                       : mutant_at(site) == 2 ? other : bit))
#endif
#line 1
"""


class Mutant(NamedTuple):
    path: str
    offset: int
    old: str
    new: str  # "-" drops the bit from its `|` chain
    verdict: str = ""  # the first new message ID of the layers, or ACCEPTED

    def applied(self, text: bytes) -> bytes:
        before, after = text[: self.offset], text[self.offset + len(self.old) :]
        if not text.startswith(self.old.encode(), self.offset):
            sys.exit(f"{self.path} is not the file that was labelled")
        if self.new != "-":
            return before + self.new.encode() + after
        if joint := _OR_AFTER.match(after):
            return before + after[joint.end() :]
        return _OR_BEFORE.sub(b"", before) + after


def family_and_value(name: str) -> tuple[str, object] | None:
    if name.startswith("vk::"):
        return name.rpartition("::")[0], name
    bit = sites.bits().get(name)
    return (bit.family, bit.value) if bit else None


def uses(root: Path, only: str) -> Iterator[Mutant]:
    """Each bit that is stored or passed. Tests are left out: they change what a program does."""
    for path in sites.sources(root):
        name, text = path.relative_to(root).as_posix(), path.read_bytes()
        for match in _TOKEN.finditer(text) if re.search(only, name) else ():
            bit, start = (match[1] or b"").decode(), match.start()
            if family_and_value(bit) and not _TESTED.search(text[max(start - 40, 0) : start]):
                yield Mutant(name, start, bit, bit)


def with_swaps(found: list[Mutant], seed: int) -> list[Mutant]:
    """Gives each use another bit of its family that the same program uses, where there is one."""
    dice, families = random.Random(seed), defaultdict(dict)
    for use in found:
        family, value = family_and_value(use.old)
        families[family][value] = use.old
    swapped = []
    for use in found:
        family, own = family_and_value(use.old)
        others = sorted(name for value, name in families[family].items() if value != own)
        swapped.append(use._replace(new=dice.choice(others or [use.old])))
    return swapped


def build(copy: Path, texts: dict[str, bytes], found: dict[int, Mutant], command: str) -> None:
    """Builds with a switch at every use, less those where only a constant compiles."""
    while True:
        for name, text in texts.items():
            for site, use in reversed([each for each in found.items() if each[1].path == name]):
                switch = f"MUTANT_AT({site}, {use.old}, {use.new})".encode()
                text = text[: use.offset] + switch + text[use.offset + len(use.old) :]
            (copy / name).write_bytes(_SWITCH + text.removeprefix(b"\xef\xbb\xbf"))
        done = subprocess.run(command, shell=True, cwd=copy, capture_output=True, text=True)
        if done.returncode == 0:
            return
        blamed = set(re.findall(r"([\w.]+):(\d+):\d+: (?:error|note)", done.stdout + done.stderr))
        constant = [
            site
            for site, use in found.items()
            if (Path(use.path).name, str(texts[use.path].count(b"\n", 0, use.offset) + 1)) in blamed
        ]
        if not constant:
            sys.exit(f"the build failed:\n{(done.stdout + done.stderr)[-3000:]}")
        for site in constant:
            del found[site]


def run(copy: Path, command: str, **variables: str) -> tuple[list[str], str, int]:
    done = subprocess.run(
        ["timeout", "-k1", "20", "sh", "-c", command],
        cwd=copy, env=os.environ | LAYER | variables, stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace",
    )  # fmt: skip
    said = re.findall(r"Validation Error: \[ ([\w-]+) \]", done.stdout)
    return said, done.stdout, done.returncode


def label(args: argparse.Namespace) -> None:
    """Runs a program once for each mutant, under the layers, and prints the table."""
    found = dict(enumerate(with_swaps(list(uses(args.root, args.only)), args.seed), 1))
    texts = {use.path: (args.root / use.path).read_bytes() for use in found.values()}
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(args.root, Path(scratch) / "program", symlinks=True))
        build(copy, texts, found, args.build)
        usual, output, status = run(copy, args.run)
        if status:
            sys.exit(f"the unchanged program ended with {status}:\n{output[-2000:]}")
        print(f"without a mutant the layers say: {sorted(set(usual))}", file=sys.stderr)
        for site in sorted(set(map(int, re.findall(r"MUTANT-RAN (\d+)", output)))):
            use, text = found[site], texts[found[site].path]
            chained = _OR_BEFORE.search(text[: use.offset][-200:]) or _OR_AFTER.match(
                text, use.offset + len(use.old)
            )
            for choice, new in ((1, "-" if chained else use.old), (2, use.new)):
                if new != use.old:
                    said, _, status = run(copy, args.run, MUTANT=str(site * 10 + choice))
                    news = [each for each in said if each not in usual]
                    if news or not status:  # A program that only gives up proves nothing.
                        print(
                            *use._replace(new=new, verdict=(news or [ACCEPTED])[0]),
                            sep="\t",
                            flush=True,
                        )


def findings(root: Path) -> Counter[tuple[str, str, str]]:
    found = score.check(root, "-j", "1")
    return Counter((f["path"], f["rule"], f["severity"]) for f in found if f["severity"] != "info")


def gains(root: Path, table: list[Mutant]) -> dict[Mutant, set[str]]:
    """The severities of the findings that each mutant adds, in any file."""
    before, result = findings(root), {}
    for mutant in table:
        text = (root / mutant.path).read_bytes()
        (root / mutant.path).write_bytes(mutant.applied(text))
        result[mutant] = {severity for *_, severity in findings(root) - before}
        (root / mutant.path).write_bytes(text)
    return result


def outcomes(path: Path, repos: Path) -> list[tuple[str, bool, str]]:
    """For each mutant of a table: its kind, whether vkflags spoke, and a line that names it."""
    source, *rows = path.read_text().splitlines()
    repo, *commit_and_paths = source.split()[1:]
    table = [Mutant(name, int(offset), *rest) for name, offset, *rest in map(str.split, rows)]
    with tempfile.TemporaryDirectory() as scratch:
        root = unpack(repos / repo.partition("/")[2], Path(scratch), *commit_and_paths)
        found = []
        for mutant, new in gains(root, table).items():
            kind = (
                ACCEPTED
                if mutant.verdict == ACCEPTED
                else "hazard"
                if "SYNC" in mutant.verdict
                else "invalid"
            )
            line = (root / mutant.path).read_bytes().count(b"\n", 0, mutant.offset) + 1
            change = f"{mutant.old} -> {mutant.new}: {mutant.verdict}"
            name = f"{path.stem}: {mutant.path}:{line}: {change}"
            found.append((kind, "error" in new if kind == ACCEPTED else bool(new), name))
    return found


def figures(found: list[tuple[str, bool, str]]) -> tuple[str, float]:
    total, spoke = (
        Counter(kind for kind, *_ in found),
        Counter(kind for kind, hit, _ in found if hit),
    )
    share = 100 * spoke["invalid"] / total["invalid"]
    return (
        f"invalid caught {spoke['invalid']} of {total['invalid']} ({share:.1f}%), "
        f"hazards {spoke['hazard']} of {total['hazard']}, "
        f"errors on accepted {spoke[ACCEPTED]} of {total[ACCEPTED]}"
    ), share


def catch(args: argparse.Namespace) -> None:
    """Applies each mutant of the tables, and counts those that vkflags reports."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        programs = list(pool.map(lambda table: outcomes(table, args.repos), args.tables))
    every = [each for program in programs for each in program]
    print(*(name for kind, hit, name in every if hit == (kind == ACCEPTED)), sep="\n")
    for table, program in zip(args.tables, programs, strict=True):
        print(f"{table.stem}: {figures(program)[0]}")
    words, share = figures(every)
    print(words)
    sys.exit(share < args.at_least)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutants", description=__doc__)
    commands = parser.add_subparsers(required=True)
    own = commands.add_parser("catch", help=catch.__doc__)
    own.add_argument("repos", type=Path, help="holds a clone of each table's repository")
    own.add_argument("tables", type=Path, nargs="*", default=sorted(TABLES.glob("*.tsv")))
    own.add_argument("--at-least", type=float, default=0, help="exit 1 below this percentage")
    own.set_defaults(command=catch)
    own = commands.add_parser("label", help=label.__doc__)
    own.add_argument("root", type=lambda p: Path(p).resolve())
    own.add_argument("--build", required=True, help="a shell command, run in a copy of root")
    own.add_argument("--run", required=True, help="likewise; it must end by itself")
    own.add_argument("--only", default="", help="a pattern for the paths to change")
    own.add_argument("--seed", type=int, default=1)
    own.set_defaults(command=label)
    args = parser.parse_args()
    with own_cache():
        args.command(args)


if __name__ == "__main__":
    main()
