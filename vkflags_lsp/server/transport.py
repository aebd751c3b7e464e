"""Runs the server on standard input and output, and keeps bad messages from ending it."""

import asyncio
import contextlib
import gc
import logging
import os
import sys
import threading
from typing import Any, BinaryIO, NoReturn

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.io_ import StdoutWriter, run_async
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol

from vkflags_lsp import __version__
from vkflags_lsp.server.handlers import Handlers
from vkflags_lsp.workspace.settings import Options

_log = logging.getLogger(__name__)
_YOUNG_OBJECTS = 10_000  # few enough that collecting them does not delay a key
_OWN_DOCUMENTS = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_CLOSE,
)


class _Protocol(LanguageServerProtocol):
    """Answers every request, even one that is malformed or comes out of order."""

    def _get_handler(self, feature_name: str) -> Any:
        # pygls's own documents split lines at form feeds, so they are bypassed.
        if feature_name in _OWN_DOCUMENTS:
            return self.fm.features[feature_name]
        return super()._get_handler(feature_name)

    def structure_message(self, data: dict[str, Any]) -> Any:
        try:
            return super().structure_message(data)
        except JsonRpcException:
            if "method" in data and isinstance(data.get("id"), int | str):
                self._refuse(data["id"], types.ErrorCodes.InvalidParams, "malformed request")
            raise

    def handle_message(self, message: Any) -> None:
        method, started = getattr(message, "method", None), self._workspace is not None
        if method in (None, types.EXIT) or (
            not self._shutdown and started != (method == types.INITIALIZE)
        ):
            super().handle_message(message)
        elif hasattr(message, "id"):
            code = (
                types.ErrorCodes.InvalidRequest
                if started
                else types.ErrorCodes.ServerNotInitialized
            )
            self._refuse(message.id, code, f"{method} came out of order")

    def _refuse(self, request: int | str, code: int, reason: str) -> None:
        self._send_response(request, error=types.ResponseError(code=code, message=reason))


class _Server(LanguageServer):
    def report_server_error(self, error: Exception, source: Any) -> None:
        """pygls would put each in a pop-up."""
        _log.error("%s", error)


def _is_no_refusal(record: logging.LogRecord) -> bool:
    """A request that is turned down on purpose needs no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], JsonRpcException))


def take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Moves the protocol's pipes to descriptors that no child process inherits.

    On Windows a Python hangs as it starts if another process is reading from its standard
    input. And a stray print, here or in a child, must not corrupt the protocol.
    """
    taken = os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return taken


def _reader(incoming: BinaryIO) -> asyncio.StreamReader:
    """One thread passes on whole chunks. pygls's own reader changes threads for each line."""
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader(limit=1 << 30)

    def pump() -> None:
        with contextlib.suppress(OSError, RuntimeError):
            while chunk := incoming.read(1 << 20):
                loop.call_soon_threadsafe(reader.feed_data, chunk)
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(reader.feed_eof)

    threading.Thread(target=pump, daemon=True).start()
    return reader


def serve(options: Options) -> NoReturn:
    logging.basicConfig(stream=sys.stderr, level=logging.WARNING, format="vkflags: %(message)s")
    logging.getLogger("vkflags_lsp").setLevel(logging.INFO)
    logging.getLogger("pygls.protocol.json_rpc").addFilter(_is_no_refusal)
    sys.setswitchinterval(0.0005)  # so that the reading thread gets a turn during a lint
    server = _Server("vkflags", __version__, protocol_cls=_Protocol)
    incoming, outgoing = take_standard_streams()
    server.protocol.set_writer(StdoutWriter(outgoing))
    handlers = Handlers(server, options)
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS, 10, 2)

    async def listen() -> None:
        with contextlib.suppress(asyncio.IncompleteReadError):
            await run_async(threading.Event(), _reader(incoming), server.protocol, _log)

    status = 0
    try:
        asyncio.new_event_loop().run_until_complete(listen())
    except SystemExit as leaving:
        status = int(bool(leaving.code))
    except (KeyboardInterrupt, BrokenPipeError):
        pass
    finally:
        handlers.stop()
    sys.stderr.flush()
    os._exit(status)  # Threads may still wait on standard input or on a download.
