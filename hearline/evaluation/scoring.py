"""Counts a recognizer's errors against a manifest's labels."""

import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hearline.evaluation.confidence import THRESHOLDS, Bin, calibration_error, reliability, suggest_threshold
from hearline.manifest import OUT_OF_GRAMMAR, ManifestRow

_RESAMPLES = 10_000
_CONFUSIONS = 10
_Z = 1.96
_IN_TIME, _BARGE_IN_TIME = 2.0, 0.5

Interval = tuple[float, float]
"""Holds the true rate with 95% confidence."""
Confusion = tuple[str, str]
"""What was said and what was heard. "" stands for nothing."""


class Judgement(NamedTuple):
    confusions: list[Confusion]
    errors: int
    out_of: int


@dataclass(frozen=True)
class Delays:
    """Of a clip that was heard as a call, in seconds of audio."""

    start_of_input: float | None
    """From the start of its speech. None if it was never sent."""
    result: float
    """From the end of its speech."""
    prompt_played: bool | None = None
    """With the same echo and a silent caller, nothing was taken for input."""


@dataclass(frozen=True)
class Outcome:
    """What was heard in one clip with rejection off."""

    row: ManifestRow
    text: str
    meaning: Any
    confidence: float
    """Below 0 where no threshold would give a result."""
    delays: Delays | None = None
    is_revised: bool = False
    """The second pass answered."""

    @property
    def in_grammar(self) -> bool:
        return self.row.text.lower() != OUT_OF_GRAMMAR

    @cached_property
    def judgement(self) -> "Judgement":
        """Against the text where there is one, and else against the meaning."""
        if said := words_of(self.row.text):
            confusions = word_errors(said, words_of(self.text))
            return Judgement(confusions, len(confusions), len(said))
        confusions = slot_errors(self.row.meaning, self.meaning)
        return Judgement(confusions, int(bool(confusions)), 1)

    @property
    def is_right(self) -> bool:
        return self.in_grammar and not self.judgement.errors


@dataclass(frozen=True)
class Scores:
    """Rates are shares of 1, and None where the set has no clip to measure them on."""

    clips: int
    error: float | None
    """With rejection off: word error, or for clips labelled by meaning alone the share with a wrong slot."""
    error_interval: Interval | None
    sentence_error: float | None
    threshold: float
    lost_or_wrong: float | None
    """Of the clips inside the grammar, at the threshold."""
    false_rejects: float | None
    false_accepts: float | None
    """Of the clips outside the grammar, at the threshold."""
    confusions: list[tuple[str, str, int]]
    outside_clips: int = 0
    sentence_error_interval: Interval | None = None
    lost_or_wrong_interval: Interval | None = None
    false_rejects_interval: Interval | None = None
    false_accepts_interval: Interval | None = None
    suggested_threshold: float | None = None
    calibration_error: float | None = None
    calibration: list[Bin] = field(default_factory=list)
    wrong_and_accepted: float | None = None
    second_pass: float | None = None
    """Of all the clips, those that it answered."""
    right_in_time: float | None = None
    """This and the rest are for clips that were heard as calls."""
    median_delay: float | None = None
    barged_in: float | None = None
    prompts_played: float | None = None


