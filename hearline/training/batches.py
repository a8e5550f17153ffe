"""Packs augmented scenes end to end. Every batch has one shape, and no frame of it is padding."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from torch.utils.data import Dataset

from hearline.compiled import Floats, Longs, Octets
from hearline.recognizer.topology import SILENCE, SILENCE_STATE, STATES_PER_PHONE
from hearline.training.alignment import UNKNOWN_STATE
from hearline.training.augmentation import Augmenter
from hearline.training.corpora import LAYOUTS
from hearline.training.labels import Labels
from hearline.training.network import LOOK_AHEAD, PAST, STACK, STRIDE
from hearline.training.noises import Noises
from hearline.training.scenes import Scene, SceneMaker, frame_starts, phone_starts
from hearline.training.store import Store
from hearline.training.transport import Sent, cheap_codec, dear_codec, send
from hearline.transcode.mel import HOP, RATE, MelAnalysis

BATCH_FRAMES = 4096
BATCH_SECONDS = BATCH_FRAMES * STRIDE * HOP / RATE
IGNORED = -100
ONSET_LEAD = 4
"""The onset head tells of speech this many network frames early, so that barge-in need not wait."""
_TOLERANCE = 2
"""Network frames by which the sequence loss lets a phone stray from its label."""
_SHORTEST_PAUSE = 4
_FRAMEWISE_SHARE = 0.25
_DEAR_SHARE = 0.36
_ECHOES, _ECHO_DISTANCE = 3, 16
"""G.729 is slow to encode, so such a scene comes in several batches, with other losses, tempo and voice."""
_Random = np.random.Generator


class TimedScene(NamedTuple):
    first: int
    end: int
    phones: Longs
    """As the sequence loss takes them."""
    corpus: str


class Batch(NamedTuple):
    stacked: Floats
    states: Longs
    left: Longs
    right: Longs
    speech_ahead: Floats
    scenes: list[TimedScene]
    """Those that lie whole in the batch."""


def _targets(states: Octets) -> Longs:
    """The state, the phone before and the phone after, one row a frame."""
    starts = phone_starts(states)
    phones = np.where(
        states[starts] == UNKNOWN_STATE, IGNORED, states[starts].astype(int) // STATES_PER_PHONE
    )
    lengths = np.diff(starts, append=len(states))
    sides = np.repeat(np.c_[np.r_[SILENCE, phones[:-1]], np.r_[phones[1:], SILENCE]], lengths, axis=0)
    sides[states >= SILENCE_STATE] = IGNORED
    targets: Longs = np.c_[np.where(states == UNKNOWN_STATE, IGNORED, states.astype(int)), sides]
    return targets


def spoken_phones(states: Octets) -> Longs:
    """Rows of (phone, first frame), without pauses too short to hear. None if a word is unknown."""
    starts = phone_starts(states)
    rows = np.c_[states[starts] // STATES_PER_PHONE, starts]
    kept = (rows[:, 0] != SILENCE) | (np.diff(starts, append=len(states)) >= _SHORTEST_PAUSE)
    kept[[0, -1]] = True
    phones: Longs = rows[kept & (UNKNOWN_STATE not in states)]
    return phones


def _timed(scene: Scene, shown: Longs, offset: int) -> TimedScene:
    """`shown` is the label of each of the scene's frames, which begin at frame `offset` of the batch."""
    phones = spoken_phones(scene.states)
    frames = np.r_[np.searchsorted(shown, phones[:, 1]), len(shown)] + offset
    edges = -((STACK // 2 - frames) // STRIDE) - PAST
    within = edges - edges[0]
    allowed = np.c_[phones[:, 0], within[:-1] - _TOLERANCE, within[1:] + _TOLERANCE]
    return TimedScene(edges[0], edges[-1], allowed, scene.corpus)


class Batches(Dataset[Batch]):
    """Batch n is always the same, so a resumed run goes on as the first would have."""

    def __init__(
        self,
        speech: Store,
        labels: Labels,
        noise: Store | None,
        analysis: MelAnalysis,
        recordings: list[int],
        seed: int = 0,
    ) -> None:
        self.recordings, self._seed = recordings, seed
        self.noises = noises = Noises(noise, speech, self.recordings)
        self.scenes = SceneMaker(speech, labels, self.recordings, noises)
        self.augmenter, self._analysis = Augmenter(analysis, noises), analysis
        self._echoed = lru_cache(_ECHO_DISTANCE)(self._dear_scenes)

    def _dear_scenes(self, *key: int) -> list[tuple[Scene, Sent]]:
        random, codec = np.random.default_rng([*key, self._seed, 1]), dear_codec()
        scenes: list[tuple[Scene, Sent]] = []
        while codec and sum(len(scene.speech) for scene, _ in scenes) < _DEAR_SHARE * BATCH_SECONDS * RATE:
            scene = self.scenes.draw(random)
            scenes.append(
                (scene, send(self.augmenter.on_the_line(scene.speech, random, bool(scene.corpus)), codec))
            )
        return scenes

    def _scenes(self, number: int, random: _Random) -> Iterator[tuple[Scene, Sent]]:
        yield from self._echoed(number % _ECHO_DISTANCE, number // (_ECHO_DISTANCE * _ECHOES))
        while True:
            scene = self.scenes.draw(random)
            yield (
                scene,
                send(
                    self.augmenter.on_the_line(scene.speech, random, bool(scene.corpus)), cheap_codec(random)
                ),
            )

    def __getitem__(self, number: int) -> Batch:
        random = np.random.default_rng([number, self._seed])
        window, silence = self._analysis.settings.window, np.append(self._analysis.silence, np.float32(0))
        inputs, targets, timed, frames = [], [], [], 0
        for scene, sent in self._scenes(number, random):
            starts = frame_starts(scene, window, random)
            shown = (starts + window // 2) // HOP
            inputs.append(self.augmenter.inputs(sent, starts, random))
            targets.append(_targets(scene.states)[shown])
            timed.append(_timed(scene, shown, frames))
            # The recognizer puts digital silence before and after every input.
            gap = int(random.integers(3, 24)) if random.random() < 0.4 else 0
            inputs.append(np.tile(silence, (gap, 1)))
            targets.append(np.tile([SILENCE_STATE, IGNORED, IGNORED], (gap, 1)))
            frames += len(starts) + gap
            if frames >= (BATCH_FRAMES - 1) * STRIDE + STACK:
                break
        firsts = np.arange(BATCH_FRAMES) * STRIDE
        states, left, right = np.concatenate(targets)[firsts + STACK // 2].T
        scored = np.arange(PAST, BATCH_FRAMES - LOOK_AHEAD)
        speech_ahead = (states[scored + ONSET_LEAD] != SILENCE_STATE).astype(np.float32)
        whole = [each for each in timed if 0 <= each.first < each.end <= len(scored)]
        for first, end, _, corpus in whole:
            # Unlike the sequence loss, cross-entropy cannot discount what a corpus always says.
            if corpus and LAYOUTS[corpus].few_words and random.random() > _FRAMEWISE_SHARE:
                for labels in (states, left, right):
                    labels[PAST + first : PAST + end] = IGNORED
        return Batch(
            np.concatenate(inputs)[firsts[:, None] + np.arange(STACK)],
            states[scored],
            left[scored],
            right[scored],
            speech_ahead,
            whole,
        )
