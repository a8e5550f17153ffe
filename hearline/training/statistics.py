"""How often each state, context and run of phones comes in the training scenes."""

from collections.abc import Sequence

import numpy as np

from hearline.compiled import Floats
from hearline.recognizer.topology import PHONE_COUNT, SILENCE, STATE_COUNT
from hearline.training.batches import Batch, spoken_phones
from hearline.training.scenes import SceneMaker

_BACK_OFF_COUNT = 20.0


def log_priors(batches: Sequence[Batch]) -> tuple[float, ...]:
    """Of each state, each phone before and each phone after."""
    priors = []
    for head, classes in (("states", STATE_COUNT), ("left", PHONE_COUNT), ("right", PHONE_COUNT)):
        labels = np.concatenate([getattr(batch, head) for batch in batches])
        # The rarest phones would otherwise win every frame that the network is unsure of.
        counts = np.bincount(labels[labels >= 0], minlength=classes) + len(labels) / classes / 20
        priors += np.log(counts / counts.sum()).round(3).tolist()
    return tuple(priors)


def phone_trigram(scenes: SceneMaker, count: int) -> Floats:
    """The chance of each phone after each two, over `count` scenes."""
    random, counts = np.random.default_rng(0), np.zeros((PHONE_COUNT,) * 3)
    for _ in range(count):
        said = np.r_[SILENCE, spoken_phones(scenes.draw(random).states)[:, 0]]
        np.add.at(counts, (said[:-2], said[1:-1], said[2:]), 1)
    chances = np.full(PHONE_COUNT, 1 / PHONE_COUNT)
    for seen in (counts.sum(axis=(0, 1)), counts.sum(axis=0), counts):
        chances = (seen + _BACK_OFF_COUNT * chances) / (seen.sum(axis=-1, keepdims=True) + _BACK_OFF_COUNT)
    chances[:, SILENCE, SILENCE] = 0
    return chances.astype(np.float32)
