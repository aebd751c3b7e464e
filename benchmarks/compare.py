"""Compares two versions of vkflags on a folder of clones. See docs/accuracy.md.

Exits with 1 if the newer one hangs, has an internal error, or loses a finding or a planted bit.
"""

import argparse
import contextlib
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from benchmarks import score, sites, versions
from benchmarks.versions import Version

Finding = dict[str, Any]
_WRITTEN = "wrong-family,flag-operator,truncated-flags"


@dataclass
class Check:
    """One run of `vkflags check`, in one process and with nothing stored."""

    findings: list[Finding] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    hung: bool = False
    seconds: float = 0  # of processor time
    caught: list[str] = field(default_factory=list)  # places of planted bits
    missed: list[str] = field(default_factory=list)


def check(version: Version, folder: Path, limit: float, *arguments: str) -> Check:
    command = [*version.command, "check", "--output-format", "json", "-j", "1", *arguments]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        with tempfile.TemporaryDirectory() as cache:
            shutil.copytree(version.folder / "cache", cache, dirs_exist_ok=True)
            environment = version.environment | {"VKFLAGS_CACHE_DIR": cache}
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err)
            timer = threading.Timer(limit, process.kill)
            timer.start()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            hung = timer.finished.is_set()
            timer.cancel()
        out.seek(0), err.seek(0)
        printed, said = out.read(), err.read().splitlines()
    errors = [line for line in said if "internal error" in line.lower()]
    if not printed and not hung and not errors:
        errors = [f"ended with {process.returncode}: {' '.join(said[-1:])}"]
    findings = [each for each in json.loads(printed or "[]") if each["severity"] != "info"]
    return Check(findings, errors, hung, usage.ru_utime + usage.ru_stime)


@contextlib.contextmanager
def _planted(folder: Path, count: int, seed: int) -> Iterator[tuple[Path, list[tuple[str, int]]]]:
    """A copy in which bits are swapped for foreign ones, and their places."""
    dice, found = random.Random(seed), sites.find(folder)
    chosen = score.rounds_of(dice.sample(found, min(count, len(found))))[0] if found else {}
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(folder, Path(scratch).resolve() / "tree", symlinks=True))
        places = []
        for path, own in chosen.items():
            name = path.relative_to(folder)
            (copy / name).write_bytes(score.with_foreign_bits(path.read_bytes(), own, dice))
            places += [(name.as_posix(), site.line) for site in own]
        yield copy, sorted(places)


def _places(finding: Finding) -> set[tuple[str, int]]:
    return {(each["path"], each["line"]) for each in (finding, *finding.get("related", ()))}


def plant(version: Version, folder: Path, args: argparse.Namespace) -> Check:
    """Only the rules about what is written run, since those find a foreign bit."""
    with _planted(folder, args.plant, args.seed) as (copy, places):
        if not places:
            return Check()
        files = sorted({path for path, _ in places})
        done = check(version, copy, args.limit, "--select", _WRITTEN, *files)
    marked = {place for finding in done.findings for place in _places(finding)}
    for path, line in places:
        (done.caught if (path, line) in marked else done.missed).append(f"{path}:{line}")
    done.findings = []
    return done


def _kept(path: Path, make: Callable[[], Check]) -> Check:
    if not path.exists():
        made = make()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(made)))
    return Check(**json.loads(path.read_text()))


def measure(version: Version, folder: Path, args: argparse.Namespace) -> Check:
    results = version.folder / "results" / folder.name
    found = _kept(
        results / f"{args.select}.json",
        lambda: check(version, folder, args.limit, "--select", args.select),
    )
    if args.plant:
        bits = _kept(
            results / f"planted-{args.plant}-{args.seed}.json", lambda: plant(version, folder, args)
        )
        found.caught, found.missed = bits.caught, bits.missed
        found.errors += bits.errors
        found.hung |= bits.hung
    return found


