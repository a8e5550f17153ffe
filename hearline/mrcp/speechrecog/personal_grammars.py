"""The part that personal grammars have in one RECOGNIZE: matching the utterance, and enrolling it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.enrollment import EnrollmentSession
from hearline.mrcp.speechrecog.nlsml import Dialect, write_enrollment
from hearline.mrcp.speechrecog.outcomes import Input, Outcome, judge, with_result
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.recognizer.enrollment.library import Library, UnusableTake
from hearline.recognizer.enrollment.recognition import ActivePhrases
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Candidate, Result
from hearline.recognizer.task import Task


def with_phrases(heard: Input, phrases: ActivePhrases, find: Callable[[], list[Candidate]]) -> Input:
    """The input, interpreted by the personal grammars too. `find` runs once, in the first job that asks."""

    def interpret(threshold: float, n_best: int) -> Result:
        return phrases.beside(heard.interpret(threshold, n_best), candidates(), threshold, n_best)

    candidates = cache(find)
    return replace(heard, interpret=interpret)


@dataclass(frozen=True, slots=True)
class Enrolling:
    """A RECOGNIZE with Enroll-Utterance."""

    library: Library
    session: EnrollmentSession
    commands: Task | None
    """From Confusable-Phrases-URI."""

    def judge(self, heard: Input, recording: Recording, parameters: Parameters, dialect: Dialect) -> Outcome:
        """Blocks. The session changes only when the outcome is sent, so that a STOP enrolls nothing."""
        before = self.session.current
        outcome = judge(heard, parameters, dialect)
        was_cut_off = heard.ending.matched is Cause.SUCCESS_MAXTIME
        if was_cut_off or outcome.cause in (Cause.RECOGNIZER_ERROR, Cause.SEMANTICS_FAILURE):
            return replace(outcome, enrollment=before)
        if outcome.cause is Cause.NO_INPUT_TIMEOUT:
            return outcome
        try:
            verdict = self.library.judge(before, recording, self.commands)
        except UnusableTake as error:
            if not outcome.cause.is_success:
                outcome = with_result(Cause.NO_MATCH, str(error), Result("no-match"), parameters, dialect)
            return replace(outcome, enrollment=before)
        # Section 9.9 has the utterance both recognised and enrolled, and by 6.3.1 a result may hold both.
        matched = outcome.result if outcome.cause.is_success else None
        uri = self.session.parameters.personal_grammar_uri
        body = write_enrollment(verdict, uri, matched, dialect, parameters.accept_charset)
        headers = (("Phrase-Id", before.phrase.name), ("Content-Type", parameters.accept))
        return Outcome(Cause.SUCCESS, "", matched, headers, body, verdict.enrollment)
