"""One recording of a phrase, in a form that no acoustic model has touched."""

from dataclasses import dataclass, field, replace

import numpy as np

from hearline.compiled import Floats, Pcm
from hearline.recognizer.recording import Recording
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import HOP, RATE, FeatureSettings, MelAnalysis


@dataclass(frozen=True, eq=False)
class AudioTake:
    pcm: Pcm

    @property
    def seconds(self) -> float:
        return len(self.pcm) / RATE

    def between(self, start: float, end: float) -> "AudioTake":
        return AudioTake(self.pcm[_frame(start) * HOP : _frame(end) * HOP].copy())

    def cepstra(self, analysis: MelAnalysis) -> Floats:
        if len(self.pcm) < analysis.settings.window:
            return np.zeros((0, analysis.settings.bands), np.float32)
        return analysis.of_recording(self.pcm.astype(np.float32))


@dataclass(frozen=True, eq=False)
class CepstralTake:
    """From a client that sends features and no audio."""

    rows: Floats
    settings: FeatureSettings = field(default_factory=FeatureSettings)

    @property
    def seconds(self) -> float:
        return len(self.rows) * HOP / RATE

    def between(self, start: float, end: float) -> "CepstralTake":
        return replace(self, rows=self.rows[_frame(start) : _frame(end)].copy())

    def cepstra(self, analysis: MelAnalysis) -> Floats:
        """For a model with other bands, each band's level over white noise is interpolated."""
        if analysis.settings == self.settings:
            return self.rows
        old = MelAnalysis(self.settings)
        levels = self.rows @ old.basis.T - np.log(old.floor / old.settings.floor_rms**2)
        shares = [np.interp(analysis.centres, old.centres, band) for band in np.eye(old.settings.bands)]
        moved = levels @ np.array(shares) + np.log(analysis.floor / analysis.settings.floor_rms**2)
        return np.asarray(np.maximum(moved, np.log(analysis.floor)) @ analysis.basis, np.float32)


Take = AudioTake | CepstralTake


def _frame(seconds: float) -> int:
    return max(round(seconds * RATE / HOP), 0)


def take_of(recording: Recording, analysis: MelAnalysis) -> Take:
    if not recording.has_spectra:
        return AudioTake(recording.pcm())
    front_end = FrontEnd(analysis)
    recording.replay(front_end)
    front_end.flush()
    return CepstralTake(front_end.take(), analysis.settings)
