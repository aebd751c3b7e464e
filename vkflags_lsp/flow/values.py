"""What the engine finds: Vulkan calls in their C form, with what is known of each argument.

This is plain data. It knows nothing of syntax, of vulkan.hpp or of VMA.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias, final

from vkflags_lsp.flow.guards import ALWAYS, Guard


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
    depth: int = 0  # how many calls below the function under analysis it stands
    guard: Guard = ALWAYS  # under which that function came here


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

    @property
    def value(self) -> int | None:
        return self.must if self.must == self.may else None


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


@dataclass(slots=True, eq=False)
class Choice:
    """One of several values, each with a condition that holds whenever it is the one."""

    options: tuple[tuple[Guard, Value], ...]


class Stored(NamedTuple):
    """Whatever a member or a global holds. Rules never see one: it is looked up before they run."""

    symbol: int
    place: tuple[str, ...]
    type: str = ""
    last: Value = UNKNOWN  # what the function that reads it put there, before a call out of sight
    by: str = ""  # that function


Value: TypeAlias = Number | Record | Items | Handle | Choice | Stored | Nothing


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

    def arg(self, name: str) -> Value:
        return self.args.get(name, UNKNOWN)
