"""The text of open files, and positions in it."""

import time
from collections.abc import Sequence

from lsprotocol import types
from pygls.uris import to_fs_path

from vkflags_lsp.sites.cursor import changed_range
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.workspace.paths import with_small_drive

QUIET_SECONDS = 0.15  # how long typing must pause before a check starts


def path_of(uri: str) -> str:
    """One spelling for one file: Windows clients send `c%3A`, `c:` and `C:`.

    What is not a file keeps its URI, which is no absolute path.
    """
    path = to_fs_path(uri) if uri.startswith("file:") else None
    return uri if path is None else with_small_drive(path)


class Document:
    def __init__(
        self, uri: str, version: int, text: str | bytes, encoding: str, path: str = ""
    ) -> None:
        self.uri = uri
        self.path = path or path_of(uri)
        self.version = version
        self.source = Source(
            self.path, text if isinstance(text, bytes) else text.encode(errors="replace")
        )
        self.saved = self.source  # as it was opened, or last saved
        self.changed_at = 0.0
        self.edited = 0  # the offset at which the last change ended
        self.encoding = encoding

    def change(self, version: int, changes: Sequence[types.TextDocumentContentChangeEvent]) -> None:
        for change in changes:
            text = change.text.encode(errors="replace")
            if isinstance(change, types.TextDocumentContentChangePartial):
                start, end = sorted(self.span(change.range))
                self.edited = start + len(text)
                lines = self.source.lines.edited(start, end, text)
                self.source = Source(self.path, lines.text, edited=self.edited)
                self.source.lines = lines
            else:
                self.edited = changed_range(self.source.text, text)[2]
                self.source = Source(self.path, text, edited=self.edited)
        self.version, self.changed_at = version, time.monotonic()

    def offset(self, position: types.Position) -> int:
        return self.source.lines.offset(position.line, position.character, self.encoding)

    def span(self, of: types.Range) -> Span:
        return self.offset(of.start), self.offset(of.end)

    def position(self, offset: int) -> types.Position:
        return types.Position(*self.source.lines.position(offset, self.encoding))

    def range(self, span: Span) -> types.Range:
        return types.Range(self.position(span[0]), self.position(span[1]))
