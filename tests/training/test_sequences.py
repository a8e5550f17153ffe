"""The sequence loss against a sum over every path, and its gradient against finite differences."""

import math

import numpy as np
import pytest

from hearline.recognizer.topology import PHONE_COUNT, SILENCE, STATE_COUNT
from hearline.training.sequences import mutual_information_loss

SKIP = 0.5


def case(seed, frames, followers):
    random = np.random.default_rng(seed)
    trigram = np.zeros((PHONE_COUNT,) * 3, np.float32)
    trigram[:, :, followers] = random.uniform(0.1, 0.5, (PHONE_COUNT, PHONE_COUNT, len(followers)))
    trigram[:, SILENCE, SILENCE] = 0
    return -random.uniform(0, 2, (frames, STATE_COUNT + PHONE_COUNT)).astype(np.float32), trigram


def paths(scores, trigram, said=(SILENCE, SILENCE), state=0, weight=1.0):
    """Every path from silence, as its phones and its weight."""
    if not len(scores):
        yield said[1:], weight
        return
    last = 0 if said[-1] == SILENCE else 2
    moves = [(said, k, math.exp(-SKIP * max(k - state - 1, 0))) for k in range(state, last + 1)]
    for phone in np.flatnonzero(trigram[said[-2:]]):
        for k in range(1 if phone == SILENCE else 3):
            cost = math.exp(-SKIP * (last - state + k)) * trigram[(*said[-2:], phone)]
            moves.append(((*said, phone), k, cost))
    for phones, k, cost in moves:
        context = 0 if phones[-1] == SILENCE else scores[0, STATE_COUNT + phones[-2]]
        emission = math.exp(scores[0, 3 * phones[-1] + k] + context)
        yield from paths(scores[1:], trigram, phones, k, weight * cost * emission)


@pytest.mark.parametrize("seed", range(3))
def test_the_loss_is_the_share_of_all_paths_that_have_the_right_phones(seed):
    scores, trigram = case(seed, 4, [3, 7, SILENCE])
    said = (SILENCE, 7, 3, SILENCE)
    weights = list(paths(scores, trigram))
    share = sum(weight for phones, weight in weights if phones == said) / sum(each for _, each in weights)
    loss, _ = mutual_information_loss(scores, np.array([(phone, 0, 4) for phone in said]), trigram, SKIP, 0)
    assert loss == pytest.approx(-math.log(share), abs=1e-3)


def test_the_gradient_is_the_slope_of_the_loss():
    scores, trigram = case(0, 12, [3, 7, 9, SILENCE])
    phones = np.array([(SILENCE, 0, 4), (7, 1, 7), (3, 4, 10), (SILENCE, 8, 12)])
    _, gradient = mutual_information_loss(scores, phones, trigram, SKIP, 0)
    for seed in range(4):
        step = 0.02 * np.random.default_rng(seed).standard_normal(scores.shape).astype(np.float32)
        up, down = (
            mutual_information_loss(scores + way * step, phones, trigram, SKIP, 0)[0] for way in (1, -1)
        )
        assert (up - down) / 2 == pytest.approx((gradient * step).sum(), rel=0.02, abs=1e-4)


def test_phones_that_cannot_fit_teach_nothing():
    scores, trigram = case(0, 2, [3, 7, SILENCE])
    phones = np.array([(phone, 0, 2) for phone in (SILENCE, 7, 3, 7, SILENCE)])
    loss, gradient = mutual_information_loss(scores, phones, trigram, SKIP)
    assert (loss, gradient.any()) == (0, False)
