"""Guesses phones from spelling with a joint-sequence n-gram (Bisani and Ney, 2008).

A graphone is one letter with the none, one or two phones that it stands for. Words are read from their
last letter, because an English ending ("-e", "-ation") decides the sounds before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hearline.compiled import Ints, Octets, inline_kernel, kernel, subroutine
from hearline.languages.language import Pronunciation
from hearline.recognizer.pronunciation.phones import decode_phones
from hearline.recognizer.pronunciation.storage import read_arrays, write_arrays

G2P_FILE = "g2p.npz"
_VERSION = 1

LETTERS = "^$'abcdefghijklmnopqrstuvwxyz"
"""Where reading starts, where it ends, and what a word may hold. The first two are graphones 0 and 1."""
START, END = 0, 1
NO_PHONE = 255
STEPS_PER_NAT = 10
"""Costs are negative log probabilities, stored in one byte."""
MAX_LETTERS = 64
_BEAM = 7 * STEPS_PER_NAT
"""How far behind the best a path is dropped. Wider is slower, and a little more accurate."""
_MOST_PATHS = 12
_RUNNER_UP = 7
"""A second guess is given when it is within this many steps of the first: half as likely."""

_LETTER_CODES = bytes.maketrans(LETTERS.encode(), bytes(range(len(LETTERS))))
_FIRST_ARC, _LETTER_SET, _SHORTER, _BACKOFF = range(4)
_STATE, _COST, _PREVIOUS, _GRAPHONE = range(4)
_NEVER = 1 << 28


@dataclass(frozen=True, slots=True)
class GraphoneTrie:
    """The stored model. N-grams are in breadth-first order, and every suffix of an n-gram is one too."""

    letters: Octets
    """Of each graphone, ascending."""
    phones: Octets
    """Two for each graphone in reading order, padded with NO_PHONE."""
    graphones: NDArray[np.uint16]
    """The last of each n-gram. Every graphone is a unigram."""
    costs: Octets
    children: NDArray[np.uint16]
    """How many longer n-grams extend each."""
    backoffs: Octets
    """Of each n-gram that has children."""

    @classmethod
    def load(cls, bundle_dir: Path) -> Self:
        return cls(**read_arrays(bundle_dir / G2P_FILE, _VERSION, [field.name for field in fields(cls)]))

    def save(self, bundle_dir: Path) -> None:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        write_arrays(bundle_dir / G2P_FILE, _VERSION, arrays)


def letter_codes(word: str) -> bytes:
    """A word's letters in reading order."""
    return word.encode()[::-1].translate(_LETTER_CODES)


def is_guessable(word: str) -> bool:
    return len(word) <= MAX_LETTERS and word.isascii() and word.islower() and word.replace("'", "").isalpha()


class Guesser:
    def __init__(self, trie: GraphoneTrie) -> None:
        self._letters, self._phones = trie.letters, trie.phones
        self._states = np.zeros((len(trie.backoffs) + 2, 4), np.int32)
        self._arcs = np.empty((len(trie.graphones), 2), np.int32)
        self._states[1:-1, _BACKOFF] = trie.backoffs
        _link(trie.letters, trie.graphones, trie.costs, trie.children, self._states, self._arcs)

    def guess(self, words: Sequence[str]) -> list[list[Pronunciation]]:
        """At most two guesses for each word, best first. Every word must pass `is_guessable`."""
        if not all(map(is_guessable, words)):
            raise ValueError("a word has letters that the model cannot read")
        spellings = [letter_codes("$" + word) for word in words]
        order = sorted(range(len(words)), key=spellings.__getitem__)  # neighbours share their search
        text = np.frombuffer(b"".join([spellings[index] for index in order]), np.uint8)
        output = np.empty(4 * len(text), np.uint8)
        model = self._states, self._arcs, self._letters, self._phones
        size = _search(*model, text, output, _BEAM, _MOST_PATHS, _RUNNER_UP)
        found = output[:size].tobytes().split(bytes([NO_PHONE]))
        guesses: list[list[Pronunciation]] = [[]] * len(words)
        for place, index in enumerate(order):
            guesses[index] = [decode_phones(codes) for codes in found[2 * place : 2 * place + 2] if codes]
        return guesses


@kernel
def _link(
    letters: Octets,
    graphones: NDArray[np.uint16],
    costs: Octets,
    children: NDArray[np.uint16],
    states: Ints,
    arcs: Ints,
) -> None:
    """Turn the trie into a backing-off automaton. An arc is (graphone << 8 | cost, next state)."""
    states[1, _FIRST_ARC] = len(letters)
    made = 0
    for state in range(len(states) - 1):
        suffix = states[states[state, _SHORTER], _FIRST_ARC]
        for arc in range(states[state, _FIRST_ARC], states[state + 1, _FIRST_ARC]):
            graphone = np.int32(graphones[arc])
            states[state, _LETTER_SET] |= 1 << letters[graphone]
            target = 0
            if state:
                while graphones[suffix] != graphone:
                    suffix += 1
                target = arcs[suffix, 1]
            if children[arc]:
                made += 1
                states[made, _SHORTER] = target
                states[made + 1, _FIRST_ARC] = states[made, _FIRST_ARC] + children[arc]
                target = made
            arcs[arc, 0] = graphone << 8 | costs[arc]
            arcs[arc, 1] = target


