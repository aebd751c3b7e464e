"""Rule `aspect-format`."""

import functools

from vkflags_lsp.rules.common.base import Rule
from vkflags_lsp.rules.common.requirements import checking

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
that one of them lacks is a warning.""",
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
    fix="removes the aspect, or replaces it with the only one that the format has. Unsafe.",
)
