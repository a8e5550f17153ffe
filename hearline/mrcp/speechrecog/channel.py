"""A speechrecog or dtmfrecog channel: the methods of RFC 6787 section 9, and their queue."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from hearline.mrcp.actions import Action, JobKind, Waveform
from hearline.mrcp.channel import ResourceChannel, named_requests, request_list
from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.session import SessionParameters
from hearline.mrcp.speechrecog.actions import Circumstances, GrammarWarnings, Report
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.dtmf import TypeAhead
from hearline.mrcp.speechrecog.enrollment import ENROLLMENT_METHODS, NO_ENROLLMENT, Enroller
from hearline.mrcp.speechrecog.loading import Defined, GrammarSummary, Loaded, Loader
from hearline.mrcp.speechrecog.outcomes import Ending, Input, Outcome, failed, judge, with_result
from hearline.mrcp.speechrecog.parameters import DIGITS, FOREIGN_HEADERS, Parameters
from hearline.mrcp.speechrecog.personal_grammars import Enrolling, with_phrases
from hearline.mrcp.speechrecog.recognition import Recognition, State
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.messages import COMPLETE, IN_PROGRESS, PENDING, Event, Headers, Request, Status
from hearline.recognizer.results import Hypothesis, Progress, Result

_Value = TypeVar("_Value")

_NO_GRAMMARS = GrammarSummary((), False)
# STOP leaves a slow load running unheeded, but a client must not fill the threads that way.
_MOST_JOBS_OUT = 4


class RecognizerChannel(ResourceChannel[Parameters]):
    def __init__(self, identifier: str, services: Services, settings: ChannelSettings) -> None:
        session = SessionParameters(Parameters.initial(settings), "recognizer", FOREIGN_HEADERS)
        super().__init__(
            identifier, session, Cause.RECOGNIZER_ERROR, settings.max_queue, settings.max_decoded_bytes
        )
        self._services, self._settings = services, settings
        self._type_ahead = TypeAhead()
        self._defined: dict[str, Defined] = {}
        self._active: Recognition | None = None
        self._queue: deque[Recognition] = deque()
        self._recognized: Recognition | None = None
        """The last to complete, for GET-RESULT."""
        self._caller_level: float | None = None
        self._has_recognized = False
        library = None if identifier.lower().endswith("@dtmfrecog") else services.library
        self._enroller = Enroller(library, self._outbox, self._session)

    @property
    def deadline(self) -> float | None:
        return self._active.deadline if self._active else None

    @property
    def silence_left(self) -> float:
        """The least further silence, in seconds of audio, that could end the utterance."""
        return self._active.silence_left if self._active else MAX_TIMEOUT

    @property
    def busy(self) -> bool:
        return bool(self._active or self._outbox.unanswered)

    @property
    def expects_audio(self) -> bool:
        """The audio that arrives now may be for a RECOGNIZE that waits for grammars, its own or others'."""
        return bool(self._inbox) or self._is_loading_recognize()

    def hear(self, progress: Progress, now: float) -> list[Action]:
        if self._active:
            self._active.hear(progress, now)
        return self._settle(now)

    def heard(self, hypotheses: list[Hypothesis], now: float) -> list[Action]:
        if self._active:
            self._active.heard(hypotheses)
        return self._settle(now)

    def digit_down(self, digit: str, now: float) -> list[Action]:
        if digit.upper() in DIGITS:
            self._type_ahead.add(digit.upper(), now)
            self._take_digits(now, held=True)
        return self._settle(now)

    def digit_up(self, digit: str, now: float) -> list[Action]:
        if self._active:
            self._active.release(digit.upper(), now)
        return self._settle(now)

    def recorded(self, waveform: Waveform | None, now: float) -> list[Action]:
        self._outbox.recorded(waveform)
        return self._settle(now)

    def fail(self, reason: str, now: float) -> list[Action]:
        """The recognition stream broke."""
        if self._active and self._active.is_running:
            self._active.end(Outcome(Cause.RECOGNIZER_ERROR, reason))
        return self._settle(now)

    def _abandon(self) -> None:
        self._queue.clear()
        if self._active:
            self._stopped(self._active, hung_up=True)
        self._active = self._recognized = self._enroller.session = None
        self._defined = {}

    def _step(self, now: float) -> bool:
        active = self._active
        if active and (deadline := active.deadline) is not None and now >= deadline:
            active.expire(now)
        elif active and active.state is State.OVER and active.outcome:
            self._complete(active, active.outcome, now)
        elif self._queue and not active:
            self._activate(self._queue.popleft(), now, now)
        else:
            return False
        return True

    def _may_dispatch(self) -> bool:
        return super()._may_dispatch() or self._interrupt_load()

    def _handle(self, request: Request, now: float) -> bool:
        match request.method:
            case "DEFINE-GRAMMAR":
                self._define_grammar(request)
            case "RECOGNIZE":
                self._recognize(request, now)
            case "INTERPRET":
                self._interpret(request)
            case "GET-RESULT":
                self._get_result(request)
            case "START-INPUT-TIMERS":
                self._start_input_timers(request, now)
            case "STOP":
                self._stop(request)
            case method if method in ENROLLMENT_METHODS:
                self._enroller.answer(request, recognizing=self._active is not None)
            case _:
                return False
        return True

    def _answer_after(
        self, request: Request, work: Callable[[], _Value], then: Callable[[_Value, float], None]
    ) -> None:
        def done(value: _Value | Exception, now: float) -> None:
            if isinstance(value, Exception):
                self._reject(request, failed(value))
            else:
                then(value, now)

        kind: JobKind = "interpret" if request.method == "GET-RESULT" else "load"
        self._outbox.answer_after(request, kind, work, done)

    def _reject(self, request: Request, outcome: Outcome, status: Status = Status.FAILED) -> None:
        self._outbox.send(request.reply(status, COMPLETE, outcome.all_headers() + self._new_cookies()))
        circumstances = None
        if request.method in ("RECOGNIZE", "DEFINE-GRAMMAR"):
            parameters = self._session.values.changed(self._session.values.read(request.headers)[0])
            failed_uri = dict(outcome.headers).get("Failed-URI", "")
            circumstances = Circumstances(parameters, refused=True, failed_uri=failed_uri)
        self._report(request, outcome, _NO_GRAMMARS, circumstances)

    def _report(
        self,
        request: Request,
        outcome: Outcome,
        grammars: GrammarSummary,
        circumstances: Circumstances | None,
    ) -> None:
        how = outcome.cause, outcome.loggable_reason, outcome.result
        self._outbox.add(Report(request.method, request.request_id, *how, *grammars, circumstances))

    def _loader(self, request: Request, parameters: Parameters) -> Loader:
        fetch = self._services.fetcher(self._session.fetch_options(parameters))
        session = self._enroller.session
        personal = session.current.grammar if session else "", self._enroller.enrolled_in
        return Loader(request, parameters, self._defined, fetch, self._services, self._settings, *personal)

    def _keep(self, loaded: Loaded) -> None:
        self._defined = loaded.defined
        if warnings := loaded.warnings:
            self._outbox.add(GrammarWarnings(warnings))

    def _define_grammar(self, request: Request) -> None:
        def defined(loaded: Loaded, _now: float) -> None:
            self._keep(loaded)
            self._recognized = None
            self._outbox.send(
                request.reply(Status.SUCCESS, COMPLETE, [Cause.SUCCESS.header, *self._new_cookies()])
            )

        if self._active:
            outcome = Outcome(Cause.GRAMMAR_DEFINITION_FAILURE, "a recognition is running; STOP it first")
            self._reject(request, outcome, Status.NOT_VALID_IN_THIS_STATE)
        else:
            loader = self._loader(request, self._session.for_request(request))
            self._answer_after(request, loader.for_definition, defined)

    def _recognize(self, request: Request, asked_at: float) -> None:
        def admit(loaded: Loaded, now: float) -> None:
            self._keep(loaded)
            self._recognized = None
            enrolling = Enrolling(library, session, loaded.commands) if library and session else None
            recognition = Recognition(
                request, parameters, loaded, self._outbox, self._services, self._settings, enrolling
            )
            while self._active and self._active.parameters.cancel_if_queue:
                self._cancel(self._active, f"RECOGNIZE {request.request_id} took its place")
                if self._queue:
                    self._activate(self._queue.popleft(), now, now)
            self._outbox.send(request.reply(Status.SUCCESS, PENDING if self._active else IN_PROGRESS))
            if self._active:
                self._queue.append(recognition)
            else:
                self._activate(recognition, asked_at, now)

        parameters, library = self._session.for_request(request), self._enroller.library
        # With no session the header has no effect (section 9.4.38).
        if session := self._enroller.session if parameters.enroll_utterance else None:
            parameters = replace(parameters, recognition_mode="normal")
        if parameters.enroll_utterance and library is None:
            outcome = Outcome(Cause.RECOGNIZER_ERROR, NO_ENROLLMENT, headers=(("Enroll-Utterance", "true"),))
            self._reject(request, outcome, Status.UNSUPPORTED_HEADER)
        elif len(self._queue) >= self._settings.max_queue:
            reason = f"{len(self._queue)} recognitions are already queued"
            self._reject(request, Outcome(Cause.RECOGNIZER_ERROR, reason))
        else:
            self._has_recognized = True
            self._answer_after(request, self._loader(request, parameters).for_recognition, admit)

    def _activate(self, recognition: Recognition, asked_at: float, now: float) -> None:
        parameters = recognition.parameters
        self._type_ahead.drop_before(asked_at - parameters.dtmf_buffer_time)
        if parameters.clear_dtmf_buffer:
            self._type_ahead.drop_before(math.nextafter(asked_at, math.inf))
        self._active, self._recognized = recognition, None
        recognition.start(now, self._caller_level)
        self._take_digits(now, held=False)

    def _take_digits(self, now: float, held: bool) -> None:
        """Digits that the recognition does not need stay for the next one."""
        active = self._active
        while active and active.takes_input and (digit := self._type_ahead.take(active.can_begin_with)):
            active.press(digit, now, held)

    def _complete(self, recognition: Recognition, outcome: Outcome, now: float) -> None:
        self._active, self._caller_level = None, recognition.caller_level(outcome)
        if recognition.enrolling and outcome.enrollment:
            recognition.enrolling.session.advance(outcome.enrollment)
        self._recognized = recognition
        self._end_recognition(recognition, outcome)
        self._type_ahead.expect_terminator(recognition.awaited_terminator, now)
        while self._queue and not outcome.cause.is_success:
            reason = f"RECOGNIZE {recognition.request.request_id}, ahead of it, failed"
            self._cancel(self._queue.popleft(), reason)

    def _end_recognition(self, recognition: Recognition, outcome: Outcome) -> None:
        self._send_completion("RECOGNITION-COMPLETE", recognition.request, outcome)
        self._report(recognition.request, outcome, recognition.grammars, recognition.circumstances)

    def _send_completion(self, name: str, request: Request, outcome: Outcome) -> None:
        headers = Headers(outcome.all_headers() + self._new_cookies())
        self._outbox.send(Event(name, request.request_id, COMPLETE, request.channel, headers, outcome.body))

    def _drop(self, recognition: Recognition) -> None:
        recognition.abandon()
        if recognition is self._active:
            self._active = None

    def _cancel(self, recognition: Recognition, reason: str) -> None:
        self._drop(recognition)
        unsaved = (("Waveform-URI", ""),) if recognition.parameters.save_waveform else ()
        outcome = Outcome(Cause.CANCELLED, reason, headers=unsaved)
        self._end_recognition(recognition, outcome)

    def _stopped(self, recognition: Recognition, hung_up: bool = False) -> None:
        self._drop(recognition)
        number, circumstances = (
            recognition.request.request_id,
            replace(recognition.circumstances, hung_up=hung_up),
        )
        self._outbox.add(Report("RECOGNIZE", number, None, "", None, *recognition.grammars, circumstances))

    def _stop(self, request: Request) -> None:
        """Without a list it stops the queue too (section 6.2.3). A STOP that comes late is no error."""
        named = named_requests(request)
        running = [self._active, *self._queue] if self._active else []
        stopped = [r for r in running if not named or r.request.request_id in named]
        self._queue = deque(recognition for recognition in self._queue if recognition not in stopped)
        self._recognized = None
        for recognition in stopped:
            self._stopped(recognition)
        self._outbox.send(
            request.reply(Status.SUCCESS, headers=request_list(each.request for each in stopped))
        )

    def _is_loading_recognize(self) -> bool:
        request = self._outbox.unanswered
        return self._active is None and request is not None and request.method == "RECOGNIZE"

    def _interrupt_load(self) -> bool:
        """Let a STOP past a RECOGNIZE that waits for a grammar server, by starting that with no grammar."""
        request, stop = self._outbox.unanswered, self._inbox[0]
        if not (request and self._is_loading_recognize() and stop.method == "STOP"):
            return False
        defines_nothing = request.headers.get("Content-Type").lower().startswith("text/uri-list")
        named = named_requests(stop)
        applies = stop.request_id > self._last_id and (not named or request.request_id in named)
        if not (applies and defines_nothing) or self._outbox.jobs_out > _MOST_JOBS_OUT:
            return False
        self._outbox.unanswered = None
        self._outbox.send(request.reply(Status.SUCCESS, IN_PROGRESS))
        self._active = Recognition(
            request, self._session.values, Loaded({}), self._outbox, self._services, self._settings
        )
        return True

    def _start_input_timers(self, request: Request, now: float) -> None:
        # FreeSWITCH fails the channel on an error, and its request can cross RECOGNITION-COMPLETE.
        if not self._has_recognized:
            self._refuse_in_this_state(request, "no recognition has been started")
            return
        self._outbox.send(request.reply(Status.SUCCESS))
        if self._active:
            self._active.start_timers(now)

    def _interpret(self, request: Request) -> None:
        def work() -> tuple[Loaded, Outcome]:
            loaded = loader.for_interpretation()
            ending, phrases = Ending("the text matches no grammar"), loaded.phrases
            heard = Input(lambda *_: interpret_text(loaded.grammars, loaded.text, None), ending, loaded.text)
            if phrases:
                heard = with_phrases(heard, phrases, lambda: phrases.named(loaded.text))
            return loaded, judge(heard, parameters, dialect)

        def interpreted(value: tuple[Loaded, Outcome], _now: float) -> None:
            loaded, outcome = value
            self._keep(loaded)
            self._outbox.send(request.reply(Status.SUCCESS, IN_PROGRESS))
            self._send_completion("INTERPRETATION-COMPLETE", request, outcome)
            self._report(request, outcome, loaded.summary(parameters), None)

        if self._active:
            self._refuse_in_this_state(request, "a recognition is running")
        elif "Interpret-Text" not in request.headers:
            self._outbox.send(request.refuse(Status.HEADER_MISSING, "Interpret-Text is missing"))
        else:
            parameters = self._session.for_request(request)
            loader = self._loader(request, parameters)
            interpret_text, dialect = self._services.interpret_text, self._settings.nlsml
            self._answer_after(request, work, interpreted)

    def _get_result(self, request: Request) -> None:
        def answer(outcome: Outcome, _now: float = 0.0) -> None:
            self._outbox.send(request.reply(Status.SUCCESS, COMPLETE, outcome.all_headers(), outcome.body))

        if (last := self._recognized) is None or last.outcome is None:
            self._refuse_in_this_state(request, "there is no completed recognition")
            return
        parameters = last.parameters.changed(last.parameters.read(request.headers)[0])
        dialect = replace(self._settings.nlsml, body_without_match=True)
        if last.outcome.enrollment and last.outcome.body:
            answer(last.outcome)
        elif (heard := last.input) is None:
            result = last.outcome.result or Result("no-match")
            answer(with_result(last.outcome.cause, last.outcome.reason, result, parameters, dialect))
        else:
            self._answer_after(request, lambda: judge(heard, parameters, dialect), answer)
