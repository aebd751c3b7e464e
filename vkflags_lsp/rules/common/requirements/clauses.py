"""Whether a clause holds for some values: yes, no, or None where that is not known."""

from registry_cache import Registry
from registry_cache.formats import TRAITS, formats
from registry_cache.requirements.rows import WORD, Clause
from vkflags_lsp.flow.reading import exact, options
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Items, Number, Value
from vkflags_lsp.rules.common.requirements.objects import (
    SOME_COLOR,
    SOME_DEPTH_STENCIL,
    format_kind,
)

# The aspects that come with a format's traits. Metadata and memory planes come with the image.
_ASPECTS = {"color": 0x1, "depth": 0x2, "stencil": 0x4, "planar": 0x30, "three-plane": 0x40}
_OF_FORMATS = sum(_ASPECTS.values())
_OPPOSITES = {
    "lacks": "has",
    "not": "is",
    "absent": "present",
    "differs": "equals",
    "several": "single",
    "omits": "lists",
}
_Traits = tuple[frozenset[str], frozenset[str]]  # those that a format surely has, and that it may
_KINDS: dict[int, _Traits] = {
    SOME_COLOR: (frozenset({"color"}), TRAITS - {"depth", "stencil"}),
    SOME_DEPTH_STENCIL: (frozenset(), frozenset({"depth", "stencil", "integer"})),
}


def holds(registry: Registry, clause: Clause, value: Value, other: Value = UNKNOWN) -> bool | None:
    test = _OPPOSITES.get(clause.test, clause.test)
    if test == "present":
        answer = _is_present(value)
    elif test == "lists":
        answer = _is_listed(value, clause)
    elif not isinstance(value, Number):
        return None
    elif clause.traits:
        known = traits_of(registry, value)
        sure, possible = known or (frozenset(), TRAITS)
        answer = _either(not sure.isdisjoint(clause.traits), possible.isdisjoint(clause.traits))
    elif clause.other is None:
        answer = _alone(test, value, clause)
    elif not isinstance(other, Number):
        return None
    elif test == "fits":
        answer = _either(False, bool(foreign_aspects(registry, value, other)))
    else:
        answer = _between(test, value, other)
    return answer if answer is None or test == clause.test else not answer


def _either(yes: bool, no: bool) -> bool | None:
    return yes if yes or no else None


def _is_present(value: Value) -> bool | None:
    if isinstance(value, Number):
        return _either(bool(value.must), not value.may)
    if isinstance(value, Items):
        return _either(bool(value.items), value.whole)
    return None if value is UNKNOWN else value is not ABSENT


def _is_listed(array: Value, clause: Clause) -> bool | None:
    if not isinstance(array, Items):
        return False if _is_present(array) is False else None
    items = [[exact(one) for _, one in options(item) if one is not ABSENT] for item in array.items]
    may = any(one is None or one in clause.names for item in items for one in item)
    return _either(
        any(exact(item) in clause.names for item in array.items), array.whole and not may
    )


def _alone(test: str, value: Number, clause: Clause) -> bool | None:
    must, may, mask = value.must, value.may, clause.mask
    if test == "has":
        return _either(bool(must & mask), not may & mask)
    if test == "only":
        return _either(not may & ~mask, bool(must & ~mask))
    if test == "single":
        return _either(may.bit_count() < 2, must.bit_count() > 1)
    return None if must != may else (must & WORD if must < 0 else must) in clause.names


def _between(test: str, value: Number, other: Number) -> bool | None:
    if test == "covers":
        return _either(not other.may & ~value.must, bool(other.must & ~value.may))
    if test == "apart":
        return _either(not value.may & other.may, bool(value.must & other.must))
    if value.value is None or other.value is None:
        return None
    if test == "equals":
        signed = value.value < 0 or other.value < 0
        return not (value.value ^ other.value) & (WORD if signed else -1)
    return value.value > other.value if test == "exceeds" else value.value >= other.value


def traits_of(registry: Registry, format_: Number) -> _Traits | None:
    if kind := format_kind(format_):
        return _KINDS[kind]
    known = formats(registry).get(format_.value or 0)
    return (known.traits, known.traits) if known else None


def aspects_of(traits: frozenset[str]) -> int:
    return sum(aspects for trait, aspects in _ASPECTS.items() if trait in traits)


def foreign_aspects(registry: Registry, aspects: Number, format_: Number) -> int:
    """Those of a mask that a format surely lacks."""
    known = traits_of(registry, format_)
    return aspects.must & _OF_FORMATS & ~aspects_of(known[1]) if known else 0
