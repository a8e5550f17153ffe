"""Puts a trained network and its priors into a bundle."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from hearline.recognizer.bundle import NETWORK_FILE, ModelSettings, Timing
from hearline.recognizer.checksums import write_checksums
from hearline.training.batches import ONSET_LEAD, Batches
from hearline.training.export import export_network
from hearline.training.frequencies import log_priors
from hearline.training.network import LOOK_AHEAD, PAST, STACK, STRIDE, Network
from hearline.training.trainer import TYPICAL_BATCHES

_RANGE_BATCHES = 4


def write_network(
    network: Network, batches: Batches, folder: Path, earlier: ModelSettings | None = None
) -> ModelSettings:
    """Settings that were fitted for an `earlier` network are kept."""
    typical = [batches[number] for number in range(TYPICAL_BATCHES)]
    stacked = np.concatenate([batch.stacked for batch in typical[:_RANGE_BATCHES]])
    (folder / NETWORK_FILE).write_bytes(export_network(network, torch.from_numpy(stacked)))
    timing = Timing(STACK, STRIDE, PAST, LOOK_AHEAD, ONSET_LEAD)
    settings = ModelSettings(timing, log_priors(typical), hears_loss=True)
    if earlier:
        fitted = ("language", "topology", "scoring", "calibration", "spotting", "ngrams", "enrollment")
        settings = replace(settings, **{name: getattr(earlier, name) for name in fitted})
    settings.save(folder)
    write_checksums(folder)
    return settings
