"""A project's own flags types, such as VMA's, as families like those of the registry."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile

from registry_cache import Bit, Family
from vkflags_lsp.index.declarations import Declaration
from vkflags_lsp.index.own_flags import OwnFlags
from vkflags_lsp.syntax.comments import split_comments
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types import symbols
from vkflags_lsp.types.names import Path, Scope
from vkflags_lsp.types.symbols import Symbol

_NAME = re.compile(r"(\w*)Flags(\d*)([A-Z]*)")
_BORROWED = re.compile(rb"\bVK_\w+|\bvk::")
_CLOSER = re.compile(r"(?i)max_?enum|force_?(?:u?int|dword|32)")
_HIGHEST_START = 1 << 8


class OwnFamily(Family):
    """A bit's `comment` is the first paragraph of its notes."""

    def __init__(self, declared: OwnFlags) -> None:
        super().__init__(declared.name, declared.bits_name, declared.width, [])
        if parts := _NAME.fullmatch(declared.name):
            self.stem, self.generation, self.vendor = parts.groups()
        self.scope = declared.scope
        self.by_name: dict[str, Bit] = {}  # by the bare names of enumerators, aliases among them
        self.notes: dict[str, str] = {}  # their comments, as Markdown
        self.borrows = bool(_BORROWED.search(declared.enum))  # defines its bits by others'

    def qualifier(self, within: Path, usings: list[Path]) -> str:
        """What must stand before the names of its bits in a scope."""
        known = max(_shared_start((self.scope, path)) for path in (within, *usings))
        return "".join(f"{name}::" for name in self.scope[known:])

    def accepts(self, other: Family) -> bool:
        """A project may hold several copies of one header."""
        return isinstance(other, OwnFamily) and other.name == self.name


class OwnFamilies:
    """Makes each family once for a file in hand."""

    def __init__(self) -> None:
        self.value_of: Callable[[Symbol, Scope], int | None] = lambda *_: None
        self._made: dict[OwnFlags, OwnFamily | None] = {}

    def of(self, symbol: Symbol) -> OwnFamily | None:
        """The family that a typedef, an enum or an enumerator belongs to."""
        declared = symbol.entry.flags if symbol.entry else None
        if declared is None:
            return None
        if declared not in self._made:
            # The enumerators' values may name the family's own types.
            family = self._made[declared] = OwnFamily(declared)
            self._fill(family, declared)
            if 2 * sum(bit.position is not None for bit in family.bits) < max(
                sum(bit.value != 0 for bit in family.bits), 1
            ):
                self._made[declared] = None  # Its enumerators are numbers, not bits.
        return self._made[declared]

    def _fill(self, family: OwnFamily, declared: OwnFlags) -> None:
        scope = Scope(declared.scope)
        listed = symbols.symbols_of(Declaration(declared.enum, declared.scope, False, False))
        enumerators = {s.name: s for s in listed if s.kind == symbols.ENUMERATOR}
        if sum(each.declarator.value is None for each in enumerators.values()) > 1:
            return
        found: dict[str, Bit] = {}
        family.notes = _notes(declared)
        for name, symbol in enumerators.items():
            written = symbol.declarator.value
            if written is None or _CLOSER.search(name):
                continue
            spelled = "::".join((*symbol.qualifier, name))
            if original := found.get(text(written)):
                original.aliases += (spelled,)
                found[name] = original
            elif (value := self.value_of(symbol, scope)) is not None:
                summary = " ".join(family.notes.get(name, "").partition("\n\n")[0].split())
                found[name] = Bit(family, spelled, value % (1 << family.width), summary, [], [])
                family.borrows |= written.type in ("identifier", "qualified_identifier")
        bits = dict.fromkeys(found.values())
        family.bits = tuple(
            sorted(bits, key=lambda bit: (min(bit.value.bit_count(), 2), bit.value))
        )
        family.by_name = found


def _notes(declared: OwnFlags) -> dict[str, str]:
    notes: dict[str, str] = {}
    names, previous = declared.enumerators, ""
    starts = [(each.start(1), each[1].decode()) for each in names]
    for start, name in (*starts, (declared.enum.rfind(b"}"), "")):
        # The item before may have its comment before its comma.
        code_end = len(declared.enum[:start].rstrip().rstrip(b",").rstrip())
        before, after = split_comments(declared.commented[code_end:start].decode(errors="replace"))
        if not previous and b"\n" not in declared.commented[code_end:start]:
            before, after = "", before
        notes[previous], notes[name] = before or notes.get(previous, ""), after
        previous = name
    return notes


def _shared_start(lists: Iterable[Sequence[str]]) -> int:
    return sum(1 for _ in takewhile(lambda same: len(set(same)) == 1, zip(*lists, strict=False)))


def _short_names(family: Family) -> dict[Bit, list[str]]:
    """The words of each bit's name, less those that all of them start with, and `BIT`."""
    words = {bit: bit.name.rpartition(":")[2].upper().split("_") for bit in family.bits}
    shared = _shared_start(words.values()) if len(words) > 1 else 0
    return {bit: [word for word in own[shared:] if word != "BIT"] for bit, own in words.items()}


def are_made_to_mix(a: Family, b: Family) -> bool:
    """Whether one of two families is the project's, and shares a word with the other by design.

    It may be defined by others' bits, keep to the bits that the other leaves free, or mirror it.
    """
    own = [each for each in (a, b) if isinstance(each, OwnFamily)]
    if not own:
        return False
    if any(each.borrows or each.defined % _HIGHEST_START == 0 for each in own):
        return True
    if a.defined and b.defined and not a.defined & b.defined:
        return True
    ours, theirs = _short_names(a), _short_names(b)
    shared = [
        (bit, b.by_value[bit.value]) for bit in a.bits if bit.value and bit.value in b.by_value
    ]
    alike = sum(not set(ours[one]).isdisjoint(theirs[other]) for one, other in shared)
    return 2 * alike > len(shared)
