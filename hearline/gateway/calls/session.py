"""One call: the channels and streams that its offers and answers have set up."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from hearline.gateway.calls.audio_lines import AudioLines
from hearline.gateway.calls.channel import Channel
from hearline.gateway.calls.context import CallContext
from hearline.gateway.calls.recognizer_runner import RecognizerRunner
from hearline.gateway.calls.recorder_runner import RecorderRunner
from hearline.gateway.calls.synthesizer_runner import SynthesizerRunner
from hearline.gateway.monitoring.call_history import Kind
from hearline.gateway.monitoring.call_log import CallLog
from hearline.gateway.rtp.dtmf.collector import INFO_TYPES, InfoError, parse_info
from hearline.gateway.rtp.items import DtmfEvent
from hearline.gateway.sdp import offer_answer, payload_formats
from hearline.gateway.sdp.description import Media, SessionDescription
from hearline.gateway.sdp.offer_answer import AudioLine, ControlLine, Declined, Line, NegotiationError
from hearline.gateway.sip.application import Call, EndReason, Refusal
from hearline.mrcp.recorder.channel import RecorderChannel
from hearline.mrcp.resources import RESOURCES, Resource
from hearline.mrcp.speechrecog.channel import RecognizerChannel
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechsynth.channel import SynthesizerChannel

_RUNNERS: dict[type[Resource], type[Channel[Any]]] = {
    RecognizerChannel: RecognizerRunner,
    SynthesizerChannel: SynthesizerRunner,
    RecorderChannel: RecorderRunner,
}


class Directory(Protocol):
    """The rest of the server, as a call sees it."""

    channels: dict[str, Channel[Any]]
    sessions: set["Session"]
    mrcp_ports: dict[bool, int]
    fingerprint: str
    """Of our certificate; empty without TLS."""

    def has_connection(self, host: str, secure: bool) -> bool: ...


class Session:
    """The SIP layer's CallHandler. Channels are known by their resource, and streams by their m-line."""

    ends_itself = False

    def __init__(self, call: Call, context: CallContext, directory: Directory, kind: Kind = "mrcp") -> None:
        self.channels: dict[str, Channel[Any]] = {}
        self._audio = AudioLines(context, call.peer_host)
        self.streams = self._audio.streams
        self.started = self._signalled = time.monotonic()
        self.had_channel = False
        self.authenticated_user = call.authenticated_user
        self._call = call
        self._context = context
        self._redundancy = context.settings.rtp.redundancy
        self._directory = directory
        self._entry = context.history.open(call.call_id, kind, call.peer_host, call.user)
        self._entry.watch(lambda: [stream.fast_path.statistics for stream in self.streams.values()])
        self._log = CallLog(call.call_id, call.local_host, context.settings.log.results, self._entry)
        self._lines: list[Line] = []
        self._media: list[Media] = []
        self._leaving = False
        self.is_acknowledged = False
        self._awaiting_ack = asyncio.create_task(self._note_ack(call))

    async def _note_ack(self, call: Call) -> None:
        with contextlib.suppress(Refusal):  # a worker has lost its supervisor
            await call.acknowledged()
            self.is_acknowledged = True

    @property
    def last_sign_of_life(self) -> float:
        heard = [stream.fast_path.heard for stream in self.streams.values()]
        return max([self._signalled, *heard, *(channel.used for channel in self.channels.values())])

    def hang_up(self, cause: str) -> None:
        if not self._leaving:
            self._leaving = True
            self._log.warning("hanging up: %s", cause)
            self._call.hang_up(cause)

    async def answer(self, offer: SessionDescription) -> SessionDescription:
        try:
            self._take_offer(offer)
        except (NegotiationError, Refusal) as error:
            refusal = error if isinstance(error, Refusal) else Refusal(488, str(error))
            self._log.warning("refused an offer with %d: %s", refusal.status, refusal.cause)
            raise refusal from None
        return self._description()

    def _take_offer(self, offer: SessionDescription) -> None:
        has_tls = bool(self._directory.fingerprint)
        lines = offer_answer.read_offer(offer, self._context.codecs, has_tls, self._redundancy)
        self._apply(lines, [media.declined() for media in offer.media])
        self._connect_synthesizer()

    async def offer(self) -> SessionDescription:
        """The lines that we have, ready to receive; or at first, a recognizer and its audio."""
        lines = self._lines or [
            ControlLine("speechrecog", cmids=("1",), audio=1),
            offer_answer.own_audio(self._context.codecs, self._redundancy),
        ]
        lines = [
            replace(line, sends=True, hears=bool(line.encoding)) if isinstance(line, AudioLine) else line
            for line in lines
        ]
        for position, line in enumerate(lines):
            if isinstance(line, ControlLine) and (channel := self.channels.get(line.resource)):
                lines[position] = replace(line, wants_existing=channel.binding.connection is not None)
        self._apply(lines, self._media)
        description = self._description()
        for line, media in zip(lines, description.media, strict=True):
            if isinstance(line, ControlLine):
                media.attributes.append(("resource", line.resource))
        return description

    async def answered(self, answer: SessionDescription) -> None:
        if len(answer.media) != len(self._lines):
            raise NegotiationError(f"the answer must have {len(self._lines)} m-lines, like our offer")
        self._take_answer(answer)

    def _take_answer(self, answer: SessionDescription) -> None:
        lines: list[Line] = []
        for ours, media in zip(self._lines, answer.media, strict=True):
            if media.port == 0:
                lines.append(Declined())
            elif isinstance(ours, AudioLine):
                theirs = offer_answer.read_audio(answer, media, self._context.codecs, self._redundancy)
                if isinstance(theirs, Declined):
                    raise NegotiationError(theirs.reason)
                if ours.encoding and not theirs.has_speech:
                    raise NegotiationError(offer_answer.no_codec(self._context.codecs, media))
                if ours.encoding:
                    theirs = offer_answer.with_prompts(
                        theirs, answer.direction_of(media), self._context.codecs
                    )
                agreed = payload_formats.after_answer(ours.formats, theirs.formats)
                lines.append(replace(theirs, formats=agreed, mid=ours.mid))
            else:
                lines.append(ours)
        self._apply(lines, [media.declined() for media in self._media], is_answer=True)
        self._connect_synthesizer()

    def _connect_synthesizer(self) -> None:
        """To its audio line, and to the channels that may hear its prompts and cut them."""
        channels = self.channels.values()
        synthesizer = next((each for each in channels if isinstance(each, SynthesizerRunner)), None)
        for channel in channels:
            channel.barge_in = synthesizer.input_began if synthesizer and channel.listens else None
        if synthesizer is None:
            return
        hearing = (self.channels.get(resource) for resource in ("speechrecog", "recorder"))
        heard_on = list({channel.stream for channel in hearing if channel and channel.stream})
        if not self._audio.connect(synthesizer.player, self._lines, heard_on):
            synthesizer.player.close()

    def info(self, content_type: str, body: bytes) -> None:
        if content_type not in INFO_TYPES:
            raise Refusal(415, "INFO may only carry a key", headers=(("Accept", ", ".join(INFO_TYPES)),))
        try:
            digit = parse_info(content_type, body)
        except InfoError as error:
            raise Refusal(400, str(error)) from None
        now = self._signalled = time.monotonic()
        if digit is None:
            return
        for stream in self.streams.values():
            stream.receiver.press(digit, now)
            stream.deliver_dtmf(now)
        for channel in self.channels.values():
            if channel.stream is None:
                channel.dtmf(DtmfEvent(digit, True), now)
                channel.dtmf(DtmfEvent(digit, False), now)

    def ended(self, reason: EndReason) -> None:
        self._leaving = True
        self._awaiting_ack.cancel()
        del self._awaiting_ack
        self._directory.sessions.discard(self)
        self._entry.close(reason.value)
        self._release([])
        self._log.info("ended after %.1f s: %s", time.monotonic() - self.started, reason.value)
        del self._call  # it refers back to us, and a cycle would wait for a full collection, which is rare

    def _crashed(self) -> None:
        if not self._leaving:
            self._log.exception("internal error")
            self.hang_up("internal error")

    def _description(self) -> SessionDescription:
        media = [replace(line, attributes=list(line.attributes)) for line in self._media]
        return SessionDescription(self._call.local_host, media)

    def _apply(self, lines: list[Line], declined: Sequence[Media], *, is_answer: bool = False) -> None:
        """Make the call match `lines`. If that cannot be done, it stays as it was.

        `is_answer` says that they are the peer's answer, after which we can signal nothing.
        """
        lines = self._audio.held_to_offer(lines, self._lines) if is_answer else lines
        self._audio.open(lines, self._crashed)
        self._release(lines)
        self._signalled = time.monotonic()
        media = []
        for position, line in enumerate(lines):
            if isinstance(line, AudioLine):
                media.append(self._audio.set(position, line, is_answer))
            elif isinstance(line, ControlLine):
                media.append(self._set_channel(line))
            else:
                media.append(declined[position])
                if line.reason and line not in self._lines:
                    self._log.warning("declined m-line %d: %s", position + 1, line.reason)
        if lines and not self._lines:
            self._log.info("started by %s over %s", self._call.peer_host, self._call.transport)
        self._lines, self._media = lines, media

    def _release(self, lines: Sequence[Line]) -> None:
        """Close what `lines` has no place for."""
        controls = {(line.resource, line.secure) for line in lines if isinstance(line, ControlLine)}
        for resource, channel in list(self.channels.items()):
            if (resource, channel.binding.secure) not in controls:
                del self.channels[resource], self._directory.channels[channel.identifier]
                channel.close()
        self._audio.release(lines)

    def _services(self) -> Services:
        """With the personal grammars that this call's user may see."""
        services = self._context.services
        if services.library is None:
            return services
        is_only_user = len(self._context.settings.sip.users) == 1
        library = services.library.for_call(self._log, self.authenticated_user, is_only_user)
        return replace(services, library=library)

    def _open_channel(self, name: str, resource: str, secure: bool, services: Services) -> Channel[Any]:
        made = RESOURCES[resource](
            f"{name}@{resource}", services, self._context.settings_for_channel(self._call.transport)
        )
        host = self._call.local_host
        return _RUNNERS[type(made)](made, secure, host, self._context, self._log, self._crashed)

    def _set_channel(self, line: ControlLine) -> Media:
        directory, call = self._directory, self._call
        channel = self.channels.get(line.resource)
        if channel is None:
            # The channels of one call differ only in their resource (RFC 6787 section 6.2.1).
            name = next((other.identifier.partition("@")[0] for other in self.channels.values()), None)
            name = name or secrets.token_hex(16)
            channel = self._open_channel(name, line.resource, line.secure, self._services())
            self.channels[line.resource] = directory.channels[channel.identifier] = channel
            self.had_channel = True
            self._entry.add_channel(channel.identifier)
            self._log.name_channel(channel.identifier)
        channel.attach(None if line.audio is None else self.streams.get(line.audio))
        bindings = (other.binding for other in self.channels.values())
        existing = line.wants_existing and (
            any(other.connection and other.secure == line.secure for other in bindings)
            or directory.has_connection(call.peer_host, line.secure)
        )
        if channel.binding.connection is None or not existing:
            channel.binding.expect(line.wants_existing, self._context.settings.limits.connect_seconds)
        port = directory.mrcp_ports[line.secure]
        return offer_answer.control_media(line, port, channel.identifier, existing, directory.fingerprint)
