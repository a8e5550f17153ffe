"""Lists of recordings with what was said in each, as a spreadsheet or an editor saves them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hearline.errors import HearlineError
from hearline.tables import Table, TableError

MAX_BYTES = 256 * 2**20
OUT_OF_GRAMMAR = "<none>"


class ManifestError(HearlineError):
    """A manifest cannot be read."""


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
        raise ManifestError(f"{where}: the meaning is not valid JSON ({error})") from error


def read_manifest(path: Path) -> list[ManifestRow]:
    """The rows of a table with the columns audio, text, and optionally meaning and speaker."""
    rows = []
    try:
        table = Table(path, MAX_BYTES)
        found = table.find(lambda names: "audio" in names and ("text" in names or "meaning" in names))
        if found is None:
            raise ManifestError(f"{path}: no header row with the columns 'audio' and 'text' (or 'meaning')")
        header, delimiter, names = found
        for where, row in table.rows(header + 1, delimiter, names):
            if not row.get("audio"):
                raise ManifestError(f"{where}: the audio cell is empty")
            audio = path.parent / row["audio"].replace("\\", "/")
            meaning = _meaning(row.get("meaning", ""), where)
            rows.append(ManifestRow(audio, row.get("text", ""), meaning, row.get("speaker", "")))
    except TableError as error:
        raise ManifestError(str(error)) from error
    if not rows:
        raise ManifestError(f"{path}: no rows below the header")
    return rows
