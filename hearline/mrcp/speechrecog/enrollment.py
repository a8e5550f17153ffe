"""A channel's enrollment session, and the methods that change personal grammars (sections 9.15 to 9.19).

A take that also matches a grammar gets both results, as section 9.9 says, though 9.15 says one or the other.
"""

import re
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from hearline.mrcp.actions import SaveRecording, Waveform
from hearline.mrcp.outbox import Outbox
from hearline.mrcp.session import SessionParameters, refusal
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.outcomes import failed, waveform_header
from hearline.mrcp.speechrecog.parameters import Parameters
from hearline.mrcp.wire.messages import Request, Status, one_line
from hearline.recognizer.enrollment.consistency import Enrollment
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.enrollment.phrases import EnrollmentError, Phrase
from hearline.recognizer.enrollment.store import StoreError
from hearline.recognizer.enrollment.takes import AudioTake, Take
from hearline.redaction import redact_uri

_Value = TypeVar("_Value")

NO_ENROLLMENT = "voice enrollment needs a speechrecog channel, on a server that has it turned on"
ENROLLMENT_METHODS = (
    "START-PHRASE-ENROLLMENT",
    "ENROLLMENT-ROLLBACK",
    "END-PHRASE-ENROLLMENT",
    "MODIFY-PHRASE",
    "DELETE-PHRASE",
)
_STRICT_HEADERS = ("personal-grammar-uri", "num-min-consistent-pronunciations", "save-best-waveform")
_THRESHOLDS = ("consistency-threshold", "clash-threshold")
_MOST_REMEMBERED = 1000


class _Refused(Exception):
    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class EnrollmentSession:
    """Nothing of it is stored before END-PHRASE-ENROLLMENT."""

    def __init__(self, enrollment: Enrollment, parameters: Parameters) -> None:
        self.current = self._before_last = enrollment
        self.parameters = parameters

    def advance(self, enrollment: Enrollment) -> None:
        """After each utterance, even one that added nothing: a rollback must not then cost an earlier one."""
        self._before_last, self.current = self.current, enrollment

    def roll_back(self) -> None:
        self.current = self._before_last


