import random
import shutil
import string
from types import SimpleNamespace

import numpy as np
import pytest

from hearline.grammar import GrammarError
from hearline.recognizer.pronunciation import PAUSE, PHONES, Pronouncer
from hearline.recognizer.pronunciation.pronouncer import MAX_PRONUNCIATIONS
from hearline.recognizer.pronunciation.storage import PronunciationDataError
from tests.recognizer.pronunciation.shipped import BUNDLE, pronouncer, said


@pytest.mark.parametrize(
    ("token", "expected"),
    [
        ("zero", ["Z IH R OW", "Z IY R OW"]),
        ("Boston", ["B AA S T AH N", "B AO S T AH N"]),
        ("a", ["AH", "EY"]),
        ("a.", ["EY"]),
        ("A.", ["EY"]),
        ("W", ["D AH B AH L Y UW"]),
        ("0", ["Z IH R OW", "OW", "Z IY R OW"]),
        ("New York", ["N UW _ Y AO R K", "N Y UW _ Y AO R K"]),
        ("café", ["K AH F EY", "K AE F EY"]),
        (",", []),
        ("", []),
    ],
)
def test_listed_tokens(token, expected):
    assert said(token) == expected
    assert not pronouncer().is_guessed(token)


@pytest.mark.parametrize(
    ("token", "expected"),
    [("blorking", "B L AO R K IH NG"), ("Snaveton", "S N EY V T AH N"), ("go flimbs", "G OW _ F L IH M Z")],
)
def test_unknown_words_are_guessed(token, expected):
    assert expected in said(token)
    assert pronouncer().is_guessed(token)


def test_a_word_of_silent_letters_is_spelled():
    mute = Pronouncer.load(BUNDLE)
    mute.guesser = SimpleNamespace(guess=lambda words: [[] for _ in words])
    assert mute.pronounce(["Eoh"]) == [[("IY", PAUSE, "OW", PAUSE, "EY", "CH")]]


@pytest.mark.parametrize(
    ("token", "cause"),
    [
        ("to Москва", "'to Москва' has non-English"),
        ("ab" * 33, "limit of 64"),
        ("a " * 501, "limit of 1,000"),
    ],
    ids=range(3),
)
def test_an_unspeakable_token_is_named(token, cause):
    with pytest.raises(GrammarError, match=cause):
        pronouncer().pronounce(["yes", token])


def test_any_english_token_is_spoken_and_a_batch_changes_nothing():
    rng = random.Random(5)
    alphabet = string.ascii_letters * 2 + string.digits + string.punctuation + "aeiou''' éñß"
    tokens = ["".join(rng.choices(alphabet, k=rng.randrange(1, 14))) for _ in range(1500)]
    for token, found in zip(tokens, pronouncer().pronounce(tokens), strict=True):
        assert found or not any(map(str.isalnum, token)), token
        assert len(set(found)) == len(found) <= MAX_PRONUNCIATIONS
        assert all({*phones} <= {*PHONES, PAUSE} and PAUSE not in (phones[0], phones[-1]) for phones in found)
        assert [found] == pronouncer().pronounce([token])


def test_the_ends_of_the_dictionary():
    dictionary = pronouncer().dictionary
    assert dictionary.lookup("'bout") == [("B", "AW", "T")]
    assert dictionary.lookup("zywicki") == [("Z", "IH", "W", "IH", "K", "IY")]
    assert not any(word in dictionary for word in ("", "!", "zzzzz", "yes\0", "\ud800", "yes" * 20))


def test_a_bad_bundle_is_named(tmp_path):
    with pytest.raises(PronunciationDataError, match=r"cannot read .*lexicon\.npz"):
        Pronouncer.load(tmp_path)
    shutil.copy(BUNDLE / "lexicon.npz", tmp_path)
    (tmp_path / "g2p.npz").write_bytes((BUNDLE / "g2p.npz").read_bytes()[:9999])
    with pytest.raises(PronunciationDataError, match=r"g2p\.npz is damaged"):
        Pronouncer.load(tmp_path).warm_up()
    np.savez(tmp_path / "lexicon.npz", version=99)
    with pytest.raises(PronunciationDataError, match="format version 99"):
        Pronouncer.load(tmp_path)


def test_the_bundle_carries_its_notice_and_is_small():
    assert "Carnegie Mellon University" in (BUNDLE / "LICENSE.cmudict").read_text()
    assert sum((BUNDLE / name).stat().st_size for name in ("lexicon.npz", "g2p.npz")) < 4_500_000


@pytest.mark.parametrize(("limit", "unit"), [("MAX_WORDS", "words"), ("MAX_PHONES", "phones")])
def test_a_batch_has_a_limit(limit, unit, monkeypatch):
    monkeypatch.setattr(f"hearline.recognizer.pronunciation.pronouncer.{limit}", 100)
    assert said("go home")
    with pytest.raises(GrammarError, match=f"limit of 100 {unit}"):
        pronouncer().pronounce(["go home"] * 51)
