"""Lattice-free MMI: raises what was said against every other sequence of phones.

Cross-entropy spends most of its effort on where the states begin. This asks only for the right phones, near
their labelled times. Those are weighted by a phone trigram of the scene's own corpus, so the network
gains little by learning which words a corpus favours, and is fairer to a grammar that it has never met.
"""

from typing import cast

import numpy as np

from hearline.compiled import Doubles, Floats, Longs, kernel, vector_kernel
from hearline.recognizer.topology import PHONE_COUNT, SILENCE, STATE_COUNT, STATES_PER_PHONE

_NEGLIGIBLE = np.float32(1e-4)
"""A phone is not left where it holds less than this share of a frame's probability."""
_BOOST = 0.1
"""The right phone is handicapped by this in the denominator, so that it must win by a margin."""
_LOWEST_SCORE = -20.0
_PAIRS = PHONE_COUNT * PHONE_COUNT
_ZERO, _TRACE = np.float32(0), np.float32(1e-20)
"""A trace keeps the tables out of denormal numbers, which are slow."""


@kernel
def _said(emissions: Floats, contexts: Floats, phones: Longs, skip: float, counts: Floats) -> float:
    """Forward-backward over rows of (phone, first frame, end frame). Adds to `counts`; gives the log sum."""
    frames, length = len(emissions), len(phones)
    alpha, weights = np.zeros((frames + 1, length + 1, 3)), np.zeros((frames, length + 1, 3))
    sums, total = np.zeros(frames), 0.0
    alpha[0, 0, 0] = 1.0
    for t in range(frames):
        arriving = 0.0
        for n in range(length):
            phone, a, w = phones[n, 0], alpha[t, n], weights[t, n]
            if phones[n, 1] <= t < phones[n, 2]:
                context = 1.0 if phone == SILENCE else contexts[t, phones[n - 1, 0]]
                for k in range(3):
                    w[k] = emissions[t, k, phone] * context
                alpha[t + 1, n, 0] = w[0] * (a[0] + arriving)
                alpha[t + 1, n, 1] = w[1] * (a[1] + a[0] + skip * arriving)
                alpha[t + 1, n, 2] = w[2] * (a[2] + a[1] + skip * (a[0] + skip * arriving))
                sums[t] += alpha[t + 1, n, 0] + alpha[t + 1, n, 1] + alpha[t + 1, n, 2]
            arriving = a[0] if phone == SILENCE else a[2] + skip * (a[1] + skip * a[0])
        if sums[t] == 0:
            return -np.inf
        alpha[t + 1] /= sums[t]
        total += np.log(sums[t])
    last = alpha[frames, length - 1, 0]
    if last == 0:
        return -np.inf
    beta = np.zeros((length + 1, 3))
    beta[length - 1, 0] = 1 / last
    for t in range(frames - 1, -1, -1):
        onward = 0.0
        for n in range(length - 1, -1, -1):
            phone, b, w = phones[n, 0], beta[n], weights[t, n]
            for k in range(1 if phone == SILENCE else 3):
                share = alpha[t + 1, n, k] * b[k]
                counts[t, phone * STATES_PER_PHONE + k] += share
                if phone != SILENCE:
                    counts[t, STATE_COUNT + phones[n - 1, 0]] += share
            b0, b1, b2 = b[0] * w[0] / sums[t], b[1] * w[1] / sums[t], b[2] * w[2] / sums[t]
            b[0] = b0 + onward if phone == SILENCE else b0 + b1 + skip * (b2 + skip * onward)
            b[1], b[2] = b1 + b2 + skip * onward, b2 + onward
            onward = b0 + skip * (b1 + skip * b2)
    return float(total + np.log(last))


@vector_kernel
def _weigh(emissions: Floats, contexts: Floats, scale: float, weights: Floats) -> None:
    for k in range(3):
        for i in range(PHONE_COUNT):
            context, row = contexts[i] * scale, weights[k, i * PHONE_COUNT : (i + 1) * PHONE_COUNT]
            for j in range(PHONE_COUNT):
                row[j] = emissions[k, j] * context
            row[SILENCE] = emissions[k, SILENCE] * scale


@vector_kernel
def _move_forward(old: Floats, arriving: Floats, skip: float, weights: Floats) -> float:
    """Turns `weights` into the next frame's probabilities, and gives their sum."""
    a0, a1, a2, w0, w1, w2, total = old[0], old[1], old[2], weights[0], weights[1], weights[2], _ZERO
    for n in range(_PAIRS):
        w0[n] = w0[n] * (a0[n] + arriving[n]) + _TRACE
        total += w0[n]
    for n in range(_PAIRS):
        w1[n] = w1[n] * (a1[n] + a0[n] + skip * arriving[n])
        total += w1[n]
    for n in range(_PAIRS):
        w2[n] = w2[n] * (a2[n] + a1[n] + skip * (a0[n] + skip * arriving[n]))
        total += w2[n]
    return float(total)


@vector_kernel
def _forward(
    emissions: Floats, contexts: Floats, trigram: Floats, skip: float, first_exit: Floats, alpha: Floats,
    leaving: Floats, scales: Floats, arriving: Floats,
) -> None:  # fmt: skip
    for t in range(len(emissions)):
        a0, a1, a2, shares = alpha[t, 0], alpha[t, 1], alpha[t, 2], leaving[t]
        for n in range(_PAIRS):
            share = a2[n] + skip * a1[n] + first_exit[n] * a0[n]
            shares[n], arriving[n] = share if share * scales[t] > _NEGLIGIBLE else _ZERO, 0
        for n in range(_PAIRS):
            if shares[n]:
                share, row = shares[n], arriving[n % PHONE_COUNT * PHONE_COUNT :]
                for k in range(PHONE_COUNT):
                    row[k] += share * trigram[n, k]
        _weigh(emissions[t], contexts[t], scales[t], alpha[t + 1])
        scales[t + 1] = 1 / _move_forward(alpha[t], arriving, skip, alpha[t + 1])


