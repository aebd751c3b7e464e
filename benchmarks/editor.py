"""Just enough of an editor to time a language server. A real client's own costs would blur that."""

import contextlib
import json
import os
import subprocess
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote


class Editor:
    def __init__(
        self, command: list[str], folder: Path, options: dict[str, Any], **environment: str
    ) -> None:
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        self.process = subprocess.Popen(
            command, cwd=folder, stdin=pipe, stdout=pipe, stderr=quiet, env=os.environ | environment
        )
        self._count = 0
        self._versions: dict[str, int] = {}
        self.ask(
            "initialize", rootUri=folder.as_uri(), capabilities={}, initializationOptions=options
        )
        self.tell("initialized")

    def __enter__(self) -> "Editor":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()

    def _write(self, message: dict[str, Any]) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0"} | message).encode()
        self.process.stdin.write(f"Content-Length: {len(body)}\r\n\r\n".encode() + body)
        self.process.stdin.flush()

    def read(self) -> dict[str, Any]:
        assert self.process.stdout
        headers = dict(line.split(b":", 1) for line in iter(self.process.stdout.readline, b"\r\n"))
        message: dict[str, Any] = json.loads(
            self.process.stdout.read(int(headers[b"Content-Length"]))
        )
        return message

    def tell(self, method: str, **params: Any) -> None:
        self._write({"method": method, "params": params})

    def ask(self, method: str, **params: Any) -> Any:
        self._count += 1
        self._write({"id": self._count, "method": method, "params": params})
        while "method" in (answer := self.read()) or answer["id"] != self._count:
            pass
        return answer.get("result")

    def open(self, path: Path, text: str) -> None:
        item = {"uri": path.as_uri(), "languageId": "cpp", "version": 0, "text": text}
        self._versions[path.as_uri()] = 0
        self.tell("textDocument/didOpen", textDocument=item)

    def await_diagnostics(self, path: Path) -> list[dict[str, Any]]:
        """The next that are published for the file's latest text."""
        uri = path.as_uri()
        while True:
            message = self.read()
            if message.get("method") == "textDocument/publishDiagnostics":
                said = message["params"]
                if (
                    unquote(said["uri"]) == unquote(uri)
                    and said.get("version", 0) == self._versions[uri]
                ):
                    return list(said["diagnostics"])

    def replace(self, path: Path, line: int, start: int, end: int, text: str) -> None:
        self._versions[path.as_uri()] += 1
        span = {
            "start": {"line": line, "character": start},
            "end": {"line": line, "character": end},
        }
        self.tell(
            "textDocument/didChange",
            textDocument={"uri": path.as_uri(), "version": self._versions[path.as_uri()]},
            contentChanges=[{"range": span, "text": text}],
        )

    def retype(self, path: Path, line: int, column: int, bit: str) -> float:
        """Cuts a bit back to `VK_`, asks for completions and restores it. Returns milliseconds."""
        began = time.perf_counter()
        self.replace(path, line, column + 3, column + len(bit), "")
        position = {"line": line, "character": column + 3}
        self.ask("textDocument/completion", textDocument={"uri": path.as_uri()}, position=position)
        took = 1000 * (time.perf_counter() - began)
        self.replace(path, line, column + 3, column + 3, bit[3:])
        return took

    def status(self) -> dict[str, Any]:
        return dict(self.ask("workspace/executeCommand", command="vkflags.server.status"))

    def settle(self, pause: float = 0.1) -> None:
        """Waits until the project is indexed and checked."""
        while (status := self.status())["indexing"] or status["checking"]:
            time.sleep(pause)

    def hover(self, path: Path, line: int, column: int) -> None:
        position = {"line": line, "character": column}
        self.ask("textDocument/hover", textDocument={"uri": path.as_uri()}, position=position)

    def moved(self, old: Path, new: Path) -> None:
        changes = [{"uri": old.as_uri(), "type": 3}, {"uri": new.as_uri(), "type": 1}]
        self.tell("workspace/didChangeWatchedFiles", changes=changes)

    def _children(self) -> list[str]:
        children: list[str] = []
        for task in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            with contextlib.suppress(OSError):
                children += task.read_text().split()
        return children

    def processor_seconds(self) -> float:
        """Of the server and its child processes so far. Linux only."""
        stats = (Path(f"/proc/{pid}/stat") for pid in (self.process.pid, *self._children()))
        ticks = (each.read_text().rpartition(")")[2].split()[11:13] for each in stats)
        return sum(int(each) for both in ticks for each in both) / os.sysconf("SC_CLK_TCK")

    def megabytes(self) -> tuple[float, float]:
        """Resident memory of the server and of its child processes. Linux only."""

        def resident(pid: int | str) -> float:
            with contextlib.suppress(OSError, IndexError):  # It has just ended.
                status = Path(f"/proc/{pid}/status").read_text()
                return int(status.split("VmRSS:")[1].split()[0]) / 1024
            return 0

        return resident(self.process.pid), sum(map(resident, self._children()))
