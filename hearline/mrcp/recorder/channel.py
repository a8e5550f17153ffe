"""A recorder channel: the methods of RFC 6787 section 10. It listens by a recognizer's actions."""

import logging
import math
import secrets
from collections.abc import Callable
from functools import partial

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Pcm
from hearline.mrcp.actions import Action, Ended, SaveRecording, Waveform
from hearline.mrcp.causes import Failure
from hearline.mrcp.channel import ResourceChannel, named_requests, request_list, start_of_input
from hearline.mrcp.headers import MAX_TIMEOUT
from hearline.mrcp.recorder.capture import Capture, Cause
from hearline.mrcp.recorder.parameters import FOREIGN_HEADERS, Parameters
from hearline.mrcp.session import SessionParameters, refusal
from hearline.mrcp.speechrecog.actions import PassOver, StartListening, StopListening
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.waveforms import encode_waveform
from hearline.mrcp.wire.messages import COMPLETE, IN_PROGRESS, Event, Headers, Request, Status, reason_header
from hearline.recognizer.results import Progress
from hearline.recognizer.task import Task

log = logging.getLogger(__name__)

_Fields = list[tuple[str, str]]


class RecorderChannel(ResourceChannel[Parameters]):
    def __init__(self, identifier: str, services: Services, settings: ChannelSettings) -> None:
        values = Parameters(
            sensitivity_level=settings.sensitivity_level, no_input_timeout=settings.no_input_timeout
        )
        session = SessionParameters(values, "recorder", FOREIGN_HEADERS)
        super().__init__(identifier, session, Cause.ERROR, settings.max_queue, settings.max_decoded_bytes)
        self._services = services
        self._capture: Capture | None = None
        self._is_storing = self._has_recorded = False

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
        self._capture, self._is_storing = None, False

    def _step(self, now: float) -> bool:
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
        capture = self._capture
        match request.method:
            case "RECORD" if capture:
                self._refuse_in_this_state(request, "a recording is running")
            case "RECORD":
                self._record(request)
            case "STOP" if capture and capture.request.request_id in (
                named_requests(request) or [capture.request.request_id]
            ):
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
                self._fail_request(request, _internal(task))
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
        """Hands the audio over in RECORD-COMPLETE, or else in the response to `stop`."""

        def tell(fields: _Fields, body: bytes = b"", failure: Failure | None = None) -> None:
            self._is_storing = False
            told, why = (Cause(failure.cause), failure.reason) if failure else (cause, reason)
            fields = [
                *([told.header] if told is not None else []),
                *([reason_header(why)] if why else []),
                *fields,
            ]
            if stop:
                self._outbox.send(
                    stop.reply(Status.SUCCESS, COMPLETE, [*request_list([request]), *fields], body)
                )
            else:
                headers = Headers(fields)
                self._outbox.send(
                    Event("RECORD-COMPLETE", request.request_id, COMPLETE, request.channel, headers, body)
                )
            self._outbox.add(
                Ended("RECORD", request.request_id, told, why, bool(failure) or told is Cause.ERROR)
            )

        def decode() -> Pcm:
            pcm = capture.recording.pcm(start or 0.0)
            return pcm[: max(min(len(pcm) - round(trim * SAMPLE_RATE), round(seconds * SAMPLE_RATE)), 0)]

        request, start = capture.request, capture.start
        self._capture = None
        self._outbox.add(StopListening())
        if start is None or cause is Cause.NO_INPUT_TIMEOUT:
            tell([])
            return
        if (lost := capture.recording.start - start) > 0:
            reason = f"the first {lost:.1f} s were lost, as the audio came too fast or in too many packets"
        trim = self._session.for_request(stop).trim_length if stop else 0.0
        seconds = max(min(end - start, capture.max_time) - max(lost, 0.0), 0.0)
        self._is_storing = True
        self._outbox.run("load", decode, partial(self._store, capture.parameters, tell))

    def _store(
        self, parameters: Parameters, tell: Callable[..., None], pcm: Pcm | Exception, _now: float
    ) -> None:
        def saved(waveform: Waveform | None) -> None:
            if waveform:
                tell([("Record-URI", waveform.header_value)])
            else:
                tell(
                    [],
                    failure=Failure(Cause.URI_FAILURE, "the audio could not be stored; see the server's log"),
                )

        uri, media_type = parameters.record_uri, parameters.media_type
        if isinstance(pcm, Exception):
            tell([], failure=_internal(pcm))
        elif uri == "":
            self._outbox.save(SaveRecording(media_type, pcm), saved)
        else:
            name, body = (
                uri[4:] if uri else f"{secrets.token_hex(8)}@hearline",
                encode_waveform(pcm, media_type),
            )
            named = Waveform(f"cid:{name}", len(body), len(pcm) / SAMPLE_RATE).header_value
            tell([("Record-URI", named), ("Content-Id", f"<{name}>"), ("Content-Type", media_type)], body)


def _internal(error: Exception) -> Failure:
    log.error("A recorder job failed", exc_info=error)
    return Failure(Cause.ERROR, f"internal error ({type(error).__name__}); see the server's log")
