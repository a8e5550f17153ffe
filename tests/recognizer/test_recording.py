import pickle
from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.recognizer.recording import MAX_SECONDS, Recording

PCM = np.random.default_rng(1).integers(-3000, 3000, 16000).astype(np.int16)


def recorded(codec):
    return Recording.of_audio(Audio(PCM, codec, codec.packets(PCM)), lost={7})


def test_a_recording_keeps_only_its_last_minute_and_knows_when_that_began():
    recording = Recording()
    for _ in range(MAX_SECONDS + 5):
        recording.feed_payload(CODECS["pcmu"], bytes(8000))
    assert (recording.start, len(recording.pcm())) == (5, MAX_SECONDS * 8000)
    recording.drop_before(MAX_SECONDS)
    assert (recording.start, len(recording.pcm())) == (MAX_SECONDS - 1, 6 * 8000)


def test_a_recording_keeps_its_end():
    recording = Recording(max_seconds=1)
    for _ in range(100):
        recording.feed_silence(160)
    recording.feed_payload(CODECS["pcmu"], b"\x80" * 160)
    pcm = recording.pcm()
    assert (len(pcm), np.count_nonzero(pcm[-160:])) == (8000, 160)


def test_a_span_is_timed_from_the_first_audio_even_once_that_is_dropped():
    recording = recorded(CODECS["pcmu"])
    whole = recording.pcm()
    recording.drop_before(1.1)
    assert np.array_equal(recording.pcm(1.0, 1.25), whole[8000:10000])
    assert np.array_equal(recording.pcm(0.0, 1.0), whole[4000:8000])
    assert (len(recording.pcm(0.1, 0.2)), len(recording.pcm(1.5, 9.0))) == (0, 4000)
    assert np.array_equal(Recording.of_audio(Audio(PCM)).pcm(0.5, 1.0), PCM[4000:8000])


@pytest.mark.parametrize("codec", [CODECS["gsm"], replace(CODECS["gsm"], fmtp="adapted")])
def test_a_snapshot_can_be_pickled_and_later_feeding_leaves_it_alone(codec):
    recording = recorded(codec)
    before, snapshot = recording.pcm(), recording.snapshot()
    recording.feed_silence(800)
    data = pickle.dumps(snapshot)
    assert np.array_equal(pickle.loads(data).pcm(), before)
    assert (len(data) < before.nbytes / 4) == (codec is CODECS["gsm"])
