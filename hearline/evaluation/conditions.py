"""What a clip goes through before it is scored: noise, a link, and the front end's choices."""

from dataclasses import dataclass, replace

import numpy as np

from hearline.codecs import CODECS
from hearline.evaluation.link import Link
from hearline.recognizer.engine import ListenOptions
from hearline.transcode.methods import DEFAULT_METHODS, FeaturePath, Methods, path_for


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

    @property
    def link(self) -> Link:
        codec = CODECS[self.codec] if self.codec else None
        return Link(codec, self.loss, self.burst, self.seed, self.redundancy)

    @property
    def options(self) -> ListenOptions:
        return ListenOptions(self.features, methods=self.methods)

    def check(self) -> None:
        """Raises the encoder's own error, which says what to install, before any clip meets it."""
        if self.codec:
            CODECS[self.codec].packets(np.zeros(1, np.int16))

    def essence(self) -> "Condition":
        """With each choice that can have no effect at its default, so that equal work is done once."""
        bare, methods = self, self.methods
        if self.codec:
            bare = replace(bare, features=path_for(CODECS[self.codec], self.features))
        if bare.features == "decode":
            methods = replace(methods, route=DEFAULT_METHODS.route)
        if not self.loss:
            methods = replace(methods, concealment=DEFAULT_METHODS.concealment)
            bare = replace(bare, burst=1.0, redundancy=0, seed=0 if self.snr is None else self.seed)
        return replace(bare, methods=methods)
