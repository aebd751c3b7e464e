"""Which functions and statements can feed a Vulkan command or struct that a rule reads.

It goes by their words alone, so code that never reaches Vulkan is never parsed.
"""

import re
from functools import cached_property

from registry_cache import Registry
from vkflags_lsp.flow.graph import sinks
from vkflags_lsp.flow.graph.call_graph import CREATES, LEADS, REACHES, SINK, CallGraph
from vkflags_lsp.syntax import scanning
from vkflags_lsp.syntax.macros import argument_spans
from vkflags_lsp.syntax.scanning import Store
from vkflags_lsp.types.names import Names

ADDERS = frozenset(
    """push_back push_front push emplace emplace_back emplace_front try_emplace insert
    insert_or_assign assign resize reset swap fill""".split()
)

_BIT = re.compile(r"VK_\w+_BIT|FlagBits\d?(?:KHR|EXT)?::e")
_USAGE = re.compile(r"VK_(?:BUFFER|IMAGE)_USAGE_|vk::(?:Buffer|Image)UsageFlagBits")
_SYNC = re.compile(r"VK_(?:ACCESS|PIPELINE_STAGE)_|vk::(?:Access|PipelineStage)FlagBits")
_SYNC_TYPE = re.compile(r"(?:Access|PipelineStage)Flag")
_ASPECT = re.compile(r"VK_IMAGE_ASPECT_|vk::ImageAspectFlagBits")
_ACCESS, _STAGE = re.compile(r"ACCESS_|AccessFlagBits"), re.compile(r"_STAGE_|StageFlagBits")
_FORMAT = re.compile(r"(?:case|[=!]=)\s*(?:VK_FORMAT_|vk::Format::)")
_ONLY_READ = re.compile(r"\bconst\s+(?:struct\s+)?[\w:]+\s*[*&]|<\s*[\w:]+\s*>\s*\(|sizeof\s*\(\w+")
_SCOPE = re.compile(r"\b(\w++)::")
_HANDED_ON = re.compile(r"\breturn\s+\*?[\w.>\[\]-]+\s*;|\{[^{};]*\}")
_KEEPS = re.compile(r"[^=!<>]=[^=]|\breturn\s*+[^;]|[(,]\s*&|\)\s*:[^:]|push|emplace|insert|reset")
_AFTER_A_TYPE = re.compile(r"(?<!\breturn)(?<!\belse)(?<=[\w>])(?:\s+[*&]*|[*&]+\s*)\Z")
_LAMBDA = re.compile(r"\[[&=]?\]\s*\(")
_FROM_ELSEWHERE = re.compile(r"\s*\w+->[\w.>@-]+\s*")
_MACRO_USE = re.compile(r"(\w+)\s*([(;])")
_BRACES = re.compile(r"\{[^{}]*\}")
_DECLARATION = re.compile(r"(?:^|;)\s*(?:const\s+|struct\s+)*([\w:]+)[\s*]+(\w+)\s*(?=[;=\[]|$)")
_FLAGS_2 = "PipelineCreateFlags2"
_ITERATOR = re.compile(r"\b(?:begin|end)\s*\(\s*\)(?!\s*;)|=[^;]*\b(?:begin|end)\s*\(\s*\)")
_HAS_A_VALUE = re.compile(r"[={]|Flags2")
_BEFORE_THE_VALUE = re.compile(r"[^={]*")
_TELLING = re.compile(r"\bVK_(?!NULL_HANDLE|STRUCTURE_TYPE|TRUE|FALSE)|vk::(?!StructureType)\w+::e")
_FLAGS_NUMBER = re.compile(r"Flag[^={(]*[={]\s*\d")
_FUNCTION_AS_VALUE = re.compile(r"=\s*&?(\w+)\s*[,;}]")


