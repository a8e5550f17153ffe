"""Sends a call's audio and keys as RTP, on time or faster."""

import asyncio
import contextlib
import secrets
import socket
from collections.abc import Iterable
from functools import cache

import numpy as np

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.gateway.network import bound_socket
from hearline.gateway.rtp.events import key_payloads
from hearline.gateway.rtp.packet import RtpPacket

PACKET_SAMPLES = 160
_KEY_SAMPLES = 800
_GAP_AFTER_KEY = 480


@cache
def silent_payload(codec: Codec) -> bytes:
    """20 ms of silence from an encoder that has settled."""
    return codec.packets(np.zeros(SAMPLE_RATE // 5, np.int16))[-1]


class RtpSender:
    def __init__(self, local_host: str, codec: Codec) -> None:
        self.codec = codec
        self.packets_sent = 0
        self._socket = bound_socket(local_host, 0, socket.SOCK_DGRAM)
        self.port: int = self._socket.getsockname()[1]
        self._loop = asyncio.get_running_loop()
        self._audio_type = self._event_type = 0
        self._ssrc = secrets.randbits(32)
        self._first_sequence = secrets.randbits(16)
        self._samples = secrets.randbits(32)
        self._speed = 1.0
        self._due = self._loop.time()
        self._marker = True

    def connect(self, address: tuple[str, int], audio_type: int, event_type: int) -> None:
        self._socket.connect(address)
        self._audio_type, self._event_type = audio_type, event_type

    def close(self) -> None:
        self._socket.close()

    def resume(self, speed: float) -> None:
        """Begins a talkspurt. The timestamp runs on through the pause (RFC 3551 section 4.1)."""
        now = self._loop.time()
        self._samples += max(0, int((now - self._due) * SAMPLE_RATE)) // PACKET_SAMPLES * PACKET_SAMPLES
        self._speed, self._due, self._marker = speed, now, True

    async def send_audio(self, payloads: Iterable[bytes | None]) -> None:
        """None stands for a packet of 20 ms that the network lost."""
        for payload in payloads:
            if payload is None:
                self.packets_sent += 1
                await self._advance(PACKET_SAMPLES)
            else:
                self._send(self._audio_type, self._samples, payload, self._marker)
                self._marker = False
                await self._advance(self.codec.samples(payload))

    def send_now(self, payload: bytes) -> None:
        """One packet of audio, for a caller that keeps the time itself."""
        self._send(self._audio_type, self._samples, payload, self._marker)
        samples = self.codec.samples(payload)
        self._marker = False
        self._samples += samples
        self._due += samples / SAMPLE_RATE

    async def send_keys(self, keys: str) -> None:
        """As RFC 4733 events, with no audio beside them."""
        for payloads in [key_payloads(key, _KEY_SAMPLES, PACKET_SAMPLES) for key in keys]:
            start = self._samples
            for index, payload in enumerate(payloads):
                self._send(self._event_type, start, payload, marker=index == 0)
                await self._advance(PACKET_SAMPLES)
            await self._advance(_GAP_AFTER_KEY)

    def _send(self, payload_type: int, samples: int, payload: bytes, marker: bool) -> None:
        timestamp = samples * self.codec.clock_rate // SAMPLE_RATE
        sequence = self._first_sequence + self.packets_sent
        self.packets_sent += 1
        # A full buffer or a closed port loses a packet, as the network may.
        with contextlib.suppress(OSError):
            self._socket.send(
                RtpPacket(payload_type, sequence, timestamp, self._ssrc, payload, marker).to_bytes()
            )

    async def _advance(self, samples: int) -> None:
        self._samples += samples
        self._due += samples / SAMPLE_RATE / self._speed
        await asyncio.sleep(self._due - self._loop.time())
