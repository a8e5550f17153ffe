import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.recognizer.interface import ListenOptions
from tests.samples import TEXT, abnf, sentence, shipped_recognizer

PCM = np.pad(sentence().pcm, (0, 16_000))


def any_words():
    return shipped_recognizer().prepare([abnf(f"({' | '.join(TEXT.split())}) <1->")])


@pytest.mark.parametrize(
    ("lost", "status"),
    [(range(60, 85), "no-match"), (range(60, 62), "match"), (range(240, 265), "match")],
    ids=["half a second of the speech", "two packets", "long after the speech"],
)
def test_lost_audio_counts_where_it_could_hide_a_word(lost, status):
    audio = Audio(PCM, CODECS["pcmu"], CODECS["pcmu"].packets(PCM))
    assert shipped_recognizer().recognize(audio, any_words(), ListenOptions(), lost=lost).status == status


def test_silence_that_turns_out_to_be_loss_counts_too():
    confidences = []
    for was_lost in (False, True):
        stream = shipped_recognizer().open(any_words(), ListenOptions())
        stream.feed_pcm(sentence().pcm)
        stream.feed_silence(4000)
        if was_lost:
            stream.mark_lost(4000)
        stream.feed_pcm(sentence().pcm)
        confidences.append(shipped_recognizer().finish(stream)[0].confidence)
    assert confidences[1] < 0.01 < 0.5 < confidences[0]
