"""The takes of a phrase that is being enrolled, and whether they agree."""

from dataclasses import dataclass, replace
from typing import Literal

from hearline.recognizer.enrollment.frames import Speech
from hearline.recognizer.enrollment.matcher import phrase_alignment
from hearline.recognizer.enrollment.phrases import MAX_TAKES, Phrase
from hearline.recognizer.enrollment.scoring import Scorer
from hearline.recognizer.enrollment.takes import Take
from hearline.recognizer.enrollment.warping import Alignment

Consistency = Literal["consistent", "inconsistent", "undecided"]
_MOST_GROUPS = 4


@dataclass(frozen=True, eq=False)
class Repetition:
    take: Take
    speech: Speech

    def alignment(self, others: "tuple[Repetition, ...]") -> Alignment:
        return phrase_alignment(self.speech.frames, [each.speech.frames for each in others])


@dataclass(frozen=True)
class Enrollment:
    """Immutable, so that a take is undone by going back to the value before it."""

    grammar: str
    phrase: Phrase
    takes_needed: int
    consistency_threshold: float
    clash_threshold: float
    groups: tuple[tuple[Repetition, ...], ...] = ()
    """Takes that agree, largest group first. Were only the first kept, one bad take would doom the rest."""

    @property
    def good(self) -> tuple[Repetition, ...]:
        return self.groups[0] if self.groups else ()

    @property
    def still_needed(self) -> int:
        return max(self.takes_needed - len(self.good), 0)

    def best(self) -> Take:
        """The take that is most like the others."""
        good = self.good
        if len(good) == 1:
            return good[0].take
        return min(good, key=lambda one: one.alignment(tuple(each for each in good if each is not one))).take

    def adding(self, new: Repetition, scorer: Scorer) -> "tuple[Enrollment, Consistency]":
        groups = list(self.groups)
        for index, group in enumerate(groups):
            if scorer.similarity(new.alignment(group), len(new.speech.frames)) >= self.consistency_threshold:
                groups[index] = (*group, new)[-MAX_TAKES:]
                break
        else:
            groups = [*groups[:1], *groups[1:][2 - _MOST_GROUPS :], (new,)]
        after = replace(self, groups=tuple(sorted(groups, key=len, reverse=True)))
        if not self.groups:
            return after, "undecided"
        return after, "consistent" if new in after.good else "inconsistent"


@dataclass(frozen=True)
class Verdict:
    """On one take (RFC 6787 section 9.7)."""

    enrollment: Enrollment
    """With the take, unless it is confusable."""
    consistency: Consistency
    clashes: tuple[str, ...]
    confusable: tuple[str, ...]
    repetition: Repetition
