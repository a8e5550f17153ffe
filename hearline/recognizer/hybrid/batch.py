"""Calls that go through the network together: their audio to its inputs, and its outputs to their rows."""

from typing import Any, NamedTuple

import numpy as np

from hearline.compiled import Floats, Ints, Longs, Table, flat_kernel, flat_subroutine, kernel
from hearline.recognizer.bundle import ModelSettings, Timing
from hearline.recognizer.hybrid.foreground import FOREGROUND, rows_of
from hearline.recognizer.hybrid.fused.instructions import copy_into
from hearline.recognizer.hybrid.gate import select, shortest_run
from hearline.recognizer.hybrid.stream_state import STREAM, Event, follow
from hearline.structures import array_at, record_at
from hearline.transcode.mel import MelAnalysis
from hearline.transcode.signal_buffer import SIGNAL, take_energies, whole_frames
from hearline.transcode.spectrum import marked_cepstra

MOST_INPUTS = 256
"""Past this, a run's working set leaves the processor's cache."""
MOST_CALLS = 64


class FrontEndTables(NamedTuple):
    window: Floats
    pre_emphasis: float
    spans: Ints
    floor: Floats
    basis: Floats
    stack: int
    stride: int
    look_ahead: int
    shortest_run: int
    """Of noise that closes the gate."""


class Batch(NamedTuple):
    """Room for one thread's work. Each array has the part of one call after that of another."""

    inputs: Floats
    places: Longs
    """Where each input is among `passed`, or SKIPPED."""
    firsts: Longs
    """Each call's first input, and then the end."""
    passed: Floats
    """What the gate lets through to the network."""
    starts: Longs
    """As `firsts`, for `passed`."""
    states: Longs
    """The addresses of each call's history and delayed rows."""
    energies: Floats
    cepstra: Floats


def front_end_tables(analysis: MelAnalysis, timing: Timing) -> FrontEndTables:
    spectral = analysis.window, float(analysis.settings.pre_emphasis), analysis.spans, analysis.floor
    steps = timing.stack, timing.stride, timing.look_ahead, shortest_run(timing)
    return FrontEndTables(*spectral, analysis.basis, *steps)


def new_batch(settings: ModelSettings) -> Batch:
    timing, bands = settings.timing, settings.features.bands
    width = bands + settings.hears_loss
    frames, passed = MOST_INPUTS * timing.stride + timing.stack, MOST_INPUTS + MOST_CALLS * timing.look_ahead
    return Batch(
        inputs=np.empty((MOST_INPUTS, timing.stack * width), np.float32),
        places=np.empty(MOST_INPUTS, np.int64),
        firsts=np.zeros(MOST_CALLS + 1, np.int64),
        passed=np.empty((passed, timing.stack * width), np.float32),
        starts=np.zeros(MOST_CALLS + 1, np.int64),
        states=np.empty((MOST_CALLS, 2), np.int64),
        energies=np.empty((frames, bands), np.float32),
        cepstra=np.empty((frames, bands + 1), np.float32),
    )


@flat_kernel
def inputs_ready(address: int, window: int, stack: int, stride: int) -> int:
    stream = record_at(address, STREAM)
    frames = stream.end_cepstrum - stream.first_cepstrum
    if stream.signal:
        frames += whole_frames(record_at(stream.signal, SIGNAL), window)
    return int(max((frames - stack) // stride + 1, 0))


@flat_subroutine
def _take_inputs(stream: Any, tables: FrontEndTables, batch: Batch, inputs: Floats) -> None:
    stack, stride = tables.stack, tables.stride
    used = len(inputs) * stride
    cepstra = batch.cepstra[: used + stack - stride]
    own = array_at(stream.cepstra, (stream.end_cepstrum, batch.cepstra.shape[1]), np.float32)
    kept = own[stream.first_cepstrum : stream.first_cepstrum + len(cepstra)]
    copy_into(cepstra, kept)
    more = len(cepstra) - len(kept)
    if more:
        take_energies(stream.signal, tables.window, tables.pre_emphasis, tables.spans, batch.energies[:more])
        marked_cepstra(batch.energies[:more], tables.floor, tables.basis, cepstra[len(kept) :])
        copy_into(own, cepstra[used:])
        stream.first_cepstrum, stream.end_cepstrum = 0, stack - stride
        stream.analysed += more
    else:
        stream.first_cepstrum += used
    width = inputs.shape[1] // stack
    for row in range(len(inputs)):
        for frame in range(stack):
            copy_into(inputs[row, frame * width :], cepstra[row * stride + frame, :width])


@flat_kernel
def gather(calls: Longs, tables: FrontEndTables, batch: Batch) -> int:
    """Takes as many of the calls as fit, and gives their number. One that needs Python first has no part."""
    for call in range(min(len(calls), MOST_CALLS)):
        stream, first, start = record_at(calls[call], STREAM), batch.firsts[call], batch.starts[call]
        foreground = record_at(stream.foreground, FOREGROUND)
        count = min(inputs_ready(calls[call], len(tables.window), tables.stack, tables.stride), MOST_INPUTS)
        if first + count > MOST_INPUTS:
            return call
        if not stream.event and stream.has_audio:
            stream.event = Event.ANALYSE.value
        elif not stream.event and foreground.end - foreground.first + count > foreground.room:
            stream.event, stream.wanted_rows = Event.MAKE_ROOM.value, count
        end = first if stream.event else first + count
        if end > first:
            inputs = batch.inputs[first:end]
            _take_inputs(stream, tables, batch, inputs)
            gate = array_at(stream.gate, (1 + tables.look_ahead, inputs.shape[1]), np.float32)
            rules = tables.stack, tables.stride, tables.shortest_run
            start = select(inputs, *rules, gate, batch.passed, start, batch.places[first:end])
        batch.firsts[call + 1], batch.starts[call + 1] = end, start
        batch.states[call, 0], batch.states[call, 1] = stream.history, stream.delayed
    return min(len(calls), MOST_CALLS)


@flat_kernel
def deliver(calls: Longs, batch: Batch, scores: Floats, logits: Floats, levels: Floats) -> None:
    """`scores` and `logits` are of what was passed, and then of an idle line, where SKIPPED points."""
    for call in range(len(calls)):
        foreground = record_at(record_at(calls[call], STREAM).foreground, FOREGROUND)
        first, count = batch.firsts[call], batch.firsts[call + 1] - batch.firsts[call]
        foreground.end += count
        own_levels, own_logits, own_scores, _ = rows_of(foreground, foreground.end - count)
        for row in range(count):
            place = batch.places[first + row]
            own_levels[row], own_logits[row] = levels[first + row], logits[place]
            copy_into(own_scores[row], scores[place])


@kernel
def follow_all(calls: Longs, firsts: Longs, weighted: Floats, fresh: Table, heads: Ints) -> int:
    """Counts the calls that have an event, or may have more audio. Their places take the start of `calls`."""
    unfinished = 0
    for call in range(len(calls)):
        stream = record_at(calls[call], STREAM)
        if not stream.event:
            stream.event = follow(calls[call], weighted, fresh, heads)
        if stream.event or firsts[call + 1] - firsts[call] == MOST_INPUTS:
            calls[unfinished] = call
            unfinished += 1
    return unfinished
