"""Forced alignment: the best path of a transcript's phone states through a recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hearline.compiled import Floats, Ints, Octets, kernel
from hearline.recognizer.pronunciation import PHONES, Pronunciation
from hearline.recognizer.topology import SILENCE_STATE, STATE_COUNT, STATES_PER_PHONE

UNKNOWN_STATE = STATE_COUNT
"""Stands for any speech, in a word that the dictionary lacks. Its frames are not trained on."""
_UNKNOWN_STATES_PER_LETTER = 3
_PAUSE_PENALTY = 3.0
_PHONE_INDEX = {phone: index for index, phone in enumerate(PHONES)}


@dataclass(frozen=True)
class Transcript:
    """Left to right. Every node loops, and node n is entered from `sources[entries[n] : entries[n + 1]]`."""

    states: Octets
    words: Ints
    """Which word each node is in; -1 in silence."""
    entries: Ints
    sources: Ints
    """-1 is the start. A last, extra node stands for the end."""
    first_reading: Octets
    """The states of each word's first pronunciation, for the flat start."""


def build_transcript(words: Sequence[tuple[str, Sequence[Pronunciation]]]) -> Transcript:
    states, owners, entries, sources, first_reading = [SILENCE_STATE], [-1], [0, 1], [-1], []
    tails = [-1, 0]

    def chain(chain_states: list[int], owner: int, origins: list[int]) -> int:
        for state in chain_states:
            sources.extend(origins)
            entries.append(len(sources))
            origins = [len(states)]
            states.append(state)
            owners.append(owner)
        return origins[0]

    for index, (word, pronunciations) in enumerate(words):
        readings = [
            [_PHONE_INDEX[phone] * STATES_PER_PHONE + k for phone in phones for k in range(STATES_PER_PHONE)]
            for phones in pronunciations
        ] or [[UNKNOWN_STATE] * (_UNKNOWN_STATES_PER_LETTER * len(word))]
        first_reading += readings[0]
        tails = [chain(reading, index, tails) for reading in readings]
        tails = [*tails, chain([SILENCE_STATE], -1, tails)]
    return Transcript(
        np.array(states, np.uint8),
        np.array(owners, np.int32),
        np.array([*entries, len(sources) + len(tails)], np.int32),
        np.array(sources + tails, np.int32),
        np.array(first_reading, np.uint8),
    )


@kernel
def _best_path(scores: Floats, states: Octets, entries: Ints, sources: Ints) -> Ints:
    frames, nodes = len(scores), len(states)
    choices = np.zeros((frames, nodes), np.uint8)
    # The last cell is the start, which index -1 reaches.
    best = np.full(nodes + 1, -np.inf, np.float32)
    best[nodes] = 0
    for frame in range(frames):
        for node in range(nodes - 1, -1, -1):
            score = best[node]
            penalty = np.float32(
                _PAUSE_PENALTY if states[node] == SILENCE_STATE and 0 < node < nodes - 1 else 0
            )
            for entry in range(entries[node], entries[node + 1]):
                if best[sources[entry]] - penalty > score:
                    score = best[sources[entry]] - penalty
                    choices[frame, node] = entry - entries[node] + 1
            best[node] = score + scores[frame, states[node]]
        best[nodes] = -np.inf
    last = sources[entries[nodes]]
    for entry in range(entries[nodes], entries[nodes + 1]):
        if best[sources[entry]] > best[last]:
            last = sources[entry]
    path = np.empty(frames if best[last] > -np.inf else 0, np.int32)
    for frame in range(len(path) - 1, -1, -1):
        path[frame] = last
        if choices[frame, last]:
            last = sources[entries[last] + choices[frame, last] - 1]
    return path


def align(transcript: Transcript, scores: Floats) -> Ints:
    """The transcript's node at each frame; empty if the recording is too short for its words."""
    return _best_path(scores, transcript.states, transcript.entries, transcript.sources)
