"""Takes of phrases, cut from the bundled synthetic sentence and said at several paces."""

from functools import cache

import numpy as np

from hearline.codecs.files import Audio
from hearline.recognizer.enrollment.consistency import Enrollment
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.enrollment.phrases import CLASH_THRESHOLD, CONSISTENCY_THRESHOLD, Phrase
from hearline.recognizer.enrollment.recognition import ActivePhrases, PersonalReference
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.recording import Recording
from tests.samples import sentence, shipped_recognizer

_SECONDS = {
    "please move": (0.42, 1.02),
    "five hundred": (1.02, 1.83),
    "checking": (2.55, 3.09),
    "savings": (3.21, 4.02),
}
_PACES = (1.0, 1.04, 0.96, 1.02)


@cache
def said(words, take=0):
    start, end = _SECONDS[words]
    pcm = sentence().pcm
    paced = np.interp(np.arange(start * 8000, end * 8000, _PACES[take]), np.arange(len(pcm)), pcm)
    padded = np.pad(paced * (1 - take / 8), 2400)
    return (padded + np.random.default_rng(take).normal(0, 8, len(padded))).astype(np.int16)


def captured(pcm):
    return Recording.of_audio(Audio(pcm))


def library_at(path, recognizer=None):
    return Library(recognizer or shipped_recognizer(), PhraseStore(path))


def begun(name, grammar="ann", needed=2, **phrase):
    return Enrollment(grammar, Phrase(name, **phrase), needed, CONSISTENCY_THRESHOLD, CLASH_THRESHOLD)


def enroll(library, words, name=None, grammar="ann", **phrase):
    enrollment = begun(name or words, grammar, **phrase)
    for take in range(2):
        enrollment = library.judge(enrollment, captured(said(words, take))).enrollment
    library.commit(enrollment, replace=True)


def heard(library, recording, grammar="ann"):
    """The ids that reach the default threshold."""
    candidates = ActivePhrases(library, [PersonalReference(grammar, grammar)]).hear(recording)
    return [each.text for each in candidates if each.confidence >= 0.5]
