"""The free transcript of a CTC model's output: words, with times and confidences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hearline.recognizer.results import Word

WORD_START = "\u2581"
"""SentencePiece's mark on the first piece of a word."""

# CTC marks a piece with a short peak, near its start. These are seconds from a word's peaks to its edges.
_LEAD, _TAIL = 0.04, 0.24


class Vocabulary(Protocol):
    """What the columns and rows of the log probabilities mean. A `CtcModel` is one."""

    @property
    def pieces(self) -> Sequence[str]: ...
    @property
    def blank(self) -> int: ...
    @property
    def frame_seconds(self) -> float: ...


@dataclass(frozen=True)
class WordPieces:
    """A `Vocabulary` for a process that has not loaded the model."""

    pieces: Sequence[str]
    blank: int
    frame_seconds: float


class Spelling(NamedTuple):
    """How a word is to be written, and how many of the model's words it stands for."""

    text: str
    words: int


def greedy_words(log_probs: NDArray[np.float32], vocabulary: Vocabulary) -> list[Word]:
    return words_along(log_probs.argmax(axis=1).tolist(), log_probs, vocabulary)


def words_along(
    path: Sequence[int],
    log_probs: NDArray[np.float32],
    vocabulary: Vocabulary,
    spellings: dict[int, Spelling] | None = None,
) -> list[Word]:
    """`path` has a column for each frame. `spellings` is by the frame at which a word begins.

    A confidence is the geometric mean of the peaks of the word's pieces.
    """
    found: list[_Found] = []
    owed = 0
    for frame, column in enumerate(path):
        if column == vocabulary.blank or (piece := vocabulary.pieces[column]).startswith("<"):
            continue
        score = float(log_probs[frame, column])
        if frame and column == path[frame - 1]:
            found[-1].peaks[-1], found[-1].last = max(found[-1].peaks[-1], score), frame
            continue
        if piece.startswith(WORD_START) and owed:
            owed -= 1
        elif piece.startswith(WORD_START) or not found:
            spelling = (spellings or {}).get(frame)
            found.append(_Found("", spelling and spelling.text, frame, frame, []))
            owed = spelling.words - 1 if spelling else 0
        found[-1].text += piece.removeprefix(WORD_START)
        found[-1].last = frame
        found[-1].peaks.append(score)
    found = [word for word in found if word.text]
    times = word_times([(word.first, word.last + 1) for word in found], len(path), vocabulary.frame_seconds)
    return [
        Word(word.written or word.text, *time, word.confidence)
        for word, time in zip(found, times, strict=True)
    ]


def word_times(spans: Sequence[tuple[int, int]], frames: int, step: float) -> list[tuple[float, float]]:
    """Each word's start and end in seconds, from the frames of its peaks. `step` is a frame's length."""
    starts = [max(first * step - _LEAD, 0) for first, _ in spans]
    limits = [*starts, frames * step][1:]
    return [
        (start, min(end * step + _TAIL, limit))
        for (_, end), start, limit in zip(spans, starts, limits, strict=True)
    ]


@dataclass
class _Found:
    text: str
    written: str | None
    first: int
    last: int
    peaks: list[float]

    @property
    def confidence(self) -> float:
        return float(np.exp(np.mean(self.peaks)))
