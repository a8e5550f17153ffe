"""The speech that a language is fitted on."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.signal

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import read_audio
from hearline.compiled import Floats, Pcm
from hearline.evaluation.noise import Noise
from hearline.evaluation.sets import find_sets
from hearline.evaluation.voices import at_level, spoken_span, to_pcm
from hearline.grammar.ngrams.vocabulary import written_words
from hearline.manifest import read_manifest
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models

FOLDS = 2
_MOST_OF_A_SET = 450
"""So that one speaker does not outweigh the rest."""
_MARGIN = SAMPLE_RATE // 8
"""An s is faint in the telephone band, and a last k comes after a silence."""
_TELEPHONE_BAND = scipy.signal.butter(4, (300, 3400), "bandpass", fs=SAMPLE_RATE, output="sos")


class Recording(NamedTuple):
    pcm: Pcm
    words: tuple[str, ...]
    figures: str
    """Where the manifest's meaning is a number."""
    set_name: str
    fold: int
    """No speaker is in two."""


def read_recordings(folder: Path, random: np.random.Generator) -> list[Recording]:
    """Where a manifest names no speakers, sets whose names begin with the same word are one speaker's."""
    rows = []
    for each in find_sets(folder):
        listed = [row for row in read_manifest(each.manifest) if row.text and row.text != "<none>"]
        kept = (listed[at] for at in sorted(random.permutation(len(listed))[:_MOST_OF_A_SET]))
        rows += [(row, each.name, row.speaker or each.name.partition("-")[0]) for row in kept]
    sizes, folds = [0] * FOLDS, {}
    # Lone clips are dealt out in turn, so that each fold has some of a set with many speakers.
    for at, (speaker, count) in enumerate(Counter(speaker for *_, speaker in rows).most_common()):
        folds[speaker] = at % FOLDS if count < FOLDS * 4 else sizes.index(min(sizes))
        sizes[folds[speaker]] += count
    return [
        Recording(
            read_audio(row.audio).pcm,
            tuple(word.lower() for word in written_words(row.text)),
            str(row.meaning) if str(row.meaning).isdecimal() else "",
            name,
            folds[speaker],
        )
        for row, name, speaker in rows
    ]


def varied(pcm: Pcm, noise: Noise, random: np.random.Generator) -> Pcm:
    """As another speaker on another line: faster or slower, band-limited, and in noise."""
    samples = scipy.signal.resample_poly(np.pad(pcm, SAMPLE_RATE // 5), int(random.integers(36, 45)), 40)
    if random.random() < 0.6:
        samples = scipy.signal.sosfilt(_TELEPHONE_BAND, samples)
    levelled = to_pcm(at_level(samples, random.uniform(-28, -14)))
    return noise.add_to(levelled, random.uniform(15, 45), int(random.integers(2**31)), 0)


def scores_of(models: Models, pcm: Pcm) -> Floats:
    recognizer = models.first_pass
    stream, rows = recognizer.open(recognizer.prepare([]), ListenOptions()), list[Floats]()
    stream.tap(lambda scores: rows.append(scores.copy()))
    stream.feed_pcm(pcm)
    recognizer.finish(stream)
    return np.concatenate(rows)


def spliced(parts: Sequence[Pcm], random: np.random.Generator) -> Pcm:
    """Lone words as a string, with short pauses between them."""
    pieces = []
    for pcm in parts:
        start, end = (round(each * SAMPLE_RATE) for each in spoken_span(pcm))
        pause = np.zeros(int(random.integers(SAMPLE_RATE // 8)))
        pieces += [at_level(pcm, -18)[max(start - _MARGIN, 0) : end + _MARGIN], pause]
    return to_pcm(np.pad(np.concatenate(pieces), SAMPLE_RATE // 4))
