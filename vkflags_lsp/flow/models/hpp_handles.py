"""The handles of vulkan.hpp, and the commands that their methods stand for."""

import functools
from collections.abc import Sequence

from registry_cache import Command, Member, Registry
from vkflags_lsp.flow.engine import overloads
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    Abstract,
    InitList,
    Operand,
    Ptr,
    Ref,
    arguments,
    is_zero,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import EXACT, MAYBE, NO, fit
from vkflags_lsp.flow.graph import sinks
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.models import vulkan
from vkflags_lsp.flow.models.hpp_arguments import Form, bind, fit_to, forms
from vkflags_lsp.flow.values import Handle
from vkflags_lsp.types import vulkan_types
from vkflags_lsp.types.model import (
    Scalar,
)

_UNWRAPS = frozenset(("get", "release", "front", "back", "value", "at", "operator*"))


def call_method(
    m: Machine, on: Operand, of: Scalar | None, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """Without the handle's type, the arguments must show what it is."""
    memory, name = m.memory, site.name
    if of and of.owner and name == "reset" and type(on) is Ref:
        memory.store(on, memory.value(args[0]) if args else integer(0))
        return unknown()
    handle = of and m.registry.current_name(of.name)
    listed = [] if of and of.owner else sinks.hpp_methods(m.registry, name)
    candidates = [each[1:] for each in listed if handle in (None, each[0])]
    found = _call(m, on, candidates, arguments(args, site.spots, site.spot), of is None)
    if type(found) is Handle and name.endswith(("Unique", "Shared")):
        return Handle(found.type, found.call, True)
    if found is not None or of is None:
        return found
    if name in _UNWRAPS:
        return Ref(m.ref(on).to, of._replace(owner=False)) if name in ("get", "release") else on
    if name in ("data", "begin"):
        return memory.inside(m.ref(on), 0, None).to
    if name in ("swap", "clear"):
        for each in (on, *args):
            memory.expose(each.to if type(each) is Ref else each, kept=False)
    for arg in args:
        memory.expose(memory.value(arg), kept=False)
    return unknown(kind=BENIGN)


def construct_handle(m: Machine, of: Scalar, given: InitList) -> Abstract:
    """A `raii` handle creates its object. The others wrap one."""
    args = given.items
    for arg in args[:2]:
        if fit(m, arg, of) == EXACT or len(args) == 1:
            return m.coerce(arg, of)
    made = [(each, 1) for each in _creators(m.registry).get(m.registry.current_name(of.name), ())]
    found = _call(m, args[0], made, arguments(args[1:], given.spots[1:], given.spot), False)
    return unknown(of) if found is None else found


@functools.lru_cache(maxsize=4)
def _creators(registry: Registry) -> dict[str, list[Command]]:
    found: dict[str, list[Command]] = {}
    for name in registry.command_names():
        creates = name.startswith(("vkCreate", "vkAllocate")) and "Shared" not in name
        if creates and (command := registry.command(name)):
            found.setdefault(command.params[-1].type, []).append(command)
    return found


def _call(
    m: Machine,
    on: Operand,
    candidates: list[tuple[Command, int]],
    written: InitList,
    unsure: bool,
) -> Abstract | None:
    args, spots, spot = written.items, written.spots, written.spot
    readings: list[tuple[Command, int, Form | None]] = []
    scores = []
    for command, covered in candidates:
        params = command.params[covered:]
        if len(args) - len(params) in (0, 1):  # As in C, perhaps with a dispatcher.
            readings.append((command, covered, None))
            scores.append(
                overloads.total(fit_to(m, a, p, False) for a, p in zip(args, params, strict=False))
            )
        inputs = [each for each in params if not sinks.is_output(each)]
        form = tuple(
            (p if is_list else p._replace(pointers=p.pointers and p.type == "void"), is_list)
            for p, is_list in forms(inputs)[-1]
        )
        if sum(not p.optional for p, _ in form) - 1 <= len(args) <= len(form) + 1:
            readings.append((command, covered, form))
            scores.append(
                overloads.total(_fit_optional(m, a, *f) for a, f in zip(args, form, strict=False))
            )
    fits = overloads.best(scores)
    if (
        not fits
        or (unsure and scores[fits[0]] < EXACT)
        or len({readings[i][0].name for i in fits}) > 1
    ):
        return None
    command, covered, chosen = readings[fits[0]]
    before = [*[unknown()] * (covered - 1), on]
    if chosen is None:
        return vulkan.call_command(m, command, [*before, *args], [*[spot] * covered, *spots], spot)
    given = bind(m, chosen, args)
    for param in command.params:
        value = given.get(param.name)
        if (
            value is not None
            and param.pointers
            and type(value) is not Ptr
            and not any(p.name == param.name and (listed or p.pointers) for p, listed in chosen)
        ):
            of = vulkan_types.built_in(m.registry, param.type, True)
            given[param.name] = (
                value if is_zero(value) and param.optional else m.temporary(value, of).to
            )
    for arg in args:
        m.handed_on.update(
            each.cell for _, each in (m.memory.targets(arg) if type(arg) is Ref else ())
        )
    given[command.params[covered - 1].name] = m.memory.value(on)
    named = {member.name: at for (member, _), at in zip(chosen, spots, strict=False)}
    call = vulkan.record(m, command, given, named, spot)
    outputs = [each for each in command.params if sinks.is_output(each)]
    return vulkan.produced(m, outputs[-1], call) if outputs else vulkan.result(m, command, call)


def _fit_optional(m: Machine, arg: Operand, member: Member, is_list: bool) -> int:
    score = fit_to(m, arg, member, is_list)
    return MAYBE if score == NO and member.type == "VkAllocationCallbacks" else score
