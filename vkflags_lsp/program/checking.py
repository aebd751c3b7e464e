"""Runs the rules about calls on one call."""

from collections.abc import Iterable, Iterator

from registry_cache import Registry
from vkflags_lsp.flow.engine.runs import Task, run
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.links import is_link
from vkflags_lsp.flow.graph.votes import Votes
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.flow.reading import parts
from vkflags_lsp.flow.values import PAIRED, TRANSLATED, Call, Handle, Number, Stored, Value
from vkflags_lsp.program.records import Found, Output
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Problem
from vkflags_lsp.rules.common.mask_checks import ignored
from vkflags_lsp.syntax.limits import internal_error

IGNORED = ""  # in place of a rule: Vulkan ignores the value here, so it may be anything
FAILED = "(failed)"  # likewise: the message is that of an internal error
_RESOURCES = frozenset(
    ("VkBuffer", "VkBufferView", "VkDeviceAddress", "VkImage", "VkImageView", "VkFramebuffer")
)
_ON_CALLS = [(rule.name, rule.check_call) for rule in RULES.values() if rule.check_call]
_ON_EVIDENCE = [(rule.name, rule.check_evidence) for rule in RULES.values() if rule.check_evidence]
_ON_ORDER = [(rule.name, rule.check_order) for rule in RULES.values() if rule.check_order]


def is_evidence(call: Call) -> bool:
    return call.likely or not call.sure or call.command in (PAIRED, TRANSLATED)


def check(registry: Registry, call: Call) -> list[Found]:
    rules = _ON_EVIDENCE if is_evidence(call) else _ON_CALLS
    try:
        found = [(name, problem) for name, checks in rules for problem in checks(registry, call)]
        spots = () if is_evidence(call) else (origin.whole for origin in ignored(registry, call))
        return found + [(IGNORED, Problem((at.start, at.end), "", path=at.path)) for at in spots]
    except Exception as error:
        return [failed(f"a call of {call.command} was not checked: {internal_error(error)}", call)]


def check_calls(definition: Definition, calls: list[Call], output: Output) -> tuple[set[str], bool]:
    """Adds a run's problems to its output, and the calls that must wait for their places.

    Returns the links that those read, and whether one of the others uses a buffer or an image.
    """
    registry, reads, has_checked = definition.unit.units.registry, set[str](), False
    for call in (call for call in calls if call.sure or call.deferred):
        uses = uses_a_resource(call)
        if links := set(links_read(call.args.values(), uses)):
            output.calls.append(call)
            reads |= links
            continue
        output.found.extend(check(registry, call))
        if uses:
            output.found.extend(check(registry, Votes(registry, lambda _: ()).resolved(call)))
            has_checked = True
    output.found.extend(_check_order(definition, calls))
    return reads, has_checked


def _check_order(definition: Definition, calls: list[Call]) -> list[Found]:
    """The rules about all the commands of a function together."""
    registry = definition.unit.units.registry
    try:
        rules = [(name, rule) for name, rule in _ON_ORDER if any(rule(registry, calls, False))]
        ordered = run(definition, Task(ordered=True)).calls if rules else []
        return [
            (name, problem) for name, rule in rules for problem in rule(registry, ordered, True)
        ]
    except Exception as error:
        return [failed(f"{definition.where} was not checked: {internal_error(error)}", calls[0])]


def failed(message: str, call: Call) -> Found:
    return FAILED, Problem(None, message, path=(call.trail[0] if call.trail else call).spot.path)


def uses_a_resource(call: Call) -> bool:
    """Whether a call has a buffer or an image, or a place that may hold one."""
    held = (each for each in parts(call.args.values()) if isinstance(each, Handle | Stored))
    return any(each.type in _RESOURCES for each in held)


def links_read(values: Iterable[Value], in_handles: bool = False) -> Iterator[str]:
    """Those that have to be looked up before some values can be judged."""
    for value in parts(values):
        if isinstance(value, Stored):
            yield from filter(is_link, value.place)
            yield from creations.links(value.type)
        elif in_handles and isinstance(value, Number) and all(value.sources):
            yield from (key for place in value.sources for key in place if is_link(key))


def files_of(problem: Problem) -> set[str]:
    return {problem.path or "", *(place.path for place in problem.related)}
