"""Fits the confidence to how often results are right for the held-out speakers."""

from collections.abc import Iterable
from dataclasses import astuple

import numpy as np
import scipy.optimize
import scipy.special

from hearline.codecs.files import Audio
from hearline.compiled import Doubles
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.progress import note
from hearline.recognizer.bundle import Calibration
from hearline.recognizer.engine import Engine, ListenOptions
from hearline.training.trials import Trial

_FEWEST_OF_EACH_OUTCOME = 30
_RIVALS = 13
_NO_RIVAL = -1e3
_TAKEN_FOR_NOISE = 0.005
"""The share of right results that are given up, to turn away coughs and breaths."""


def fit_calibration(engine: Engine, trials: Iterable[Trial]) -> Calibration:
    rows = []
    for trial in trials:
        task = engine.prepare([ActiveGrammar("", load_grammar(trial.grammar))])
        listener = engine.hear(Audio(trial.pcm), task, ListenOptions())
        engine.finish(listener)
        if listener.heard_speech and (sentences := listener.sentences()):
            best = sentences[0]
            behind = [each.score - best.score for each in sentences] + [_NO_RIVAL] * _RIVALS
            is_right = tuple(word.word for word in best.words) == trial.words
            measures = (1.0, *listener.evidence(best)), behind[:_RIVALS], *listener.over_noise(best)
            rows.append((is_right, trial.in_grammar, *measures))
    if (
        min(sum(row[:2] == (outcome, True) for row in rows) for outcome in (True, False))
        < _FEWEST_OF_EACH_OUTCOME
    ):
        note("too little held-out speech to fit the confidence: its settings are kept")
        return engine.settings.calibration
    right, inside, evidence, margins, leads, frames = map(np.array, zip(*rows, strict=True))
    noise_bonus = max(np.quantile(leads[right] / frames[right], _TAKEN_FOR_NOISE), 0)

    def surprise(confidences: Doubles) -> Doubles:
        return np.asarray(-np.log(np.clip(np.where(right, confidences, 1 - confidences), 1e-3, 1)))

    def shares(temperature: Doubles) -> Doubles:
        return np.asarray(1 / np.exp(margins / (evidence[:, :2] @ temperature)[:, None]).sum(axis=1))

    # The shares are fitted first and inside the grammar alone, or they would flatten to explain the rest.
    usual = astuple(Calibration())
    temperature = scipy.optimize.minimize(
        lambda values: surprise(shares(values))[inside].mean(), usual[:2], bounds=[(0.5, 20), (0, 20)]
    ).x
    over_noise = scipy.special.expit((leads - noise_bonus * frames) / (evidence[:, :2] @ temperature))
    others = shares(temperature) * over_noise
    fitted = scipy.optimize.minimize(
        lambda values: surprise(others * scipy.special.expit(evidence @ values)).mean(),
        usual[2:6],
        bounds=[(None, None), (None, 0), (None, 0), (None, None)],
    )
    note(f"confidence fitted on {len(right)} trials, {right.mean():.0%} right; log loss {fitted.fun:.3f}")
    return Calibration(*np.round([*temperature, *fitted.x, noise_bonus], 3).tolist())
