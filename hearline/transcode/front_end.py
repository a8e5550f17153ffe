"""One call's audio, in whatever form it arrives, to a stream of mel-cepstra."""

from functools import cache

import numpy as np

from hearline.codecs import Codec, Decoder, ParameterReader, Parameters
from hearline.compiled import Floats, Longs, Pcm
from hearline.transcode.envelope import COSINES, ORDER, apply_envelope
from hearline.transcode.mel import FFT_SIZE, HOP, MelAnalysis
from hearline.transcode.methods import DEFAULT_METHODS, FeaturePath, Methods, path_for

__all__ = ["FeaturePath", "FrontEnd", "output_response", "transcoded_power"]


@cache
def _response(numerator: tuple[float, ...], denominator: tuple[float, ...]) -> Floats:
    ratio = np.fft.rfft(numerator, FFT_SIZE) / np.fft.rfft(denominator, FFT_SIZE)
    response: Floats = (np.abs(ratio) ** 2).astype(np.float32)
    return response


def output_response(reader: ParameterReader) -> Floats:
    """The power response of the fixed filter at the end of the codec's decoder."""
    return _response(*(tuple(side) for side in reader.output_filter))


def transcoded_power(
    analysis: MelAnalysis, parameters: Parameters, response: Floats, starts: Longs
) -> Floats:
    """Spectra with no speech made: the excitation's, times the envelope at each frame's middle."""
    power = analysis.power(parameters.excitation, starts)
    apply_envelope(power, parameters.lpc[(starts + analysis.settings.window // 2) // HOP], COSINES)
    return power * response


class _Decoded:
    """The PCM path, with the samples that are not yet part of a whole frame."""

    def __init__(self, analysis: MelAnalysis, decoder: Decoder | None) -> None:
        self._analysis, self._decoder = analysis, decoder
        self._pieces: list[Pcm] = [np.zeros(0, np.int16)]

    def add(self, pcm: Pcm) -> None:
        self._pieces.append(pcm)

    def payload(self, payload: bytes) -> None:
        assert self._decoder
        self.add(self._decoder.decode(payload))

    def __len__(self) -> int:
        return sum(len(piece) for piece in self._pieces)

    def gap(self, samples: int, lost: bool) -> None:
        if self._decoder is None:
            self.add(np.zeros(samples, np.int16))
        else:
            self.add(self._decoder.conceal(samples) if lost else self._decoder.idle(samples))

    def pad(self, samples: int) -> None:
        # The last value is held: against a DC offset, zeros would be a click.
        last = next((piece[-1] for piece in reversed(self._pieces) if len(piece)), 0)
        self.add(np.full(samples, last, np.int16))

    def take(self) -> Floats:
        pcm = np.concatenate(self._pieces)
        starts = self._analysis.frame_starts(len(pcm))
        self._pieces = [pcm[len(starts) * HOP :].copy()]
        return self._analysis.power(pcm.astype(np.float32), starts)


class _Transcoded:
    """The bitstream path, with the parameters that are not yet part of a whole frame."""

    def __init__(self, analysis: MelAnalysis, reader: ParameterReader) -> None:
        self._analysis, self._reader = analysis, reader
        self._response = output_response(reader)
        self._pieces: list[Parameters] = []
        self.pad(0)

    def payload(self, payload: bytes) -> None:
        self._pieces.append(self._reader.read(payload))

    def __len__(self) -> int:
        return sum(len(piece.excitation) for piece in self._pieces)

    def gap(self, samples: int, lost: bool) -> None:
        self._pieces.append(self._reader.conceal(samples) if lost else self._reader.idle(samples))

    def pad(self, samples: int) -> None:
        flat = np.zeros((samples // HOP, ORDER + 1), np.float32)
        flat[:, 0] = 1
        self._pieces.append(Parameters(flat, np.zeros(samples, np.float32)))

    def take(self) -> Floats:
        lpc, excitation = (np.concatenate(column) for column in zip(*self._pieces, strict=True))
        starts = self._analysis.frame_starts(len(excitation))
        self._pieces = [Parameters(lpc[len(starts) :].copy(), excitation[len(starts) * HOP :].copy())]
        return transcoded_power(self._analysis, Parameters(lpc, excitation), self._response, starts)


class FrontEnd:
    """Gives one frame for each 10 ms fed, and the same frames however the input was cut up."""

    def __init__(
        self, analysis: MelAnalysis, path: FeaturePath = "auto", methods: Methods = DEFAULT_METHODS
    ) -> None:
        self._analysis, self._path, self._methods = analysis, path, methods
        self._codec: Codec | None = None
        self._source: _Decoded | _Transcoded = _Decoded(analysis, None)
        self._ended: list[Floats] = []
        self._gaps: list[tuple[int, int]] = []

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        if codec is not self._codec:
            codec.samples(payload)  # A malformed payload must not cost the running codec its state.
            self._switch(codec)
        self._source.payload(payload)

    def feed_pcm(self, pcm: Pcm) -> None:
        if self._codec is not None:
            self._switch(None)
        assert isinstance(self._source, _Decoded)
        self._source.add(pcm)

    def feed_loss(self, samples: int) -> None:
        start = len(self._source)
        self._source.gap(samples, lost=True)
        self._gaps.append((start, len(self._source)))

    def feed_silence(self, samples: int) -> None:
        self._source.gap(samples, lost=False)

    def flush(self) -> None:
        """Completes the frames that began within the input."""
        self._source.pad((self._analysis.settings.window - 1) // HOP * HOP)

    def take(self) -> Floats:
        """The frames that are whole and have not been taken: [frames, bands]."""
        return np.ascontiguousarray(self.take_marked()[:, :-1])

    def take_marked(self) -> Floats:
        """As `take`, with one more column: the share of each frame's window that was lost."""
        frames, self._ended = np.concatenate([*self._ended, self._marked()]), []
        return frames

    def _marked(self) -> Floats:
        cepstra, window = self._analysis.cepstra(self._source.take()), self._analysis.settings.window
        starts, taken = np.arange(len(cepstra)) * HOP, len(cepstra) * HOP
        loss = np.zeros(len(cepstra), np.float32)
        for start, end in self._gaps:
            loss += np.maximum(np.minimum(starts + window, end) - np.maximum(starts, start), 0)
        self._gaps = [(start - taken, end - taken) for start, end in self._gaps if end > taken]
        return np.column_stack([cepstra, loss / window])

    def _switch(self, codec: Codec | None) -> None:
        self.flush()
        self._ended.append(self._marked())
        self._gaps = []
        self._codec = codec
        if codec and codec.parameter_reader and path_for(codec, self._path) == "transcode":
            self._source = _Transcoded(self._analysis, codec.parameter_reader())
        else:
            self._source = _Decoded(self._analysis, codec.decoder() if codec else None)
