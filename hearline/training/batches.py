"""Packs augmented scenes end to end. Every batch has one shape, and no frame of it is padding."""

from typing import NamedTuple

import numpy as np
from torch.utils.data import Dataset

from hearline.compiled import Floats, Longs, Octets
from hearline.recognizer.topology import SILENCE, SILENCE_STATE, STATES_PER_PHONE
from hearline.training.alignment import UNKNOWN_STATE
from hearline.training.augmentation import Augmenter
from hearline.training.flat_start import Labels
from hearline.training.network import LOOK_AHEAD, PAST, STACK, STRIDE
from hearline.training.noises import Noises
from hearline.training.scenes import SceneMaker, phone_starts
from hearline.training.store import Store
from hearline.transcode.mel import HOP, RATE, MelAnalysis

BATCH_FRAMES = 4096
BATCH_SECONDS = BATCH_FRAMES * STRIDE * HOP / RATE
IGNORED = -100
ONSET_LEAD = 4
"""The onset head tells of speech this many network frames early, so that barge-in need not wait."""


class Batch(NamedTuple):
    stacked: Floats
    states: Longs
    left: Longs
    right: Longs
    speech_ahead: Floats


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


class Batches(Dataset[Batch]):
    """Batch n is always the same, so a resumed run goes on as the first would have."""

    def __init__(
        self,
        speech: Store,
        labels: Labels,
        noise: Store | None,
        analysis: MelAnalysis,
        recordings: list[int],
    ) -> None:
        self.recordings = recordings
        noises = Noises(noise, speech, self.recordings)
        self.scenes = SceneMaker(speech, labels, self.recordings, noises)
        self.augmenter, self._analysis = Augmenter(analysis, noises), analysis

    def __getitem__(self, number: int) -> Batch:
        random = np.random.default_rng(number)
        window = self._analysis.settings.window
        wanted = (BATCH_FRAMES - 1) * STRIDE + STACK
        cepstra, targets, frames = [], [], 0
        while frames < wanted:
            scene = self.scenes.draw(random)
            starts = np.arange(0, len(scene.speech) - window, HOP * scene.tempo).astype(np.int64)
            cepstra.append(self.augmenter.cepstra(scene.speech, starts, random))
            targets.append(_targets(scene.states)[(starts + window // 2) // HOP])
            # The recognizer puts digital silence before and after every input.
            gap = int(random.integers(3, 30)) if random.random() < 0.5 else 0
            cepstra.append(np.tile(self._analysis.silence, (gap, 1)))
            targets.append(np.tile([SILENCE_STATE, IGNORED, IGNORED], (gap, 1)))
            frames += len(starts) + gap
        firsts = np.arange(BATCH_FRAMES) * STRIDE
        states, left, right = np.concatenate(targets)[firsts + STACK // 2].T
        scored = np.arange(PAST, BATCH_FRAMES - LOOK_AHEAD)
        return Batch(
            np.concatenate(cepstra)[firsts[:, None] + np.arange(STACK)],
            states[scored],
            left[scored],
            right[scored],
            (states[scored + ONSET_LEAD] != SILENCE_STATE).astype(np.float32),
        )
