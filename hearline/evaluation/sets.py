"""Finds test sets: a manifest of recordings, and the grammar that they are heard against."""

import re
from dataclasses import dataclass
from pathlib import Path

from hearline.tables import Table, TableError

_MANIFESTS = ("manifest.tsv", "manifest.csv")
_GRAMMARS = ("grammar.grxml", "grammar.xml", "grammar.abnf", "grammar.gram", "grammar.jsgf")
GRAMMAR_LIST = "grammars.txt"
"""A builtin, a URL or a relative path on each line, for a set that one grammar file cannot describe."""
_MAX_LIST_BYTES = 2**20
_URI = re.compile(r"builtin:|[a-z][a-z0-9+.-]+://", re.I)


@dataclass(frozen=True)
class SpeechSet:
    name: str
    manifest: Path

    def grammar(self) -> Path:
        if found := _first(self.manifest.parent, _GRAMMARS):
            return found
        raise TableError(f"{self.manifest.parent} has none of {', '.join(_GRAMMARS)}; give --grammar")

    def grammars(self) -> list[str]:
        folder = self.manifest.parent
        if not (listed := _first(folder, (GRAMMAR_LIST,))):
            return [str(self.grammar())]
        lines = [line.strip() for line in Table(listed, _MAX_LIST_BYTES).lines]
        if not (specs := [line for line in lines if line and not line.startswith("#")]):
            raise TableError(f"{listed} names no grammar")
        return [spec if _URI.match(spec) else str(folder / spec) for spec in specs]


def _first(folder: Path, names: tuple[str, ...]) -> Path | None:
    return next((folder / name for name in names if (folder / name).is_file()), None)


def find_sets(path: Path) -> list[SpeechSet]:
    """`path` is a manifest, a folder with one, or a folder of such folders."""
    if not path.is_dir():
        return [SpeechSet(path.resolve().parent.name if path.stem == "manifest" else path.stem, path)]
    folders = [path] if _first(path, _MANIFESTS) else sorted(path.glob("*/"))
    sets = [
        SpeechSet(folder.resolve().name, found) for folder in folders if (found := _first(folder, _MANIFESTS))
    ]
    if not sets:
        raise TableError(f"neither {path} nor a folder in it holds {' or '.join(_MANIFESTS)}")
    return sets
