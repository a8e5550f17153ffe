"""A store's personal grammars, made ready for one model: enrolling in them, and keeping them in memory."""

import copy
import logging
from dataclasses import dataclass

import numpy as np

from hearline.recognizer.cache import BuildCache
from hearline.recognizer.enrollment.consistency import Enrollment, Repetition, Verdict
from hearline.recognizer.enrollment.frames import Analyser, Speech
from hearline.recognizer.enrollment.matcher import Matcher
from hearline.recognizer.enrollment.phrases import MAX_PHRASE_SECONDS, EnrollmentError, Phrase
from hearline.recognizer.enrollment.scoring import Scorer
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.enrollment.takes import take_of
from hearline.recognizer.enrollment.warping import Alignment
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.recording import Recording
from hearline.recognizer.task import Task

CACHE_BYTES = 128 * 2**20
_MARGIN_SECONDS = 0.3
"""Stored on both sides of the words, for a later model that draws their boundaries otherwise."""
_CONFUSABLE_CONFIDENCE = 0.5
_MOST_CONFUSABLE = 5

_Log = logging.Logger | logging.LoggerAdapter[logging.Logger]


class UnusableTake(EnrollmentError):
    """A recording has no words, or too many."""


@dataclass(frozen=True, eq=False)
class PersonalGrammar:
    """As it was at one moment. Immutable."""

    revision: str
    phrases: tuple[Phrase, ...]
    matcher: Matcher

    def nearest(self, speech: Speech) -> list[tuple[Phrase, Alignment]]:
        return [(self.phrases[index], alignment) for index, alignment in self.matcher.nearest(speech.frames)]


class Library:
    """Thread-safe. Every method blocks."""

    def __init__(self, recognizer: HybridRecognizer, store: PhraseStore) -> None:
        self.store = store
        self._recognizer, self._analyser = recognizer, Analyser(recognizer)
        self._cache = BuildCache[PersonalGrammar](CACHE_BYTES, lambda grammar: grammar.matcher.nbytes)
        self.log: _Log = logging.getLogger(__name__)
        """Where changes to the store are told."""

    def for_call(self, log: _Log, user: str | None = None, is_only_user: bool = False) -> "Library":
        """As one call sees it. Grammars that have no owner can only be those of a server's only user."""
        view = copy.copy(self)
        view.store, view.log = self.store.of_user(user, changes_unowned=is_only_user), log
        return view

    def waiting(self, seconds: float) -> "Library":
        """With a shorter wait for a store that is locked."""
        view = copy.copy(self)
        view.store = self.store.waiting(seconds)
        return view

    @property
    def scorer(self) -> Scorer:
        return self._analyser.scorer

    def grammar(self, name: str) -> PersonalGrammar:
        """Empty if the store has none of this name. The store is asked each time: others write to it."""
        key, revision = (self.store.user, name), self.store.revision(name)
        grammar = self._cache.get(key, lambda: self._load(name))
        if grammar.revision == (revision or ""):
            return grammar
        self._cache.forget(key)
        return self._cache.get(key, lambda: self._load(name))

    def speech(self, recording: Recording) -> Speech | None:
        """None unless it could be a phrase. One may be said more slowly than it was enrolled."""
        speech = self._analyser.speech(take_of(recording, self._recognizer.analysis))
        return speech if speech and speech.end - speech.start <= 1.5 * MAX_PHRASE_SECONDS else None

    def judge(self, enrollment: Enrollment, recording: Recording, commands: Task | None = None) -> Verdict:
        """A take that matches a grammar of `commands` does not count."""
        new = self._repetition(recording)
        clashes = tuple(
            phrase.name
            for phrase, alignment in self.grammar(enrollment.grammar).nearest(new.speech)
            if phrase.name != enrollment.phrase.name
            and 1 - self.scorer.similarity(alignment, len(new.speech.frames)) < enrollment.clash_threshold
        )
        confusable = self._sentences(recording, commands) if commands else ()
        if confusable:
            return Verdict(enrollment, "undecided", clashes, confusable, new)
        return Verdict(*enrollment.adding(new, self.scorer), clashes, (), new)

    def commit(self, enrollment: Enrollment, replace: bool) -> bool:
        """True if it took the place of a phrase with its id."""
        if needed := enrollment.still_needed:
            raise EnrollmentError(f"consistent takes still needed: {needed} of {enrollment.takes_needed}")
        takes = [(each.take, each.speech.frames) for each in enrollment.good]
        return self.store.put(
            enrollment.grammar, enrollment.phrase, takes, self._analyser.fingerprint, replace
        )

    def _repetition(self, recording: Recording) -> Repetition:
        take = take_of(recording, self._recognizer.analysis)
        if speech := self._analyser.speech(take):
            if speech.end - speech.start > MAX_PHRASE_SECONDS:
                raise UnusableTake(f"a phrase may last {MAX_PHRASE_SECONDS} s at most")
            take = take.between(speech.start - _MARGIN_SECONDS, speech.end + _MARGIN_SECONDS)
            # The frames must be those that the stored part alone gives.
            speech = self._analyser.speech(take)
        if speech is None:
            raise UnusableTake("the recording holds no speech")
        return Repetition(take, speech)

    def _sentences(self, recording: Recording, task: Task) -> tuple[str, ...]:
        stream = self._recognizer.open(task, ListenOptions())
        recording.replay(stream)
        found = interpret(task, self._recognizer.finish(stream), 0.0, _MOST_CONFUSABLE).candidates
        # Two commands that sound alike split the confidence between them.
        if sum(each.confidence for each in found) < _CONFUSABLE_CONFIDENCE:
            return ()
        return tuple(
            each.text for each in found if each.confidence >= _CONFUSABLE_CONFIDENCE / _MOST_CONFUSABLE
        )

    def _load(self, name: str) -> PersonalGrammar:
        fingerprint = self._analyser.fingerprint
        if (contents := self.store.read(name, fingerprint)) is None:
            return PersonalGrammar("", (), Matcher([]))
        derived = {
            number: self._analyser.template(take)
            for takes in contents.takes.values()
            for number, take in takes.items()
            if not isinstance(take, np.ndarray)
        }
        if derived:
            self.store.cache(derived, fingerprint)
        templates = [
            [take if isinstance(take, np.ndarray) else derived[number] for number, take in takes.items()]
            for takes in contents.takes.values()
        ]
        return PersonalGrammar(contents.revision, tuple(contents.takes), Matcher(templates))
