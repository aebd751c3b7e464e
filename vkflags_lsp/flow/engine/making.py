"""Makes values of a given type: conversions, braced lists and constructors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

from vkflags_lsp.flow.effort import METER
from vkflags_lsp.flow.engine import hpp, library, numbers
from vkflags_lsp.flow.engine.classes import Callee, Member, Shape, matters, shape_for
from vkflags_lsp.flow.engine.fitting import EXACT, NO, fit, type_of
from vkflags_lsp.flow.engine.machine import Frame, Machine
from vkflags_lsp.flow.engine.things import (
    BENIGN,
    LENGTH,
    Either,
    Key,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    each,
    is_zero,
    unknown,
    updated,
)
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.lowering.expressions import CHAIN, tuple_key
from vkflags_lsp.flow.lowering.units import Definition, Unit
from vkflags_lsp.flow.values import ABSENT, Handle, Number, Spot
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import (
    BOOL,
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
from vkflags_lsp.types.symbols import Symbol

_DEEPEST = 8
_VOID = Scalar("void")


class _Unplaced(Exception):
    """It is not certain which member an item of a list is for."""


class Making(Machine, ABC):
    nesting = 0  # of constructors

    @abstractmethod
    def call_overloads(
        self, overloads: list[Callee], on: Ref | None, given: Listed
    ) -> Operand | None: ...

    @abstractmethod
    def call_definition(
        self, definition: Definition, on: Ref, of: Class, spot: Spot
    ) -> Operand: ...

    @abstractmethod
    def call_unknown(self, on: Ref | None, args: Sequence[Operand], spot: Spot) -> Sym: ...

    def coerce(self, operand: Operand, to: Type | None, cast: bool = False) -> Thing:
        if type(operand) is Ref:
            given = operand.type
            if isinstance(given, Class) and to is not None and not isinstance(to, Class):
                if (converted := self.converted(operand, given, to)) is not None:
                    return self.coerce(self.value(converted), to, cast)
            if isinstance(to, Array | Container) and isinstance(given, Array):
                operand = self.load(operand)
                if type(operand) is Obj and given.size and LENGTH not in operand.parts:
                    operand = Obj(to, operand.parts | {LENGTH: integer(given.size)}, operand.rest)
            else:
                if isinstance(given, VulkanStruct):
                    self.handed_on.update(p.cell for _, p in self.targets(operand))
                operand = self.value(operand)
        if to is None:
            return operand
        if type(operand) is Listed:
            made = self.temporary(unknown(to), to)
            self.construct(made, operand, True)
            return (
                self.load(made) if not isinstance(to, Flags) else self.at(self.targets(made)[0][1])
            )
        if type(operand) is Either:
            return each(operand, lambda option: self.coerce(option, to, cast))
        if isinstance(to, Container) and to.kind == standard.OPTIONAL:
            if not isinstance(type_of(self, operand), Container | None):
                return Obj(to, {library.HELD: self.coerce(operand, to.arguments[0])}, ABSENT)
        if to == BOOL and type(operand) is not Number:
            return (
                numbers.boolean(self.truth(operand)) if type_of(self, operand) != BOOL else operand
            )
        if isinstance(to, Class):
            return self._as_class(operand, to)
        if type(operand) is Number:
            return numbers.convert(self.registry, operand, to, cast)
        return self._retyped(operand, to, cast)

    def _retyped(self, value: Thing, to: Type, cast: bool) -> Thing:
        given = type_of(self, value)
        if (
            isinstance(given, Class)
            and (found := self.converted(self.ref(value), given, to)) is not None
        ):
            found = self.value(found)
            return (
                unknown(to)
                if isinstance(type_of(self, found), Class)
                else self.coerce(found, to, cast)
            )
        if type(value) is Sym:
            if value.kind != BENIGN and _width(to) < _width(given) > 0 < _width(to):
                return unknown(to, numbers.about(value))
            if (
                isinstance(to, Flags)
                and isinstance(given, Flags)
                and not to.family.accepts(given.family)
            ):
                return unknown(to)
            keeps = isinstance(to, Pointer) and to.to in (None, _VOID) and given is not None
            return value if keeps or to == given else value.typed(to)
        if type(value) is Ptr and isinstance(to, Pointer):
            if isinstance(to.to, Integer) and not isinstance(value.type, Integer | Flags | None):
                self.expose(value, to.const)  # It may be written byte by byte.
                return unknown(to)
            known = isinstance(value.type, VulkanStruct) or to.to in (None, _VOID)
            return value if known and value.type else value._replace(type=None if known else to.to)
        if type(value) is Ptr and isinstance(to, Integer):
            self.expose(value)
            return unknown(to)
        if (
            isinstance(to, Container)
            and to.kind == standard.SEQUENCE
            and not isinstance(given, Container | Array | None)
        ):
            return Obj(to, {}, value) if type(value) is Handle else library.sequence(to, [value])
        return value

    def converted(self, on: Ref, given: Class, to: Type) -> Operand | None:
        """Through a conversion operator."""
        shape = shape_for(self.frame.unit, given)
        name = (
            to.name
            if isinstance(to, Scalar)
            else to.struct.name
            if isinstance(to, VulkanStruct)
            else "bool" * (to == BOOL)
        )
        spellings = {name.encode(), name.encode()[2:]}
        fitting = [body for word, body in shape.conversions if word in spellings]
        fitting = fitting or [
            body
            for word, body in shape.conversions
            if word != b"bool" and not word.startswith(b"Vk")
        ][:1] * (to != BOOL)
        if not fitting:
            return unknown(to, numbers.about(self.load(on))) if to == BOOL else None
        return self.call_definition(
            fitting[0],
            on,
            given,
            self.frame.trail[-1].spot if self.frame.trail else Spot(self.root.path, 0, 0),
        )

    def _as_class(self, value: Thing, to: Class) -> Thing:
        given = type_of(self, value)
        if given is None:
            return value.typed(to) if type(value) is Sym else value
        if isinstance(given, Class) and shape_for(self.frame.unit, given).derives_from(to):
            return value
        if type(value) is Number and not any(each.written for each in value.origins):
            return value  # part of something that was left out
        spot = Spot(self.frame.unit.path, 0, 0)
        made = self.temporary(unknown(to), to)
        self._construct_class(made, to, Listed([value], [()], [spot], spot), False)
        return self.load(made)

    def construct(self, target: Ref, given: Listed, braced: bool) -> None:
        of, items = target.type, given.items
        if isinstance(of, Class):
            self._construct_class(target, of, given, braced)
            return
        try:
            value = self._made(of, given, braced)
        except _Unplaced:
            value = self.call_unknown(None, items, given.spot).typed(of)
        self.store(target, value)

    def _made(self, of: Type | None, given: Listed, braced: bool) -> Thing:
        items, spot = given.items, given.spot
        alone = items[0] if len(items) == 1 and not given.designators[0] else None
        if of is None:
            if alone is not None and isinstance(type_of(self, alone), Flags | Scalar):
                return self.value(alone)
            raise _Unplaced
        if isinstance(of, Scalar) and of.hpp and len(items) > 1:
            return hpp.construct_handle(self, of, given)
        if not isinstance(of, VulkanStruct | Array | Container):
            if len(items) > 1:
                raise _Unplaced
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
        return self._aggregate(of, given)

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
            raise _Unplaced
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
                raise _Unplaced
            return library.sequence(of, [self.coerce(one, item) for one in items])
        if len(items) == 1 and type(items[0]) is Listed:
            return self._container(of, items[0], True)
        if items and not (counted and len(items) <= 2 and type_of(self, items[0])):
            raise _Unplaced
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

    def _aggregate(self, of: Type, given: Listed) -> Thing:
        if (
            len(given.items) == 1
            and is_zero(given.items[0])
            and not isinstance(of, Array)
            and not given.designators[0]
        ):
            given = Listed([], [], (), given.spot)  # `{0}` leaves every member out.
        value, used = self._fill(of, given, 0, True)
        if used < len(given.items):
            raise _Unplaced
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
            raise _Unplaced
        whole = self.blank(of, given.spot, True)
        while position < len(given.items):
            if path := given.designators[position]:
                if not outermost:
                    break
                layout = self._layout(of) or iter(())
                keys, wanted = self._designated(of, path)
                next((key for key, _ in layout if key == keys[0]), None) if type(
                    keys[0]
                ) is not tuple else None
                if len(keys) > 1 or type(keys[0]) is tuple:
                    layout = iter(())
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
            except _Unplaced:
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

    def default(self, target: Ref, spot: Spot, zeroed: bool) -> None:
        """Initialises a variable or member that is given no value."""
        of = target.type
        if isinstance(of, Class) and shape_for(self.frame.unit, of).constructors:
            self._construct_class(target, of, Listed([], [], (), spot), False)
        elif (
            isinstance(of, Class) and not self.frame.unit.is_c and not matters(self.frame.unit, of)
        ):
            self.put(target, unknown(of))
        else:
            self.put(target, self.blank(of, spot, zeroed))

    def _construct_class(self, target: Ref, of: Class, given: Listed, braced: bool) -> None:
        shape, items = shape_for(self.frame.unit, of), given.items
        if len(items) == 1 and type(items[0]) is not Listed and not given.designators[0]:
            if fit(self, items[0], of) == EXACT:  # A copy or a move is taken to keep every member.
                self.store(target, self.value(items[0]))
                return
        own = [each for each in shape.constructors if each.count or each.body]
        if self.nesting > _DEEPEST:
            self.store(target, self.call_unknown(None, items, given.spot).typed(of))
            return
        self.nesting += 1
        try:
            if own or shape.inherits_constructors:
                self._run_constructor(target, shape, given, braced)
            else:
                self.store(
                    target,
                    self._aggregate(of, given) if items else self.blank(of, given.spot, True),
                )
        except _Unplaced:
            self.store(target, self.call_unknown(None, items, given.spot).typed(of))
        finally:
            self.nesting -= 1

    def _run_constructor(self, target: Ref, shape: Shape, given: Listed, braced: bool) -> None:
        self.put(target, Obj(shape.type, {}, self.zero(given.spot, unset=True)))
        overloads = shape.constructors
        listing = [
            c
            for c in overloads
            if c.count == 1 and c.symbol.entry and b"initializer_list" in c.symbol.entry.text
        ]
        if braced and listing and given.items:
            overloads, given = listing, Listed([given], [()], [given.spot], given.spot)
        if not given.items and any(
            not c.count and b"default" in (c.symbol.entry.text if c.symbol.entry else b"")
            for c in overloads
        ):
            self.initialize(target, shape, {}, given.spot, braced)
        elif self.call_overloads(overloads, target, given) is None:
            bases = [each for each in shape.bases if isinstance(each, Class)]
            if not (shape.inherits_constructors and bases):
                raise _Unplaced
            made = code.Make(bases[0], code.Braces((), (), given.spot), False)
            self.initialize(target, shape, {"": made}, given.spot, False, given)

    def initialize(
        self,
        target: Ref,
        shape: Shape,
        listed: dict[str, code.Make],
        spot: Spot,
        zeroed: bool,
        inherited: Listed | None = None,
    ) -> None:
        """Runs the initialisers of a class's bases and members: those listed, or else their own."""
        by_base = [made for made in listed.values() if made.type is not None]
        delegates = any(_is_same_class(made.type, shape.type) for made in by_base)
        for base in [shape.type] if delegates else shape.bases:
            made = next((one for one in by_base if _is_same_class(one.type, base)), None)
            given = (
                inherited
                if made and inherited
                else self.listed(made.given)
                if made
                else Listed([], [], (), spot)
            )
            self._initialize_base(target, shape, base, given)
            if delegates:
                return
        for member in shape.fields[0]:
            symbol = member.found.what if member.found else None
            if not isinstance(symbol, Symbol) or member.shared:
                continue
            ref = self.inside(target, member.key, member.type)
            if made := listed.get(symbol.name):
                given = self.listed(made.given)
                if member.reference and given.items:
                    self.store(
                        self.inside(target, member.key, Pointer(member.type)),
                        self.ref(given.items[0]).to,
                    )
                else:
                    self.construct(ref, given, made.braced)
            elif isinstance(member.type, Class | Container | None) and not matters(
                shape.unit, member.type
            ):
                self.put(ref, unknown(member.type))
            elif symbol.declarator.value is not None:
                self.put(ref, self.initial_value(shape.unit, member, target))
            elif not isinstance(member.type, Integer | Pointer):
                self.default(ref, spot, zeroed)

    def _initialize_base(self, target: Ref, shape: Shape, base: Type | None, given: Listed) -> None:
        made = self.temporary(unknown(base), base)
        whole = self.load(target)
        if isinstance(base, Class) and shape_for(shape.unit, base).constructors:
            self._construct_class(Ref(target.to, base), base, given, False)
            made = target
        elif base is None:
            self.call_unknown(None, given.items, given.spot)
        else:
            self.construct(made, given, True)
        value = self.load(made)
        if type(whole) is Obj and type(value) is Obj:
            rest = (
                value.rest
                if type(value.rest) is not Number
                or (isinstance(base, VulkanStruct) and not shape.fields[0])
                else whole.rest
            )
            self.put(target, Obj(whole.type, whole.parts | value.parts, rest))
        elif type(whole) is Obj:
            self.put(
                target, Obj(whole.type, whole.parts, value if type(value) is Sym else unknown())
            )

    def initial_value(self, unit: Unit, member: Member, this: Ref | None) -> Thing:
        """What the declaration of a member or a global gives it."""
        definition = unit.declaration(member.found) if member.found else None
        METER.spend(definition.size if definition else 0)
        function = definition.value(member.found) if definition and member.found else None
        if definition is None or function is None or self.is_running(function):
            return unknown(member.type)
        frame = Frame(
            replace(function, result=member.type),
            definition.unit,
            [],
            this,
            self.frame.depth + 1,
            self.frame.trail,
        )
        return self.coerce(self.enter(frame, ()), member.type)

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


def _is_same_class(a: Type | None, b: Type | None) -> bool:
    if isinstance(a, Class) and isinstance(b, Class):
        return a.records[0].path == b.records[0].path
    return a == b


def _width(of: Type | None) -> int:
    return of.family.width if isinstance(of, Flags) else of.bits if isinstance(of, Integer) else 0
