"""The search for a memory type, which every program writes for itself.

Where a loop has found `propertyFlags & wanted` to hold, its counter is the index of such a type.
The counter then carries that request, as far as `vkAllocateMemory`. Any other test of memory's
properties is noted for the mappings under it.
"""

from functools import partial

from vkflags_lsp.flow.engine.abstract import Abstract, Sym, options
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.guards import ALL_BITS, ANY_BIT, known_bits, plain
from vkflags_lsp.flow.reading import choice, each, element, exact, member
from vkflags_lsp.flow.reading import options as choices
from vkflags_lsp.flow.values import UNKNOWN, Call, Handle, Items, Number, Record, Spot, Value

ASKED = "asked"  # among the arguments of `vkAllocateMemory`
REFUSED = "refused"  # among those of a mapping: the `HOST_VISIBLE` that a test has found missing
_VISIBLE = 0x2
_PROPERTIES = "VkMemoryPropertyFlags"
_INDEX = "memoryTypeIndex"


def masked(m: Machine, flags: Abstract, wanted: Abstract) -> None:
    if type(wanted) is Sym:
        flags, wanted = wanted, flags
    if m.frame.counters and type(flags) is Sym and flags.place[-1:] and _is_of_a_type(flags):
        masks = [(guard, one) for guard, one in options(wanted) if type(one) is Number]
        if len(masks) == len(options(wanted)) and masks[0][1].type == _PROPERTIES:
            m.notes.setdefault(ASKED, {}).setdefault((flags.key, flags.epoch), choice(masks))
    elif (
        type(flags) is Sym
        and type(wanted) is Number
        and wanted[:3] == (_VISIBLE, _VISIBLE, _PROPERTIES)
    ):
        m.notes.setdefault(REFUSED, {})[flags.key, flags.epoch] = wanted


def _known_bits(m: Machine, key: object) -> tuple[int, int]:
    """Those of an unknown mask that the conditions on the way show to be set, and to be clear."""
    literals = m.paths.state.by_symbol.get(m.paths.symbols.get(key, 0), ())
    return known_bits(each for each in literals if not each[0].options)


def with_refusal(m: Machine, args: dict[str, Value]) -> dict[str, Value]:
    tests = m.notes.get(REFUSED, {}).items()
    found = [bit for key, bit in tests if _known_bits(m, key)[1] & _VISIBLE]
    return args | {REFUSED: found[-1]} if found else args


def _is_of_a_type(flags: Sym) -> bool:
    return flags.place[-1].partition("@")[0] == "propertyFlags"


def branched(m: Machine) -> None:
    paths, probes = m.paths, m.notes.get(ASKED, {})
    for key, wanted in list(probes.items()):
        symbol = paths.symbols.get(key, 0)
        literals = plain(paths.state.by_symbol.get(symbol, ()))
        masks = {exact(one) for _, one in choices(wanted)}
        answers = [
            holds
            for test, holds in literals
            if test.symbol == symbol and test.op in (ALL_BITS, ANY_BIT) and test.operand in masks
        ]
        if answers and all(answers):
            del probes[key]
            asked = each(wanted, partial(_with_bits, _known_bits(m, key)[0]))
            index = Handle("uint32_t", Call("", {ASKED: asked}, Spot("", 0, 0), {}))
            for counter in filter(None, map(m.frame.slots.__getitem__, m.frame.counters)):
                m.memory.put(counter, index)


def _with_bits(found: int, wanted: Value) -> Value:
    """A search may test one bit after the other."""
    if not isinstance(wanted, Number):
        return wanted
    return wanted._replace(must=wanted.must | found, may=wanted.may | found)


def with_request(args: dict[str, Value]) -> dict[str, Value]:
    """The arguments of `vkAllocateMemory`, with the properties that were searched for."""
    info = element(args.get("pAllocateInfo", UNKNOWN), 0)
    index = choices(member(info, _INDEX))
    # A number beside what a search has found says that it failed.
    asked = choice(
        (guard, one.call.arg(ASKED) if isinstance(one, Handle) else UNKNOWN)
        for guard, one in index
        if not isinstance(one, Number)
    )
    if asked is UNKNOWN:
        return args | {ASKED: UNKNOWN}
    return args | {"pAllocateInfo": Items((each(info, _without_index),)), ASKED: asked}


def _without_index(info: Value) -> Value:
    if not isinstance(info, Record):
        return info
    return Record(info.struct, info.members | {_INDEX: UNKNOWN}, info.rest)
