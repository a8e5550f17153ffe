"""Personal grammars beside ordinary ones: the enrolled phrases that were heard, and which of the two wins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hearline.grammar import ActiveGrammar
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.enrollment.phrases import Phrase
from hearline.recognizer.enrollment.warping import Alignment
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Candidate, Result, Word

MAX_ACTIVE = 16
_SURE = 0.97
"""Above this neither kind of confidence can tell more, and the earlier grammar wins."""


@dataclass(frozen=True, slots=True)
class PersonalReference:
    """A personal grammar in a list of grammars. Its phrases are read when the list is used."""

    name: str
    """What a result shows."""
    grammar: str
    """Its name in the store."""
    weight: float = 1.0


Listed = ActiveGrammar | PersonalReference


@dataclass(frozen=True, slots=True)
class EnrolledCandidate(Candidate):
    """Its text is the phrase's id."""


class ActivePhrases:
    """The personal grammars among those of one request. Making it blocks, and so do its methods."""

    def __init__(self, library: Library, listed: Sequence[Listed]) -> None:
        self._library, self.listed = library, listed
        personal = [each for each in listed if isinstance(each, PersonalReference)]
        self._grammars = [(each, library.grammar(each.grammar)) for each in personal]

    def hear(self, recording: Recording) -> list[Candidate]:
        """Best first. Phrases with one meaning are no competitors: the nearest stands for them all."""
        if not any(grammar.phrases for _, grammar in self._grammars):
            return []
        if (speech := self._library.speech(recording)) is None:
            return []
        near = [
            (alignment, each, phrase)
            for each, grammar in self._grammars
            for phrase, alignment in grammar.nearest(speech)
        ]
        by_meaning: dict[str, tuple[Alignment, PersonalReference, Phrase]] = {}
        for found in sorted(near, key=lambda found: found[0]):
            by_meaning.setdefault(found[2].meaning or found[2].name, found)
        competitors = by_meaning.values()
        confidences = self._library.scorer.confidences(
            [alignment for alignment, _, _ in competitors],
            [reference.weight * phrase.weight for _, reference, phrase in competitors],
            len(speech.frames),
        )
        start, end = recording.start + speech.start, recording.start + speech.end
        candidates = [
            _candidate(reference, phrase, confidence, (Word(phrase.name, start, end, confidence),))
            for (_, reference, phrase), confidence in zip(competitors, confidences, strict=True)
        ]
        return sorted(candidates, key=lambda each: -each.confidence)

    def named(self, text: str) -> list[Candidate]:
        """For typed input, a phrase's id stands for its sound."""
        return [
            _candidate(reference, phrase, 1.0)
            for reference, grammar in self._grammars
            for phrase in grammar.phrases
            if phrase.name.casefold() == text.strip().casefold()
        ]

    def beside(self, ordinary: Result, phrases: Sequence[Candidate], threshold: float, n_best: int) -> Result:
        """One result from both kinds. `ordinary` has been held to the same threshold."""
        if ordinary.status in ("error", "no-input") or not phrases or phrases[0].confidence < threshold:
            return ordinary
        leaders = [phrases[0], *ordinary.candidates[:1]]
        best = max(leaders, key=self._rank)
        others = sorted([*ordinary.candidates, *phrases], key=lambda each: -each.confidence)
        others = [each for each in others if each is not best][: n_best - 1]
        # Each kind was judged alone, and together they must not add up to more than 1.
        scale = min((1 - best.confidence) / (sum(each.confidence for each in others) or 1), 1)
        return Result(
            "match", (best, *(replace(each, confidence=each.confidence * scale) for each in others))
        )

    def _rank(self, candidate: Candidate) -> tuple[float, int]:
        kind = PersonalReference if isinstance(candidate, EnrolledCandidate) else ActiveGrammar
        place, listed = next(
            (place, each)
            for place, each in enumerate(self.listed)
            if each.name == candidate.grammar and isinstance(each, kind)
        )
        confidence = min(candidate.confidence, _SURE)
        return confidence / (1 - confidence) * listed.weight, -place


def _candidate(
    reference: PersonalReference, phrase: Phrase, confidence: float, words: tuple[Word, ...] = ()
) -> Candidate:
    return EnrolledCandidate(phrase.name, phrase.meaning or phrase.name, confidence, reference.name, words)
