"""Fits the confidence to how often results are right for the held-out speakers."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np
import scipy.optimize
from scipy.special import expit

from hearline.codecs.files import Audio
from hearline.compiled import Doubles, Mask
from hearline.progress import note
from hearline.recognizer.bundle import Calibration
from hearline.recognizer.hybrid.confidence import SearchResult, evidence
from hearline.recognizer.models import Models
from hearline.training.trials import Trial

_FEWEST_OF_EACH_OUTCOME = 30
_COMPETITORS = 13
_NO_COMPETITOR = -1e3
_TAKEN_FOR_NOISE = 0.005
"""The share of right results that are given up, to turn away coughs and breaths."""
_FREE = (None, None)


class _Row(NamedTuple):
    is_right: bool
    in_grammar: bool
    evidence: tuple[float, ...]
    """After a 1, for the intercept."""
    behind: list[float]
    """How far each sentence is behind the best."""
    agrees: list[bool]
    """Whether it means the same."""
    wrong_length: float
    over_noise: float
    frames: int
    common_lead: float
    """NaN where common words were not tried."""
    doubt: float


def _row(trial: Trial, found: SearchResult, doubt: float) -> _Row:
    sentences = found.distinct()[:_COMPETITORS]
    best, missing = sentences[0], _COMPETITORS - len(sentences)
    meanings = [trial.meaning_of([word.word for word in each.words]) for each in sentences]
    lead = found.common_lead(best)
    return _Row(
        trial.in_grammar and meanings[0] == trial.meaning_of(trial.words),
        trial.in_grammar,
        (1.0, *evidence(best, found.speech_frames)),
        [each.score - best.score for each in sentences] + [_NO_COMPETITOR] * missing,
        [each == meanings[0] for each in meanings] + [False] * missing,
        max(found.wrong_length - best.score, _NO_COMPETITOR),
        *found.over_noise(best),
        np.nan if lead is None else lead,
        doubt,
    )


def fit_calibration(models: Models, trials: Iterable[Trial], least_noise_bonus: float = 0.0) -> Calibration:
    rows = []
    for trial in trials:
        task = models.first_pass.prepare([trial.active_grammar()])
        found, has_speech = models.first_pass.search_result(Audio(trial.pcm), task)
        if found and has_speech:
            rows.append(_row(trial, found, task.doubt(found.sentences[0])))
    outcomes = [row.is_right for row in rows if row.in_grammar]
    if min(outcomes.count(True), outcomes.count(False)) < _FEWEST_OF_EACH_OUTCOME:
        note("too little held-out speech to fit the confidence: its settings are kept")
        return models.first_pass.settings.calibration
    return _fit(rows, least_noise_bonus)


def _fit(rows: list[_Row], least_noise_bonus: float = 0.0) -> Calibration:
    right, inside, measures, behind, agrees, wrong_length, leads, frames, common, doubt = map(
        np.array, zip(*rows, strict=True)
    )
    noise_bonus = max(np.quantile(leads[right] / frames[right], _TAKEN_FOR_NOISE), least_noise_bonus)
    usual = Calibration()

    def surprise(confidences: Doubles) -> Doubles:
        return np.asarray(-np.log(np.clip(np.where(right, confidences, 1 - confidences), 1e-3, 1)))

    def shares(temperature: Doubles) -> Doubles:
        scores = np.c_[behind, wrong_length - usual.wrong_length_penalty]
        odds = np.exp(np.minimum(scores / (measures[:, :2] @ temperature)[:, None], 50))
        return np.asarray((odds[:, :-1] * agrees).sum(axis=1) / odds.sum(axis=1))

    # The shares are fitted first and inside the grammar alone, or they would flatten to explain the rest.
    temperature = scipy.optimize.minimize(
        lambda values: surprise(shares(values))[inside].mean(),
        astuple(usual)[:2],
        bounds=[(0.5, 20), (0, 20)],
    ).x
    others = shares(temperature) * expit((leads - noise_bonus * frames) / (measures[:, :2] @ temperature))

    def fit(columns: Doubles, own: Mask, start: Sequence[float]) -> list[float]:
        """Misfit and a competitor's lead can only count against a sentence."""
        fitted = scipy.optimize.minimize(
            lambda values: surprise(others * expit(columns @ values - doubt))[own].mean(),
            start,
            bounds=[_FREE, (None, 0), (None, 0), _FREE, (None, 0)][: len(start)],
        )
        note(f"confidence fitted on {own.sum()} trials; log loss {fitted.fun:.3f}")
        return [round(float(each), 3) for each in fitted.x]

    intercept, mean, worst, length = fit(measures, np.full(len(right), True), astuple(usual)[2:6])
    flat, by_misfit, bonus = (round(float(each), 3) for each in (*temperature, noise_bonus))
    fitted = Calibration(flat, by_misfit, intercept, mean, worst, length, bonus)
    if not (is_short := ~np.isnan(common)).any():
        return fitted
    a, b, c, d, e = fit(np.c_[measures, np.nan_to_num(common)], is_short, usual.short_speech)
    return replace(fitted, short_speech=(a, b, c, d, e))
