"""AsciiDoc's line-level pass: conditionals, includes, attributes and comments."""

import operator
import posixpath
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping

from registry_cache.spec.errors import SourceError

# Includes and attributes can multiply text without end. The real sources cost under a third.
MAX_COST = 200_000_000
_LINE_COST = 60  # a line costs this and its length
_MAX_VALUE = 1_000
_MAX_INCLUDE_DEPTH = 16

_CONDITIONAL = re.compile(r"(ifdef|ifndef|ifeval|endif)::([^\s\[]*+)\[(.*)\]")
_INCLUDE = re.compile(r"include::([^\[]++)\[(.*)\]")
_ENTRY = re.compile(r":(!?)(\w[\w-]*+)(!?):(?:\s++(.*))?")
_REFERENCE = re.compile(r"(\\?)\{(\w[\w-]*+)\}")
_COMPARISON = re.compile(r"([^=!<>]*+)(==|!=|<=|>=|<|>)(.*)")
_TAG_OPTION = re.compile(r'\btags?="?([\w;-]++)')
_TAG_MARK = re.compile(r"\b(tag|end)::([\w-]++)\[\]")
_VERBATIM = re.compile(r"-{4,}|\.{4,}|\+{4,}")
_COMMENT_BLOCK = re.compile(r"/{4,}")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029]")

_OPERATORS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_PREDEFINED = {
    "chapters": "/chapters",
    "appendices": "/appendices",
    "config": "/config",
    "generated": "/generated",
    "empty": "",
    "blank": "",
    "zwsp": "",
    "wj": "",
    "wbro": "",
    "sp": " ",
    "nbsp": " ",
    "deg": "°",
    "plus": "&#43;",
    "vbar": "&#124;",
    "asterisk": "&#42;",
    "caret": "&#94;",
    "tilde": "&#126;",
    "startsb": "&#91;",
    "endsb": "&#93;",
    "lt": "&lt;",
    "gt": "&gt;",
    "amp": "&amp;",
    "cpp": "C&#43;&#43;",
}
# Unicode has no subscript B or R.
_OVERRIDDEN = {"ycbcr": "Y\N{PRIME}CbCr"}

_Stack = tuple[tuple[str, str], ...]  # the path and tags of each open include