class Enroller:
    def __init__(
        self, library: Library | None, outbox: Outbox, parameters: SessionParameters[Parameters]
    ) -> None:
        self.session: EnrollmentSession | None = None
        self.library = library
        self._enrolled_in: deque[str] = deque(maxlen=_MOST_REMEMBERED)
        self._outbox, self._parameters = outbox, parameters

    @property
    def enrolled_in(self) -> frozenset[str]:
        """Grammars that this channel has stored a phrase in. To it alone, their URIs now mean them."""
        return frozenset(self._enrolled_in)

    def answer(self, request: Request, recognizing: bool) -> None:
        if (library := self.library) is None:
            self._outbox.send(request.refuse(Status.METHOD_NOT_ALLOWED, NO_ENROLLMENT))
            return
        # Elsewhere a bad value is passed over, but here that could store the wrong thing, or lose a take.
        faults = [
            fault
            for fault in self._parameters.values.read(request.headers)[1]
            if fault.name.lower() in _STRICT_HEADERS
            or (fault.name.lower() in _THRESHOLDS and not fault.mended)
        ]
        if faults:
            self._outbox.send(refusal(request, faults))
            return
        parameters = self._parameters.for_request(request)
        try:
            match request.method:
                case "START-PHRASE-ENROLLMENT":
                    self._start(request, parameters, library)
                case "ENROLLMENT-ROLLBACK":
                    self._idle_session(recognizing).roll_back()
                    self._succeed(request)
                case "END-PHRASE-ENROLLMENT":
                    self._end(request, self._idle_session(recognizing), library)
                case "MODIFY-PHRASE":
                    self._modify(request, parameters, library)
                case _:
                    self._delete(request, parameters, library)
        except _Refused as error:
            self._outbox.send(request.refuse(error.status, str(error)))
        except EnrollmentError as error:
            self._outbox.send(request.refuse(Status.ILLEGAL_VALUE, str(error)))

    def _idle_session(self, recognizing: bool) -> EnrollmentSession:
        if self.session is None:
            raise _Refused(Status.NOT_VALID_IN_THIS_STATE, "no enrollment has been started")
        if recognizing:
            raise _Refused(Status.NOT_VALID_IN_THIS_STATE, "a recognition is running; STOP it first")
        return self.session

    def _start(self, request: Request, parameters: Parameters, library: Library) -> None:
        def started(_: None) -> None:
            self.session = EnrollmentSession(enrollment, parameters)
            self._succeed(request)

        if self.session:
            raise _Refused(Status.NOT_VALID_IN_THIS_STATE, "an enrollment is active; end it first")
        grammar, weight = _grammar(parameters), _weight(request)
        enrollment = Enrollment(
            grammar,
            Phrase(_phrase_id(request), request.headers.get("Phrase-NL"), 1.0 if weight is None else weight),
            parameters.num_min_consistent_pronunciations,
            parameters.consistency_threshold,
            parameters.clash_threshold,
        )
        # A store that cannot be written shows now, before the caller has spoken.
        self._after(request, lambda: library.store.create(grammar), started)

    def _end(self, request: Request, session: EnrollmentSession, library: Library) -> None:
        def commit() -> Take:
            replaced = library.commit(enrollment, replace=True)
            _log_change(library, request, "overwrote" if replaced else "added", enrollment.grammar)
            return enrollment.best()

        def ended(best: Take | None) -> None:
            self.session = None
            if best and enrollment.grammar not in self._enrolled_in:
                self._enrolled_in.append(enrollment.grammar)
            if not session.parameters.save_best_waveform:
                self._succeed(request)
            elif isinstance(best, AudioTake):
                self._outbox.unanswered = request
                self._outbox.save(SaveRecording(session.parameters.media_type, best.pcm), saved)
            else:
                saved(None)

        def saved(waveform: Waveform | None) -> None:
            self._outbox.unanswered = None
            self._succeed(request, waveform_header(waveform))

        enrollment = session.current
        abort = request.headers.get("Abort-Phrase-Enrollment", "false").lower()
        if abort not in ("true", "false"):
            raise _Refused(Status.ILLEGAL_VALUE, "Abort-Phrase-Enrollment must be true or false")
        if abort == "true":
            ended(None)
        elif enrollment.still_needed:
            reason = (
                f"repetitions still needed: {enrollment.still_needed}; or send Abort-Phrase-Enrollment: true"
            )
            raise _Refused(Status.NOT_VALID_IN_THIS_STATE, reason)
        else:
            self._after(request, commit, ended)

    def _modify(self, request: Request, parameters: Parameters, library: Library) -> None:
        def modify() -> None:
            library.store.modify(grammar, name, new.name, meaning, weight)
            _log_change(library, request, "changed", grammar)

        headers = request.headers
        new_name, meaning = (
            headers.get(name) if name in headers else None for name in ("New-Phrase-Id", "Phrase-NL")
        )
        weight = _weight(request)
        if new_name is None and meaning is None and weight is None:
            self._succeed(request)
            return
        grammar, name = _grammar(parameters), _phrase_id(request)
        new = Phrase(name if new_name is None else new_name, meaning or "", 1.0 if weight is None else weight)
        self._after(request, modify, lambda _: self._succeed(request))

    def _delete(self, request: Request, parameters: Parameters, library: Library) -> None:
        def delete() -> None:
            if library.store.delete(grammar, name):
                _log_change(library, request, "deleted", grammar)

        grammar, name = _grammar(parameters), _phrase_id(request)
        self._after(request, delete, lambda _: self._succeed(request))

    def _succeed(self, request: Request, *headers: tuple[str, str]) -> None:
        self._outbox.send(request.reply(Status.SUCCESS, headers=headers))

    def _after(self, request: Request, work: Callable[[], _Value], then: Callable[[_Value], None]) -> None:
        def done(value: _Value | Exception, _now: float) -> None:
            if not isinstance(value, Exception):
                then(value)
                return
            if isinstance(value, StoreError) and self.library:
                self.library.log.error("%s failed: %s", request.method, one_line(str(value)))
            self._outbox.send(
                request.refuse(Status.FAILED, failed(value).reason, [Cause.RECOGNIZER_ERROR.header])
            )

        self._outbox.answer_after(request, "load", work, done)


def _log_change(library: Library, request: Request, change: str, grammar: str) -> None:
    """From the job, as a call may end before its answer. A phrase's id stays out: it is a result's text."""
    user = f", as the user {library.store.user}" if library.store.user else ""
    what = f"{change} a phrase in the personal grammar {redact_uri(grammar)}{user}"
    library.log.info("%s %d: %s", request.method, request.request_id, what)


def _grammar(parameters: Parameters) -> str:
    if not parameters.personal_grammar:
        raise _Refused(Status.HEADER_MISSING, "Personal-Grammar-URI is missing")
    return parameters.personal_grammar


def _phrase_id(request: Request) -> str:
    if not (name := request.headers.get("Phrase-Id")):
        raise _Refused(Status.HEADER_MISSING, "Phrase-Id is missing")
    return Phrase(name).name


def _weight(request: Request) -> float | None:
    if "Weight" not in request.headers:
        return None
    if not re.fullmatch(r"[0-9]++\.?[0-9]*+|\.[0-9]++", text := request.headers.get("Weight")):
        raise _Refused(Status.ILLEGAL_VALUE, "Weight must be a number above 0")
    return float(text)
