"""The type that a macro's braced list initialises, as the macro's uses in its own file show it."""

import re
from collections.abc import Callable, Iterator

from vkflags_lsp.sites.model import Facts
from vkflags_lsp.sites.usage import Probe, probe_of
from vkflags_lsp.syntax.macros import parse_macro
from vkflags_lsp.syntax.masking import occurrences
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types.definitions import items_with
from vkflags_lsp.types.model import Place, Type, agreed

_WORD = re.compile(rb"\w+")
_MOST_PIECES = 8
_MOST_NAMES = 16


def holds_items(body: bytes) -> bool:
    """Whether a macro gives designated items to the list that it stands in."""
    return body.startswith((b"[", b".")) and b"=" in body


def listed_type(
    source: Source, name: bytes, as_items: bool, probe: Callable[[Probe], Facts]
) -> Type | None:
    """Of the list around the uses if the macro gives items to it, or else of the item they are."""
    probes = list(_uses(source, _with_wrappers(source, name)))
    if len(probes) > _MOST_PIECES:
        return None
    found = (types[not as_items] for each in probes for types in probe(each).named_items)
    return agreed(map(Place, found)).type


def _with_wrappers(source: Source, name: bytes) -> list[bytes]:
    """A macro's name, and those of the macros that are only a use of it."""
    defines = (each for each in source.conditionals.directives if each.name == b"define")
    macros = filter(None, (parse_macro(each.argument) for each in defines))
    starts = [(macro.name, word[0]) for macro in macros if (word := _WORD.match(macro.body))]
    names = [name]
    for inner in names:
        if len(names) < _MOST_NAMES:
            names += {outer: 0 for outer, first in starts if first == inner and outer not in names}
    return names


def _uses(source: Source, names: list[bytes]) -> Iterator[Probe]:
    for item, whole in dict(each for name in names for each in items_with(source, name)).items():
        probe = probe_of(item, whole)
        if offsets := [at for name in names for at in occurrences(name, probe.code)]:
            yield probe._replace(offsets=offsets)
