import numpy as np

from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import SILENCE_STATE
from hearline.training.alignment import UNKNOWN_STATE, align, build_transcript

TRANSCRIPT = build_transcript([("the", [("DH", "AH"), ("DH", "IY")]), ("x", []), ("oh", [("OW",)])])


def states_of(*phones):
    return [3 * PHONES.index(phone) + k for phone in phones for k in (0, 1, 1, 2)]


def test_the_path_takes_the_pronunciation_and_the_pauses_that_were_spoken():
    silence = [SILENCE_STATE] * 5
    spoken = [*silence, *states_of("DH", "IY"), *[UNKNOWN_STATE] * 7, *silence, *states_of("OW")]
    path = align(TRANSCRIPT, np.eye(UNKNOWN_STATE + 1, dtype=np.float32)[spoken] * 5)
    assert TRANSCRIPT.states[path].tolist() == spoken
    assert TRANSCRIPT.words[path].tolist() == [-1] * 5 + [0] * 8 + [1] * 7 + [-1] * 5 + [2] * 4


def test_a_recording_too_short_for_its_words_has_no_path():
    assert [
        len(align(TRANSCRIPT, np.zeros((frames, UNKNOWN_STATE + 1), np.float32))) for frames in (11, 12)
    ] == [0, 12]
