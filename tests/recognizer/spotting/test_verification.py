import numpy as np
import pytest

from hearline.codecs.files import Audio
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.results import Word
from hearline.recognizer.spotting.keywords import Hit, Keywords
from hearline.recognizer.spotting.verification import Verifier, can_verify
from tests.samples import sentence, shipped_recognizer


def verified(keyword, confidence, heard):
    """The candidate is in the third second, and the words heard share that second."""
    step = 1 / len(heard.split())
    own = [Word(word, 1.5 + at * step, 1.5 + (at + 1) * step, 0.95) for at, word in enumerate(heard.split())]
    words = [Word("the", 0.5, 1.0, 0.9), *own, Word("please", 2.8, 3.3, 0.9)]
    verifier = Verifier(Keywords(shipped_recognizer(), [keyword]), lambda *_: words, 0.1)
    return verifier.verify_all([Hit(2.0, 3.0, keyword, confidence)], [sentence()])


@pytest.mark.parametrize(
    ("keyword", "heard"), [("savings", "savings"), ("Kathryn", "catherine"), ("$5", "five dollars")]
)
def test_a_weak_candidate_stands_if_the_words_sound_like_it(keyword, heard):
    (hit,) = verified(keyword, 0.02, heard)
    assert (hit.start, hit.end, hit.to_json()["pass"]) == (2.0, 3.0, "second")


@pytest.mark.parametrize("heard", ["shopping list", "z" * 100])
def test_a_likely_candidate_falls_if_they_do_not(heard):
    assert verified("savings", 0.3, heard) == []


def test_the_model_hears_only_the_audio_around_candidates_however_late():
    heard, silence = [], [Audio(np.zeros(20 * 8000, np.int16))] * 4

    def hear(samples, rate):
        heard.append((len(samples) / rate, np.abs(samples).max()))
        return [Word("savings", 1.5, 2.1, 0.9)]

    verifier = Verifier(Keywords(shipped_recognizer(), ["savings"]), hear, 0.5)
    settled = verifier.candidates([*silence, sentence(), *silence], ListenOptions())
    (hit,) = [hit for candidates in settled for hit in verifier.verify(candidates)]
    assert 83 < hit.start < 84
    assert heard and all(seconds < 6 and peak > 0.01 for seconds, peak in heard)


def test_only_english_is_verified():
    assert [can_verify(Keywords(shipped_recognizer(), ["si"], (), tag)) for tag in (None, "en-GB", "es")] == [
        True,
        True,
        False,
    ]
