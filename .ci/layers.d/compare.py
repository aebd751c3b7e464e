"""Checks that the validation layers and vkflags agree on each case in the .in files.

A case is a function, with any code that it needs, under a line that names a rule, and a VUID
or a hazard of synchronization validation. `warning` follows a VUID that vkflags cannot prove:

    // missing-usage VUID-vkCmdFillBuffer-dstBuffer-00029
    // layers: VUID-... and why they print another, or `none` and why they print nothing

`<<bad/good>>` marks what differs between its two programs. Arguments name the cases to run.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
COMPILERS = {"cases.c": ["gcc"], "hazards.c": ["gcc"], "cases.cpp": ["g++", "-std=c++17"]}
VARIANTS = {"bad": r"\1", "good": r"\2"}
CHOICE = re.compile(r"<<([^/\n]*)/([^/\n]*?)>>")
HEAD = re.compile(
    r"^// ([a-z-]+) ((?:VUID|SYNC)-\S+)( warning)?\n(?:// layers: (\S+) \S)?", re.MULTILINE
)


class Case(NamedTuple):
    name: str
    file: str
    lines: range
    rule: str
    vuid: str
    of_layers: str
    is_proved: bool


def cases() -> Iterator[Case]:
    for file in COMPILERS:
        text = (HERE / f"{file}.in").read_text()
        heads = list(HEAD.finditer(text))
        for head, end in zip(heads, [*(h.start() for h in heads[1:]), len(text)], strict=True):
            (name,) = re.findall(r"^CASE (\w+)", text[head.end() : end], re.MULTILINE)
            lines = range(text.count("\n", 0, head.start()) + 1, text.count("\n", 0, end) + 1)
            rule, vuid, warning, of_layers = head.groups()
            # What this device lets pass must not be called an error.
            is_proved = vuid.startswith("VUID") and not warning and of_layers != "none"
            yield Case(name, file, lines, rule, vuid, of_layers or vuid, is_proved)


def run(*command: str | Path, cwd: Path) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)
    if done.returncode:
        said = f"{done.stdout}{done.stderr}"
        sys.exit(f"{' '.join(map(str, command))} ended with {done.returncode}:\n{said}")
    return done.stdout


def build(work: Path, variant: str) -> list[dict]:
    """Makes one variant's program, and returns what vkflags finds in its sources."""
    folder = work / variant
    folder.mkdir()
    shutil.copy(HERE / "harness.h", folder)
    for file, compiler in COMPILERS.items():
        text = (HERE / f"{file}.in").read_text()
        (folder / file).write_text(CHOICE.sub(VARIANTS[variant], text))
        run(*compiler, "-Werror", "-c", file, "-o", f"{file}.o", cwd=folder)
    objects = [f"{file}.o" for file in COMPILERS]
    run("g++", "-rdynamic", "../harness.o", *objects, "-lvulkan", "-lxcb", "-o", "run", cwd=folder)
    check = ("vkflags", "check", "--isolated", "--exit-zero", "--output-format", "json", ".")
    return json.loads(run(*check, cwd=folder))


def concerns(finding: dict, case: Case) -> bool:
    places = (finding, *finding.get("related", ()))
    return any(Path(p["path"]).name == case.file and p["line"] in case.lines for p in places)


def disagreements(work: Path, case: Case, findings: list[dict]) -> Iterator[str]:
    own = [each for each in findings if concerns(each, case)]
    vuid = case.vuid if case.vuid.startswith("VUID") else None
    wanted = [(case.rule, vuid, "error" if case.is_proved else "warning")]
    if (said := [(each["rule"], each["vuid"], each["severity"]) for each in own]) != wanted:
        yield f"on the bad program vkflags says {said}, not {wanted}"
    bad, good = (run("./run", case.name, cwd=work / variant).split() for variant in VARIANTS)
    if case.of_layers not in (bad or ["none"]):
        yield f"on the bad program the layers say {bad}, not {case.of_layers}"
    if good:
        yield f"on the good program the layers say {good}"


def main(names: list[str]) -> int:
    listed = list(cases())
    if unknown := set(names) - {case.name for case in listed}:
        sys.exit(f"no such case: {', '.join(sorted(unknown))}")
    chosen = [case for case in listed if not names or case.name in names]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        work = Path(scratch)
        for stage in ("vert", "frag", "comp"):
            (work / f"empty.{stage}").write_text("#version 450\nvoid main() {}\n")
            run(
                "glslangValidator",
                "-V",
                f"empty.{stage}",
                "--vn",
                stage,
                "-o",
                f"{stage}.h",
                cwd=work,
            )
        run("gcc", "-Werror", "-I.", "-c", HERE.resolve() / "harness.c", cwd=work)
        on_bad, on_good = pool.map(lambda variant: build(work, variant), VARIANTS)
        results = pool.map(lambda case: list(disagreements(work, case, on_bad)), chosen)
        faults = [f"{c.name}: {f}" for c, own in zip(chosen, results, strict=True) for f in own]
    strays = [each for each in on_bad if not any(concerns(each, case) for case in listed)]
    faults += (f"{f['path']}:{f['line']}: vkflags says: {f['message']}" for f in strays + on_good)
    print(*faults, f"{len(chosen)} cases, {len(faults)} disagreements.", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
