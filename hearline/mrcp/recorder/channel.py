"""A recorder channel: the methods of RFC 6787 section 10. It listens by a recognizer's actions."""

import math
from functools import partial

from hearline.mrcp.actions import Action, Ended, Waveform
from hearline.mrcp.causes import Failure, internal_failure
from hearline.mrcp.channel import ResourceChannel, named_requests, start_of_input
from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.recorder.capture import Capture, Cause
from hearline.mrcp.recorder.delivery import Delivery
from hearline.mrcp.recorder.parameters import FOREIGN_HEADERS, Parameters
from hearline.mrcp.session import SessionParameters, refusal
from hearline.mrcp.speechrecog.actions import PassOver, StartListening, StopListening
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.messages import IN_PROGRESS, Request, Status
from hearline.recognizer.results import Progress
from hearline.recognizer.task import Task


class RecorderChannel(ResourceChannel[Parameters]):
    def __init__(self, identifier: str, services: Services, settings: ChannelSettings) -> None:
        values = Parameters(
            sensitivity_level=settings.sensitivity_level, no_input_timeout=settings.no_input_timeout
        )
        session = SessionParameters(values, "recorder", FOREIGN_HEADERS)
        super().__init__(identifier, session, Cause.ERROR, settings.max_queue, settings.max_decoded_bytes)
        self._services = services
        self._capture: Capture | None = None
        self._delivery: Delivery | None = None
        self._has_recorded = False

    @property
    def _is_storing(self) -> bool:
        return bool(self._delivery and not self._delivery.is_done)

    @property
    def deadline(self) -> float | None:
        return self._capture.deadline if self._capture else None

    @property
    def silence_left(self) -> float:
        return min(self._capture.silence_left, MAX_TIMEOUT) if self._capture else MAX_TIMEOUT

    @property
    def busy(self) -> bool:
        return bool(self._capture or self._is_storing or self._outbox.unanswered)

    @property
    def expects_audio(self) -> bool:
        """The audio that arrives now may be for a RECORD that has yet to be answered."""
        return bool(self._outbox.unanswered or self._inbox)

    def hear(self, progress: Progress, now: float) -> list[Action]:
        if capture := self._capture:
            had_speech = capture.has_speech
            if capture.hear(progress, now):
                self._outbox.add(PassOver())
            if capture.has_speech and not had_speech:
                self._outbox.send(start_of_input(capture.request))
        return self._settle(now)

    def fail(self, reason: str, now: float) -> list[Action]:
        """The stream broke. What was captured is still handed over."""
        if self._capture:
            self._finish(self._capture, Cause.ERROR, reason)
        return self._settle(now)

    def recorded(self, waveform: Waveform | None, now: float) -> list[Action]:
        self._outbox.recorded(waveform)
        return self._settle(now)

    def _abandon(self) -> None:
        if self._capture:
            self._outbox.add(StopListening())
            self._outbox.add(Ended("RECORD", self._capture.request.request_id, None, "the call ended first"))
        self._capture = self._delivery = None

    def _step(self, now: float) -> bool:
        if not self._is_storing:
            self._delivery = None  # It holds the audio.
        if (capture := self._capture) is None or now < capture.deadline:
            return False
        (cause, end), reason = capture.ending(now), ""
        if cause is Cause.NO_INPUT_TIMEOUT:
            reason = (
                f"no speech within the No-Input-Timeout of {capture.parameters.no_input_timeout * 1e3:.0f} ms"
            )
        elif cause is Cause.SUCCESS_MAXTIME and capture.max_time != capture.parameters.max_time:
            reason = (
                f"the recording reached the server's limit of {capture.max_time:g} s (waveforms.max_seconds)"
            )
        self._finish(capture, cause, reason, end)
        return True

    def _may_dispatch(self) -> bool:
        return super()._may_dispatch() and not self._is_storing

    def _handle(self, request: Request, now: float) -> bool:
        capture, named = self._capture, named_requests(request)
        match request.method:
            case "RECORD" if capture:
                self._refuse_in_this_state(request, "a recording is running")
            case "RECORD":
                self._record(request)
            case "STOP" if capture and (not named or capture.request.request_id in named):
                self._finish(capture, None, stop=request)
            case "STOP":
                self._outbox.send(request.reply(Status.SUCCESS))
            case "START-INPUT-TIMERS" if not self._has_recorded:
                self._refuse_in_this_state(request, "no recording has been started")
            case "START-INPUT-TIMERS":  # It can cross RECORD-COMPLETE.
                self._outbox.send(request.reply(Status.SUCCESS))
                if capture:
                    capture.start_timers(now)
            case _:
                return False
        return True

    def _record(self, request: Request) -> None:
        def start(task: Task | Exception, now: float) -> None:
            if isinstance(task, Exception):
                self._fail_request(request, internal_failure(task, Cause.ERROR))
                return
            self._has_recorded = True
            self._capture = capture = Capture(request, parameters, services.max_recording_seconds, now)
            self._outbox.send(request.reply(Status.SUCCESS, IN_PROGRESS))
            self._outbox.add(StartListening(task, 1, parameters.sensitivity_level, 0.0, capture.recording))

        services, faults = self._services, self._session.values.read(request.headers)[1]
        parameters = self._session.for_request(request)
        uri = parameters.record_uri
        if faults := [fault for fault in faults if fault.name.lower() in ("record-uri", "media-type")]:
            self._outbox.send(refusal(request, faults))
        elif uri and not uri.lower().startswith("cid:"):
            reason = "the server writes to no URI that a client names; send Record-URI empty, or leave it out"
            self._fail_request(request, Failure(Cause.URI_FAILURE, reason, uri, "refused"))
        elif uri == "" and not services.keeps_waveforms:
            reason = "waveforms.enabled is off; leave Record-URI out, and the audio comes in the body"
            self._fail_request(request, Failure(Cause.URI_FAILURE, reason))
        else:
            # A listener with no grammar still finds where the speech begins and ends.
            self._outbox.answer_after(request, "load", partial(services.prepare, (), None), start)

    def _finish(
        self,
        capture: Capture,
        cause: Cause | None,
        reason: str = "",
        end: float = math.inf,
        stop: Request | None = None,
    ) -> None:
        trim = self._session.for_request(stop).trim_length if stop else 0.0
        self._capture, self._delivery = None, Delivery(capture, self._outbox, cause, reason, stop)
        self._outbox.add(StopListening())
        self._delivery.start(end, trim)
