"""Rule `push-constant-stages`."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Registry
from registry_cache.requirements.rows import Row
from vkflags_lsp.flow.reading import elements, exact, member
from vkflags_lsp.flow.values import ABSENT, Call, Items, Number, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.requirements import checking
from vkflags_lsp.rules.common.requirements.messages import listed
from vkflags_lsp.rules.common.requirements.reader import Reader

_NAME = "push-constant-stages"
_PARTS = ("stageFlags", "offset", "size")


class _Range(NamedTuple):
    """Of a layout, or of one update. A size is often a `sizeof` that is not known."""

    stages: Number | None
    offset: int | None
    size: int | None

    def holds(self, byte: int | None) -> bool | None:
        if byte is None or self.offset is None:
            return None
        if byte <= self.offset:
            return byte == self.offset
        return None if self.size is None else byte < self.offset + self.size

    def overlaps(self, other: "_Range") -> bool:
        return bool(self.holds(other.offset) or other.holds(self.offset))


def _unreached(update: _Range, ranges: list[_Range], whole: bool) -> int:
    """The stages of an update that no range has, for one of its bytes."""
    ends = [r.offset + r.size for r in ranges if r.offset is not None and r.size is not None]
    found = 0
    for byte in (update.offset, *filter(update.holds, ends)) if whole else ():
        left = update.stages.must if update.stages else 0
        for each in ranges:
            if each.holds(byte) is not False:
                left &= ~each.stages.may if each.stages else 0
        found |= left
    return found


def _left_out(update: _Range, ranges: list[_Range], whole: bool) -> int:
    """The stages that an update lacks, of the ranges that it overlaps."""
    found = 0
    for each in ranges:
        # An update that misses a layout's only range is as wrong.
        only = whole and len(ranges) == 1
        if update.stages and each.stages and (only or each.overlaps(update)):
            found |= each.stages.must & ~update.stages.may
    return found


def _fault(test: str, array: Value, *values: Value) -> int:
    if values[0] is ABSENT:
        return 0
    triples = zip(values[::3], values[1::3], values[2::3], strict=True)
    update, *ranges = (
        _Range(stages if isinstance(stages, Number) else None, exact(offset), exact(size))
        for stages, offset, size in triples
        if stages is not ABSENT
    )
    whole = array.whole if isinstance(array, Items) else exact(array) == 0
    if update.stages is None or not update.stages.may:
        return 0
    return (_unreached if test == "reaches" else _left_out)(update, ranges, whole)


def _of_update(registry: Registry, call: Call, row: Row, reader: Reader) -> Problem | None:
    path, ranges_path = row.paths
    array = reader.read(ranges_path, {})
    root = reader.read(path.steps()[0], {})
    parts = [member(each, name) for each in (root, *elements(array)) for name in _PARTS]
    verdict = judge(call, [array, *parts], functools.partial(_fault, row.demand.test))
    family = registry.family(path.type)
    if verdict is None or family is None or not isinstance(stages := verdict.values[1], Number):
        return None
    bits = family.decode(verdict.fault)[0]
    names = listed((bit.name for bit in bits), "and")
    if row.demand.test == "reaches":
        origin = tracing.having(stages, verdict.fault)
        alone = origin and not origin.bits & ~verdict.fault and stages.must & ~verdict.fault
        fix = tracing.dropping(origin, stages) if origin and alone else None
        message = (
            f"these constants are pushed to {names}, but the layout has no such range for them"
        )
    else:
        origin = tracing.outermost(stages.origins)
        fix = tracing.adding(origin, bits[0]) if origin and len(bits) == 1 else None
        message = f"these constants are not pushed to {names}, which their range in the layout has"
    problem = Problem(
        None,
        message,
        help="give the same stages here and in the layout's VkPushConstantRange",
        page=row.vuid.split("-")[1],
        vuid=row.vuid,
        fix=fix,
    )
    made = reader.creations(ranges_path, {}, verdict.values[0])
    masks = verdict._replace(values=verdict.values[1::3])
    at = origin.spot if origin else call.spot
    ranges = [each for each in masks.values[1:] if isinstance(each, Number)]
    nearest = sorted(ranges, key=lambda each: not each.must & verdict.fault)[:1]
    use = f"{call.command} pushes them"
    return tracing.traced(call, masks, at, problem, use, made, ("stageFlags", "layout"), nearest)


def check(registry: Registry, call: Call) -> Iterator[Problem]:
    if not call.command.startswith("vkCmdPushConstants"):
        yield from checking.check(_NAME, registry, call)
        return
    for rows, reader, _ in checking.scopes(registry, call):
        found = (_of_update(registry, call, row, reader) for row in rows if row.rule == _NAME)
        if problem := next(filter(None, found), None):
            yield problem


RULE = Rule(
    name=_NAME,
    severity="error",
    summary="Stages of push constants that do not match the layout's ranges",
    explanation="""\
`vkCmdPushConstants` must name exactly the stages that the layout's ranges have for the bytes that
it writes, and no two ranges of a layout may share a stage. Where an offset or a size is not known,
the rule reports only what is wrong whatever its value.""",
    bad="""\
void tint(VkDevice device, VkCommandBuffer commands, const float *colour) {
    VkPushConstantRange range = {VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT, 0, 16};
    VkPipelineLayoutCreateInfo info = {.pushConstantRangeCount = 1, .pPushConstantRanges = &range};
    VkPipelineLayout layout;
    vkCreatePipelineLayout(device, &info, NULL, &layout);
    vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_FRAGMENT_BIT, 0, 16, colour);
}""",
    good="""\
void tint(VkDevice device, VkCommandBuffer commands, const float *colour) {
    VkPushConstantRange range = {VK_SHADER_STAGE_FRAGMENT_BIT, 0, 16};
    VkPipelineLayoutCreateInfo info = {.pushConstantRangeCount = 1, .pPushConstantRanges = &range};
    VkPipelineLayout layout;
    vkCreatePipelineLayout(device, &info, NULL, &layout);
    vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_FRAGMENT_BIT, 0, 16, colour);
}""",
    check_call=check,
    fix="adds the missing stage to the update, or removes the one without a range. Unsafe.",
)
