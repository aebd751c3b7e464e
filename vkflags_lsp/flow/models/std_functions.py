"""The functions of the standard libraries of C and C++, as far as flags and handles pass them."""

from collections.abc import Sequence
from dataclasses import replace

from vkflags_lsp.flow.engine import arithmetic, opaque
from vkflags_lsp.flow.engine.abstract import (
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    arguments,
    is_index,
    is_unset,
    is_zero,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import DEDUCED_ARRAY, DEDUCED_VECTOR
from vkflags_lsp.flow.models import std_containers
from vkflags_lsp.flow.models.model import Model
from vkflags_lsp.flow.values import Lost
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Container, Pointer, Type


def passes_on(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    return args[0] if len(args) == 1 else None


def only_looks(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand:
    values = [m.memory.value(arg) for arg in args]
    for value in values:
        m.memory.expose(value, const=True, kept=False)
    return unknown(None, arithmetic.about(*values))


def _finds(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand:
    result, first = only_looks(m, site, args), m.memory.value(args[0]) if args else None
    return arithmetic.moved(m.paths, first, unknown()) if type(first) is Ptr else result


def _move(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    """What a container holds once it has been moved from is not known."""
    if len(args) != 1 or type(source := args[0]) is not Ref or type(source.type) is not Container:
        return passes_on(m, site, args)
    moved = m.temporary(m.memory.load(source), source.type)
    m.memory.cause = Lost(site.spot, "it is moved from")
    for _, pointer in m.memory.targets(source):
        m.memory.forget(pointer)
    return moved


def _address(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    return m.ref(args[0]).to if len(args) == 1 else None


def _as_method(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    of = type_of(m, args[0]) if len(args) == 1 else None
    if not isinstance(of, Array | Container):
        return None
    method = replace(site, name=site.name.replace("ssize", "size"))
    return std_containers.call_method(m, m.ref(args[0]), of, method, ())


def _tuple(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand:
    of = Container(standard.TUPLE, tuple(type_of(m, arg) for arg in args))
    return m.coerce(arguments(args, site.spots, site.spot), of)


def _list(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    if len(args) != 1 or type(listed := args[0]) is not InitList or not listed.items:
        return None
    item = site.types[0] if site.types else type_of(m, listed.items[0])
    if isinstance(item, Array | Container | None) and not site.types:
        return None  # It may be a copy.
    if site.name == DEDUCED_VECTOR:
        return m.coerce(listed, Container(standard.SEQUENCE, (item,)))
    return m.coerce(listed, Array(item, len(listed.items), True))


def _exchange(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    if len(args) != 2 or type(target := args[0]) is not Ref:
        return None
    memory, other = m.memory, args[1]
    old = memory.load(target)
    memory.store(target, m.coerce(memory.load(other) if type(other) is Ref else other, target.type))
    if site.name == "swap" and type(other) is Ref:
        memory.store(other, old)
    return old


def _allocate(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand:
    memory = m.memory
    made = memory.new_cell(Obj(None, {}, m.zero(site.spot, unset=site.name != "calloc")), None)
    memory.heap.update(to.cell for _, to in memory.targets(made))
    return memory.inside(made, 0, None).to


def _reallocate(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    """The elements stay, and the old pointer is not used again."""
    if len(args) != 2:
        return None
    old = m.memory.value(args[0])
    return _allocate(m, site, args) if is_zero(old) else old


def _fill(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    if len(args) != 3:
        return None
    memory, target = m.memory, m.memory.value(args[0])
    memory.cause = Lost(site.spot, f"{site.name}() writes to it")
    if type(target) is Sym and isinstance(target.type, Pointer) and target.type.to:
        target = memory.out_of_sight(target, target.type.to).to
    if type(target) is not Ptr or site.name != "memset" or not is_zero(memory.value(args[1])):
        memory.expose(target, kept=False)
        return unknown()
    is_element = bool(target.path) and is_index(target.path[-1])
    array = Ptr(target.cell, target.path[:-1]) if is_element else target
    size, zero = site.args[2], m.zero(site.spots[0])
    measured = _measured(m, size.of) if type(size) is code.SizeOf else None
    if measured is not None and measured == target.type:
        memory.store(Ref(target, target.type), Obj(target.type, {}, zero))
    elif type(measured) is Array and target.path[-1:] == (0,) and measured == type_of(m, args[0]):
        memory.store(Ref(array, measured), Obj(measured, {}, zero))
    elif target.path[-1:] == (0,) and _clears_new_elements(m, size, array, target.type):
        memory.store(Ref(array, None), Obj(None, {}, zero))
    else:
        memory.forget(
            array
        )  # A zero is among what any member may hold, so there is nothing to note.
    return unknown()


def _clears_new_elements(m: Machine, size: code.Expression, array: Ptr, of: Type | None) -> bool:
    """`count * sizeof(T)` of an array that was never set. The others must not be read anyway."""
    held = m.memory.at(array)
    if not is_unset(held.rest if type(held) is Obj and not held.parts else held):
        return False
    if type(size) is not code.Binary or [sign for sign, _ in size.rest] != ["*"]:
        return False
    sizes = (each for each in (size.first, size.rest[0][1]) if type(each) is code.SizeOf)
    return of is not None and any(_measured(m, each.of) == of for each in sizes)


def _measured(m: Machine, operand: code.Expression) -> Type | None:
    """The type in a `sizeof`, which has no effects."""
    plain = operand
    while type(plain) is code.Field or type(plain) is code.Deref or type(plain) is code.Index:
        plain = plain.of
    is_plain = type(plain) in (code.Local, code.Global, code.Self, code.This, code.Unknown)
    return type_of(m, m.evaluate(operand)) if is_plain else None


def _set_jump(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand:
    m.memory.cause = Lost(site.spot, "longjmp() may come back here")
    opaque.forget_everything(m)
    return unknown()


_NAMES: dict[Model, str] = {
    passes_on: "forward as_const cref to_underlying make_optional launder",
    only_looks: """printf fprintf sprintf snprintf puts fputs strlen strcmp strncmp strstr memcmp
        free count count_if all_of any_of none_of min max clamp distance accumulate equal format
        print println to_string floor ceil log log2 pow sqrt abs binary_search popcount
        countl_zero countr_zero ffs __builtin_popcount __builtin_ctz __builtin_clz""",
    _finds: "find find_if find_if_not min_element max_element lower_bound upper_bound",
    _move: "move",
    _address: "addressof",
    _as_method: "size ssize data begin end",
    _tuple: "make_pair make_tuple",
    _list: f"to_array {DEDUCED_ARRAY} {DEDUCED_VECTOR}",
    _exchange: "swap exchange",
    _allocate: "malloc calloc",
    _reallocate: "realloc",
    _fill: "memset memcpy memmove",
    _set_jump: "setjmp _setjmp sigsetjmp",
}
FUNCTIONS = {name: model for model, names in _NAMES.items() for name in names.split()}
