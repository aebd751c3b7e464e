"""Macro definitions, and one step of their expansion."""

import re
from typing import NamedTuple

from vkflags_lsp.syntax.brackets import group_end, split_at_commas
from vkflags_lsp.syntax.limits import MAX_MACRO_BYTES, SourceError

_DEFINITION = re.compile(rb"(\w+)(?:\(([^()]*)\))?\s*")
_TOKEN = re.compile(rb"\s*##\s*|#\s*\w+|\w+|\s+|.", re.S)
_VARIADIC = b"__VA_ARGS__"


class Copy(NamedTuple):
    """Where an argument stands in an expansion."""

    argument: int
    start: int
    end: int


class Macro(NamedTuple):
    name: bytes
    params: tuple[bytes, ...] | None  # None for an object-like macro
    variadic: bool
    body: bytes

    def substitute(self, arguments: list[bytes]) -> tuple[bytes, list[Copy]] | None:
        """The body with the arguments in place; None if their number is wrong.

        Macros within the result are not expanded: the analysis does that when it meets them.
        """
        params = self.params or ()
        if not params and not b"".join(arguments).strip():
            arguments = []
        fixed = len(params) - self.variadic
        if len(arguments) < fixed or (len(arguments) > fixed and not self.variadic):
            return None
        result, copies, pasting = bytearray(), [], False
        tokens: list[bytes] = _TOKEN.findall(self.body)
        for token, following in zip(tokens, [*tokens[1:], b""], strict=False):
            if b"##" in token:
                pasting = True
                continue
            if token.startswith(b"#") and token[1:].strip() in params:
                result += b'""'
            elif token in params:
                first = params.index(token)
                numbers = range(first, len(arguments) if first == fixed else first + 1)
                after_comma = result.endswith(b",")
                if pasting and after_comma and not numbers:
                    del result[-1]  # `, ##__VA_ARGS__` drops its comma when there are none.
                for number in numbers:
                    result += b"," * (number > first)
                    if (pasting and not after_comma) or b"##" in following:
                        result += arguments[number].strip()
                    else:
                        start = len(result) + 1
                        copies.append(Copy(number, start, start + len(arguments[number])))
                        result += b" %s " % arguments[number]
            else:
                result += token
            pasting = False
            if len(result) > MAX_MACRO_BYTES:
                limit = f"the limit of {MAX_MACRO_BYTES >> 10} KiB"
                raise SourceError(f"macro {self.name.decode()} expands to more than {limit}")
        return bytes(result), copies


def parse_macro(definition: bytes) -> Macro | None:
    """Reads what follows `#define`."""
    head = _DEFINITION.match(definition)
    if head is None:
        return None
    body = definition[head.end() :].rstrip()
    if head[2] is None:
        return Macro(head[1], None, False, body)
    params = [param.strip() for param in head[2].split(b",") if param.strip()]
    variadic = bool(params) and params[-1].endswith(b"...")
    if variadic:
        params[-1] = params[-1].removesuffix(b"...").strip() or _VARIADIC
    return Macro(head[1], tuple(params), variadic, body)


def argument_spans(code: bytes, opening: int) -> list[tuple[int, int]]:
    """The arguments of the call whose `(` stands at `opening`; none if it is never closed."""
    end = group_end(code, opening)
    return split_at_commas(code, opening + 1, end - 1) if end > 0 else []
