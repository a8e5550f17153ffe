import pytest

from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.training.variants import with_variants
from tests.recognizer.pronunciation.shipped import BUNDLE

BOTH_WAYS = {"palm": "P AA1 M, P AA1 L M", "calm": "K AA1 M, K AA1 L M", "balm": "B AA1 M, B AA1 L M"}


class Guesses(dict):
    def guess(self, words):
        return [[tuple(self[word].split())] if word in self else [] for word in words]


def added(word, listed, others=None, guess=None):
    entries = {word: listed} | (others or {})
    marked = {each: [tuple(way.split()) for way in ways.split(",")] for each, ways in entries.items()}
    return [" ".join(way) for way in with_variants(marked, Guesses({word: guess} if guess else {}))[word][1:]]


@pytest.mark.parametrize(
    ("word", "listed", "variants"),
    [
        ("arrowhead", "EH1 R OW0 HH EH2 D", ["EH R AH HH EH D"]),
        ("tambulino", "T AE2 M B UW2 L IY1 N OW0", ["T AE M B AH L IY N OW"]),
        ("hotel", "HH OW0 T EH1 L", []),
        ("graduate", "G R AE1 JH UW0 EY2 T", []),
        ("elevator", "EH1 L AH0 V EY2 T ER0", []),
    ],
)
def test_only_a_weak_vowel_inside_a_word_is_reduced(word, listed, variants):
    assert added(word, listed) == variants


def test_a_letter_is_sounded_where_other_words_have_both_ways():
    assert added("qualm", "K W AA1 M", BOTH_WAYS) == ["K W AA L M"]
    assert added("qualm", "K W AA1 M") == []
    assert added("qualm", "K W AA1 M", BOTH_WAYS | {"kwolm": "K W AA1 L M"}) == []


def test_a_guess_is_taken_only_if_it_sounds_a_silent_letter():
    assert added("dumber", "D AH1 M ER0", guess="D AH M B ER") == ["D AH M B ER"]
    assert added("dumber", "D AH1 M ER0", guess="D UW M ER") == []


@pytest.mark.parametrize(
    ("word", "way"),
    [("almond", "AA L M AH N D"), ("cappuccino", "K AE P AH CH IY N OW"), ("softened", "S AO F T AH N D")],
)
def test_the_shipped_dictionary_has_them(word, way):
    assert tuple(way.split()) in Dictionary.load(BUNDLE).lookup(word)[1:]
