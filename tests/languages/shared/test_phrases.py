"""What callers say, from a table for each language."""

import datetime
from dataclasses import replace
from pathlib import Path

import pytest

from hearline.grammar import GrammarError, load_uri
from hearline.grammar.builtins import TYPES, builtin, parameters
from hearline.languages import find_language


def sections():
    for path in sorted(Path(__file__).parent.glob("*.txt")):
        for section in path.read_text(encoding="utf-8").split("\n[")[1:]:
            heading, _, body = section.partition("]\n")
            cases = dict(case.split(" = ") for case in body.strip().replace("\n", "; ").split("; "))
            yield pytest.param(*heading.split(), cases, id=heading)


def meaning(name, tag, text):
    found = load_uri(f"builtin:grammar/{name};language={tag}").interpret([text])
    return str(found.meaning) if found else "-"


@pytest.mark.parametrize(("name", "tag", "cases"), list(sections()))
def test_native_phrasings(name, tag, cases):
    assert {text: meaning(name, tag, text) for text in cases} == cases


@pytest.mark.parametrize(
    ("tag", "text", "days"),
    [("es", "pasado mañana", 2), ("es", "antier", -2), ("fr", "aujourd'hui", 0), ("ru", "вчера", -1)],
)
def test_days_from_today(tag, text, days):
    before, found, after = datetime.date.today(), meaning("date", tag, text), datetime.date.today()
    assert found in {f"{today + datetime.timedelta(days):%Y%m%d}" for today in (before, after)}


def test_parameters_apply_in_any_language():
    assert meaning("number?maxallowed=20", "es", "veintiuno") == "-"
    assert meaning("time?minallowed=1200", "fr", "trois heures") == "0300p"


def test_the_uri_overrides_the_request():
    assert builtin("builtin:grammar/currency", "es-AR").meaning(["dos", "pesos"]) == "ARS2.00"
    assert builtin("builtin:grammar/digits?language=fr", "es").meaning(["douze"]) == "12"


@pytest.mark.parametrize(
    ("name", "digits", "value"),
    [("date", "20240503", "20240503"), ("currency", "3*5", "3.50"), ("zipcode", "101000", "101000")],
)
def test_dtmf_keeps_its_formats(name, digits, value):
    assert load_uri(f"builtin:dtmf/{name}?language=ru").interpret([digits]).meaning == value


def test_a_language_without_builtins_has_those_for_dtmf(monkeypatch):
    monkeypatch.setattr(parameters, "find_language", lambda _: replace(find_language("it"), builtins=None))
    for name in TYPES:
        assert builtin(f"builtin:dtmf/{name}", "it").mode == "dtmf"
        with pytest.raises(GrammarError, match="Italian has no spoken builtins"):
            builtin(f"builtin:grammar/{name}", "it")


def test_a_postal_code_with_letters_is_refused():
    with pytest.raises(GrammarError, match="postal codes in CA have letters; use alphanum"):
        load_uri("builtin:grammar/zipcode?language=fr-CA")
