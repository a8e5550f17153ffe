"""The acoustic network as it is trained: residual three-tap convolutions over one long run of frames."""

import torch
from torch import Tensor, nn

from hearline.recognizer.topology import OUTPUT_COUNT
from hearline.training.sparse_block import sparse_layers

STACK = 5
"""Feature frames in one input."""
STRIDE = 3
"""Feature frames from one input to the next."""
WIDTH = 256
REACHES = ((1, 1), (1, 1), (2, 0), (2, 1), (1, 1), (3, 1), (2, 1), (4, 0), (5, 1), (9, 0), (12, 0), (3, 1))
"""For each block, how many network frames back and ahead its outer taps lie."""
PAST = sum(back for back, _ in REACHES)
LOOK_AHEAD = sum(ahead for _, ahead in REACHES)


def normalise(values: Tensor) -> Tensor:
    return nn.functional.layer_norm(values, (WIDTH,))


def tap_offsets(back: int, ahead: int) -> tuple[int, int, int]:
    """Where a block's taps lie, counted from the earliest."""
    return 0, back if ahead else (back + 1) // 2, back + ahead


class Block(nn.Module):
    def __init__(self, back: int, ahead: int) -> None:
        super().__init__()
        self.back, self.ahead = back, ahead
        self.taps = nn.Linear(3 * WIDTH, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH)

    def hidden(self, values: Tensor) -> Tensor:
        frames, normal = len(values) - self.back - self.ahead, normalise(values)
        taps = [normal[offset : offset + frames] for offset in tap_offsets(self.back, self.ahead)]
        return torch.relu(self.taps(torch.cat(taps, dim=1)))

    def forward(self, values: Tensor) -> Tensor:
        passed = values[self.back : len(values) - self.ahead]
        if torch.is_autocast_enabled("cpu"):
            mixed: Tensor = passed + self.mix(self.hidden(values))
            return mixed
        layers = self.taps.weight, self.taps.bias, self.mix.weight, passed + self.mix.bias
        return sparse_layers(normalise(values), tap_offsets(self.back, self.ahead), *layers)


class Network(nn.Module):
    """Takes [frames, STACK, inputs]. With no padding, it gives PAST + LOOK_AHEAD fewer frames."""

    mean: Tensor
    scale: Tensor

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(inputs))
        self.register_buffer("scale", torch.ones(inputs))
        self.entry = nn.Linear(STACK * inputs, WIDTH)
        self.blocks = nn.ModuleList(Block(back, ahead) for back, ahead in REACHES)
        self.heads = nn.Linear(WIDTH, OUTPUT_COUNT)

    def fit_input_range(self, cepstra: Tensor) -> None:
        """Evens out the coefficients' spreads, though not fully: the high ones are mostly noise."""
        spread = cepstra.std(dim=0).clamp(min=0.1)
        self.mean.copy_(cepstra.mean(dim=0))
        self.scale.copy_(2 * (spread / spread[0]) ** 0.35 / spread)

    def embed(self, stacked: Tensor) -> Tensor:
        embedded: Tensor = self.entry(((stacked - self.mean) * self.scale).flatten(1))
        return embedded

    def forward(self, stacked: Tensor) -> Tensor:
        values = self.embed(stacked)
        for block in self.blocks:
            values = block(values)
        logits: Tensor = self.heads(normalise(values))
        return logits.float()