def _folded(text: str) -> str:
    """Without the differences that typing in a spreadsheet makes."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().replace("\u2019", "'").split())


def words_of(text: str) -> list[str]:
    return re.findall(r"[\w*#]+(?:'\w+)*", _folded(text))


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
    return _folded(value if isinstance(value, str) else json.dumps(value, sort_keys=True, ensure_ascii=False))


def slot_errors(labelled: Any, meaning: Any) -> list[Confusion]:
    """Each labelled slot that is wrong or missing. Slots that the label lacks are not judged."""
    pairs = [(labelled, meaning)]
    if isinstance(labelled, dict):
        found = meaning if isinstance(meaning, dict) else {}
        pairs = [(value, found.get(slot)) for slot, value in labelled.items()]
    return [(_plain(said), _plain(heard)) for said, heard in pairs if _plain(said) != _plain(heard)]


def _resampled_interval(judged: Sequence[Judgement]) -> Interval:
    """By resampling whole clips: the errors within one are not independent."""
    if not any(each.errors for each in judged):
        return 0.0, min(3 / len(judged), 1.0)  # Resampling says nothing here; the rule of three does.
    kinds = Counter((each.errors, each.out_of) for each in judged)
    shares = np.array(list(kinds.values())) / len(judged)
    sums = np.random.default_rng(0).multinomial(len(judged), shares, _RESAMPLES) @ np.array(list(kinds))
    low, high = np.percentile(sums[:, 0] / sums[:, 1], [2.5, 97.5])
    if all(each.errors == each.out_of for each in judged):
        low = max(1 - 3 / len(judged), 0)
    return float(low), float(high)


def wilson_interval(share: float, count: int) -> Interval:
    spread = _Z**2 / count
    middle = (share + spread / 2) / (1 + spread)
    reach = math.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return max(min(middle - reach, share), 0.0), min(max(middle + reach, share), 1.0)


def _share(flags: Sequence[bool]) -> float | None:
    return sum(flags) / len(flags) if flags else None


def _interval(flags: Sequence[bool]) -> Interval | None:
    return wilson_interval(sum(flags) / len(flags), len(flags)) if flags else None


def error_rate(outcomes: Sequence[Outcome]) -> float | None:
    """With rejection off. Over several sets, each word and each clip labelled by meaning counts once."""
    judged = [each.judgement for each in outcomes if each.in_grammar]
    return sum(each.errors for each in judged) / sum(each.out_of for each in judged) if judged else None


def _barged_in(delays: Delays) -> bool:
    return delays.start_of_input is not None and 0 <= delays.start_of_input <= _BARGE_IN_TIME


def score(outcomes: Sequence[Outcome], threshold: float) -> Scores:
    inside = [each for each in outcomes if each.in_grammar]
    wrong = [not each.is_right for each in inside]
    rejected = [each.confidence < threshold for each in inside]
    lost_or_wrong = [a or b for a, b in zip(rejected, wrong, strict=True)]
    accepted = [each.confidence >= threshold for each in outcomes if not each.in_grammar]
    confusions = Counter(confusion for each in inside for confusion in each.judgement.confusions)
    verdicts = [(each.confidence, each.is_right) for each in outcomes if each.confidence >= 0]
    bins = reliability(verdicts)
    calls = [(not lost, each.delays) for lost, each in zip(lost_or_wrong, inside, strict=True) if each.delays]
    answered = [delays.result for right, delays in calls if right]
    played = [each.delays.prompt_played for each in outcomes if each.delays]
    echoes = [each for each in played if each is not None]
    return Scores(
        clips=len(outcomes),
        error=error_rate(inside),
        error_interval=_resampled_interval([each.judgement for each in inside]) if inside else None,
        sentence_error=_share(wrong),
        threshold=threshold,
        lost_or_wrong=_share(lost_or_wrong),
        false_rejects=_share(rejected),
        false_accepts=_share(accepted),
        confusions=[(said, heard, count) for (said, heard), count in confusions.most_common(_CONFUSIONS)],
        outside_clips=len(accepted),
        sentence_error_interval=_interval(wrong),
        lost_or_wrong_interval=_interval(lost_or_wrong),
        false_rejects_interval=_interval(rejected),
        false_accepts_interval=_interval(accepted),
        suggested_threshold=suggest_threshold(verdicts),
        calibration_error=calibration_error(bins),
        calibration=bins,
        wrong_and_accepted=shares_at(outcomes, threshold).misunderstood,
        second_pass=_share([each.is_revised for each in outcomes]),
        right_in_time=_share([right and delays.result <= _IN_TIME for right, delays in calls]),
        median_delay=float(np.median(answered)) if answered else None,
        barged_in=_share([right and _barged_in(delays) for right, delays in calls] if echoes else []),
        prompts_played=_share(echoes),
    )


class Shares(NamedTuple):
    """What becomes of the clips at a threshold. The first three divide those inside the grammar."""

    understood: float | None
    rejected: float | None
    misunderstood: float | None
    false_accepts: float | None


def shares_at(outcomes: Sequence[Outcome], threshold: float) -> Shares:
    inside = [(each.confidence >= threshold, each.is_right) for each in outcomes if each.in_grammar]
    return Shares(
        _share([accepted and right for accepted, right in inside]),
        _share([not accepted for accepted, _ in inside]),
        _share([accepted and not right for accepted, right in inside]),
        _share([each.confidence >= threshold for each in outcomes if not each.in_grammar]),
    )


def threshold_curve(outcomes: Sequence[Outcome]) -> list[dict[str, float | None]]:
    """False accepts against false rejects. The names are those of `Scores`."""
    shares = {threshold: shares_at(outcomes, threshold) for threshold in THRESHOLDS}
    return [
        {
            "threshold": threshold,
            "false_rejects": each.rejected,
            "wrong_and_accepted": each.misunderstood,
            "false_accepts": each.false_accepts,
        }
        for threshold, each in shares.items()
    ]
