"""A block's two layers and their gradients, skipping the hidden units that are off: about three in four.

This is for float32. Where a processor has bfloat16, its dense products are quicker still.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hearline.compiled import Floats
from hearline.training.sparse import PANEL, add_product, by_column, positive_rows, sample_product


def _panels(matrix: Tensor) -> Floats:
    panels: Floats = matrix.reshape(len(matrix), -1, PANEL).transpose(0, 1).contiguous().numpy()
    return panels


class _SparseLayers(torch.autograd.Function):
    """`relu(cat(shifted inputs) @ taps.T + taps_bias) @ mix.T + start`."""

    @staticmethod
    def forward(
        context: Any,
        inputs: Tensor,
        offsets: tuple[int, ...],
        taps: Tensor,
        taps_bias: Tensor,
        mix: Tensor,
        start: Tensor,
    ) -> Tensor:
        hidden = taps_bias.repeat(len(start), 1)
        for offset, weights in zip(offsets, taps.chunk(len(offsets), 1), strict=True):
            hidden.addmm_(inputs[offset : offset + len(start)], weights.T)
        rows, values = positive_rows(hidden.numpy())
        add_product(rows, values, _panels(mix.T), 0, start.detach().numpy())
        context.mark_dirty(start)
        context.save_for_backward(inputs, taps, mix)
        context.offsets, context.hidden = offsets, (rows, values)
        return start

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (inputs, taps, mix), (rows, values) = context.saved_tensors, context.hidden
        of_output, of_hidden, units = gradients[0].contiguous(), np.empty_like(values), len(taps)
        sample_product(rows, of_output.numpy(), mix.T.contiguous().numpy(), of_hidden)
        columns, order = by_column(rows, units)
        of_inputs, of_mix = torch.zeros_like(inputs), torch.zeros(units, len(mix))
        add_product(columns, values.take(order), _panels(of_output), 0, of_mix.numpy())
        of_taps = torch.zeros(len(context.offsets), units, inputs.shape[1])
        seen, by_unit = _panels(inputs), of_hidden.take(order)
        for offset, weights, of_tap in zip(
            context.offsets, taps.chunk(len(of_taps), 1), of_taps, strict=True
        ):
            add_product(rows, of_hidden, _panels(weights), 0, of_inputs[offset:].numpy())
            add_product(columns, by_unit, seen, offset, of_tap.numpy())
        of_bias = torch.from_numpy(np.bincount(rows.indices, of_hidden, units)).float()
        return of_inputs, None, torch.cat(list(of_taps), 1), of_bias, of_mix.T.contiguous(), of_output


sparse_layers: Callable[..., Tensor] = _SparseLayers.apply
