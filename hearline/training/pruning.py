"""Sets blocks of weights to zero, which the fused kernel then skips.

This is Optimal Brain Surgeon (Hassibi and Stork, 1993), layer by layer. A block's cost is the error left in
its outputs once their other weights have made up for it, weighed by how much the posteriors depend on them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from hearline.recognizer.hybrid.fused.panels import BLOCK_INPUTS, BLOCK_OUTPUTS
from hearline.training.batches import Batch
from hearline.training.losses import SOFTENING, heads_of
from hearline.training.network import Block, Network, normalise

_ROUNDS = 16
"""Each takes this part of a row of blocks. The last is never taken."""
_DAMPING = 2e-3
_HEAD_WEIGHTS = 1.0, 0.6, 0.6


class _Statistics(NamedTuple):
    """Of a layer. Frames count by how much the layer matters in them."""

    mean: Tensor
    covariance: Tensor
    sensitivity: Tensor
    """The mean squared gradient at each output."""


def _blocks(network: Network) -> list[Block]:
    return [each for each in network.blocks if isinstance(each, Block)]


def pruned_layers(network: Network) -> list[nn.Linear]:
    return [layer for block in _blocks(network) for layer in (block.taps, block.mix)]


def kept_weights(layer: nn.Linear) -> Tensor:
    """False in the blocks of zeros. A layer that is all zeros is a new one, which has yet to learn."""
    blocks = layer.weight.detach().unflatten(1, (-1, BLOCK_INPUTS)).unflatten(0, (-1, BLOCK_OUTPUTS))
    kept = blocks.any(dim=3, keepdim=True).any(dim=1, keepdim=True) | ~blocks.any()
    return kept.expand_as(blocks).reshape_as(layer.weight)


def _inputs_and_gradients(network: Network, batch: Batch) -> list[tuple[Tensor, Tensor]]:
    """The labels are drawn from the network's own posteriors, which gives the Fisher information."""
    values, inputs, outputs = network.embed(torch.from_numpy(batch.stacked)), [], []
    for block in _blocks(network):
        inputs.append(block.tapped(values))
        outputs.append(block.taps(inputs[-1]))
        inputs.append(outputs[-1].relu())
        outputs.append(block.mix(inputs[-1]))
        values = block.passed(values) + outputs[-1]
    loss = torch.zeros(())
    for weight, head in zip(
        _HEAD_WEIGHTS, heads_of(network.heads(normalise(values)) / SOFTENING), strict=False
    ):
        drawn = torch.multinomial(head.detach().softmax(1), 1)[:, 0]
        loss = loss + weight * cross_entropy(head, drawn, reduction="sum")
    return list(zip((each.detach() for each in inputs), torch.autograd.grad(loss, outputs), strict=True))


def _measure(network: Network, batches: Sequence[Batch]) -> list[_Statistics]:
    sums = [[torch.zeros(())] * 3 for _ in pruned_layers(network)]
    for batch in batches:
        for totals, (inputs, gradients) in zip(sums, _inputs_and_gradients(network, batch), strict=True):
            weights = gradients.norm(dim=1, keepdim=True) + 1e-12
            weighted = inputs * (weights / weights.sum())
            parts = weighted.sum(0), weighted.T @ inputs, gradients.square().mean(0)
            totals[:] = [total + part / len(batches) for total, part in zip(totals, parts, strict=True)]
    found = []
    for mean, products, sensitivity in sums:
        covariance = products - mean[:, None] * mean
        damping = _DAMPING * covariance.diag().mean() + 1e-9
        found.append(_Statistics(mean, covariance + damping * torch.eye(len(mean)), sensitivity))
    return found


def _alike_together(profiles: Tensor) -> Tensor:
    """An order of the rows, by halving them again and again around two means."""
    if len(profiles) <= BLOCK_OUTPUTS:
        return torch.arange(len(profiles))
    centred, half = profiles - profiles.mean(0), len(profiles) // 2
    order: Tensor = (centred @ torch.linalg.svd(centred, full_matrices=False)[2][0]).argsort()
    for _ in range(8):
        order = (centred @ (centred[order[half:]].mean(0) - centred[order[:half]].mean(0))).argsort()
    return torch.cat([part[_alike_together(profiles[part])] for part in order.split(half)])


