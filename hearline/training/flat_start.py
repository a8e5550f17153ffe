"""Labels every 10 ms of the corpus with its HMM state, starting from nothing but the transcripts.

A small perceptron and the alignments improve each other in turns. It sees only 90 ms, too little to drift
away from where the sounds really are.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from hearline.compiled import Floats, Longs, Octets
from hearline.progress import note, track
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.topology import SILENCE_STATE, STATE_COUNT
from hearline.training.alignment import UNKNOWN_STATE, Transcript, align, build_transcript
from hearline.training.machine import reduced_precision
from hearline.training.store import Store
from hearline.transcode.mel import HOP, RATE, MelAnalysis

_CEPSTRA = 20
_SPLICE = np.array([-4, -2, 0, 2, 4])
_ROUND_SECONDS = 4500
_LONGEST_SECONDS = [4.0] * 10 + [6.0] * 6 + [16.0] * 8
"""One entry a round. Short recordings come first, because an even split of one is nearly right."""
_BATCH_FRAMES = 1024
_WORST_SHARE = 0.02


@dataclass(frozen=True)
class Labels:
    """Frame by frame, for each recording of a store. One that did not align has no frames."""

    states: Octets
    word_starts: Octets
    offsets: Longs

    def of(self, index: int) -> tuple[Octets, Octets]:
        span = slice(self.offsets[index], self.offsets[index + 1])
        return self.states[span], self.word_starts[span]

    def aligned(self, store: Store, held_out: bool) -> list[int]:
        """The recordings that have labels, of the held-out speakers or of the others."""
        labelled = np.flatnonzero(np.diff(self.offsets)).tolist()
        return [index for index in labelled if store.utterances[index].held_out == held_out]

    def save(self, path: Path) -> None:
        partial = path.with_suffix(".part.npz")
        np.savez(partial, states=self.states, word_starts=self.word_starts, offsets=self.offsets)
        partial.replace(path)

    @classmethod
    def load(cls, path: Path) -> "Labels":
        with np.load(path) as arrays:
            return cls(arrays["states"], arrays["word_starts"], arrays["offsets"])


def _even_split(transcript: Transcript, loudness: Floats) -> Octets:
    loud = np.flatnonzero(loudness >= (np.percentile(loudness, 5) + loudness.max()) / 2)
    first, last = max(loud[0] - 2, 0), min(loud[-1] + 3, len(loudness))
    states = np.full(len(loudness), SILENCE_STATE, np.uint8)
    reading = transcript.first_reading
    states[first:last] = reading[np.arange(last - first) * len(reading) // (last - first)]
    return states


class _Aligner:
    def __init__(self, store: Store, dictionary: Dictionary, analysis: MelAnalysis) -> None:
        self._store, self._analysis = store, analysis
        vocabulary = {word for utterance in store.utterances for word in utterance.words}
        self._readings = {word: dictionary.lookup(word) for word in vocabulary}
        self._network = nn.Sequential(
            nn.Linear(_CEPSTRA * len(_SPLICE), 256), nn.ReLU(), nn.Linear(256, 256), nn.ReLU(),
            nn.Linear(256, STATE_COUNT),
        )  # fmt: skip
        self._optimizer = torch.optim.Adam(self._network.parameters(), fused=True)
        self._log_prior = np.zeros(STATE_COUNT, np.float32)

    def transcript(self, index: int) -> Transcript:
        return build_transcript(
            [(word, self._readings[word]) for word in self._store.utterances[index].words]
        )

    def inputs(self, index: int) -> Floats:
        cepstra = self._analysis.of_recording(self._store.pcm(index).astype(np.float32))[:, :_CEPSTRA]
        loud = cepstra[:, 0] >= np.percentile(cepstra[:, 0], 70)
        cepstra -= cepstra[loud].mean(axis=0) * np.array([1] + [0.5] * (_CEPSTRA - 1), np.float32)
        cepstra *= np.sqrt(np.arange(_CEPSTRA, dtype=np.float32) + 0.3) / 8
        frames = np.clip(np.arange(len(cepstra))[:, None] + _SPLICE, 0, len(cepstra) - 1)
        spliced: Floats = cepstra[frames]
        return spliced.reshape(len(cepstra), -1)

    def scores(self, inputs: Floats) -> Floats:
        # Rounding the length up keeps the number of shapes, and so of compiled matrix kernels, small.
        padded = np.pad(inputs, ((0, -len(inputs) % 64), (0, 0)))
        with torch.no_grad(), reduced_precision():
            logits = self._network(torch.from_numpy(padded))
        posteriors = logits[: len(inputs)].float().log_softmax(1).numpy()
        any_speech = np.log(np.maximum(-np.expm1(posteriors[:, SILENCE_STATE:]), 1e-6))
        return np.hstack([posteriors - 0.8 * self._log_prior, any_speech])

    def fit(self, inputs: Floats, states: Octets, rate: float) -> float:
        known = np.flatnonzero(states != UNKNOWN_STATE)
        counts = np.bincount(states[known], minlength=STATE_COUNT) + 10.0
        self._log_prior = np.log(counts / counts.sum()).astype(np.float32)
        self._optimizer.param_groups[0]["lr"] = rate
        features, targets, losses = torch.from_numpy(inputs), torch.from_numpy(states).long(), []
        for batch in torch.split(torch.from_numpy(known)[torch.randperm(len(known))], _BATCH_FRAMES):
            with reduced_precision():
                loss = nn.functional.cross_entropy(self._network(features[batch]), targets[batch])
            self._optimizer.zero_grad()
            torch.autograd.backward(loss)
            self._optimizer.step()
            losses.append(loss.item())
        return float(np.mean(losses))


def _train(aligner: _Aligner, store: Store) -> None:
    random = np.random.default_rng(0)
    seconds = np.diff(store.offsets) / RATE
    # Lone words cover few phones, and there are very many of them.
    share = np.array([0.1 if len(each.words) == 1 else 1.0 for each in store.utterances])
    for number, longest in track(enumerate(_LONGEST_SECONDS), "Learning to align", len(_LONGEST_SECONDS)):
        drawn = np.argsort(random.exponential(size=len(store)) / share + 1e6 * (seconds > longest))
        inputs, states = [], []
        for index in drawn[: np.searchsorted(np.cumsum(seconds[drawn]), _ROUND_SECONDS) + 1]:
            spliced, transcript = aligner.inputs(index), aligner.transcript(index)
            if number:
                labels = transcript.states[align(transcript, aligner.scores(spliced))]
            else:
                labels = _even_split(transcript, spliced[:, _CEPSTRA * (len(_SPLICE) // 2)])
            inputs.append(spliced[: len(labels)])
            states.append(labels)
        rate = 3e-3 * min(1.0, (len(_LONGEST_SECONDS) - number) / 6)
        loss = aligner.fit(np.concatenate(inputs), np.concatenate(states), rate)
        silent = np.mean(np.concatenate(states) == SILENCE_STATE)
        note(f"round {number + 1}: loss {loss:.2f}, {silent:.0%} silence")


def align_corpus(store: Store, dictionary: Dictionary, analysis: MelAnalysis) -> Labels:
    """Aligns every recording, and drops those of each corpus that fit their transcripts worst."""
    torch.manual_seed(0)
    aligner = _Aligner(store, dictionary, analysis)
    _train(aligner, store)
    states, word_starts, misfit = [], [], np.full(len(store), np.inf)
    for index in track(range(len(store)), "Aligning", len(store)):
        transcript, scores = aligner.transcript(index), aligner.scores(aligner.inputs(index))
        path = align(transcript, scores)
        words = transcript.words[path]
        states.append(transcript.states[path])
        word_starts.append(((np.diff(words, prepend=-1) != 0) & (words >= 0)).astype(np.uint8))
        if len(path):
            lost = scores.max(axis=1) - scores[np.arange(len(path)), states[-1]]
            misfit[index] = lost[states[-1] != UNKNOWN_STATE].sum() / np.count_nonzero(words >= 0)
    corpora = np.array([each.corpus for each in store.utterances])
    for corpus in np.unique(corpora):
        members = np.flatnonzero(corpora == corpus)
        for index in members[np.argsort(-misfit[members])[: int(len(members) * _WORST_SHARE)]]:
            states[index], word_starts[index] = states[index][:0], word_starts[index][:0]
    offsets = np.cumsum([0, *map(len, states)])
    note(f"aligned {offsets[-1] * HOP / RATE / 3600:.1f} hours")
    return Labels(np.concatenate(states), np.concatenate(word_starts), offsets)
