"""A call's audio, in each form that it comes in, to band energies. A source keeps its unfinished frames."""

from abc import ABC, abstractmethod

import numpy as np

from hearline.codecs.codec import LPC_ORDER, Decoder, ParameterReader, Parameters, Spectra, SpectrumReader
from hearline.compiled import Floats, Pcm
from hearline.transcode.mel import HOP, MelAnalysis
from hearline.transcode.methods import Route
from hearline.transcode.routes import route_tables
from hearline.transcode.signal_buffer import SignalBuffer

Frames = tuple[Floats, Floats | None]
"""The energy in each band, and the share of each frame that was lost, if any was."""


class _Sampled(ABC):
    """A source whose frames are cut from a signal."""

    def __init__(self, analysis: MelAnalysis, filters: Floats, is_plain: bool = True) -> None:
        self._analysis, self._is_plain = analysis, is_plain
        self._signal = SignalBuffer(filters)
        self._gaps: list[tuple[int, int]] = []

    @property
    def plain_signal(self) -> SignalBuffer | None:
        return self._signal if self._is_plain and not self._gaps else None

    def gap(self, samples: int, lost: bool) -> None:
        start = len(self._signal.samples)
        self._fill(samples, lost)
        if lost:
            self._gaps.append((start, len(self._signal.samples)))

    def flush(self) -> None:
        if len(self._signal.samples):
            self._pad((self._analysis.settings.window - 1) // HOP * HOP)

    def take(self) -> Frames:
        energies = self._energies()
        self._signal.drop(len(energies))
        return energies, self._take_loss(len(energies)) if self._gaps else None

    def _take_loss(self, frames: int) -> Floats:
        window, taken, lost = self._analysis.settings.window, frames * HOP, [0] * frames
        for start, end in self._gaps:
            for frame in range(max((start - window) // HOP + 1, 0), min(-(-end // HOP), frames)):
                lost[frame] += min(frame * HOP + window, end) - max(frame * HOP, start)
        self._gaps = [(start - taken, end - taken) for start, end in self._gaps if end > taken]
        return np.array(lost, np.float32) / np.float32(window)

    @abstractmethod
    def _fill(self, samples: int, lost: bool) -> None: ...

    @abstractmethod
    def _pad(self, samples: int) -> None: ...

    @abstractmethod
    def _energies(self) -> Floats: ...


class Decoded(_Sampled):
    def __init__(self, analysis: MelAnalysis, decoder: Decoder | None) -> None:
        super().__init__(analysis, analysis.filters)
        self._decoder = decoder

    def pcm(self, pcm: Pcm) -> None:
        self._signal.append(pcm)

    def payload(self, payload: bytes) -> None:
        assert self._decoder
        self._signal.append(self._decoder.decode(payload))

    def _fill(self, samples: int, lost: bool) -> None:
        if self._decoder is None:
            self._signal.append(np.zeros(samples, np.int16))
        else:
            self._signal.append(self._decoder.conceal(samples) if lost else self._decoder.idle(samples))

    def _pad(self, samples: int) -> None:
        # The last value is held: against a DC offset, zeros would be a click.
        self._signal.append(np.full(samples, self._signal.samples[-1], np.float32))

    def _energies(self) -> Floats:
        return self._analysis.energies(self._signal.samples, self._analysis.filters)


class Transcoded(_Sampled):
    """The signal is the excitation, with a predictor for each step of it."""

    def __init__(self, analysis: MelAnalysis, reader: ParameterReader, route: Route) -> None:
        self._reader, self._route = reader, route_tables(analysis, route, reader)
        super().__init__(analysis, self._route.filters, is_plain=route == Route.EXCITATION)

    def payload(self, payload: bytes) -> None:
        self._add(self._reader.read(payload))

    def _add(self, parameters: Parameters) -> None:
        self._signal.append(parameters.excitation, parameters.lpc)

    def _fill(self, samples: int, lost: bool) -> None:
        self._add(self._reader.conceal(samples) if lost else self._reader.idle(samples))

    def _pad(self, samples: int) -> None:
        flat = np.zeros((samples // HOP, LPC_ORDER + 1), np.float32)
        flat[:, 0] = 1
        self._add(Parameters(flat, np.zeros(samples, np.float32)))

    def _energies(self) -> Floats:
        return self._route.energies(self._signal.predictors, self._signal.samples)


class Analysed:
    """Spectra that the client made. It is the reader that knows which frames were lost."""

    plain_signal = None

    def __init__(self, analysis: MelAnalysis, reader: SpectrumReader) -> None:
        self._analysis, self._reader = analysis, reader
        self._pieces: list[Spectra] = []

    def payload(self, payload: bytes) -> None:
        self._pieces.append(self._reader.read(payload))

    def gap(self, samples: int, lost: bool) -> None:
        self._pieces.append(self._reader.conceal(samples) if lost else self._reader.idle(samples))

    def flush(self) -> None:
        self._pieces.append(self._reader.flush())

    def take(self) -> Frames:
        if not self._pieces:
            return np.zeros((0, self._analysis.settings.bands), np.float32), None
        power, lost = (np.concatenate(column, dtype=np.float32) for column in zip(*self._pieces, strict=True))
        self._pieces = []
        return self._analysis.filtered(power), lost
