"""Puts a trained network and its priors into a bundle."""

from pathlib import Path

import numpy as np
import torch

from hearline.recognizer.bundle import NETWORK_FILE, ModelSettings, Timing
from hearline.training.batches import ONSET_LEAD, Batches
from hearline.training.export import export_network
from hearline.training.network import LOOK_AHEAD, PAST, STACK, STRIDE, Network
from hearline.training.statistics import log_priors
from hearline.training.trainer import TYPICAL_BATCHES

_RANGE_BATCHES = 4


def write_network(network: Network, batches: Batches, folder: Path) -> ModelSettings:
    typical = [batches[number] for number in range(TYPICAL_BATCHES)]
    stacked = np.concatenate([batch.stacked for batch in typical[:_RANGE_BATCHES]])
    (folder / NETWORK_FILE).write_bytes(export_network(network, torch.from_numpy(stacked)))
    timing = Timing(STACK, STRIDE, PAST, LOOK_AHEAD, ONSET_LEAD)
    settings = ModelSettings(timing, log_priors(typical), hears_loss=True)
    settings.save(folder)
    return settings