@vector_kernel
def _count(alpha: Floats, beta: Floats, scale: float, shares: Floats, counts: Floats) -> None:
    for k in range(3):
        for j in range(PHONE_COUNT):
            shares[j] = 0
        for i in range(PHONE_COUNT):
            a, b, total = alpha[k, i * PHONE_COUNT :], beta[k, i * PHONE_COUNT :], _ZERO
            for j in range(PHONE_COUNT):
                shares[j] += a[j] * b[j]
                total += a[j] * b[j]
            counts[STATE_COUNT + i] += (total - a[SILENCE] * b[SILENCE]) * scale
        for j in range(SILENCE if k else PHONE_COUNT):
            counts[j * STATES_PER_PHONE + k] += shares[j] * scale


@vector_kernel
def _backward(
    emissions: Floats, contexts: Floats, trigram: Floats, skip: float, first_exit: Floats, alpha: Floats,
    leaving: Floats, scales: Floats, counts: Floats, room: Floats,
) -> None:  # fmt: skip
    beta, weights, arriving, onward, shares = room[:3], room[3:6], room[6], room[7], room[8]
    b0, b1, b2, w0, w1, w2 = beta[0], beta[1], beta[2], weights[0], weights[1], weights[2]
    for t in range(len(emissions) - 1, -1, -1):
        _count(alpha[t + 1], beta, scales[t + 1], shares, counts[t])
        _weigh(emissions[t], contexts[t], scales[t + 1], weights)
        for n in range(_PAIRS):
            w0[n], w1[n], w2[n] = w0[n] * b0[n], w1[n] * b1[n], w2[n] * b2[n]
        for n in range(_PAIRS):
            arriving[n] = w0[n] + skip * (w1[n] + skip * w2[n])
        for n in range(_PAIRS):
            total = _ZERO
            if leaving[t, n]:
                row = arriving[n % PHONE_COUNT * PHONE_COUNT :]
                for k in range(PHONE_COUNT):
                    total += trigram[n, k] * row[k]
            onward[n] = total
        for n in range(_PAIRS):
            b0[n] = w0[n] + w1[n] + skip * w2[n] + first_exit[n] * onward[n] + _TRACE
        for n in range(_PAIRS):
            b1[n], b2[n] = w1[n] + w2[n] + skip * onward[n] + _TRACE, w2[n] + onward[n] + _TRACE


def _denominator(emissions: Floats, contexts: Floats, trigram: Floats, skip: float, counts: Floats) -> float:
    """The same over all sequences that begin in silence. Tables go by [state, phone before and phone]."""
    alpha = np.empty((len(emissions) + 1, 3, _PAIRS), np.float32)
    alpha[0], alpha[0, 0, -1] = 0, 1
    leaving, scales = np.empty((len(emissions), _PAIRS), np.float32), np.ones(len(alpha), np.float32)
    first_exit = np.tile(np.array([skip * skip] * SILENCE + [1], np.float32), PHONE_COUNT)
    pairs, narrow = trigram.reshape(_PAIRS, -1), cast(float, np.float32(skip))
    model = emissions, contexts, pairs, narrow, first_exit
    _forward(*model, alpha, leaving, scales, np.empty(_PAIRS, np.float32))
    _backward(*model, alpha, leaving, scales, counts, np.ones((9, _PAIRS), np.float32))
    return -float(np.log(scales).sum(dtype=float))


def _by_state(probabilities: Floats) -> Floats:
    """[frames, state within the phone, phone]. Silence has its first state only."""
    padded = np.pad(probabilities, ((0, 0), (0, PHONE_COUNT * STATES_PER_PHONE - STATE_COUNT)))
    return np.ascontiguousarray(padded.reshape(-1, PHONE_COUNT, STATES_PER_PHONE).transpose(0, 2, 1))


def _log_probability(trigram: Floats, phones: Longs) -> float:
    said = np.r_[SILENCE, phones]
    logs: Doubles = np.log(trigram[said[:-2], said[1:-1], said[2:]])
    return float(logs.sum())


def mutual_information_loss(
    scores: Floats, phones: Longs, trigram: Floats, skip_penalty: float, boost: float = _BOOST
) -> tuple[float, Floats]:
    """Minus the log posterior of one scene's phones, and its gradient.

    `scores` has each frame's states, then its phones before, each less the best of them. `phones` has rows of
    (phone, first frame allowed, end frame), from silence to silence. If they cannot fit, nothing is learnt.
    """
    odds, skip = np.exp(np.maximum(scores, _LOWEST_SCORE)), float(np.exp(-skip_penalty))
    emissions, contexts = _by_state(odds[:, :STATE_COUNT]), np.ascontiguousarray(odds[:, STATE_COUNT:])
    said, expected = np.zeros_like(scores), np.zeros_like(scores)
    of_said = _said(emissions, contexts, phones, skip, said)
    if of_said == -np.inf:
        return 0.0, expected
    emissions *= np.exp(-boost * _by_state(said[:, :STATE_COUNT]).sum(axis=1, keepdims=True))
    of_all = _denominator(emissions, contexts, trigram, skip, expected)
    loss = of_all + boost * len(scores) - of_said - _log_probability(trigram, phones[:, 0])
    return (loss, expected - said) if np.isfinite(expected).all() else (0.0, np.zeros_like(scores))
