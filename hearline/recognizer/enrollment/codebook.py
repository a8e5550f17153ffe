"""Vector quantisation: a frame becomes a small integer, and a distance one look-up in a table."""

import numpy as np

from hearline.compiled import Floats, Octets

_CODES = 128
_TRAINING_FRAMES = 4096
_ROUNDS = 6


class Codebook:
    """k-means. A coordinate that scatters much within the cells comes to count for less."""

    def __init__(self, frames: Floats) -> None:
        sample = frames[np.random.default_rng(0).permutation(len(frames))[:_TRAINING_FRAMES]]
        self._weights = np.ones(frames.shape[1], np.float32)
        centres = sample[:_CODES].copy()
        self._set_centres(centres)
        for _ in range(_ROUNDS):
            codes = self.encode(sample)
            members = (codes == np.arange(len(centres))[:, None]).astype(np.float32)
            counts = members.sum(axis=1, keepdims=True)
            centres = np.where(counts > 0, members @ sample / np.maximum(counts, 1), centres)
            scatter = np.mean((sample - centres[codes]) ** 2, axis=0)
            # The mean is added so that a coordinate which is nearly constant cannot take over.
            self._weights = 1 / (scatter + scatter.mean() + np.float32(1e-9))
            self._set_centres(centres)
        self.table: Floats = 1 - centres @ centres.T
        """The mean distance between the frames of two cells."""

    def _set_centres(self, centres: Floats) -> None:
        self._projection = np.ascontiguousarray((centres * self._weights).T)
        self._offsets = (centres**2 @ self._weights) / 2

    def encode(self, frames: Floats) -> Octets:
        codes: Octets = (frames @ self._projection - self._offsets).argmax(axis=1).astype(np.uint8)
        return codes
