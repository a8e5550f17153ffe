"""Transcription of recordings of any length, holding only a window of each channel."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hearline.codecs.files.channels import ChannelBlock
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.log_mel import levelled
from hearline.recognizer.second_pass.phrase_bias import PhraseBias
from hearline.recognizer.second_pass.transcript import Vocabulary, greedy_words
from hearline.recognizer.second_pass.voice_activity import speech_spans

Samples = NDArray[np.float32]
Hear = Callable[[Samples, int], list[Word]]
"""From an utterance's samples and their rate to its words."""
LogProbs = Callable[[Samples, int], NDArray[np.float32]]
"""From samples and their rate, as `CtcModel.log_probs`."""

WINDOW_SECONDS = 24
"""The most that the model is given at once."""
_SHORT_SPAN = 1.2  # seconds: a word or two
_PHRASE_GAP, _UTTERANCE_GAP = 0.1, 0.7  # seconds between spans, beyond their margins
_SHORTEST_ADVANCE = 6  # seconds
_CONTEXT = 2  # seconds, to each side of a cut in unbroken speech
_CUT_RANGE = 5  # seconds in which that cut is sought

_LEAST_CONFIDENCE = 0.5
_MOST_STRAY_WORDS = 2
_HESITATIONS = frozenset(("ah", "eh", "er", "hm", "hmm", "huh", "m", "mhm", "mm", "oh", "uh", "um"))
_LEAST_HESITATION_CONFIDENCE = 0.8


@dataclass(frozen=True)
class Transcript:
    channels: dict[int, list[Word]]
    """The words of each channel that has any, by its number."""
    seconds: float


class Transcriber:
    """As thread-safe as `hear` is."""

    def __init__(self, hear: Hear) -> None:
        self._hear = hear

    def transcribe(self, blocks: Iterable[ChannelBlock]) -> Transcript:
        channels: dict[int, _Channel] = {}
        for block in blocks:
            if block.channel not in channels:
                channels[block.channel] = _Channel(self._hear, block.rate)
            channels[block.channel].push(block.samples)
        for channel in channels.values():
            channel.finish()
        return Transcript(
            {number: channel.words for number, channel in sorted(channels.items()) if channel.words},
            max((channel.seconds for channel in channels.values()), default=0.0),
        )


class CtcWords:
    """A `Hear` with a CTC model."""

    def __init__(
        self,
        log_probs: LogProbs,
        vocabulary: Vocabulary,
        phrases: Sequence[str] = (),
        hints: Sequence[str] = (),
    ) -> None:
        self._log_probs, self._vocabulary = log_probs, vocabulary
        self._bias = PhraseBias(phrases, vocabulary, hints) if phrases or hints else None

    def __call__(self, samples: Samples, rate: int) -> list[Word]:
        log_probs = self._log_probs(samples, rate)
        free = greedy_words(log_probs, self._vocabulary)
        if is_noise(free):
            return []
        return self._bias.words(log_probs) if self._bias else free


def is_noise(words: Sequence[Word]) -> bool:
    """The model gives most noises no words, and a cough or a cry hesitations or a doubtful word or two."""
    if all(word.word in _HESITATIONS for word in words):
        return not words or min(word.confidence for word in words) < _LEAST_HESITATION_CONFIDENCE
    return len(words) <= _MOST_STRAY_WORDS and all(word.confidence < _LEAST_CONFIDENCE for word in words)


class _Channel:
    """Cuts one channel into utterances. Positions are samples into what is held."""

    def __init__(self, hear: Hear, rate: int) -> None:
        self.words: list[Word] = []
        self._hear, self._rate = hear, rate
        self._held = np.zeros(0, np.float32)
        self._dropped = 0
        self._settled = 0.0
        """The words before this time have been taken."""

    @property
    def seconds(self) -> float:
        return (self._dropped + len(self._held)) / self._rate

    def push(self, samples: Samples) -> None:
        self._held = np.concatenate((self._held, samples))
        while len(self._held) > (window := WINDOW_SECONDS * self._rate):
            done = self._advance(window)
            self._held, self._dropped = self._held[done:], self._dropped + done

    def finish(self) -> None:
        for spans in self._utterances(len(self._held)):
            self._take(self._words(spans[0][0], spans[-1][1]))

    def _advance(self, window: int) -> int:
        """Transcribes what cannot go on past the window, and returns how much is done with."""
        rate, utterances = self._rate, self._utterances(window)
        quiet_from = window - round(_UTTERANCE_GAP * rate)
        unfinished = utterances.pop() if utterances and utterances[-1][-1][1] > quiet_from else None
        for spans in utterances:
            self._take(self._words(spans[0][0], spans[-1][1]))
        if unfinished is None:
            return quiet_from
        start = unfinished[0][0]
        if start >= _SHORTEST_ADVANCE * rate:
            return start
        pauses = [
            (after[0] - before[1], before[1])
            for before, after in pairwise(unfinished)
            if before[1] > window / 2
        ]
        if pauses:
            _, end = max(pauses)
            self._take(self._words(start, end))
            return end
        # No pause, so the windows overlap, and meet where two words are furthest apart.
        words = self._words(start, window)
        latest = (self._dropped + window) / rate - _CONTEXT
        marks = [
            latest - _CUT_RANGE,
            *(w.start for w in words if latest - _CUT_RANGE < w.start < latest),
            latest,
        ]
        cut = sum(max(pairwise(marks), key=lambda pair: pair[1] - pair[0])) / 2
        self._take([word for word in words if word.start < cut])
        self._settled = cut
        return round((cut - _CONTEXT) * rate) - self._dropped

    def _utterances(self, length: int) -> list[list[tuple[int, int]]]:
        """A short span is given context. Others go alone: the model does badly across a change of voice."""
        utterances: list[list[tuple[int, int]]] = []
        for start, end in speech_spans(self._held[:length], self._rate):
            if utterances:
                last = utterances[-1]
                shorter = min(end - start, last[-1][1] - last[-1][0])
                gap = _UTTERANCE_GAP if shorter < _SHORT_SPAN * self._rate else _PHRASE_GAP
                if start - last[-1][1] <= gap * self._rate:
                    last.append((start, end))
                    continue
            utterances.append([(start, end)])
        return utterances

    def _words(self, start: int, end: int) -> list[Word]:
        offset, limit = (self._dropped + start) / self._rate, (self._dropped + end) / self._rate
        return [
            replace(word, start=min(offset + word.start, limit), end=min(offset + word.end, limit))
            for word in self._hear(levelled(self._held[start:end]), self._rate)
            if offset + word.start >= self._settled
        ]

    def _take(self, words: list[Word]) -> None:
        if words and self.words and self.words[-1].end > words[0].start:
            self.words[-1] = replace(self.words[-1], end=words[0].start)
        self.words += words
