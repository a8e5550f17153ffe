"""Counts a recognizer's errors against a manifest's labels."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hearline.manifest import OUT_OF_GRAMMAR, ManifestRow

_RESAMPLES = 1000
_CONFUSIONS = 10

Confusion = tuple[str, str]
"""What was said and what was heard. "" stands for nothing."""


@dataclass(frozen=True)
class Outcome:
    """What was heard in one clip with rejection off."""

    row: ManifestRow
    text: str
    meaning: Any
    confidence: float
    """Below 0 where no threshold would give a result."""

    @property
    def in_grammar(self) -> bool:
        return self.row.text.lower() != OUT_OF_GRAMMAR


@dataclass(frozen=True)
class Scores:
    """Rates are shares of 1, and None where the set has no clip to measure them on."""

    clips: int
    error: float | None
    """With rejection off: word error, or for clips labelled by meaning alone the share with a wrong slot."""
    error_interval: tuple[float, float] | None
    sentence_error: float | None
    threshold: float
    lost_or_wrong: float | None
    """Of the clips inside the grammar, at the threshold."""
    false_rejects: float | None
    false_accepts: float | None
    """Of the clips outside the grammar, at the threshold."""
    confusions: list[tuple[str, str, int]]


def words_of(text: str) -> list[str]:
    return re.findall(
        r"[\w*#]+(?:'\w+)*", unicodedata.normalize("NFC", text).casefold().replace("\u2019", "'")
    )


def word_errors(said: Sequence[str], heard: Sequence[str]) -> list[Confusion]:
    """The fewest substitutions, deletions and insertions that turn one into the other."""
    costs = [list(range(len(heard) + 1))]
    for word in said:
        above, row = costs[-1], [len(costs)]
        for j, other in enumerate(heard):
            row.append(min(above[j] + (word != other), above[j + 1] + 1, row[j] + 1))
        costs.append(row)
    errors, i, j = [], len(said), len(heard)
    while i or j:
        if i and j and costs[i][j] == costs[i - 1][j - 1] + (said[i - 1] != heard[j - 1]):
            i, j = i - 1, j - 1
            errors += [(said[i], heard[j])] * (said[i] != heard[j])
        elif i and costs[i][j] == costs[i - 1][j] + 1:
            i -= 1
            errors.append((said[i], ""))
        else:
            j -= 1
            errors.append(("", heard[j]))
    return errors[::-1]


def _plain(value: Any) -> str:
    """A spreadsheet cannot tell 12 from "12", nor TRUE from true."""
    if value is None:
        return ""
    return (value if isinstance(value, str) else json.dumps(value, sort_keys=True)).strip().casefold()


def slot_errors(labelled: Any, meaning: Any) -> list[Confusion]:
    """Each labelled slot that is wrong or missing. Slots that the label lacks are not judged."""
    pairs = [(labelled, meaning)]
    if isinstance(labelled, dict):
        found = meaning if isinstance(meaning, dict) else {}
        pairs = [(value, found.get(slot)) for slot, value in labelled.items()]
    return [(_plain(said), _plain(heard)) for said, heard in pairs if _plain(said) != _plain(heard)]


def _judge(outcome: Outcome) -> tuple[list[Confusion], int, int]:
    """The clip's confusions, how many errors they count as, and out of how many."""
    if said := words_of(outcome.row.text):
        confusions = word_errors(said, words_of(outcome.text))
        return confusions, len(confusions), len(said)
    confusions = slot_errors(outcome.row.meaning, outcome.meaning)
    return confusions, bool(confusions), 1


def _interval(errors: Sequence[int], totals: Sequence[int]) -> tuple[float, float]:
    """95%, by resampling whole clips: the errors within one are not independent."""
    random, counts = np.random.default_rng(0), np.array([errors, totals])
    sums = np.array(
        [counts[:, random.integers(len(errors), size=len(errors))].sum(1) for _ in range(_RESAMPLES)]
    )
    low, high = np.percentile(sums[:, 0] / sums[:, 1], [2.5, 97.5])
    # With no error seen, resampling says nothing; the rule of three does.
    return float(low), float(high) if any(errors) else min(3 / len(errors), 1.0)


def _share(flags: Sequence[bool]) -> float | None:
    return sum(flags) / len(flags) if flags else None


def score(outcomes: Sequence[Outcome], threshold: float) -> Scores:
    inside = [each for each in outcomes if each.in_grammar]
    judged = [_judge(each) for each in inside]
    errors, totals = [each[1] for each in judged], [each[2] for each in judged]
    rejected = [each.confidence < threshold for each in inside]
    confusions = Counter(confusion for each in judged for confusion in each[0])
    return Scores(
        clips=len(outcomes),
        error=sum(errors) / sum(totals) if inside else None,
        error_interval=_interval(errors, totals) if inside else None,
        sentence_error=_share([count > 0 for count in errors]),
        threshold=threshold,
        lost_or_wrong=_share([lost or count > 0 for lost, count in zip(rejected, errors, strict=True)]),
        false_rejects=_share(rejected),
        false_accepts=_share([each.confidence >= threshold for each in outcomes if not each.in_grammar]),
        confusions=[(said, heard, count) for (said, heard), count in confusions.most_common(_CONFUSIONS)],
    )
