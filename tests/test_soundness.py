"""Every value that Vulkan really gets lies within what the engine claims.

Generated programs are compiled against a stub that records its arguments, and run on several
inputs. SOUNDNESS_SEEDS=FIRST:LAST tries others.
"""

import os
import shutil
import subprocess
from functools import cache
from unittest import mock

import pytest
from programs import BITS, MASK, Program
from support import analyse

from vkflags_lsp.flow.engine import passing
from vkflags_lsp.flow.engine.runs import run
from vkflags_lsp.flow.guards import consistent
from vkflags_lsp.flow.reading import options
from vkflags_lsp.flow.values import UNKNOWN
from vkflags_lsp.program import linking

SEEDS = range(*map(int, os.environ.get("SOUNDNESS_SEEDS", "0:20").split(":")))
STUB = f"""\
#include <stdio.h>
typedef unsigned {MASK};
enum {{ {", ".join(f"{name} = {value}" for name, value in BITS.items())} }};
static int seed, depth, callers[16];
static void enter(int line) {{ callers[depth++] = line; }}
static void got(int line, unsigned first, unsigned second) {{
    printf("%d %u %u", seed, first, second);
    for (int i = 0; i < depth; i++) printf(" %d", callers[i]);
    printf(" %d\\n", line);
}}
#define vkCmdPipelineBarrier(commands, first, second, ...) got(__LINE__, first, second)
"""


def recorded(programs, folder):
    """The seed, the two masks, and the lines of the calls that lead to Vulkan."""
    sources = (f"#line 1\n{each.text(f'p{seed}_', traced=True)}" for seed, each in programs.items())
    runs = (f"seed = {seed}; p{seed}_entry(i % 3, i / 3 % 4 - 1, i / 12);" for seed in programs)
    main = f"int main(void) {{ for (int i = 0; i < 48; i++) {{ {' '.join(runs)} }} }}"
    (folder / "all.c").write_text(STUB + "".join(sources) + main)
    subprocess.run(["gcc", "-w", "-o", folder / "all", folder / "all.c"], check=True)
    output = subprocess.run([folder / "all"], check=True, capture_output=True, text=True).stdout
    return {tuple(map(int, line.split())) for line in output.splitlines()}


def claims(program):
    """The calls by the lines that lead to them, from whichever function was under analysis.

    None stands for a call of a helper that was passed over, at least in one round of a loop.
    """
    analysis, source = analyse(program.text("p_"), "main.c")
    whole, found = linking.Program(analysis.registry, analysis.project), {}
    pass_over = passing.pass_over

    def lines(trail, last):
        return tuple(source.lines.line_of(s.start) + 1 for s in (*(t.spot for t in trail), last))

    def passed_over(machine, fits, on, args, spot, sure):
        found[lines(machine.frame.trail, spot)] = None
        return pass_over(machine, fits, on, args, spot, sure)

    with mock.patch.object(passing, "pass_over", passed_over):
        runs = [run(each) for each in whole.units.get(source.path).definitions if each.is_root]
    assert [failure for each in runs for failure in each.failures] == []
    for call in (call for each in runs for call in each.calls if call.command[:2] == "vk"):
        found.setdefault(lines(call.trail, call.spot), []).append(whole.resolved(call))
    return found


@cache
def admits(call, values):
    def guards(name, value):
        for guard, claim in options(call.arg(name)):
            if claim is UNKNOWN or (not claim.must & ~value and not value & ~claim.may):
                yield guard

    first, second = (
        list(guards(*pair)) for pair in zip(("srcStageMask", "dstStageMask"), values, strict=True)
    )
    return any(consistent(call.guard | a | b) for a in first for b in second)


@cache
def takes_pointers(program, line):
    """Such a function is analysed by itself on the assumption that its objects do not overlap."""
    heads = (
        each for each in reversed(program.lines[:line]) if "@helper" in each or "@entry" in each
    )
    return "*" in next(each for each in heads if not each.startswith("<<<"))


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_what_vulkan_gets_lies_within_the_claims(tmp_path):
    programs = {seed: Program(seed) for seed in SEEDS}
    claimed = {seed: claims(each) for seed, each in programs.items()}
    wrong, checked, known = [], 0, 0
    for seed, first, second, *lines in sorted(recorded(programs, tmp_path)):
        for start in range(len(lines)):
            calls = claimed[seed].get(tuple(lines[start:]), [])
            ways = (tuple(lines[start:end]) for end in range(start + 1, len(lines)))
            # A caller says nothing of a helper that it does not follow.
            if any(claimed[seed].get(way, []) is None for way in ways):
                continue
            if takes_pointers(programs[seed], lines[start]) or (not calls and lines[start + 1 :]):
                continue
            checked += 1
            known += not any(admits(call, (first ^ 15, second)) for call in calls)
            if not any(admits(call, (first, second)) for call in calls):
                wrong.append((seed, lines[start:], first, second))
    assert wrong == []
    assert known > checked / 4, "the claims are too weak to prove anything"
