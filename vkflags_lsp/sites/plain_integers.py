"""Gives a variable of a plain integer type the family that its other uses show it to hold."""

from collections import Counter, defaultdict

from vkflags_lsp.sites.model import Facts, Role, Site, Slot, narrowest
from vkflags_lsp.types.context import PARAMETER, Local
from vkflags_lsp.types.expressions import place_of
from vkflags_lsp.types.model import Flags, Integer, Type


def variables_in(site: Site) -> set[object]:
    plain = (each for each in site.operands if isinstance(each.type, Integer) and not each.cast)
    found = {place_of(site.context, each.node).variable for each in plain}
    return (found | {site.place.variable}) - {None}


def share_families(facts: Facts) -> None:
    uses: defaultdict[object, list[int]] = defaultdict(list)
    for number, site in enumerate(facts.sites):
        for variable in variables_in(site):
            uses[variable].append(number)
    for variable, numbers in uses.items():
        sites = [facts.sites[number] for number in numbers]
        # One that is assigned twice may be used for one family and then for another.
        stores = [s for s in sites if s.role is Role.STORE and s.place.variable is variable]
        # So may a parameter whose meaning depends on another. Only equality leaves no doubt.
        if isinstance(variable, Local) and variable.storage == PARAMETER:
            if all(s.slot is None or s.slot.inferred for s in sites) and any(
                s.role is not Role.COMPARE for s in sites
            ):
                continue
        if sum(any(each.family for each in s.operands) for s in stores) < 2 and (
            slot := _evidence(sites)
        ):
            for number, site in zip(numbers, sites, strict=True):
                if site.slot is None or site.slot.inferred:
                    facts.sites[number] = site._replace(slot=slot)


def parameter_types(facts: Facts) -> list[Type | None]:
    """For each parameter of a function, the one declared flags type that it is used as."""
    found: list[Type | None] = []
    named = (local for same in facts.context.locals.values() for local in same)
    params = sorted((local for local in named if local.storage == PARAMETER), key=_position)
    for local in (each for each in params if each.start == params[0].start):
        sites = [site for site in facts.sites if local in variables_in(site)]
        slot = _evidence([s for s in sites if s.slot and not s.slot.inferred])
        fits = slot and isinstance(local.type, Integer) and local.type.bits == slot.family.width
        found.append(Flags(slot.family) if slot and fits else None)
    return found


def _position(local: Local) -> int:
    return local.symbol.node.start_byte if local.symbol else 0


def _evidence(sites: list[Site]) -> Slot | None:
    """The one declared slot that it goes to, or else at least two bits against at most one."""
    slots = [site.slot for site in sites if site.slot and site.role is not Role.CAST]
    declared = [slot for slot in slots if not slot.inferred]
    if declared:
        alone = all(slot.family.accepts(declared[0].family) for slot in declared)
        return declared[0]._replace(single=False, inferred=True) if alone else None
    bits = {each.bit for site in sites for each in site.operands if each.bit}
    votes = Counter(narrowest(bit.family) for bit in bits).most_common(1)
    if not votes or votes[0][1] < max(2, len(bits) - 1):
        return None
    return next((slot for slot in slots if slot.family.accepts(votes[0][0])), None)
