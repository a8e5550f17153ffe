"""The fast path must change nothing: each stream is also played straight to a Receiver and compared."""

import contextlib
import random
import select
import socket
from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.gateway.net.sockets import bound_socket
from hearline.gateway.rtp.bulk_reader import BulkReader
from hearline.gateway.rtp.items import Speech
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.ports import PortPair
from hearline.gateway.rtp.reader import Reader, reads_in_bulk
from hearline.gateway.rtp.source import SourceGuard
from tests.gateway.rtp.streams import TICK, Sender, quiet, receiver, tone

pytestmark = pytest.mark.skipif(not reads_in_bulk(), reason="needs Linux")


class Line:
    def __init__(self, closing, reader, host="127.0.0.1", **options):
        rtp, rtcp, self.peer, self.stranger = (
            closing.enter_context(bound_socket(host, 0, socket.SOCK_DGRAM)) for _ in range(4)
        )
        self.ports, self.reader = PortPair(rtp.getsockname()[1], rtp, rtcp), reader
        self.wrapped, self.plain = receiver(**options), receiver(**options)
        for each in (self.wrapped, self.plain):
            each.guard = SourceGuard(self.peer.getsockname()[:2], [], lambda host: False)
        self.fast = reader.add(self.ports, self, self.wrapped)
        self.through_python = 0

    def send(self, datagram, now, through=None):
        through = through or self.peer
        through.sendto(datagram, self.ports.rtp.getsockname())
        assert select.select([self.ports.rtp], [], [], 30)[0]
        self.plain.receive(datagram, through.getsockname()[:2], now)

    def read(self, now, unread=0.0):
        more, first, filled = True, True, []
        while more:
            datagrams, filled_now, more = self.reader.read(now, first, unread)
            for _, datagram in datagrams:
                self.fast.receive(datagram.data, datagram.address, now, datagram.arrived)
            self.fast.open()
            if filled_now and more:
                self.fast.flush()
            self.through_python += len(datagrams)
            first, filled = False, filled + filled_now
        return filled


@pytest.fixture
def line():
    with contextlib.ExitStack() as closing:

        def open_line(reader=None, **options):
            return Line(
                closing, closing.enter_context(contextlib.closing(reader or BulkReader(2))), **options
            )

        yield open_line


def packets_of(sounds):
    return [
        part
        for sound in sounds
        for part in (
            [sound.part(at, at + 1) for at in range(sound.packets)] if isinstance(sound, Speech) else [sound]
        )
    ]


def eventful_stream(rng):
    sender = Sender(sequence=65500, timestamp=2**32 - 8000)
    for _ in range(14):
        rng.choice(
            [
                lambda: sender.audio(
                    rng.randint(1, 40), rng.choice([10, 20, 20, 30, 60]), rng.choice([0, 8])
                ),
                lambda: sender.audio(30),
                lambda: sender.pcm(np.concatenate([quiet(rng.randint(0, 50)), tone("7", 45), quiet(70)])),
                lambda: sender.pcm(
                    np.concatenate([quiet(rng.randint(0, 50)), tone("2", 45), quiet(70)]), "pcma", 60
                ),
                lambda: sender.pcm(quiet(200), "gsm"),
                lambda: sender.pcm(np.concatenate([quiet(90), tone("9"), quiet(70)]), "gsm"),
                lambda: sender.key("5"),
                lambda: sender.pause(rng.choice([40, 900])),
            ]
        )()
    sent = [
        (time + rng.choice([0] * 30 + [0.03, 0.2]), packet)
        for time, packet in sender.sent
        if rng.random() > 0.02
    ]
    return sorted(sent + rng.sample(sent, 3), key=lambda pair: pair[0])


@pytest.mark.parametrize("seed", range(25))
def test_the_fast_path_gives_the_sounds_digits_and_counts_that_the_receiver_alone_gives(line, seed):
    rng, call = random.Random(seed), line(tones=["auto", "always"][seed % 2])
    waiting = eventful_stream(rng)
    total, heard = len(waiting), {call.wrapped: ([], []), call.plain: ([], [])}
    call.fast.want(2400)
    for now in np.arange(1, 2 + waiting[-1][0] + 1, TICK).tolist():
        while waiting and waiting[0][0] + 1 <= now:
            datagram = waiting.pop(0)[1].to_bytes()
            if rng.random() < 0.01:
                call.send(datagram[:-1] + b"x", now, call.stranger if call.plain.guard.sender else None)
            call.send(datagram, now)
        call.read(now)
        if call.plain.waiting or rng.random() < 0.1:
            call.fast.flush()
            for each, (sounds, keys) in heard.items():
                each.advance(now, 0.5)
                sounds += packets_of(each.take_sounds())
                keys += each.take_dtmf()
    assert heard[call.wrapped] == heard[call.plain]
    assert replace(call.fast.statistics, jitter=0) == replace(call.plain.statistics, jitter=0)
    assert call.fast.heard == call.plain.heard
    assert call.through_python < 0.7 * total


