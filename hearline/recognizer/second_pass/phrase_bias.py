"""Contextual biasing: a beam search over CTC output that favours a list of phrases.

A path is either free, or inside a tree of the phrases' letters, where any spelling in word pieces will do.
It earns a phrase's bonus only by ending the phrase at the end of a word. So the free transcript stands
wherever no phrase comes within its bonus of it.
"""

import contextlib
import heapq
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hearline.errors import HearlineError
from hearline.grammar.errors import excerpt
from hearline.languages import DEFAULT_LANGUAGE
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.transcript import WORD_START, Spelling, Vocabulary, words_along
from hearline.tables import Table

MAX_PHRASES = 5000
MAX_PHRASE_CHARACTERS = 200
MAX_WHISPER_CHARACTERS = 400
MAX_FILE_BYTES = 1 << 20

# In nats. A short phrase is near too many words to be given much.
_BONUS_PER_LETTER, _LETTERS_WITHOUT_BONUS, _MOST_BONUS = 1.5, 2, 12.0
_LEAST_BONUS = 0.01  # enough to be written as the user wrote it
_BEAM = 48
_MOST_FORMS = 8
CELL_BREAK = re.compile(r"[\t;|]|,(?![0-9]{3}\b)|(?<![0-9]),")


class PhraseError(HearlineError):
    """A phrase cannot be favoured."""


def read_phrases(path: Path) -> list[str]:
    """One to a line, or to a cell of a table."""
    cells = (
        cell.strip().strip('"')
        for line in Table(path, MAX_FILE_BYTES).lines
        for cell in CELL_BREAK.split(line)
    )
    return [cell for cell in cells if cell]


def whisper_phrases(phrases: Iterable[str], hints: Iterable[str] = ()) -> list[str]:
    """Whisper takes them as a prompt, which is short. Hints that do not fit are left out."""
    kept = list(dict.fromkeys(filter(None, (" ".join(phrase.split()) for phrase in phrases))))
    if (length := len(", ".join(kept))) > MAX_WHISPER_CHARACTERS:
        raise PhraseError(
            f"the phrases have {length:,} characters, but Whisper takes {MAX_WHISPER_CHARACTERS} in all"
        )
    for hint in hints:
        if (length := length + len(hint) + 2) <= MAX_WHISPER_CHARACTERS:
            kept.append(hint)
    return kept


@dataclass(eq=False)
class _Node:
    depth: int = 0
    children: dict[str, "_Node"] = field(default_factory=dict)
    phrase: tuple[Spelling, ...] = ()
    """That ends here."""
    bonus: float = 0.0
    reach: float = 0.0
    """The greatest bonus here or further on."""


class _Path(NamedTuple):
    score: float
    column: int
    before: "_Path | None"
    ended: tuple[Spelling, ...] = ()
    """The phrase that ended before this frame."""


_State = tuple[_Node | None, int]
"""The place in the tree, or None for a free path; and the last frame's column."""


