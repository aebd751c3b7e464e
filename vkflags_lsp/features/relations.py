"""What a bit requires and excludes, and what needs it, from the table of requirements.

A row forbids that all of some facts hold at once. Where it has just two, and one says that a bit is
set, the other is what that bit excludes, or the opposite of what it requires.
"""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from registry_cache import Bit, Family, Registry
from registry_cache.formats import TRAITS
from registry_cache.model import name_prefix
from registry_cache.requirements.paths import Path, Step
from registry_cache.requirements.rows import Clause, Row, table
from vkflags_lsp.rules.common.requirements.clauses import aspects_of

_OPPOSITES = {"has": "lacks", "is": "not", "present": "absent", "single": "several"}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()} | {"only": "beyond"}
_MOST_OWNERS, _MOST_FACTS, _MOST_NAMES = 2, 4, 4
_VARIANT = re.compile(r"\d?(?:KHR|EXT)?$")


class _Fact(NamedTuple):
    clause: Clause
    test: str  # the clause's, or its opposite


class _Pair(NamedTuple):
    owner: str
    trigger: _Fact
    other: _Fact


class _Index(NamedTuple):
    pairs: dict[str, list[_Pair]]  # by the stem of the trigger's flags type
    needs: dict[str, list[Row]]  # of objects that must have been created with a bit


def relations(registry: Registry, bit: Bit) -> list[str]:
    """A few lines for the bit's card."""
    if bit.position is None:
        return []
    index, owners = _index(registry), dict[str, dict[str, list[str]]]()
    for pair in index.pairs.get(bit.family.stem, ()):
        if _sets(pair.trigger, bit) and (said := _said(registry, pair, bit)):
            facts = owners.setdefault(_VARIANT.sub("", pair.owner), {}).setdefault(said[0], [])
            facts += [each for each in said[1] if each not in facts]
    ranked = sorted(owners, key=lambda owner: not owner.endswith("CreateInfo"))
    alike: dict[str, list[str]] = {}
    for owner in ranked:
        verbs = sorted(owners[owner].items(), reverse=True)
        text = "; ".join(f"{verb} {_listed(facts, ', ', _MOST_FACTS)}" for verb, facts in verbs)
        alike.setdefault(text, []).append(f"`{_name(registry, owner)}`")
    lines = [f"In {_listed(names, ', ', 3)}, it {text}" for text, names in alike.items()]
    del lines[_MOST_OWNERS:]
    if bit.family.stem == "ImageAspect" and bit.value != aspects_of(frozenset({"color"})):
        traits = (trait for trait in sorted(TRAITS) if aspects_of(frozenset({trait})) & bit.value)
        lines[:0] = [f"Requires a {trait} format" for trait in traits]
    rows = index.needs.get(bit.family.stem, ())
    users = sorted(
        (_user(row) for row in rows if row.demand.mask == bit.value),
        key=lambda user: user.endswith(("KHR`", "EXT`")),
    )
    if listed := _listed(filter(None, dict.fromkeys(users)), ", ", _MOST_NAMES):
        lines.append(f"Needed for {listed}")
    return lines


@functools.lru_cache(maxsize=4)
def _index(registry: Registry) -> _Index:
    index = _Index({}, {})
    for row in table(registry):
        demand, family = row.demand, registry.family(row.demand.path.type)
        if family and demand.test == "has" and _is_of_an_object(demand.path):
            index.needs.setdefault(family.stem, []).append(row)
        facts = [
            _Fact(each, each.test if each.keyword in ("if", "given") else _opposite(each.test))
            for each in (demand, *row.conditions)
        ]
        for trigger, other in (facts, facts[::-1]) if len(facts) == 2 and not row.warning else ():
            family = registry.family(trigger.clause.path.type)
            if family and row.rule != "missing-usage" and _stand_alone(trigger, other):
                pair = _Pair(demand.path.steps()[0].name, trigger, other)
                index.pairs.setdefault(family.stem, []).append(pair)
    return index