def only_in(these: list[Finding], others: list[Finding]) -> list[Finding]:
    """A finding that moved to one of its related places, or from one, is still the same."""
    own = {(each["rule"], each["path"], each["line"]) for each in others}
    related = {(each["rule"], *place) for each in others for place in _places(each)}
    moved = own - {(each["rule"], each["path"], each["line"]) for each in these}
    return [
        each
        for each in these
        if (each["rule"], each["path"], each["line"]) not in related
        and not any((each["rule"], *place) in moved for place in _places(each))
    ]


def _line(sign: str, each: Finding) -> str:
    place = f"{each['path']}:{each['line']}"
    return f"  {sign} {place}: {each['severity']}[{each['rule']}] {each['message']}"


def _share(done: Check) -> str:
    total = len(done.caught) + len(done.missed)
    return f"{100 * len(done.caught) / total:.1f}%" if total else "-"


def report(name: str, old: Check, new: Check) -> tuple[list[str], bool]:
    """The lines for one tree, and whether the newer version is worse there."""
    gained, lost = only_in(new.findings, old.findings), only_in(old.findings, new.findings)
    bits_lost = [place for place in old.caught if place not in new.caught]
    lines = [
        f"{name}: {len(new.findings)} findings, +{len(gained)} -{len(lost)}; "
        f"planted bits {_share(old)} -> {_share(new)}; "
        f"{old.seconds:.1f} s -> {new.seconds:.1f} s ({new.seconds / old.seconds:.2f})"
    ]
    for which, done in (("old", old), ("new", new)):
        lines += [f"  ! the {which} version hangs"] * done.hung
        lines += [f"  ! the {which} version: {error}" for error in done.errors]
    lines += [_line("+", each) for each in gained] + [_line("-", each) for each in lost]
    lines += [f"  - {place}: a planted bit" for place in bits_lost]
    return lines, bool(new.hung or new.errors or lost or bits_lost)


def _chosen(args: argparse.Namespace) -> Iterator[tuple[Path, int]]:
    for clone in sorted(path for path in args.repos.iterdir() if path.is_dir()):
        name = clone.name.rpartition("+")[2]
        if name in (args.only or [name]) and name not in args.skip:
            yield from ((clone, years) for years in args.years)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add("repos", type=lambda path: Path(path).resolve(), help="a folder of clones")
    add("old", help="a revision of vkflags")
    add("new", nargs="?", default=versions.WORKING_COPY, help="by default the working copy")
    add("--only", nargs="+", default=[], metavar="NAME", help="these clones")
    add("--skip", nargs="+", default=[], metavar="NAME", help="not these")
    add("--years", nargs="+", type=int, default=[0], help="commits so long before the last")
    add("--select", default="all", help="the rules")
    add("--plant", type=int, default=300, help="foreign bits to draw for each tree")
    add("--seed", type=int, default=1)
    add("--limit", type=float, default=3600, help="seconds after which a check counts as hung")
    add("--jobs", "-j", type=int, default=os.cpu_count(), help="trees at a time")
    add("--keep", type=Path, default=versions.KEPT, help="the folder for trees and results")
    args = parser.parse_args(argv)
    if not args.repos.is_dir() or not (chosen := list(_chosen(args))):
        parser.error(f"there is no such clone in {args.repos}")
    kept = args.keep.resolve()
    old, new = versions.version(args.old, kept), versions.version(args.new, kept)
    folders = dict.fromkeys(versions.tree(clone, years, kept) for clone, years in chosen)

    def compare(folder: Path) -> tuple[list[str], bool]:
        return report(folder.name, measure(old, folder, args), measure(new, folder, args))

    any_worse = False
    with ThreadPoolExecutor(args.jobs) as pool:
        for lines, worse in pool.map(compare, filter(None, folders)):
            print(*lines, sep="\n", flush=True)
            any_worse |= worse
    return int(any_worse)


if __name__ == "__main__":
    sys.exit(main())
