"""Rule `wrong-family`."""

import re
from collections.abc import Iterator

from registry_cache import Bit, Family, hpp
from vkflags_lsp.rules.common import memory_types, wording
from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.rules.common.twins import near_twins
from vkflags_lsp.sites.model import Operand, Role, Site, mixes_own_flags
from vkflags_lsp.syntax.nodes import text, unwrap
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.expressions import cast_parts, place_of
from vkflags_lsp.types.model import Declared, Flags, Scalar

_VERBS = {Role.TEST: "tests", Role.MASK: "masks", Role.COMPARE: "is compared with"}


def check(subject: Subject) -> Iterator[Problem]:
    yield from memory_types.check(subject)
    misdeclared: dict[str, Family] = {}
    initialised = {unwrap(local.value): local for local in subject.facts.variables if local.value}
    muddled: list[Declared] = []  # `auto` variables whose type comes from a mistake
    for site in subject.facts.sites + subject.facts.own_sites:
        if site.slot is None or (muddled and _holds_any(site, muddled)):
            continue
        family = site.slot.family
        for operand in site.operands:
            foreign = operand.family is not None and not family.accepts(operand.family)
            if (foreign or _enum_of(site, operand)) and not _may_be_meant(subject, site, operand):
                # A variable that starts with another family's bits and goes on as that family
                # has one mistake: its declaration.
                if misdeclared.get(text(operand.node)) is not family:
                    yield _problem(site, family, operand)
                local = initialised.get(site.node)
                if local and local.symbol and local.symbol.is_deduced:
                    muddled.append(Declared(local.symbol))
                elif local and operand.family:
                    misdeclared[local.name] = operand.family


def _holds_any(site: Site, variables: list[Declared]) -> bool:
    places = (site.place, *(place_of(site.context, operand.node) for operand in site.operands))
    return any(declared in variables for place in places for declared in place.declared)


def _enum_of(site: Site, operand: Operand) -> str | None:
    """The type of a Vulkan enum's enumerant or variable, which is no flag."""
    of = operand.type
    if not isinstance(of, Scalar) or not site.context.registry.is_enum(of.name):
        return None
    return (
        of.name if site.slot and (not site.slot.inferred or text(operand.node).isupper()) else None
    )


def _may_be_meant(subject: Subject, site: Site, operand: Operand) -> bool:
    if mixes_own_flags(site, operand):
        return True
    if site.slot is None or not (site.slot.inferred or site.role is Role.CAST):
        return False
    family = site.slot.family
    fitting = [each for each in site.operands if each.family and family.accepts(each.family)]
    if operand.bit and site.role is not Role.CAST:
        return False
    # Without a declared slot, or under a cast, only a `|` with a fitting operand is evidence.
    # Even that is not where two masks are only tested for being empty.
    joined = [each for each in fitting if each.chain == operand.chain]
    return not joined or (not any(each.bit for each in joined) and _is_tested(subject, site))


def _is_tested(subject: Subject, site: Site) -> bool:
    start, end = site.node.byte_range
    tests = (*subject.facts.conditions, *subject.facts.operations)
    return any(test.start_byte <= start and end <= test.end_byte for test in tests)


def _problem(site: Site, family: Family, operand: Operand) -> Problem:
    context, enum = site.context, _enum_of(site, operand)
    if operand.bit:
        what = f"is {wording.noun(operand.bit.family)} bit"
    elif enum:
        what = f"is a {enum} value, not a flag"
    else:
        what = f"is a {operand.family.name if operand.family else ''}"
    if site.slot and site.slot.by_use:
        where = f"this integer is used as {family.name} elsewhere"
    elif site.slot and site.slot.inferred:
        where = f"it is combined with {family.name}"
    elif verb := _VERBS.get(site.role):
        where = f"this {verb} {family.name}"
    elif target := wording.target_name(site.place):
        where = f"{target} takes {family.name}"
    else:
        where = f"{family.name} is expected here"
    constant = evaluate(context, operand.node) if operand.bit or enum else None
    value = constant.pattern(family.width) if constant else None
    span, twins = context.file_span(operand.node), _twins(site, family, operand)
    names = [_spelled(site, operand, bit) for bit in twins]
    harmless = len(twins) == 1 and twins[0].value == value
    fixes = tuple(filter(None, (replacement(span, name, safe=harmless) for name in names)))
    cast = cast_parts(context, operand.node)
    is_zero = cast is not None and [text(each).rstrip("uUlL") for each in cast[1]] == ["0"]
    undefined = site.is_input and value is not None and bool(family.decode(value)[1])
    return Problem(
        span,
        f"{wording.quote(operand.node)} {what}, but {where}",
        label=wording.meaning(family, value) if value is not None else "",
        help=f"use {' or '.join(names)}" + ", which has the same value" * harmless
        if names
        else "write 0" * is_zero,
        page=wording.page(site),
        vuid=wording.vuid(site.place, "parameter") if undefined else None,
        fix=fixes[0] if len(fixes) == 1 else None,
        alternatives=fixes if len(fixes) > 1 else (),
        severity="warning" if harmless or is_zero else None,
    )


def _twins(site: Site, family: Family, operand: Operand) -> list[Bit]:
    if operand.bit:
        own = operand.bit.family
        return near_twins(family, own.stem + own.generation, operand.bit.name)
    enum = _enum_of(site, operand)
    return near_twins(family, enum.removeprefix("Vk"), text(operand.node)) if enum else []


def _spelled(site: Site, operand: Operand, bit: Bit) -> str:
    """In the binding of Vulkan's own member or parameter, and elsewhere in the operand's."""
    in_hpp = isinstance(operand.type, Flags) and operand.type.hpp
    namespace = re.match(r"(.*?)\w+FlagBits", text(operand.node), re.S) if in_hpp else None
    if site.slot and site.place.owner and not operand.cast:
        in_hpp = site.slot.hpp
    if not in_hpp:
        return bit.name
    return (namespace[1] if namespace else "vk::") + hpp.qualified_name(bit).removeprefix("vk::")


RULE = Rule(
    name="wrong-family",
    severity="error",
    summary="A bit or value of one flags type where another is expected",
    explanation="""\
A bit, or a value of a known flags type, flows into a slot of another family, or is combined with
or tested against one. So does an enumerant that is no flag at all, such as an image layout in an
access mask. The compiler sees two integers; the driver reads the number as whatever it means in
the slot's family.

Where the target is a plain integer, the other operands of the same `|` chain give the family.
A 32-bit bit in its 64-bit twin's slot is fine, and so is an explicit cast to the slot's type.

A project's own `…FlagBits` enum with its `…Flags` typedef is a family too, as in VMA. It is not
reported in a plain integer, or against a family whose bits it borrows, mirrors or keeps clear of.

The finding is a warning where the value happens to equal that of the bit that was meant, and
for 0 under a cast to the wrong type.

A variable, member or parameter has one warning on its declared type if all that goes in and all
that comes out is of one other family. Its uses are the related places.""",
    bad="""\
bool can_upload(VkFormatProperties props) {
    return props.optimalTilingFeatures & VK_IMAGE_USAGE_TRANSFER_DST_BIT;
}""",
    good="""\
bool can_upload(VkFormatProperties props) {
    return props.optimalTilingFeatures & VK_FORMAT_FEATURE_TRANSFER_DST_BIT;
}""",
    check=check,
    fix="Writes the bit of the right family whose name is nearest, in C or vulkan.hpp. Safe only "
    "if the value stays. Where a few are as near, an editor offers each. "
    "On a declaration, writes the right type. Safe if it stays a C mask of that width in one file.",
)