class PhraseBias:
    """Thread-safe."""

    def __init__(self, phrases: Iterable[str], vocabulary: Vocabulary, hints: Iterable[str] = ()) -> None:
        """`hints` are more phrases. One that cannot be favoured, or is past the limit, is left out."""
        self._vocabulary = vocabulary
        self._root = _Node()
        self._starts_word = np.array([*(piece.startswith(WORD_START) for piece in vocabulary.pieces), False])
        self._letters = {
            letter for piece in vocabulary.pieces if not piece.startswith("<") for letter in piece
        }
        distinct = dict.fromkeys(" ".join(phrase.split()) for phrase in phrases)
        if len(distinct) > MAX_PHRASES:
            raise PhraseError(f"there are {len(distinct):,} phrases, and the limit is {MAX_PHRASES:,}")
        for phrase in distinct:
            self._add(phrase)
        for hint in itertools.islice(hints, MAX_PHRASES - len(distinct)):
            with contextlib.suppress(PhraseError):
                self._add(hint)

    def words(self, log_probs: NDArray[np.float32]) -> list[Word]:
        """The transcript. A phrase in it is written as it was given."""
        blank = self._vocabulary.blank
        paths: dict[_State, _Path] = {(None, blank): _Path(0.0, blank, None)}
        for row in log_probs:
            paths = self._step(paths, row)
        path: _Path | None = max(
            (
                _Path(each.score + (node.bonus if node else 0), blank, each, node.phrase if node else ())
                for (node, _), each in paths.items()
                if node is None or node.phrase
            ),
            key=lambda each: each.score,
        )
        steps = []
        while path is not None:
            steps.append(path)
            path = path.before
        steps = steps[-2::-1]  # a step for each frame, and one for the end
        spellings: dict[int, Spelling] = {}
        starts: list[int] = []
        for frame, step in enumerate(steps):
            count = 0
            for spelling in reversed(step.ended):
                count += spelling.words
                spellings[starts[-count]] = spelling
            if self._starts_word[step.column] and not (frame and step.column == steps[frame - 1].column):
                starts.append(frame)
        return words_along([step.column for step in steps[:-1]], log_probs, self._vocabulary, spellings)

    def _step(self, paths: dict[_State, _Path], row: NDArray[np.float32]) -> dict[_State, _Path]:
        blank, pieces, best = self._vocabulary.blank, self._vocabulary.pieces, int(row.argmax())
        near = np.flatnonzero(row[:blank] > row[best] - _MOST_BONUS)
        likely = [(column, float(row[column])) for column in near[np.argsort(-row[near])[:_BEAM]].tolist()]
        openings = [
            (node, column, score) for column, score in likely if (node := _follow(self._root, pieces[column]))
        ]
        following: dict[_State, _Path] = {}

        def offer(node: _Node | None, path: _Path) -> None:
            rival = following.get((node, path.column))
            if rival is None or path.score > rival.score:
                following[node, path.column] = path

        for (node, last), path in paths.items():
            for column in {blank, last, best} if node is None else {blank, last}:
                offer(node, _Path(path.score + float(row[column]), column, path))
            for column, score in likely if node and node.children else ():
                if column != last and (further := _follow(node, pieces[column])):
                    offer(further, _Path(path.score + score, column, path))
            if node and not node.phrase:
                continue
            earned, ended = path.score + (node.bonus if node else 0), node.phrase if node else ()
            for opened, column, score in openings:
                if column != last:
                    offer(opened, _Path(earned + score, column, path, ended))
            for column, score in likely if node else ():
                if column != last and self._starts_word[column]:
                    offer(None, _Path(earned + score, column, path, ended))
                    break
        return _pruned(following)

    def _add(self, phrase: str) -> None:
        if len(phrase) > MAX_PHRASE_CHARACTERS:
            raise PhraseError(
                f"the phrase {excerpt(phrase)} is longer than the limit of {MAX_PHRASE_CHARACTERS} characters"
            )
        tokens = [(token, forms) for token in phrase.split() if (forms := list(self._forms(token, phrase)))]
        for said in itertools.islice(
            itertools.product(*(forms for _, forms in tokens)), _MOST_FORMS if tokens else 0
        ):
            words = [word for form in said for word in form]
            letters = len("".join(words).replace("'", "")) - _LETTERS_WITHOUT_BONUS
            bonus = min(max(_BONUS_PER_LETTER * letters, _LEAST_BONUS), _MOST_BONUS)
            node = self._root
            for letter in "".join(WORD_START + word for word in words):
                node = node.children.setdefault(letter, _Node(node.depth + 1))
                node.reach = max(node.reach, bonus)
            if not node.phrase:
                node.bonus = bonus
                node.phrase = tuple(
                    Spelling(token, len(form)) for (token, _), form in zip(tokens, said, strict=True)
                )

    def _forms(self, token: str, phrase: str) -> Iterator[tuple[str, ...]]:
        """The ways in which the model might write a word: `AT&T` as "a t and t"."""
        for form in DEFAULT_LANGUAGE.spoken_forms(token, lambda _: True):
            words = tuple(part for word in form for part in re.split("[-.]", word) if part)
            if foreign := set("".join(words)) - self._letters:
                raise PhraseError(
                    f"the phrase {excerpt(phrase)} has {min(foreign)!r}, which the model cannot write"
                )
            if words:
                yield words


def _follow(node: _Node | None, piece: str) -> _Node | None:
    for letter in piece:
        if node is None:
            break
        node = node.children.get(letter)
    return node


def _pruned(paths: dict[_State, _Path]) -> dict[_State, _Path]:
    """The best free path, and the best of those in the tree that could still overtake it."""
    free = max((state for state in paths if state[0] is None), key=lambda state: paths[state].score)
    ranks: dict[_State, float] = {
        (node, column): path.score + min(node.reach, _BONUS_PER_LETTER * node.depth)
        for (node, column), path in paths.items()
        if node and path.score + node.reach >= paths[free].score
    }
    return {state: paths[state] for state in (free, *heapq.nlargest(_BEAM, ranks, key=ranks.__getitem__))}
