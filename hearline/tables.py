"""Tables as a spreadsheet or an editor saves them: any usual encoding and delimiter, perhaps with a title."""

import codecs
import csv
import io
from collections.abc import Callable, Iterator
from pathlib import Path

from hearline.byte_order import marked_wide_encoding
from hearline.errors import HearlineError

MAX_TITLE_LINES = 10
_DELIMITERS = "\t,;|"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TableError(HearlineError):
    """A table cannot be read."""


def _decode(data: bytes) -> str:
    if encoding := "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else marked_wide_encoding(data):
        return data.decode(encoding, errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # One stray byte must not garble all the accents of a file that is otherwise UTF-8.
        text = data.decode(errors="replace")
        strays, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
        return text if 2 * strays <= beyond_ascii else data.decode("cp1252", errors="replace")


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
        self._path = path
        self._lines = list(io.StringIO(_decode(data).rstrip("\x1a"), newline=None))

    @property
    def lines(self) -> list[str]:
        """For a file that turns out to be a plain list."""
        return self._lines

    def find(self, is_wanted: Callable[[list[str]], bool]) -> tuple[int, str, list[str]] | None:
        """The index, delimiter and lower-case cells of the first line near the top that is wanted."""
        for index in range(min(len(self._lines), MAX_TITLE_LINES)):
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
        while first < len(self._lines):
            fault, end = "", first + 1
            try:
                cells, end = self._record(first, len(self._lines), delimiter)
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
        lines = (self._lines[index] for index in range(first, end))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return next(reader, []), first + reader.line_num
