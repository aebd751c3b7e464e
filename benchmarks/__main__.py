"""python -m benchmarks FOLDER [MEASURE...]"""

import argparse
import compileall
import os
import platform
from pathlib import Path

import registry_cache
import vkflags_lsp
from benchmarks import checking, editing

MEASURES = {
    "tree": checking.against_a_bare_parse,
    "tidy": checking.against_clang_tidy,
    "header": checking.one_small_header,
    "scale": checking.ten_copies,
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
    parser.add_argument("--file", type=Path, help="to edit; default: the one with the most bits")
    parser.add_argument("--flags", default="", help="compiler flags for clangd and clang-tidy")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures) - MEASURES.keys():
        parser.error(f"no such measure: {', '.join(sorted(unknown))}")
    for package in (registry_cache, vkflags_lsp):  # as pip does when it installs them
        compileall.compile_dir(package.__path__[0], quiet=1)
    print(f"{arguments.folder.name}: {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.measures or MEASURES:
        for line in MEASURES[name](arguments):
            print(f"{name:8} {line}", flush=True)


if __name__ == "__main__":
    main()
