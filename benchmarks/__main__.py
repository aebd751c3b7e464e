"""python -m benchmarks FOLDER [MEASURE...]"""

import argparse
import compileall
import os
import platform
from pathlib import Path

import registry_cache
import vkflags_lsp
from benchmarks import checking, editing, growth
from benchmarks.trees import own_cache

MEASURES = {
    "tree": checking.first_and_later,
    "tidy": checking.against_clang_tidy,
    "scale": growth.ten_copies,
    "growth": growth.ten_times_the_code,
    "clangd": editing.against_clangd,
    "busy": editing.against_clangd_when_busy,
    "start": editing.second_start,
    "findings": editing.edit_to_findings,
    "latency": editing.large_against_small,
    "memory": editing.server_memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("folder", type=lambda path: Path(path).resolve())
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=" ".join(MEASURES))
    parser.add_argument("--file", type=Path, help="the one to edit")
    parser.add_argument("--flags", default="", help="compiler flags for clangd and clang-tidy")
    parser.add_argument("--repeat", type=int, default=3, help="runs of `check` for each median")
    arguments = parser.parse_args()
    if arguments.repeat < 1 or not arguments.folder.is_dir():
        parser.error("it takes a folder, and at least one repeat")
    if unknown := set(arguments.measures) - MEASURES.keys():
        parser.error(f"no such measure: {', '.join(sorted(unknown))}")
    for package in (registry_cache, vkflags_lsp):  # as pip does when it installs them
        compileall.compile_dir(package.__path__[0], quiet=1)
    print(f"{arguments.folder.name}: {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.measures or MEASURES:
        with own_cache():
            for line in MEASURES[name](arguments):
                print(f"{name:8} {line}", flush=True)


if __name__ == "__main__":
    main()
