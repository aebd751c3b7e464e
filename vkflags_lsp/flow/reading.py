"""Ways into a value. Each takes any value, and goes into every option of a choice."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from registry_cache import Member, Registry
from vkflags_lsp.flow.guards import ALWAYS, HOLDS, TAKES, Guard, consistent
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Call,
    Choice,
    Handle,
    Items,
    Nothing,
    Number,
    Record,
    Stored,
    Value,
)

MOST_OPTIONS = 32
MOST_ORIGINS = 64
_LONGEST_CHAIN = 32


def options(value: Value) -> tuple[tuple[Guard, Value], ...]:
    return value.options if isinstance(value, Choice) else ((ALWAYS, value),)


def choice(listed: Iterable[tuple[Guard, Value]]) -> Value:
    """Flattens choices within choices, and drops the options that contradict themselves."""
    flat = [
        (guard | inner, value)
        for guard, outer in listed
        for inner, value in options(outer)
        if not guard or inner <= guard or consistent(guard | inner)
    ]
    if not flat or len(flat) > MOST_OPTIONS:
        return UNKNOWN
    first = flat[0][1]
    if all(value is first for _, value in flat) and (
        isinstance(first, Nothing) or not _is_read(flat[0][0])
    ):
        return first
    return Choice(tuple(flat))


def _is_read(guard: Guard) -> bool:
    """What a member holds stays a choice, since its guard ties it to the conditions on that."""
    return any(test.op in (HOLDS, TAKES) for test, _ in guard)


def each(value: Value, step: Callable[[Value], Value]) -> Value:
    """Applies a step to each option."""
    if isinstance(value, Choice):
        return choice((guard, step(option)) for guard, option in value.options)
    return step(value)


def exact(value: Value) -> int | None:
    return value.value if isinstance(value, Number) else None


def member(value: Value, *names: str) -> Value:
    """A struct's member, or a member of that. Goes through a pointer to a single struct."""
    for name in names:
        value = _member(value, name)
    return value


def _member(value: Value, name: str) -> Value:
    if isinstance(value, Record):
        return value.members.get(name, value.rest)
    if isinstance(value, Choice):
        return choice((guard, _member(option, name)) for guard, option in value.options)
    if isinstance(value, Items):
        return _member(element(value, 0), name)
    return value if value is ABSENT or exact(value) == 0 else UNKNOWN


def element(value: Value, index: int) -> Value:
    """What stands at an index behind a pointer."""

    def at(option: Value) -> Value:
        if isinstance(option, Items):
            if index >= len(option.items):
                return ABSENT if option.whole else UNKNOWN
            return option.items[index] if option.placed and index >= 0 else UNKNOWN
        return ABSENT if option is ABSENT or exact(option) == 0 else UNKNOWN

    return each(value, at)


def elements(value: Value) -> list[Value]:
    """Those that are in sight behind a pointer, whether or not their indexes are known."""

    def at(index: int) -> Value:
        def pick(option: Value) -> Value:
            listed = option.items if isinstance(option, Items) else ()
            return listed[index] if index < len(listed) else ABSENT

        return each(value, pick)

    lengths = (len(option.items) for _, option in options(value) if isinstance(option, Items))
    return [at(index) for index in range(max(lengths, default=0))]


def chained(struct: Value, name: str) -> Value:
    """The struct of a type in a struct's `pNext` chain: absent only if it is all in sight."""
    return _in_chain(_member(struct, "pNext"), name, 0)


def _in_chain(link: Value, name: str, depth: int) -> Value:
    if isinstance(link, Choice):
        return choice((guard, _in_chain(option, name, depth)) for guard, option in link.options)
    if isinstance(link, Record) and link.struct == name:
        return link
    if isinstance(link, Record) and depth < _LONGEST_CHAIN:
        return _in_chain(_member(link, "pNext"), name, depth + 1)
    return ABSENT if link is ABSENT or exact(link) == 0 else UNKNOWN


