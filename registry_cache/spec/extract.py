"""Picks descriptions out of the reference pages: long ones for flags, a line for the rest."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from registry_cache.model import Bit, Family
from registry_cache.registry import Registry
from registry_cache.spec.blocks import Block, parse
from registry_cache.spec.build import Build
from registry_cache.spec.inline import Inline
from registry_cache.spec.markdown import render
from registry_cache.spec.pages import Page, page_names, pages, summaries, titles
from registry_cache.spec.preprocess import Preprocessor

_BEFORE_SUBJECT = re.compile(r"(?:\[\[[^\[\]]*+\]\]\s*+)*+(?:The\s|When\s[\w\s]{1,80}+,\s)?")
_SUBJECT = re.compile(r"e(?:name|text):(\w++)(,?\s++(?:and|or)\s++|,\s*+|\s*+/\s*+)?")
_DEFINES = re.compile(r"\s++(?:specif(?:y|ies)|indicates?)\b")
_LEAD_IN = re.compile(r",?\s(?:and\s)?(?:are|include|is)(?:\sas\sfollows|\sone\sof)?:?\Z|:\Z")


def extract(
    registry: Registry,
    files: Mapping[str, str],
    build: Build,
    progress: Callable[[int, int | None], None],
) -> dict[str, str]:
    """Markdown by the registry's own names. Raises SourceError."""
    preprocessor = Preprocessor({**files, **build.generated}, build.foreign)
    paths = [
        path
        for path, text in files.items()
        if any(registry.family(name) for name in page_names(text))
    ]
    found: dict[str, Page] = {}
    strays: dict[Bit, list[Block]] = {}
    for done, path in enumerate(paths, 1):
        lines = preprocessor.lines(path)
        for page in pages(lines):
            found.setdefault(page.name, page)
        for bit, item in _defined_anywhere(parse(lines), registry):
            strays.setdefault(bit, [item])
        progress(done, len(paths))

    known = titles(files.values())
    inline = Inline(lambda anchor: preprocessor.substitute(known.get(anchor, "")))
    texts = {}
    for family in registry.families:
        names = [name for name in (family.name, family.bits_name, *family.aliases) if name]
        own = [found[name] for name in names if name in found]
        flags_page = next((page for page in own if "FlagBits" not in page.name), None)
        bits_page = next((page for page in own if "FlagBits" in page.name), None)
        flags_blocks = parse(flags_page.lines) if flags_page else []
        bits_blocks = parse(bits_page.lines) if bits_page else []

        described = _definitions(bits_blocks or flags_blocks, family, registry)
        for bit, blocks in described.items():
            texts[bit.name] = render(blocks or strays.get(bit, []), inline)
        summary = bits_page.summary if bits_page else ""
        texts[family.name] = render(_of_type(summary, flags_blocks, bits_blocks), inline)
    for name, summary in (each for text in files.values() for each in summaries(text)):
        if registry.command(name) or registry.struct(name) or registry.is_enum(name):
            line = _sentence(preprocessor.substitute(summary))
            texts.setdefault(name, render([line], inline))
    return {name: text for name, text in texts.items() if text}


def _definitions(page: list[Block], family: Family, registry: Registry) -> dict[Bit, list[Block]]:
    """For each bit, the items that start with its name, then the remarks that do."""

    def subjects(block: Block) -> list[Bit]:
        bits = (registry.bits.get(name) for name in _subjects(block)[0])
        return list(dict.fromkeys(bit for bit in bits if bit and bit.family is family))

    items: defaultdict[Bit, list[Block]] = defaultdict(list)
    remarks: defaultdict[Bit, list[Block]] = defaultdict(list)
    blocks = list(_ungrouped(page))
    last: list[Bit] = []  # what the item just before defines
    for above, block, following in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
        before, last = last, []
        if block.kind == "bullets":
            for item in block.children:
                last = subjects(item)
                bare = not item.children and not _subjects(item)[1].strip(".")
                for bit in last:
                    if not bare:
                        items[bit].append(item)
                    elif above and above.text.endswith(":") and not items[bit]:
                        # A bare name means what the sentence above its list says.
                        items[bit] += [above, Block("bullets", "", [item])]
            continue
        bits = subjects(block)
        if block.kind == "note" and following and following.kind == "bullets":
            bits = bits or before  # a note in the middle of a list is about the item above it
        for bit in bits:
            remarks[bit].append(block)
            if block.text.endswith(":") and following:
                remarks[bit].append(following)
    return {bit: items[bit] + remarks[bit] for bit in family.bits}


def _defined_anywhere(blocks: list[Block], registry: Registry) -> Iterator[tuple[Bit, Block]]:
    """Items that read "BIT specifies". A few stand outside the page of their bit's type."""
    for block in _ungrouped(blocks):
        for item in block.children if block.kind == "bullets" else ():
            names, rest = _subjects(item)
            if _DEFINES.match(rest):
                yield from ((registry.bits[name], item) for name in names if name in registry.bits)


def _ungrouped(blocks: list[Block]) -> Iterator[Block]:
    for block in blocks:
        if block.kind == "group":
            yield from _ungrouped(block.children)
        else:
            yield block


def _subjects(block: Block) -> tuple[list[str], str]:
    """The enumerants that a block starts with (`A`, `A and B`, `A, B, or C`), and the rest."""
    text = block.children[0].text if block.kind == "note" and block.children else block.text
    skipped = _BEFORE_SUBJECT.match(text)
    at = skipped.end() if skipped else 0
    names = []
    while subject := _SUBJECT.match(text, at):
        names.append(subject[1])
        at = subject.end()
        if not subject[2]:
            break
    return names, text[at:]


def _of_type(summary: str, flags_page: list[Block], bits_page: list[Block]) -> list[Block]:
    """A flags type's page says little, so the start of its bits' page adds what it is for."""
    blocks = [_sentence(summary)] if summary else []
    blocks += _closed(flags_page)
    return blocks + _closed(_opening(bits_page))


def _sentence(summary: str) -> Block:
    return Block("paragraph", summary.removesuffix(".") + ".")


def _opening(page: list[Block]) -> list[Block]:
    """A page's first sentence, with the list of places that may interrupt it."""
    if not page or page[0].kind != "paragraph" or _subjects(page[0])[0]:
        return []
    interrupted = (
        [block.kind for block in page[1:3]] == ["bullets", "paragraph"]
        and page[2].text[:1].islower()
        and not page[0].text.endswith((":", "."))
    )
    return page[: 3 if interrupted else 1]


def _closed(blocks: list[Block]) -> list[Block]:
    """Ends a last sentence that leads into a C declaration, which is not part of the text."""
    if not blocks or blocks[-1].kind != "paragraph":
        return blocks
    return [*blocks[:-1], Block("paragraph", _LEAD_IN.sub(".", blocks[-1].text, count=1))]
