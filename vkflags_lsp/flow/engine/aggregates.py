"""Makes structs, arrays and containers from braced lists."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from vkflags_lsp.flow.engine.abstract import (
    LENGTH,
    Key,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    is_zero,
    unknown,
    updated,
)
from vkflags_lsp.flow.engine.classes import Member, Shape, shape_for
from vkflags_lsp.flow.engine.conversions import Converting
from vkflags_lsp.flow.engine.overloads import EXACT, NO, fit, type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.lowering.expressions import CHAIN, tuple_key
from vkflags_lsp.flow.models import hpp
from vkflags_lsp.flow.models import standard as library
from vkflags_lsp.flow.values import ABSENT, Spot
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)


class Unplaced(Exception):
    """It is not certain which member an item of a list is for."""


class Making(Converting, ABC):
    @abstractmethod
    def call_unknown(self, on: Ref | None, args: Sequence[Operand], spot: Spot) -> Sym: ...

    @abstractmethod
    def default(self, target: Ref, spot: Spot, zeroed: bool) -> None: ...

    @abstractmethod
    def initialize(
        self, target: Ref, shape: Shape, listed: dict[str, code.Make], spot: Spot, zeroed: bool
    ) -> None: ...

    def construct(self, target: Ref, given: Listed, braced: bool) -> None:
        of, items = target.type, given.items
        if isinstance(of, Class):
            self.construct_class(target, of, given, braced)
            return
        try:
            value = self._made(of, given, braced)
        except Unplaced:
            value = self.call_unknown(None, items, given.spot).typed(of)
        self.store(target, value)

    def _made(self, of: Type | None, given: Listed, braced: bool) -> Thing:
        items, spot = given.items, given.spot
        alone = items[0] if len(items) == 1 and not given.designators[0] else None
        if of is None:
            if alone is not None and isinstance(type_of(self, alone), Flags | Scalar):
                return self.value(alone)
            raise Unplaced
        if isinstance(of, Scalar) and of.hpp and len(items) > 1:
            return hpp.construct_handle(self, of, given)
        if not isinstance(of, VulkanStruct | Array | Container):
            if len(items) > 1:
                raise Unplaced
            return self.coerce(
                alone if alone is not None else self.zero(spot, "{}"), of, not braced
            )
        if isinstance(of, Container) and of.kind == CHAIN:
            return hpp.construct_chain(self, of, given)
        if alone is not None and type(alone) is not Listed and self._is_whole(alone, of):
            return self.coerce(alone, of)
        if isinstance(of, VulkanStruct) and of.hpp and not any(given.designators):
            return hpp.construct_struct(self, of, given)
        if isinstance(of, Container):
            return self._container(of, given, braced)
        if (
            isinstance(of, Array)
            and of.standard
            and type(alone) is Listed
            and self._wraps(alone, of)
        ):
            given = alone
        return self.aggregate(of, given)

    def _is_whole(self, item: Operand, of: Type) -> bool:
        given = type_of(self, item)
        if isinstance(of, VulkanStruct):
            is_other = isinstance(given, Flags | Integer | Scalar | Pointer)
            return not is_other and (
                fit(self, item, of) == EXACT or not isinstance(given, VulkanStruct)
            )
        return (
            isinstance(given, Array | Container)
            and fit(self, item, of) != NO
            and not isinstance(standard.element(of), Array | Container)
        )

    def _wraps(self, inner: Listed, of: Array) -> bool:
        """Whether the only item of a `std::array` is the array within it, not its first element."""
        if not isinstance(of.of, VulkanStruct | Class | Array | Container) or not inner.items:
            return True
        first = inner.items[0]
        return not inner.designators[0] and (
            type(first) is Listed or fit(self, first, of.of) == EXACT or of.size != 1
        )

    def _container(self, of: Container, given: Listed, braced: bool) -> Thing:
        items, item = given.items, standard.element(of)
        if of.kind == standard.OWNER:
            return self.value(items[0]) if items else integer(0)
        if of.kind == standard.OPTIONAL:
            held = self.coerce(items[0] if len(items) == 1 else given, item) if items else ABSENT
            return Obj(of, {library.HELD: held}, ABSENT)
        if of.kind == standard.TUPLE:
            values = zip(items or [given] * len(of.arguments), of.arguments, strict=False)
            return Obj(
                of, {tuple_key(i): self.coerce(*pair) for i, pair in enumerate(values)}, unknown()
            )
        if of.kind == standard.MAP:
            raise Unplaced
        counted = (
            bool(items)
            and isinstance(type_of(self, items[0]), Integer | None)
            and type(items[0]) is not Listed
        )
        if braced and not (
            counted
            and type_of(self, items[0])
            and not is_zero(items[0])
            and isinstance(item, VulkanStruct | Scalar | Class)
        ):
            if (
                len(items) == 1
                and type(items[0]) is Listed
                and items[0].items
                and isinstance(item, VulkanStruct)
            ):
                if (
                    all(type(inner) is Listed and inner.items for inner in items[0].items)
                    or fit(self, items[0].items[0], item) == EXACT
                ):
                    items = items[0].items
            if (
                len(items) == 2
                and isinstance(type_of(self, items[0]), Pointer)
                and not isinstance(item, Pointer)
            ):
                raise Unplaced
            return library.sequence(of, [self.coerce(one, item) for one in items])
        if len(items) == 1 and type(items[0]) is Listed:
            return self._container(of, items[0], True)
        if items and not (counted and len(items) <= 2 and type_of(self, items[0])):
            raise Unplaced
        filler = items[1] if len(items) == 2 else Listed([], [], (), given.spot)
        return library.repeated(
            of, self.value(items[0]) if items else integer(0), self.coerce(filler, item)
        )

    def _layout(self, of: Type | None) -> Iterator[tuple[Key, Type | None]] | None:
        """The parts of an aggregate, as far as their order is certain."""
        if isinstance(of, VulkanStruct):
            places = vulkan_types.places_of(self.registry, of.struct.name, of.hpp)
            listed = [(name, place.type) for name, place in places.items()]
            return iter(listed[:1] if of.struct.union else listed)
        if isinstance(of, Array):
            return ((index, of.of) for index in range(of.size or 1 << 20))
        shape = shape_for(self.frame.unit, of) if isinstance(of, Class) else None
        if shape is None or shape.bases or any(each.count for each in shape.constructors):
            return None
        return ((each.key, each.type) for each in shape.fields[0][: shape.fields[1]])

    def aggregate(self, of: Type, given: Listed) -> Thing:
        if (
            len(given.items) == 1
            and is_zero(given.items[0])
            and not isinstance(of, Array)
            and not given.designators[0]
        ):
            given = Listed([], [], (), given.spot)  # `{0}` leaves every member out.
        value, used = self._fill(of, given, 0, True)
        if used < len(given.items):
            raise Unplaced
        if isinstance(of, Array) and type(value) is Obj:
            indexes = [key for key in value.parts if type(key) is int]
            size = of.size or (max(indexes, default=-1) + 1 if of.size == 0 else 0)
            if size:
                rest = ABSENT if len(indexes) == size else value.rest
                return Obj(of._replace(size=size), value.parts | {LENGTH: integer(size)}, rest)
        return value

    def _fill(
        self, of: Type | None, given: Listed, position: int, outermost: bool
    ) -> tuple[Thing, int]:
        """Takes items from a position on, as C does where inner braces are left out."""
        layout = self._layout(of)
        if layout is None:
            raise Unplaced
        whole = self.blank(of, given.spot, True)
        while position < len(given.items):
            if path := given.designators[position]:
                if not outermost:
                    break
                layout = self._layout(of) or iter(())
                keys, wanted = self._designated(of, path)
                if len(keys) > 1 or type(keys[0]) is tuple:
                    layout = iter(())
                next((key for key, _ in layout if key == keys[0]), None)  # Goes on from there.
            elif (step := next(layout, None)) is None:
                break
            else:
                keys, wanted = (step[0],), step[1]
            item = given.items[position]
            if not path and self._is_within(item, wanted):
                value, position = self._fill(wanted, given, position, False)
            else:
                value = self.coerce(item, wanted)
                if isinstance(of, VulkanStruct):
                    value = self.stored_at(value, given.spots[position])
                elif isinstance(of, Class):
                    value = self._initial(of, keys, item, value)
                position += 1
            whole = updated(whole, keys, value)
        return whole, position

    def _initial(self, of: Class, keys: tuple[Key, ...], item: Operand, value: Thing) -> Thing:
        member = next(
            (f for f in shape_for(self.frame.unit, of).fields[0] if f.key == keys[0]), None
        )
        if member and member.reference:
            return self.ref(item).to
        if not self.frame.depth:  # A list sets members without naming them.
            self.note(
                Ptr(0, keys, member.type if member and len(keys) == 1 else None), value, anyway=True
            )
        return value

    def _is_within(self, item: Operand, wanted: Type | None) -> bool:
        """Whether an item is the first part of an aggregate, and not all of it."""
        if type(item) is Listed or not isinstance(wanted, VulkanStruct | Array | Class):
            return False
        if (isinstance(wanted, VulkanStruct) and wanted.hpp) or self._layout(wanted) is None:
            return False
        return isinstance(type_of(self, item), Flags | Integer | Scalar | Pointer) or (
            isinstance(wanted, Array) and isinstance(type_of(self, item), VulkanStruct)
        )

    def _designated(
        self, of: Type | None, path: tuple[Key, ...]
    ) -> tuple[tuple[Key, ...], Type | None]:
        keys = []
        for step in path:
            key, of = (
                self.member_of(of, step)[:2] if type(step) is str else (step, standard.element(of))
            )
            keys.append(key)
        return tuple(keys), of

    def member_of(self, of: Type | None, name: str) -> Member:
        if isinstance(of, Class):
            shape = shape_for(self.frame.unit, of)
            if member := shape.member(name):
                return member
            of = shape.struct
        if isinstance(of, VulkanStruct):
            place = vulkan_types.places_of(self.registry, of.struct.name, of.hpp).get(name)
            return Member(name, place.type if place else None)
        if isinstance(of, Container) and of.kind == standard.TUPLE:
            types = dict(zip(map(tuple_key, range(len(of.arguments))), of.arguments, strict=True))
            return Member(name, types.get(name))
        return Member(name if name in ("first", "second") else f"{name}@?@", None)

    def blank(self, of: Type | None, spot: Spot, zeroed: bool) -> Thing:
        """An object of a type before anything is stored in it."""
        if isinstance(of, Container) or (isinstance(of, VulkanStruct) and of.hpp):
            try:
                return self._made(of, Listed([], [], (), spot), True)
            except Unplaced:
                return unknown(of)
        if isinstance(of, Flags | Scalar) and of.hpp:
            zeroed |= not of.single if isinstance(of, Flags) else not self.registry.is_enum(of.name)
        rest = self.zero(spot, unset=not zeroed)
        if isinstance(of, Class):
            made = self.temporary(Obj(of, {}, rest), of)
            if not self.frame.unit.is_c:
                self.initialize(made, shape_for(self.frame.unit, of), {}, spot, zeroed)
            return self.load(made)
        if (
            isinstance(of, Array)
            and not self.frame.unit.is_c
            and not isinstance(of.of, Flags | Integer | Scalar | Pointer)
        ):
            if not (isinstance(of.of, VulkanStruct) and not of.of.hpp):
                first = self.temporary(unknown(of.of), of.of)
                self.default(first, spot, zeroed)
                return Obj(of, {"*": self.load(first)}, ABSENT)
        if isinstance(of, VulkanStruct | Array):
            return Obj(of, {}, rest)
        return rest if of is not None else unknown()

    def listed(self, braces: code.Braces) -> Listed:
        designators = [
            tuple(
                step
                if isinstance(step, str)
                else library.index_key(self.value(self.evaluate(step)))
                for step in path
            )
            if path
            else ()
            for path, _ in braces.items
        ]
        return Listed(
            [self.evaluate(item) for _, item in braces.items],
            designators,
            braces.spots,
            braces.spot,
        )
