"""Labels a corpus with the network of an earlier bundle."""

from pathlib import Path

import numpy as np

from hearline.compiled import Floats, Pcm
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid.acoustics import AcousticModel
from hearline.recognizer.topology import STATE_COUNT
from hearline.training.labels import Labels, Transcripts, alignment_scores, label_corpus
from hearline.training.store import Store
from hearline.transcode.mel import MelAnalysis


class _Teacher:
    def __init__(self, bundle: Path) -> None:
        self._settings = ModelSettings.load(bundle)
        self._analysis = MelAnalysis(self._settings.features)
        self._model = AcousticModel(bundle, self._settings, self._analysis.silence)
        self._log_priors = np.array(self._settings.log_priors[:STATE_COUNT], np.float32)

    def scores(self, pcm: Pcm) -> Floats:
        """For every 10 ms: the network runs once from each place within its stride."""
        timing, silence = self._settings.timing, self._analysis.silence
        cepstra = self._analysis.of_recording(pcm.astype(np.float32))
        frames = len(cepstra) // timing.stride + 1 + timing.look_ahead
        padded = np.tile(silence, (frames * timing.stride + timing.stack, 1))
        padded[timing.stack // 2 :][: len(cepstra)] = cepstra
        padded = np.pad(padded, ((0, 0), (0, int(self._settings.hears_loss))))
        firsts = np.arange(frames * timing.stride).reshape(frames, timing.stride).T
        stacked = padded[firsts[..., None] + np.arange(timing.stack)].reshape(*firsts.shape, -1)
        outputs, _ = self._model.run(stacked, [self._model.initial_state] * timing.stride)
        in_order = outputs[:, timing.look_ahead :, :STATE_COUNT].swapaxes(0, 1).reshape(-1, STATE_COUNT)
        return alignment_scores(in_order[: len(cepstra)], self._log_priors)


def realign_corpus(store: Store, transcripts: Transcripts, bundle: Path, threads: int = 1) -> Labels:
    teacher = _Teacher(bundle)
    return label_corpus(store, transcripts, lambda index: teacher.scores(store.pcm(index)), threads)
