"""C's arithmetic and comparisons, on values that are known wholly, in part or not at all."""

from registry_cache import Registry
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    DEVICE,
    NONE,
    PLAIN,
    SOME,
    Abstract,
    Either,
    Key,
    Ptr,
    Sym,
    is_index,
    is_unset,
    is_zero,
    merge,
    options,
    serial,
    sources_of,
    unknown,
)
from vkflags_lsp.flow.engine.state import Paths
from vkflags_lsp.flow.guards import ALL_BITS, EQUAL, LESS, Guard, Test, consistent
from vkflags_lsp.flow.reading import MOST_ORIGINS
from vkflags_lsp.flow.values import ABSENT, Handle, Number, Place
from vkflags_lsp.flow.verdicts import kind_of
from vkflags_lsp.syntax.nodes import COMPARISONS
from vkflags_lsp.types import integers
from vkflags_lsp.types.integers import Constant
from vkflags_lsp.types.model import BOOL, Flags, Integer, Scalar, Type

FALSE, TRUE = Number(0, 0), Number(1, 1)
_BITWISE = ("|", "&", "^")
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}


def about(*values: Abstract) -> frozenset[str]:
    """What a value that is worked out from these may say something about."""
    found: set[str] = set()
    for value in values:
        for _, option in options(value):
            if type(option) is Number and option.type:
                found.add(kind_of(option.type))
            elif type(option) is Sym:
                found.update(option.about, option.place[:-1])
                if isinstance(option.type, Flags):
                    found.add(kind_of(option.type.family.name))
                elif isinstance(option.type, Scalar):
                    found.add(option.type.name)
    return frozenset(found) if found else NONE


def boolean(outcomes: list[tuple[Guard, bool]], wanted: bool = True) -> Abstract:
    listed: list[tuple[Guard, Abstract]] = [
        (guard, TRUE if holds is wanted else FALSE) for guard, holds in outcomes
    ]
    differ = len(listed) == 2 and outcomes[0][1] is not outcomes[1][1]
    return Either(tuple(listed)) if differ else merge(listed)


def _by_test(test: Test, wanted: bool) -> Abstract:
    return boolean([(frozenset({(test, holds)}), holds) for holds in (True, False)], wanted)


def _constant(number: Number) -> Constant:
    return Constant(number.must, number.bits, number.signed)


def convert(registry: Registry, number: Number, to: Type, cast: bool = False) -> Abstract:
    """Unknown where the conversion is itself a mistake, which another rule reports."""
    if is_unset(number):
        return number
    name = number.type
    if isinstance(to, Flags):
        own = registry.family(name) if name and name != to.family.name else to.family
        if not cast and (own is None or not to.family.accepts(own)):
            return Sym((serial(),), to, last=number if own else None)
        if not cast and to.family.width == 32 and number.must > 0 and number.must >> 32:
            return unknown(to)
        bits, name = to.family.width, to.family.name
        signed = to.single and bits == 32 and not to.hpp and not number.may >> 31 & 1
    elif isinstance(to, Integer):
        bits, signed = to.bits, to.signed
    elif isinstance(to, Scalar) and registry.is_enum(to.name):
        foreign = name not in ("", registry.current_name(to.name))
        return (
            unknown(to)
            if foreign and not cast
            else number._replace(type=registry.current_name(to.name))
        )
    else:
        return unknown(to) if isinstance(to, Scalar) and to.name in ("float", "double") else number
    if (number.bits, number.signed, number.type) == (bits, signed, name):
        return number
    if number.must == number.may:
        value = integers.convert(number.must, bits, signed)
        return Number(value.value, value.value, name, number.origins, number.via, *value[1:])
    if bits == 1:
        return TRUE if number.must else unknown(to, about(number))
    every = (1 << bits) - 1
    if signed and number.may >> (bits - 1):
        return unknown(to, about(number))
    must, may = number.must & every, number.may & every
    width, signed = max(bits, 32), signed or bits < 32
    return Number(must, may, name, number.origins, number.via, width, signed, number.sources)


def unary(paths: Paths, sign: str, value: Abstract) -> Abstract:
    if sign == "!":
        return boolean(paths.truth(value), False)
    if type(value) is Either:
        return merge([(guard, unary(paths, sign, each)) for guard, each in value.options])
    if type(value) is Number and value.must == value.may:
        if result := integers.unary(sign, _constant(value)):
            # The bits of a complement were written nowhere, unless it is that of a plain number.
            kept = (
                ()
                if value.type
                else tuple(o._replace(bits=result.value, spelling="") for o in value.origins)
            )
            return Number(result.value, result.value, value.type, kept, (), *result[1:])
    return unknown(None, about(value))


