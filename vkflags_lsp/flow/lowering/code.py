"""The lowered form of a function. Locals are numbered slots, and nothing in it is syntax."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias, final

from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types.model import Class, Type
from vkflags_lsp.types.names import Found


@final
@dataclass(slots=True, eq=False)
class Const:
    number: Number


@final
@dataclass(slots=True, eq=False)
class Unknown:
    """Some value that depends on its parts."""

    parts: tuple[Expression, ...] = ()
    type: Type | None = None


@final
@dataclass(slots=True, eq=False)
class Local:
    slot: int


@final
@dataclass(slots=True, eq=False)
class This:
    """The pointer."""


@final
@dataclass(slots=True, eq=False)
class Self:
    """The object that `this` points to."""


@final
@dataclass(slots=True, eq=False)
class SizeOf:
    written: bytes
    of: Expression  # which is not evaluated for its effects


@final
@dataclass(slots=True, eq=False)
class Global:
    """A variable of a namespace, or a static member."""

    found: Found


@final
@dataclass(slots=True, eq=False)
class FunctionName:
    """A function as a value."""

    declared: tuple[Found, ...]


@final
@dataclass(slots=True, eq=False)
class Undeclared:
    name: str


@final
@dataclass(slots=True, eq=False)
class Field:
    of: Expression
    name: str
    cache: Any = None  # for the engine


@final
@dataclass(slots=True, eq=False)
class Index:
    of: Expression
    at: Expression
    spot: Spot


@final
@dataclass(slots=True, eq=False)
class Deref:
    of: Expression
    spot: Spot
    arrow: bool = False


@final
@dataclass(slots=True, eq=False)
class Address:
    of: Expression


@final
@dataclass(slots=True, eq=False)
class Length:
    """The number of elements of an array."""

    of: Expression


@final
@dataclass(slots=True, eq=False)
class Unary:
    sign: str
    of: Expression


@final
@dataclass(slots=True, eq=False)
class Binary:
    """`first`, then each sign and operand from left to right. Includes `&&`, `||` and the comma."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


@final
@dataclass(slots=True, eq=False)
class Conditional:
    condition: Expression
    then: Expression
    otherwise: Expression


@final
@dataclass(slots=True, eq=False)
class Assign:
    target: Expression
    sign: str  # empty for a plain `=`
    value: Expression
    spot: Spot  # of the value
    gives_old: bool = False  # as `i++` does
    written: str = ""  # the target


@final
@dataclass(slots=True, eq=False)
class Cast:
    type: Type | None
    of: Expression
    reference: bool = False


@final
@dataclass(slots=True, eq=False)
class Braces:
    items: tuple[tuple[tuple[str | Expression, ...], Expression], ...]  # designators and value
    spots: tuple[Spot, ...]
    spot: Spot


@final
@dataclass(slots=True, eq=False)
class Make:
    """`T(…)` or `T{…}`. On the heap, it gives a pointer."""

    type: Type | None
    given: Braces
    braced: bool
    heap: bool = False


@final
@dataclass(slots=True, eq=False)
class Invoke:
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
    discarded: bool = False  # Its result is not used.
    formats: bool = False  # One of its arguments is a format string, so the others are printed.
    cache: Any = None  # for the engine


@final
@dataclass(slots=True, eq=False)
class Lambda:
    function: Function
    copied: tuple[int, ...]  # the slots that it captures by value
    shared: tuple[int, ...]  # and by reference
    own: tuple[Statement, ...]  # declares its `[name = value]` captures
    changing: tuple[int, ...]  # those of the shared slots that may be written after it is made


@dataclass(slots=True, eq=False)
class Mention:
    """How opaque code names a variable."""

    written: bool  # or so it seems
    fields: tuple[str, ...] = ()  # if it only stands before a dot and one of these, and no `&`


@final
@dataclass(slots=True, eq=False)
class Opaque:
    """Code that is not understood, or that an `#if` hides. All that it names may change."""

    slots: tuple[tuple[int, Mention], ...]
    members: tuple[tuple[str, Mention], ...]
    words: frozenset[str]  # the members and globals whose writes may have gone unseen
    spot: Spot
    exits: tuple[str, ...] = ()  # `return`, `break` and `continue`, where it may do that
    reaches_vulkan: bool = True  # by the call graph


@final
@dataclass(slots=True, eq=False)
class Watched:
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
    | FunctionName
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


@final
@dataclass(slots=True, eq=False)
class Variable:
    slot: int
    name: str
    type: Type | None
    spot: Spot
    reference: bool = False
    const: bool = False  # what it refers or points to cannot be changed through it
    deduced: bool = False


@final
@dataclass(slots=True, eq=False)
class Declare:
    variable: Variable
    value: Expression | None
    zeroed: bool = False  # a static one, which starts at zero
    spot: Spot | None = None  # of the value


@final
@dataclass(slots=True, eq=False)
class Unpack:
    """A structured binding."""

    slots: tuple[int, ...]
    of: Expression
    reference: bool


@final
@dataclass(slots=True, eq=False)
class Evaluate:
    of: Expression


@final
@dataclass(slots=True, eq=False)
class Block:
    statements: tuple[Statement, ...]


@final
@dataclass(slots=True, eq=False)
class Scope:
    """A block whose variables may have destructors."""

    body: Statement


@final
@dataclass(slots=True, eq=False)
class Gap:
    """Statements that the slice leaves out."""

    slots: frozenset[int]  # the locals that they may write, or write through
    writes: bool  # to members or globals
    spot: Spot


@final
@dataclass(slots=True, eq=False)
class If:
    condition: Expression
    then: Statement
    otherwise: Statement | None = None
    checks_result: bool = False  # It asks whether a command, or a helper for one, has failed.


@final
@dataclass(slots=True, eq=False)
class Switch:
    subject: Expression
    arms: tuple[tuple[Expression | None, Statement], ...]  # no label for `default`


@final
@dataclass(slots=True, eq=False)
class Loop:
    condition: Expression | None
    step: Expression | None
    body: Statement
    tests_first: bool = True
    counters: tuple[int, ...] = ()  # the slots that the step assigns to


@final
@dataclass(slots=True, eq=False)
class ForEach:
    over: Expression
    element: int  # the slot that refers to the current element, for the body to declare from
    body: Statement


@final
@dataclass(slots=True, eq=False)
class Leave:
    """`return`, `break`, `continue`, `goto`, or `stop` for a throw and an abort."""

    how: str
    value: Expression | None = None
    label: str = ""
    spot: Spot | None = None  # of the value


@final
@dataclass(slots=True, eq=False)
class Label:
    name: str
    from_below: bool


@final
@dataclass(slots=True, eq=False)
class Detached:
    """A `catch`: it may run after any part of what `disturbed` names has."""

    disturbed: Opaque
    body: Statement


Statement: TypeAlias = (
    Declare
    | Unpack
    | Evaluate
    | Block
    | Scope
    | Gap
    | If
    | Switch
    | Loop
    | ForEach
    | Leave
    | Label
    | Detached
)


@final
@dataclass(slots=True, eq=False)
class Function:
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
    static_in: Class | None = None  # of a static method
    is_private: bool = False  # to its file
    size: int = 0  # the number of statements in its slice
    skipped: frozenset[str] = frozenset()  # the words of those that are left out


NOTHING = Block(())
