"""Reads names and extensions from a CSV file, as a spreadsheet saves it."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from hearline.tables import Table, TableError

MAX_BYTES = 16 * 2**20
MAX_PEOPLE = 20_000
MAX_NAME_CHARACTERS = 200

# Of several headings for one thing, the earliest in its list counts.
_HEADINGS = {
    "name": "name names full_name fullname display_name displayname employee_name employee person contact",
    "first": "first_name firstname first given_name forename",
    "last": "last_name lastname last surname family_name",
    "extension": "extension extensions ext extn exten ext_no extension_number number phone phone_number",
    "department": "department dept team",
    "aliases": "aliases alias nickname nicknames",
}
_NO_EXTENSION = ("", "-", "\u2013", "\u2014", "n/a", "na", "#n/a", "none", "tbd")
# Spreadsheets keep a leading zero by ="0101" or '0101, and data frames write 101.0.
_EXTENSION = re.compile(
    r"""(?:="|')?(?:(?:extension|ext|x)\.?\s*)?
    (?:(\d+)[.,]00?|(\d{1,3},\d{3}|[+*#]?[\d\s().'\u2010-\u2015-]*\d))"?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Person:
    name: str
    extension: str
    department: str
    aliases: tuple[str, ...]
    columns: Mapping[str, str]
    """The whole row, by headings in lower case with _ for spaces."""
    where: str


def read_people(path: Path, warn: Callable[[str], None]) -> list[Person]:
    people: dict[tuple[str, str], Person] = {}
    for where, row in _rows(path, warn):
        person = _person(where, {heading: _tidy(cell) for heading, cell in row.items()}, warn)
        if person:
            people.setdefault((person.name.casefold(), person.extension), person)
        if len(people) > MAX_PEOPLE:
            raise TableError(f"{path}: more than the limit of {MAX_PEOPLE:,} people")
    if not people:
        raise TableError(f"{path}: no row has both a name and an extension")
    return list(people.values())


def _rows(path: Path, warn: Callable[[str], None]) -> Iterator[tuple[str, dict[str, str]]]:
    table = Table(path, MAX_BYTES)
    if found := table.find(lambda cells: _is_header([_heading(cell) for cell in cells])):
        index, delimiter, cells = found
        headings = [_heading(cell) for cell in cells]
        for heading in (_column(headings, kind) for kind in _HEADINGS):
            if heading and headings.count(heading) > 1:
                raise TableError(f"{path}, line {index + 1}: two columns have the heading {heading!r}")
        rows = table.rows(index + 1, delimiter, headings)
        # Lists that were pasted together repeat their header.
        return (each for each in rows if [_heading(cell) for cell in each[1].values()] != headings)
    if found := table.find(lambda cells: len(cells) == 2 and sum(map(bool, map(_extension, cells))) == 1):
        index, delimiter, cells = found
        warn(f"{path}: no header names the columns, so names and extensions are read from line {index + 1}")
        return table.rows(index, delimiter, ["name", "extension"][:: 1 if _extension(cells[1]) else -1])
    raise TableError(f"{path}: no header row with the columns 'name' and 'extension'")


def _heading(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _column(headings: list[str], kind: str) -> str | None:
    return next((heading for heading in _HEADINGS[kind].split() if heading in headings), None)


def _is_header(headings: list[str]) -> bool:
    return bool(_column(headings, "extension") and (_column(headings, "name") or _column(headings, "last")))


def _tidy(cell: str) -> str:
    spaced = " ".join(unicodedata.normalize("NFKC", cell).split())
    return "".join(filter(str.isprintable, spaced)).strip()


def _extension(cell: str) -> str:
    found = _EXTENSION.fullmatch(cell)
    return re.sub(r"[^0-9+*#]", "", found[1] or found[2]) if found else ""


def _person(where: str, row: dict[str, str], warn: Callable[[str], None]) -> Person | None:
    cells = {kind: row.get(_column(list(row), kind) or "?", "") for kind in _HEADINGS}
    first, last, name = cells["first"], cells["last"], cells["name"]
    # Beside a column for one half of the name, "Name" may be the other half.
    is_half = not (first and last) and (first + last).casefold() not in name.casefold()
    if is_half or not name:
        name = " ".join(filter(None, [first, name, last]))
    if not name or cells["extension"].lower() in _NO_EXTENSION:
        warn(f"{where} is left out: it has no {'extension' if name else 'name'}")
        return None
    if len(name) > MAX_NAME_CHARACTERS:
        raise TableError(f"{where}: the name is longer than the limit of {MAX_NAME_CHARACTERS} characters")
    extension = _extension(cells["extension"])
    if not 0 < len(extension) <= 32:
        raise TableError(
            f"{where}: {cells['extension'][:40]!r} is not one extension or phone number; "
            "if the spreadsheet changed it, format the column as text"
        )
    aliases = tuple(filter(None, (alias.strip() for alias in re.split("[,;|/]", cells["aliases"]))))
    return Person(name, extension, cells["department"], aliases, row, where)
