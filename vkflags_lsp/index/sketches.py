"""The names that each function and macro of a file calls: what the call graph is made from.

They are kept apart from the index, which must stay the same while bodies are edited.
"""

import re
from collections.abc import Iterator

from vkflags_lsp.syntax import scanning
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.outline import FUNCTION, split_template
from vkflags_lsp.syntax.source import Source

# A sketch is one line: the name, the sum of these, and the names that it calls.
HAS_PARAMETERS, HAS_STORES, TAKES_REFERENCES, IN_HPP = 1, 2, 4, 8
FORWARDS = 16  # It is short, or takes one of Vulkan's values, so its callers have a say further on.
LONGEST_FORWARDER = 768  # in bytes
# Above these, the sum has the common usage bits that it names: a buffer's, then an image's.
USAGE_SHIFTS, COMMON_USAGES = {"VkBuffer": 8, "VkImage": 20}, {"VkBuffer": 0x1FF, "VkImage": 0xBF}
USAGE_BITS = sum(COMMON_USAGES[each] << shift for each, shift in USAGE_SHIFTS.items())
_USAGES = {
    "VkBuffer": "TRANSFERSRC TRANSFERDST UNIFORMTEXEL STORAGETEXEL UNIFORMBUFFER STORAGEBUFFER"
    " INDEX VERTEX INDIRECT",
    "VkImage": "TRANSFERSRC TRANSFERDST SAMPLED STORAGE COLOR DEPTH TRANSIENT INPUT",
}
_USAGE = re.compile(r"(&\s*\(?\s*)?(?:VK_(\w+?)_USAGE_(?:2_)?|vk::(\w+)UsageFlagBits\w*::e)(\w+)")
_ADDS_ANY_USAGE = re.compile(
    r"(?i:usage)\w*\s*\|[=\s(]*+(?!VK_|vk::|\|)|[a-z)]\s*\|\s[\w.>-]*(?i:usage)(?!_\w+_BIT|FlagBits)"
)

_HEAD = re.compile(r"\b(?![A-Z_]+\s*\([^()]*\)\s*\w[^(:]*\()(\w++)\s*+(?:<[^()]*>\s*+)?\(")
_MACRO = re.compile(r"(\w+)(\()?")
_STORE = re.compile(r"=(?<![=!<>]=)(?!=)|<<=|>>=|\+\+|--|&(?<![\w)&]&)\w")
_CONSTANT = re.compile(r"\bconst\b[^,&*]*[&*]")
_PASSED = re.compile(r"\b(?:Vk|vk::)(?:(?:Buffer|Image)(?:View|CreateInfo)?\b|\w+UsageFlag)")
_TABLES = "{}"  # stands for the file's tables of functions, through which anyone may call
_IN_A_TABLE = re.compile(r"\.\w+\s*=\s*&?([a-zA-Z]\w*[a-z]\w*)\s*[,}]")
_IDLE = re.compile(
    r"\s*(?:const\s+)?(?:\w+::)*(?:void\s*$|$|float|double|char|string|size_t|vec\d|mat\d"
    r"|(?:Vk)?(?:(?:Physical)?Device(?:Size)?|Instance|Queue|Fence|AllocationCallbacks)\b)"
)
_NUMBER = re.compile(
    r"\s*(?:const\s+)?(?:std::)?(?:bool|unsigned|u?int\w*|[ui]\d+|U?INT|BOOL|DWORD)\b"
)


def sketches(source: Source) -> str:
    """Those of one name are merged. The text changes only if one of them does."""
    merged: dict[str, tuple[int, set[str]]] = {}
    hpp = IN_HPP if b"vk::" in source.text or b"namespace vk" in source.text else 0
    try:
        for name, traits, body in _definitions(source):
            known, calls = merged.get(name) or (hpp, set())
            calls |= scanning.called(body)
            traits |= (HAS_STORES if _STORE.search(body) else 0) | _usage_bits(body)
            merged[name] = known | traits, calls
    except SourceError:
        return ""
    return "\n".join(
        f"{name} {traits} {' '.join(sorted(each or '?' for each in calls))}"
        for name, (traits, calls) in sorted(merged.items())
    )


def _usage_bits(body: str) -> int:
    """Those that it may add to a mask."""
    if "sage" not in body and "_USAGE_" not in body:
        return 0
    if _ADDS_ANY_USAGE.search(body):
        return USAGE_BITS
    found = 0
    for tested, in_c, in_hpp, name in _USAGE.findall(body):
        handle, word = f"Vk{(in_c or in_hpp).title()}", name.replace("_", "").upper()
        for position, start in enumerate(() if tested else _USAGES.get(handle, "").split()):
            found |= word.startswith(start) << position + USAGE_SHIFTS[handle]
    return found


def _has_a_say(parameters: str, body: str) -> bool:
    """Whether a caller can pass it a value that matters. A number may choose among its bits."""
    telling = [each for each in parameters.split(",") if not _IDLE.match(each)]
    return not all(map(_NUMBER.match, telling)) or (
        bool(telling) and ("_BIT" in body or "Bits" in body)
    )


def _definitions(source: Source) -> Iterator[tuple[str, int, str]]:
    for item, configuration in source.leaves():
        if item.kind == FUNCTION:
            head = configuration.code[item.start : item.body]
            text = scanning.as_text(split_template(head)[1] if b"template" in head else head)
            if "~" not in text and (name := _HEAD.search(text)):
                rest = text[name.end() :]
                body = scanning.as_text(configuration.code[item.body : item.end])
                traits = HAS_PARAMETERS if _has_a_say(rest.partition(")")[0], body) else 0
                if item.end - item.start <= LONGEST_FORWARDER or _PASSED.search(rest):
                    traits |= FORWARDS
                plain = _CONSTANT.sub("", rest)
                if "&" in plain or "*" in plain or "[" in plain or "span" in plain:
                    traits |= TAKES_REFERENCES
                yield name[1], traits, rest.partition(")")[2] + body
        elif not item.in_record and b"{" in (code := configuration.code[item.start : item.end]):
            if names := _IN_A_TABLE.findall(scanning.as_text(code)):
                yield _TABLES, HAS_STORES, "".join(f"{each}();" for each in names)
    for directive in source.conditionals.directives:
        if directive.name == b"define" and b"(" in directive.argument:
            text = scanning.as_text(directive.argument)
            if name := _MACRO.match(text):
                traits = (
                    HAS_PARAMETERS | FORWARDS | (TAKES_REFERENCES if _STORE.search(text) else 0)
                )
                yield name[1], traits, text[name.end() :]