def _stand_alone(trigger: _Fact, other: _Fact) -> bool:
    """Whether two facts make sense away from their row: the bit's mask is the owner's own."""
    own, far = trigger.clause.path, other.clause.path
    return (
        sum(step.step is Step.MEMBER for step in own.steps()) == 1
        and not any(part.step in (Step.AT, Step.UNION) for part in (*own.parts(), *far.parts()))
        and not _is_of_an_object(own)
    )


def _opposite(test: str) -> str:
    return _OPPOSITES.get(test, "")


def _is_of_an_object(path: Path) -> bool:
    return any(step.step is Step.MADE for step in path.steps())


def _sets(fact: _Fact, bit: Bit) -> bool:
    """Whether a fact holds as soon as the bit is there."""
    clause = fact.clause
    if fact.test == "has":
        return bool(clause.mask & bit.value)
    single = "FlagBits" in clause.path.type and clause.other is None
    return single and fact.test == ("is" if bit.value in clause.names else "not")


def _said(registry: Registry, pair: _Pair, bit: Bit) -> tuple[str, list[str]] | None:
    clause, test = pair.other
    path, family = clause.path, registry.family(clause.path.type)
    same = path is pair.trigger.clause.path
    label = f"`{_label(path)}`"
    if test in ("present", "absent"):
        what = f"a chained {label}" if path.step is Step.CHAINED else label
        return ("excludes" if test == "present" else "requires"), [what]
    if test == "several" and same:
        return "excludes", ["other bits"]
    if clause.traits:
        what = f"a {' or '.join(clause.traits)} {label}"
        return ("excludes" if test == "is" else "requires"), [what]
    values = [value for value in clause.names if not (same and value == bit.value)]
    if not values or test not in ("has", "lacks", "is", "not", "beyond"):
        return None
    if family is None and path.type == "uint32_t" and len(values) > 1:
        values = [value for value in values if value]  # A count of 0 is a mistake of its own.
    names = [f"`{_short(family, path, clause.names[value])}`" for value in values]
    either = _listed(names, " or ", _MOST_NAMES + 1)
    if same:
        if test == "has":
            return "excludes", names
        return ("requires" if test == "lacks" else "goes only with"), [either]
    if test == "beyond":
        return "excludes", [f"any {label} but {either}"]
    what = f"{either} in {label}" if test in ("has", "lacks") else f"{label} = {either}"
    return ("excludes" if test in ("has", "is") else "requires"), [what]


def _label(path: Path) -> str:
    names: list[str] = []
    for step in path.steps():
        if step.step in (Step.MEMBER, Step.CHAINED):
            names.append(step.name)
    return ".".join(names[-2:])


def _short(family: Family | None, path: Path, name: str) -> str:
    """Less its type's prefix."""
    if family is None:
        prefix = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", _VARIANT.sub("", path.type)).upper()
        return name.removeprefix(f"{prefix}_")
    for each in sorted(filter(None, (family, family.twin)), key=lambda each: -each.width):
        if name in (bit.name for bit in each.bits):
            name = name.removeprefix(name_prefix(each))
            break
    return re.sub(r"_BIT(?=_|$)", "", name)


def _user(row: Row) -> str:
    """A command or struct, or the layout or descriptor type that brings the need."""
    values = [name for each in row.conditions if each.test == "is" for name in each.names.values()]
    if values and values[0].startswith(("VK_IMAGE_LAYOUT_", "VK_DESCRIPTOR_TYPE_")):
        return f"`{values[0]}`"
    owner = row.demand.path.steps()[0].name
    is_variant = re.search(r"2(?:KHR|EXT)?$", owner)
    return (
        "" if is_variant or any(each.keyword == "if" for each in row.conditions) else f"`{owner}`"
    )


def _name(registry: Registry, owner: str) -> str:
    names = (owner + end for end in ("", "KHR", "EXT", "2", "2KHR", "2EXT"))
    return next((name for name in names if registry.struct(name) or registry.command(name)), owner)


def _listed(names: Iterable[str], between: str, most: int) -> str:
    listed = list(names)
    if len(listed) <= most:
        return between.join(listed)
    last = "or" if "or" in between else "and"
    return f"{between.join(listed[: most - 1])} {last} {len(listed) - most + 1} more"
