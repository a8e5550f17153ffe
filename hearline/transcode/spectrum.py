"""The kernels that every frame of every call goes through, LANES frames at a time."""

import numpy as np

from hearline.codecs.codec import LPC_ORDER, STEP
from hearline.compiled import Floats, Ints, flat_kernel, subroutine
from hearline.transcode.lanes import LANES, Lanes, Rows, everywhere, larger, load, log, numbers, work_space

FFT_SIZE = 256
BINS = FFT_SIZE // 2 + 1
MIN_RESPONSE = 1e-7
"""A stable predictor never comes near this; a corrupt frame must not divide by zero."""

# Even samples are the real parts, and odd samples the imaginary parts, of a transform of half the size.
_HALF = FFT_SIZE // 2
_REVERSED = np.array([int(f"{point:07b}"[::-1], 2) for point in range(_HALF)], np.uint8)
_ANGLES = 2 * np.pi / FFT_SIZE * np.arange(FFT_SIZE)
_COSINES, _SINES = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_SPAN = LANES + FFT_SIZE // STEP  # the steps of 10 ms that one block of frames can touch


@flat_kernel
def band_energies(
    samples: Floats,
    window: Floats,
    pre_emphasis: float,
    predictors: Floats,
    gain_only: bool,
    filters: Floats,
    spans: Ints,
    energies: Floats,
) -> None:
    """Fills `energies`, a row for each frame. With `predictors`, one a frame, the samples are an excitation.

    `gain_only` takes that excitation to be white, and leaves pre-emphasis to the filters.
    """
    frame, power, spare = work_space(), work_space(), work_space()
    for first in range(0, len(energies), LANES):
        count = min(len(energies) - first, LANES)
        _cut(samples[first * STEP :], window, pre_emphasis, spare, frame)
        if gain_only:
            _white_power(frame, power)
        else:
            _transform(frame)
            _power(frame, power)
        if len(predictors):
            _to_lanes(predictors[first:], count, spare)
            _divide_by_response(spare, power)
        for band in range(len(filters)):
            energy, weights = everywhere(0.0), filters[band]
            for i in range(np.uint32(spans[band, 0]), np.uint32(spans[band, 1])):
                energy = energy + power[i] * weights[i]
            spare[band] = energy
        _from_lanes(spare, count, energies[first:])


@flat_kernel
def marked_cepstra(energies: Floats, floor: Floats, basis: Floats, cepstra: Floats) -> None:
    """Fills `cepstra`, which has one more column than there are bands, for the loss. That is left at 0."""
    levels, out, bands = work_space(), work_space(), len(floor)
    for first in range(0, len(energies), LANES):
        count = min(len(energies) - first, LANES)
        _to_lanes(energies[first:], count, levels)
        for band in range(bands):
            levels[band] = log(levels[band] + floor[band])
        # Two sums at a time, since each step of one must wait for the last.
        for k in range(0, bands, 2):
            even = odd = everywhere(0.0)
            other = min(k + 1, bands - 1)
            for band in range(bands):
                even, odd = even + levels[band] * basis[band, k], odd + levels[band] * basis[band, other]
            out[k], out[other] = even, odd
        out[bands] = everywhere(0.0)
        _from_lanes(out, count, cepstra[first:])


@subroutine
def _to_lanes(frames: Floats, count: int, rows: Rows) -> None:
    flat = numbers(rows)
    for column in range(frames.shape[1]):
        for lane in range(LANES):
            flat[column * LANES + lane] = frames[min(lane, count - 1), column]


@subroutine
def _from_lanes(rows: Rows, count: int, frames: Floats) -> None:
    flat = numbers(rows)
    for column in range(frames.shape[1]):
        for lane in range(count):
            frames[lane, column] = flat[column * LANES + lane]


@subroutine
def _cut(samples: Floats, window: Floats, pre_emphasis: float, spare: Rows, frame: Rows) -> None:
    """Frames without their offset, pre-emphasised and windowed, in the order that the transform needs."""
    # Frames overlap, so each sample is turned on its side once and then loaded at several offsets.
    turned = numbers(spare)
    for step in range(_SPAN):
        part = samples[step * STEP : (step + 1) * STEP]
        for i in range(len(part)):
            turned[i * _SPAN + step] = part[i]
        for i in range(len(part), STEP):
            turned[i * _SPAN + step] = 0
    total = everywhere(0.0)
    for step in range(_SPAN - LANES + 1):
        for i in range(min(len(window) - step * STEP, STEP)):
            total = total + load(turned, i * _SPAN + step)
    offset, last = total * ((1 - pre_emphasis) / len(window)), load(turned, 0)
    for step in range(_SPAN - LANES + 1):
        for i in range(min(len(window) - step * STEP, STEP)):
            n, sample = np.uint32(step * STEP + i), load(turned, i * _SPAN + step)
            frame[_place(n)] = (sample - last * pre_emphasis - offset) * window[n]
            last = sample
    for i in range(len(window), FFT_SIZE):
        frame[_place(np.uint32(i))] = everywhere(0.0)


