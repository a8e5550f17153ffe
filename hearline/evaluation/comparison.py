"""Two runs over the same clips: which got better, which got worse, and whether that could be chance."""

import json
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from scipy.special import bdtr

from hearline.evaluation.labels import Labels
from hearline.evaluation.scoring import Outcome, words_of

Grade = Literal["right", "rejected", "wrong"]
Change = Literal["worse", "better", "changed", "unchanged"]
CHANGES: tuple[Change, ...] = ("worse", "better", "changed", "unchanged")
"""In the order in which to look at them."""

# A caller who is rejected is asked again. One who is misunderstood is sent the wrong way.
_RANKS: dict[Grade, int] = {"wrong": 0, "rejected": 1, "right": 2}


@dataclass(frozen=True)
class Decision:
    """What the caller of one clip would get."""

    outcome: Outcome
    is_accepted: bool
    grade: Grade | None
    """None without a label. To reject a clip labelled as outside the grammar is right."""

    @classmethod
    def of(cls, outcome: Outcome, labels: Labels, threshold: float) -> "Decision":
        is_accepted = outcome.confidence >= threshold
        if not words_of(outcome.row.text) and outcome.row.meaning is None:
            return cls(outcome, is_accepted, None)
        if is_accepted:
            return cls(outcome, True, "right" if labels.by_meaning(outcome).is_right else "wrong")
        return cls(outcome, False, "rejected" if outcome.in_grammar else "right")

    @property
    def answer(self) -> str | None:
        """What an application acts on: the meaning, however it was worded."""
        meaning = self.outcome.text if self.outcome.meaning is None else self.outcome.meaning
        return json.dumps(meaning, sort_keys=True) if self.is_accepted else None

    def to_json(self) -> dict[str, Any]:
        return {
            "accepted": self.is_accepted,
            "text": self.outcome.text,
            "meaning": self.outcome.meaning,
            "confidence": round(max(self.outcome.confidence, 0), 3),
            "grade": self.grade,
        }


@dataclass(frozen=True)
class Pair:
    before: Decision
    after: Decision

    @classmethod
    def of(cls, before: Decision, after: Decision) -> "Pair":
        """One answer is right on both sides, though only one side's grammar has the label's words."""
        if before.answer == after.answer and "right" in (before.grade, after.grade):
            return cls(replace(before, grade="right"), replace(after, grade="right"))
        return cls(before, after)

    @property
    def change(self) -> Change:
        """Only a label can tell better from worse."""
        before, after = self.before.grade, self.after.grade
        if before and after and before != after:
            return "better" if _RANKS[after] > _RANKS[before] else "worse"
        return "unchanged" if self.before.answer == self.after.answer else "changed"

    def to_json(self) -> dict[str, Any]:
        return {"change": self.change, "before": self.before.to_json(), "after": self.after.to_json()}


def pair_up(before: Iterable[Decision], after: Iterable[Decision]) -> list[Pair]:
    """Leaves out a clip that only one run has, as when a tag failed on it in the other."""
    waiting: defaultdict[str, deque[Decision]] = defaultdict(deque)
    for each in after:
        waiting[repr(each.outcome.row)].append(each)
    return [Pair.of(each, others.popleft()) for each in before if (others := waiting[repr(each.outcome.row)])]


def sign_test(better: int, worse: int) -> float:
    """The two-sided p-value: how often chance alone would split the clips at least so unevenly."""
    return min(2 * float(bdtr(min(better, worse), better + worse, 0.5)), 1.0) if better + worse else 1.0


@dataclass(frozen=True)
class Comparison:
    pairs: Sequence[Pair]

    @property
    def counts(self) -> dict[Change, int]:
        counts = Counter(each.change for each in self.pairs)
        return {change: counts[change] for change in CHANGES}

    @property
    def p_value(self) -> float:
        counts = self.counts
        return sign_test(counts["better"], counts["worse"])

    @property
    def right(self) -> tuple[int, int]:
        """How many clips were so before, and are so after."""
        grades = [(each.before.grade, each.after.grade) for each in self.pairs]
        return sum(before == "right" for before, _ in grades), sum(after == "right" for _, after in grades)

    @property
    def differences(self) -> list[Pair]:
        differing = (each for each in self.pairs if each.change != "unchanged")
        return sorted(differing, key=lambda each: CHANGES.index(each.change))

    def to_json(self) -> dict[str, Any]:
        named = [
            {"audio": str(each.before.outcome.row.audio), "text": each.before.outcome.row.text}
            | each.to_json()
            for each in self.differences
        ]
        return {"counts": self.counts, "p_value": self.p_value, "differences": named}
