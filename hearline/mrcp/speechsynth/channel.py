"""A speechsynth or basicsynth channel: the methods of RFC 6787 section 8, and their queue.

Theory of operation. The head of the queue is IN-PROGRESS, and the rest are PENDING. A SPEAK is answered at
once, because a client sends nothing more, not even STOP, until it is. Its body is loaded when it comes to the
head, and the owner then plays it. So any failure of its own is told by SPEAK-COMPLETE.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from hearline.mrcp.actions import Action, Ended
from hearline.mrcp.causes import Failure
from hearline.mrcp.channel import ResourceChannel, named_requests, request_list
from hearline.mrcp.headers import BadValue
from hearline.mrcp.session import SessionParameters, refusal
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.speechsynth.actions import StartSpeaking, StopSpeaking
from hearline.mrcp.speechsynth.causes import Cause, failure_of
from hearline.mrcp.speechsynth.loading import Lexicons, Loader
from hearline.mrcp.speechsynth.parameters import FOREIGN_HEADERS, Parameters
from hearline.mrcp.speechsynth.prompt import Cue, Prompt
from hearline.mrcp.wire.messages import (
    COMPLETE,
    IN_PROGRESS,
    PENDING,
    Event,
    Headers,
    Request,
    Status,
    one_line,
    reason_header,
)
from hearline.synthesis.items import Mark

MAX_QUEUE = 100  # Their ids must fit one header line.

# STOP leaves a slow load running unheeded, but a client must not fill the threads that way.
_MOST_JOBS_OUT = 4
_NTP_EPOCH = 2_208_988_800  # seconds from 1900 to 1970
_PLACING = ("jump-size", "speak-length")


@dataclass(eq=False)
class _Speak:
    request: Request
    parameters: Parameters
    loader: Loader
    was_pending: bool
    is_loading: bool = False
    prompt: Prompt | None = None
    mark: str = ""
    """The last that was reached."""


class SynthesizerChannel(ResourceChannel[Parameters]):
    deadline = None

    def __init__(
        self,
        identifier: str,
        services: Services,
        settings: ChannelSettings,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        session = SessionParameters(Parameters(), "synthesizer", FOREIGN_HEADERS)
        super().__init__(identifier, session, Cause.ERROR, settings.max_queue, settings.max_decoded_bytes)
        self.paused = False
        self._fetcher, self._wall_clock = services.fetcher, wall_clock
        self._max_bytes = settings.max_decoded_bytes
        self._queue: list[_Speak] = []
        self._lexicons: Lexicons = {}
        self._barged_in = ""
        """The Proxy-Sync-Id of the input that last stopped a prompt."""

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._outbox.unanswered)

    def reached(self, cue: Cue, now: float) -> list[Action]:
        """The first packet of this cue is being sent."""
        if self._queue and (prompt := (speak := self._queue[0]).prompt):
            prompt.reach(cue)
            if isinstance(cue.item, Mark):
                speak.mark = cue.item.name
                self._send_marker(speak)
        return self._settle(now)

    def spoken(self, error: Exception | None, now: float) -> list[Action]:
        """The prompt has been sent to its end, or as far as the error."""
        if error and self._queue:
            self._fail(failure_of(error))
        elif self._queue:
            self._complete(self._queue[0], Cause.NORMAL)
        return self._settle(now)

    def barge_in(self, sync_id: str, now: float) -> list[Action]:
        """Another resource of the session has sent START-OF-INPUT."""
        for speak in self._killed_by_barge_in():
            self._barged_in = sync_id
            self._complete(speak, Cause.BARGE_IN)
        return self._settle(now)

    def _abandon(self) -> None:
        self._drop(list(self._queue), None)
        self._lexicons = {}

    def _step(self, now: float) -> bool:
        if not self._queue or (speak := self._queue[0]).is_loading or self._outbox.jobs_out >= _MOST_JOBS_OUT:
            return False
        speak.is_loading = True
        if speak.was_pending:
            self._send_marker(speak)
        self._outbox.run("load", speak.loader.prompt, partial(self._loaded, speak))
        return True

    def _may_dispatch(self) -> bool:
        """A CONTROL needs the items."""
        is_early = self._inbox[0].method == "CONTROL" and self._queue and not self._queue[0].prompt
        return super()._may_dispatch() and not is_early

    def _handle(self, request: Request, now: float) -> bool:
        match request.method:
            case "SPEAK":
                self._speak(request)
            case "STOP":
                named = named_requests(request)
                self._stop(
                    request, [s for s in self._queue if not named or s.request.request_id in named], None
                )
            case "BARGE-IN-OCCURRED":
                # It may be the client's report of an input that has already had its effect (section 6.2.4).
                is_late = self._barged_in and request.headers.get("Proxy-Sync-Id") == self._barged_in
                self._stop(request, [] if is_late else self._killed_by_barge_in(), Cause.BARGE_IN)
            case "PAUSE" | "RESUME" | "CONTROL" if not self._queue:
                self._refuse_in_this_state(request, "no SPEAK is in progress")
            case "PAUSE" | "RESUME":
                self.paused = request.method == "PAUSE"
                self._outbox.send(
                    request.reply(Status.SUCCESS, headers=request_list([self._queue[0].request]))
                )
            case "CONTROL":
                self._control(request, self._queue[0])
            case "DEFINE-LEXICON":
                self._define_lexicon(request)
            case _:
                return False
        return True

    def _loader(self, request: Request, parameters: Parameters) -> Loader:
        new_fetch = partial(self._fetcher, self._session.fetch_options(parameters))
        return Loader(request, parameters, self._lexicons, new_fetch, self._max_bytes)

    def _speak(self, request: Request) -> None:
        queue, send = self._queue, self._outbox.send
        faults = self._session.values.read(request.headers)[1]
        if faults := [fault for fault in faults if fault.name.lower() in _PLACING]:
            send(refusal(request, faults))
        elif len(queue) >= MAX_QUEUE or sum(len(each.request.body) for each in queue) > self._max_bytes:
            reason = f"the queue is full: it holds {MAX_QUEUE} requests, or {self._max_bytes:,} bytes"
            self._fail_request(request, Failure(Cause.ERROR, reason))
        else:
            parameters = self._session.for_request(request)
            speak = _Speak(request, parameters, self._loader(request, parameters), was_pending=bool(queue))
            state, headers = (PENDING, []) if queue else (IN_PROGRESS, [self._marker(speak)])
            send(request.reply(Status.SUCCESS, state, headers))
            queue.append(speak)

    def _loaded(self, speak: _Speak, prompt: Prompt | Exception, _now: float) -> None:
        if speak not in self._queue:
            return
        if isinstance(prompt, Exception):
            self._fail(failure_of(prompt))
        else:
            speak.prompt = prompt
            self._outbox.add(StartSpeaking(prompt, speak.loader.audio))

    def _control(self, request: Request, speak: _Speak) -> None:
        assert speak.prompt
        values, faults = Parameters().read(request.headers)
        if faults:
            self._outbox.send(refusal(request, faults))
            return
        asked = Parameters().changed(values)
        try:
            restarts = speak.prompt.control(
                asked.jump_size, asked.speak_length, partial(asked.restyled, fields=values)
            )
        except BadValue as error:
            self._outbox.send(request.refuse(error.status, f"Jump-Size or Speak-Length {error}"))
            return
        if "kill_on_barge_in" in values:
            speak.parameters = replace(speak.parameters, kill_on_barge_in=asked.kill_on_barge_in)
        headers = [
            *request_list([speak.request]),
            self._marker(speak),
            *[("Speak-Restart", "true")] * restarts,
        ]
        self._outbox.send(request.reply(Status.SUCCESS, headers=headers))
        self._outbox.add(StartSpeaking(speak.prompt, speak.loader.audio))

    def _define_lexicon(self, request: Request) -> None:
        def defined(lexicons: Lexicons | Exception, _now: float) -> None:
            if isinstance(lexicons, Exception):
                failure = failure_of(lexicons)
                failure.cause = Cause.LEXICON_LOAD_FAILURE
                self._fail_request(request, failure)
            else:
                self._lexicons = lexicons
                self._outbox.send(request.reply(Status.SUCCESS, headers=self._new_cookies()))

        if self._queue:
            self._refuse_in_this_state(request, "a SPEAK is in progress; STOP it first")
        else:
            loader = self._loader(request, self._session.for_request(request))
            self._outbox.answer_after(request, "load", loader.lexicons, defined)

    def _killed_by_barge_in(self) -> list[_Speak]:
        return list(self._queue) if self._queue and self._queue[0].parameters.kill_on_barge_in else []

    def _stop(self, request: Request, stopped: list[_Speak], cause: Cause | None) -> None:
        marker = self._marker(self._queue[0] if self._queue else None)
        self._drop(stopped, cause)
        headers = [*request_list(speak.request for speak in stopped), marker]
        self._outbox.send(request.reply(Status.SUCCESS, headers=headers))

    def _drop(self, dropped: list[_Speak], cause: Cause | None, failure: Failure | None = None) -> None:
        for speak in dropped:
            if speak is self._queue[0] and speak.prompt:
                self._outbox.add(StopSpeaking())
            self._queue.remove(speak)
            reason = failure.reason if failure else ""
            is_failed = bool(failure) and cause is not Cause.CANCELLED
            self._outbox.add(Ended("SPEAK", speak.request.request_id, cause, reason, is_failed))
        self.paused &= bool(self._queue)

    def _complete(self, speak: _Speak, cause: Cause, failure: Failure | None = None) -> None:
        self._drop([speak], cause, failure)
        why = [reason_header(failure.reason), *failure.uri_headers] if failure else []
        headers = Headers([cause.header, *why, self._marker(speak), *self._new_cookies()])
        request = speak.request
        self._outbox.send(Event("SPEAK-COMPLETE", request.request_id, COMPLETE, request.channel, headers))

    def _fail(self, failure: Failure) -> None:
        failed, *waiting = self._queue
        self._complete(failed, Cause(failure.cause), failure)
        cancelled = Failure(Cause.CANCELLED, f"SPEAK {failed.request.request_id}, ahead of it, failed")
        for speak in waiting:
            self._complete(speak, Cause.CANCELLED, cancelled)

    def _marker(self, speak: _Speak | None) -> tuple[str, str]:
        timestamp = int((self._wall_clock() + _NTP_EPOCH) * 2**32) % 2**64
        return "Speech-Marker", f"timestamp={timestamp}" + (
            f";{one_line(speak.mark, 800)}" if speak and speak.mark else ""
        )

    def _send_marker(self, speak: _Speak) -> None:
        request, headers = speak.request, Headers([self._marker(speak)])
        self._outbox.send(Event("SPEECH-MARKER", request.request_id, IN_PROGRESS, request.channel, headers))
