"""C's integer arithmetic, with a 32-bit `int` and a 64-bit `long`."""

import operator
import re
from collections.abc import Callable
from typing import NamedTuple

_LITERAL = re.compile(r"([-+]?)(0x[0-9a-f]{1,32}|0b[01]{1,128}|[0-9]{1,40})(u?)(l{0,2}|z|i64)(u?)")
_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "|": operator.or_,
    "&": operator.and_,
    "^": operator.xor,
}
_COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


class Constant(NamedTuple):
    value: int
    bits: int = 32
    signed: bool = True

    def pattern(self, width: int) -> int:
        """The value as an unsigned integer of a width."""
        return self.value & ((1 << width) - 1)


def convert(value: int, bits: int, signed: bool) -> Constant:
    """To a type, and then through the integer promotions. One bit means `bool`."""
    value = int(value != 0) if bits == 1 else value & ((1 << bits) - 1)
    if signed and value >> (bits - 1):
        value -= 1 << bits
    return Constant(value, max(bits, 32), signed or bits < 32)


def smallest(
    value: int, bits: int = 32, signs: tuple[bool, ...] = (True, False)
) -> Constant | None:
    """The value in the first type that holds it."""
    fitting = (convert(value, width, signed) for width in (bits, 64) for signed in signs)
    return next((each for each in fitting if each.value == value), None)


def literal(spelling: str) -> Constant | None:
    """The grammars make a sign part of the number."""
    parts = _LITERAL.fullmatch(spelling.lower().replace("'", ""))
    if parts is None:
        return None
    sign, digits, unsigned, long, unsigned_last = parts.groups()
    decimal = digits[0] != "0"
    try:
        value = int(digits, 10 if decimal else 8 if digits.isdecimal() else 0)
    except ValueError:
        return None
    signs = (False,) if unsigned or unsigned_last else (True,) if decimal else (True, False)
    found = smallest(value, 64 if long else 32, signs)
    return unary(sign, found) if found and sign else found


def unary(sign: str, operand: Constant) -> Constant | None:
    if sign == "!":
        return Constant(int(not operand.value))
    value = {"-": -operand.value, "+": operand.value, "~": ~operand.value}.get(sign)
    return None if value is None else convert(value, operand.bits, operand.signed)


def common(left: Constant, right: Constant) -> tuple[int, bool]:
    """The type that the usual arithmetic conversions lead to."""
    if left.bits != right.bits:
        wider = max(left, right, key=lambda each: each.bits)
        return wider.bits, wider.signed
    return left.bits, left.signed and right.signed


def binary(left: Constant, sign: str, right: Constant) -> Constant | None:
    """None for a shift past the width and a division by zero. Overflow wraps, as compilers do."""
    if sign in ("<<", ">>"):
        if not 0 <= right.value < left.bits:
            return None
        shifted = left.value << right.value if sign == "<<" else left.value >> right.value
        return convert(shifted, left.bits, left.signed)
    if sign in ("&&", "||"):
        return Constant(int((all if sign == "&&" else any)((left.value, right.value))))
    of = common(left, right)
    a, b = convert(left.value, *of).value, convert(right.value, *of).value
    if sign in _COMPARISONS:
        return Constant(int(_COMPARISONS[sign](a, b)))
    if sign in ("/", "%") and b:
        quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
        return convert(quotient if sign == "/" else a - quotient * b, *of)
    return convert(_ARITHMETIC[sign](a, b), *of) if sign in _ARITHMETIC else None