class Demand:
    """Answers for the code of one file."""

    def __init__(self, registry: Registry, graph: CallGraph, names: Names, hpp: bool) -> None:
        self._graph = graph
        self._names = names
        self._hpp = hpp
        self._flagged = sinks.flagged_structs(registry, hpp)
        self.members = sinks.flags_members(registry)
        self._bodies: dict[str, str] = {}

    @cached_property
    def carriers(self) -> frozenset[str]:
        """The members and globals in sight that are declared with one of Vulkan's types."""
        return frozenset[str]().union(*(index.carriers for index in self._names.near))

    @cached_property
    def _followed(self) -> frozenset[str]:
        """Those of the carriers whose values are followed from one to the next."""
        return frozenset[str]().union(*(index.followed for index in self._names.near))

    @cached_property
    def _structs(self) -> frozenset[str]:
        """The structs with flags, and the project's own names for them."""
        aliases = (each for index in self._names.near for each in index.aliases.items())
        return self._flagged.union(name for name, meant in aliases if meant in self._flagged)

    @cached_property
    def masks(self) -> frozenset[str]:
        """The names in sight that may stand for bits."""
        known = frozenset[bytes]().union(*(index.flag_words for index in self._names.near))
        return frozenset(scanning.as_text(b" ".join(known)).split())

    @cached_property
    def macros(self) -> frozenset[str]:
        return frozenset[str]().union(*(index.macros for index in self._names.near))

    def macro_code(self, words: set[str]) -> str:
        """The bodies of the macros among some words, and of the macros in those."""
        used = self.macros & words
        return ";".join(map(self._body, sorted(used))) if used else ""

    def _body(self, name: str) -> str:
        if name not in self._bodies:
            names, bodies = [name], []
            for each in names:
                for macro in self._names.macros(each, far=False):
                    bodies.append(scanning.as_text(macro.body))
                    inner = self.macros.intersection(scanning.words(bodies[-1]))
                    names += sorted(inner.difference(names))
            self._bodies[name] = ";".join(bodies)
        return self._bodies[name]

    def declared_by_macro(self, statement: str) -> list[tuple[str, str]]:
        """The types and names of the variables that a macro leaves in the block around it."""
        use = _MACRO_USE.match(statement)
        macros = self._names.macros(use[1], far=False) if use and use[1] in self.macros else []
        if not use or len(macros) != 1:
            return []
        code = statement.encode("latin-1")
        spans = argument_spans(code, use.end() - 1) if use[2] == "(" else []
        expanded = macros[0].substitute([code[start:end] for start, end in spans])
        text = scanning.as_text(expanded[0]) if expanded else ""
        return _DECLARATION.findall(scanning.flattened(text, _BRACES))

    def kind_of_calls(self, text: str) -> int:
        """What they may do, in the terms of the call graph."""
        if "begin" in text or "end" in text:
            text = _ITERATOR.sub(lambda match: match[0].replace("(", " "), text)
        return self._graph.kind(scanning.called(text), self._hpp)

    def kind_of(self, name: str) -> int:
        return self._graph.kind((name,), self._hpp)

    def has_bits(self, text: str) -> bool:
        """Vulkan's, or those of an enum of the project's own that is made of them."""
        return _BIT.search(text) is not None or not self.masks.isdisjoint(_SCOPE.findall(text))

    def is_near(self, text: str) -> bool:
        """Whether a function calls a command, or has Vulkan's constants for one that does."""
        kind = self.kind_of_calls(text + self.macro_code(set(scanning.words(text))))
        return bool(kind & (SINK | CREATES) or (kind & REACHES and _TELLING.search(text)))

    def is_seed(self, text: str, words: set[str], kind: int, stores: list[Store]) -> bool:
        """Whether a statement is needed for its own sake. `kind` is that of its calls."""
        return bool(
            kind & (SINK | LEADS)
            or (kind & CREATES and (stores or "return" in words))
            or (kind & REACHES and self.has_bits(text))
            or self._fills_a_struct(text, words)
            or any(self._is_carried(each) for each in stores)
            or self._hands_on(text, words, True)
            or _gives(_SYNC, text)
            or (_gives(_ASPECT, text) and not kind)
        )

    def is_root(self, text: str) -> bool:
        """Whether a function is worth a run of its own."""
        words = set(scanning.words(text))
        if macros := self.macro_code(words):
            text = f"{text};{macros}"
            words.update(scanning.words(macros))
        parameters = text.find("(") + 1  # Its own name is no call.
        kind = self.kind_of_calls(text[parameters:])
        if kind & (SINK | LEADS) or (kind & REACHES and self.has_bits(text)):
            return True
        if kind & CREATES and _KEEPS.search(text):
            return True
        has_both = _ACCESS.search(text) and _STAGE.search(text)
        if (has_both or _SYNC_TYPE.search(text, 0, parameters)) and _gives(_SYNC, text):
            return True
        if _FORMAT.search(text) and _gives(_ASPECT, text):
            return True
        if self._fills_a_struct(text, words) and (
            self.has_bits(text)
            or not self._structs.isdisjoint(words - self._flagged)
            or not self.masks.isdisjoint(words)
        ):
            return True
        return self._hands_on(text, words, bool(kind & REACHES)) or self._stores(text, words)

    def _stores(self, function: str, words: set[str]) -> bool:
        """Whether it stores a handle, a usage or a struct, or a constant into any other carrier."""
        has_struct = not self._structs.isdisjoint(words) and not self.members.isdisjoint(words)
        if self.carriers.isdisjoint(words) and not has_struct:
            return False
        has_constants = _TELLING.search(function) is not None
        head = function[function.find("(") : function.rfind("{", 0, function.find(";"))]
        initializers = head.partition(")")[2]
        initialized = scanning.called(initializers) if ":" in initializers else ()
        if not (self.carriers if has_constants else self._followed).isdisjoint(initialized):
            return True
        stores = scanning.stores(function)
        for store in stores:
            *way, last = store.names
            if has_struct and last in self.members and _is_known(store.value):
                return True
            if self._is_carried(store) and (way or not _is_local(last, function)):
                if last in self._followed or last == "usage" or _is_known(store.value):
                    return True
                if has_constants and not _FROM_ELSEWHERE.fullmatch(store.value):
                    return True
        return False

    def _fills_a_struct(self, text: str, words: set[str]) -> bool:
        """As opposed to reading one, as drivers and layers mostly do."""
        structs = self._structs
        return not structs.isdisjoint(words) and not structs.isdisjoint(
            scanning.words(_ONLY_READ.sub(" ", text))
        )

    def is_root_declaration(self, text: str) -> bool:
        """Whether a declaration can give a member or a global a value that matters."""
        if text.lstrip().startswith(("typedef", "using", "enum")) or not _HAS_A_VALUE.search(text):
            return False
        value = _BEFORE_THE_VALUE.sub("", text, 1)
        if (found := _LAMBDA.search(value)) and not self.kind_of_calls(value) & (SINK | REACHES):
            value = value[: found.start()]
        if (
            "Flags2" in text
            or _TELLING.search(value)
            or not self.masks.isdisjoint(scanning.words(value))
        ):
            return True
        return bool(_FLAGS_NUMBER.search(text) or self._graph.reaching(scanning.words(value)))

    def _is_carried(self, store: Store) -> bool:
        """Whether it goes to a place from which it may reach Vulkan later."""
        *way, last = store.names
        is_inside = last in self.members and not self.carriers.isdisjoint(way)
        return not store.declares and (last in self.carriers or is_inside)

    def _hands_on(self, text: str, words: set[str], by_address: bool) -> bool:
        """Whether it fills or lets out such a place in another way than by a store."""
        if _FLAGS_2 in text or _gives(_USAGE, text):
            return True
        if "=" in text and self._graph.reaching(_FUNCTION_AS_VALUE.findall(text)):
            return True
        if self.carriers.isdisjoint(words):
            return False
        return (
            (by_address and not self.carriers.isdisjoint(scanning.addressed(text)))
            or not self._followed.isdisjoint(scanning.words(" ".join(_HANDED_ON.findall(text))))
            or any(
                name in self._followed and (method in ADDERS or method.startswith("set"))
                for name, method in scanning.receivers(text)
            )
        )


def _is_local(name: str, function: str) -> bool:
    """Whether it is declared there, and never used as a member."""
    befores = [
        function[max(m.start() - 24, 0) : m.start()] for m in re.finditer(rf"{name}\b", function)
    ]
    own = [each for each in befores if not (each[-1:].isalnum() or each.endswith("_"))]
    is_member = any(each.endswith((".", "->")) for each in own)
    return not is_member and any(map(_AFTER_A_TYPE.search, own[:1]))


def _is_known(value: str) -> bool:
    return _TELLING.search(value) is not None or value.strip()[:1].isdigit()


def _gives(bits: re.Pattern[str], text: str) -> bool:
    """Whether some bits are stored, passed or returned, not tested."""
    for match in bits.finditer(text):
        before = text[max(match.start() - 200, 0) : match.start()].rstrip()
        if before.endswith("("):
            before = before.rstrip("( \t\n")
            if before[-1:].isalnum() or before[-1:] == "_":
                return True
        if before.endswith(("return", ",", "{", "?", ":")) or (
            before.endswith("=") and not before.endswith(("==", "!=", "&="))
        ):
            return True
    return False
