"""Plays prompts to the caller, on the media tick."""

import asyncio
import contextlib
import socket
from collections.abc import Awaitable, Callable
from functools import partial

import numpy as np

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.compiled import Pcm
from hearline.gateway.media.echo.line import EchoControl
from hearline.gateway.media.stream import Stream
from hearline.gateway.monitoring.call_log import CallLog
from hearline.gateway.net.sockets import authority
from hearline.gateway.rtp.sender import Sender
from hearline.gateway.rtp.source import Address
from hearline.gateway.rtp.srtp import SrtpKey, SrtpSender

# How long the first prompt waits for the caller's RTP to show where it should go.
_ADDRESS_SECONDS = 3.0
# Where the SDP's address may be used, a moment is enough: behind NAT its port is likely to be wrong.
_LATCH_SECONDS = 0.3
# A phone may swallow the start of a stream. The last packet but one of this is also the codec's silence:
# an encoder that looks ahead has the prompt in the last.
_LEAD_IN_MILLISECONDS = 200


class Player:
    def __init__(
        self,
        trusts: Callable[[str], bool],
        run_blocking: Callable[[Callable[[], list[bytes]]], Awaitable[list[bytes]]],
        log: CallLog,
    ) -> None:
        """`trusts` says whether a host that only the SDP names may be sent to."""
        self._trusts, self._run_blocking, self._log = trusts, run_blocking, log
        self._sender = Sender()
        self._stream: Stream | None = None
        self._encoding: tuple[Codec, int] | None = None
        """The codec, and a packet's milliseconds."""
        self._signalled: Address | None = None
        self._held = self._has_warned = False
        self._srtp: tuple[SrtpKey, SrtpSender] | None = None
        self._waiting_since: float | None = None
        self._finished = asyncio.Event()

    def use(
        self,
        stream: Stream,
        codec: Codec,
        payload_type: int,
        milliseconds: int,
        key: SrtpKey | None,
        held: bool,
    ) -> None:
        """Takes what an offer and its answer have agreed."""
        if (codec, milliseconds) != self._encoding:
            self._sender.play(())
            self._sender.silence = b""
            self._sender.pace(milliseconds, codec.clock_rate)
            self._finished.set()
            if not codec.can_encode():
                self._log.warning(
                    "the caller will hear nothing: it offers only %s, and there is no encoder for that. "
                    "Install %s, or turn on PCMU, PCMA or GSM in the phone",
                    codec.rtp_name,
                    codec.encoder_library,
                )
        self._stream, self._encoding, self._held = stream, (codec, milliseconds), held
        stream.echo = stream.echo or EchoControl()
        self._sender.payload_type = payload_type
        signalled = stream.receiver.guard.signalled
        self._signalled = signalled if self._trusts(signalled[0]) else None
        if key is None or self._srtp is None or self._srtp[0] != key:
            self._srtp = (key, SrtpSender(key)) if key else None

    async def play(self, pcm: Pcm) -> None:
        """Returns once all of it has been sent. Cancel it to cut the prompt."""
        played = None
        while (encoding := self._encoding) and encoding != played and encoding[0].can_encode():
            codec, milliseconds = played = encoding
            lead_in = max(_LEAD_IN_MILLISECONDS // milliseconds, 3)
            padded = np.pad(pcm, (lead_in * milliseconds * SAMPLE_RATE // 1000, 0))
            payloads = await self._run_blocking(partial(codec.packets, padded, milliseconds))
            if encoding == self._encoding:
                self._sender.play(payloads[lead_in if self._sender.silence else 0 :])
                self._sender.silence = payloads[lead_in - 2]
                self._finished.clear()
                try:
                    await self._finished.wait()
                finally:
                    self._sender.play(())

    def close(self) -> None:
        self._stream = None  # It refers back to the call.

    def tick(self, now: float) -> None:
        if self._held or (stream := self._stream) is None:
            return
        destination = stream.receiver.guard.sender
        if destination is None:
            self._waiting_since = self._waiting_since or now
            if now - self._waiting_since < (_LATCH_SECONDS if self._signalled else _ADDRESS_SECONDS):
                return
            destination = self._signalled
        else:
            self._waiting_since = None
        for packet in self._sender.packets(now):
            if destination:
                self._send(packet.to_bytes(), stream.ports.rtp, destination)
                if stream.echo and self._encoding:
                    stream.echo.sent(self._encoding[0], packet.payload, self._sender.due(packet))
            else:
                self._warn_unsent(stream.receiver.guard.signalled)
        if not self._sender.playing:
            self._finished.set()

    def _send(self, datagram: bytes, port: socket.socket, destination: Address) -> None:
        host = destination[0]
        if port.family == socket.AF_INET6 and ":" not in host:
            host = f"::ffff:{host}"
        # A full buffer or a closed port loses a packet, as the network may.
        with contextlib.suppress(OSError):
            port.sendto(self._srtp[1].protect(datagram) if self._srtp else datagram, (host, destination[1]))

    def _warn_unsent(self, signalled: Address) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._log.warning(
                "prompts are not sent to %s, which only the SDP names, until RTP arrives from the caller. "
                "If that host is yours, add it to rtp.allow",
                authority(*signalled),
            )