def created(handle: Value) -> Value:
    """The handles that a value may be, less null, whose use is another kind of mistake."""
    return choice((guard, each) for guard, each in options(handle) if exact(each) != 0)


def made_with(handle: Value, commands: Iterable[str], parameter: str) -> Value:
    """An argument of the call that gave a handle. Unknown if that is none of the commands."""

    def argument(option: Value) -> Value:
        if isinstance(option, Handle) and option.call.command in commands:
            return option.call.arg(parameter)
        return ABSENT if option is ABSENT else UNKNOWN

    return each(created(handle), argument)


def effective(registry: Registry, struct_name: str, struct: Value, name: str) -> Value:
    """A flags member, or the member of a chained Flags2 struct where that replaces it."""
    known = registry.struct(struct_name)
    declared = known.member(name) if known else None
    own = member(struct, name)
    if declared is None or not declared.replaced_by:
        return own
    wide_struct, wide_name = declared.replaced_by
    return each(
        chained(struct, wide_struct),
        lambda wide: own if wide is ABSENT else member(wide, wide_name),
    )


def parts(values: Iterable[Value]) -> Iterator[Value]:
    """The values and all within them, down through the calls that gave their handles."""
    waiting = list(values)
    while waiting:
        yield (value := waiting.pop())
        if isinstance(value, Record):
            waiting += value.members.values()
        elif isinstance(value, Items):
            waiting += value.items
        elif isinstance(value, Choice):
            waiting += (option for _, option in value.options)
        elif isinstance(value, Handle):
            waiting += value.call.args.values()
        elif isinstance(value, Stored):
            waiting += (value.last, value.requested or UNKNOWN)


class Reached(NamedTuple):
    """A struct that Vulkan reads in a call."""

    name: str
    value: Value  # absent in the runs that do not have it
    way: tuple[str, ...]  # the parameter and the members that lead to it
    parent: "Reached | None"


def structs(registry: Registry, call: Call) -> Iterator[Reached]:
    """Stops at `noautovalidity` members, which Vulkan reads only under some condition."""
    command = registry.command(call.command)
    if command is None:
        for name, value in call.args.items():
            if registry.struct(name):
                yield from within(registry, Reached(name, value, (), None))
    for param in command.params if command else ():
        if param.name in call.args:
            yield from behind(registry, param, call.args[param.name], None)


def within(registry: Registry, reached: Reached) -> Iterator[Reached]:
    """A struct, and those that Vulkan is sure to read through it."""
    yield reached
    struct = registry.struct(reached.name)
    if struct is None or struct.union or len(reached.way) > _LONGEST_CHAIN:
        return
    for part in struct.members:
        if part.name == "pNext":
            link = member(reached.value, "pNext")
            names = (each.struct for _, each in options(link) if isinstance(each, Record))
            for name in dict.fromkeys(names):
                way = (*reached.way, "pNext")
                yield from within(registry, Reached(name, _only(link, name), way, reached))
        elif part.type[:2] == "Vk" and registry.struct(part.type):
            yield from behind(registry, part, member(reached.value, part.name), reached)


def behind(
    registry: Registry, part: Member, value: Value, parent: Reached | None, anyway: bool = False
) -> Iterator[Reached]:
    """The structs in one member or parameter. `anyway` enters one that is `noautovalidity`."""
    struct = registry.struct(part.type)
    if struct is None or value is UNKNOWN or part.pointers > 1 or not (part.checked or anyway):
        return
    way = (*(parent.way if parent else ()), part.name)
    for item in elements(value) if part.pointers or part.dimensions else [value]:
        if item is not UNKNOWN:
            yield from within(registry, Reached(struct.name, item, way, parent))


def _only(link: Value, name: str) -> Value:
    return each(link, lambda one: one if isinstance(one, Record) and one.struct == name else ABSENT)
