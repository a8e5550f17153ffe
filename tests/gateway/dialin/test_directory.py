"""Names and extensions, from files as spreadsheets save them."""

import pytest

from hearline.gateway.dialin.directory_csv import read_people
from hearline.gateway.dialin.flow import FlowError
from hearline.grammar import load_uri
from hearline.tables import TableError

ROWS = "Name,Extension\r\nZo\u00eb Example,0101\r\nFront Desk,200\r\n"
PEOPLE = [("Zo\u00eb Example", "0101"), ("Front Desk", "200")]
STAFF = """Name;Ext.;Dept;Nickname;Mobile phone
John Doe;0102;Sales
Jon Doe;0107;Shipping
"Roe, Richard M.";0103;;Dick Roe / The Lawyer;555 0100
Dr. Zo\u00eb (Zed) Example Jr.;0104
Front Desk;0100
Reception;0100
FRONT DESK;0100
\u5f35;0108
"""


@pytest.fixture
def people(tmp_path):
    def read(data, warn=lambda _: None):
        (tmp_path / "people.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return [(person.name, person.extension) for person in read_people(tmp_path / "people.csv", warn)]

    return read


@pytest.mark.parametrize(
    "data",
    [
        *(ROWS.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(ROWS.replace(",", delimiter) for delimiter in (";", "\t", ", ")),
        "sep=;\nStaff;;\n;;\n" + ROWS.replace(",", ";").replace("\r\n", ";\r") + ";;\r",
        ROWS.replace("\u00eb", "e\u0308").replace("Front ", "Front\u00a0\u200b"),
        ROWS + ROWS,
        ROWS.partition("\n")[2],
        "Poste;Nom\n0101;Zo\u00eb Example\n200;Front Desk",
        "Phone,EXT.,Last Name,First Name\n555 0100,0101,Example,Zo\u00eb\n,200,Front Desk,",
        "Name,Surname,Extension\nZo\u00eb,Example,0101\nFront Desk,,200",
        "Name,Surname,Extension\nZo\u00eb Example,Example,0101\nFront Desk,,200",
    ],
)
def test_each_way_of_saving_gives_the_same_people(people, data):
    assert people(data) == PEOPLE


@pytest.mark.parametrize(
    ("cell", "extension"),
    [
        *((cell, "0101") for cell in ('="0101"', "'0101", " 0101 ", "x0101", "Ext. 0101", "01 01")),
        *((cell, "101") for cell in ("101.0", "101,00")),
        *((cell, "1000") for cell in ("1,000", "1.000", "1\u202f000")),
        ("+1 (555) 555-0100", "+15555550100"),
        ("*97", "*97"),
    ],
)
def test_an_extension_keeps_its_digits(people, cell, extension):
    assert people(f"name;extension\nFront Desk;{cell}") == [("Front Desk", extension)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (ROWS + "A,1.5555E+10", "line 4: '1.5555E+10' is not one extension"),
        (ROWS + 'A,"101, 102"', "line 4: '101, 102' is not one extension"),
        (ROWS + "A,1@example.com", "is not one extension"),
        (ROWS + "Roe, Richard,0103", "line 4: more cells than the header has"),
        (ROWS + '"Roe,1\nDoe,2\n', "a quote is never closed"),
        ("name,ext,ext\nA,1,2", "two columns have the heading 'ext'"),
        ("name,extension\n", "no row has both"),
        ("a,b,c\nd,1,2", "no header row"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_what_cannot_be_read_is_named(people, data, cause):
    with pytest.raises(TableError) as error:
        people(data)
    assert cause in str(error.value)


def test_a_row_without_an_extension_is_left_out_with_a_warning(people):
    warnings = []
    assert people(ROWS + "Vacant,N/A\n,300\nHeading\n", warnings.append) == PEOPLE
    assert [warning.partition("line ")[2] for warning in warnings] == [
        "4 is left out: it has no extension",
        "5 is left out: it has no name",
        "6 is left out: it has no extension",
    ]


@pytest.fixture
def staff(read, tmp_path):
    (tmp_path / "people.csv").write_text(STAFF, encoding="utf-8")
    return read('directory = "people.csv"\non.one = "hangup"\non.several = "start"')


def look_up(flow, text):
    question = flow.states["start"].action
    uri = (question.dtmf_grammars if text.isdigit() else question.voice_grammars)[0]
    return question.directories[uri].look_up(load_uri(uri, fetch=flow.fetch).interpret([text]).meaning)


def test_each_way_to_name_someone_reaches_them(staff):
    ways = {
        "0102": ["john doe in sales", "0102", "extension 0 1 0 2"],
        "0107": ["can I have jon doe shipping please"],
        "0103": ["richard roe", "richard m roe", "roe richard m", "the lawyer"],
        "0104": ["zo\u00eb example", "dr example", "zed example"],
        "0100": ["front desk", "reception", "0100"],
        "0108": ["0108"],
    }
    for extension, texts in ways.items():
        found = [look_up(staff, text) for text in texts]
        assert [(route, meaning["extension"]) for route, meaning in found] == [("one", extension)] * len(
            texts
        )
    assert look_up(staff, "richard roe")[1]["mobile_phone"] == "555 0100"
    assert [warning.partition("line ")[2][:34] for warning in staff.warnings] == [
        "9: the name cannot be pronounced; "
    ]


def test_names_that_sound_alike_are_several(staff):
    choices = "John Doe, Sales, extension 0 1 0 2. Jon Doe, Shipping, extension 0 1 0 7"
    several = {"name": "John Doe", "extensions": "0102, 0107", "choices": choices}
    assert look_up(staff, "jon doe") == look_up(staff, "john doe") == ("several", several)


def test_a_flow_must_say_where_namesakes_lead(staff, read):
    with pytest.raises(FlowError, match=r"line 2 sounds like .*line 3; say with on\.several"):
        read('directory = "people.csv"\nnext.transfer = "{meaning.extension}"')
