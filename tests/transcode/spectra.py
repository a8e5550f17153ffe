"""The slow way from samples to cepstra, by whole power spectra."""

import numpy as np

from hearline.transcode.mel import HOP


def frame_starts(analysis, samples):
    return np.arange(0, samples - analysis.settings.window + 1, HOP, dtype=np.int64)


def cepstra_of(analysis, power):
    return analysis.marked(analysis.filtered(power))[:, :-1].copy()
