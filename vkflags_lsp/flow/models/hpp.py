"""vulkan.hpp, as the C structs and commands that it stands for."""

import functools
import itertools
import re
from collections.abc import Sequence

from registry_cache import Command, Member, Registry
from vkflags_lsp.flow.engine import overloads
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    LENGTH,
    Key,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Thing,
    is_zero,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import EXACT, MAYBE, NO, fit, type_of
from vkflags_lsp.flow.lowering.constants import integer, of_bit
from vkflags_lsp.flow.models import vulkan
from vkflags_lsp.flow.values import ABSENT, Number, Origin, Spot
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

Form = tuple[tuple[Member, bool], ...]  # each with whether it is given as a list
_VENDOR = re.compile(r"(?<=[a-z0-9])[A-Z]{2,}$")
_UNWRAPS = frozenset(("get", "release", "front", "back", "value", "at", "operator*"))


def _type(m: Machine, member: Member) -> Type | None:
    of = vulkan_types.built_in(m.registry, member.type, True)
    for _ in range(member.pointers):
        of = Pointer(of, member.const)
    return Array(of, member.dimensions[0] or None, True) if member.dimensions else of


def _forms(members: Sequence[Member]) -> list[Form]:
    """As in C, and with a list in place of each count and its pointers."""
    counts = {each.length for each in members if each.pointers} & {each.name for each in members}
    listed = tuple((each, each.length in counts) for each in members if each.name not in counts)
    return list(dict.fromkeys((tuple((each, False) for each in members), listed)))


def _fit(m: Machine, arg: Operand, member: Member, is_list: bool) -> int:
    of = _type(m, member)
    if not is_list or not isinstance(of, Pointer):
        return fit(m, arg, of)
    given = type_of(m, arg)
    if type(arg) is Listed or is_zero(arg) or member.type in ("void", "char"):
        return MAYBE + (type(arg) is Listed and bool(arg.items))
    return fit(m, arg, Array(of.to, None, True) if isinstance(given, Array | Container) else of.to)


def _as_list(m: Machine, arg: Operand, of: Type | None) -> tuple[Thing, Thing]:
    """The count and the pointer of an `ArrayProxy`."""
    if is_zero(arg) or (type(arg) is Listed and not arg.items):
        return integer(0), integer(0)
    if type(arg) is Listed:
        items = arg.items
        if (
            len(items) == 2
            and isinstance(type_of(m, items[1]), Pointer)
            and not isinstance(of, Pointer)
        ):
            return m.value(items[0]), m.value(items[1])
        first = type_of(m, items[0])
        if len(items) == 1 and isinstance(first, Array | Container):
            return _as_list(m, items[0], of)
        several = not isinstance(of, VulkanStruct) or fit(m, items[0], of) == EXACT
        several |= all(type(each) is Listed and each.items for each in items) and not any(
            arg.designators
        )
        if several and (
            first is not None or type(items[0]) is Listed or not isinstance(of, VulkanStruct)
        ):
            whole = Container(standard.SEQUENCE, (of,))
            arg = m.temporary(m.coerce(arg, whole), whole)
        elif first is None and type(items[0]) is not Listed:
            return unknown(), unknown()
    given = type_of(m, arg)
    if isinstance(given, Array) or (
        isinstance(given, Container) and given.kind == standard.SEQUENCE
    ):
        ref = m.ref(arg)
        size = given.size if isinstance(given, Array) else None
        return integer(size) if size else m.load(m.inside(ref, LENGTH, None)), m.inside(
            ref, 0, of
        ).to
    if given is None and type(arg) is not Listed:
        return unknown(), unknown()
    is_own = type(arg) is Ref and not isinstance(given, Class)
    return integer(1), (
        arg if is_own and type(arg) is Ref else m.temporary(m.coerce(arg, of), of)
    ).to


def _bind(m: Machine, form: Form, args: Sequence[Operand]) -> dict[str, Thing]:
    given: dict[str, Thing] = {}
    for (member, is_list), arg in zip(form, args, strict=False):
        of = _type(m, member)
        if is_list and isinstance(of, Pointer):
            count, given[member.name] = _as_list(m, arg, of.to)
            if member.type == "void":  # Its count is in bytes.
                count = unknown()
            known = given.get(member.length)
            if (
                known is None
                or is_zero(known)
                or (not is_zero(count) and of.to == Scalar("VkBuffer", True))
            ):
                given[member.length] = count
        else:
            given[member.name] = m.coerce(arg, of)
    return given


