"""Calls to an MRCP server: one recognizer channel and one audio stream each (RFC 6787 section 4).

async with Client("sip:127.0.0.1:8060") as client, client.call(codec) as call:
    outcome = await call.recognize(["builtin:speech/digits"], codec.packets(pcm))
"""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from hearline.codecs import CODECS, SAMPLE_RATE, Codec
from hearline.codecs.fec import Fec
from hearline.gateway.client.control import ClientError, Control, RequestRefused
from hearline.gateway.client.media import RtpSender, silent_payload
from hearline.gateway.client.outcome import Outcome
from hearline.gateway.client.transcript import Transcript
from hearline.gateway.net.sockets import authority
from hearline.gateway.sdp import payload_formats
from hearline.gateway.sdp.description import Media, SessionDescription
from hearline.gateway.sip.body import session_description
from hearline.gateway.sip.client import ClientCall, Credentials, SipClient
from hearline.gateway.sip.fields import Uri
from hearline.gateway.sip.transport import resolve
from hearline.mrcp.wire.messages import COMPLETE, Event, Response

_RESOURCE = "speechrecog"
_DYNAMIC_TYPE = 96
_REDUNDANT_TYPE = 97
_REPAIR_TYPE = 98
_BYE_SECONDS = 4.0


@dataclass(eq=False)
class Call:
    """`control`, `rtp` and `sip` are there for whatever the two methods do not cover."""

    sip: ClientCall
    control: Control
    rtp: RtpSender
    _takes_dtmf: bool
    _timeout: float
    _transcript: Transcript | None
    _input_ended: float | None = None

    async def define_grammar(self, name: str, source: bytes) -> str:
        """Returns the URI by which `recognize` can name the grammar."""
        fields = {"Content-Type": grammar_type(source), "Content-Id": name}
        await self._require("DEFINE-GRAMMAR", fields, source)
        return f"session:{name}"

    async def recognize(
        self,
        grammars: Sequence[str],
        payloads: Sequence[bytes | None] = (),
        *,
        dtmf: str = "",
        headers: Mapping[str, str] = {},
        speed: float = 1.0,
        then_silence: bool = True,
        lost: Container[int] = (),
    ) -> Outcome:
        """Sends audio, DTMF digits, and then silence as an open line does, until the server has a result.

        `speed` is the pace as a multiple of real time. A payload of None is a lost packet. So is one whose
        index is in `lost`, but redundancy or FEC may still carry it. Where the codec has no encoder, nothing
        is sent in place of the silence.
        """
        if dtmf and not self._takes_dtmf:
            raise ClientError("the server did not accept telephone-event, so keys cannot be sent")
        rtp = self.rtp
        samples = sum(rtp.packet_samples if each is None else rtp.codec.samples(each) for each in payloads)
        fields = {"Content-Type": "text/uri-list", "Cancel-If-Queue": "false", **headers}
        response = await self._require("RECOGNIZE", fields, "\r\n".join(grammars).encode())
        if response.state == COMPLETE:
            return Outcome(response)
        self._input_ended = None
        self.rtp.resume(speed)
        listening = asyncio.create_task(self._collect_events(response.request_id))
        speaking = asyncio.create_task(self._speak(payloads, lost, samples, dtmf, then_silence))
        try:
            await asyncio.wait([listening, speaking], return_when=asyncio.FIRST_COMPLETED)
            if not listening.done():
                speaking.result()
                raise ClientError(f"no result came within {self._timeout:g} s of the end of the input")
            *events, completion = listening.result()
        finally:
            listening.cancel()
            speaking.cancel()
            self.control.forget(response.request_id)
        ended, now = self._input_ended, asyncio.get_running_loop().time()
        return Outcome(completion, tuple(events), None if ended is None else now - ended)

    async def _require(self, method: str, headers: Mapping[str, str], body: bytes) -> Response:
        response = await self.control.request(method, headers, body)
        if response.status >= 300:
            raise RequestRefused(method, response)
        return response

    async def _collect_events(self, request_id: int) -> list[Event]:
        events = [await self.control.next_event(request_id)]
        while events[-1].state != COMPLETE:
            events.append(await self.control.next_event(request_id))
        return events

    async def _speak(
        self,
        payloads: Sequence[bytes | None],
        lost: Container[int],
        samples: int,
        dtmf: str,
        then_silence: bool,
    ) -> None:
        """Returns once the server has had its time to answer."""
        if payloads:
            self._note(
                f"{samples / SAMPLE_RATE:.2f} s of {self.rtp.codec.rtp_name} in {len(payloads)} packets"
            )
            await self.rtp.send_audio(payloads, lost)
        if dtmf:
            self._note(f"the keys {dtmf}")
            await self.rtp.send_dtmf(dtmf)
        self._input_ended = asyncio.get_running_loop().time()
        silence = silent_payload(self.rtp.codec) if then_silence and self.rtp.codec.can_encode() else None
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._timeout):
                await (self.rtp.send_audio(itertools.repeat(silence)) if silence else asyncio.Event().wait())

    def _note(self, text: str) -> None:
        if self._transcript:
            self._transcript.add("RTP", True, text.encode())


