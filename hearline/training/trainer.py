"""The training loop, with its checkpoints."""

import copy
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader

from hearline.progress import note, track
from hearline.training.batches import BATCH_SECONDS, Batch, Batches
from hearline.training.frequencies import log_priors, phone_trigrams
from hearline.training.losses import Objective
from hearline.training.machine import side_by_side
from hearline.training.muon import Muon
from hearline.training.network import Network
from hearline.training.recovery import recover_weights

TYPICAL_BATCHES = 24
_BATCHES_A_STEP = 2
"""Muon's step costs a quarter of a batch. Larger batches would leave the processor's cache."""
_WARM_UP_STEPS = 100
_STEADY_SHARE = 0.3
_AVERAGED_SHARE = 0.02
"""The network that is kept is a running mean of the weights, over about this share of the steps."""
_TRIGRAM_SCENES = 60_000
_CHECKPOINT_SECONDS = 120
_HELD_OUT_BATCHES = 6


def _share_of_peak_rate(step: int, steps: int) -> float:
    return min(1.0, (step + 1) / _WARM_UP_STEPS, (1 - step / steps) / (1 - _STEADY_SHARE))


def _unconverted(batch: Any) -> Any:
    return batch


class _Run:
    def __init__(self, typical: Batch, start: Path | None, pool: Executor) -> None:
        torch.manual_seed(0)
        self.network, self.step = Network(typical.stacked.shape[-1]), 0
        self.network.fit_input_range(torch.from_numpy(typical.stacked[:, 0]))
        if start:
            recover_weights(self.network, start)
        self.average = copy.deepcopy(self.network)
        hidden = [weights for weights in self.network.blocks.parameters() if weights.ndim == 2]
        rest = [each for each in self.network.parameters() if all(each is not other for other in hidden)]
        self._optimizers = [
            Muon(hidden, weight_decay=0.08, pool=pool),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
        ]

    @torch.no_grad()
    def update(self, gradients: Sequence[Sequence[Tensor]], steps: int, peak_rate: float) -> None:
        for weights, first, *others in zip(self.network.parameters(), *gradients, strict=True):
            weights.grad = sum(others, first)
        for optimizer in self._optimizers:
            optimizer.param_groups[0]["lr"] = peak_rate * _share_of_peak_rate(self.step, steps)
            optimizer.step()
            optimizer.zero_grad()
        for mean, weights in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(weights, min(1 / (_AVERAGED_SHARE * steps), 1.0))
        self.step += 1

    def save(self, path: Path) -> None:
        networks = {"network": self.network.state_dict(), "average": self.average.state_dict()}
        optimizers = [optimizer.state_dict() for optimizer in self._optimizers]
        torch.save({"step": self.step, "optimizers": optimizers, **networks}, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)

    def load(self, path: Path) -> None:
        saved = torch.load(path, weights_only=True)
        self.network.load_state_dict(saved["network"])
        self.average.load_state_dict(saved["average"])
        for optimizer, state in zip(self._optimizers, saved["optimizers"], strict=True):
            optimizer.load_state_dict(state)
        self.step = saved["step"]


def _means(losses: list[tuple[float, float]]) -> str:
    return "{:.3f} by frame, {:.4f} by sequence".format(*np.mean(losses, axis=0))


def _train(
    run: _Run, objective: Objective, batches: Batches, steps: int, peak_rate: float, pool: Executor
) -> Iterator[list[tuple[float, float]]]:
    """Gives the losses since it last gave any, every so often and at the end."""

    def learn(batch: Batch) -> tuple[Sequence[Tensor], tuple[float, float]]:
        losses = objective(run.network, batch)
        return torch.autograd.grad(losses.total, list(run.network.parameters())), losses[1:]

    numbers = range(run.step * _BATCHES_A_STEP, steps * _BATCHES_A_STEP)
    loader = iter(
        DataLoader(batches, None, sampler=numbers, num_workers=1, prefetch_factor=8, collate_fn=_unconverted)
    )
    recent: list[tuple[float, float]] = []
    given_at = time.monotonic()
    for _ in track(range(run.step, steps), "Training", steps - run.step):
        gradients, losses = zip(*pool.map(learn, islice(loader, _BATCHES_A_STEP)), strict=True)
        run.update(gradients, steps, peak_rate)
        recent += losses
        if run.step == steps or time.monotonic() - given_at > _CHECKPOINT_SECONDS:
            yield recent
            recent, given_at = [], time.monotonic()


def train_network(
    batches: Batches,
    held_out: Batches | None,
    hours: float,
    peak_rate: float,
    checkpoint: Path,
    start: Path | None = None,
) -> Network:
    """Trains for `hours` of audio from the bundle `start`, or from nothing. Goes on from a checkpoint."""
    steps = max(round(hours * 3600 / BATCH_SECONDS / _BATCHES_A_STEP), 1)
    typical = [batches[number] for number in range(min(TYPICAL_BATCHES, steps))]
    objective = Objective(
        log_priors(typical), phone_trigrams(batches.scenes, min(_TRIGRAM_SCENES, 200 * steps))
    )
    strangers = [held_out[number] for number in range(_HELD_OUT_BATCHES)] if held_out else []
    with side_by_side(_BATCHES_A_STEP) as pool:
        run = _Run(typical[0], start, pool)
        if checkpoint.exists():
            run.load(checkpoint)
            note(f"resuming at step {run.step} of {steps}")
        for recent in _train(run, objective, batches, steps, peak_rate, pool):
            run.save(checkpoint)
            unseen = list(pool.map(torch.no_grad()(lambda each: objective(run.average, each)[1:]), strangers))
            held_out_text = f"; held-out speakers {_means(unseen)}" if unseen else ""
            note(f"step {run.step}: loss {_means(recent)}{held_out_text}")
    return run.average
