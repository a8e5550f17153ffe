"""The HMM state of every 10 ms of a corpus, found by aligning each recording with its words."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hearline.compiled import Floats, Longs, Octets
from hearline.errors import HearlineError
from hearline.progress import note, track
from hearline.recognizer.pronunciation import PAUSE, Pronouncer, Pronunciation
from hearline.recognizer.topology import SILENCE_STATE
from hearline.training.alignment import UNKNOWN_STATE, Transcript, align, build_transcript
from hearline.training.store import Store
from hearline.transcode.mel import HOP, RATE

_WORST_SHARE, _WORST_MODEL_LABELLED_SHARE = 0.02, 0.2
_PRIOR_SCALE = 0.8


@dataclass(frozen=True)
class Labels:
    """Frame by frame, for each recording of a store. One that did not align has no frames."""

    states: Octets
    word_starts: Octets
    offsets: Longs

    def of(self, index: int) -> tuple[Octets, Octets]:
        span = slice(self.offsets[index], self.offsets[index + 1])
        return self.states[span], self.word_starts[span]

    def word_spans(self, index: int) -> tuple[Longs, Longs]:
        states, word_starts = self.of(index)
        starts, spoken = np.flatnonzero(word_starts), np.flatnonzero(states != SILENCE_STATE)
        return starts, spoken[np.searchsorted(spoken, np.r_[starts[1:], len(states)]) - 1] + 1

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


class Transcripts:
    """A store's words as graphs of states. What the dictionary lacks is guessed."""

    def __init__(self, store: Store, pronouncer: Pronouncer) -> None:
        self._store, self._pronouncer = store, pronouncer
        vocabulary = {word for utterance in store.utterances for word in utterance.words}
        self._readings = {
            word: pronouncer.dictionary.lookup(word) or self._guess(word) for word in vocabulary
        }

    def _guess(self, word: str) -> list[Pronunciation]:
        try:
            (readings,) = self._pronouncer.pronounce([word])
        except HearlineError:
            return []
        return [tuple(phone for phone in reading if phone != PAUSE) for reading in readings]

    def __getitem__(self, index: int) -> Transcript:
        return build_transcript(
            [(word, self._readings[word]) for word in self._store.utterances[index].words]
        )


def alignment_scores(log_posteriors: Floats, log_priors: Floats) -> Floats:
    """Scaled likelihoods of the states, and then the score of any speech, for an unknown word."""
    any_speech = np.log(np.maximum(-np.expm1(log_posteriors[:, SILENCE_STATE:]), 1e-6))
    return np.hstack([log_posteriors - _PRIOR_SCALE * log_priors, any_speech])


def _label(transcript: Transcript, scores: Floats) -> tuple[Octets, Octets, float]:
    """The states, the frames at which words start, and the score lost in each frame of speech."""
    path = align(transcript, scores)
    words, states = transcript.words[path], transcript.states[path]
    word_starts = ((np.diff(words, prepend=-1) != 0) & (words >= 0)).astype(np.uint8)
    if not len(path):
        return states, word_starts, np.inf
    lost = scores.max(axis=1) - scores[np.arange(len(path)), states]
    return states, word_starts, float(lost[states != UNKNOWN_STATE].sum() / np.count_nonzero(words >= 0))


def label_corpus(
    store: Store, transcripts: Transcripts, scores_of: Callable[[int], Floats], threads: int = 1
) -> Labels:
    """Aligns every recording, and drops those of each corpus that fit their transcripts worst."""
    with ThreadPoolExecutor(threads) as pool:
        labelling = pool.map(lambda index: _label(transcripts[index], scores_of(index)), range(len(store)))
        states, word_starts, misfits = map(list, zip(*track(labelling, "Aligning", len(store)), strict=True))
    sources = [(each.corpus, each.model_labelled) for each in store.utterances]
    for source in set(sources):
        members = [index for index, each in enumerate(sources) if each == source]
        count = int(len(members) * (_WORST_MODEL_LABELLED_SHARE if source[1] else _WORST_SHARE))
        for index in sorted(members, key=misfits.__getitem__, reverse=True)[:count]:
            states[index], word_starts[index] = states[index][:0], word_starts[index][:0]
    offsets = np.cumsum([0, *map(len, states)])
    note(f"aligned {offsets[-1] * HOP / RATE / 3600:.1f} hours")
    return Labels(np.concatenate(states), np.concatenate(word_starts), offsets)
