"""Finds the phrases nearest to an utterance: cheap measures on all templates, the full warp on a few."""

from collections.abc import Sequence

import numpy as np

from hearline.compiled import Floats, Longs
from hearline.recognizer.enrollment.codebook import Codebook
from hearline.recognizer.enrollment.warping import Alignment, greedy_warp, warp

_FINALISTS = 12
_FEWEST_FOR_CASCADE = 40
"""Fewer phrases are warped in full in less time than their codebook would take."""
_LENGTH_RATIO = 2.0
_LENGTH_SLACK = 6
_SHARE_AFTER_CODES = 0.2


def phrase_alignment(frames: Floats, templates: Sequence[Floats]) -> Alignment:
    """The mean of the nearest two: one take may be odd, and one may be near by chance."""
    nearest = sorted(warp(frames, templates))[:2]
    return Alignment(
        (nearest[0].distance + nearest[-1].distance) / 2, (nearest[0].worst + nearest[-1].worst) / 2
    )


class Matcher:
    """Over the templates of each phrase. Immutable, and so safe to share between threads."""

    def __init__(self, phrases: Sequence[Sequence[Floats]]) -> None:
        self._phrases = phrases
        self._cascade = _Cascade(phrases) if len(phrases) >= _FEWEST_FOR_CASCADE else None
        self.nbytes = sum(template.nbytes for phrase in phrases for template in phrase)

    def nearest(self, frames: Floats) -> list[tuple[int, Alignment]]:
        """Indexes of phrases with their alignments, nearest first. The cascade leaves out the far ones."""
        chosen = self._cascade.finalists(frames) if self._cascade else range(len(self._phrases))
        found = [(index, phrase_alignment(frames, self._phrases[index])) for index in chosen]
        return sorted(found, key=lambda pair: pair[1])


class _Cascade:
    def __init__(self, phrases: Sequence[Sequence[Floats]]) -> None:
        templates = [template for phrase in phrases for template in phrase]
        self._owners = np.repeat(np.arange(len(phrases)), [len(phrase) for phrase in phrases])
        self._lengths = np.array([len(template) for template in templates], np.int64)
        self._offsets = np.concatenate([[0], np.cumsum(self._lengths)])
        self._codebook = Codebook(np.concatenate(templates))
        codes = [self._codebook.encode(template) for template in templates]
        self._codes = np.concatenate(codes)
        table = self._codebook.table
        self._occurrence = np.array(
            [np.bincount(each, minlength=len(table)) / len(each) for each in codes], np.float32
        )
        self._reach = np.array([table[each].min(axis=0) for each in codes])
        """From each code to the nearest one that occurs in the template."""

    def finalists(self, frames: Floats) -> list[int]:
        said, table = self._codebook.encode(frames), self._codebook.table
        chosen = self._of_like_length(len(said))
        # Order aside, each of the two should have the other's sounds.
        occurrence = np.bincount(said, minlength=len(table)).astype(np.float32) / len(said)
        unlike = (self._occurrence @ table[said].min(axis=0) + self._reach @ occurrence)[chosen]
        chosen = chosen[np.argsort(unlike)[: max(round(len(unlike) * _SHARE_AFTER_CODES), 10 * _FINALISTS)]]
        distances = np.empty(len(chosen), np.float32)
        greedy_warp(said, self._codes, self._offsets, chosen, table, distances)
        # A greedy path can go astray, so the measure that ignores order keeps a say.
        ranked = chosen[np.argsort(distances + np.sort(unlike)[: len(chosen)])]
        return list(dict.fromkeys(self._owners[ranked].tolist()))[:_FINALISTS]

    def _of_like_length(self, length: int) -> Longs:
        """All of them, if none is."""
        shorter, longer = np.minimum(self._lengths, length), np.maximum(self._lengths, length)
        alike = longer <= shorter * _LENGTH_RATIO + _LENGTH_SLACK
        return np.flatnonzero(alike if alike.any() else ~alike)
