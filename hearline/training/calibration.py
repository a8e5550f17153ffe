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
_RIVALS = 8


def fit_calibration(engine: Engine, trials: Iterable[Trial]) -> Calibration:
    evidence, margins, right = [], [], []
    for trial in trials:
        task = engine.prepare([ActiveGrammar("", load_grammar(trial.grammar))])
        listener = engine.hear(Audio(trial.pcm), task, ListenOptions())
        engine.finish(listener)
        if sentences := listener.sentences()[:_RIVALS]:
            best = sentences[0]
            evidence.append((1.0, *listener.evidence(best)))
            margins.append(
                [each.score - best.score for each in sentences] + [-1e3] * (_RIVALS - len(sentences))
            )
            right.append(tuple(word.word for word in best.words) == trial.words)
    if min(right.count(True), right.count(False)) < _FEWEST_OF_EACH_OUTCOME:
        note("too little held-out speech to fit the confidence: the usual settings are kept")
        return Calibration()

    def surprise(values: Doubles) -> float:
        shares = 1 / np.exp(np.array(margins) / values[0]).sum(axis=1)
        confidences = np.clip(shares * scipy.special.expit(np.array(evidence) @ values[1:]), 1e-6, 1 - 1e-6)
        return float(-np.log(np.where(right, confidences, 1 - confidences)).mean())

    bounds = [(0.5, 20), (None, None), (None, 0), (None, 0), (None, None)]
    fitted = scipy.optimize.minimize(surprise, astuple(Calibration()), bounds=bounds)
    note(f"confidence fitted on {len(right)} trials, {np.mean(right):.0%} right; log loss {fitted.fun:.3f}")
    return Calibration(*np.round(fitted.x, 3).tolist())
