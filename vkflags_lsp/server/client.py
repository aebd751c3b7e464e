"""What the editor can do and wants, and the things that the server tells it unasked."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from vkflags_lsp.features.cards import plain_text
from vkflags_lsp.server.projects import Report
from vkflags_lsp.workspace import config
from vkflags_lsp.workspace.config import Config, ConfigError

_log = logging.getLogger(__name__)
_OFF_BY_DEFAULT = ("vendoredDiagnostics",)
_SHARED_KEYS = ("registry", "select", "ignore", "severity", "include")


class Client:
    def __init__(self, server: LanguageServer) -> None:
        self.server = server
        self._features: dict[str, Any] = {}
        self._complaints: set[str] = set()
        self._tokens = 0

    def can(self, capability: str) -> Any:
        """Takes a dotted path into the client's capabilities."""
        found: Any = self.server.client_capabilities
        for name in capability.split("."):
            found = getattr(found, name, None)
        return found

    @property
    def encoding(self) -> str:
        """That of the positions in messages."""
        agreed = self.server.workspace.position_encoding or "utf-16"
        return agreed.value if isinstance(agreed, types.PositionEncodingKind) else agreed

    @property
    def pulls(self) -> bool:
        """A client that cannot be told to pull again would keep stale findings, so gets pushes."""
        refreshes = self.can("workspace.diagnostics.refresh_support")
        return self.can("text_document.diagnostic") is not None and bool(refreshes)

    def publish(self, uri: str, found: list[types.Diagnostic], version: int | None = None) -> None:
        params = types.PublishDiagnosticsParams(uri, found, version)
        self.server.text_document_publish_diagnostics(params)

    def wants(self, feature: str) -> bool:
        return self._features.get(feature, feature not in _OFF_BY_DEFAULT) is not False

    def read_settings(self, given: object, folder: str) -> Config | None:
        """The editor's settings, bare or under `vkflags`. An empty value counts as not set."""
        if not isinstance(given, dict):
            return None
        table = given["vkflags"] if isinstance(given.get("vkflags"), dict) else given
        features = table.get("features")
        self._features = features if isinstance(features, dict) else {}
        shared = {key: table[key] for key in _SHARED_KEYS if table.get(key)}
        try:
            return config.from_table(shared, "the editor's settings", folder)
        except ConfigError as error:
            self.complain(str(error))
            return None

    def markup(self, markdown: str, formats: str) -> types.MarkupContent:
        if types.MarkupKind.Markdown in (self.can(formats) or ()):
            return types.MarkupContent(types.MarkupKind.Markdown, markdown)
        return types.MarkupContent(types.MarkupKind.PlainText, plain_text(markdown))

    def complain(self, message: str) -> None:
        """Each message once, until settings change."""
        if message not in self._complaints:
            self._complaints.add(message)
            self.show(types.MessageType.Error, message)

    def forget_complaints(self) -> None:
        self._complaints.clear()

    def show(self, kind: types.MessageType, message: str) -> None:
        _log.info("%s", message)
        self.server.window_show_message(types.ShowMessageParams(kind, f"vkflags: {message}"))

    def watch_files(self, suffixes: tuple[str, ...]) -> bool:
        """Says whether the editor will report changes on disk."""
        if not self.can("workspace.did_change_watched_files.dynamic_registration"):
            return False
        endings = ",".join(suffix[1:] for suffix in suffixes if "+" not in suffix)
        patterns = (f"**/*.{{{endings}}}", f"**/{config.FILE_NAME}", "**/.gitignore")
        watchers = [types.FileSystemWatcher(pattern) for pattern in patterns]
        # A folder that comes or goes is one event, under its own name.
        comes_or_goes = types.WatchKind.Create | types.WatchKind.Delete
        watchers.append(types.FileSystemWatcher("**/*", comes_or_goes))
        options = types.DidChangeWatchedFilesRegistrationOptions(watchers)
        registration = types.Registration(
            "files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options
        )
        self.server.client_register_capability(types.RegistrationParams([registration]))
        return True

    @contextlib.contextmanager
    def progress(self, title: str) -> Iterator[Report]:
        """Shows nothing before the first report, and nothing at all without a title."""
        self._tokens += 1
        token, bar = f"vkflags-{os.getpid()}-{self._tokens}", self.server.work_done_progress
        created: list[Any] = []
        latest: dict[str, Any] | None = None
        shown = None

        def send(answer: Any) -> None:
            nonlocal shown
            if answer.cancelled() or answer.exception() or latest is None or latest == shown:
                return
            if shown is None:
                bar.begin(token, types.WorkDoneProgressBegin(f"vkflags: {title}", **latest))
            else:
                bar.report(token, types.WorkDoneProgressReport(**latest))
            shown = latest

        def report(what: str, done: int, total: int) -> None:
            nonlocal latest
            if not title or not self.can("window.work_done_progress"):
                return
            counts = f" {done:,}/{total:,}" if total else ""
            latest = {"message": f"{what}{counts}", "percentage": 100 * done // max(total, 1)}
            if not created:
                created.append(bar.create(token))
                created[0].add_done_callback(send)
            elif created[0].done():
                send(created[0])

        def finish(answer: Any) -> None:
            if shown is not None:
                bar.end(token, types.WorkDoneProgressEnd())
            bar.tokens.pop(token, None)

        try:
            yield report
        finally:
            for answer in created:
                answer.add_done_callback(finish)
