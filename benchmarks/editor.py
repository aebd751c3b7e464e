"""Just enough of an editor to time a language server. A real client's own costs would blur that."""

import json
import subprocess
import time
from pathlib import Path
from typing import Any


class Editor:
    def __init__(self, command: list[str], folder: Path, options: dict[str, Any]) -> None:
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        self.process = subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, stderr=quiet)
        self._count = 0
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
        self.tell("textDocument/didOpen", textDocument=item)

    def await_diagnostics(self) -> int:
        """Returns the number of errors."""
        while (message := self.read()).get("method") != "textDocument/publishDiagnostics":
            pass
        return sum(each["severity"] == 1 for each in message["params"]["diagnostics"])

    def replace(self, path: Path, line: int, start: int, end: int, text: str) -> None:
        self._count += 1
        span = {
            "start": {"line": line, "character": start},
            "end": {"line": line, "character": end},
        }
        self.tell(
            "textDocument/didChange",
            textDocument={"uri": path.as_uri(), "version": self._count},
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

    def is_indexing(self) -> bool:
        return bool(
            self.ask("workspace/executeCommand", command="vkflags.server.status")["indexing"]
        )

    def megabytes(self) -> tuple[float, float]:
        """Resident memory of the server and of its child processes. Linux only."""

        def resident(pid: int | str) -> float:
            return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024

        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        children = [pid for task in tasks for pid in task.read_text().split()]
        return resident(self.process.pid), sum(map(resident, children))
