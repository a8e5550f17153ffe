"""How a layer's weights lie in memory for this processor's instructions: in panels of TILE_COLUMNS outputs.

With VNNI a panel is [depth / GROUP, TILE_COLUMNS, GROUP], and each product goes straight into 32 bits.

AVX2 multiplies into 16 bits, and widening costs as much again. So a panel is a row of spans, each of
SPAN_GROUPS groups whose products are added up before they are widened. The additions may wrap, but with 128
taken off each input, a sum is exact if its weights' magnitudes add up to 255 or less. The one span in a
hundred that has a heavier sum is stored as two halves, which seven-bit weights cannot make too heavy.
"""

import numpy as np
from numba.core.registry import cpu_target
from numpy.typing import NDArray

from hearline.compiled import Ints

# From numba and not from the processor, so that NUMBA_CPU_FEATURES is obeyed.
_FEATURES = set(cpu_target.target_context.codegen().magic_tuple()[2].split(","))
HAS_VNNI = {"+avx512vnni", "+avx512bw"} <= _FEATURES
IS_SUPPORTED = HAS_VNNI or "+avx2" in _FEATURES
# A tile's sums stay in registers: 24 of AVX-512's 32, or twice 4 of AVX2's 16.
TILE_ROWS, TILE_COLUMNS, LANES = (6, 64, 16) if HAS_VNNI else (2, 16, 8)
GROUP = 4
"""Products that are added into each lane at a time."""
SPAN_GROUPS = 4
DEPTH_STEP = GROUP if HAS_VNNI else GROUP * SPAN_GROUPS
"""A layer's inputs are padded to a multiple of this."""
SPAN = np.dtype(
    [
        ("weights", np.int8, (SPAN_GROUPS, TILE_COLUMNS, GROUP)),
        ("starts", np.int16, (TILE_COLUMNS, 2)),  # of the sums: what takes the 128 off
        ("first_input", np.int64),
        ("padding", np.int8, (24,)),  # so that no vector lies across two cache lines
    ]
)
_MIDDLE, _HEAVIEST = 128, 255
_LARGEST_WEIGHT = 63

Weights = NDArray[np.int8]


def _by_sum(spans: NDArray[np.int16]) -> NDArray[np.int16]:
    """Adds up what meets in 16 bits: two neighbours from each group."""
    groups: NDArray[np.int16] = spans.sum(axis=1, dtype=np.int16)
    return groups[..., 0::2] + groups[..., 1::2]


def _as_spans(groups: Weights) -> Weights:
    whole = groups.reshape(-1, SPAN_GROUPS, TILE_COLUMNS, GROUP).astype(np.int16)
    heavy = np.flatnonzero(_by_sum(np.abs(whole)).max(axis=(1, 2)) > _HEAVIEST)
    halves = whole[heavy]
    whole[heavy, SPAN_GROUPS // 2 :] = halves[:, : SPAN_GROUPS // 2] = 0
    weights = np.concatenate([whole, halves])
    spans = np.zeros(len(weights), SPAN)
    spans["weights"], spans["starts"] = weights, -_MIDDLE * _by_sum(weights)
    spans["first_input"] = np.concatenate([np.arange(len(whole)), heavy]) * DEPTH_STEP
    return spans.view(np.int8)


def cut_into_panels(weights: Weights, zero: int) -> tuple[list[Weights], Ints]:
    """`weights` is [inputs, outputs]. Also gives what each output's sum starts at, to take `zero` off."""
    if max(int(weights.max()), -int(weights.min())) > _LARGEST_WEIGHT and not HAS_VNNI:
        raise ValueError("the weights have more than seven bits")
    depth, width = weights.shape
    padded = np.pad(weights, ((0, -depth % DEPTH_STEP), (0, -width % TILE_COLUMNS)))
    tiled = padded.reshape(-1, GROUP, padded.shape[1] // TILE_COLUMNS, TILE_COLUMNS).transpose(2, 0, 3, 1)
    totals: Ints = weights.sum(axis=0, dtype=np.int32)
    if HAS_VNNI:
        return [panel.ravel() for panel in tiled], -zero * totals
    return [_as_spans(panel) for panel in tiled], (_MIDDLE - zero) * totals