@kernel
def _search(
    states: Ints,
    arcs: Ints,
    letters: Octets,
    phones: Octets,
    text: Octets,
    output: Octets,
    width: int,
    most: int,
    runner_up: int,
) -> int:
    """For each END-terminated word write two guesses, each ended by NO_PHONE; return the bytes written."""
    paths = np.zeros((MAX_LETTERS + 2, most, 4), np.int32)
    counts = np.ones(MAX_LETTERS + 2, np.int32)
    paths[0, 0, _STATE] = arcs[START, 1]
    taken_by = np.zeros(len(letters), np.int64)
    visit = size = start = previous = 0
    while start < len(text):
        depth = 0
        while start and text[start + depth] == text[previous + depth] and text[start + depth] != END:
            depth += 1
        while True:
            letter = text[start + depth]
            count, bound = 0, _NEVER
            for path in range(counts[depth]):
                state, cost = paths[depth, path, _STATE], paths[depth, path, _COST]
                visit += 1
                while cost < bound:
                    if states[state, _LETTER_SET] >> letter & 1:
                        arc = _first_arc(states, arcs, letters, state, letter)
                        while arc < states[state + 1, _FIRST_ARC] and letters[arcs[arc, 0] >> 8] == letter:
                            graphone, total = arcs[arc, 0] >> 8, cost + (arcs[arc, 0] & 255)
                            if total < bound and taken_by[graphone] != visit:
                                count = _keep(
                                    paths, depth + 1, count, arcs[arc, 1], total, path, graphone, runner_up
                                )
                                bound = paths[depth + 1, 0, _COST] + width
                                if count == most:
                                    bound = min(bound, paths[depth + 1, most - 1, _COST])
                            taken_by[graphone] = visit  # a shorter history may not offer it again
                            arc += 1
                    if state == 0:
                        break
                    cost += states[state, _BACKOFF]
                    state = states[state, _SHORTER]
            depth += 1
            counts[depth] = count
            if letter == END:
                break
        size = _write_guesses(paths, depth, counts[depth], phones, runner_up, output, size)
        previous = start
        start += depth
    return size


@inline_kernel
def _first_arc(states: Ints, arcs: Ints, letters: Octets, state: int, letter: int) -> int:
    low: int = states[state, _FIRST_ARC]
    high: int = states[state + 1, _FIRST_ARC] - 1
    while low < high:
        middle = (low + high) >> 1
        if letters[arcs[middle, 0] >> 8] < letter:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def _keep(
    paths: Ints, depth: int, count: int, state: int, cost: int, previous: int, graphone: int, runner_up: int
) -> int:
    """Insert a path in order of cost, unless a far better one has the same future. Return the new count."""
    place = 0
    beaten = False
    while place < count and paths[depth, place, _COST] <= cost:
        beaten |= paths[depth, place, _STATE] == state and paths[depth, place, _COST] + runner_up < cost
        place += 1
    if not beaten:
        count = min(count + 1, paths.shape[1])
        for later in range(count - 1, place, -1):
            for column in range(4):
                paths[depth, later, column] = paths[depth, later - 1, column]
        paths[depth, place, _STATE] = state
        paths[depth, place, _COST] = cost
        paths[depth, place, _PREVIOUS] = previous
        paths[depth, place, _GRAPHONE] = graphone
    return count


@subroutine
def _write_guesses(
    paths: Ints, depth: int, count: int, phones: Octets, runner_up: int, output: Octets, size: int
) -> int:
    """Trace back the best path, and the next that sounds different if it is close behind."""
    first, written = size, 0
    for rank in range(count):
        if written == 2 or paths[depth, rank, _COST] > paths[depth, 0, _COST] + runner_up:
            break
        end, path = size, rank
        for step in range(depth, 0, -1):
            for slot in range(1, -1, -1):
                phone = phones[paths[step, path, _GRAPHONE], slot]
                if phone != NO_PHONE:
                    output[end] = phone
                    end += 1
            path = paths[step, path, _PREVIOUS]
        output[end] = NO_PHONE
        differs = written == 0
        for offset in range(min(end + 1 - size, size - first)):
            differs |= output[first + offset] != output[size + offset]
        if differs:
            size = end + 1
            written += 1
    for _ in range(written, 2):
        output[size] = NO_PHONE
        size += 1
    return size
