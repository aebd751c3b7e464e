"""Rewrites macro-laden code into what the grammars can parse. No rewrite moves a byte."""

import itertools
import re

from vkflags_lsp.syntax.brackets import angle_end, group_end, split_at_commas

CURSOR = b"__vkflags_cursor"  # stands in for the word that is being completed
UNTYPED = "_"  # the type that a braced default argument is given

_TOKEN = re.compile(rb"(?:::\s*)?[A-Za-z_]\w*(?:\s*::\s*~?\w+)*|\S")
_MACRO_LIKE = re.compile(rb"[A-Z][A-Z0-9_]+|_\w+_|__[a-z]+(?:__)?")
_CAPITALS_IN_A_ROW = re.compile(rb"[A-Z0-9_]{3}\)?\s+[A-Za-z_]|\w[\s*]+[A-Z_]{3,}+\s*[=;\[]")
_ANNOTATION_LIKE = re.compile(rb"API|ATTR|CALL|EXPORT|INLINE|DECL|UNUSED|NULL|^_")
_QUALIFIERS = frozenset(
    b"const volatile static extern inline constexpr consteval constinit virtual explicit friend "
    b"mutable register restrict thread_local typedef typename struct class union enum".split()
)
_BUILT_IN = frozenset(b"unsigned signed short long int char double float void bool auto".split())
_BREAKS = frozenset(
    b"if else for while do switch case default return goto new delete throw sizeof catch try "
    b"using namespace operator template co_return co_await co_yield and or not alignof "
    b"static_assert decltype noexcept override final requires".split()
)
_TRAILING_MACRO = re.compile(rb"\s*(?:(?:const|noexcept|override|final)\b\s*)*([A-Z_][A-Z0-9_]+)\b")
_STATEMENT_MACRO = re.compile(
    rb"\n[ \t]*+(\w\w++)[ \t]*+(\((?:[^();{}]++|\((?:[^();{}]++|\([^();{}]*+\))*+\))*+\))"
    rb"(?=(\s*\{)|[ \t]*\n\s*[A-Za-z_}])"
)
_LOOP_LIKE = re.compile(rb"(?i)each|loop|iterate|^for_|^if_")
_JOINED_STRINGS = re.compile(rb'("\.*")(?:\s*(?:"\.*"|\w+\b(?=\s*[",)])))+')
_MACRO_NOISE = re.compile(rb"%s|\b((?:struct|enum)\s+\w+)\(\w+\)" % _JOINED_STRINGS.pattern)
_DESIGNATOR = re.compile(rb"\s*(?:\.\w+\s*|\[[^\]=&]+\]\s*)+=(?!=)")
_DECLARED = re.compile(rb"\s*(?:[\w:]+[\s*&]+)+\w+\s*=(?!=)")
_BRACE_NEXT = re.compile(rb"\s*\{")
_BARE_RETURN_TYPE = re.compile(rb"(?<=\])\s*->[\w\s:<>,*&]+(?=\{)")
_DEFAULT_BRACES = re.compile(rb"=\s(\s*\{)")
_BRACED_DESIGNATOR = re.compile(rb"\.(?<![\w)\].]\.)([A-Za-z_]\w*+)(\s*+)(?=\{)")
_UNNAMED_ENUM = re.compile(rb"\benum\s:\s")
_PASTED_PACK = re.compile(rb",\s*##")
_PASTING = re.compile(rb"(?<!\s)\s*##\s*")
_QUOTING = re.compile(rb"#\s*\w+")
_LONGEST_CALL = 4000
_STATEMENT_END = re.compile(rb"(?:[;{}):]|\belse|\bdo)\Z")
_TYPE_ARGUMENT = re.compile(rb"\s*(?:\w+\s+\w+[\w\s*]*|\w+\s*\*[\s*]*)")
_NO_EXPRESSION = re.compile(
    rb"\s*(?:[-+*/%%<>=!&|^~]+|\w+\s*\[\s*\]|%s)\s*" % b"|".join(sorted(_BUILT_IN))
)
_CALL = re.compile(rb"\b(\w+)\s*\(")
_FALSE_CAST = re.compile(rb"((?:[(|&=,!?:~]|\breturn)\s*)\((\w+)\)(?=\s*&(?:[\s(~]|VK_))")


