"""Puts a broken row into words, and finds the bits that must change and the fix."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from registry_cache import Bit, Registry
from registry_cache.formats import formats
from registry_cache.requirements.paths import ADDRESS, Path, Step
from registry_cache.requirements.rows import WORD, Clause, Row
from vkflags_lsp.flow.values import UNKNOWN, Call, Number, Origin, Value
from vkflags_lsp.flow.verdicts import Verdict
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Fix, Problem
from vkflags_lsp.rules.common.requirements import clauses
from vkflags_lsp.rules.common.requirements.objects import SOME_COLOR, format_kind

_MOST_NAMES = 3
_PLURALS = {"has": "have", "lacks": "lack", "is": "are"}


class Breach(NamedTuple):
    row: Row
    verdict: Verdict[bool]  # its values are those of the row's paths
    made: list[Call]  # the creations through which the first of them comes
    way: tuple[str, ...]  # from the command to the struct that the row is about


class _Finding(NamedTuple):
    fault: str  # what is said of the value that must change
    help: str
    origin: Origin | None
    fix: Fix | None = None
    role: str = ""  # what the object is to the command, for want of a condition to tell


def problem(registry: Registry, call: Call, breach: Breach) -> Problem:
    row, verdict, made, way = breach
    words = _Words(registry, call, breach)
    found = words.finding()
    reasons = dict.fromkeys(words.fact(each) for each in row.conditions if each.keyword == "if")
    when = f" when {' and '.join(reasons)}" if reasons else ""
    verb, _, rest = found.fault.partition(" ")
    if re.fullmatch("this .*s", words.subject):
        verb = _PLURALS[verb]
    said = Problem(
        None,
        f"{words.subject} {verb} {rest}{when or found.role}",
        help=found.help,
        page=row.vuid.split("-")[1],
        vuid=row.vuid,
        fix=found.fix,
        severity="warning" if row.warning else None,
    )
    parameters = way[:1] or tuple(dict.fromkeys(path.steps()[1].name for path in row.paths))
    if found.origin:
        at = found.origin.spot
    else:
        at = made[0].spot if made else call.spots.get("".join(parameters[:1]), call.spot)
    # A format that is only known by its kind was not written anywhere.
    shown = [one for one in verdict.values if not format_kind(one)]
    verdict = verdict._replace(values=tuple(shown))
    return tracing.traced(call, verdict, at, said, made=made, parameters=parameters)


def listed(names: Iterable[str], last: str) -> str:
    *others, final = list(names) or ["0"]
    if len(others) >= _MOST_NAMES:
        return f"{', '.join(others[:_MOST_NAMES])} {last} others"
    return f"{', '.join(others)} {last} {final}" if others else final


def _label(path: Path) -> str:
    """The last members of a path, enough to tell it from the others of a row."""
    names: list[str] = []
    for step in (path.inner if path.step is Step.UNION and path.inner else path).steps():
        if step.step is Step.MEMBER:
            names.append(f".{step.name}")
        elif step.step is Step.CHAINED:
            names = [f"{step.name}::"]
        elif step.step in (Step.EACH, Step.AT):
            names[-1] += "[]"
    return "".join(names[-2:]).replace("::.", "::").strip(".:")


def _noun(handle: str) -> str:
    name = "Buffer" if handle == ADDRESS else re.sub(r"^Vk(Device)?|(KHR|EXT)$", "", handle)
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


class _Words:
    def __init__(self, registry: Registry, call: Call, breach: Breach) -> None:
        row = breach.row
        self._registry = registry
        self._demand = row.demand
        self._values: dict[Path | None, Value] = dict(
            zip(row.paths, breach.verdict.values, strict=True)
        )
        path = row.demand.path
        steps = path.steps()
        self._user = call.command or steps[0].name
        self._role = ""
        self.subject = _label(path)
        if hops := [step for step in steps if step.step is Step.MADE]:
            noun = _noun(hops[-1].name)
            name = "usage" if path.name == "depthUsage" else path.name  # as the program calls it
            if name == "usage":
                noun = noun.removesuffix(" view")
            self.subject = f"this {noun}'s {name}"
            held = [each.name for each in hops[0].steps() if each.step is Step.MEMBER]
            held = [each for each in held if each not in ("address", "deviceAddress")]
            if held and held[-1].lower() not in hops[0].name.lower():
                self._role = f" of its {held[-1]}"
        elif "." not in self.subject and "::" not in self.subject and steps[0].name[0] == "V":
            self.subject = f"{steps[0].name}::{self.subject}"

    def _number(self, path: Path | None) -> Number:
        value = self._values.get(path, UNKNOWN)
        return value if isinstance(value, Number) else Number(0, 0)

    def _bits(self, path: Path, mask: int) -> list[Bit]:
        """In the width that the value has."""
        declared = self._registry.family(path.type)
        family = self._registry.family(self._number(path).type) or declared
        if family is None:
            return []
        bits, left = family.decode(mask)
        return [*bits, *(family.twin.decode(left)[0] if left and family.twin else ())]

    def _names(self, path: Path, mask: int, last: str = "and") -> str:
        return listed((bit.name for bit in self._bits(path, mask)), last)

    def _spelled(self, path: Path) -> str:
        number, registry = self._number(path), self._registry
        if kind := format_kind(number):
            return "a colour format" if kind == SOME_COLOR else "a depth or stencil format"
        if registry.family(path.type):
            return " | ".join(bit.name for bit in self._bits(path, number.must)) or "0"
        if path.type == "VkFormat" and number.must in formats(registry):
            return formats(registry)[number.must].name
        names = registry.enumerant_names(path.type) if registry.is_enum(path.type) else []
        named = (name for name in names if registry.enumerant(name) == (path.type, number.must))
        return next(named, str(number.must))

    def fact(self, clause: Clause) -> str:
        """What made a condition hold."""
        path, test = clause.path, clause.test
        label = "it" if path is self._demand.path else _label(path)
        if label == _label(self._demand.path):
            label = f"another {label}"
        if test in ("present", "absent"):
            if path.step is Step.CHAINED:
                return f"{'a' if test == 'present' else 'no'} {label} is chained"
            return f"{label} is {'given' if test == 'present' else 'not given'}"
        if test == "has":
            return f"{label} has {self._names(path, self._number(path).must & clause.mask)}"
        if test == "lacks":
            return f"{label} lacks {self._names(path, clause.mask)}"
        if clause.other:
            if test == "equals":
                return f"{label} equals {_label(clause.other)}"
            return f"{label} {'differs from' if test == 'differs' else test} {_label(clause.other)}"
        value = self._number(path).must
        if test == "not" and (WORD in clause.names or value == WORD):
            return f"{label} is not {listed(clause.names.values(), 'or')}"
        return f"{label} is {clause.names.get(value & WORD) or self._spelled(path)}"

    def finding(self) -> _Finding:
        path, test, mask = self._demand.path, self._demand.test, self._demand.mask
        value, other = self._number(path), self._number(self._demand.other)
        if test == "has":
            return self._missing(list(self._demand.names), "or")
        if test == "covers":
            wanted = self._bits(path, other.must & ~value.may)
            return self._missing([bit.value for bit in wanted], "and")
        if test == "fits" and self._demand.other:
            return self._unfit(self._demand.other)
        if test in ("lacks", "only"):
            extra = value.must & (mask if test == "lacks" else ~mask)
            return self._extra(extra, f"{self._user} does not allow")
        if test == "apart":
            return self._extra(value.must & other.must, "another range has too")
        origin = tracing.outermost(value.origins)
        fault = f"is {self._spelled(path)}, but {self._user} needs"
        if test == "single":
            return _Finding(f"{fault} a single bit", "give one bit", origin)
        if test == "is":
            names = listed(self._demand.names.values(), "or")
            return _Finding(f"{fault} {names}", f"use {names}", origin, self._swap(origin, mask))
        if test == "not" or self._demand.other is None:
            return _Finding(f"{fault} another value", "", origin)
        if test == "differs":
            return _Finding(
                f"is {self._spelled(path)} for the second time", "give each once", origin
            )
        label, spelled = _label(self._demand.other), self._spelled(self._demand.other)
        if label == _label(path):
            label = f"the other {label}"
        relation = "it to match" if test == "equals" else "at least"
        return _Finding(f"{fault} {relation} {label} ({spelled})", "", origin)

    def _missing(self, wanted: list[int], last: str) -> _Finding:
        path = self._demand.path
        bits = [bit for value in wanted for bit in self._bits(path, value)]
        names = listed((bit.name for bit in bits), last)
        origin = tracing.outermost(self._number(path).origins)
        fix = None
        # Of a long list, the first is no better a guess than the others.
        if origin and 0 < len(bits) <= _MOST_NAMES and "FlagBits" not in path.type:
            fix = tracing.adding(origin, bits[0])
        which = "one of which" if last == "or" and len(bits) > 1 else "which"
        lacking = listed((bit.name for bit in bits), "and")
        fault = f"lacks {lacking}, {which} {self._user} needs"
        return _Finding(fault, f"add {names}", origin, fix, self._role)

    def _extra(self, bits: int, why: str) -> _Finding:
        path = self._demand.path
        value, names = self._number(path), self._names(path, bits)
        origin = tracing.having(value, bits) or tracing.outermost(value.origins)
        needed = not (path.member and path.member.optional) and not value.must & ~bits
        fix = None
        if origin and origin.bits and not origin.bits & ~bits and not needed:
            fix = tracing.dropping(origin, value)
        help_ = f"{'replace' if needed else 'remove'} {names}"
        return _Finding(f"has {names}, which {why}", help_, origin, fix)

    def _unfit(self, format_: Path) -> _Finding:
        value, number = self._number(self._demand.path), self._number(format_)
        extra = clauses.foreign_aspects(self._registry, value, number)
        name = self._spelled(format_)
        if name.startswith("a "):
            name = f"the image's {name.removeprefix('a ')}"
        found = self._extra(extra, f"{name} does not have")
        traits = clauses.traits_of(self._registry, number)
        own = clauses.aspects_of(traits[0]) if traits else 0
        if value.must & ~extra or not own:
            return found
        help_ = f"use {self._names(self._demand.path, own, 'or')}"
        return found._replace(help=help_, fix=self._swap(found.origin, own))

    def _swap(self, origin: Origin | None, mask: int) -> Fix | None:
        """Replaces a value that is written as one bit by the one bit that is right."""
        path = self._demand.path
        bits = self._bits(path, mask)
        if origin is None or len(bits) != 1 or origin.bits != self._number(path).must:
            return None
        return tracing.replacing(origin, bits[0])
