"""How often each state, context and run of phones comes in the training scenes."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hearline.compiled import Doubles, Floats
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


def _towards(counts: Doubles, chances: Doubles) -> Doubles:
    return np.asarray(
        (counts + _BACK_OFF_COUNT * chances) / (counts.sum(-1, keepdims=True) + _BACK_OFF_COUNT)
    )


def phone_trigrams(scenes: SceneMaker, count: int) -> defaultdict[str, Floats]:
    """For each corpus, the chance of each phone after each two, over `count` scenes."""
    random = np.random.default_rng(0)
    counts: defaultdict[str, Doubles] = defaultdict(lambda: np.zeros((PHONE_COUNT,) * 3))
    for _ in range(count):
        scene = scenes.draw(random)
        said = np.r_[SILENCE, spoken_phones(scene.states)[:, 0]]
        np.add.at(counts[scene.corpus], (said[:-2], said[1:-1], said[2:]), 1)
    together, general = np.sum(list(counts.values()), axis=0), np.full(PHONE_COUNT, 1 / PHONE_COUNT)
    for seen in (together.sum(axis=(0, 1)), together.sum(axis=0), together):
        general = _towards(seen, general)
    general[:, SILENCE, SILENCE] = 0
    own = {corpus: _towards(seen, general).astype(np.float32) for corpus, seen in counts.items()}
    return defaultdict(lambda: general.astype(np.float32), own)
