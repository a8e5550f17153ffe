"""How likely a sentence is to be right: that the caller kept to the grammar, times its share among rivals.

The first is a logistic function of misfit, the score that the sentence loses in each frame against the best
state of all. The second is a softmax of the n-best scores, which is flatter the worse the best one fits.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from hearline.grammar import GARBAGE_TOKEN
from hearline.recognizer.bundle import Calibration
from hearline.recognizer.decoder import Sentence, TimedWord

_STEADYING_FRAMES = 4
"""Added to each length, since a mean over a frame or two says little."""
_LONGEST_FRAMES = 100
"""The fit has seen little speech past this, and length must not come to excuse any misfit."""


def _word_misfit(word: TimedWord) -> float:
    return -word.fit / (word.end - word.start + _STEADYING_FRAMES)


def evidence(sentence: Sentence, speech_frames: int) -> tuple[float, float, float]:
    """The mean misfit, the worst word's, and the log of the length, leaving out what GARBAGE took."""
    garbage = [word for word in sentence.words if word.word == GARBAGE_TOKEN]
    words = [word for word in sentence.words if word.word != GARBAGE_TOKEN]
    misfit = sum(word.fit for word in garbage) - sentence.fit
    heard = speech_frames - sum(word.end - word.start for word in garbage)
    frames = max(heard, sum(word.end - word.start for word in words)) + _STEADYING_FRAMES
    return misfit / frames, max(map(_word_misfit, words), default=0.0), math.log(min(frames, _LONGEST_FRAMES))


def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 50)))


def in_grammar(calibration: Calibration, mean_misfit: float, worst_misfit: float, log_frames: float) -> float:
    logit = (
        calibration.intercept
        + calibration.mean_misfit * mean_misfit
        + calibration.worst_misfit * worst_misfit
        + calibration.log_frames * log_frames
    )
    return probability(logit)


def temperature(calibration: Calibration, mean_misfit: float) -> float:
    return calibration.temperature + calibration.temperature_per_misfit * max(mean_misfit, 0)


def shares(scores: Sequence[float], temperature: float) -> list[float]:
    odds = [math.exp((score - max(scores)) / temperature) for score in scores]
    return [each / sum(odds) for each in odds]


def word_confidence(
    calibration: Calibration, word: TimedWord, sentences: Sequence[Sentence], their_shares: Sequence[float]
) -> float:
    """Its own fit, times the share of the sentences that have this word at this time."""
    middle = (word.start + word.end) / 2
    agreeing = sum(
        share
        for sentence, share in zip(sentences, their_shares, strict=True)
        if _word_at(sentence.words, middle) == word.word
    )
    misfit = _word_misfit(word)
    return agreeing * in_grammar(
        calibration, misfit, misfit, math.log(word.end - word.start + _STEADYING_FRAMES)
    )


def _word_at(words: Sequence[TimedWord], frame: float) -> str | None:
    index = bisect_right(words, frame, key=lambda word: word.end)
    return words[index].word if index < len(words) and words[index].start <= frame else None
