"""Puts a trained network, its priors and its model card into a bundle."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from hearline.recognizer.bundle import NETWORK_FILE, ModelSettings, Timing
from hearline.recognizer.topology import PHONE_COUNT, STATE_COUNT
from hearline.training.batches import ONSET_LEAD, Batch, Batches
from hearline.training.export import export_network
from hearline.training.network import LOOK_AHEAD, PAST, STACK, STRIDE, Network

_PRIOR_BATCHES = 24
_RANGE_BATCHES = 4


def _log_priors(batches: Sequence[Batch]) -> tuple[float, ...]:
    _, *targets, _ = (np.concatenate(column) for column in zip(*batches, strict=True))
    priors = []
    for labels, classes in zip(targets, (STATE_COUNT, PHONE_COUNT, PHONE_COUNT), strict=True):
        # The rarest phones would otherwise win every frame that the network is unsure of.
        counts = np.bincount(labels[labels >= 0], minlength=classes) + len(labels) / classes / 20
        priors += np.log(counts / counts.sum()).round(3).tolist()
    return tuple(priors)


def write_network(network: Network, batches: Batches, folder: Path) -> ModelSettings:
    typical = [batches[number] for number in range(_PRIOR_BATCHES)]
    stacked = np.concatenate([batch.stacked for batch in typical[:_RANGE_BATCHES]])
    (folder / NETWORK_FILE).write_bytes(export_network(network, torch.from_numpy(stacked)))
    settings = ModelSettings(Timing(STACK, STRIDE, PAST, LOOK_AHEAD, ONSET_LEAD), _log_priors(typical))
    settings.save(folder)
    return settings
