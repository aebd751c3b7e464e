"""What the engine finds: Vulkan calls in their C form, with what is known of each argument.

This is plain data. It knows nothing of syntax, of vulkan.hpp or of VMA.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias, final

from vkflags_lsp.flow.guards import ALWAYS, Guard

Place: TypeAlias = tuple[str, ...]  # a chain of members, perhaps from a global or a parameter
NAMED = "?"

# Stand in for the command of a `Call` that is none, but shows what the program believes.
PAIRED = "(paired)"  # `stages` and `accesses` that are written together
GAP = "(gap)"  # In an ordered run: code out of sight, which may record, submit or wait
MAPPED_ACCESS = "(mapped access)"  # The host uses the `pMappedData` of VMA's `memory`.
TRANSLATED = "(translated)"  # `arms` that each give a `result` for a `subject`


class Spot(NamedTuple):
    """A range of bytes in a file."""

    path: str
    start: int
    end: int


class Origin(NamedTuple):
    """A place where some of a number's bits were written, or where it was left out."""

    spot: Spot
    whole: Spot  # the `|` chain that it stands in
    bits: int
    # As in the file: a bit's name in C or vulkan.hpp, a number, `{}`. Empty for anything else,
    # such as a macro or a named constant, where the text is not ours to change.
    spelling: str = ""
    joinable: bool = False  # `| BIT` may follow it as it stands
    written: bool = True  # False where nothing set it; `spot` is then the object's declaration
    enum: str = ""  # the project's enum that names it; `NAMED` for any other constant of its own
    depth: int = 0  # how many calls below the function under analysis it stands
    guard: Guard = ALWAYS  # under which that function came here
    path: Guard = ALWAYS  # the same, with what its helpers decided


@final
class Number(NamedTuple):
    """A mask, an enumerant, a boolean or an integer. A zero also stands for null."""

    must: int  # the bits that are surely set
    may: int  # those that may be
    type: str = ""  # its flags type or enum in the registry, if it has one
    origins: tuple[Origin, ...] = ()
    via: tuple[Spot, ...] = ()  # where it was put into Vulkan's structs from a variable or a call
    bits: int = 32
    signed: bool = True
    # The places of the unknown masks that were joined to it; an empty one for a mask from nowhere.
    sources: tuple[Place, ...] = ()

    @property
    def value(self) -> int | None:
        return self.must if self.must == self.may else None

    @property
    def is_explained(self) -> bool:
        """Whether it has no bits but those of its origins and sources."""
        left = self.may
        for origin in self.origins:
            left &= ~origin.bits
        return bool(self.sources) or not left


class Nothing(Enum):
    UNKNOWN = "unknown"  # The normal answer. Rules are silent on it.
    ABSENT = "absent"  # There is no such element or chained struct.


UNKNOWN, ABSENT = Nothing.UNKNOWN, Nothing.ABSENT


@dataclass(slots=True, eq=False)
class Record:
    """A Vulkan struct. `rest` is what the members hold that are not listed: unknown, or a zero.

    A pointer member holds `Items`, but `pNext` holds the next `Record` or a zero.
    """

    struct: str
    members: dict[str, Value]
    rest: Value = UNKNOWN


@dataclass(slots=True, eq=False)
class Items:
    """The elements that Vulkan reads through a pointer and its count. Empty for null."""

    items: tuple[Value, ...]
    whole: bool = True  # there are no others
    placed: bool = True  # each stands at its true index
    unread: tuple[Value, ...] = ()  # what the pointer leads to, where the count is zero


@final
@dataclass(slots=True, eq=False)
class Handle:
    """A handle or a device address, and the call that gave it."""

    type: str
    call: Call
    owned: bool = False  # It comes in one of vulkan.hpp's `Unique` or `Shared` handles.


@dataclass(slots=True, eq=False)
class Choice:
    """One of several values, each with a condition that holds whenever it is the one."""

    options: tuple[tuple[Guard, Value], ...]


class Receiver(NamedTuple):
    """The class of the method that reads or writes a member through `this`."""

    lineage: tuple[str, ...] = ()  # itself and its bases
    methods: frozenset[str] = frozenset()  # a reader's name if it is virtual; a writer's overrides


class Lost(NamedTuple):
    """Why a value is unknown. Rules never see one."""

    spot: Spot
    reason: str
    requested: Handle | None = None  # what the call that was passed over is asked to create


class Stored(NamedTuple):
    """Whatever a place holds. Rules never see one: it is looked up before they run."""

    symbol: int
    place: Place
    type: str = ""
    last: Value = UNKNOWN  # what the function that reads it put there, before a call out of sight
    by: str = ""  # that function
    receiver: Receiver | None = None
    requested: Handle | None = None  # as in `Lost`, for the object that it is or belongs to


Value: TypeAlias = Number | Record | Items | Handle | Choice | Stored | Lost | Nothing


class Step(NamedTuple):
    """A call of one of the project's functions."""

    spot: Spot
    function: str


@dataclass(slots=True, eq=False)
class Call:
    """A Vulkan command as the program reaches it.

    Without a command, `args` has one entry: a struct, by its type, that a function leaves for code
    out of sight, or a flags variable that never changes, by its name.
    """

    command: str
    args: dict[str, Value]  # by the parameters' names; one that is missing is unknown
    spot: Spot
    spots: dict[str, Spot]  # of the arguments
    trail: tuple[Step, ...] = ()  # the calls that lead here from the function under analysis
    guard: Guard = ALWAYS  # all that is known to hold here
    own: Guard = ALWAYS  # the part that is that function's decision, less loops and error exits
    sure: bool = True  # False if a helper on the way may or may not come here
    deferred: bool = False  # It is unsure, but only as a barrier or binding is that may be spared.
    loops: tuple[int, ...] = ()  # in an ordered run: those around it that are not unrolled
    uncalled: bool = False  # The function under analysis has no caller in the project.
    likely: bool = False  # Its values rest on evidence, so they prove nothing.

    def arg(self, name: str) -> Value:
        return self.args.get(name, UNKNOWN)
