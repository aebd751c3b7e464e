"""Rule `aspect-format`."""

import functools
from collections.abc import Iterator
from dataclasses import replace

from registry_cache import Registry
from registry_cache.formats import formats
from vkflags_lsp.flow.reading import elements, member
from vkflags_lsp.flow.values import TRANSLATED, Call, Number, Value
from vkflags_lsp.flow.verdicts import Verdict
from vkflags_lsp.rules.common import mixed_aspects, tracing
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.requirements import checking, clauses

_DEPTH_STENCIL = 0x6
_USUAL_DEPTH_FORMATS = 4


def check_evidence(registry: Registry, call: Call) -> Iterator[Problem]:
    if call.command == TRANSLATED:
        return _check_arms(registry, call)
    return checking.check("aspect-format", registry, call) if call.likely else iter(())


def _check_arms(registry: Registry, call: Call) -> Iterator[Problem]:
    """Of a `switch` on a format."""
    for arm in elements(call.arg("arms")):
        aspects = member(arm, "result")
        family = registry.family(aspects.type) if isinstance(aspects, Number) else None
        if not isinstance(aspects, Number) or family is None or family.stem != "ImageAspect":
            continue
        extra, name = _foreign(registry, aspects, arm)
        if origin := tracing.having(aspects, extra):
            bits = " and ".join(bit.name for bit in family.decode(extra)[0])
            said = f"{bits} is chosen for {name}, which has no such aspect"
            help_ = "remove the aspect, or move the format to another case"
            problem = Problem(None, said, help=help_, page="VkImageAspectFlagBits")
            verdict = Verdict(True, (aspects,), False)
            yield tracing.traced(replace(call, likely=True), verdict, origin.spot, problem)


def _foreign(registry: Registry, aspects: Number, arm: Value) -> tuple[int, str]:
    """The aspects that none of an arm's formats has, and a name for those formats."""
    known, extra = formats(registry), aspects.must
    subjects, others = (
        [each for each in elements(member(arm, key)) if isinstance(each, Number)]
        for key in ("subjects", "others")
    )
    for each in subjects:
        extra &= clauses.foreign_aspects(registry, aspects, each)
    if subjects:
        return extra, known[subjects[0].must].name if extra else ""
    traits = [known[each.must].traits for each in others if each.must in known]
    are_gone = sum("depth" in each for each in traits) >= _USUAL_DEPTH_FORMATS
    are_gone &= sum("depth" in each and "stencil" not in each for each in traits) > 1
    return extra & _DEPTH_STENCIL if are_gone else 0, "a colour format"


RULE = Rule(
    name="aspect-format",
    severity="error",
    summary="An aspect or a usage that does not fit the format, the layout or the command",
    explanation="""\
An aspect mask may name only what the image's format has, what its layout allows and what the
command takes ([the table](requirements.md)). Likewise a depth format cannot be a colour attachment,
nor a colour format a depth attachment. What each format has comes from the registry.

A swapchain's images are colour images, and an image with an attachment's usage is of that kind,
even where the format is not known. Where the format is picked from a list of candidates, an aspect
that one of them lacks is a warning. So is an aspect in an arm of `switch (format)` that none of the
arm's formats has, and one image that a function treats both as colour and as depth or stencil.""",
    bad="""\
void view(VkDevice device, VkImageViewCreateInfo info, VkImageView *out) {
    info.format = VK_FORMAT_D32_SFLOAT;
    info.subresourceRange.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT;
    vkCreateImageView(device, &info, NULL, out);
}""",
    good="""\
void view(VkDevice device, VkImageViewCreateInfo info, VkImageView *out) {
    info.format = VK_FORMAT_D32_SFLOAT;
    info.subresourceRange.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT;
    vkCreateImageView(device, &info, NULL, out);
}""",
    check_call=functools.partial(checking.check, "aspect-format"),
    check_evidence=check_evidence,
    check_order=mixed_aspects.check_order,
    fix="removes the aspect, or replaces it with the only one that the format has. Unsafe.",
)
