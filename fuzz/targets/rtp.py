"""The RTP receiver: packets, their order, redundancy, key events, in-band tones and SRTP.

Each record is a control byte, a length and a datagram. The control byte moves the clock and picks the sender.
"""

import numpy as np

from fuzz.targets import Target
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.gateway.rtp.dtmf.telephone_event import digit_payloads
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.receiver import Receiver
from hearline.gateway.rtp.redundancy import Repeater
from hearline.gateway.rtp.source import SourceGuard
from hearline.gateway.rtp.srtp import SrtpKey, SrtpReceiver

EVENTS, REDUNDANT = 101, 100
TYPES = PayloadTypes(
    {102 + at if c.payload_type is None else c.payload_type: c for at, c in enumerate(CODECS.values())},
    frozenset({EVENTS}),
    redundant={REDUNDANT: SAMPLE_RATE},
)
SENDERS = (("127.0.0.1", 4000), ("127.0.0.1", 4002), ("127.0.0.2", 4000))
KEY = SrtpKey("1", "AES_CM_128_HMAC_SHA1_80", bytes(30))
# No packet may turn into more audio than this, or a peer could buy much work with few bytes.
MOST_SAMPLES_A_RECORD = 120 * SAMPLE_RATE


def run(data: bytes, types: PayloadTypes = TYPES) -> None:
    receiver = Receiver(
        SourceGuard(SENDERS[0], (), lambda _: False), tones="always" if len(data) % 2 else "auto"
    )
    receiver.payload_types = types
    now, at, down = 100.0, 0, None
    while at + 2 <= len(data):
        control, size = data[at : at + 2]
        datagram, at = data[at + 2 : at + 2 + size], at + 2 + size
        now += (control & 15) ** 3 / 1000
        match control >> 4:
            case 15:
                receiver.restart()
            case 14:
                receiver.press("5", now)
            case 13:
                receiver.srtp = None if receiver.srtp else SrtpReceiver(KEY)
        receiver.receive(datagram, SENDERS[max(0, (control >> 4) - 10) % 3], now)
        receiver.advance(now, silence_after=0.2)
        lengths = [sound.samples for sound in receiver.take_sounds()]
        assert min(lengths, default=0) >= 0 and sum(lengths) <= MOST_SAMPLES_A_RECORD
        for change in receiver.take_dtmf():
            assert change.down or change.digit == down, "a key came up that was not down"
            down = change.digit if change.down else None


def records(payload_type: int, payloads: list[bytes], step: int = 160) -> bytes:
    packets = [
        RtpPacket(payload_type, 65534 + n, 2**32 - 320 + n * step, 7, payload, n == 0).to_bytes()
        for n, payload in enumerate(payloads)
    ]
    return b"".join(bytes([3, len(packet)]) + packet for packet in packets)


def key_tone() -> list[bytes]:
    turns = 2 * np.pi * np.arange(800) / SAMPLE_RATE
    tone = 6000 * (np.sin(697 * turns) + np.sin(1209 * turns))
    return CODECS["pcmu"].packets(np.concatenate([tone, np.zeros(640)]).astype(np.int16))


def with_redundancy() -> bytes:
    """With a gap, which the packet after it fills."""
    repeater = Repeater(2)
    whole = records(REDUNDANT, [repeater.wrap(18, 160 * n, bytes(20)) for n in range(6)])
    return whole[:35] + whole[35 + 59 :]


WITH_OPTIONS = b"\xb1\x00\x00\x01" + bytes(12) + b"\xbe\xde\x00\x01" + bytes(84) + b"\x00\x02"
SEEDS = [
    records(0, key_tone()),
    records(EVENTS, digit_payloads("#"), step=0),
    records(18, [bytes(20), bytes(12), bytes(2)]) + records(13, [b"\x40"]),
    with_redundancy(),
    records(3, [b"\xd0" + bytes(32)] * 3),
    bytes([3, len(WITH_OPTIONS)]) + WITH_OPTIONS + b"\x03\x08\x80\xc9\x00\x01\x00\x00\x00\x07",
]
# The length decides whether speech codecs are decoded for tones, and the seeds must compile those kernels.
TARGET = Target(run, [seed + padding for seed in SEEDS for padding in (b"", b"\x00")])
