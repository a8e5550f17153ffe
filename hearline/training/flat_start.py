"""Labels every 10 ms of the corpus with its HMM state, starting from nothing but the transcripts.

A small perceptron and the alignments improve each other in turns. It sees only 90 ms, too little to drift
away from where the sounds really are.
"""

import numpy as np
import torch
from torch import nn

from hearline.compiled import Floats, Octets
from hearline.progress import note, track
from hearline.recognizer.topology import SILENCE_STATE, STATE_COUNT
from hearline.training.alignment import UNKNOWN_STATE, Transcript, align
from hearline.training.labels import Labels, Transcripts, alignment_scores, label_corpus
from hearline.training.machine import reduced_precision
from hearline.training.store import Store
from hearline.transcode.mel import RATE, MelAnalysis

_CEPSTRA = 20
_SPLICE = np.array([-4, -2, 0, 2, 4])
_ROUND_SECONDS = 4500
_LONGEST_SECONDS = [4.0] * 10 + [6.0] * 6 + [16.0] * 8
"""One entry a round. Short recordings come first, because an even split of one is nearly right."""
_BATCH_FRAMES = 1024


def _even_split(transcript: Transcript, loudness: Floats) -> Octets:
    loud = np.flatnonzero(loudness >= (np.percentile(loudness, 5) + loudness.max()) / 2)
    first, last = max(loud[0] - 2, 0), min(loud[-1] + 3, len(loudness))
    states = np.full(len(loudness), SILENCE_STATE, np.uint8)
    reading = transcript.first_reading
    states[first:last] = reading[np.arange(last - first) * len(reading) // (last - first)]
    return states


class _Aligner:
    def __init__(self, store: Store, analysis: MelAnalysis) -> None:
        self._store, self._analysis = store, analysis
        self._network = nn.Sequential(
            nn.Linear(_CEPSTRA * len(_SPLICE), 256), nn.ReLU(), nn.Linear(256, 256), nn.ReLU(),
            nn.Linear(256, STATE_COUNT),
        )  # fmt: skip
        self._optimizer = torch.optim.Adam(self._network.parameters(), fused=True)
        self._log_prior = np.zeros(STATE_COUNT, np.float32)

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
        return alignment_scores(logits[: len(inputs)].float().log_softmax(1).numpy(), self._log_prior)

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


def _train(aligner: _Aligner, store: Store, transcripts: Transcripts) -> None:
    random = np.random.default_rng(0)
    seconds = np.diff(store.offsets) / RATE
    # Lone words cover few phones, and there are very many of them.
    share = np.array([0.1 if len(each.words) == 1 else 1.0 for each in store.utterances])
    for number, longest in track(enumerate(_LONGEST_SECONDS), "Learning to align", len(_LONGEST_SECONDS)):
        drawn = np.argsort(random.exponential(size=len(store)) / share + 1e6 * (seconds > longest))
        inputs, states = [], []
        for index in drawn[: np.searchsorted(np.cumsum(seconds[drawn]), _ROUND_SECONDS) + 1]:
            spliced, transcript = aligner.inputs(index), transcripts[index]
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


def align_corpus(store: Store, transcripts: Transcripts, analysis: MelAnalysis) -> Labels:
    torch.manual_seed(0)
    aligner = _Aligner(store, analysis)
    _train(aligner, store, transcripts)
    return label_corpus(store, transcripts, lambda index: aligner.scores(aligner.inputs(index)))
