"""Checks the licence of everything that a release ships, and prints the Rust crates' notices."""

import json
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from license_expression import ExpressionError, Licensing  # type: ignore[import-untyped]

PROJECT = Path(__file__).resolve().parent.parent
SHIPPED_CRATES = ["fql-cli", "fql-python"]
NOTICE_PREFIXES = ("LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE")

# None of these puts a condition on a program that uses FQL. The MPL covers only a library's own
# files, and asks that we say where their source is, which the notices do.
ALLOWED = {
    "0BSD",
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "bzip2-1.0.6",
    "CC0-1.0",
    "ISC",
    "MIT",
    "MPL-2.0+",
    "Unicode-3.0",
    "Zlib",
}


@dataclass(frozen=True)
class Package:
    name: str
    licence: str | None


@dataclass(frozen=True)
class Crate(Package):
    folder: Path
    repository: str | None


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=PROJECT, text=True)


def crates() -> list[Crate]:
    """The other projects' crates that go into the executable or the wheel on this platform."""
    roots = [f"--package={name}" for name in SHIPPED_CRATES]
    tree = cargo("tree", *roots, "--edges=normal", "--prefix=none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}

    found = []
    for package in json.loads(cargo("metadata", "--format-version=1"))["packages"]:
        name = f"{package['name']} v{package['version']}"
        is_ours = package["source"] is None
        if name in linked and not is_ours:
            folder = Path(package["manifest_path"]).parent
            found.append(Crate(name, package["license"], folder, package["repository"]))
    return found


def npm_packages() -> list[Package]:
    """The packages that are bundled into the extension, which collects their notices itself."""
    lock = json.loads((PROJECT / "editors/vscode/package-lock.json").read_text())
    return [
        Package(path, package.get("license"))
        for path, package in lock["packages"].items()
        if path and not package.get("dev")
    ]


def is_allowed(licence: str | None) -> bool:
    licensing = Licensing()

    def holds(term: Any) -> bool:
        if isinstance(term, licensing.OR):
            return any(map(holds, term.args))
        if isinstance(term, licensing.AND):
            return all(map(holds, term.args))
        return str(term) in ALLOWED

    try:
        # Older crates write a choice with a slash.
        return holds(licensing.parse((licence or "").replace("/", " OR ")))
    except ExpressionError:
        return False


def notices(shipped: list[Crate]) -> str:
    """A list of the crates, then each distinct licence text with the crates that carry it."""
    lines = ["FQL contains these Rust crates. Their source is on crates.io.", ""]
    carriers: dict[str, list[str]] = defaultdict(list)
    for crate in shipped:
        lines.append(f"{crate.name} ({crate.licence}) {crate.repository or ''}".rstrip())
        # Subfolders count too, since some crates carry a C library with a licence of its own.
        for path in sorted(crate.folder.rglob("*")):
            if path.name.upper().startswith(NOTICE_PREFIXES) and path.is_file():
                text = path.read_text(encoding="utf-8", errors="replace").strip()
                carriers[text].append(crate.name)

    for text, names in carriers.items():
        lines += ["", f"== {', '.join(dict.fromkeys(names))}", "", text]
    return "\n".join(lines)


def main() -> None:
    shipped = crates()
    refused = [it for it in [*shipped, *npm_packages()] if not is_allowed(it.licence)]
    for package in refused:
        print(f"error: {package.name} has the licence {package.licence}", file=sys.stderr)
    if refused:
        sys.exit("Replace it, or read its licence and add that to ALLOWED in release/licences.py.")

    print(notices(shipped))


if __name__ == "__main__":
    main()
