"""How likely a sentence is to be right: that the caller kept to the grammar, times its share of the n-best.

The first is a logistic function of misfit, the score that the sentence loses in each frame against the best
state of all, and in short speech of how far common words lead it.
The second is a softmax of the n-best scores, which is flatter the worse the best one fits.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hearline.grammar import GARBAGE_TOKEN
from hearline.recognizer.bundle import Calibration
from hearline.recognizer.hybrid.decoder import Sentence, TimedWord
from hearline.recognizer.results import Hypothesis, Word

_STEADYING_FRAMES = 4
"""Added to each length, since a mean over a frame or two says little."""
_LONGEST_FRAMES = 100
"""The fit has seen little speech past this, and length must not come to excuse any misfit."""
_SLIGHT_LEAD = 5.0

_Rival = tuple[Sequence[TimedWord], Sequence[int], float]
"""A sentence's words, the frames at which they end, and its share."""


@dataclass(frozen=True)
class SearchResult:
    """What a search found: its sentences, best first, and the scores of other accounts of the same frames."""

    sentences: list[Sentence]
    speech_frames: int
    log_weights: Sequence[float]
    wrong_length: float
    """Of the grammar's words, but too few or too many."""
    all_noise: float
    all_garbage: float
    common_words: float | None = None
    """None where they were not tried."""
    out_of_grammar: float = -math.inf
    masked_frames: int = 0
    """Of the best sentence's words. Silence costs little there, so they cannot lead it by much."""

    def unweighted(self, sentence: Sentence) -> float:
        """A grammar's weight ranks it among grammars, and says nothing against garbage or noise."""
        return sentence.score - self.log_weights[sentence.grammar_index]

    def over_noise(self, sentence: Sentence) -> tuple[float, int]:
        """How far the sentence leads taking the whole input for noise, and the frames of its words."""
        frames = sum(word.end - word.start for word in sentence.words if word.word != GARBAGE_TOKEN)
        return self.unweighted(sentence) - self.all_noise, max(frames - self.masked_frames, min(frames, 1))

    def common_lead(self, sentence: Sentence) -> float | None:
        """How far common words lead the sentence, on a log scale."""
        if self.common_words is None:
            return None
        return math.log1p(max(self.common_words - self.unweighted(sentence), 0) / _SLIGHT_LEAD)

    def distinct(self) -> list[Sentence]:
        """The best sentence of each sound."""
        best: dict[int, Sentence] = {}
        for each in self.sentences:
            best.setdefault(sound_of(each), each)
        return list(best.values())


def sound_of(sentence: Sentence) -> int:
    """Equal for homophones: they take the same states at the same times, so their fits agree to the bit."""
    return hash(
        (sentence.fit, *(word.fit for word in sentence.words), *(word.end for word in sentence.words))
    )


def _word_misfit(word: TimedWord) -> float:
    return -word.fit / (word.end - word.start + _STEADYING_FRAMES)


def evidence(sentence: Sentence, speech_frames: int) -> tuple[float, float, float]:
    """The mean misfit, the worst word's, and the log of the length, leaving out what GARBAGE took."""
    garbage_fit, worst, garbage_frames, word_frames = 0.0, -math.inf, 0, 0
    for word in sentence.words:
        if word.word == GARBAGE_TOKEN:
            garbage_fit, garbage_frames = garbage_fit + word.fit, garbage_frames + word.end - word.start
        else:
            worst, word_frames = max(worst, _word_misfit(word)), word_frames + word.end - word.start
    frames = max(speech_frames - garbage_frames, word_frames) + _STEADYING_FRAMES
    mean = (garbage_fit - sentence.fit) / frames
    return mean, 0.0 if worst == -math.inf else worst, math.log(min(frames, _LONGEST_FRAMES))


def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 50)))


def shares(scores: Sequence[float], temperature: float) -> list[float]:
    odds = [math.exp((score - max(scores)) / temperature) for score in scores]
    return [each / sum(odds) for each in odds]


def _in_grammar(
    calibration: Calibration, mean_misfit: float, worst_misfit: float, log_frames: float
) -> float:
    return probability(
        calibration.intercept
        + calibration.mean_misfit * mean_misfit
        + calibration.worst_misfit * worst_misfit
        + calibration.log_frames * log_frames
    )


def _fit(calibration: Calibration, result: SearchResult, sentence: Sentence, temperature: float) -> float:
    measures = evidence(sentence, result.speech_frames)
    if (lead := result.common_lead(sentence)) is None:
        fit = _in_grammar(calibration, *measures)
    else:
        weighed = zip(calibration.short_speech, (1, *measures, lead), strict=True)
        fit = probability(sum(weight * each for weight, each in weighed))
    fit *= probability((result.unweighted(sentence) - result.out_of_grammar) / temperature)
    # Somewhere in any long speech a short key word fits well. It must also fit better than GARBAGE.
    if {word.word == GARBAGE_TOKEN for word in sentence.words} == {True, False}:
        fit *= probability((result.unweighted(sentence) - result.all_garbage) / temperature)
    # A breath fits some short word well enough, since it fits everything badly alike.
    lead, frames = result.over_noise(sentence)
    return fit * probability((lead - calibration.noise_bonus * frames) / temperature) if frames else fit


def rate(
    calibration: Calibration, result: SearchResult, seconds: Callable[[int], float], fit: float | None = None
) -> list[Hypothesis]:
    """`seconds` gives a frame's time. `fit` is for a caller that knows better how likely the grammar is."""
    distinct, best = result.distinct(), result.sentences[0]
    mean_misfit = evidence(best, result.speech_frames)[0]
    temperature = calibration.temperature + calibration.temperature_per_misfit * max(mean_misfit, 0)
    posteriors = shares([each.score for each in distinct], temperature)
    behind = best.score + calibration.wrong_length_penalty - result.wrong_length
    right_length = probability(behind / temperature - math.log(posteriors[0]))
    rivals = [
        (each.words, [word.end for word in each.words], share)
        for each, share in zip(distinct, posteriors, strict=True)
    ]
    # The n-best have most of their words in common.
    words = {
        word: Word(word.word, seconds(word.start), seconds(word.end), _of_word(calibration, word, rivals))
        for word in {word for sentence in result.sentences for word in sentence.words}
    }
    hypotheses = []
    for each in result.sentences:
        share = posteriors[0] * math.exp((each.score - best.score) / temperature)
        confidence = (
            share * right_length * (_fit(calibration, result, each, temperature) if fit is None else fit)
        )
        said = tuple([words[word] for word in each.words])
        hypotheses.append(Hypothesis(each.grammar_index, said, confidence, share, sound_of(each)))
    return hypotheses


def _of_word(calibration: Calibration, word: TimedWord, rivals: Sequence[_Rival]) -> float:
    """Its own fit, times the share of the sentences that have this word at this time."""
    middle, agreeing = (word.start + word.end) / 2, 0.0
    for words, ends, share in rivals:
        index = bisect_right(ends, middle)
        if index < len(words) and (other := words[index]).start <= middle:
            agreeing += share * (other.word == word.word or other[1:] == word[1:])
    misfit = _word_misfit(word)
    return agreeing * _in_grammar(
        calibration, misfit, misfit, math.log(word.end - word.start + _STEADYING_FRAMES)
    )
