# ruff: noqa: RUF001
import re

import pytest

from hearline.grammar import Document
from hearline.grammar.words import HESITATIONS, VARIANT_MARK
from hearline.recognizer.second_pass.spellings import HOMOPHONE, MAX_SPELLINGS, RARE_HOMOPHONE, Spellings
from tests.recognizer.pronunciation.shipped import pronouncer


def spellings(**lexemes):
    body = "".join(f"<lexeme><grapheme>{word}</grapheme>{rest}</lexeme>" for word, rest in lexemes.items())
    head = '<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon" alphabet="ipa">'
    return Spellings(
        pronouncer(), [Document(f"{head}{body}</lexicon>".encode(), "names.pls")] if body else []
    )


@pytest.mark.parametrize(
    ("token", "text", "weight"),
    [
        ("Two", "two", 0),
        ("two", "too", HOMOPHONE),
        ("4", "for", HOMOPHONE),
        ("Smyth", "smith", HOMOPHONE),
        ("Smith", "smyth", RARE_HOMOPHONE),
        ("Jonsun", "johnson", HOMOPHONE),
        ("B", "b", 0),
        ("b", "bee", HOMOPHONE),
        ("o", "oh", HOMOPHONE),
        ("W", "double u", 0),
        ("OK", "okay", 0),
        ("OK", "ok", 0),
        ("Dr.", "doctor", 0),
        ("Dr.", "dr", HOMOPHONE),
        ("401k", "four oh one k", 0),
        ("AT&T", "a t and t", 0),
        ("Café", "cafe", 0),
        ("don’t", "don't", 0),
        ("oclock", "oclock", 0),
        ("twenty_one", "twenty one", 0),
        ("New York", "knew york", HOMOPHONE),
        ("e-mail", "e mail", 0),
        (",", "", 0),
        (HESITATIONS[0], "uh", 0),
    ],
)
def test_a_token_is_written_as_it_sounds(token, text, weight):
    ways = spellings()(token)
    assert dict(ways)[text] == weight
    assert ways[0][1] == 0
    assert all(re.fullmatch("[a-z' ]*", text) for text, _ in ways)


def test_a_letter_is_not_the_article():
    assert "uh" in dict(spellings()("a"))
    assert "uh" not in dict(spellings()("A."))


def test_a_lexicon_gives_the_words_that_sound_like_its_entry():
    spell = spellings(
        Nguyen="<phoneme>wɪn</phoneme>",
        Caoimhe="<phoneme>kwiːvə</phoneme>",
        W3C="<alias>web consortium</alias>",
        Acme="<alias>Acme Nguyen</alias>",
        **{f"read{VARIANT_MARK}": "<phoneme>ɹɛd</phoneme>"},
    )
    assert (dict(spell("Nguyen"))["win"], dict(spell("Nguyen"))["nguyen"]) == (0, HOMOPHONE)
    assert dict(spell("call Nguyen"))["call win"] == 0
    assert spell("Caoimhe")[0] == ("kweeva", 0)
    assert spell("W3C") == [("web consortium", 0), ("webb consortium", HOMOPHONE)]
    assert dict(spell("Acme"))["acme win"] == 0
    assert "red" in dict(spell(f"read{VARIANT_MARK}"))
    assert "reed" not in dict(spell(f"read{VARIANT_MARK}"))
    assert spell.is_reliable("W3C")
    assert not any(map(spell.is_reliable, ["Nguyen", "call Nguyen", "Caoimhe", "Acme"]))


def test_only_listed_words_are_reliable():
    spell = spellings()
    assert all(map(spell.is_reliable, ["yes", "401k", "Dr. Smith", ",", HESITATIONS[0]]))
    assert not any(map(spell.is_reliable, ["Zorblat", "call Zorblat", "москва"]))
    assert spell("москва") == []


def test_guesses_can_be_left_out():
    assert Spellings(pronouncer(), guesses=False)("Jonsun") == [("jonsun", 0)]


def test_a_long_token_has_a_bounded_number_of_spellings():
    ways = spellings()(" ".join(["two"] * 200))
    assert len(ways) == MAX_SPELLINGS
    assert ways[0] == (" ".join(["two"] * 200), 0)
