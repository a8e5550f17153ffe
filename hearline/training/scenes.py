"""Chooses what the network hears: stretches of sentences, short pieces cut out of them, and no speech at all.

Without the short pieces a network learns that a short sound between silences is one of the few words
that its corpora say alone.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hearline.compiled import Floats, Longs, Octets
from hearline.recognizer.pronunciation import PHONES
from hearline.recognizer.topology import SILENCE_STATE, STATES_PER_PHONE
from hearline.training.alignment import UNKNOWN_STATE
from hearline.training.answers import COMMONEST
from hearline.training.corpora import LAYOUTS
from hearline.training.labels import Labels
from hearline.training.noises import Noises
from hearline.training.short_words import ShortWords, Spoken
from hearline.training.store import SPEECH_LEVEL, Store
from hearline.transcode.mel import HOP

_Random = np.random.Generator
_LONGEST_STRETCH = 450
_MOST_REPEATS = 300
"""Further recordings of one text add voices but no weight, or the network would come to expect that text."""
_DIGIT_STRING_WEIGHT = 3.0
_WORD_CLEARANCE = 9
_SHORTEST_BREATH = 15
_FADE = np.linspace(0, 1, 48, dtype=np.float32)
_FRAME_MIDDLE = 60
"""A frame's label belongs to the 80 samples that begin this far into its window."""
_GIVE = np.array([1.4 if phone[0] in "AEIOU" else 0.7 for phone in PHONES] + [0.5])
"""How far each phone follows the tempo. People who slow down stretch their vowels most."""


@dataclass(frozen=True)
class Scene:
    speech: Floats
    states: Octets
    """One for each 80 samples."""
    tempo: float
    corpus: str
    """Empty where nobody speaks."""


def phone_starts(states: Octets) -> Longs:
    phones = states // STATES_PER_PHONE + (states == UNKNOWN_STATE)
    return np.flatnonzero(np.r_[True, (phones[1:] != phones[:-1]) | (states[1:] < states[:-1])])