def without_annotations_in_body(code: bytes) -> bytes:
    """Looks only at the statements that have a word in capitals beside another word."""
    parts = code.split(b";")
    return b";".join(without_annotations(p) if _CAPITALS_IN_A_ROW.search(p) else p for p in parts)


def without_annotations(code: bytes) -> bytes:
    """Blanks export, attribute and calling-convention macros.

    A declaration has two words, its type and its name. Where more stand in a row, the ones that
    look like macros go.
    """
    buffer = bytearray(code)
    run: list[tuple[bytes, int, int]] = []
    position, qualified, had_built_in = 0, False, False
    while True:
        match = _TOKEN.search(code, position)
        token = match[0] if match else b""
        position = match.end() if match else position
        if match and token in _BUILT_IN:
            if not had_built_in:
                run.append((token, match.start(), position))
            had_built_in = True
        elif token in _QUALIFIERS:
            qualified = True
        elif match and token not in _BREAKS and (len(token) > 1 or token.isalpha()):
            position = _word_end(code, token, position)
            run.append((token, match.start(), position))
        elif token not in (b"*", b"&"):
            for _, start, end in _surplus(run, code, qualified):
                buffer[start:end] = b" " * (end - start)
            run, qualified, had_built_in = [], False, False
            if not match:
                return bytes(buffer)


def _word_end(code: bytes, word: bytes, end: int) -> int:
    """Takes in template arguments, and a macro's arguments where another word follows them."""
    if code[end : end + 1] == b"<":
        after = angle_end(code[: end + 400], end)
        return after if code[after - 1 : after] == b">" and b";" not in code[end:after] else end
    if code[end : end + 1] == b"(" and _MACRO_LIKE.fullmatch(word):
        after = group_end(code, end)
        following = _TOKEN.search(code, after) if after > 0 else None
        if following and len(following[0]) > 1 and following[0] not in _BREAKS:
            return after
    return end


def _surplus(
    run: list[tuple[bytes, int, int]], code: bytes, qualified: bool
) -> list[tuple[bytes, int, int]]:
    extra = len(run) - 2
    if extra <= 0:
        return []
    if not qualified and all(code[a[2] : b[1]].strip() for a, b in itertools.pairwise(run)):
        return []  # `a * B * c` is arithmetic.
    macros = [word for word in run if _MACRO_LIKE.fullmatch(word[0])]
    # The surest go first; of `HRESULT WINAPI Name` the later one.
    macros.sort(key=lambda word: (not _ANNOTATION_LIKE.search(word[0]), word is run[-1], -word[1]))
    return list(dict.fromkeys(macros + run))[:extra]


def without_trailing_macros(head: bytes) -> bytes:
    """Blanks the macros after a function's parameters, as in `void f() const NOEXCEPT;`."""
    position = group_end(head, head.find(b"(")) if b"(" in head else -1
    while position > 0 and (macro := _TRAILING_MACRO.match(head, position)):
        position = macro.end()
        if head[position : position + 1] == b"(":
            position = max(group_end(head, position), position)
        head = head[: macro.start(1)].ljust(position) + head[position:]
    return head


def without_macro_syntax(code: bytes, start: int) -> bytes:
    """Removes what only a macro allows: pasted strings, and arguments that are no expressions."""
    code = code[:start] + _MACRO_NOISE.sub(_keep_first_group, code[start:])
    buffer = bytearray(code)
    for call in _CALL.finditer(code, start):
        end = group_end(code, call.end() - 1, call.end() + _LONGEST_CALL)
        if call[1] in _BREAKS or end < 0:
            continue
        # In a function's call, an empty argument is one that is yet to be typed.
        is_macro = call[1].isupper()
        for first, last in split_at_commas(code, call.end(), end - 1):
            if designator := _DESIGNATOR.match(code, first, last):
                is_macro, braced = True, _BRACE_NEXT.match(code, designator.end())
                cast = b"(%s)" % UNTYPED.encode() if braced else b""
                buffer[first : designator.end()] = cast.rjust(len(designator[0]))
            elif is_macro and (declared := _DECLARED.match(code, first, last)):
                buffer[first : declared.end()] = b" " * len(declared[0])
            elif _is_no_expression(code[first:last], is_macro):
                buffer[first:last] = b"_".ljust(last - first)
            elif is_macro and not code[first:last].strip():
                if last == end - 1 and first > call.end():
                    buffer[first - 1] = ord(" ")
                elif first < last < end - 1:
                    buffer[first] = ord("_")
    return bytes(buffer)


