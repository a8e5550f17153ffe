import random

import pytest

from hearline.grammar import load_grammar, load_uri
from hearline.languages import DEFAULT_LANGUAGE, find_language, installed
from hearline.languages.letter_rules import MAX_VARIANTS
from hearline.recognizer.hybrid.fitted import fitted_for
from hearline.recognizer.pronunciation import PAUSE, PHONES, Pronouncer
from tests.recognizer.pronunciation.shipped import BUNDLE

OTHERS = [tag for tag in installed() if tag != "en"]


@pytest.mark.parametrize("tag", ["en", "en-US", "EN_gb", " en-AU "])
def test_a_region_falls_back_to_its_language(tag):
    assert find_language(tag) is DEFAULT_LANGUAGE


@pytest.mark.parametrize("tag", [None, "", "tlh", "eng", "language"])
def test_other_tags_name_no_language(tag):
    assert find_language(tag) is None


def test_folders_are_found_by_their_names():
    assert {"en", "es", "fr", "it", "ru"} <= set(installed())
    assert "shared" not in installed()
    assert find_language("ES_mx") is find_language("es")


@pytest.mark.parametrize("tag", OTHERS)
def test_a_folder_is_whole(tag):
    language = find_language(tag)
    assert set(" ".join(language.phones.values()).split()) <= set(PHONES)
    assert language.hesitation_vowel in (None, *language.phones)
    assert set(" ".join(language.ipa_aliases.values()).split()) <= set(language.phones)
    if (fitted := fitted_for(language)).mixtures:
        assert list(fitted.mixtures) == list(language.phones), "fit the language again"
    grammars = [load_grammar(language.out_of_grammar.read_bytes())]
    grammars += [
        load_uri(f"builtin:{name}?language={tag}") for name in ("boolean", "date", "time", "currency")
    ]
    tokens = [token for each in grammars for token in each.word_graph().tokens]
    tokens += language.common_words.read_text("utf-8").partition("\n")[2].split()
    said = Pronouncer.load(BUNDLE).for_language(language).pronounce(tokens)
    assert all(said)
    assert {phone for ways in said for way in ways for phone in way} <= {
        PAUSE,
        *(f"{tag}:{phone}" for phone in language.phones),
    }


@pytest.mark.parametrize("tag", OTHERS)
def test_any_letters_give_only_the_language_s_phones(tag):
    language, chance = find_language(tag), random.Random(0)
    letters = sorted({*language.common_words.read_text("utf-8").partition("\n")[2], "'"} - set(" \n"))
    for _ in range(500):
        word = "".join(chance.choices(letters, k=chance.randint(1, 12)))
        ways = language.pronunciations(word, [])
        assert len(ways) <= MAX_VARIANTS
        assert all(way and set(way) <= set(language.phones) for way in ways), word
