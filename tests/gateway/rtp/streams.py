"""Builds RTP streams, and plays them to a Receiver on a scripted clock."""

from itertools import groupby

import numpy as np

from hearline.codecs import CODECS
from hearline.gateway.rtp.dtmf.telephone_event import digit_payloads
from hearline.gateway.rtp.items import Speech
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.receiver import Receiver
from hearline.gateway.rtp.source import SourceGuard

PEER = ("192.0.2.1", 4000)
EVENTS = 101
TICK = 0.02
KEYPAD = {
    key: (row, column)
    for keys, row in zip(("123A", "456B", "789C", "*0#D"), (697, 770, 852, 941), strict=True)
    for key, column in zip(keys, (1209, 1336, 1477, 1633), strict=True)
}


def tone(key, milliseconds=80, amplitude=5000.0, twist_db=0.0, deviation=(0.0, 0.0)):
    time = np.arange(milliseconds * 8) / 8000
    row, column = (
        np.sin(2 * np.pi * hertz * (1 + off) * time + 1)
        for hertz, off in zip(KEYPAD[key], deviation, strict=True)
    )
    return (amplitude * (row + column * 10 ** (twist_db / 20))).astype(np.int16)


def quiet(milliseconds):
    return np.zeros(milliseconds * 8, np.int16)


class Sender:
    """Collects (time, packet) as a well-behaved sender would send them."""

    def __init__(self, sequence=1, timestamp=160, ssrc=7, time=0.0):
        self.sequence, self.timestamp, self.ssrc, self.time = sequence, timestamp, ssrc, time
        self.sent = []
        self.marker = True
        self._count = 0

    def packet(self, payload_type, payload):
        packet = RtpPacket(payload_type, self.sequence, self.timestamp, self.ssrc, payload, self.marker)
        self.sent.append((self.time, packet))
        self.sequence += 1
        self.marker = False

    def skip(self, samples):
        self.timestamp += samples
        self.time += samples / 8000

    def audio(self, count, milliseconds=20, payload_type=0):
        """Packets that can be told apart, and that are not tones."""
        for _ in range(count):
            self._count += 1
            self.packet(payload_type, self._count.to_bytes(2) + b"\xff" * (milliseconds * 8 - 2))
            self.skip(milliseconds * 8)
        return self

    def pcm(self, pcm, codec="pcmu", milliseconds=20):
        for payload in CODECS[codec].packets(pcm, milliseconds):
            self.packet(CODECS[codec].payload_type, payload)
            self.skip(milliseconds * 8)
        return self

    def pause(self, milliseconds):
        self.skip(milliseconds * 8)
        self.marker = True
        return self

    def key(self, key):
        self.marker, start = True, self.time
        for index, payload in enumerate(digit_payloads(key)):
            self.time = start + min(index, 4) * TICK
            self.packet(EVENTS, payload)
        self.time = start
        return self.pause(160)

    @property
    def payloads(self):
        return [packet.payload for _, packet in self.sent if packet.payload_type != EVENTS]


def receiver(events=True, **options):
    made = Receiver(SourceGuard(PEER, [], lambda host: False), **options)
    codecs = {codec.payload_type: codec for codec in CODECS.values()}
    made.payload_types = PayloadTypes(codecs, frozenset([EVENTS] if events else []))
    return made


class Heard:
    """What a receiver made of (time, packet) pairs, ticking until `linger` after the last."""

    def __init__(self, sent, linger=0.3, patience=0.5, into=None):
        self.receiver = into or receiver()
        self.sounds, self.changes = [], []
        waiting = sorted(sent, key=lambda pair: pair[0])
        end, now = waiting[-1][0] + linger, waiting[0][0]
        while now <= end:
            while waiting and waiting[0][0] <= now + 1e-6:
                self.receiver.receive(waiting.pop(0)[1].to_bytes(), PEER, now)
            self.receiver.advance(now, patience)
            self.sounds += self.receiver.take_sounds()
            self.changes += self.receiver.take_dtmf()
            now += TICK

    @property
    def payloads(self):
        return [sound.payload for sound in self.sounds if isinstance(sound, Speech)]

    @property
    def shape(self):
        """Runs of one kind, as (kind, milliseconds)."""
        runs = groupby(self.sounds, lambda sound: type(sound).__name__.lower())
        return [(kind, sum(sound.samples for sound in run) // 8) for kind, run in runs]

    @property
    def keys(self):
        return "".join(change.digit for change in self.changes if change.down)