def _is_no_expression(argument: bytes, of_macro: bool) -> bool:
    if _TYPE_ARGUMENT.fullmatch(argument):
        return b"new " not in argument
    return of_macro and bool(_NO_EXPRESSION.fullmatch(argument))


def without_bare_return_types(code: bytes) -> bytes:
    """`[&] -> T {` is C++23, and the grammar wants parameters before the arrow."""
    return _BARE_RETURN_TYPE.sub(lambda match: b" " * len(match[0]), code)


def _keep_first_group(match: re.Match[bytes]) -> bytes:
    return (match[1] or match[2]).ljust(len(match[0]))


def with_statement_macros(code: bytes, start: int) -> tuple[bytes, dict[int, bytes]]:
    """Makes `for_each(x, list) {` an `if`, and gives a call that lacks its semicolon one.

    Also returns the calls that became an `if`, by offset.
    """
    calls, buffer = {}, None
    for match in _STATEMENT_MACRO.finditer(code, start):
        if match[1] in _BREAKS or match[1] in _QUALIFIERS:
            continue
        before = code[max(match.start() - _LONGEST_CALL, 0) : match.start()].rstrip()
        if not _STATEMENT_END.search(before[-5:]):
            continue
        buffer = buffer or bytearray(code)
        if match[3] is None and not _LOOP_LIKE.search(match[1]):
            buffer[match.end()] = ord(";")
            continue
        buffer[match.start(1) : match.end(1)] = b"if".ljust(len(match[1]))
        if len(match[2]) > 2 and b"VK_" not in match[2] and CURSOR not in match[2]:
            buffer[match.start(2) : match.end(2)] = b"(_".ljust(len(match[2]) - 1) + b")"
        calls[match.start(1)] = code[match.start(1) : match.end()]
    return (bytes(buffer) if buffer else code), calls


def with_typed_default_braces(head: bytes) -> bytes:
    """The C++ grammar refuses a braced default argument, but takes one with a type before it."""
    return _DEFAULT_BRACES.sub(rb"=%s\1" % UNTYPED.encode(), head.replace(b"={}", b"=0 "))


def without_pasting(body: bytes) -> bytes:
    """In a macro's body, `#name` becomes a string, and `a ## b` one name that nothing declares."""
    body = _PASTED_PACK.sub(lambda match: b",".ljust(len(match[0])), body)
    body = _PASTING.sub(lambda match: b"_" * len(match[0]), body)
    return _QUOTING.sub(lambda match: b'""'.ljust(len(match[0])), body)


def with_named_enum(head: bytes) -> bytes:
    """The grammars want a name before an enum's base type."""
    return _UNNAMED_ENUM.sub(rb"enum _:", head) if b"enum" in head else head


def for_the_grammars(code: bytes) -> bytes:
    """Mends valid code that the grammars misread."""
    if b") &" in code or b")&" in code:  # `(flags) & BIT` is no cast of an address.
        code = _FALSE_CAST.sub(rb"\1 \2 ", code)
    if b'" PRI' in code:  # So common in messages that it is not left to a second attempt.
        code = _JOINED_STRINGS.sub(lambda match: match[1].ljust(len(match[0])), code)
    return _BRACED_DESIGNATOR.sub(_with_sign, code)


def _with_sign(match: re.Match[bytes]) -> bytes:
    """`.member{` is C++20. Without a space for the `=`, GNU's `member:{` has the same length."""
    return b".%s=%s" % (match[1], match[2][1:]) if match[2] else match[1] + b":"