def frame_starts(scene: Scene, window: int, random: _Random) -> Longs:
    """Where in the scene's samples each frame begins: uneven steps give each phone a tempo of its own."""
    starts = phone_starts(scene.states)
    slowness = scene.tempo ** -_GIVE[scene.states[starts] // STATES_PER_PHONE]
    slowness *= np.exp(random.normal(0, random.uniform(0, 0.25), len(starts)))
    edges = np.r_[starts, len(scene.states)]
    heard = np.r_[0, np.cumsum(np.diff(edges) * slowness)]
    samples: Longs = (np.interp(np.arange(heard[-1]), heard, edges) * HOP).astype(np.int64)
    return samples[samples < len(scene.speech) - window]


def _silent(frames: int) -> tuple[Floats, Octets]:
    return np.zeros(frames * HOP, np.float32), np.full(frames, SILENCE_STATE, np.uint8)


class SceneMaker:
    def __init__(self, store: Store, labels: Labels, recordings: list[int], noises: Noises) -> None:
        self._store, self._labels, self._recordings, self._noises = store, labels, recordings, noises
        spoken = np.array([np.count_nonzero(labels.of(index)[0] < SILENCE_STATE) for index in recordings])
        weights = np.array([LAYOUTS[store.utterances[index].corpus].weight for index in recordings])
        texts = [store.utterances[index].words for index in recordings]
        repeats = Counter(texts)
        weights *= [min(_MOST_REPEATS / repeats[words], 1) for words in texts]
        weights *= [
            _DIGIT_STRING_WEIGHT if words[1:] and COMMONEST.issuperset(words) else 1 for words in texts
        ]
        self._stretch_odds = np.cumsum(weights * np.maximum(spoken / (0.6 * _LONGEST_STRETCH), 1))
        self._crop_odds = np.cumsum(weights * np.maximum(spoken, _LONGEST_STRETCH / 2))
        self._short_words = ShortWords(store, labels, recordings)

    def draw(self, random: _Random) -> Scene:
        kind = random.random()
        if kind < 0.12:
            return self.no_speech(random)
        if kind < 0.42 and self._short_words:
            return self._words(random)
        return self._crops(random) if kind < 0.55 else self._stretch(random)

    def talk(self, random: _Random) -> Floats:
        """A few seconds of speech, without the silence around them."""
        scene = self._stretch(random)
        spoken = np.flatnonzero(scene.states != SILENCE_STATE) * HOP
        return scene.speech[spoken[0] : spoken[-1] + HOP]

    def _pick(self, odds: Floats, random: _Random) -> int:
        return self._recordings[int(np.searchsorted(odds, random.random() * odds[-1]))]

    def _cut(self, index: int, first: int, last: int) -> tuple[Floats, Octets]:
        speech = self._store.pcm(index)[first * HOP + _FRAME_MIDDLE : last * HOP + _FRAME_MIDDLE].astype(
            np.float32
        )
        speech[: len(_FADE)] *= _FADE
        speech[-len(_FADE) :] *= _FADE[::-1]
        return speech, self._labels.of(index)[0][first:last]

    def with_own_silence(self, index: int, first: int, last: int, random: _Random) -> tuple[Floats, Octets]:
        """Widens a span into the silence around it, where there is any."""
        states = self._labels.of(index)[0]
        # With short margins alone, a step in the room's noise would come to mean that speech follows.
        before, after = random.integers(0, 120 if random.random() < 0.3 else 28, 2)
        while before and first and states[first - 1] == SILENCE_STATE:
            first, before = first - 1, before - 1
        while after and last < len(states) and states[last] == SILENCE_STATE:
            last, after = last + 1, after - 1
        return self._cut(index, first, last)

    def _stretch(self, random: _Random) -> Scene:
        index = self._pick(self._stretch_odds, random)
        starts, ends = self._labels.word_spans(index)
        begin = (
            random.uniform(starts[0] - _LONGEST_STRETCH / 3, ends[-1] - _LONGEST_STRETCH * 2 / 3)
            if (ends[-1] - starts[0] > _LONGEST_STRETCH)
            else 0
        )
        first = min(int(np.searchsorted(starts, begin)), len(starts) - 1)
        last = max(int(np.searchsorted(ends, starts[first] + _LONGEST_STRETCH, "right")) - 1, first)
        piece = self.with_own_silence(index, starts[first], ends[last], random)
        return self._scene([piece], float(np.exp(random.uniform(-0.32, 0.2))), random, index)

    def _crops(self, random: _Random) -> Scene:
        index = self._pick(self._crop_odds, random)
        states = self._labels.of(index)[0]
        starts, ends = self._labels.word_spans(index)
        phones = np.r_[phone_starts(states), len(states)]
        # Long words, and those before a pause, sound most like a word said alone.
        odds = np.minimum(ends - starts, 35) ** 2.0 * np.where(np.r_[starts[1:] > ends[:-1], True], 2.5, 1)
        spans, longest = [], 7 if len(starts) > 1 else 4
        for _ in range(random.integers(1, 4)):
            word = random.choice(len(starts), p=odds / odds.sum())
            first, last = starts[word], ends[word]
            if random.random() < 0.4 or len(starts) == 1:
                phone = random.integers(
                    np.searchsorted(phones, first, "right") - 1, np.searchsorted(phones, last)
                )
                first, last = phones[phone], phones[min(phone + random.integers(2, longest), len(phones) - 1)]
            spans.append(Spoken(index, first, last))
        return self._said_alone(spans, float(np.exp(random.uniform(-0.5, 0.1))), random)

    def _words(self, random: _Random) -> Scene:
        spans = self._short_words.draw(int(random.choice([1, 1, 2, 3, 4, 6])), random)
        return self._said_alone(spans, float(np.exp(random.uniform(-0.4, 0.25))), random)

    def _said_alone(self, spans: list[Spoken], tempo: float, random: _Random) -> Scene:
        pieces: list[tuple[Floats, Octets]] = []
        for index, first, last in spans:
            if pieces:
                pieces.append(_silent(int(random.integers(0, 30))))
            if random.random() < 0.15:
                pieces.append(self._clipped(index, first, last, random))
            else:
                pieces.append(self.with_own_silence(index, first, last, random))
        return self._scene(pieces, tempo, random, spans[0].recording)

    def _clipped(self, index: int, first: int, last: int, random: _Random) -> tuple[Floats, Octets]:
        """A voice detector that opens late or closes early takes part of the first and last phones."""
        lengths = np.diff(phone_starts(self._labels.of(index)[0][first:last]), append=last - first)
        late, early = (lengths[[0, -1]] * random.random(2) * (0.75 if len(lengths) > 1 else 0)).astype(int)
        return self._cut(index, first + late, last - early)

    def no_speech(self, random: _Random) -> Scene:
        if random.random() < 0.4:
            # A pause holds the room's own noise, and often a breath, which a handset hears much louder.
            index = self._pick(self._stretch_odds, random)
            starts, ends = self._labels.word_spans(index)
            pauses = np.c_[np.r_[0, ends[:-1] + _WORD_CLEARANCE], starts - _WORD_CLEARANCE]
            if len(pauses := pauses[pauses[:, 1] - pauses[:, 0] > _SHORTEST_BREATH]):
                first, last = pauses[random.integers(len(pauses))]
                pause, states = self._cut(index, max(first, last - 120), last)
                gain = min(40 ** random.random(), SPEECH_LEVEL / (pause.std() + 1))
                return self._scene([(pause * np.float32(gain), states)], 0.7, random)
        frames = int(random.integers(40, 160))
        draw = self._noises.event if random.random() < 0.8 else self._noises.steady
        noise = draw(frames * HOP, random) * np.float32(SPEECH_LEVEL * 2 * 30 ** -random.random())
        return self._scene([(noise, _silent(frames)[1])], 1.0, random)

    def _scene(
        self, pieces: list[tuple[Floats, Octets]], tempo: float, random: _Random, index: int | None = None
    ) -> Scene:
        corpus = "" if index is None else self._store.utterances[index].corpus
        before, after = random.integers(2, 16, 2)
        speech, states = zip(_silent(before), *pieces, _silent(after), strict=True)
        return Scene(np.concatenate(speech), np.concatenate(states), tempo, corpus)
