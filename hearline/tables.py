"""Tables as a spreadsheet or an editor saves them: any usual encoding and delimiter, perhaps with a title."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from hearline.errors import HearlineError
from hearline.text import decode_text, line_not_utf8

MAX_TITLE_LINES = 10
_DELIMITERS = "\t,;|"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UTF8 = re.compile(rb"^\xef\xbb\xbf|[\xc3\xc5\xd0][\x80-\xbf]|\xe2\x80")
"""What is common in UTF-8, and makes no sense in Windows-1252."""


class TableError(HearlineError):
    """A table cannot be read."""


class Table:
    def __init__(self, path: Path, max_bytes: int) -> None:
        try:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)
        except OSError as error:
            raise TableError(f"{path}: {error.strerror}") from error
        if len(data) > max_bytes:
            raise TableError(f"{path}: larger than the limit of {max_bytes // 2**20} MB")
        if data.startswith(_WORKBOOKS):
            raise TableError(f"{path}: this is a workbook; save it as CSV")
        text, encoding = decode_text(data)
        if "\0" in text[:4]:
            raise TableError(f"{path}: this is not text, or is unmarked or damaged UTF-16; save it as UTF-8")
        if not encoding.startswith("utf") and _UTF8.search(data):
            raise TableError(f"{path}: line {line_not_utf8(data)} is not UTF-8, though other text in it is")
        self._path = path
        self.lines = list(io.StringIO(text.rstrip("\x1a"), newline=None))

    def find(self, is_wanted: Callable[[list[str]], bool]) -> tuple[int, str, list[str]] | None:
        """The index, delimiter and lower-case cells of the first line near the top that is wanted."""
        for index in range(min(len(self.lines), MAX_TITLE_LINES)):
            for delimiter in _DELIMITERS:
                try:
                    cells, _ = self._record(index, index + 1, delimiter)
                except csv.Error as error:
                    raise TableError(f"{self._path}: not a table ({error})") from error
                if is_wanted(names := [cell.strip().lower() for cell in cells]):
                    return index, delimiter, names
        return None

    def rows(
        self, first: int, delimiter: str, names: list[str], skip: Callable[[str], None] | None = None
    ) -> Iterator[tuple[str, dict[str, str]]]:
        """Each row that is not empty, by column name, after the file and line for a message.

        A broken row is an error, unless `skip` is there to be told of it.
        """
        while first < len(self.lines):
            fault, end = "", first + 1
            try:
                cells, end = self._record(first, len(self.lines), delimiter)
            except csv.Error as error:
                fault = f"not a row of a table ({error})"
            else:
                if any("\n" in cell and delimiter in cell.partition("\n")[2] for cell in cells):
                    fault = "a quote is never closed"
                    if skip:
                        end = first + 1
                    else:
                        fault += ", and has taken in the rows up to here"
                elif "".join(cells[len(names) :]).strip():
                    fault = f"more cells than the header has; quote a cell that holds {delimiter!r}"
            where, first = f"{self._path}, line {end}", end
            if fault:
                if skip is None:
                    raise TableError(f"{where}: {fault}")
                skip(f"{where}: {fault}")
            elif "".join(cells).strip():
                yield where, {name: cell.strip() for name, cell in zip(names, cells, strict=False)}

    def _record(self, first: int, end: int, delimiter: str) -> tuple[list[str], int]:
        """The cells that begin on a line, and the index of the line after them."""
        lines = (self.lines[index] for index in range(first, end))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return next(reader, []), first + reader.line_num
