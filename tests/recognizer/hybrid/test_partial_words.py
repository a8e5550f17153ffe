import numpy as np

from hearline.recognizer.interface import ListenOptions
from tests.samples import TEXT, abnf, sentence, shipped_recognizer, transfer_task


def guesses(task):
    recognizer, pcm = shipped_recognizer(), np.pad(sentence().pcm, 8000)
    stream = recognizer.open(task, ListenOptions())
    for start in range(0, len(pcm), 800):
        stream.feed_pcm(pcm[start : start + 800])
        recognizer.step([stream])
        yield " ".join(stream.partial_words())


def test_the_guess_grows_from_nothing_to_the_sentence():
    seen = list(guesses(transfer_task()))
    assert set(seen[:10]) == {""}
    assert "please move five hundred dollars" in seen
    assert seen[-1] == TEXT


def test_garbage_is_not_a_word():
    task = shipped_recognizer().prepare([abnf("$GARBAGE checking $GARBAGE")])
    assert set(guesses(task)) == {"", "checking"}
