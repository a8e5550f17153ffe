import numba
import numpy as np
import pytest

from hearline.recognizer.hybrid.fused.instructions import multiply_tile
from hearline.recognizer.hybrid.fused.panels import (
    HAS_VNNI,
    IS_SUPPORTED,
    TILE_COLUMNS,
    TILE_ROWS,
    cut_into_panels,
)

pytestmark = pytest.mark.skipif(not IS_SUPPORTED, reason="needs a processor with AVX2")
DEPTH = 64


@numba.njit
def tile(inputs, panel, offsets, scales, biases, out):
    multiply_tile(inputs, panel, offsets, scales, biases, out)


def product(inputs, weights, zero):
    (panel,), offsets = cut_into_panels(weights.astype(np.int8), zero)
    ones, out = np.ones(TILE_COLUMNS, np.float32), np.zeros((TILE_ROWS, TILE_COLUMNS), np.float32)
    tile(inputs.astype(np.uint8), panel, offsets, ones, 0 * ones, out)
    return out


@pytest.mark.parametrize("zero", [0, 128])
@pytest.mark.parametrize(
    "sizes", [range(-63, 64), [63], [-63], [31], [32], [-32], [31, 32, 32], [-63, 0, 63]]
)
def test_sums_are_exact_even_at_the_extremes(sizes, zero):
    random = np.random.default_rng(0)
    weights = random.choice(sizes, (DEPTH, TILE_COLUMNS))
    for values in (range(256), [0], [255], [0, 255]):
        inputs = random.choice(values, (TILE_ROWS, DEPTH))
        assert np.array_equal(product(inputs, weights, zero), (inputs - zero) @ weights)


def test_eight_bit_weights_are_exact_or_refused():
    inputs, weights = np.full((TILE_ROWS, DEPTH), 255), np.full((DEPTH, TILE_COLUMNS), -128)
    if HAS_VNNI:
        assert np.array_equal(product(inputs, weights, 0), inputs @ weights)
    else:
        with pytest.raises(ValueError, match="seven bits"):
            product(inputs, weights, 0)
