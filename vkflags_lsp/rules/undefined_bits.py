"""Rule `undefined-bits`."""

import re
from collections.abc import Iterator

from registry_cache import Family, Registry
from vkflags_lsp.flow.lowering.units import is_defined
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin
from vkflags_lsp.rules.common import mask_checks, tracing, wording
from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.sites.model import Operand, Role, Site
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types.constants import evaluate, origins

_NAME = re.compile(r"\bVK_\w+|FlagBits\w*::")


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        slot = site.slot
        if (
            slot is None
            or slot.inferred
            or slot.family.reserved
            or site.role not in (Role.STORE, Role.ADD)
            or site.may_be_replaced
            or mask_checks.is_a_query(site.place.owner)
        ):
            continue
        for operand in site.operands:
            if not (operand.bit or operand.negated or operand.masked):
                if site.is_read or _is_max_enum_argument(site, operand):
                    yield from _operand(subject, site, slot.family, operand)


def _is_max_enum_argument(site: Site, operand: Operand) -> bool:
    """Stored in a variable it may be a sentinel; joined with `|` it is a mask.

    So it is for a function without a body. The engine follows it into one that has a body.
    """
    if site.context.registry.family_of_max_enum(text(operand.node)) is None:
        return False
    joined = site.role is Role.ADD or sum(o.chain == operand.chain for o in site.operands) > 1
    functions = [each.function for each in site.place.declared if each.function]
    names = site.context.resolver.names
    return joined or (bool(functions) and not any(is_defined(names, each) for each in functions))


def _operand(subject: Subject, site: Site, family: Family, operand: Operand) -> Iterator[Problem]:
    context = site.context
    constant = evaluate(context, operand.node)
    value = constant.pattern(family.width) if constant else 0
    undefined = mask_checks.undefined(family, value)
    if not undefined or subject.stems_from_a_mistake(context, [operand.node]):
        return
    sources = [text(node) for _, node in origins(context, operand.node)]
    names = [name for source in sources for name in _NAME.findall(source)]
    closers = [name for name in names if context.registry.family_of_max_enum(name)]
    known = all(name in context.registry.bits or name in closers for name in names)
    # An unknown `VK_` name may be a private or a newer bit, and `~BIT` is no number.
    if not known or (any("~" in source for source in sources) and names):
        return
    if closers and site.slot and site.slot.single:
        return  # a sentinel
    span, named = context.file_span(operand.node), family.decode(value)[0]
    if closers:
        message = f"{closers[0]} is no mask: it sets bits that {family.name} does not define"
        help_, fix = "name the bits that you need", None
    else:
        number = wording.quote(operand.node)
        message = f"{number} sets {undefined:#x}, which {family.name} does not define"
        spelled = " | ".join(bit.name for bit in named)
        help_ = f"write {spelled}" if 0 < len(named) <= 4 else "name the bits that you need"
        alone = operand.node == site.node and operand.node.type == "number_literal"
        fix = (
            replacement(span, spelled, False, "Keep the defined bits") if named and alone else None
        )
    yield Problem(
        span,
        message,
        label="" if closers else wording.meaning(family, value),
        help=help_,
        page=wording.page(site),
        vuid=wording.vuid(site.place, "parameter") if site.is_input else None,
        fix=fix,
    )


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask, verdict in mask_checks.faulty(registry, call, _origin):
        origin, family = verdict.fault, mask.family
        extra = mask_checks.undefined(family, origin.bits)
        if registry.family_of_max_enum(origin.spelling):
            message = (
                f"{origin.spelling} is no mask: it sets bits that {family.name} does not define"
            )
        else:
            message = f"this number sets {extra:#x}, which {family.name} does not define"
        problem = Problem(
            None,
            message,
            help="name the bits that you need",
            vuid=mask_checks.vuid_of(mask, "parameter"),
        )
        yield mask_checks.placed(call, mask, verdict, origin.spot, problem)


def _origin(mask: Mask, value: Number) -> Origin | None:
    """A named constant may be a private or a newer bit, so only numbers and `MAX_ENUM` count."""
    if mask.family.reserved or mask.single or mask_checks.is_a_query(mask.owner):
        return None
    extra = mask_checks.undefined(mask.family, value.must)
    spelled = (o for o in value.origins if o.spelling[:1].isdigit() or "MAX_ENUM" in o.spelling)
    return tracing.outermost(each for each in spelled if each.bits & extra)


RULE = Rule(
    name="undefined-bits",
    severity="error",
    summary="A number with bits that its family does not define",
    explanation="""\
A mask that goes to Vulkan may hold only defined bits. A number such as `0xFF`, written to mean
"everything", sets others too, and so does a `…_MAX_ENUM`, which exists only to fix the enum's size.

`…_MAX_ENUM` is also reported as a mask for one of the project's functions whose body is out of
sight. As a bound or a sentinel, or given to a function that only tests it, it is fine.""",
    bad="VkPipelineColorBlendAttachmentState blend = {.colorWriteMask = 0x13};",
    good="""\
VkPipelineColorBlendAttachmentState blend = {
    .colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT};""",
    check=check,
    check_call=check_call,
    fix="Replaces a number with the names of its defined bits. Unsafe.",
)
