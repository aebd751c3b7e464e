"""One version of one file, with everything that can be read off its text alone."""

import re
from collections.abc import Iterator
from functools import cached_property

from vkflags_lsp.store.coding import digest
from vkflags_lsp.store.recent import Recent
from vkflags_lsp.syntax.conditionals import Conditionals, Configuration
from vkflags_lsp.syntax.fingerprints import fingerprints
from vkflags_lsp.syntax.limits import MAX_FILE_BYTES, too_large
from vkflags_lsp.syntax.lines import LineIndex
from vkflags_lsp.syntax.masking import mask, uncomment
from vkflags_lsp.syntax.outline import Item, leaves, outline

UNIT_SUFFIXES = (".c", ".cc", ".cpp", ".cxx", ".c++", ".cp", ".m", ".mm", ".cu")
SOURCE_SUFFIXES = (
    *UNIT_SUFFIXES,
    *(".h", ".hh", ".hpp", ".hxx", ".h++", ".cuh", ".inl", ".ipp", ".tpp", ".tcc"),
    *(".cppm", ".ccm", ".cxxm", ".ixx"),
)
_WIN32_KEYS = rb"OEM_|MEDIA_|BROWSER_|VOLUME_|LAUNCH_|GAMEPAD_|NAVIGATION_|ICO_|IME_|DBE_"
_VULKAN_NAMES = (
    re.compile(rb"Vk(?<!\wVk)(?!KeyScan)[A-Z]\w"),
    re.compile(rb"VK_(?<!\wVK_)(?!%s)\w+_" % _WIN32_KEYS),
    re.compile(rb"vk(?<!\wvk)(?:::|Cmd|[A-Z][a-z]+[A-Z])"),
)
_KHRONOS = b"generated from the Khronos Vulkan XML API Registry"
_INCLUDE = re.compile(rb'["<]([^">\r\n]+)')
_OUTLINES = Recent[list[list[Item]]](24 << 20)  # bytes of code


def is_source(path: str) -> bool:
    return path.lower().endswith(SOURCE_SUFFIXES)


def is_translation_unit(path: str) -> bool:
    """Whether the file is compiled on its own, and not normally included."""
    return path.lower().endswith(UNIT_SUFFIXES)


def mentions_vulkan(text: bytes) -> bool:
    return any(name.search(text) for name in _VULKAN_NAMES)


def is_khronos_header(text: bytes) -> bool:
    """These say nothing that the registry does not."""
    return _KHRONOS in text[:2000]


class HalfTyped(bytes):
    """An editor's text whose last edit, at `edited`, left a statement cut off.

    As bytes, it passes through all that only hands on a file's text.
    """

    edited = 0


def half_typed(text: bytes, edited: int) -> HalfTyped:
    marked = HalfTyped(text)
    marked.edited = edited
    return marked


class Source:
    """Everything but the text is worked out on first use, and may raise SourceError."""

    def __init__(
        self, path: str, text: bytes, version: str = "", edited: int | None = None
    ) -> None:
        """`edited` is the offset at which an editor's last change ended."""
        self.edited = text.edited if isinstance(text, HalfTyped) else edited
        self._version = version
        self.path = path
        self.text = text
        self.is_c = path.endswith((".c", ".m"))

    @cached_property
    def version(self) -> str:
        """Differs for any two texts."""
        if isinstance(self.text, HalfTyped):
            return digest(self.text, b"%d" % self.text.edited)
        return self._version or digest(self.text)

    @cached_property
    def fingerprints(self) -> dict[Item, str]:
        return fingerprints(self.text, self.conditionals, list(self.outlines()))

    @cached_property
    def lines(self) -> LineIndex:
        return LineIndex(self.text)

    @cached_property
    def uncommented(self) -> bytes:
        return uncomment(self.text)

    @cached_property
    def conditionals(self) -> Conditionals:
        if len(self.text) > MAX_FILE_BYTES:
            raise too_large()
        return Conditionals(mask(self.text))

    @cached_property
    def _configurations(self) -> list[Configuration]:
        return [each._replace(edited=self.edited) for each in self.conditionals.configurations()]

    @cached_property
    def _outlines(self) -> list[list[Item]]:
        """Those made so far. They outlast a file's text, which is larger and quick to read."""
        if not self._version:
            return []
        key = self.path + self._version
        if (known := _OUTLINES.get(key)) is None:
            _OUTLINES.put(key, known := [], len(self.text) * len(self._configurations))
        return known

    def outlines(self) -> Iterator[tuple[Configuration, list[Item]]]:
        for number, configuration in enumerate(self._configurations):
            if number == len(self._outlines):
                self._outlines.append(outline(configuration.code))
            yield configuration, self._outlines[number]

    def leaves(self) -> Iterator[tuple[Item, Configuration]]:
        """Each function and declaration, in every configuration that shows something new of it."""
        for configuration, items in self.outlines():
            for item in leaves(items):
                if configuration.shows_first(item.start, item.end):
                    yield item, configuration

    def includes(self) -> list[str]:
        names = (
            _INCLUDE.match(self.text, directive.start)
            for directive in self.conditionals.directives
            if directive.name in (b"include", b"import", b"include_next")
        )
        return [name[1].decode(errors="replace").replace("\\", "/") for name in names if name]
