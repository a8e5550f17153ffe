"""What a clip goes through before it is scored: other voices, noise, a link, and the front end's choices."""

from dataclasses import dataclass, replace

import numpy as np

from hearline.codecs import CODECS, CodecError
from hearline.codecs.fec import IN_BAND, Fec
from hearline.evaluation.link import Link
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.thresholds import SecondPassMode
from hearline.transcode.methods import DEFAULT_METHODS, FeaturePath, Methods, path_for


@dataclass(frozen=True)
class Line:
    """Who is on the line, and how it is listened to."""

    level: float | None = None
    """The caller's, in dBFS. None leaves it as recorded."""
    talker: float | None = None
    """How many dB below the caller another voice talks."""
    echo: float | None = None
    """The level of a prompt's echo, in dBFS. It needs `live`."""
    live: bool = False
    """As a call, which timeouts end, and not as a file."""
    threshold: float = 0.5
    """Of a call."""
    wrong_length: bool = False
    """Strings of digits are heard as if one more, and one fewer, had been asked for."""


@dataclass(frozen=True)
class Condition:
    """Plain values, so that it can be a key and go to another process."""

    codec: str | None = None
    features: FeaturePath = "auto"
    methods: Methods = DEFAULT_METHODS
    loss: float = 0.0
    burst: float = 1.0
    redundancy: int = 0
    snr: float | None = None
    """In dB; None adds no noise."""
    seed: int = 0
    line: Line = Line()
    second_pass: SecondPassMode = "off"
    """Off unless it is asked for, so that a benchmark does not change when a model is pulled."""
    fec: Fec | None = None

    @property
    def link(self) -> Link:
        codec = CODECS[self.codec] if self.codec else None
        return Link(codec, self.loss, self.burst, self.seed, self.redundancy, self.fec)

    @property
    def options(self) -> ListenOptions:
        return ListenOptions(self.features, methods=self.methods, second_pass=self.second_pass)

    def check(self) -> None:
        """Raises the encoder's own error, which says what to install, before any clip meets it."""
        if self.codec:
            codec = CODECS[self.codec]
            (self.fec.encoder(codec) if self.fec else codec).packets(np.zeros(1, np.int16))
        elif self.fec == Fec(IN_BAND):
            raise CodecError("in-band FEC needs --codec opus")

    def through(self, codec: str) -> "Condition":
        """With another codec, and without in-band FEC if that has none."""
        lacks_it = self.fec == Fec(IN_BAND) and not CODECS[codec].with_fec
        return replace(self, codec=codec, fec=None if lacks_it else self.fec)

    def canonical(self) -> "Condition":
        """With each choice that can have no effect at its default, so that equal work is done once."""
        bare, methods = self, self.methods
        if self.codec:
            bare = replace(bare, features=path_for(CODECS[self.codec], self.features))
        if bare.features == "decode":
            methods = replace(methods, route=DEFAULT_METHODS.route)
        if not self.loss:
            is_drawn = self.snr is not None or self.line != Line()
            methods = replace(methods, concealment=DEFAULT_METHODS.concealment)
            fec = self.fec if self.fec == Fec(IN_BAND) else None  # its copies take bits from the speech
            bare = replace(bare, burst=1.0, redundancy=0, fec=fec, seed=self.seed if is_drawn else 0)
        return replace(bare, methods=methods)
