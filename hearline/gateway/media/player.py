"""Plays prompts to the caller, on the media tick. Dial-in and the synthesizer resource both use it."""

import asyncio
import contextlib
import socket
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files.resampling import resampled
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.gateway.jobs.thread_pool import ThreadPool
from hearline.gateway.media.echo.line import EchoControl
from hearline.gateway.media.stream import Stream
from hearline.gateway.monitoring.call_log import CallLog
from hearline.gateway.net.sockets import authority
from hearline.gateway.rtp.sender import Encoding, Sender
from hearline.gateway.rtp.source import Address
from hearline.gateway.rtp.srtp import SrtpKey, SrtpSender

# How long the first prompt waits for the caller's RTP to show where it should go.
_ADDRESS_SECONDS = 3.0
# Where the SDP's address may be used, a moment is enough: behind NAT a phone's port is likely to be wrong.
_LATCH_SECONDS = 0.3
# Silence that each clip is encoded after. A phone may swallow the start of a stream, so it is sent the first.
# The last packet but one is the codec's silence: an encoder that looks ahead has the clip in the last.
_LEAD_IN_MILLISECONDS = 200
# Unless its profile says otherwise, UniMRCP has no playout delay, and drops a packet that is at all late.
_MRCP_LEAD_SECONDS = 0.04
_MOST_CLIPS = 32  # Marks and short pauses take no time, but must not pile up.


class PlayerError(HearlineError):
    """Audio cannot be sent to the caller."""


@dataclass(eq=False)
class _Clip:
    pcm: Pcm
    rate: int
    started: Callable[[], None] | None
    payloads: Sequence[bytes] | None = None
    """None until they are encoded."""
    sent: int = 0
    lead_in: int = 0
    """How many of the payloads come before its audio."""


