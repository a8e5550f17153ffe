import random

import pytest

from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.pronunciation.g2p import Guesser, is_guessable
from hearline.recognizer.pronunciation.storage import PronunciationDataError
from hearline.training.graphones import train_g2p
from hearline.training.pronunciation import build_pronunciations, read_cmudict
from tests.recognizer.pronunciation.shipped import BUNDLE

ENTRIES = {
    "cat": [("K", "AE", "T")],
    "déjà": [("D", "EY", "ZH", "AA")],
    "tab": [("T", "AE", "B"), ("T", "AA", "B")],
}
SPHINX = "cat K AE T\ndéjà\tD EY ZH AA\ntab T AE B\ntab(2) T AA B\n"


@pytest.mark.parametrize(
    "data",
    [
        SPHINX.encode(),
        "cat K AE1 T # pet\ndéjà D EY2 ZH AA1\n\ntab T AE1 B\ntab(2) T AE0 B\ntab(3) T AA1 B".encode(
            "utf-8-sig"
        ),
        ";;; # CMUdict\r\nCAT  K AE1 T\r\nDÉJÀ  D EY2 ZH AA1\r\nTAB  T AE1 B\r\nTAB(1)  T AA1 B\r\n".encode(
            "latin-1"
        ),
    ],
)
def test_the_published_forms_read_alike(data, tmp_path):
    (tmp_path / "dict").write_bytes(data)
    assert read_cmudict(tmp_path / "dict") == ENTRIES


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a AH\nb B QQ", "line 2: 'QQ'"), ("a", "no phones"), (";;;", "no words"), ("é EY", "no word that")],
)
def test_a_bad_dictionary_is_named_and_writes_nothing(text, cause, tmp_path):
    (tmp_path / "dict").write_text(text, "utf-8")
    with pytest.raises(PronunciationDataError, match=cause):
        build_pronunciations(tmp_path / "dict", tmp_path / "bundle")
    assert not (tmp_path / "bundle").exists()


def test_a_built_bundle_is_reproducible_and_guesses(tmp_path):
    (tmp_path / "dict").write_text(SPHINX + "bat B AE T\ntat T AE T\nb B\nt T\nc K\n", "utf-8")
    for name in "ab":
        build_pronunciations(tmp_path / "dict", tmp_path / name)
    files = [{path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in "ab"]
    assert files[0] == files[1]
    assert sorted(files[0]) == ["LICENSE.cmudict", "g2p.npz", "lexicon.npz"]
    tab, cab = Pronouncer.load(tmp_path / "a").pronounce(["Tab", "Cab"])
    assert (tab, cab[0]) == (ENTRIES["tab"], ("K", "AE", "B"))


def test_seventy_percent_of_held_out_words_are_guessed_right():
    entries = Dictionary.load(BUNDLE).entries()
    held_out = random.Random(7).sample(sorted(filter(is_guessable, entries)), 4000)
    right = {word: entries.pop(word) for word in held_out}
    guesses = Guesser(train_g2p(entries)).guess(held_out)
    assert sum(found[0] in right[word] for word, found in zip(held_out, guesses, strict=True)) >= 2800
