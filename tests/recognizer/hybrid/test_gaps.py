import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.recognizer.hybrid.engine import ListenOptions
from tests.samples import TEXT, abnf, sentence, shipped_engine

PCM = np.pad(sentence().pcm, (0, 16_000))


def any_words():
    return shipped_engine().prepare([abnf(f"({' | '.join(TEXT.split())}) <1->")])


@pytest.mark.parametrize(
    ("lost", "status"),
    [(range(60, 85), "no-match"), (range(60, 62), "match"), (range(240, 265), "match")],
    ids=["half a second of the speech", "two packets", "long after the speech"],
)
def test_lost_audio_counts_where_it_could_hide_a_word(lost, status):
    audio = Audio(PCM, CODECS["pcmu"], CODECS["pcmu"].packets(PCM))
    assert shipped_engine().recognize(audio, any_words(), ListenOptions(), lost=lost).status == status


def test_silence_that_turns_out_to_be_loss_counts_too():
    confidences = []
    for was_lost in (False, True):
        listener = shipped_engine().listen(any_words(), ListenOptions())
        listener.feed_pcm(sentence().pcm)
        listener.feed_silence(4000)
        if was_lost:
            listener.mark_lost(4000)
        listener.feed_pcm(sentence().pcm)
        confidences.append(shipped_engine().finish(listener)[0].confidence)
    assert confidences[1] < 0.01 < 0.5 < confidences[0]
