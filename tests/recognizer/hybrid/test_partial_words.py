import numpy as np

from hearline.recognizer.hybrid.engine import ListenOptions
from tests.samples import TEXT, abnf, sentence, shipped_engine, transfer_task


def guesses(task):
    engine, pcm = shipped_engine(), np.pad(sentence().pcm, 8000)
    listener = engine.listen(task, ListenOptions())
    for start in range(0, len(pcm), 800):
        listener.feed_pcm(pcm[start : start + 800])
        engine.step([listener])
        yield " ".join(listener.partial_words())


def test_the_guess_grows_from_nothing_to_the_sentence():
    seen = list(guesses(transfer_task()))
    assert set(seen[:10]) == {""}
    assert "please move five hundred dollars" in seen
    assert seen[-1] == TEXT


def test_garbage_is_not_a_word():
    task = shipped_engine().prepare([abnf("$GARBAGE checking $GARBAGE")])
    assert set(guesses(task)) == {"", "checking"}
