import numba
import numpy as np
import pytest

from hearline.recognizer.hybrid.fused.instructions import multiply_tile
from hearline.recognizer.hybrid.fused.panels import (
    GROUP,
    HAS_VNNI,
    IS_SUPPORTED,
    SPAN,
    SPAN_GROUPS,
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


@pytest.mark.parametrize("kept", [0, 1, 4, 5, 15])
def test_groups_of_zeros_change_no_sum_and_take_no_room_with_avx2(kept):
    random = np.random.default_rng(kept)
    weights = random.integers(-31, 32, (DEPTH // GROUP, GROUP, TILE_COLUMNS))
    weights[random.permutation(len(weights))[kept:]] = 0
    weights, inputs = weights.reshape(DEPTH, -1), random.integers(256, size=(TILE_ROWS, DEPTH))
    assert np.array_equal(product(inputs, weights, 128), (inputs - 128) @ weights)
    (panel,), _ = cut_into_panels(weights.astype(np.int8), 128)
    assert len(panel) == (weights.size if HAS_VNNI else -(-kept // SPAN_GROUPS) * SPAN.itemsize)
