import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hearline import languages
from hearline.grammar import load_uri
from hearline.languages import DEFAULT_LANGUAGE, find_language
from hearline.languages.phrasing import Phrasing
from hearline.recognizer.pronunciation import Pronouncer
from tests.recognizer.pronunciation.shipped import BUNDLE


@pytest.mark.parametrize("tag", ["en", "en-US", "EN_gb", " en-AU "])
def test_a_region_falls_back_to_its_language(tag):
    assert find_language(tag) is DEFAULT_LANGUAGE


@pytest.mark.parametrize("tag", [None, "", "tlh", "eng", "language"])
def test_other_tags_name_no_language(tag):
    assert find_language(tag) is None


def test_a_language_is_one_folder_and_one_line(monkeypatch):
    numbers = {"unu": "1", "du": "2"}
    esperanto = replace(
        DEFAULT_LANGUAGE,
        tag="eo",
        builtins=DEFAULT_LANGUAGE.builtins._replace(number=Phrasing("unu | du", {}, lambda w: numbers[w[0]])),
        spoken_forms=lambda token, _: [("du",)] if token == "2" else [(token,)],
        pronunciations=lambda word, _: [tuple(word.upper().replace("U", "UW ").replace("D", "D ").split())],
    )
    monkeypatch.setitem(sys.modules, "hearline.languages.eo", SimpleNamespace(LANGUAGE=esperanto))
    monkeypatch.setitem(languages._FOLDERS, "eo", "eo")
    grammar = load_uri("builtin:grammar/number?language=eo;minallowed=2")
    assert grammar.interpret(["du"]).meaning == "2"
    assert grammar.interpret(["unu"]) is None
    assert grammar.interpret(["two"]) is None
    assert Pronouncer.load(BUNDLE, find_language("eo")).pronounce(["2"]) == [[("D", "UW")]]