def defaults(m: Machine, of: VulkanStruct, spot: Spot) -> dict[Key, Thing]:
    """The members that do not start at zero: one that takes a single bit starts with the first."""
    found: dict[Key, Thing] = {}
    for name, bit in _first_bits(m.registry, of.struct.name):
        origin = Origin(
            spot, spot, bit.must, written=False, depth=m.frame.depth, guard=m.state.outer_guard
        )
        found[name] = bit._replace(origins=(origin,))
    for member in of.struct.members:
        inner = _type(m, member)
        if (
            isinstance(inner, VulkanStruct)
            and not inner.struct.union
            and (parts := defaults(m, inner, spot))
        ):
            found[member.name] = Obj(inner, parts, m.zero(spot))
    return found


@functools.lru_cache(maxsize=2048)
def _first_bits(registry: Registry, name: str) -> list[tuple[str, Number]]:
    places = vulkan_types.places_of(registry, name, True).items()
    singles = ((n, p.type) for n, p in places if isinstance(p.type, Flags) and p.type.single)
    return [(member, of_bit(of.family.bits[0])) for member, of in singles if of.family.bits]


def construct_struct(m: Machine, of: VulkanStruct, given: Listed) -> Thing:
    members = [each for each in of.struct.members if each.name not in ("sType", "pNext")]
    members += [each for each in of.struct.members if each.name == "pNext"]
    args, parts = given.items, defaults(m, of, given.spot)
    if of.struct.union and args:
        fits = overloads.best([_fit(m, args[0], each, False) for each in members])
        if len(args) > 1 or not fits:
            return unknown(of)
        return Obj(of, {members[i].name: m.value(args[0]) for i in fits[:1]}, unknown())
    forms = [form for form in _forms(members) if len(args) <= len(form)]
    fits = overloads.best(
        [
            overloads.total(_fit(m, a, *f) for a, f in zip(args, form, strict=False))
            for form in forms
        ]
    )
    if not fits or len({forms[index][: len(args)] for index in fits}) > 1:
        return unknown(of)
    form = forms[fits[0]]
    spots = {member.name: spot for (member, _), spot in zip(form, given.spots, strict=False)}
    for name, value in _bind(m, form, args).items():
        parts[name] = m.stored_at(value, spots[name]) if name in spots else value
    return Obj(of, parts, m.zero(given.spot))


def call_setter(
    m: Machine, on: Ref, of: VulkanStruct, name: str, args: Sequence[Operand], spots: Sequence[Spot]
) -> Ref | None:
    if not name.startswith("set") or len(name) < 4 or len(args) != 1:
        return None
    own, listed = of.struct.member(name[3].lower() + name[4:]), of.struct.member(f"p{name[3:]}")
    member = own or listed or of.struct.member(f"pp{name[4:]}")
    if member is None:
        return None
    for key, value in _bind(m, ((member, own is None),), args).items():
        if declared := of.struct.member(key):
            m.store(m.inside(on, key, _type(m, declared)), m.stored_at(value, spots[0]))
    return on


def construct_chain(m: Machine, of: Container, given: Listed) -> Thing:
    """Each struct of a `StructureChain` is an object of its own, which the chain points to."""
    args = given.items
    if len(args) == 1 and isinstance(type_of(m, args[0]), Container):
        return m.value(args[0])
    empty = Listed([], [], (), given.spot)
    links = [
        m.new_cell(m.coerce(arg, struct), struct)
        for struct, arg in zip(of.arguments, args or [empty] * len(of.arguments), strict=False)
    ]
    for link, following in itertools.pairwise(links):
        m.put(m.inside(link, "pNext", None), following.to)
    return Obj(of, {index: link.to for index, link in enumerate(links)}, ABSENT)


def call_on_chain(
    m: Machine, on: Ref, of: Container, name: str, types: Sequence[Type | None], spot: Spot
) -> Operand:
    wanted = types[0] if types else of.arguments[0]
    if name == "get" and wanted is not None and wanted in of.arguments:
        return m.deref(m.inside(on, of.arguments.index(wanted), Pointer(wanted)), spot)
    for index, struct in enumerate(of.arguments):  # `unlink` and its kin
        link = m.deref(m.inside(on, index, Pointer(struct)), spot)
        m.handed_on.update(each.cell for _, each in m.targets(link))
        m.put(m.inside(link, "pNext", None) if name.endswith("link") else link, unknown())
    return unknown()


