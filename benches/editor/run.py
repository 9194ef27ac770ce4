#!/usr/bin/env python3
"""Times `fql lsp` through the protocol, on a large workspace. docs/editors.md has the method."""

import argparse
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import workspace
from client import Client, Json

STARTS = 7


class Spot:
    """A word in an open file, which is typed over."""

    def __init__(self, client: Client, path: Path, before: str, word: str) -> None:
        text = path.read_text()
        lines = text[: text.index(before + word) + len(before)].split("\n")
        self.client, self.path, self.original, self.word = client, path, word, word
        self.line, self.column = len(lines) - 1, len(lines[-1])

    def type(self, word: str) -> None:
        self.client.edit(self.path, self.line, self.column, self.column + len(self.word), word)
        self.word = word

    def ask(self, method: str) -> Json:
        position = {"line": self.line, "character": self.column + len(self.word)}
        params = {"textDocument": {"uri": self.path.as_uri()}, "position": position}
        return self.client.ask(method, {**params, "context": {"triggerKind": 1}})

    def misspell(self, n: int, watched: Path | None = None) -> None:
        """Makes an error that no earlier text had, or mends it, and waits until that shows."""
        is_wrong = self.word == self.original
        self.type(f"{self.original}x{n}" if is_wrong else self.original)
        self.client.diagnostics(watched or self.path, lambda found: bool(found) == is_wrong)

    def complete(self, n: int, expected: str) -> None:
        self.type(f"{expected[:2]}{n}")
        answer = self.ask("textDocument/completion")
        assert any(item["label"] == expected for item in answer["items"]), answer

    def restore(self) -> None:
        self.type(self.original)
        self.ask("textDocument/hover")


def timed(spot: Spot, samples: int, step: Callable[[int], None]) -> list[float]:
    """Milliseconds for each step. The pauses are a typist's, so edits land in background work."""
    times, pauses = [], random.Random(1)
    for n in range(samples):
        time.sleep(pauses.uniform(0, 0.2))
        start = time.perf_counter()
        step(n)
        times.append((spot.client.arrived - start) * 1e3)
    spot.restore()
    return times


def first_diagnostics(command: list[str], root: Path, path: Path) -> list[float]:
    times = []
    for _ in range(STARTS):
        client = Client(command, root)
        client.open(path, path.read_text() + "\nmistake\n")
        client.diagnostics(path, bool)
        times.append((client.arrived - client.started) * 1e3)
        client.close()
    return times


def opened(command: list[str], root: Path, paths: list[Path]) -> Client:
    client = Client(command, root)
    for path in paths:
        client.open(path, path.read_text())
        assert client.diagnostics(path, lambda _: True) == []
    time.sleep(2)
    return client


def measure_fql(fql: str, root: Path, samples: int) -> dict[str, list[float]]:
    command, schema, query = [fql, "lsp"], root / "schema.fql", root / "queries/q120.fql"
    found = {
        "first diagnostics, schema": first_diagnostics(command, root, schema),
        "first diagnostics, query": first_diagnostics(command, root, query),
    }
    client = opened(command, root, [schema, query])
    attribute = Spot(client, query, ".previous.owner.", "column7")
    relation = Spot(client, query, "let chosen = ", "table250")
    kind = Spot(client, schema, "table250(id: int) -> {\n  column0: ", "int")
    # One of the relations that 50 others refer to.
    shared = Spot(client, schema, "  ", "column7")
    shared_name = Spot(client, schema, "relation ", "table0")
    steps: dict[str, tuple[Spot, Callable[[int], None]]] = {
        "query edit to diagnostics": (attribute, attribute.misspell),
        "query edit to attribute completion": (
            attribute,
            lambda n: attribute.complete(n, "column7"),
        ),
        "query edit to name completion": (relation, lambda n: relation.complete(n, "table499")),
        "schema edit to diagnostics": (kind, kind.misspell),
        "schema edit to type completion": (kind, lambda n: kind.complete(n, "table499")),
        "edit of a shared relation to a query's diagnostics": (
            shared,
            lambda n: shared.misspell(n, query),
        ),
        "edit of a shared relation's name to diagnostics": (shared_name, shared_name.misspell),
    }
    found |= {label: timed(spot, samples, step) for label, (spot, step) in steps.items()}
    client.close()
    return found


def measure_prisma(server: str, root: Path, samples: int) -> dict[str, list[float]]:
    command, schema = [server, "--stdio"], root / "schema.prisma"
    schema.write_text(workspace.prisma_schema())
    found = {"first diagnostics, schema": first_diagnostics(command, root, schema)}
    client = opened(command, root, [schema])
    kind = Spot(client, schema, "model table250 {\n  id Int @id\n  column0 ", "Int")
    found["schema edit to diagnostics"] = timed(kind, samples, kind.misspell)
    found["schema edit to type completion"] = timed(
        kind, samples, lambda n: kind.complete(n, "table499")
    )
    client.close()
    return found


def is_about_version(version: int, message: Json) -> bool:
    return bool(message.get("params", {}).get("version") == version)


def measure_memory(fql: str, root: Path, edits: int) -> None:
    """Each edit makes a new text, in the schema and a query by turns, and requests follow it."""
    schema, query = root / "schema.fql", root / "queries/q120.fql"
    client = opened([fql, "lsp"], root, [schema, query])
    spots = [
        Spot(client, query, "let chosen = ", "table250"),
        Spot(client, schema, "table250(id: int) -> {\n  ", "column0"),
    ]
    print(f"\nresident memory: {client.megabytes():.0f} MB before any edit")
    for n in range(1, edits + 1):
        spot = spots[n % 2]
        spot.type(f"name{n}" if n % 3 else spot.original)
        client.wait_for(partial(is_about_version, client.counter))
        spot.ask(["textDocument/completion", "textDocument/hover", "fql/plan"][n // 6 % 3])
        if n % 100 == 0:
            client.ask(
                "textDocument/semanticTokens/full", {"textDocument": {"uri": schema.as_uri()}}
            )
            # Long enough for the closed files to be checked again.
            time.sleep(0.3)
        if n % (edits // 10) == 0:
            print(f"  {client.megabytes():.0f} MB after {n:,} edits", flush=True)
    print(f"  {client.megabytes('VmHWM'):.0f} MB at the peak")
    client.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fql", type=Path, help="an optimised fql executable")
    parser.add_argument("--prisma", type=Path, help="prisma-language-server, to compare with")
    parser.add_argument("--samples", type=int, default=200, help="edits for each time")
    parser.add_argument("--edits", type=int, default=10_000, help="edits for the memory")
    args = parser.parse_args()
    fql = str(args.fql.resolve())
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        root = Path(ours).resolve()
        workspace.write(root)
        subprocess.run([fql, "check", root], check=True)
        times = measure_fql(fql, root, args.samples)
        peer = args.prisma and measure_prisma(
            str(args.prisma.resolve()), Path(theirs), args.samples
        )
        print(f"{'milliseconds':52} median   95th")
        for label, found in times.items():
            median, high = (
                statistics.median(found),
                statistics.quantiles(found, n=20, method="inclusive")[-1],
            )
            print(f"{label:52} {median:6.1f} {high:6.1f}", end="")
            if peer and label in peer:
                other = statistics.median(peer[label])
                print(
                    f"   Prisma's median: {other:.0f}, {other / median:.1f} times as long", end=""
                )
            print()
        if args.edits >= 10:
            measure_memory(fql, root, args.edits)


if __name__ == "__main__":
    main()
