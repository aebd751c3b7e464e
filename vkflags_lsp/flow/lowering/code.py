"""The lowered form of a function. Locals are numbered slots, and nothing in it is syntax."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias, final

from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types.model import Class, Type
from vkflags_lsp.types.names import Found


class Const(NamedTuple):
    number: Number


class Unknown(NamedTuple):
    """Some value that depends on its parts."""

    parts: tuple[Expression, ...] = ()


class Local(NamedTuple):
    slot: int


class This(NamedTuple):
    """The pointer."""


class Self(NamedTuple):
    """The object that `this` points to."""


class SizeOf(NamedTuple):
    written: bytes


class Global(NamedTuple):
    """A variable of a namespace, or a static member."""

    found: Found


class Undeclared(NamedTuple):
    name: str


class Field(NamedTuple):
    of: Expression
    name: str


class Index(NamedTuple):
    of: Expression
    at: Expression
    spot: Spot


class Deref(NamedTuple):
    of: Expression
    spot: Spot
    arrow: bool = False


class Address(NamedTuple):
    of: Expression


class Length(NamedTuple):
    """The number of elements of an array."""

    of: Expression


class Unary(NamedTuple):
    sign: str
    of: Expression


class Binary(NamedTuple):
    """`first`, then each sign and operand from left to right. Includes `&&`, `||` and the comma."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


class Conditional(NamedTuple):
    condition: Expression
    then: Expression
    otherwise: Expression


class Assign(NamedTuple):
    target: Expression
    sign: str  # empty for a plain `=`
    value: Expression
    spot: Spot  # of the value
    gives_old: bool = False  # as `i++` does


class Cast(NamedTuple):
    type: Type | None
    of: Expression
    reference: bool = False


@final
class Braces(NamedTuple):
    items: tuple[tuple[tuple[str | Expression, ...], Expression], ...]  # designators and value
    spots: tuple[Spot, ...]
    spot: Spot


@final
class Make(NamedTuple):
    """`T(…)` or `T{…}`. On the heap, it gives a pointer."""

    type: Type | None
    given: Braces
    braced: bool
    heap: bool = False


class Invoke(NamedTuple):
    """A call. With `on`, of a member of that object; with neither that nor a name, of `value`."""

    name: str
    args: tuple[Expression, ...]
    spots: tuple[Spot, ...]
    spot: Spot
    on: Expression | None = None
    value: Expression | None = None
    declared: tuple[Found, ...] = ()  # where the name alone decides
    qualifier: str = ""  # its outermost namespace or class
    types: tuple[Type | None, ...] = ()  # explicit template arguments


class Lambda(NamedTuple):
    function: Function
    copied: tuple[int, ...]  # the slots that it captures by value
    shared: tuple[int, ...]  # and by reference
    own: tuple[Statement, ...]  # declares its `[name = value]` captures


class Opaque(NamedTuple):
    """Code that is not understood, or that an `#if` hides. All that it names may change."""

    slots: tuple[tuple[int, bool], ...]  # each with whether it seems to be written
    members: tuple[tuple[str, bool], ...]
    words: frozenset[str]  # the members and globals whose writes may have gone unseen
    exits: tuple[str, ...] = ()  # `return`, `break` and `continue`, where it may do that


class Watched(NamedTuple):
    """An expression whose value someone asks for."""

    of: Expression
    spot: Spot


Expression: TypeAlias = (
    Const
    | Unknown
    | Local
    | This
    | Self
    | SizeOf
    | Global
    | Undeclared
    | Field
    | Index
    | Deref
    | Address
    | Length
    | Unary
    | Binary
    | Conditional
    | Assign
    | Cast
    | Braces
    | Make
    | Invoke
    | Lambda
    | Opaque
    | Watched
)


class Variable(NamedTuple):
    slot: int
    name: str
    type: Type | None
    spot: Spot
    reference: bool = False
    const: bool = False  # what it refers or points to cannot be changed through it


class Declare(NamedTuple):
    variable: Variable
    value: Expression | None
    zeroed: bool = False  # a static one, which starts at zero


class Unpack(NamedTuple):
    """A structured binding."""

    slots: tuple[int, ...]
    of: Expression
    reference: bool


class Evaluate(NamedTuple):
    of: Expression


class Block(NamedTuple):
    statements: tuple[Statement, ...]


class If(NamedTuple):
    condition: Expression
    then: Statement
    otherwise: Statement | None = None


class Switch(NamedTuple):
    subject: Expression
    arms: tuple[tuple[Expression | None, Statement], ...]  # no label for `default`


class Loop(NamedTuple):
    condition: Expression | None
    step: Expression | None
    body: Statement
    tests_first: bool = True
    counters: tuple[int, ...] = ()  # the slots that the step assigns to


class ForEach(NamedTuple):
    over: Expression
    element: int  # the slot that refers to the current element, for the body to declare from
    body: Statement


class Leave(NamedTuple):
    """`return`, `break`, `continue`, `goto`, or `stop` for a throw and an abort."""

    how: str
    value: Expression | None = None
    label: str = ""


class Label(NamedTuple):
    name: str
    from_below: bool


class Detached(NamedTuple):
    """A `catch`: it may run after any part of what `disturbed` names has."""

    disturbed: Opaque
    body: Statement


Statement: TypeAlias = (
    Declare | Unpack | Evaluate | Block | If | Switch | Loop | ForEach | Leave | Label | Detached
)


class Function(NamedTuple):
    name: str
    params: tuple[Variable, ...]
    body: Statement
    slots: int
    result: Type | None = None
    returns_reference: bool = False
    owner: Class | None = None  # of a method that has a `this`
    initializers: tuple[tuple[str, Make], ...] = ()  # a constructor's, by member or base
    is_constructor: bool = False
    returns_const: bool = False
    has_this: bool = False


NOTHING = Block(())
