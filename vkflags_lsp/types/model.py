"""The types that the analysis tells apart. None, wherever a type is expected, means unknown."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from registry_cache import Command, Family, Member, Struct
from vkflags_lsp.index.declarations import Record
from vkflags_lsp.types.symbols import Symbol


class Flags(NamedTuple):
    family: Family
    single: bool = False  # a `FlagBits` type
    hpp: bool = False


class Integer(NamedTuple):
    bits: int
    signed: bool
    bare_flags: bool = False  # `VkFlags` or `VkFlags64`: flags, but of no known family


class Scalar(NamedTuple):
    """Any other type that holds no flags and has no members: an enum, a handle, a float."""

    name: str
    hpp: bool = False
    owner: bool = False  # one of vulkan.hpp's `Unique` or `Shared` handles


class Pointer(NamedTuple):
    """Iterators are pointers too."""

    to: Type | None
    const: bool = False


class Array(NamedTuple):
    of: Type | None
    size: int | None
    standard: bool  # `std::array`, which is a struct around an array


class VulkanStruct(NamedTuple):
    struct: Struct
    hpp: bool = False


class Class(NamedTuple):
    """A project's record. There are several definitions where the name is ambiguous."""

    records: tuple[Record, ...]
    bindings: Bindings


class Container(NamedTuple):
    """A template of the standard library, by kind."""

    kind: str
    arguments: tuple[Type | None, ...]
    view: bool = False  # Its elements are another's, as those of a `span` are.


class Generic(NamedTuple):
    """A function template's parameter, which a call deduces."""

    parameter: str


class Overloads(NamedTuple):
    signatures: tuple[Signature, ...]


Type: TypeAlias = (
    Flags
    | Integer
    | Scalar
    | Pointer
    | Array
    | VulkanStruct
    | Class
    | Container
    | Generic
    | Overloads
)
Bindings: TypeAlias = tuple[tuple[str, Type | None], ...]

BOOL = Integer(1, False)
INT = Integer(32, True)


class Declared(NamedTuple):
    """The declaration of one of the project's variables, members or parameters."""

    symbol: Symbol
    function: Symbol | None = None  # for a parameter, as a caller sees it
    position: int = 0


VALUE, RESULT = -1, -2


class Plain(NamedTuple):
    """A member, global, parameter or result of the project that has a plain integer type."""

    path: tuple[str, ...]
    name: str  # of the variable or function
    params: int = 0
    position: int = VALUE  # a parameter's, or else `VALUE` or `RESULT`

    def given(self, of: Type | None) -> Plain | None:
        """Itself, if the type is one that can hold flags without saying which."""
        return self if isinstance(of, Integer) and of.bits > 1 else None


class Callee(NamedTuple):
    """A function of the project."""

    path: tuple[str, ...]
    name: str
    params: int
    bindings: Bindings = ()

    def plain(self, position: int, of: Type | None) -> Plain | None:
        return Plain(self.path, self.name, self.params, position).given(of)


class Place(NamedTuple):
    """Something that takes or holds a value, and what the registry says of it."""

    type: Type | None
    owner: Struct | Command | None = None
    member: Member | None = None
    writable: bool = False  # a parameter through which the callee can change its argument
    variable: object = None  # the local that it is, if that is a plain integer
    declared: tuple[Declared, ...] = ()
    plain: Plain | None = None


NOWHERE = Place(None)


class Signature(NamedTuple):
    """Types are resolved on demand: most parameters of most calls are of no interest."""

    params: int
    required: int
    variadic: bool
    param: Callable[[int], Place]
    result: Callable[[], Type | None]
    command: Command | None = None
    # For a function template: itself with explicit arguments, and what those arguments are for.
    given: Callable[[list[Type | None]], Signature] | None = None
    template_param: Callable[[int], Place] | None = None
    callee: Callee | None = None

    def takes(self, count: int, more_to_come: bool = False) -> bool:
        return (count >= self.required or more_to_come) and (count <= self.params or self.variadic)


def signature(
    result: Type | None, places: Iterable[Place] = (), required: int | None = None
) -> Signature:
    listed = list(places)
    needed = len(listed) if required is None else required
    return Signature(len(listed), needed, False, listed.__getitem__, lambda: result)


def merged(a: Type | None, b: Type | None) -> Type | None:
    """One type for two that take the same bits: a mask and a bit, both widths, or C and C++."""
    if isinstance(a, Flags) and isinstance(b, Flags) and a.family.accepts(b.family):
        widest = max(a, b, key=lambda flags: (flags.family.width, not flags.single))
        return widest._replace(hpp=a.hpp or b.hpp)
    if isinstance(a, VulkanStruct) and isinstance(b, VulkanStruct) and a.struct == b.struct:
        return a._replace(hpp=a.hpp or b.hpp)
    if isinstance(a, Pointer) and isinstance(b, Pointer) and (to := merged(a.to, b.to)):
        return Pointer(to, a.const and b.const)
    return a if a == b else None


def agreed(places: Iterable[Place]) -> Place:
    """The place that all candidates give, or an unknown one."""
    rest = iter([*places])
    first = next(rest, NOWHERE)
    for other in rest:
        if other.type != first.type:
            a, b = first.type, other.type
            if (both := merged(a, b)) is None:
                return Place(None, writable=True)
            first = Place(both, writable=first.writable or other.writable)
        elif other != first:
            first = Place(
                first.type,
                writable=first.writable or other.writable,
                declared=first.declared + other.declared,
                plain=first.plain if first.plain == other.plain else None,
            )
    return first
