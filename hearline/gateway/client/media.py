"""Sends a call's audio and DTMF digits as RTP, on time or faster."""

import asyncio
import contextlib
import itertools
import secrets
import socket
from collections.abc import Container, Iterable, Iterator
from functools import cache

import numpy as np

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.codecs.fec import Fec
from hearline.gateway.net.sockets import bound_socket
from hearline.gateway.rtp.dtmf.telephone_event import digit_payloads
from hearline.gateway.rtp.fec import FecEncoder
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.rtp.redundancy import Repeater

PACKET_SAMPLES = 160
_DIGIT_SAMPLES = 800
_GAP_AFTER_DIGIT = 480
_NO_LOSS = itertools.repeat(False)


@cache
def silent_payload(codec: Codec) -> bytes:
    """A packet of silence from an encoder that has settled."""
    return codec.packets(np.zeros(SAMPLE_RATE // 5, np.int16))[-1]


class RtpSender:
    def __init__(self, local_host: str, codec: Codec) -> None:
        self.codec = codec
        self.packets_sent = 0
        self._socket = bound_socket(local_host, 0, socket.SOCK_DGRAM)
        self.port: int = self._socket.getsockname()[1]
        self._loop = asyncio.get_running_loop()
        self._audio_type = self._event_type = 0
        self._redundancy: tuple[int, Repeater] | None = None
        self._repair: tuple[int, FecEncoder] | None = None
        self.packet_samples = codec.packet_milliseconds * SAMPLE_RATE // 1000
        self._ssrc = secrets.randbits(32)
        self._first_sequence = secrets.randbits(16)
        self._samples = secrets.randbits(32)
        self._speed = 1.0
        self._due = self._loop.time()
        self._marker = True

    def connect(self, address: tuple[str, int], audio_type: int, event_type: int) -> None:
        self._socket.connect(address)
        self._audio_type, self._event_type = audio_type, event_type

    def repeat(self, payload_type: int, count: int) -> None:
        """From now on each packet of audio also carries the `count` before it (RFC 2198)."""
        self._redundancy = payload_type, Repeater(count)

    def protect(self, payload_type: int, fec: Fec) -> None:
        """From now on repair packets follow each block of packets."""
        self._repair = payload_type, FecEncoder(fec)

    def close(self) -> None:
        self._socket.close()

    def resume(self, speed: float) -> None:
        """Begins a talkspurt. The timestamp runs on through the pause (RFC 3551 section 4.1)."""
        now = self._loop.time()
        paused = max(0, int((now - self._due) * SAMPLE_RATE))
        self._samples += paused - paused % self.packet_samples
        self._speed, self._due, self._marker = speed, now, True

    async def send_audio(self, payloads: Iterable[bytes | None], lost: Container[int] = ()) -> None:
        """The network loses the packets at the indexes in `lost`, which count repair packets too.

        None is a payload lost for good.
        """
        losses = (index in lost for index in itertools.count())
        for payload in payloads:
            if payload is None:
                next(losses)
                self.packets_sent += 1
                if self._repair:
                    self._repair[1].restart()
                await self._advance(self.packet_samples)
            else:
                self._send_audio(payload, losses)
                await self._advance(self.codec.samples(payload))

    def send_now(self, payload: bytes) -> None:
        """One packet of audio, for a caller that keeps the time itself."""
        self._send_audio(payload)
        samples = self.codec.samples(payload)
        self._samples += samples
        self._due += samples / SAMPLE_RATE

    async def send_dtmf(self, digits: str) -> None:
        """As RFC 4733 events, with no audio beside them."""
        scale = self.codec.clock_rate // SAMPLE_RATE
        for payloads in [
            digit_payloads(digit, scale * _DIGIT_SAMPLES, scale * PACKET_SAMPLES) for digit in digits
        ]:
            start = self._timestamp()
            try:
                for index, payload in enumerate(payloads):
                    self._send(self._event_type, start, payload, marker=index == 0)
                    await self._advance(PACKET_SAMPLES)
            except asyncio.CancelledError:
                # A server mutes the audio while it takes a digit to be held.
                self._send(self._event_type, start, payloads[-1], marker=False)
                raise
            await self._advance(_GAP_AFTER_DIGIT)

    def _timestamp(self) -> int:
        return self._samples * self.codec.clock_rate // SAMPLE_RATE

    def _send_audio(self, payload: bytes, losses: Iterator[bool] = _NO_LOSS) -> None:
        payload_type, timestamp = self._audio_type, self._timestamp()
        if self._redundancy:
            payload = self._redundancy[1].wrap(payload_type, timestamp, payload)
            payload_type = self._redundancy[0]
        self._send(payload_type, timestamp, payload, self._marker, losses)
        self._marker = False

    def _send(
        self,
        payload_type: int,
        timestamp: int,
        payload: bytes,
        marker: bool,
        losses: Iterator[bool] = _NO_LOSS,
    ) -> None:
        datagram = self._transmit(payload_type, timestamp, payload, marker, next(losses))
        if self._repair:
            for repair in self._repair[1].add(datagram):
                self._transmit(self._repair[0], self._timestamp(), repair, False, next(losses))

    def _transmit(self, payload_type: int, timestamp: int, payload: bytes, marker: bool, lost: bool) -> bytes:
        sequence = self._first_sequence + self.packets_sent
        self.packets_sent += 1
        datagram = RtpPacket(payload_type, sequence, timestamp, self._ssrc, payload, marker).to_bytes()
        # A full buffer or a closed port loses a packet, as the network may.
        with contextlib.suppress(OSError):
            if not lost:
                self._socket.send(datagram)
        return datagram

    async def _advance(self, samples: int) -> None:
        self._samples += samples
        self._due += samples / SAMPLE_RATE / self._speed
        await asyncio.sleep(self._due - self._loop.time())