@functools.lru_cache(maxsize=4)
def _methods(registry: Registry) -> dict[str, list[tuple[str, Command, int]]]:
    """For each method: the handle that has it, its command, and how many parameters that covers."""
    found: dict[str, list[tuple[str, Command, int]]] = {}
    for spelling in (*registry.command_names(), *registry.alias_names()):
        command = registry.command(spelling) if spelling.startswith("vk") else None
        for position, param in enumerate(command.params[:2] if command else ()):
            if (
                command is None
                or param.pointers
                or not registry.is_scalar(param.type)
                or registry.is_enum(param.type)
            ):
                break
            if position and spelling.startswith("vkCmd"):
                break
            stem = spelling[5:] if spelling.startswith("vkCmd") else spelling[2:]
            names = {stem, stem.replace(_VENDOR.sub("", param.type[2:]), "", 1)}
            names |= {_VENDOR.sub("", each) for each in names} if position else set()
            names |= {re.sub(r"Pipelines(?=[A-Z]*$)", "Pipeline", each) for each in names}
            names |= {"Free"} if stem.startswith("Free") and not position else set()
            for name in filter(None, names):
                found.setdefault(name[0].lower() + name[1:], []).append(
                    (param.type, command, position + 1)
                )
    return found


def call_method(
    m: Machine,
    on: Operand,
    handle: str | None,
    name: str,
    args: Sequence[Operand],
    spots: Sequence[Spot],
    spot: Spot,
) -> Operand | None:
    """A method of a handle. Without the handle's type, the arguments must show what it is."""
    listed = _methods(m.registry).get(re.sub(r"(?:Unique|Shared)$", "", name), ())
    handle = handle and m.registry.current_name(handle)
    found = _call(
        m,
        on,
        [each[1:] for each in listed if handle in (None, each[0])],
        args,
        spots,
        spot,
        handle is None,
    )
    if found is not None or handle is None:
        return found
    if name in _UNWRAPS:
        return on
    if name == "reset" and len(args) == 1 and type(on) is Ref:
        m.store(on, m.value(args[0]))
    elif name in ("data", "begin"):
        return m.inside(m.ref(on), 0, None).to
    for arg in args:
        m.expose(m.value(arg), kept=False)
    return unknown(kind=BENIGN)


def construct_handle(m: Machine, of: Scalar, given: Listed) -> Thing:
    """A `raii` handle creates its object. The others wrap one."""
    args = given.items
    for arg in args[:2]:
        if fit(m, arg, of) == EXACT or len(args) == 1:
            return m.coerce(arg, of)
    made = [(each, 1) for each in _creators(m.registry).get(m.registry.current_name(of.name), ())]
    found = _call(m, args[0], made, args[1:], given.spots[1:], given.spot, False)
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
    args: Sequence[Operand],
    spots: Sequence[Spot],
    spot: Spot,
    unsure: bool,
) -> Thing | None:
    readings: list[tuple[Command, int, Form | None]] = []
    scores = []
    for command, covered in candidates:
        params = command.params[covered:]
        if len(args) - len(params) in (0, 1):  # As in C, perhaps with a dispatcher.
            readings.append((command, covered, None))
            scores.append(
                overloads.total(_fit(m, a, p, False) for a, p in zip(args, params, strict=False))
            )
        inputs = [each for each in params if not vulkan.is_output(each)]
        form = tuple(
            (p if is_list else p._replace(pointers=p.pointers and p.type == "void"), is_list)
            for p, is_list in _forms(inputs)[-1]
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
    given = _bind(m, chosen, args)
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
        m.handed_on.update(each.cell for _, each in (m.targets(arg) if type(arg) is Ref else ()))
    given[command.params[covered - 1].name] = m.value(on)
    named = {member.name: at for (member, _), at in zip(chosen, spots, strict=False)}
    call = vulkan.record(m, command, given, named, spot)
    outputs = [each for each in command.params if vulkan.is_output(each)]
    return vulkan.produced(m, outputs[-1], call) if outputs else vulkan.result(m, command, call)


def _fit_optional(m: Machine, arg: Operand, member: Member, is_list: bool) -> int:
    score = _fit(m, arg, member, is_list)
    return MAYBE if score == NO and member.type == "VkAllocationCallbacks" else score
