"""The network's forward pass over a ragged batch. A frame's outputs depend on no other call's frames."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hearline.compiled import Floats, Ints, Longs, Octets, flat_kernel, flat_subroutine, vector_subroutine
from hearline.recognizer.hybrid.fused.instructions import copy_into, multiply_tile
from hearline.recognizer.hybrid.fused.layers import Layers, Linear
from hearline.recognizer.hybrid.fused.panels import DEPTH_STEP, TILE_COLUMNS, TILE_ROWS, cut_into_panels
from hearline.recognizer.topology import LEFT_COLUMN, ONSET_COLUMN, OUTPUT_COUNT, RIGHT_COLUMN
from hearline.structures import array_at

_EPSILON = 1e-5  # ONNX's default for LayerNormalization
_CACHE_LINE = 64
_TAPS = 3


class _Packed(NamedTuple):
    """All linear layers, cut into panels of TILE_COLUMNS outputs."""

    first_panels: Longs
    first_weights: Longs
    weights: NDArray[np.int8]
    offsets: Ints
    scales: Floats
    biases: Floats


@vector_subroutine
def _octet(value: np.float32) -> np.uint8:
    return np.uint8(np.int32(min(max(np.rint(value), np.float32(-128)), np.float32(127))) + np.int32(128))


@vector_subroutine
def _quantise(rows: Floats, centre: Floats, spread: Floats, out: Octets) -> None:
    for row in range(len(rows)):
        for i in range(rows.shape[1]):
            out[row, i] = _octet((rows[row, i] - centre[i]) * spread[i])


@vector_subroutine
def _normalise(rows: Floats, gains: Floats, out: Octets) -> None:
    width = rows.shape[1]
    for row in range(len(rows)):
        total = squares = np.float32(0)
        for i in range(width):
            total += rows[row, i]
            squares += rows[row, i] * rows[row, i]
        mean = total / np.float32(width)
        variance = max(squares / np.float32(width) - mean * mean, np.float32(0))
        scale = np.float32(1) / np.sqrt(variance + np.float32(_EPSILON))
        for i in range(width):
            out[row, i] = _octet((rows[row, i] - mean) * scale * gains[i])


@vector_subroutine
def _log_softmax(logits: Floats) -> None:
    best = logits[0]
    for i in range(len(logits)):
        best = max(best, logits[i])
    total = np.float32(0)
    for i in range(len(logits)):
        # The library's exp is not vectorised. This is a Taylor series at a 32nd, squared five times.
        x, odds = max(logits[i] - best, np.float32(-20)) * np.float32(1 / 32), np.float32(1)
        for term in range(6, 0, -1):
            odds = np.float32(1) + odds * x * np.float32(1 / term)
        for _ in range(5):
            odds *= odds
        total += odds
    best += np.log(total)
    for i in range(len(logits)):
        logits[i] -= best


@flat_subroutine
def _linear(packed: _Packed, layer: int, inputs: Octets, rows: int, out: NDArray[Any]) -> None:
    first = packed.first_panels[layer]
    for panel in range(first, packed.first_panels[layer + 1]):
        weights = packed.weights[packed.first_weights[panel] : packed.first_weights[panel + 1]]
        column = (panel - first) * TILE_COLUMNS
        offsets, scales, biases = packed.offsets[panel], packed.scales[panel], packed.biases[panel]
        for row in range(0, rows, TILE_ROWS):
            multiply_tile(inputs[row:], weights, offsets, scales, biases, out[row:, column:])


@flat_subroutine
def _gather_taps(
    fresh: Floats, gains: Floats, middle: int, history: Octets, seen: Octets, taps: Octets
) -> None:
    """One call's input to a block. Its history moves on."""
    reach, width = history.shape
    copy_into(seen, history)
    _normalise(fresh, gains, seen[reach:])
    for frame in range(len(fresh)):
        copy_into(taps[frame], seen[frame])
        copy_into(taps[frame, width:], seen[frame + middle])
        copy_into(taps[frame, 2 * width :], seen[frame + reach])
    copy_into(history, seen[len(fresh) : len(fresh) + reach])


@flat_subroutine
def _delay(fresh: Floats, waiting: Floats, out: Floats) -> None:
    """`out` runs on into the next call's rows, which have yet to be written."""
    copy_into(out, waiting)
    copy_into(out[len(waiting) :], fresh)
    copy_into(waiting, out[len(fresh) : len(fresh) + len(waiting)])