def _sort_units(block: Block, taps: _Statistics, mix: _Statistics) -> tuple[_Statistics, _Statistics]:
    """Hidden units that need the same inputs come to share blocks. The network computes what it did."""
    needs = block.taps.weight.square() * taps.covariance.diag() * taps.sensitivity[:, None]
    order = _alike_together(needs.unflatten(1, (-1, BLOCK_INPUTS)).sum(2).sqrt())
    block.taps.weight.copy_(block.taps.weight[order])
    block.taps.bias.copy_(block.taps.bias[order])
    block.mix.weight.copy_(block.mix.weight[:, order])
    sorted_mix = mix._replace(mean=mix.mean[order], covariance=mix.covariance[order][:, order])
    return taps._replace(sensitivity=taps.sensitivity[order]), sorted_mix


def _costs(layer: nn.Linear, statistics: _Statistics) -> Tensor:
    """Of each block, when its turn comes: [rows of blocks, blocks]. They rise with the turns."""
    weights = (layer.weight * statistics.sensitivity.sqrt()[:, None]).unflatten(0, (-1, BLOCK_OUTPUTS))
    rows, count = len(weights), layer.in_features // BLOCK_INPUTS
    inverse = torch.linalg.inv(statistics.covariance).repeat(rows, 1, 1)
    costs, reached = torch.full((rows, count), torch.inf), torch.zeros(rows, 1)
    row = torch.arange(rows)[:, None]
    for _ in range(_ROUNDS - 1):
        gone = costs < torch.inf
        own = inverse.view(rows, count, BLOCK_INPUTS, count, BLOCK_INPUTS).diagonal(dim1=1, dim2=3)
        own = own.permute(0, 3, 1, 2) + torch.eye(BLOCK_INPUTS) * gone[..., None, None]
        blocks = weights.unflatten(2, (count, BLOCK_INPUTS)).permute(0, 2, 3, 1)
        errors = (blocks * torch.linalg.solve(own, blocks)).sum((2, 3)).masked_fill(gone, torch.inf)
        least, taken = errors.topk(count // _ROUNDS, largest=False)
        costs[row, taken] = least = least.maximum(reached)
        reached = least[:, -1:]
        inputs = (taken[..., None] * BLOCK_INPUTS + torch.arange(BLOCK_INPUTS)).flatten(1)
        theirs = inverse[row, inputs]
        making_up = torch.linalg.solve(theirs.take_along_dim(inputs[:, None], 2), theirs)
        weights -= weights.take_along_dim(inputs[:, None], 2) @ making_up
        inverse.baddbmm_(theirs.mT, making_up, alpha=-1)
    return costs


def _keep_only(layer: nn.Linear, statistics: _Statistics, kept: Tensor) -> None:
    """The weights that stay are fitted to give the same outputs, by least squares."""
    before, covariance = layer.weight.clone(), statistics.covariance
    for weights, own in zip(layer.weight.split(BLOCK_OUTPUTS), kept, strict=True):
        inputs = own.repeat_interleave(BLOCK_INPUTS)
        fitted = torch.linalg.solve(covariance[inputs][:, inputs], covariance[inputs] @ weights.T)
        weights.zero_()[:, inputs] = fitted.T
    layer.bias.add_((before - layer.weight) @ statistics.mean)


def prune(network: Network, batches: Sequence[Batch], share: float) -> None:
    """Takes this share of the weights of the residual blocks, from whichever layers miss them least."""
    measured = _measure(network, batches)
    with torch.no_grad():
        pairs = zip(_blocks(network), measured[0::2], measured[1::2], strict=True)
        measured = [each for block, taps, mix in pairs for each in _sort_units(block, taps, mix)]
        layers = list(zip(pruned_layers(network), measured, strict=True))
        costs = [_costs(*each) for each in layers]
        limit = torch.cat([each.flatten() for each in costs]).quantile(share, interpolation="lower")
        for each, own in zip(layers, costs, strict=True):
            _keep_only(*each, own > limit)