class Client:
    """Any number of calls may run at once. They share one SIP socket or connection."""

    def __init__(
        self,
        uri: str,
        *,
        transport: str | None = None,
        credentials: Credentials | None = None,
        timeout: float = 30.0,
        transcript: Transcript | None = None,
    ) -> None:
        server = Uri.parse(uri if uri.lower().startswith(("sip:", "sips:")) or "/" in uri else f"sip:{uri}")
        transport = (transport or server.transport).upper()
        if server.scheme != "sip" or transport not in ("UDP", "TCP"):
            raise ClientError(f"cannot call {uri}: give a URI like sip:127.0.0.1:8060, over UDP or TCP")
        self._timeout = timeout
        self._transcript = transcript
        self.sip = SipClient(
            server, transport, credentials, partial(transcript.add, "SIP") if transcript else None
        )

    async def __aenter__(self) -> Self:
        await self.sip.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.sip.stop()

    @contextlib.asynccontextmanager
    async def call(
        self, codec: Codec = CODECS["pcmu"], redundancy: int = 0, fec: Fec | None = None
    ) -> AsyncIterator[Call]:
        """With `redundancy`, each packet also carries so many earlier payloads."""
        async with contextlib.AsyncExitStack() as cleanup:
            rtp = RtpSender(self.sip.local_host, fec.encoder(codec) if fec else codec)
            cleanup.callback(rtp.close)
            sip = await self.sip.invite(self._offer(rtp, redundancy, fec), self._timeout)
            cleanup.push_async_callback(_hang_up, sip)
            answer = session_description(sip.response) or SessionDescription(None)
            takes_dtmf = await self._connect_audio(rtp, answer, redundancy, fec)
            control = await self._connect_control(answer)
            cleanup.callback(control.close, "the call has ended")
            sip.ended.add_done_callback(lambda ended: control.close(f"the call ended: {ended.result()}"))
            yield Call(sip, control, rtp, takes_dtmf, self._timeout, self._transcript)

    def _offer(self, rtp: RtpSender, redundancy: int, fec: Fec | None) -> SessionDescription:
        speech = payload_formats.of_codec(rtp.codec, _DYNAMIC_TYPE)
        offered = [speech, payload_formats.of_events(speech.clock_rate)]
        if redundancy:
            offered.insert(0, payload_formats.of_redundancy(speech, redundancy, _REDUNDANT_TYPE))
        if fec and fec.repair:
            offered.append(payload_formats.of_repair(fec.scheme, speech.clock_rate, _REPAIR_TYPE))
        channel = [("setup", "active"), ("connection", "new"), ("resource", _RESOURCE), ("cmid", "1")]
        attributes = [("sendonly", ""), ("ptime", str(rtp.codec.packet_milliseconds)), ("mid", "1")]
        return SessionDescription(
            self.sip.local_host,
            [
                Media("application", 9, "TCP/MRCPv2", ["1"], channel),
                Media.audio(rtp.port, offered, attributes),
            ],
        )

    async def _connect_audio(
        self, rtp: RtpSender, answer: SessionDescription, redundancy: int, fec: Fec | None
    ) -> bool:
        """Whether the server takes DTMF digits."""
        audio = _accepted(answer, "audio")
        answered = audio.rtp_formats() if audio else []
        usable = payload_formats.sendable(answered, [rtp.codec])
        if audio is None or not usable:
            raise ClientError(f"the server does not accept {rtp.codec.rtp_name.upper()} audio")
        speech, rtp.codec = usable[0]
        by_name = {each.name: each for each in reversed(answered)}
        if redundancy:
            if payload_formats.REDUNDANCY not in by_name:
                raise ClientError("the server does not accept redundant audio (RFC 2198)")
            rtp.repeat(by_name[payload_formats.REDUNDANCY].payload_type, redundancy)
        if fec and fec.repair:
            name = payload_formats.of_repair(fec.scheme, speech.clock_rate, _REPAIR_TYPE).name
            if name not in by_name:
                raise ClientError(f"the server does not accept {fec.scheme} FEC ({name})")
            rtp.protect(by_name[name].payload_type, fec)
        elif fec and speech.named_parameters().get("useinbandfec") != "1":
            raise ClientError("the server does not use in-band FEC (useinbandfec)")
        events = by_name.get(payload_formats.EVENTS, payload_formats.of_events(speech.clock_rate))
        address = await self._address(answer, audio)
        try:
            rtp.connect(address, speech.payload_type, events.payload_type)
        except OSError as error:
            raise ClientError(f"cannot send RTP to {authority(*address)}: {error.strerror}") from None
        return payload_formats.EVENTS in by_name

    async def _connect_control(self, answer: SessionDescription) -> Control:
        media = _accepted(answer, "application")
        if media is None or not (channel := media.get("channel")):
            raise ClientError(f"the server gave no {_RESOURCE} channel")
        control = Control(channel, self._timeout, self._transcript)
        address = await self._address(answer, media)
        try:
            async with asyncio.timeout(self._timeout):
                await asyncio.get_running_loop().create_connection(lambda: control, *address)
        except OSError as error:
            raise ClientError(
                f"cannot connect to {authority(*address)}, the MRCP address that the server advertises: "
                f"{error.strerror or 'timed out'}"
            ) from None
        return control

    async def _address(self, answer: SessionDescription, media: Media) -> tuple[str, int]:
        return (await resolve(answer.address_of(media) or self.sip.server_host))[0], media.port


def grammar_type(source: bytes) -> str:
    opening = source[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    if opening.startswith(b"#ABNF"):
        return "application/srgs"
    return "application/x-jsgf" if opening.startswith(b"#JSGF") else "application/srgs+xml"


def _accepted(answer: SessionDescription, kind: str) -> Media | None:
    return next((media for media in answer.media if media.kind == kind and media.port), None)


async def _hang_up(sip: ClientCall) -> None:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(sip.hang_up(), _BYE_SECONDS)
