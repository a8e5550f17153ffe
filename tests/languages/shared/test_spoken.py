# ruff: noqa: RUF001
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.languages import find_language
from hearline.languages.shared.forms import MAX_FORMS

FORMS = {
    "es": {
        "21": "veintiuno | veintiún | veintiuna | dos uno",
        "Sr. Núñez": "señor núñez",
        "3,50": "tres coma cincuenta | tres con cincuenta",
        "3,50 €": "tres euros cincuenta | tres euros cincuenta céntimos",
        "$1,000": "mil pesos | mil dólares",
        "1.000.000 €": "un millón de euros",
        "1.º": "primero | primer",
        "3ª": "tercera",
        "nº 5": "número cinco",
        "C/ Mayor": "calle mayor",
        "EE. UU.": "estados unidos",
        "1:45": "una y cuarenta y cinco | dos menos cuarto | cuarto para las dos",
        "007": "cero cero siete",
        "800-555-12": "ochocientos quinientos cincuenta y cinco doce | ochocientos cinco cinco cinco uno dos",
        "Carlos II": "carlos dos | carlos segundo",
        "plan B": "plan be | plan be grande",
        "sat.gob": "sat punto gob",
        "½ kilo": "medio kilo",
        "¿Si\u0301?": "sí",
    },
    "fr": {
        "71": "soixante et onze | septante et un",
        "1er": "premier",
        "1re": "première",
        "9e": "neuvième",
        "XXe": "vingtième",
        "M. Dupont": "monsieur dupont",
        "St-Denis": "saint denis",
        "14h30": "quatorze heures trente | deux heures et demie",
        "1\u202f000 €": "mille euros",
        "l’hôtel": "l'hôtel",
        "3 d'entre eux": "trois d'entre eux",
        "SNCF": "esse enne cé effe",
    },
    "ru": {
        "ул. Ленина": "улица ленина | улице ленина",
        "2": "два | две | двух | второй",
        "5-го": "пятого",
        "3-я": "третья",
        "22 руб.": "двадцать два рубля | двадцати двух рублей",
        "11%": "одиннадцать процентов",
        "1990 г.": "тысяча девятьсот девяностого года",
        "№ 5": "номер пять",
        "СМС": "эс эм эс",
        "в Орёл": "в орёл",
    },
    "it": {"23°": "ventitreesimo", "Sig. Rossi": "signor rossi", "3,50 €": "tre euro cinquanta"},
}


def forms(tag, token):
    return [" ".join(form) for form in find_language(tag).spoken_forms(token, lambda word: "-" not in word)]


@pytest.mark.parametrize(("tag", "token"), [(tag, token) for tag in FORMS for token in FORMS[tag]])
def test_the_likeliest_form_and_some_others(tag, token):
    found, expected = forms(tag, token), FORMS[tag][token].split(" | ")
    assert found[0] == expected[0]
    assert set(expected) <= set(found)


@pytest.mark.parametrize("tag", FORMS)
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.sampled_from([*"0012359 .,:/-'°ºªh€$%#eXIгй²", "000", "er", "9" * 13]), max_size=10))
def test_any_token_becomes_words(tag, pieces):
    found = forms(tag, "".join(pieces))
    assert len(found) <= MAX_FORMS
    assert not any(character.isdigit() for form in found for character in form)
    assert found or not any(piece.isdigit() for piece in pieces)
