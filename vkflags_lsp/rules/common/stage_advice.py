"""Chooses the few stages that are worth suggesting for an access.

A rule sees one call, and so lists them all, in the order that the barrier suggests. `advised`
narrows them down once the whole project is at hand.
"""

import re
from collections.abc import Callable

from registry_cache import Bit, Registry
from registry_cache.sync import sync_table
from vkflags_lsp.flow.values import Number
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Fix, Problem

_MOST_STAGES = 3
_FOR_THE_LAYOUT = ", as is usual in this layout"
_USUAL = ("FRAGMENT_SHADER", "COMPUTE_SHADER", "VERTEX_SHADER", "RAY_TRACING_SHADER", "TRANSFER")
_BY_LAYOUT = {
    "VK_IMAGE_LAYOUT_GENERAL": "COMPUTE_SHADER",
    "VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL": "FRAGMENT_SHADER",
    "VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL": "FRAGMENT_SHADER",
    "VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL": "FRAGMENT_SHADER",
    "VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL": "FRAGMENT_SHADER",
}
_OF_AN_EXTENSION = re.compile(r"(?:_BIT_|[a-z])[A-Z]{2,}$")
_ADDITION = re.compile(r"Add ([\w:]+)")


def additions(
    registry: Registry, access: Bit, stages: Number, path: str, is_source: bool, layout: int | None
) -> list[Fix]:
    """One for each stage that can perform an access. It has no edits where `path` has no place."""
    first = tracing.outermost(stages.origins)
    chain = (each for each in stages.origins if first and each.whole == first.whole)
    last = max((each for each in chain if each.spelling), key=lambda o: o.spot.start, default=first)
    named = (s for name, s in _BY_LAYOUT.items() if registry.enumerant(name) == _layout(layout))
    favourite = next(named, None) if "SHADER" in access.name else None
    # Depth is last written in the late tests, and first needed in the early ones.
    tests = "LATE_FRAGMENT_TESTS" if is_source else "EARLY_FRAGMENT_TESTS"
    order = [*filter(None, [favourite]), *[tests] * ("DEPTH" in access.name), *_USUAL]

    def rank(stage: Bit) -> int:
        return next((at for at, each in enumerate(order) if f"_{each}_BIT" in stage.name), 99)

    found = []
    for stage in sorted(sync_table(registry).partners(access), key=rank):
        fix, name = None, tracing.spelled(stage, last) if last else stage.name
        if last and last.spot.path == path:
            fix = tracing.adding(last, stage) if last.bits else tracing.replacing(last, stage)
        why = _FOR_THE_LAYOUT if favourite and not rank(stage) else ""
        found.append(Fix(f"Add {name}{why}", fix.edits if fix else (), False))
    return found


def _layout(value: int | None) -> tuple[str, int | None]:
    return "VkImageLayout", value


def advised(problem: Problem, habit: Callable[[str], int]) -> Problem:
    """`habit` counts how often the project pairs a stage with the problem's access."""
    adding = {m[1]: fix for fix in problem.alternatives if (m := _ADDITION.match(fix.title))}
    counts = {name: habit(name) for name in adding} if len(adding) > 1 else dict.fromkeys(adding, 0)

    def rank(name: str) -> tuple[bool, bool, int]:
        return not counts[name], not adding[name].title.endswith(_FOR_THE_LAYOUT), -counts[name]

    usual = [name for name in adding if counts[name] or not _OF_AN_EXTENSION.search(name)]
    names = sorted(usual or adding, key=rank)[:_MOST_STAGES]
    others = [fix for fix in problem.alternatives if fix not in adding.values()]
    fixes = [adding[name]._replace(title=f"Add {name}") for name in names if adding[name].edits]
    which = " or ".join(names) if len(names) < 3 else f"the stage that does, probably {names[0]}"
    help_ = f"add {which}, or remove the access" if names else "remove the access"
    return problem._replace(help=help_, alternatives=(*fixes, *others))