def binary(
    paths: Paths, registry: Registry, left: Abstract, sign: str, right: Abstract
) -> Abstract:
    if type(left) is Either or type(right) is Either:
        return merge(
            [
                (a | b, binary(paths, registry, one, sign, other))
                for a, one in options(left)
                for b, other in options(right)
                if not (a and b) or consistent(a | b)
            ]
        )
    left = unknown() if is_unset(left) else left
    right = unknown() if is_unset(right) else right
    if sign in COMPARISONS:
        return _compare(paths, left, sign, right)
    if type(left) is Number and type(right) is Number:
        return _of_numbers(registry, left, sign, right)
    if sign in ("+", "-") and type(left) is Ptr:
        return moved(paths, left, right, -1 if sign == "-" else 1)
    if sign == "+" and type(right) is Ptr:
        return moved(paths, right, left, 1)
    if sign == "+" and (_is_address(left) or _is_address(right)):  # An offset stays in its buffer.
        return left if _is_address(left) else right
    if sign in _BITWISE and type(left) is Number:
        left, right = right, left
    if type(left) is Sym and type(right) is Number and sign in ("|", "&"):
        return _with_bits(registry, left, sign, right)
    return _derived(left, sign, right)


def _is_address(value: Abstract) -> bool:
    if type(value) is Sym:
        return value.type == Scalar("VkDeviceAddress") and bool(value.place)
    return type(value) is Handle and value.type == "VkDeviceAddress"


def _derived(left: Abstract, sign: str, right: Abstract, of: Type | None = None) -> Sym:
    """The same operation on the same values gives the same unknown."""
    keys = [
        (each.key, each.epoch, each.mask) if type(each) is Sym
        else each.must if type(each) is Number and each.must == each.may
        else serial() + 0.5
        for each in (left, right)
    ]  # fmt: skip
    kinds = {each.kind for each in (left, right) if type(each) is Sym}
    kind = kinds.pop() if len(kinds) == 1 else BENIGN if of and BENIGN in kinds else PLAIN
    lost = next((each.lost for each in (left, right) if type(each) is Sym and each.lost), None)
    return Sym((sign, *keys), of, (), 0, kind, about(left, right), lost=lost)


def _joined_type(registry: Registry, a: str, b: str) -> str | None:
    """None for two that do not belong together."""
    if a == b or not (a and b):
        return a or b
    one, other = registry.family(a), registry.family(b)
    if one is None or other is None or not one.accepts(other):
        return None
    return a if one.width == 64 else b


def _of_numbers(registry: Registry, left: Number, sign: str, right: Number) -> Abstract:
    name = _joined_type(registry, left.type, right.type) if sign in (*_BITWISE, "+") else left.type
    if name is None:
        return unknown()
    bits, signed = integers.common(_constant(left), _constant(right))
    if left.must == left.may and right.must == right.may:
        result = integers.binary(_constant(left), sign, _constant(right))
        if result is None:
            return unknown()
        must, bits, signed = result
        may = must
    elif sign in _BITWISE:
        every = (1 << bits) - 1
        (a, b), (c, d) = ((each.must & every, each.may & every) for each in (left, right))
        if sign == "^":
            must, may = (a & ~d) | (c & ~b), (b | d) & ~(a & c)
        else:
            must, may = (a | c, b | d) if sign == "|" else (a & c, b & d)
        if signed and may >> (bits - 1):
            return unknown(None, about(left, right))
    else:
        return unknown(None, about(left, right))
    sources: tuple[Place, ...] = ()
    if sign in ("|", "^") or (sign == "+" and name):
        origins = left.origins + right.origins
        if left.sources or right.sources:
            sources = sources_of((left, right), len(origins))
    elif sign == "&":
        origins, sources = (left.origins, left.sources) if left.origins else (right.origins, ())
    else:  # `1 << Kind::Index` stands for the enumerator.
        named = [each for each in right.origins if each.enum and sign == "<<"]
        origins = tuple(o._replace(bits=may, spelling="") for o in (named or left.origins)[:1])
    via = left.via + right.via
    return Number(must, may, name, origins[:MOST_ORIGINS], via, bits, signed, sources)


