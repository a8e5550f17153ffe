"""Lists of recordings with what was said in each, as a spreadsheet or an editor saves them."""

import codecs
import csv
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hearline.errors import HearlineError

MAX_BYTES = 256 * 2**20
MAX_TITLE_LINES = 10
OUT_OF_GRAMMAR = "<none>"
_DELIMITERS = "\t,;|"


class ManifestError(HearlineError):
    """A manifest cannot be read."""


@dataclass(frozen=True)
class ManifestRow:
    audio: Path
    text: str
    meaning: Any = None
    speaker: str = ""


def _decode(data: bytes) -> str:
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line index, its delimiter and its column names. A title may stand above it."""
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = [cell.strip().lower() for cell in cells]
            if "audio" in names and ("text" in names or "meaning" in names):
                return index, delimiter, names
    raise ManifestError(f"{path}: no header row with the columns 'audio' and 'text' (or 'meaning')")


def _meaning(cell: str, where: str) -> Any:
    if not cell.startswith(("{", "[")):
        return cell or None
    try:
        return json.loads(cell)
    except (ValueError, RecursionError) as error:
        raise ManifestError(f"{where}: the meaning is not valid JSON ({error})") from error


def read_manifest(path: Path) -> list[ManifestRow]:
    """The rows of a table with the columns audio, text, and optionally meaning and speaker."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ManifestError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise ManifestError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MB")
    lines = list(io.StringIO(_decode(data).rstrip("\x1a"), newline=None))
    rows = []
    try:
        header, delimiter, names = _find_header(path, lines)
        reader = csv.reader(lines[header + 1 :], delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            where = f"{path}, line {header + 1 + reader.line_num}"
            if not "".join(cells).strip():
                continue
            if any("\n" in cell and delimiter in cell.partition("\n")[2] for cell in cells):
                raise ManifestError(f"{where}: a quote is never closed, and has taken in the rows up to here")
            if "".join(cells[len(names) :]).strip():
                raise ManifestError(
                    f"{where}: more cells than the header has; quote a cell that holds {delimiter!r}"
                )
            row = {name: cell.strip() for name, cell in zip(names, cells, strict=False)}
            if not row.get("audio"):
                raise ManifestError(f"{where}: the audio cell is empty")
            audio = path.parent / row["audio"].replace("\\", "/")
            meaning = _meaning(row.get("meaning", ""), where)
            rows.append(ManifestRow(audio, row.get("text", ""), meaning, row.get("speaker", "")))
    except csv.Error as error:
        raise ManifestError(f"{path}: not a table ({error})") from error
    if not rows:
        raise ManifestError(f"{path}: no rows below the header")
    return rows
