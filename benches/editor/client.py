"""As much of an editor as it takes to time a language server."""

import json
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Json = Any


class Client:
    def __init__(self, command: list[str], root: Path) -> None:
        self.started = time.perf_counter()
        self.server = subprocess.Popen(
            command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self.server.stdin and self.server.stdout
        self.requests, self.replies = self.server.stdin, self.server.stdout
        self.counter = 0
        # When the last message was complete, before Python spent time on its JSON.
        self.arrived = 0.0
        folders = [{"uri": root.as_uri(), "name": root.name}]
        params: Json = {"processId": None, "capabilities": {}, "workspaceFolders": folders}
        self.ask("initialize", {**params, "rootUri": root.as_uri()})
        self.notify("initialized", {})

    def send(self, message: Json) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.requests.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.requests.flush()

    def notify(self, method: str, params: Json) -> None:
        self.send({"method": method, "params": params})

    def wait_for(self, fits: Callable[[Json], bool]) -> Json:
        while True:
            length = 0
            while line := self.replies.readline().strip():
                if line.lower().startswith(b"content-length:"):
                    length = int(line.split(b":")[1])
            if not length:
                raise EOFError("the server has ended")
            body = self.replies.read(length)
            self.arrived = time.perf_counter()
            message = json.loads(body)
            if "id" in message and "method" in message:
                self.send({"id": message["id"], "result": None})
            elif fits(message):
                return message

    def ask(self, method: str, params: Json) -> Json:
        self.counter += 1
        self.send({"id": self.counter, "method": method, "params": params})
        response = self.wait_for(lambda message: message.get("id") == self.counter)
        if "error" in response:
            raise RuntimeError(f"{method}: {response['error']['message']}")
        return response.get("result")

    def open(self, path: Path, text: str) -> None:
        document = {"uri": path.as_uri(), "languageId": path.suffix[1:], "version": 0, "text": text}
        self.notify("textDocument/didOpen", {"textDocument": document})

    def edit(self, path: Path, line: int, start: int, end: int, text: str) -> None:
        self.counter += 1
        place = {
            "start": {"line": line, "character": start},
            "end": {"line": line, "character": end},
        }
        document = {"uri": path.as_uri(), "version": self.counter}
        changes = [{"range": place, "text": text}]
        self.notify("textDocument/didChange", {"textDocument": document, "contentChanges": changes})

    def diagnostics(self, path: Path, fit: Callable[[list[Json]], bool]) -> list[Json]:
        def fits(message: Json) -> bool:
            params = message.get("params") or {}
            return params.get("uri") == path.as_uri() and fit(params["diagnostics"])

        return list(self.wait_for(fits)["params"]["diagnostics"])

    def megabytes(self, field: str = "VmRSS") -> float:
        """The server's resident memory, on Linux."""
        lines = Path(f"/proc/{self.server.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6

    def close(self) -> None:
        self.server.kill()
        self.server.wait()
