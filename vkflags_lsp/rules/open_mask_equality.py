"""Rule `open-mask-equality`."""

from collections.abc import Iterator

from registry_cache import Family, Struct
from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.rules.common.cut_down import is_cut_down
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.rules.output_equality import is_a_search, is_asserted, masking
from vkflags_lsp.syntax.nodes import field, operator, unwrap
from vkflags_lsp.types.expressions import BITWISE, bit_of, place_of
from vkflags_lsp.types.model import Flags, Place

# The last word of the types whose bits are independent options, to which extensions add more.
_OPEN = ("Create", "Usage", "Allocate", "Property", "Feature", "Binding", "Rendering", "Dependency")


def check(subject: Subject) -> Iterator[Problem]:
    for context, node, mask, other in subject.facts.comparisons:
        place, bit = place_of(context, mask), bit_of(context, unwrap(other))
        of = place.type
        if operator(node) not in ("==", "!=") or not isinstance(of, Flags) or of.single:
            continue
        if bit is None or bit.position is None or not _is_open(of.family):
            continue
        if not _holds_all_options(place, of.family):
            continue
        if is_asserted(node) or is_a_search(node, mask) or is_cut_down(context, mask, bit.value):
            continue
        inner, fix = unwrap(mask), masking(context, mask, other)
        if operator(inner) in BITWISE:
            sides = [bit_of(context, unwrap(side)) for side in inner.named_children]
            if operator(inner) != "|" or bit not in sides:
                continue
            sign = field(inner, "operator") or inner  # `(flags | BIT) == BIT`
            fix = replacement(context.file_span(sign), "&", safe=False)
        yield Problem(
            context.file_span(node),
            f"{quote(mask)} equals {bit.name} only while no other bit is set",
            help="test the bit with `&`",
            page=of.family.bits_name or of.family.name,
            fix=fix,
        )


def _is_open(family: Family) -> bool:
    return bool(family.words) and family.words[-1] in _OPEN


def _holds_all_options(place: Place, family: Family) -> bool:
    """A project's own `usage` is often one use. What Vulkan returns is for `output-equality`."""
    if isinstance(place.owner, Struct):
        return not place.owner.returned_only
    return family.words[-1] == "Create"


RULE = Rule(
    name="open-mask-equality",
    severity="warning",
    summary="A create, usage or similar mask is compared to one bit with `==`",
    explanation="""\
The bits of such a mask are independent options, so `==` stops being true as soon as anyone adds
another. The rule reports create flags wherever they are held, and usage and similar masks in
Vulkan's own structs. It leaves out aspects and stages, and a project's own usage variables, which
often hold just one bit; `mask-equality` reports those too.

Such a comparison often works until the program changes, so the rule is off unless it is selected
([figures](accuracy.md#suspicious-code)).""",
    bad="""\
bool is_cube(const VkImageCreateInfo *info) {
    return info->flags == VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT;
}""",
    good="""\
bool is_cube(const VkImageCreateInfo *info) {
    return info->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT;
}""",
    check=check,
    fix="Masks with the bit before comparing. Unsafe.",
    enabled=False,
)