def steady(call, sent, now=1.0):
    filled = []
    for time, packet in sent:
        call.send(packet.to_bytes(), now + time)
        filled.append(bool(call.read(now + time)))
    return filled


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_a_steady_stream_stays_out_of_python_and_says_when_it_has_enough(line, host):
    try:
        call = line(host=host)
    except OSError:
        pytest.skip("needs IPv6 on loopback")
    sender = Sender().audio(6)
    call.fast.want(4 * 160)
    assert steady(call, sender.sent) == [False] * 4 + [True] * 2
    assert (call.through_python, call.fast.statistics.packets) == (1, 6)
    assert [each.payload for each in packets_of(call.fast.take_sounds())] == sender.payloads


@pytest.mark.parametrize(
    ("codec", "noise", "hum"),
    # G.729's gains waver under a loud hum, which costs visits and nothing else.
    [("pcmu", 0, 0), ("pcmu", 30, 0), ("pcma", 30, 0), ("pcmu", 10, 2000), ("g729", 0, 0), ("g729", 30, 0)],
)
def test_a_steady_line_asks_for_no_visit_until_it_becomes_louder(line, codec, noise, hum):
    if not CODECS[codec].can_encode():
        pytest.skip("needs libbcg729")
    pcm = np.random.default_rng(0).normal(0, noise, 20_000) + hum * np.sin(np.arange(20_000) * np.pi / 80)
    pcm[16_000:] += np.random.default_rng(1).normal(0, 150, 4000)
    call, sent = line(), Sender().pcm(pcm.astype(np.int16), codec).sent
    for each in (call.wrapped, call.plain):
        each.payload_types = PayloadTypes({sent[0][1].payload_type: CODECS[codec]}, frozenset({101}))
    steady(call, sent[:50])
    call.fast.take_sounds()
    call.fast.want(12_000, after_sound=800)
    assert 54 <= steady(call, sent[50:]).index(True) <= 55
    assert call.fast.take_steady_samples() in (8000, 8160)
    assert call.fast.take_steady_samples() == 0


def test_a_codec_that_cannot_be_measured_is_never_left_waiting(line):
    call, sent = line(), Sender().pcm(quiet(200), "gsm").sent
    steady(call, sent[:1])
    call.fast.want(12_000, after_sound=800)
    assert steady(call, sent[1:]).index(True) == 4
    assert call.fast.take_steady_samples() == 0


def test_packets_wait_in_the_socket_only_while_no_visit_could_need_them(line):
    call, sent = line(), Sender().audio(16).sent
    steady(call, sent[:2])
    call.fast.take_sounds()
    call.fast.want(10 * 160)
    counts, filled = [], []
    for time, packet in sent[2:12]:
        call.send(packet.to_bytes(), 1 + time)
        filled.append(bool(call.read(1.001 + time, unread=0.07)))
        counts.append(call.fast.statistics.packets - 2)
    assert counts[:8] == [0, 0, 0, 4, 4, 4, 4, 8]
    assert (counts[-1], filled) == (10, [False] * 9 + [True])


def test_a_backlog_longer_than_the_slot_stays_out_of_python(line):
    call, sender = line(), Sender().audio(100)
    call.fast.want(2400)
    steady(call, sender.sent[:1])
    for _, packet in sender.sent[1:]:
        call.send(packet.to_bytes(), 3.0)
    call.read(3.0)
    assert [each.payload for each in packets_of(call.fast.take_sounds())] == sender.payloads
    assert call.through_python == 1


def test_a_stream_that_nobody_hears_keeps_only_the_last_ticks_audio(line):
    call, sender = line(), Sender().audio(200)
    steady(call, sender.sent[:1])
    call.fast.take_sounds()
    steady(call, sender.sent[1:100])
    assert [each.payload for each in call.fast.take_sounds()] == sender.payloads[99:100]
    steady(call, sender.sent[100:])
    call.read(9.0)
    assert (call.fast.take_sounds(), call.through_python, call.fast.statistics.packets) == ([], 1, 200)


def test_the_portable_reader_gives_every_datagram(line):
    call, sender = line(Reader()), Sender().audio(5)
    steady(call, sender.sent)
    assert [each.payload for each in call.fast.take_sounds()] == sender.payloads
