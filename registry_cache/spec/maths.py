"""Writes formulae as plain Unicode text, since editors do not typeset maths in a hover."""

import re
import unicodedata

_MAX_DEPTH = 24
_TOKEN = re.compile(r"\\(?:begin|end)\{\w*+\*?\}|\\[a-zA-Z]++|\\.|\s++|.", re.DOTALL)
_SIMPLE = re.compile(r"[\w.\N{PRIME}]*+|\([^()]*+\)")
_RAISED = dict(zip("0123456789+-=()ni", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱ", strict=True))
_LOWERED = dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True))
_TIMES = "\N{MULTIPLICATION SIGN}"

_OPERATORS = {
    "times": _TIMES,
    "cdot": "⋅",
    "leq": "≤",
    "le": "≤",
    "geq": "≥",
    "ge": "≥",
    "neq": "≠",
    "ne": "≠",
    "lt": "<",
    "gt": ">",
    "pm": "±",
    "approx": "≈",
    "in": "∈",
    "oplus": "⊕",
    "land": "∧",
    "lor": "\N{LOGICAL OR}",
    "to": "→",
    "rightarrow": "→",
    "leftarrow": "←",
    "bmod": "mod",
    "mid": "|",
}
_SYMBOLS = {
    **{name: f" {sign} " for name, sign in _OPERATORS.items()},
    **dict.fromkeys(("quad", "qquad", ",", ";", ":", " ", "\n"), " "),
    **dict.fromkeys(("left", "right", "big", "Big", "displaystyle", "limits", "!"), ""),
    **dict.fromkeys(("ldots", "cdots", "dots"), "…"),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    "lfloor": "⌊",
    "rfloor": "⌋",
    "lceil": "⌈",
    "rceil": "⌉",
    "partial": "∂",
    "infty": "∞",
    "sum": "∑",
    "prod": "∏",
    "lambda": "λ",  # Unicode spells it "lamda"
    "Lambda": "Λ",
    "atop": ", ",
    "\\": "\n",
}
_STYLES = ("text", "math", "operatorname")


def superscript(text: str) -> str:
    if text in ("st", "nd", "rd", "th", "®", "™"):
        return text
    return _shifted(text, _RAISED, "^")


def subscript(text: str) -> str:
    return _shifted(text, _LOWERED, "_")


def from_latex(source: str) -> str:
    """One line for each row of the formula."""
    tokens = _TOKEN.findall(source)
    tokens.reverse()
    parts = []
    while tokens:
        parts.append(_group(tokens, 0))
    rows = (" ".join(row.split()) for row in "".join(parts).split("\n"))
    return "\n".join(filter(None, rows))


def _shifted(text: str, alphabet: dict[str, str], sign: str) -> str:
    if all(letter in alphabet for letter in text):
        return "".join(alphabet[letter] for letter in text)
    return sign + _bracketed(text)


def _bracketed(text: str) -> str:
    text = text.strip()
    return text if _SIMPLE.fullmatch(text) else f"({text})"


def _group(tokens: list[str], depth: int) -> str:
    """Takes tokens off the end, up to a closing brace."""
    parts: list[str] = []
    numerator = None
    while tokens and tokens[-1] != "}":
        if tokens[-1] == "\\over" and numerator is None:
            tokens.pop()
            numerator, parts = "".join(parts), []
        else:
            parts.append(_atom(tokens, depth))
    del tokens[-1:]
    text = "".join(parts)
    return text if numerator is None else f"{_bracketed(numerator)} / {_bracketed(text)}"


def _atom(tokens: list[str], depth: int) -> str:
    def argument() -> str:
        while tokens and tokens[-1].isspace():
            tokens.pop()
        if not tokens or tokens[-1] == "}" or depth >= _MAX_DEPTH:
            return ""
        return _atom(tokens, depth + 1)

    token = tokens.pop()
    if token == "{":
        return _group(tokens, depth + 1) if depth < _MAX_DEPTH else ""
    if token == "^":
        return superscript(argument())
    if token == "_":
        return subscript(argument())
    if token.isspace() or token in "&~":
        return " "
    if token[0] != "\\":
        return "\N{PRIME}" if token == "'" else token

    name = token[1:]
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if name.startswith(("begin{", "end{")):
        return ""
    if name in ("frac", "dfrac", "tfrac"):
        return f"({_bracketed(argument())} / {_bracketed(argument())})"
    if name == "sqrt":
        return f"√{_bracketed(argument())}"
    if name == "phantom":
        argument()
        return ""
    if name.startswith(_STYLES):
        return argument()
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name}")
    except (KeyError, UnicodeError):
        return name  # a function such as max, or an escaped sign
