"""What training minimises: the sequence loss, steadied by cross-entropy on every head."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from hearline.compiled import Floats
from hearline.recognizer.bundle import Scoring, Topology
from hearline.recognizer.topology import LEFT_COLUMN, ONSET_COLUMN, RIGHT_COLUMN
from hearline.training.batches import IGNORED, Batch
from hearline.training.machine import reduced_precision
from hearline.training.network import Network
from hearline.training.sequences import mutual_information_loss

_OTHER_HEADS_WEIGHT = 0.4
_SEQUENCE_WEIGHT = 8.0
_ACOUSTIC_SCALE = 0.5
"""Neighbouring frames see the same sound, so each counts for less than a whole observation."""


class Losses(NamedTuple):
    total: Tensor
    of_states: float
    of_sequences: float


class Objective:
    def __init__(self, log_priors: tuple[float, ...], trigrams: Mapping[str, Floats]) -> None:
        self._priors = torch.tensor(log_priors[:RIGHT_COLUMN]) * Scoring().prior_scale
        self._trigrams = trigrams

    def __call__(self, network: Network, batch: Batch) -> Losses:
        with reduced_precision():
            logits = network(torch.from_numpy(batch.stacked))
        states, left, right, onset = logits.tensor_split([LEFT_COLUMN, RIGHT_COLUMN, ONSET_COLUMN], 1)
        of_states, of_left, of_right = (
            cross_entropy(head, torch.from_numpy(labels), ignore_index=IGNORED)
            for head, labels in ((states, batch.states), (left, batch.left), (right, batch.right))
        )
        of_onset = binary_cross_entropy_with_logits(onset[:, 0], torch.from_numpy(batch.speech_ahead))
        scores = self._search_scores(logits)
        of_sequences, gradient = self._sequences(scores.detach().numpy(), batch)
        # Not the sequence loss, but a sum with the same gradient.
        stand_in = (scores * torch.from_numpy(gradient)).sum() / len(scores)
        total = (
            of_states + _OTHER_HEADS_WEIGHT * (of_left + of_right + of_onset) + _SEQUENCE_WEIGHT * stand_in
        )
        return Losses(total, of_states.item(), of_sequences / len(scores))

    def _search_scores(self, logits: Tensor) -> Tensor:
        """As the recognizer scores a state and the phone before it."""
        states, left = (logits[:, :RIGHT_COLUMN] - self._priors).tensor_split([LEFT_COLUMN], 1)
        context = Scoring().context_weight * (left - left.amax(1, keepdim=True))
        return _ACOUSTIC_SCALE * torch.cat([states - states.detach().amax(1, keepdim=True), context], 1)

    def _sequences(self, scores: Floats, batch: Batch) -> tuple[float, Floats]:
        total, gradient = 0.0, np.zeros_like(scores)
        for first, end, phones, corpus in batch.scenes:
            loss, gradient[first:end] = mutual_information_loss(
                scores[first:end], phones, self._trigrams[corpus], _ACOUSTIC_SCALE * Topology().skip_penalty
            )
            total += loss
        return total, gradient
