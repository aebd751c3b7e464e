"""Shows what is wrong with a `vkflags.toml` on its line in that file, until it is mended."""

import asyncio
import logging
import os

from lsprotocol import types
from pygls.uris import from_fs_path

from vkflags_lsp.server.client import Client
from vkflags_lsp.server.documents import Document
from vkflags_lsp.workspace.config import ConfigError
from vkflags_lsp.workspace.discovery import read_text

_log = logging.getLogger(__name__)


class ConfigProblems:
    """These are pushed to every client, since none pulls for a file that is not C or C++."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._errors: dict[str, dict[str, ConfigError]] = {}  # by file, then by cause
        self._shown: dict[str, list[types.Diagnostic]] = {}

    def add(self, error: ConfigError) -> None:
        if not os.path.isfile(error.origin):  # the editor's settings, or the command line
            self._client.complain(str(error))
            return
        errors = self._errors.setdefault(os.path.abspath(error.origin), {})
        if error.cause not in errors:
            _log.info("%s", error)
            errors[error.cause] = error
            asyncio.get_running_loop().call_soon(self._publish)

    def clear(self) -> None:
        """What is added again at once stays on show."""
        self._errors.clear()
        self._client.forget_complaints()
        asyncio.get_running_loop().call_soon(self._publish)

    def _publish(self) -> None:
        for path in {*self._errors, *self._shown}:
            text = (read_text(path) or b"").decode(errors="replace")
            document = Document(from_fs_path(path) or path, 0, text, self._client.encoding)
            found = [
                types.Diagnostic(
                    document.range(error.span_in(document.source)),
                    error.cause,
                    types.DiagnosticSeverity.Error,
                    source="vkflags",
                )
                for error in self._errors.get(path, {}).values()
            ]
            if found != self._shown.get(path, []):
                self._shown[path] = found
                self._client.publish(document.uri, found)