class Player:
    """A queue of clips, which are sent end to end."""

    def __init__(self, threads: ThreadPool, log: CallLog, is_phone: bool) -> None:
        """A phone is sent silence between prompts, because phones and NATs give up on a stream that stops."""
        self.paused = False
        self.seconds_sent = 0.0
        """Of clips."""
        self._threads, self._log, self._is_phone = threads, log, is_phone
        self._sender = Sender(0.0 if is_phone else _MRCP_LEAD_SECONDS)
        self._clips: deque[_Clip] = deque()
        self._silence = b""
        self._stream: Stream | None = None
        self._echoes: Sequence[EchoControl] = ()
        self._encoding: Encoding | None = None
        self._signalled: Address | None = None
        self._held = self._has_warned = False
        self._srtp: tuple[SrtpKey, SrtpSender] | None = None
        self._waiting_since: float | None = None
        self._starting: list[_Clip] = []
        self._progressed = asyncio.Event()
        self._awaited = 0.0
        self._fault = ""

    def use(
        self,
        stream: Stream,
        encoding: Encoding,
        key: SrtpKey | None,
        held: bool,
        is_trusted: bool,
        heard_on: Sequence[Stream],
    ) -> None:
        """Takes what an offer and its answer have agreed.

        `is_trusted` says whether the SDP's address may be sent to. Echo is taken out of `heard_on`.
        """
        before, self._encoding = self._encoding, encoding
        codec, self._sender.payload_type, milliseconds = encoding
        if before is None or (before.codec, before.milliseconds) != (codec, milliseconds):
            self._silence = b""
            self._sender.pace(milliseconds, codec.clock_rate)
            for index, clip in enumerate(list(self._clips)):
                sent = (
                    max(clip.sent - clip.lead_in, 0) * before.milliseconds * clip.rate // 1000
                    if before
                    else 0
                )
                self._clips[index] = self._encoded(_Clip(clip.pcm[sent:], clip.rate, clip.started))
            if self._is_phone and not codec.can_encode():
                self._log.warning("the caller will hear nothing: %s", self.obstacle)
        self._stream, self._held = stream, held
        for each in heard_on:
            each.echo = each.echo or EchoControl()
        self._echoes = [each.echo for each in heard_on if each.echo]
        self._signalled = stream.receiver.guard.signalled if is_trusted else None
        if key is None or self._srtp is None or self._srtp[0] != key:
            self._srtp = (key, SrtpSender(key)) if key else None

    def close(self) -> None:
        """Until the next `use`, there is nowhere to send."""
        self._stream, self._echoes = None, ()  # It refers back to the call.
        self._fail(self.obstacle)

    @property
    def obstacle(self) -> str:
        """Why nothing can be sent, if that is so."""
        if self._encoding and not (codec := self._encoding.codec).can_encode():
            return (
                f"it offers only {codec.rtp_name}, and there is no encoder for that. "
                f"Install {codec.encoder_library}, or turn on PCMU, PCMA or GSM in the phone"
            )
        return "" if self._stream else "the channel has no audio line in the SDP"

    @property
    def rate(self) -> int:
        """The highest sample rate that the codec carries."""
        return SAMPLE_RATE * (2 if self._encoding and self._encoding.codec.encode_wideband else 1)

    @property
    def seconds_queued(self) -> float:
        sent = self._clips[0].sent * self._encoding.milliseconds if self._clips and self._encoding else 0
        return max(sum(len(clip.pcm) / clip.rate for clip in self._clips) - sent / 1000, 0.0)

    def add(self, pcm: Pcm, rate: int = SAMPLE_RATE, started: Callable[[], None] | None = None) -> None:
        """`started` is called when its first packet is sent; for an empty clip, when that would be."""
        self._clips.append(self._encoded(_Clip(pcm, rate, started)))

    def clear(self) -> None:
        self._clips.clear()
        self._starting.clear()
        self._fault = ""
        if not self._silence:
            self._sender.pause()

    async def drain(self, seconds: float = 0.0) -> None:
        """Returns once less than so much is left to send; at 0, once no clip is. Raises PlayerError."""
        self._awaited = seconds
        while not (self._fault or self._is_drained):
            self._progressed.clear()
            await self._progressed.wait()
        if self._fault:
            raise PlayerError(f"the prompt cannot be sent: {self._fault}")

    async def play(self, pcm: Pcm, rate: int = SAMPLE_RATE) -> None:
        """Returns once all of it has been sent, or cannot be. Cancel it to cut the prompt."""
        try:
            self.add(pcm, rate)
            with contextlib.suppress(PlayerError):  # It has been logged.
                await self.drain()
        finally:
            self.clear()

    def tick(self, now: float) -> None:
        if self._held or self.paused or (stream := self._stream) is None:
            self._sender.pause()
            return
        if destination := stream.receiver.guard.sender:
            self._waiting_since = None
        else:
            self._waiting_since = self._waiting_since or now
            patience = _LATCH_SECONDS * self._is_phone if self._signalled else _ADDRESS_SECONDS
            if now - self._waiting_since < patience:
                return
            destination = self._signalled
        if destination is None and not self._is_phone:
            self._fail(_untrusted(stream))
            return
        for packet in self._sender.packets(now, self._next_payload):
            if destination and self._encoding:
                self._send(packet.to_bytes(), stream.ports.rtp, destination)
                for echo in self._echoes:
                    echo.sent(self._encoding.codec, packet.payload, self._sender.due(packet))
            elif not self._has_warned:
                self._has_warned = True
                self._log.warning("%s", _untrusted(stream))
        while self._starting:
            clip = self._starting.pop(0)
            started, clip.started = clip.started, None
            if started:
                started()
        if not self._progressed.is_set() and self._is_drained:
            self._progressed.set()

    @property
    def _is_drained(self) -> bool:
        return not self._clips or (len(self._clips) < _MOST_CLIPS and self.seconds_queued < self._awaited)

    def _fail(self, fault: str) -> None:
        self._fault = fault
        self._progressed.set()

    def _next_payload(self) -> bytes:
        while self._clips and self._encoding and (payloads := (clip := self._clips[0]).payloads) is not None:
            if not clip.sent:
                self._starting.append(clip)
            clip.sent += 1
            if clip.sent >= len(payloads):
                self._clips.popleft()
            if payloads:
                self.seconds_sent += self._encoding.milliseconds / 1000
                return payloads[clip.sent - 1]
        return self._silence

    def _encoded(self, clip: _Clip) -> _Clip:
        """Gives the clip, and its payloads once a thread has made them."""
        if not len(clip.pcm):
            clip.payloads = ()
            return clip
        if (encoding := self._encoding) is None or not encoding.codec.can_encode():
            self._fail(self.obstacle)
            return clip
        lead_in, rate = max(_LEAD_IN_MILLISECONDS // encoding.milliseconds, 3), self.rate
        payloads: list[bytes] = []

        def encode() -> None:
            pcm = clip.pcm
            if clip.rate != rate:
                pcm = resampled(pcm.astype(np.float32), clip.rate, rate).clip(-32768, 32767).astype(np.int16)
            padded = np.concatenate([np.zeros(lead_in * encoding.milliseconds * rate // 1000, np.int16), pcm])
            payloads.extend(
                encoding.codec.packets(padded, encoding.milliseconds, wideband=rate > SAMPLE_RATE)
            )

        def encoded() -> None:
            if clip not in self._clips:
                return
            if not payloads:
                self._fail("it could not be encoded; see the server's log")
                return
            clip.lead_in = lead_in * (self._is_phone and not self._silence and clip is self._clips[0])
            clip.payloads = payloads[lead_in - clip.lead_in :]
            self._silence = payloads[lead_in - 2] if self._is_phone else b""

        self._threads.submit(encode, encoded)
        return clip

    def _send(self, datagram: bytes, port: socket.socket, destination: Address) -> None:
        host = destination[0]
        if port.family == socket.AF_INET6 and ":" not in host:
            host = f"::ffff:{host}"
        # A full buffer or a closed port loses a packet, as the network may.
        with contextlib.suppress(OSError):
            port.sendto(self._srtp[1].protect(datagram) if self._srtp else datagram, (host, destination[1]))


def _untrusted(stream: Stream) -> str:
    return (
        f"prompts are not sent to {authority(*stream.receiver.guard.signalled)}, which only the SDP names, "
        "until RTP arrives from the caller. If that host is yours, add it to rtp.allow"
    )
