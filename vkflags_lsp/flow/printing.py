"""Calls and their values as text."""

from collections.abc import Callable, Iterator

from registry_cache import Registry
from vkflags_lsp.flow.values import (
    ABSENT,
    PAIRED,
    TRANSLATED,
    UNKNOWN,
    Call,
    Choice,
    Handle,
    Items,
    Lost,
    Number,
    Record,
    Spot,
    Value,
)

_TITLES = {
    "": "not passed to Vulkan here",
    PAIRED: "written together",
    TRANSLATED: "the arms of a translation",
}


class Printer:
    def __init__(self, registry: Registry, locate: Callable[[Spot], str]) -> None:
        self._registry = registry
        self._locate = locate

    def call(self, call: Call) -> Iterator[str]:
        """Leaves out what is unknown, unless it says why."""
        yield f"{self._locate(call.spot)}: {_TITLES.get(call.command, call.command)}"
        for step in reversed(call.trail):
            yield f"  from {step.function}() at {self._locate(step.spot)}"
        if not call.sure:
            yield "  not judged: a helper on the way may or may not come here"
        for name, value in call.args.items():
            yield from self._value(name, value, "  ")

    def _value(self, name: str, value: Value, indent: str) -> Iterator[str]:
        if isinstance(value, Number):
            places = dict.fromkeys(
                self._locate(each.spot) for each in value.origins if each.written
            )
            where = f"  ({', '.join(places)})" if places and value.type else ""
            yield f"{indent}{name} = {self.number(value)}{where}"
        elif isinstance(value, Lost):
            at = f" from {self._locate(value.spot)} on" if value.spot.path else ""
            yield f"{indent}{name} is unknown{at}: {value.reason}"
        elif isinstance(value, Record):
            for member, inner in value.members.items():
                yield from self._value(f"{name}.{member}", inner, indent)
            if isinstance(value.rest, Number):
                yield f"{indent}{name}.* = {self.number(value.rest)}"
        elif isinstance(value, Items):
            if value.whole and not value.items:
                yield f"{indent}{name} = none"
            for index, item in enumerate(value.items):
                yield from self._value(f"{name}[{index if value.placed else '?'}]", item, indent)
        elif isinstance(value, Handle):
            yield f"{indent}{name} = from {value.call.command} at {self._locate(value.call.spot)}"
            for own, inner in value.call.args.items():
                yield from self._value(own, inner, f"{indent}  ")
        elif isinstance(value, Choice) and len(value.options) == 1:
            yield from self._value(name, value.options[0][1], indent)
        elif isinstance(value, Choice):
            yield f"{indent}{name} is one of"
            for number, (_, option) in enumerate(value.options, 1):
                nothing = f"{indent}  #{number} = {'absent' if option is ABSENT else UNKNOWN.value}"
                yield from list(self._value(f"#{number}", option, f"{indent}  ")) or [nothing]

    def number(self, number: Number) -> str:
        if number.must == 0 and number.may == -1:
            return "never set"
        if number.value is not None:
            return self._named(number.type, number.must)
        more = number.may & ~number.must
        perhaps = "any other" if more.bit_count() > 16 else self._named(number.type, more)
        return f"{self._named(number.type, number.must)}, and perhaps {perhaps}"

    def _named(self, type_name: str, value: int) -> str:
        registry = self._registry
        if family := registry.family(type_name):
            bits, left = family.decode(value & ((1 << family.width) - 1))
            return " | ".join([bit.name for bit in bits] + [hex(left)] * bool(left)) or "0"
        names = registry.enumerant_names(type_name) if registry.is_enum(type_name) else []
        return next(
            (name for name in names if registry.enumerant(name) == (type_name, value)), str(value)
        )
