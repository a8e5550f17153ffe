"""Fits the statistics of speech with which lost frames are estimated. They do not depend on the network.

python -m hearline.training.speech_statistics WORK/speech
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hearline.compiled import Doubles, Floats
from hearline.training.store import Store
from hearline.transcode.estimation import LAGS, STATISTICS_FILE, STATISTICS_VERSION
from hearline.transcode.mel import FeatureSettings, MelAnalysis

_RECORDINGS = 1000


def fit_variogram(recordings: Iterable[Floats]) -> Doubles:
    """Half the mean square change of each coefficient over 0, 1, 2... frames: [coefficients, LAGS]."""
    sums, counts = [], []
    for cepstra in recordings:
        changes = [cepstra[lag:] - cepstra[: max(len(cepstra) - lag, 0)] for lag in range(LAGS)]
        sums.append([np.square(change).sum(axis=0, dtype=np.float64) for change in changes])
        counts.append([len(change) for change in changes])
    return np.asarray(np.sum(sums, axis=0).T / np.sum(counts, axis=0) / 2)


def write_statistics(speech: Store, path: Path = STATISTICS_FILE) -> None:
    """From recordings spread evenly over those of the training speakers."""
    analysis = MelAnalysis(FeatureSettings())
    training = [index for index, utterance in enumerate(speech.utterances) if not utterance.held_out]
    chosen = training[:: max(len(training) // _RECORDINGS, 1)]
    variogram = fit_variogram(analysis.of_recording(speech.pcm(index).astype(np.float32)) for index in chosen)
    rounded = [[float(f"{value:.4g}") for value in row] for row in variogram]
    path.write_text(
        json.dumps({"version": STATISTICS_VERSION, "variogram": rounded}) + "\n", encoding="utf-8"
    )


if __name__ == "__main__":
    write_statistics(Store(Path(sys.argv[1])))
