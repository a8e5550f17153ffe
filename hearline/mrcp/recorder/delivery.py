"""Hands a finished capture to the client, in a message's body or by a URI (sections 10.4.7 and 10.5)."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Pcm
from hearline.mrcp.actions import Ended, SaveRecording, Waveform
from hearline.mrcp.causes import Failure, internal_failure
from hearline.mrcp.channel import request_list
from hearline.mrcp.outbox import Outbox
from hearline.mrcp.recorder.capture import Capture, Cause
from hearline.mrcp.waveforms import encode_waveform
from hearline.mrcp.wire.messages import COMPLETE, Event, Headers, Request, Status, reason_header


@dataclass(eq=False)
class Delivery:
    """In RECORD-COMPLETE, or else in the response to `_stop`."""

    _capture: Capture
    _outbox: Outbox
    _cause: Cause | None
    _reason: str
    _stop: Request | None
    is_done: bool = False

    def start(self, end: float, trim: float) -> None:
        """The audio is kept up to `end`, and up to `trim` seconds before its own end."""
        capture = self._capture
        if capture.start is None or self._cause is Cause.NO_INPUT_TIMEOUT:
            self._tell()
            return
        start = max(capture.start, capture.recording.start)
        if lost := start - capture.start:
            self._reason = (
                f"the first {lost:.1f} s were lost, as the audio came too fast or in too many packets"
            )
        seconds = min(end, capture.start + capture.max_time) - start
        self._outbox.run("load", partial(self._audio, start, seconds, trim), self._store)

    def _audio(self, start: float, seconds: float, trim: float) -> tuple[Pcm, bytes]:
        """And the body, if it goes in one. Blocks."""
        pcm, parameters = self._capture.recording.pcm(start), self._capture.parameters
        pcm = pcm[: max(min(len(pcm) - round(trim * SAMPLE_RATE), round(seconds * SAMPLE_RATE)), 0)]
        return pcm, b"" if parameters.record_uri == "" else encode_waveform(pcm, parameters.media_type)

    def _store(self, audio: tuple[Pcm, bytes] | Exception, _now: float) -> None:
        uri, media_type = self._capture.parameters.record_uri, self._capture.parameters.media_type
        if isinstance(audio, Exception):
            self._fail(internal_failure(audio, Cause.ERROR))
        elif uri == "":
            self._outbox.save(SaveRecording(media_type, audio[0]), self._saved)
        else:
            (pcm, body), name = audio, uri.partition(":")[2] if uri else f"{secrets.token_hex(8)}@hearline"
            named = Waveform(f"cid:{name}", len(body), len(pcm) / SAMPLE_RATE).header_value
            self._tell(
                [("Record-URI", named), ("Content-Id", f"<{name}>"), ("Content-Type", media_type)], body
            )

    def _saved(self, waveform: Waveform | None) -> None:
        if waveform:
            self._tell([("Record-URI", waveform.header_value)])
        else:
            self._fail(Failure(Cause.URI_FAILURE, "the audio could not be stored; see the server's log"))

    def _fail(self, failure: Failure) -> None:
        self._cause, self._reason = Cause(failure.cause), failure.reason
        self._tell()

    def _tell(self, named: Sequence[tuple[str, str]] = (), body: bytes = b"") -> None:
        request, cause, reason, send = self._capture.request, self._cause, self._reason, self._outbox.send
        fields = [
            *([] if cause is None else [cause.header]),
            *([reason_header(reason)] if reason else []),
            *named,
        ]
        if self._stop:
            send(self._stop.reply(Status.SUCCESS, COMPLETE, [*request_list([request]), *fields], body))
        else:
            send(
                Event("RECORD-COMPLETE", request.request_id, COMPLETE, request.channel, Headers(fields), body)
            )
        self._outbox.add(
            Ended("RECORD", request.request_id, cause, reason, cause in (Cause.URI_FAILURE, Cause.ERROR))
        )
        self.is_done = True