@flat_kernel
def _forward(
    packed: _Packed, centre: Floats, spread: Floats, gains: Floats, blocks: Longs, stacked: Floats,
    starts: Longs, states: Longs, entry: Octets, taps: Octets, narrow: Octets,
    values: Floats, spare: Floats, logits: Floats, outputs: Floats,
) -> None:  # fmt: skip
    rows, last = len(stacked), len(blocks)
    _quantise(stacked, centre, spread, entry)
    _linear(packed, np.int64(0), entry, rows, values)  # type: ignore[arg-type]
    kept = held = 0
    for block in range(last):
        middle, reach, ahead = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        for call in range(len(states)):
            first, fresh = starts[call], values[starts[call] : starts[call + 1]]
            if len(fresh):
                history = array_at(states[call, 0], (kept + reach, values.shape[1]), np.uint8)[kept:]
                delayed = array_at(states[call, 1], (held + ahead, values.shape[1]), np.float32)[held:]
                _gather_taps(fresh, gains[block], middle, history, narrow, taps[first:])
                _delay(fresh, delayed, spare[first:])
        values, spare, kept, held = spare, values, kept + reach, held + ahead
        # Quantising to unsigned values is the ReLU.
        _linear(packed, 2 * block + 1, taps, rows, narrow)
        _linear(packed, 2 * block + 2, narrow, rows, values)
    _normalise(values[:rows], gains[last], narrow)
    _linear(packed, 2 * last + 1, narrow, rows, logits)
    for row in range(rows):
        _log_softmax(logits[row, :LEFT_COLUMN])
        _log_softmax(logits[row, LEFT_COLUMN:RIGHT_COLUMN])
        _log_softmax(logits[row, RIGHT_COLUMN:ONSET_COLUMN])
        copy_into(outputs[row], logits[row, :OUTPUT_COUNT])


def _aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start at a cache line, so that no vector lies across two."""
    raw = np.zeros(int(np.prod(shape)) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start - _CACHE_LINE].view(dtype).reshape(shape)


def _pack(linears: Sequence[Linear]) -> _Packed:
    panels, first_panels = [], [0]
    columns: list[list[NDArray[Any]]] = []
    for zero, weights, scales, biases in linears:
        (own, offsets), width = cut_into_panels(weights, zero), weights.shape[1]
        panels += own
        first_panels.append(len(panels))
        columns.append(
            [np.pad(each.reshape(width), (0, -width % TILE_COLUMNS)) for each in (offsets, scales, biases)]
        )
    first_weights = np.cumsum([0, *map(len, panels)], dtype=np.int64)
    joined = np.concatenate(panels, out=_aligned((first_weights[-1],), np.int8))
    offsets, scales, biases = (
        np.concatenate(each).reshape(-1, TILE_COLUMNS) for each in zip(*columns, strict=True)
    )
    return _Packed(np.array(first_panels, np.int64), first_weights, joined, offsets, scales, biases)


class FusedNetwork:
    """Thread-safe."""

    def __init__(self, layers: Layers, history: tuple[int, ...], delayed: tuple[int, ...]) -> None:
        """The shapes are of one call's state. The kernel checks no bound, so all must fit, or ValueError."""
        inputs, width, blocks = len(layers.centre), history[1], layers.blocks
        hidden = [each.weights.shape[1] for each in layers.linears[1:-1:2]]
        shapes = [
            (inputs, width),
            *[shape for units in hidden for shape in ((_TAPS * width, units), (units, width))],
            (width, OUTPUT_COUNT),
        ]
        if (
            any(units % TILE_COLUMNS or units > width for units in (width, *hidden))
            or len(hidden) != len(blocks)
            or [each.weights.shape for each in layers.linears] != shapes
            or not all(0 <= each.middle <= each.reach and 0 <= each.ahead <= each.reach for each in blocks)
            or history != (sum(each.reach for each in blocks), width)
            or delayed != (sum(each.ahead for each in blocks), width)
        ):
            raise ValueError("the layers do not fit together")
        self._constants = (
            _pack(layers.linears),
            np.array(layers.centre, np.float32).reshape(inputs),
            np.array(layers.spread, np.float32).reshape(inputs),
            np.array(layers.gains, np.float32).reshape(len(blocks) + 1, width),
            np.array(blocks, np.int64).reshape(len(blocks), 3),
        )
        self._inputs, self._width, self._spare_rows = inputs, width, history[0] + TILE_ROWS
        self._local = threading.local()

    def run(self, stacked: Floats, starts: Longs, states: Longs, outputs: Floats) -> None:
        """Call n has the rows from starts[n] to starts[n + 1].

        states[n] has the addresses of its history and its delayed rows, which are brought up to date.
        """
        if stacked.shape[1] != self._inputs:
            raise ValueError(f"the network takes {self._inputs} inputs, not {stacked.shape[1]}")
        rows = len(stacked)
        if starts[-1] != rows or len(starts) != len(states) + 1 or outputs.shape != (rows, OUTPUT_COUNT):
            raise ValueError("the calls' lengths do not fit the frames and the states")
        scratch = self._scratch(rows + self._spare_rows)
        # The first and last layers add to what they find.
        scratch[3][:rows] = scratch[5][:rows] = 0
        arguments = (*self._constants, stacked, starts, states, *scratch, outputs)
        _forward(*arguments)

    def _scratch(self, rows: int) -> tuple[Octets, Octets, Octets, Floats, Floats, Floats]:
        if getattr(self._local, "rows", 0) < rows:
            self._local.rows = rows
            self._local.arrays = (
                _aligned((rows, self._inputs + -self._inputs % DEPTH_STEP), np.uint8),
                _aligned((rows, _TAPS * self._width), np.uint8),
                _aligned((rows, self._width), np.uint8),
                _aligned((rows, self._width), np.float32),
                _aligned((rows, self._width), np.float32),
                _aligned((rows, OUTPUT_COUNT + -OUTPUT_COUNT % TILE_COLUMNS), np.float32),
            )
        return self._local.arrays  # type: ignore[no-any-return]
