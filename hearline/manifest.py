"""Lists of recordings with what was said in each, as a spreadsheet or an editor saves them."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hearline.tables import Table, TableError

MAX_BYTES = 256 * 2**20
OUT_OF_GRAMMAR = "<none>"
_HEADINGS = {
    "audio": ("audio", "audio file", "file", "file name", "filename", "path", "recording", "wav"),
    "text": ("text", "transcript", "transcription", "sentence"),
    "meaning": ("meaning",),
    "speaker": ("speaker",),
}
"""The first of each that a header has is the column."""


@dataclass(frozen=True)
class ManifestRow:
    audio: Path
    text: str
    meaning: Any = None
    speaker: str = ""


def _meaning(cell: str, where: str) -> Any:
    if not cell.startswith(("{", "[")):
        return cell or None
    try:
        return json.loads(cell)
    except (ValueError, RecursionError) as error:
        raise TableError(f"{where}: the meaning is not valid JSON ({error})") from error


def _columns(names: list[str]) -> dict[str, str]:
    """The heading of each column that is there."""
    spaced = {name.replace("_", " "): name for name in names}
    found = {
        kind: [spaced[each] for each in headings if each in spaced] for kind, headings in _HEADINGS.items()
    }
    return {kind: headings[0] for kind, headings in found.items() if headings}


def _is_header(names: list[str]) -> bool:
    columns = _columns(names)
    return "audio" in columns and ("text" in columns or "meaning" in columns)


def _row(folder: Path, where: str, cells: dict[str, str]) -> ManifestRow:
    if not cells.get("audio"):
        raise TableError(f"{where}: the audio cell is empty")
    if "\0" in cells["audio"]:
        raise TableError(f"{where}: the audio cell holds a NUL character")
    text, meaning = cells.get("text", ""), cells.get("meaning", "")
    return ManifestRow(
        folder / cells["audio"].replace("\\", "/"),
        OUT_OF_GRAMMAR if (text or meaning).lower() == OUT_OF_GRAMMAR else text,
        _meaning(meaning, where),
        cells.get("speaker", ""),
    )


def read_manifest(path: Path, skip: Callable[[str], None] | None = None) -> list[ManifestRow]:
    """The rows of a table with the columns audio, text, and optionally meaning and speaker.

    A bad row is an error, unless `skip` is there to be told of it.
    """
    rows = []
    table = Table(path, MAX_BYTES)
    found = table.find(_is_header)
    if found is None:
        raise TableError(f"{path}: no header row with the columns 'audio' and 'text' (or 'meaning')")
    header, delimiter, names = found
    columns = _columns(names)
    if twice := [heading for heading in columns.values() if names.count(heading) > 1]:
        raise TableError(f"{path}, line {header + 1}: two columns have the heading {twice[0]!r}")
    for where, row in table.rows(header + 1, delimiter, names, skip):
        cells = {kind: row.get(heading, "").rstrip("\0") for kind, heading in columns.items()}
        if all(cells[kind].lower() == heading for kind, heading in columns.items()):
            continue  # Lists that were pasted together repeat their header.
        try:
            rows.append(_row(path.parent, where, cells))
        except TableError as error:
            if skip is None:
                raise
            skip(str(error))
    if not rows:
        raise TableError(f"{path}: no rows below the header can be used")
    return rows
