"""The speakers that training never heard, halved: settings are chosen on one half, and reported on the other.

WORK is the work folder of `hearline train`, which holds the speech and its model-labelled word times.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.compiled import Floats, Pcm
from hearline.recognizer.bundle import NETWORK_FILE, SHIPPED_MODEL
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.training.labels import Labels
from hearline.training.store import SPEECH_LEVEL, Store

NOISE_DB = 15
_LABEL_SECONDS = 0.01


@dataclass(frozen=True)
class Recording:
    corpus: str
    speaker: str
    words: tuple[str, ...]
    spans: list[tuple[float, float]]
    """Of each word, in seconds."""
    pcm: Pcm

    @property
    def seconds(self) -> float:
        return len(self.pcm) / 8000


def halves(work: Path) -> tuple[list[Recording], list[Recording]]:
    """Each corpus's speakers in turn, those with the most speech first."""
    store, by_speaker = Store(work / "speech"), {}
    labels = Labels.load(work / "labels.npz")
    for index in labels.aligned(store, held_out=True):
        each, (starts, ends) = store.utterances[index], labels.word_spans(index)
        if len(starts) == len(each.words):
            spans = list(zip(starts * _LABEL_SECONDS, ends * _LABEL_SECONDS, strict=True))
            recording = Recording(each.corpus, each.speaker, each.words, spans, store.pcm(index))
            by_speaker.setdefault((each.corpus, each.speaker), []).append(recording)
    speakers = sorted(
        by_speaker.values(), key=lambda own: (own[0].corpus, -sum(each.seconds for each in own))
    )
    choosing, reporting = ([each for own in speakers[first::2] for each in own] for first in (1, 0))
    return choosing, reporting


def score_rows(
    recognizer: HybridRecognizer,
    model: Path | None,
    recordings: Sequence[Recording],
    noise: Path | None,
    cache: Path | None,
) -> list[Floats]:
    """What the searches take, through G.711, and with `noise` NOISE_DB below the speech."""
    network = ((model or SHIPPED_MODEL) / NETWORK_FILE).read_bytes()
    identity = repr((recognizer.settings.scoring, noise, [each.words for each in recordings])).encode()
    path = cache / f"{hashlib.sha256(network + identity).hexdigest()[:16]}.npz" if cache else None
    if path and path.exists():
        with np.load(path) as kept:
            return np.split(kept["rows"], kept["ends"][:-1])
    din = np.concatenate([_at_level(each) for each in sorted(noise.rglob("*.ogg"))]) if noise else None
    random, found = np.random.default_rng(0), []
    for each in recordings:
        pcm = each.pcm
        if din is not None:
            added = din.take(random.integers(len(din)) + np.arange(len(pcm)), mode="wrap")
            pcm = np.clip(pcm + added, -32768, 32767).astype(np.int16)
        found.append(_rows(recognizer, pcm))
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, rows=np.concatenate(found), ends=np.cumsum([len(each) for each in found]))
    return found


def _at_level(path: Path) -> Floats:
    samples = read_audio(path).pcm.astype(np.float32)
    return samples * (SPEECH_LEVEL * 10 ** (-NOISE_DB / 20) / samples.std())


def _rows(recognizer: HybridRecognizer, pcm: Pcm) -> Floats:
    steps: list[Floats] = []
    listener = recognizer.open(recognizer.prepare([]), ListenOptions())
    listener.tap(lambda rows: steps.append(rows.copy()))
    listener.feed_payload(CODECS["pcmu"], b"".join(CODECS["pcmu"].packets(pcm)))
    recognizer.finish(listener)
    return np.concatenate(steps)
