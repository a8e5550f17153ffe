"""One call's audio, in whatever form it arrives, to a stream of mel-cepstra."""

import numpy as np

from hearline.codecs import CODECS, Codec
from hearline.compiled import Floats, Pcm
from hearline.transcode.concealment import concealer_for
from hearline.transcode.mel import RATE, MelAnalysis
from hearline.transcode.methods import DEFAULT_METHODS, FeaturePath, Methods, Route, Suppression, path_for
from hearline.transcode.signal_buffer import SignalBuffer
from hearline.transcode.sources import Analysed, Decoded, Transcoded
from hearline.transcode.suppression import Suppressor


class FrontEnd:
    """Gives one frame for each 10 ms fed, and the same frames however the input was cut up."""

    def __init__(
        self, analysis: MelAnalysis, path: FeaturePath = "auto", methods: Methods = DEFAULT_METHODS
    ) -> None:
        self._analysis, self._path, self._route = analysis, path, methods.route
        self._codec: Codec | None = None
        self._source: Decoded | Transcoded | Analysed = Decoded(analysis, None)
        suppresses = methods.suppression != Suppression.OFF
        self._suppressor = Suppressor(methods.suppression, analysis.floor) if suppresses else None
        self._concealer = concealer_for(methods.concealment)
        self._ended: list[Floats] = []
        self._is_fed = False

    @property
    def plain_signal(self) -> SignalBuffer | None:
        """The audio that waits, if its frames need only the filter bank, so that a kernel may take them."""
        return None if self._ended or self._suppressor or self._concealer else self._source.plain_signal

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        if codec is not self._codec:
            codec.samples(payload)  # A malformed payload must not cost the running codec its state.
            self._switch(codec)
        self._is_fed = True
        self._source.payload(payload)

    def feed_pcm(self, pcm: Pcm) -> None:
        if self._codec is not None:
            self._switch(None)
        assert isinstance(self._source, Decoded)
        self._is_fed = True
        self._source.pcm(pcm)

    def feed_loss(self, samples: int) -> None:
        self._is_fed = True
        self._source.gap(samples, lost=True)

    def feed_silence(self, samples: int) -> None:
        self._is_fed = True
        self._source.gap(samples, lost=False)

    def flush(self) -> None:
        """Completes the frames that began within the input, and waits no longer for the end of a gap."""
        self._source.flush()
        if self._concealer:
            self._ended.append(self._analyse(last=True))

    def take(self) -> Floats:
        """The frames that are whole and have not been taken: [frames, bands]."""
        return self.take_marked()[:, :-1].copy()

    def take_marked(self) -> Floats:
        """As `take`, with one more column: the share of each frame's window that was lost."""
        frames = self._analyse()
        if self._ended:
            frames, self._ended = np.concatenate([*self._ended, frames]), []
        return frames

    def _analyse(self, last: bool = False) -> Floats:
        energies, loss = self._source.take()
        if self._suppressor:
            self._suppressor.clean(energies, loss)
        frames = self._analysis.marked(energies)
        if loss is not None:
            frames[:, -1] = loss
        return self._concealer.conceal(frames, last) if self._concealer else frames

    def _switch(self, codec: Codec | None) -> None:
        if self._is_fed:
            self._source.flush()
            self._ended.append(self._analyse())
        self._codec = codec
        if codec and codec.spectrum_reader:
            self._source = Analysed(self._analysis, codec.spectrum_reader())
        elif codec and codec.parameter_reader and path_for(codec, self._path) == "transcode":
            self._source = Transcoded(self._analysis, codec.parameter_reader(), self._route)
        else:
            self._source = Decoded(self._analysis, codec.decoder() if codec else None)


def warm_up(analysis: MelAnalysis) -> None:
    """Compiles or loads the kernels that the default methods do not reach."""
    front_end = FrontEnd(analysis, "transcode", Methods(Suppression.WIENER, Route.WARPED_CEPSTRUM))
    front_end.feed_payload(CODECS["g729"], b"")
    front_end.feed_loss(RATE // 10)
    front_end.take()
