"""Rule `undefined-bits`, on constants as they are written."""

import re
from collections.abc import Iterator

from registry_cache import Family
from vkflags_lsp.flow.lowering.units import is_defined
from vkflags_lsp.rules import numbers, wording
from vkflags_lsp.rules.base import Problem, Subject, replacement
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
            or numbers.is_a_query(site.place.owner)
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
    undefined = numbers.undefined(family, value)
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
