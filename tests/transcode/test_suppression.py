import numpy as np
import pytest

from hearline.transcode.front_end import FrontEnd
from hearline.transcode.methods import Methods
from tests.samples import sentence
from tests.transcode.streams import ANALYSIS, decibels

pytestmark = pytest.mark.parametrize("method", ["wiener", "subtraction"])


def noise(level, seconds):
    return np.random.default_rng(0).normal(0, level, round(8000 * seconds))


def levels(method, *pieces):
    """A number stands for so many lost samples."""
    front_end = FrontEnd(ANALYSIS, methods=Methods.named(method))
    for piece in pieces:
        if isinstance(piece, int):
            front_end.feed_loss(piece)
        else:
            front_end.feed_pcm(piece.astype(np.int16))
    return decibels(front_end.take())


def taken(method, *pieces):
    return levels("off", *pieces) - levels(method, *pieces)


def test_noise_goes_and_speech_stays(method):
    clean = np.pad(sentence().pcm, (4000, 0)) / 2
    noisy = clean + noise(clean.std() / 4, len(clean) / 8000)
    removed, before = taken(method, noisy), levels("off", noisy)
    assert removed[20:45].mean() > 6
    assert removed.min() > -0.01
    assert removed[before > before[:45].mean(axis=0) + 20].mean() < 1.5


def test_a_louder_noise_is_learnt_within_two_and_a_half_seconds(method):
    assert taken(method, noise(30, 1), noise(300, 3))[350:].mean() > 6


def test_neither_a_dead_line_nor_a_gap_is_taken_for_the_noise(method):
    assert taken(method, np.zeros(4000), noise(300, 0.5))[-10:].mean() > 3
    for gap in (2400, np.zeros(2400)):
        assert taken(method, noise(300, 1.003), gap, noise(300, 0.2))[-10:].mean() > 6


def test_a_recording_that_begins_within_a_word_keeps_it(method):
    pcm = sentence().pcm
    assert taken(method, pcm[np.argmax(pcm) :])[:3].mean() < 3


def test_digital_silence_stays_as_it_is(method):
    assert not taken(method, np.zeros(2000)).any()
