"""How a request ended, and the headers and body that say so."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

from hearline.errors import HearlineError
from hearline.grammar import SemanticError
from hearline.grammar.semantics.faults import without_callers_words
from hearline.mrcp.actions import Waveform
from hearline.mrcp.causes import Failure
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.nlsml import Dialect, write_input_only, write_nlsml
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.mrcp.wire.messages import reason_header
from hearline.recognizer.enrollment.consistency import Enrollment
from hearline.recognizer.enrollment.recognition import EnrolledCandidate
from hearline.recognizer.results import Candidate, Mode, Result

log = logging.getLogger(__name__)

TOO_FEW_DIGITS = "too few keys were pressed"
_SECOND_PASS = "Vendor-Specific-Parameters", "hearline.pass=second"


@dataclass(frozen=True, slots=True)
class Ending:
    """What to call an input that has ended, if it matches and if it does not."""

    reason: str
    unmatched: Cause = Cause.NO_MATCH
    matched: Cause = Cause.SUCCESS
    least_confidence: float = 0.0
    """Holds even where the client's threshold is lower."""


@dataclass(frozen=True, slots=True)
class Input:
    """What was said or keyed, kept so that GET-RESULT can interpret it again."""

    interpret: Callable[[float, int], Result]
    """Blocks. Takes the threshold and the length of the n-best list."""
    ending: Ending
    text: str = ""
    is_dtmf: bool = False


@dataclass(frozen=True, slots=True)
class Outcome:
    cause: Cause
    reason: str = ""
    result: Result | None = None
    headers: tuple[tuple[str, str], ...] = ()
    body: bytes = b""
    enrollment: Enrollment | None = None
    """What an utterance has made of the enrollment session."""
    redacted_reason: str = ""
    """Where the reason can quote the caller, as a script's error can."""

    @property
    def loggable_reason(self) -> str:
        if self.cause is Cause.SEMANTICS_FAILURE:
            return self.redacted_reason or "the grammar's semantic tags failed"
        return self.reason

    def all_headers(self) -> list[tuple[str, str]]:
        return [self.cause.header, *([reason_header(self.reason)] if self.reason else []), *self.headers]


def judge(heard: Input, parameters: Parameters, dialect: Dialect) -> Outcome:
    """Run the tags and write the result. Blocks."""
    try:
        result = heard.interpret(parameters.confidence_threshold, parameters.n_best_list_length)
        if result.status == "error":
            return Outcome(Cause.RECOGNIZER_ERROR, result.error or "")
        if result.status == "match":
            return with_result(heard.ending.matched, "", _shortened(result, parameters), parameters, dialect)
    except SemanticError as error:
        body = write_input_only(heard.text, heard.is_dtmf, dialect, parameters.accept_charset)
        headers, redacted = (("Content-Type", parameters.accept),), without_callers_words(error)
        return Outcome(Cause.SEMANTICS_FAILURE, str(error), None, headers, body, redacted_reason=redacted)
    if result.status == "no-input" and parameters.input_waveform_uri:
        return with_result(
            Cause.NO_INPUT_TIMEOUT, "the waveform holds no speech", result, parameters, dialect
        )
    # Input had begun, or there would be nothing to judge.
    mode: Mode = "dtmf" if heard.is_dtmf else "speech"
    guess = Candidate(heard.text, None, 0.0, "") if heard.is_dtmf else result.rejected
    unmatched = Result("no-match", mode=mode, given_by=result.given_by, rejected=guess)
    return with_result(heard.ending.unmatched, heard.ending.reason, unmatched, parameters, dialect)


def _shortened(result: Result, parameters: Parameters) -> Result:
    """Section 9.4.4 holds alternatives to the threshold too. Our default one would leave no alternative."""
    least = parameters.confidence_threshold if "confidence_threshold" in parameters.chosen else 0.0
    best, *rest = result.candidates[: parameters.n_best_list_length]
    return replace(result, candidates=(best, *(each for each in rest if each.confidence >= least)))


def with_result(
    cause: Cause, reason: str, result: Result, parameters: Parameters, dialect: Dialect
) -> Outcome:
    revised = [_SECOND_PASS] if result.given_by == "second" else []
    if not (result.candidates or dialect.body_without_match):
        return Outcome(cause, reason, result, tuple(revised))
    body = write_nlsml(result, dialect, parameters.accept_charset)
    enrolled = [
        ("Phrase-Id", each.text) for each in result.candidates[:1] if isinstance(each, EnrolledCandidate)
    ]
    return Outcome(cause, reason, result, (*revised, *enrolled, ("Content-Type", parameters.accept)), body)


def waveform_header(waveform: Waveform | None) -> tuple[str, str]:
    """Empty if the waveform could not be saved (section 9.4.8)."""
    if waveform is None:
        return "Waveform-URI", ""
    return "Waveform-URI", waveform.header_value


def failed(error: Exception) -> Outcome:
    if isinstance(error, Failure):
        return Outcome(Cause(error.cause), error.reason, headers=error.uri_headers)
    if isinstance(error, HearlineError):
        return Outcome(Cause.RECOGNIZER_ERROR, str(error))
    log.error("A recognizer job failed", exc_info=error)
    return Outcome(Cause.RECOGNIZER_ERROR, f"internal error ({type(error).__name__}); see the server's log")