class Preprocessor:
    """Every Vulkan version and extension counts as defined, except the `foreign` ones."""

    def __init__(self, files: Mapping[str, str], foreign: Iterable[str] = ()) -> None:
        self._files = files
        self._foreign = {name.lower() for name in foreign}
        self._split: dict[tuple[str, str], list[str]] = {}
        self._cost = 0
        self._shared: dict[str, str | None] = dict(_PREDEFINED)
        self._attributes = ChainMap(self._shared)
        for path in ("config/attribs.adoc", "config/attribs.txt"):
            for _ in self._expand(((path, ""),)):
                pass
        self._shared.update(_OVERRIDDEN)

    def lines(self, path: str) -> list[str]:
        """One file's lines. Raises SourceError when the text grows past the limit."""
        self._attributes = ChainMap({}, self._shared)
        return list(self._expand(((path, ""),)))

    def substitute(self, text: str) -> str:
        """Replaces references to attributes. Unknown ones stay."""

        def value(reference: re.Match[str]) -> str:
            found = self._attributes.get(reference[2].lower())
            if reference[1] or found is None:
                return reference[0].removeprefix("\\")
            self._spend(len(found))
            return found.replace("|", "&#124;")

        return _REFERENCE.sub(value, text) if "{" in text else text

    def _expand(self, stack: _Stack) -> Iterator[str]:
        lines = self._selected(self._read(*stack[-1]))
        verbatim = previous = ""
        for line in lines:
            if include := _INCLUDE.fullmatch(line):
                yield from self._include(stack, include[1], include[2])
            elif verbatim:
                verbatim = "" if line == verbatim else verbatim
                yield line
            elif _COMMENT_BLOCK.fullmatch(line):
                for skipped in lines:
                    if skipped == line:
                        break
            elif entry := _ENTRY.fullmatch(line):
                self._define(entry, lines)
            elif not line.startswith("//"):
                if _VERBATIM.fullmatch(line) and previous != "[open]":
                    verbatim = line
                yield self.substitute(line)
            previous = line

    def _include(self, stack: _Stack, target: str, options: str) -> Iterator[str]:
        """Looks only among the files already read. A missing file or a cycle gives nothing."""
        folder = posixpath.dirname(stack[-1][0])
        path = posixpath.normpath(posixpath.join(folder, self.substitute(target))).lstrip("/")
        tags = _TAG_OPTION.search(options)
        part = (path, tags[1] if tags else "")
        if part not in stack and len(stack) < _MAX_INCLUDE_DEPTH:
            yield from self._expand((*stack, part))

    def _read(self, path: str, tags: str) -> list[str]:
        if path not in self._files:
            return []
        if (path, tags) not in self._split:
            if tags:
                whole = self._read(path, "")
                self._spend(len(self._files[path]) + len(whole))
                lines = list(_tagged(whole, set(tags.split(";"))))
            else:
                text = self._files[path]
                self._spend(text.count("\n") * _LINE_COST)
                text = _CONTROL.sub("", text).removesuffix("\n")
                lines = [line.rstrip() for line in text.split("\n")]
            self._split[path, tags] = lines
        return self._split[path, tags]

    def _selected(self, lines: list[str]) -> Iterator[str]:
        """The lines whose conditions hold."""
        skipping = 0  # how many conditionals are open, from the first false one inwards
        for line in lines:
            self._spend(_LINE_COST + len(line))
            directive = _CONDITIONAL.fullmatch(line)
            if directive is None:
                if not skipping:
                    yield line
                continue
            kind, names, content = directive.groups()
            if kind == "endif":
                skipping = max(skipping - 1, 0)
            elif content and kind != "ifeval":
                if not skipping and self._holds(kind, names):
                    yield content
            elif skipping or not (
                self._compare(content) if kind == "ifeval" else self._holds(kind, names)
            ):
                skipping += 1

    def _holds(self, kind: str, names: str) -> bool:
        """`a,b` is either and `a+b` is both. `ifndef` is the negation of the whole."""
        if "," in names:
            defined = any(map(self._is_defined, names.split(",")))
        else:
            defined = all(map(self._is_defined, names.split("+")))
        return defined == (kind == "ifdef")

    def _is_defined(self, name: str) -> bool:
        name = name.lower()
        if name in self._attributes:
            return self._attributes[name] is not None
        return name.startswith("vk_") and name not in self._foreign

    def _compare(self, expression: str) -> bool:
        parts = _COMPARISON.fullmatch(expression)
        if parts is None:
            return False
        left, right = (
            _REFERENCE.sub("", self.substitute(side)).strip().strip("\"'")
            for side in (parts[1], parts[3])
        )
        try:
            return bool(_OPERATORS[parts[2]](float(left), float(right)))
        except ValueError:
            return bool(_OPERATORS[parts[2]](left, right))

    def _define(self, entry: re.Match[str], following: Iterator[str]) -> None:
        parts = [entry[4] or ""]
        while parts[-1].endswith(" \\"):
            parts[-1:] = [parts[-1][:-2], next(following, "").strip()]
        value = self.substitute(" ".join(parts))[:_MAX_VALUE]
        self._attributes[entry[2].lower()] = None if entry[1] or entry[3] else value

    def _spend(self, cost: int) -> None:
        self._cost += cost
        if self._cost > MAX_COST:
            raise SourceError("its includes and attributes expand to too much text")


def _tagged(lines: list[str], tags: set[str]) -> Iterator[str]:
    inside: set[str] = set()
    for line in lines:
        mark = _TAG_MARK.search(line) if "::" in line else None
        if mark is None:
            if inside:
                yield line
        elif mark[1] == "end":
            inside.discard(mark[2])
        elif mark[2] in tags:
            inside.add(mark[2])
