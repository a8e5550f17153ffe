"""Trains the DSR codebooks, and the weights that turn DSR features into spectra.

    python -m hearline.training.dsr WORK OUT

WORK is the work folder of `hearline train`. Clients hold a copy of the codebooks, so new ones need a new
encoding name. The weights are the server's alone.
"""

import json
import sys
from pathlib import Path

import numpy as np

from hearline.codecs.dsr.codebooks import FORMAT_VERSION, INDEX_BITS, PAIRS, Codebooks, nearest
from hearline.codecs.dsr.front_end import features
from hearline.codecs.dsr.spectrum import power_spectra
from hearline.compiled import Doubles, Floats
from hearline.training.augmentation import Augmenter
from hearline.training.noises import Noises
from hearline.training.store import Store
from hearline.transcode.mel import HOP, RATE, FeatureSettings, MelAnalysis

_RECORDINGS = 1500
_CROP = RATE
_ENERGY_WEIGHTS = (1.0, 25.0)
_LEAST_LOG_ENERGY = 3.0  # below this a frame is digital silence, whose logarithms would swamp the fit
_LLOYD_ROUNDS = 12
_FITTING_ROUNDS = 6


def training_frames(speech: Store, noise: Store | None, recordings: int) -> tuple[Doubles, Floats]:
    """DSR features and power spectra of the same frames, from training speakers over simulated lines."""
    random, analysis = np.random.default_rng(0), MelAnalysis(FeatureSettings())
    talkers = [index for index, utterance in enumerate(speech.utterances) if not utterance.held_out]
    augmenter = Augmenter(analysis, Noises(noise, speech, talkers))
    values, spectra = [], []
    for index in random.choice(talkers, recordings):
        whole = speech.pcm(index)
        start = random.integers(max(len(whole) - _CROP, 1))
        pcm = augmenter.on_the_line(whole[start : start + _CROP].astype(np.float32), random)
        values.append(features(pcm))
        starts = np.arange(0, len(pcm) - analysis.settings.window + 1, HOP, dtype=np.int64)
        spectra.append(analysis.power(pcm.astype(np.float32), starts))
    audible = np.concatenate(values)[:, -1] > _LEAST_LOG_ENERGY
    return np.concatenate(values)[audible], np.concatenate(spectra)[audible]


def train_codebooks(values: Doubles) -> Codebooks:
    entries = []
    for pair, bits in enumerate(INDEX_BITS):
        scale = np.sqrt(_ENERGY_WEIGHTS) if PAIRS[pair] == "c0-logE" else np.ones(2)
        found = _split_and_refine(values[:, 2 * pair : 2 * pair + 2] * scale, bits) / scale
        # Entry 0 is then the quietest, so a frame pair of all zeros, which ends a segment, is no speech.
        entries.append(found[np.argsort(found[:, 0])].round(4))
    return Codebooks(tuple(entries), _ENERGY_WEIGHTS)


def _split_and_refine(points: Doubles, bits: int) -> Doubles:
    """The algorithm of Linde, Buzo and Gray."""
    random = np.random.default_rng(0)
    entries: Doubles = points.mean(axis=0, keepdims=True)
    for _ in range(bits):
        nudges = random.normal(size=entries.shape) * points.std(axis=0) / 1000
        entries = np.concatenate([entries - nudges, entries + nudges])
        for _ in range(_LLOYD_ROUNDS):
            cells = nearest(points, entries)
            counts = np.bincount(cells, minlength=len(entries))[:, None]
            sums = np.column_stack([np.bincount(cells, column, len(entries)) for column in points.T])
            entries = np.where(counts, sums / np.maximum(counts, 1), entries)
    return entries


def fit_weights(values: Doubles, spectra: Floats) -> Doubles:
    """Least squares on the log mel energies, which are what the network hears."""
    analysis = MelAnalysis(FeatureSettings())
    filters, tiny = analysis.filters, analysis.floor / 100
    # A band's correction is shared among its bins. Those outside all bands follow their neighbours.
    centres = filters @ np.arange(filters.shape[1]) / filters.sum(axis=1)
    spread = np.array([np.interp(np.arange(filters.shape[1]), centres, row) for row in np.eye(len(filters))])
    solver = np.linalg.pinv(np.column_stack([values, np.ones(len(values))]))
    wanted = np.log(spectra @ filters.T + tiny)
    weights: Doubles = solver @ wanted @ spread
    for _ in range(_FITTING_ROUNDS):
        weights += solver @ (wanted - np.log(power_spectra(values, weights) @ filters.T + tiny)) @ spread
    return weights


def to_json(codebooks: Codebooks) -> str:
    """One pair to a line."""
    fields = {
        "version": FORMAT_VERSION,
        "energy_weights": codebooks.energy_weights,
        **{name: entries.round(4).tolist() for name, entries in zip(PAIRS, codebooks.entries, strict=True)},
    }
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def train(work: Path, out: Path, recordings: int = _RECORDINGS) -> None:
    noise = Store(work / "noise") if (work / "noise").exists() else None
    values, spectra = training_frames(Store(work / "speech"), noise, recordings)
    codebooks = train_codebooks(values)
    weights = fit_weights(codebooks.restore(codebooks.quantise(values)), spectra)
    out.mkdir(parents=True, exist_ok=True)
    (out / "codebooks.json").write_text(to_json(codebooks))
    rows = ",\n".join(f" {json.dumps(row)}" for row in weights.round(6).tolist())
    (out / "spectrum.json").write_text(f"[\n{rows}\n]\n")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    train(Path(sys.argv[1]), Path(sys.argv[2]))
