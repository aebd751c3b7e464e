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
from vkflags_lsp.rules.common import tracing, wording
from vkflags_lsp.rules.common.base import Fix, Problem
from vkflags_lsp.rules.common.requirements import clauses, purposes
from vkflags_lsp.rules.common.requirements.objects import SOME_COLOR, format_kind
from vkflags_lsp.rules.common.requirements.purposes import Purpose

_MOST_NAMES = 3
_NEEDED, _FORBIDDEN = " (needed)", " (forbidden)"  # gaps, for the reason why
_PLURALS = {"has": "have", "lacks": "lack", "is": "are"}


class Breach(NamedTuple):
    row: Row
    verdict: Verdict[bool]  # its values are those of the row's paths
    made: list[Call]  # the creations through which the first of them comes
    way: tuple[str, ...]  # from the command to the struct that the row is about


class _Finding(NamedTuple):
    fault: str  # what is said of the value that must change; it may end in one of two gaps
    help: str
    origin: Origin | None
    fix: Fix | None = None


def problem(registry: Registry, call: Call, breach: Breach) -> Problem:
    row, verdict, made, way = breach
    words = _Words(registry, call, breach)
    found = words.finding()
    said = Problem(
        None,
        words.sentence(found.fault),
        label=words.doubt(),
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
    use = f"{call.command} {words.purpose.active}" if words.purpose else ""
    use = use or f"{call.command} uses it here" * bool(words.noun)
    causes = [one for one in words.causes() if not format_kind(one)]
    return tracing.traced(call, verdict, at, said, use, made, parameters, causes)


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
    name = "Buffer" if handle == ADDRESS else re.sub(r"^Vk(Device)?", "", handle)
    return wording.words_of(name)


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
        self._call, self._always = call, breach.verdict.always
        self._reasons = [each for each in row.conditions if each.keyword == "if"]
        self.noun = ""  # of the object whose flags must change
        self._subject = _label(path)
        if hops := [step for step in steps if step.step is Step.MADE]:
            self.noun = _noun(hops[-1].name)
            self._subject = path.name.replace("depthUsage", "usage")  # as the program calls it
            if self._subject == "usage":
                self.noun = self.noun.removesuffix(" view")
        elif not re.search("[.:]", self._subject) and steps[0].name[0] == "V":
            self._subject = f"{steps[0].name}::{self._subject}"
        self.purpose = self._purpose() if self.noun and row.demand.test == "has" else None

    def _purpose(self) -> Purpose | None:
        path, command = self._demand.path, self._call.command
        for each in self._reasons:
            if each.path.type == "VkImageLayout" and each.test == "is":
                return purposes.in_layout(self._name(each))
        members = [step.name for step in path.steps() if step.step is Step.MEMBER]
        bits = [bit for value in self._demand.names for bit in self._bits(path, value)]
        return purposes.purpose(command, members, bits) if bits else None

    def causes(self) -> list[Value]:
        """What the message holds against the marked value, and a mask that lacks a bit."""
        paths = [self._demand.other, *(each.path for each in self._reasons)]
        paths = [path for path in paths if path is not self._demand.path]
        paths += [self._demand.path] * (self._demand.test == "has" and not self._call.likely)
        return [self._values[path] for path in paths if path]

    def doubt(self) -> str:
        """Why a finding about an object is only a warning."""
        if self.noun and self._call.likely:
            return f"as does every {self.noun} that the program creates for this use"
        return "" if self._always else "on some paths"

    def sentence(self, fault: str) -> str:
        verb, _, rest = fault.partition(" ")
        if self.noun and self._subject.endswith("s"):
            verb = _PLURALS[verb]
        if self.purpose:
            rest = rest.removesuffix(_NEEDED)
            return f"this {self.noun} {self.purpose.passive}, but its {self._subject} {verb} {rest}"
        subject = f"this {self.noun}'s {self._subject}" if self.noun else self._subject
        alone = len(self._reasons) == 1 and self._reasons[0]
        if alone and alone.path is self._demand.path and alone.test == "has":
            beside = self._names(alone.path, self._number(alone.path).must & alone.mask)
            needed, forbidden, when = f"must go with {beside}", f"cannot go with {beside}", ""
        else:
            needed, forbidden = f"{self._user} needs", f"{self._user} does not allow"
            when = " and ".join(dict.fromkeys(map(self._fact, self._reasons)))
        which = "one of which" if re.match("neither|none of", rest) else "which"
        rest = rest.replace(_NEEDED, f", {which} {needed}")
        rest = rest.replace(_FORBIDDEN, f", which {forbidden}")
        return f"{subject} {verb} {rest}" + f" when {when}" * bool(when)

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

    def _fact(self, clause: Clause) -> str:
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
        if test == "not" and (WORD in clause.names or self._number(path).must == WORD):
            return f"{label} is not {listed(clause.names.values(), 'or')}"
        return f"{label} is {self._name(clause)}"

    def _name(self, clause: Clause) -> str:
        return clause.names.get(self._number(clause.path).must & WORD) or self._spelled(clause.path)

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
            return self._extra(extra, _FORBIDDEN)
        if test == "apart":
            return self._extra(value.must & other.must, ", which another range has too")
        origin = tracing.outermost(value.origins)
        fault = f"is {self._spelled(path)}, but {self._user} needs"
        if test == "single":
            return _Finding(f"{fault} a single bit", "give one bit", origin)
        if test == "is":
            names = listed(self._demand.names.values(), "or")
            return _Finding(f"{fault} {names}", f"use {names}", origin, self._swap(origin, mask))
        if test == "not" or self._demand.other is None:
            return _Finding(f"is {self._spelled(path)}{_FORBIDDEN}", "", origin)
        if test == "differs":
            return _Finding(
                f"is {self._spelled(path)} for the second time", "give each once", origin
            )
        label, spelled = _label(self._demand.other), self._spelled(self._demand.other)
        if label == _label(path):
            label = f"the other {label}"
        relation = "the same as" if test == "equals" else "at least"
        help_ = f"use {spelled} here, or change {label}"
        return _Finding(f"{fault} {relation} {label} ({spelled})", help_, origin)

    def _missing(self, wanted: list[int], last: str) -> _Finding:
        path = self._demand.path
        bits = [bit for value in wanted for bit in self._bits(path, value)]
        names = listed((bit.name for bit in bits), last)
        origin = tracing.outermost(self._number(path).origins)
        fix = None
        # Of a long list, the first is no better a guess than the others.
        if origin and 0 < len(bits) <= _MOST_NAMES and "FlagBits" not in path.type:
            fix = tracing.adding(origin, bits[0])
        if last == "and" or len(bits) < 2:
            fault = f"lacks {names}"
        elif len(bits) == 2:
            fault = f"has neither {bits[0].name} nor {bits[1].name}"
        else:
            fault = f"has none of {listed((bit.name for bit in bits), 'and')}"
        return _Finding(fault + _NEEDED, f"add {names}", origin, fix)

    def _extra(self, bits: int, why: str) -> _Finding:
        path = self._demand.path
        value, names = self._number(path), self._names(path, bits)
        origin = tracing.having(value, bits) or tracing.outermost(value.origins)
        needed = not (path.member and path.member.optional) and not value.must & ~bits
        fix = None
        if origin and origin.bits and not origin.bits & ~bits and not needed:
            fix = tracing.dropping(origin, value)
        help_ = f"{'replace' if needed else 'remove'} {names}"
        return _Finding(f"has {names}{why}", help_, origin, fix)

    def _unfit(self, format_: Path) -> _Finding:
        value, number = self._number(self._demand.path), self._number(format_)
        extra = clauses.foreign_aspects(self._registry, value, number)
        name = self._spelled(format_)
        if name.startswith("a "):
            name = f"the image's {name.removeprefix('a ')}"
        found = self._extra(extra, f", but {name} has no such aspect")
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
