"""Turns the markup within an AsciiDoc paragraph into one line of Markdown."""

import html
import re
from collections.abc import Callable

from registry_cache.model import reference_page
from registry_cache.spec.maths import from_latex, subscript, superscript

_MAX_DEPTH = 6
_LINKED = ("flink", "slink", "elink", "tlink", "dlink", "reflink", "apiext", "basetype")
_NAMED = ("fname", "sname", "ename", "tname", "dname", "attr", "tag")

# Each span has a longest length, so that an opener without its closer costs a bounded search.
_MARKUP = re.compile(
    rf"""
      \\(?P<escaped>[*_`\#^~+\[<]|->|=>)
    | (?:latexmath|stem):\[(?P<latex>(?:\\.|[^\]\\]){{0,1000}}+)\]
    | pass:[a-z,]{{0,20}}\[(?P<passed>[^\]]{{0,500}}+)\]
    | \[\[[A-Za-z_][^\[\]]{{0,300}}+\]\]
    | \[\.?[a-z][\w-]{{0,30}}\](?P<hashes>\#\#?)(?P<role>(?:&\#|[^\#]){{1,1000}}+)(?P=hashes)
    | <<(?P<anchor>[\w:.\#-]{{1,200}}+)\s?(?:,(?P<caption>(?:(?!>>|<<).){{0,600}}+))?>>
    | (?:link:)?(?P<url>https?://[^\s\[\]<>]{{0,500}}[^\s\[\]<>.,;:)])
        (?:\[(?P<label>[^\]]{{0,300}}+)\])?
    | \b(?:link|xref):[^\s\[]{{1,300}}+\[(?P<local>[^\]]{{0,300}}+)\]
    | \bimage:[^\s\[]{{1,300}}+\[[^\]]{{0,300}}+\]
    | footnote:[\w-]{{0,50}}\[(?P<footnote>[^\]]{{0,1000}}+)\]
    | (?:{"|".join(_LINKED)}):(?P<linked>\w++)
    | (?:{"|".join(_NAMED)}):(?P<named>\w++)
    | [fsep]text:(?P<wildcard>[\w*]++(?:(?:\.|->)[\w*]++)*+)
    | pname:(?P<member>\w++(?:(?:\.|\\?->)\w++|\[\w{{0,20}}\])*+)
    | code:(?P<code>\w++(?:[.*]\w++)*+\**+)
    | \b(?P<normative>[Cc]an|[Cc]annot|[Mm]ay|[Mm]ust|[Oo]ptional(?:ly)?|[Rr]equired|[Ss]hould):
    | \b(?P<undefined>undefined):
    | "`(?P<quoted>[^`]{{1,300}}+)`"
    | '`(?P<apostrophes>[^`]{{1,300}}+)`'
    | (?P<ticks>``?)(?P<literal>[^`]{{1,500}}+)(?P=ticks)
    | (?<![\w+])\+(?=\S)(?P<verbatim>[^+]{{1,200}}+)(?<=\S)\+(?![\w+])
    | \*\*(?P<bold>[^*]{{1,500}}+)\*\*
    | (?<![\w*])\*(?=\S)(?P<strong>[^*]{{1,500}}+)(?<=\S)\*(?!\w)
    | __(?P<italic>[^_]{{1,500}}+)__
    | (?<!\w)_(?=[^\s_])(?P<emphasis>.{{1,200}}?)(?<=\S)_(?!\w)
    | ~(?P<sub>[^\s~]{{1,100}}+)~
    | \^(?P<super>[^\s^]{{1,100}}+)\^
    | (?P<entity>&(?:\#\d{{1,7}}|\#x[0-9a-fA-F]{{1,6}}|[a-zA-Z]{{2,10}});)
    | (?P<sign>->|(?<=\s)--(?=\s))
    """,
    re.VERBOSE,
)
# An `ifdef` around part of a sentence leaves the comma or full stop on a line of its own.
_WRAPPED_PUNCTUATION = re.compile(r"\n(?=[,.;)](?:\s|\Z))")
_SIGNS = {"->": "→", "--": "—"}
_API_NAME = re.compile(r"(?:Vk|vk|PFN_vk)[A-Z]\w+|VK_[A-Z]+_[a-z0-9_]+")
_SPECIAL = re.compile(r"[\\`*~]|(?<![^\W_])_|<(?=[A-Za-z/!?])|(?<=\])\(|&(?=#?\w{1,32};)")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Inline:
    """`title` gives the AsciiDoc title of an anchor, for a cross-reference that has no text."""

    def __init__(self, title: Callable[[str], str | None] = lambda anchor: None) -> None:
        self._title = title

    def markdown(self, text: str) -> str:
        unbroken = _WRAPPED_PUNCTUATION.sub("", text.replace(" +\n", " "))
        return " ".join(self._convert(" ".join(unbroken.split()), 0, plain=False).split())

    def _convert(self, text: str, depth: int, *, plain: bool, titled: bool = False) -> str:
        """`plain` gives bare text, for a code span. `titled` is set within a looked-up title."""
        escape = str if plain else _escape
        if depth > _MAX_DEPTH:
            return escape(text)
        parts: list[str] = []
        at = 0
        for match in _MARKUP.finditer(text):
            parts.append(escape(text[at : match.start()]))
            parts.append(self._markup(match, depth, plain, titled))
            at = match.end()
        parts.append(escape(text[at:]))
        return _joined(parts)

    def _markup(self, match: re.Match[str], depth: int, plain: bool, titled: bool) -> str:
        def inner(text: str, *, plain: bool = plain, titled: bool = titled) -> str:
            return self._convert(text.strip(), depth + 1, plain=plain, titled=titled)

        def wrap(mark: str, text: str) -> str:
            return text if plain or not text else f"{mark}{text}{mark}"

        def code(text: str) -> str:
            return wrap("`", text.replace("`", "'").strip())

        def link(label: str, url: str) -> str:
            if plain or "](" in label:  # links do not nest
                return label
            return f"[{label}]({url.replace('(', '%28').replace(')', '%29')})"

        escape = str if plain else _escape
        kind = match.lastgroup
        text = match[kind] if kind else ""
        match kind:
            case "escaped" | "verbatim" | "undefined":
                return escape(text)
            case "latex":
                return code(from_latex(text.replace("\\]", "]")).replace("\n", "; "))
            case "passed":
                return "" if text == "<wbr>" else inner(text)
            case "role" | "local":
                return inner(text.removesuffix("^") if kind == "local" else text)
            case "anchor" | "caption":
                anchor = match["anchor"]
                is_api = _API_NAME.fullmatch(anchor)
                if caption := (match["caption"] or "").strip():
                    label = inner(caption)
                elif is_api:
                    label = code(anchor)
                elif not titled and (title := self._title(anchor)):
                    label = inner(title, titled=True)
                else:
                    label = escape(anchor.replace("-", " "))
                return link(label, reference_page(anchor)) if is_api else label
            case "url" | "label":
                label = inner((match["label"] or "").removesuffix("^"))
                return link(label or escape(match["url"]), match["url"])
            case "footnote":
                return f" ({inner(text)})" if text else ""
            case "linked":
                return link(code(text), reference_page(text))
            case "named" | "wildcard" | "member" | "code":
                return code(text.replace("\\", ""))
            case "normative":
                return wrap("**", text)
            case "quoted":
                return f"“{inner(text)}”"
            case "apostrophes":
                return f"'{inner(text)}'"
            case "literal":
                if len(text) > 2 and text[0] == text[-1] == "+":
                    return code(text[1:-1])
                if (whole := _MARKUP.fullmatch(text)) and whole.lastgroup in ("linked", "anchor"):
                    return inner(text)
                return code(inner(text, plain=True))
            case "bold" | "strong":
                return wrap("**", inner(text))
            case "italic" | "emphasis":
                return wrap("*", inner(text))
            case "sub" | "super":
                shift = subscript if kind == "sub" else superscript
                shifted = shift(inner(text, plain=True))
                return "_" + escape(shifted[1:]) if shifted[:1] == "_" else escape(shifted)
            case "entity":
                return escape(_UNPRINTABLE.sub(" ", html.unescape(text)))
            case "sign":
                return text if plain else _SIGNS[text]
        return ""  # an anchor or an image


def _escape(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text)


def _joined(parts: list[str]) -> str:
    """Merges code spans that touch, which Markdown would read as one with backticks inside."""
    kept: list[str] = []
    for part in filter(None, parts):
        if kept and part[0] == "`" and kept[-1].endswith("`") and not kept[-1].endswith("\\`"):
            kept[-1], part = kept[-1][:-1], part[1:]
        kept.append(part)
    return "".join(kept)