def _with_bits(registry: Registry, value: Sym, sign: str, number: Number) -> Abstract:
    of = value.type
    own = of.family.name if isinstance(of, Flags) else ""
    name = _joined_type(registry, own, number.type)
    if name is None:
        if sign == "&" or not value.source:
            return unknown()
        name = number.type  # It is declared as another family, which its own rule reports.
    if is_zero(number):
        return value if sign == "|" else number
    if sign == "&" and number.must == number.may and number.must > 0:
        family = registry.family(name)
        of = of if own or family is None else Flags(family)
        mask = value.mask & number.must
        return (
            Sym(value.key, of, value.place, value.epoch, value.kind, value.about, mask)
            if mask
            else FALSE
        )
    if not name or number.must < 0:
        return _derived(value, sign, number)
    # An operand of unknown type may be the wider one.
    width = max(of.family.width if isinstance(of, Flags) else 64, number.bits)
    every = (1 << width) - 1 if value.mask == -1 else value.mask
    if sign == "&":
        return Number(0, every & number.may, name, (), number.via, width, False)
    sources = (*number.sources, value.source, *([] if number.is_explained else [()]))
    may = every | number.may
    return Number(number.must, may, name, number.origins, number.via, width, False, sources)


def moved(paths: Paths, pointer: Ptr, by: Abstract, direction: int = 1) -> Abstract:
    """Pointer arithmetic. A pointer to a single object stays on it."""
    if type(by) is Either:
        return merge(
            [(guard, moved(paths, pointer, each, direction)) for guard, each in by.options]
        )
    if type(by) is Ptr:
        return unknown()
    if is_zero(by) or not pointer.path or not is_index(last := pointer.path[-1]):
        return pointer
    key: Key = (SOME, serial())
    if type(last) is int and type(by) is Number and by.must == by.may:
        key = last + direction * by.must
    elif last == 0 and type(by) is Sym and direction == 1:
        key = (SOME, (by.key, by.epoch, by.mask))
    return Ptr(pointer.cell, (*pointer.path[:-1], key), pointer.type)


def _compare(paths: Paths, left: Abstract, sign: str, right: Abstract) -> Abstract:
    if type(left) is Number and left.must == left.may and type(right) is not Number:
        left, sign, right = right, _MIRRORED[sign], left
    equality = sign in ("==", "!=")
    if type(right) is Number and right.must == right.may:
        if type(left) is Number and left.must == left.may:
            result = integers.binary(_constant(left), sign, _constant(right))
            return TRUE if result and result.value else FALSE
        if equality and right.must == 0:
            return boolean(paths.truth(left), sign == "!=")
        if type(left) is Number and equality and right.must > 0:
            if left.must & ~right.must or right.must & ~left.may:
                return FALSE if sign == "==" else TRUE
        if type(left) is Sym and _compares_plainly(left, right, equality):
            return _against_constant(paths, left, sign, right.must)
    if equality and ABSENT in (left, right) and Sym not in (type(left), type(right)):
        return TRUE if (left is right) is (sign == "==") else FALSE
    if sign in (">", "<="):
        left, sign, right = right, _MIRRORED[sign], left
    outcome = _derived(left, "==" if equality else "<", right, BOOL)
    if Ptr in (type(left), type(right)):  # An iterator against the end
        outcome.kind = PLAIN if outcome.kind == DEVICE else outcome.kind
    return boolean(paths.truth(outcome), sign in ("==", "<"))


def _compares_plainly(value: Sym, constant: Number, equality: bool) -> bool:
    """False where the usual conversions may give a number another meaning."""
    if value.mask != -1:
        return equality and constant.must == value.mask
    signed = isinstance(value.type, Integer) and value.type.signed
    return 0 <= constant.must < 2**31 and (equality or constant.signed or not signed)


def _against_constant(paths: Paths, value: Sym, sign: str, constant: int) -> Abstract:
    if sign in ("==", "!="):
        return _by_test(
            paths.test(value, EQUAL if value.mask == -1 else ALL_BITS, constant), sign == "=="
        )
    bound = constant + (sign in (">", "<="))
    if bound == 1 and isinstance(value.type, Integer) and not value.type.signed:
        return _by_test(paths.test(value, EQUAL, 0), sign in ("<", "<="))
    return _by_test(paths.test(value, LESS, bound), sign in ("<", "<="))