@subroutine
def _place(n: np.uint32) -> int:
    return 2 * int(_REVERSED[n >> 1 & _HALF - 1]) + int(n & 1)


@subroutine
def _turn(real: Lanes, imaginary: Lanes, angle: int) -> tuple[Lanes, Lanes]:
    """Times exp(-2πi · angle / FFT_SIZE)."""
    cosine, sine = _COSINES[angle & FFT_SIZE - 1], _SINES[angle & FFT_SIZE - 1]
    return real * cosine + imaginary * sine, imaginary * cosine - real * sine


@subroutine
def _transform(z: Rows) -> None:
    """Decimation in time, in place: one pass of radix 2 and three of radix 4. Two rows make one point."""
    for a in range(0, FFT_SIZE, 4):
        ar, ai, br, bi = z[a], z[a + 1], z[a + 2], z[a + 3]
        z[a], z[a + 1], z[a + 2], z[a + 3] = ar + br, ai + bi, ar - br, ai - bi
    for size in (2, 8, 32):
        for k in range(size):
            angle = k * (FFT_SIZE // 4 // size)
            for a in range(2 * k, FFT_SIZE, 8 * size):
                b, c, d = a + 2 * size, a + 4 * size, a + 6 * size
                br, bi = _turn(z[b], z[b + 1], 2 * angle)
                cr, ci = _turn(z[c], z[c + 1], angle)
                dr, di = _turn(z[d], z[d + 1], 3 * angle)
                ar, ai, br, bi = z[a] + br, z[a + 1] + bi, z[a] - br, z[a + 1] - bi
                cr, ci, dr, di = cr + dr, ci + di, cr - dr, ci - di
                z[a], z[a + 1], z[c], z[c + 1] = ar + cr, ai + ci, ar - cr, ai - ci
                z[b], z[b + 1], z[d], z[d + 1] = br + di, bi - dr, br - di, bi + dr


@subroutine
def _power(z: Rows, power: Rows) -> None:
    """Parts the even samples' spectrum from the odd samples', and joins them into the frame's."""
    for k in range(_HALF // 2 + 1):
        a, b = 2 * k, 2 * (_HALF - k) % FFT_SIZE
        even_real, even_imaginary = z[a] + z[b], z[a + 1] - z[b + 1]
        odd_real, odd_imaginary = _turn(z[a + 1] + z[b + 1], z[b] - z[a], k)
        power[k] = _squared(even_real + odd_real, even_imaginary + odd_imaginary) * 0.25
        power[_HALF - k] = _squared(even_real - odd_real, even_imaginary - odd_imaginary) * 0.25


@subroutine
def _white_power(frame: Rows, power: Rows) -> None:
    energy = everywhere(0.0)
    for n in range(FFT_SIZE):
        energy = energy + frame[n] * frame[n]
    for k in range(BINS):
        power[k] = energy


@subroutine
def _divide_by_response(predictor: Rows, power: Rows) -> None:
    """By |A|². Two bins that mirror each other differ only in the sign of the odd terms."""
    for k in range(_HALF // 2 + 1):
        even_real, even_imaginary = predictor[0], everywhere(0.0)
        odd_real = odd_imaginary = everywhere(0.0)
        for pair in range(LPC_ORDER // 2):
            odd, even = 2 * pair + 1, 2 * pair + 2
            odd_real = odd_real + predictor[odd] * _COSINES[k * odd & FFT_SIZE - 1]
            odd_imaginary = odd_imaginary + predictor[odd] * _SINES[k * odd & FFT_SIZE - 1]
            even_real = even_real + predictor[even] * _COSINES[k * even & FFT_SIZE - 1]
            even_imaginary = even_imaginary + predictor[even] * _SINES[k * even & FFT_SIZE - 1]
        low = _squared(even_real + odd_real, even_imaginary + odd_imaginary)
        high = _squared(even_real - odd_real, even_imaginary - odd_imaginary)
        power[k], power[_HALF - k] = (
            power[k] / larger(low, MIN_RESPONSE),
            power[_HALF - k] / larger(high, MIN_RESPONSE),
        )


@subroutine
def _squared(real: Lanes, imaginary: Lanes) -> Lanes:
    return real * real + imaginary * imaginary
