"""The Muon optimizer (Jordan et al., 2024), at a precision that the processor has.

PyTorch's own always works in bfloat16. Where that is emulated, one step of it takes as long as seven batches.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

import torch
from torch import Tensor

from hearline.training.machine import reduced_precision

_MOMENTUM = 0.95
_QUINTIC = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 5
_ADAM_STEP_SIZE = 0.2
"""The usual RMS of AdamW's update. Matching it lets both optimizers share one rate."""


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Brings every singular value near 1, by Newton-Schulz iteration. Quickest with the short side first."""
    linear, cubic, quintic = _QUINTIC
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    with reduced_precision():
        for _ in range(_ITERATIONS):
            gram = matrix @ matrix.T
            matrix = gram.addmm(gram, gram, beta=cubic, alpha=quintic).mm(matrix).add(matrix, alpha=linear)
    return matrix


@torch.no_grad()
def _update(weights: Tensor, momentum: Tensor, rate: float, decay: float) -> None:
    assert weights.grad is not None
    momentum.lerp_(weights.grad, 1 - _MOMENTUM)
    direction = _orthogonalised(weights.grad.lerp(momentum, _MOMENTUM))
    weights.mul_(1 - rate * decay)
    weights.sub_(direction, alpha=rate * _ADAM_STEP_SIZE * max(weights.shape) ** 0.5)


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor], weight_decay: float, pool: Executor | None = None) -> None:
        """With a `pool`, the matrices are updated side by side."""
        super().__init__(matrices, {"lr": 1e-3, "weight_decay": weight_decay})
        self._map = pool.map if pool else map

    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            matrices = group["params"]
            for each in matrices:
                if not self.state[each]:
                    self.state[each]["momentum_buffer"] = torch.zeros_like(each)
            momenta = [self.state[each]["momentum_buffer"] for each in matrices]
            update = partial(_update, rate=group["lr"], decay=group["weight_decay"])
            list(self._map(update, matrices, momenta))
