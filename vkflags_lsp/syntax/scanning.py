"""What masked code calls and writes, read off its text. This is many times quicker than a parse.

The answers may name too much, never too little.
"""

import re
from typing import NamedTuple

_BLANKS = {c: " " for c in range(256) if not (c < 128 and (chr(c).isalnum() or c == ord("_")))}
_CALLED = re.compile(
    r"\b([A-Za-z_]\w*+)(?=\s*+(?:[({]|<[^;(){}]{0,200}>\s*+[({]|>++\s*+\(|\w++\s*+[({]))"
)
_RECEIVER = re.compile(r"(\w++)[@)\s]*+(?:\.|->)\s*+(\w++)\s*+[(<]")
_ADDRESS = re.compile(r"&(?<!&&)(?!&)[\s(*]*+((?:\w++|\.|->|@|\))++)")
_ASSIGNMENT = re.compile(r"(?<![=!<>])(?:<<|>>|[-+*/%|&^])?=(?!=)|(?<!:):(?!:)(?<=[\w@\s]:)")
_STEPPED = re.compile(r"(?:\+\+|--)\s*+[(*]*+([\w.>@-]++)|([\w.>@)]+?(?:->[\w.@)]+?)*)(?:\+\+|--)")
_INDEX = re.compile(r"\[[^\[\]]*\]")
_BOUNDARY = re.compile(r"[;{}]")
_AFTER_A_HEAD = re.compile(r".*(?:\b(?:else|do|return)\b|\)\s+(?=[\w*(])|\?)", re.S)
_DECLARES = re.compile(r"[\w>][\s*&]+(?:\w+[\s@]*|@\s*)\Z")
_ALIASES = re.compile(r"[*&]|\bauto\b|span|[vV]iew<|[rR]ef<|Proxy|iterator")
_RANGE_HEAD = re.compile(r"\bfor\s*\(")

# Words before a bracket that call nothing, or nothing that writes.
HARMLESS = frozenset(
    """if else for while do switch case default return sizeof alignof offsetof decltype noexcept
    const constexpr static inline auto void bool char short int long unsigned signed float double
    struct try catch mutable override final new throw assert static_assert defined size_t
    uint8_t uint16_t uint32_t uint64_t int8_t int16_t int32_t int64_t uintptr_t
    static_cast reinterpret_cast const_cast dynamic_cast
    size length empty count contains capacity c_str has_value to_string to_underlying
    min max clamp abs fabs floor ceil round sqrt pow log log2 exp sin cos tan
    strlen strcmp strncmp memcmp printf fprintf puts
    vec2 vec3 vec4 ivec2 ivec3 ivec4 uvec2 uvec3 uvec4 mat3 mat4 quat""".split()
)


class Store(NamedTuple):
    """An assignment, a step such as `++`, or a declaration with a value."""

    names: list[str]  # on the way to the target: `a`, `b` and `c` of `a->b[i].c`
    value: str = ""
    beyond: bool = False  # the target is an element of the last name, or what that points to
    declares: bool = False
    aliases: bool = False  # what it declares may refer to a part of its value
    points: bool = False  # and does so as a pointer, so that to assign to it writes nothing else


def as_text(code: bytes) -> str:
    """One character for each byte."""
    return code.decode("latin-1")


def blanked(text: str) -> str:
    """Only its words are left, each in its place."""
    return text.translate(_BLANKS)


def words(text: str) -> list[str]:
    return text.translate(_BLANKS).split()


def called(text: str) -> set[str]:
    """The functions, macros and constructors. The empty name stands for a call of a value."""
    if "(" not in text and "{" not in text:
        return set()
    found = set(_CALLED.findall(text)) - HARMLESS
    if ")(" in text or "](" in text:
        found.add("")
    return found


def flattened(text: str, innermost: re.Pattern[str], by: str = " ") -> str:
    """Replaces groups in brackets, from the inside out."""
    count = 1
    while count:
        text, count = innermost.subn(by, text)
    return text


def without_indexes(text: str) -> str:
    """Each subscript becomes an `@`."""
    return flattened(text, _INDEX, "@") if "[" in text else text


def receivers(text: str) -> list[tuple[str, str]]:
    """The last name before each method that is called, with the method."""
    return _RECEIVER.findall(without_indexes(text))


def addressed(text: str) -> list[str]:
    """The names in the operands of `&`, less those where it is surely the bitwise one."""
    found: list[str] = []
    flat = without_indexes(text) if "&" in text else ""
    for match in _ADDRESS.finditer(flat):
        before = flat[max(match.start() - 8, 0) : match.start()].rstrip()
        if not (before[-1:].isalnum() or before[-1:] in ("_", "@")) or before.endswith("return"):
            found += words(match[1])
    return found


def stores(text: str) -> list[Store]:
    found = []
    if "++" in text or "--" in text:
        inner = " ".join(_INDEX.findall(text))
        steps = _STEPPED.findall(f"{without_indexes(text)} {inner}")
        found += [Store(names) for a, b in steps if (names := words(a or b))]
    if "=" in text or "for" in text:
        for piece in _BOUNDARY.split(without_indexes(text)):
            start = 0
            for sign in _ASSIGNMENT.finditer(piece):
                left, start = piece[start : sign.start()], sign.end()
                if sign[0] != ":" or _RANGE_HEAD.search(left):
                    if store := _store(left, piece[start:]):
                        found.append(store)
    return found


def _store(left: str, value: str) -> Store | None:
    if "(" in left or "," in left:
        left = _last_operand(left)
    if head := _AFTER_A_HEAD.match(left):
        left = left[head.end() :]
    left = left.strip()
    names = words(left)
    if not names or left[0] == ".":  # That is a designator.
        return None
    if _DECLARES.search(left):
        points = "*" in left and "&" not in left
        return Store(names[-1:], value, False, True, _ALIASES.search(left) is not None, points)
    return Store(names, value, left[-1] in "@)" or left[0] == "*")


def _last_operand(text: str) -> str:
    """What follows the last bracket that is still open, or the last comma outside brackets."""
    depth = 0
    for at in range(len(text) - 1, -1, -1):
        character = text[at]
        if character == ")" or (character == ">" and text[at - 1] != "-"):
            depth += 1
        elif character in "(<":
            depth -= 1
        if depth < 0 or (character == "," and not depth):
            return text[at + 1 :]
    return text
