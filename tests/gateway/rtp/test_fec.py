"""What a receiver recovers from repair packets: RFC 5109's, and our own."""

import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.fec import PARITY, REED_SOLOMON, Fec
from hearline.evaluation.link import Link, gilbert_elliott
from hearline.gateway.rtp import parity
from hearline.gateway.rtp.fec import MAX_WAIT, FecEncoder
from hearline.gateway.rtp.packet import RtpError, RtpPacket
from hearline.gateway.rtp.redundancy import Block, pack_blocks
from tests.codecs.signals import utterance_pcm
from tests.codecs.streams import installed
from tests.gateway.rtp.streams import PEER, Heard, Sender, receiver
from tests.gateway.rtp.test_redundancy import RED, through_gstreamer, with_blocks, wrapped

ULPFEC, RS, DYNAMIC = 122, 123, 96


def protected(sent, fec):
    fec, out = Fec.parse(fec), []
    encoder, first = FecEncoder(fec), sent[0][1].sequence
    for time, packet in sent:
        out.append((time, replace(packet, sequence=first + len(out))))
        for payload in encoder.add(out[-1][1].to_bytes()):
            kind = ULPFEC if fec.scheme == PARITY else RS
            out.append((time, RtpPacket(kind, first + len(out), packet.timestamp, packet.ssrc, payload)))
    return out


def with_fec(codec="dsr"):
    into = receiver(tones="never")
    into.payload_types = replace(
        into.payload_types,
        codecs={0: CODECS["pcmu"], DYNAMIC: CODECS[codec]},
        redundant={RED: 8000},
        repair={ULPFEC: PARITY, RS: REED_SOLOMON},
    )
    return into


def hear(sent, lost=(), codec="dsr"):
    arrived = [pair for at, pair in enumerate(sent) if at not in lost]
    return Heard(arrived, linger=1, into=with_fec(codec), patience=None)


def counts(heard):
    statistics = heard.receiver.statistics
    return statistics.lost, statistics.recovered, statistics.discarded


def encoded(codec, pcm):
    sender = Sender()
    for payload in codec.packets(pcm):
        sender.packet(DYNAMIC, payload)
        sender.skip(160)
    return sender


def by_gstreamer(sender, every, elements):
    """Its encoder is made for video, and protects the packets up to each marker."""
    marked = [replace(packet, marker=at % every == every - 1) for at, (_, packet) in enumerate(sender.sent)]
    packets = through_gstreamer(marked, *elements.split())
    return [((each.timestamp - 160) / 8000, each) for each in packets]


@pytest.mark.parametrize(
    ("every", "options"),
    [
        (1, "percentage=100 multipacket=false"),
        (4, "percentage=50"),
        (20, "percentage=5"),  # with the long mask
        (4, f"percentage=25 ! rtpredenc pt={RED} distance=0 allow-no-red-blocks=true"),  # as WebRTC sends it
        (4, f"percentage=25 ! rtpredenc pt={RED} distance=1 allow-no-red-blocks=true"),
    ],
)
def test_any_one_packet_of_gstreamers_may_be_lost(every, options):
    sender = Sender(sequence=65520)
    for at in range(20):
        sender.audio(1, 10).audio(1, 20 + at % 2 * 10)
    sent = by_gstreamer(sender, every, f"rtpulpfecenc pt={ULPFEC} {options}")
    assert len(sent) > len(sender.sent)
    recovered = 0
    for lost in range(len(sent)):
        heard = hear(sent, {lost})
        assert heard.payloads == sender.payloads and len(heard.shape) == 1
        assert counts(heard) in ((1, 1, 0), (0, 0, 0))
        recovered += counts(heard)[1]
    assert recovered == len(sender.sent)


def test_our_parity_packets_are_gstreamers_byte_for_byte():
    sender = Sender().audio(2).audio(2, 30)
    *media, (_, repair) = by_gstreamer(sender, 4, f"rtpulpfecenc pt={ULPFEC} percentage=25")
    assert protected(media, "parity:4+1")[-1][1].payload == repair.payload


@pytest.mark.parametrize("redundancy", [0, 1])
@pytest.mark.parametrize("fec", ["parity:3+1", "parity:9+3", "parity:16+2", "reed-solomon:8+4"])
def test_a_call_loses_just_what_the_simulated_link_says(fec, redundancy):
    sender = encoded(CODECS["dsr"], np.random.default_rng(0).integers(-9000, 9000, 144 * 160, np.int16))
    sent = protected(wrapped(sender.sent, redundancy) if redundancy else sender.sent, fec)
    for clip in range(8):
        lost = gilbert_elliott(len(sent), 0.2, 2, np.random.default_rng([0, clip]))
        gone = Link(None, 0.2, 2, 0, redundancy, Fec.parse(fec)).lost(144 - redundancy, clip)
        kept = [each for at, each in enumerate(sender.payloads[: 144 - redundancy]) if at not in gone]
        heard = hear(sent, lost).payloads
        assert [each for each in heard if each not in sender.payloads[144 - redundancy :]] == kept


def test_lost_repair_packets_are_not_lost_audio():
    sender = Sender().audio(32)
    sent = protected(sender.sent, "reed-solomon:8+4")
    assert counts(hear(sent)) == counts(hear(sent, {8, 9, 10, 11, 21})) == (0, 0, 0)
    heard = hear(sent, {1, 18, 19, 20, 21, 22, 23, 24})
    assert heard.shape == [("speech", 280), ("loss", 40), ("speech", 320)]
    assert counts(heard) == (4, 2, 0)


def test_a_digit_whose_packets_are_all_lost_is_recovered():
    sent = protected(Sender().audio(16).key("5").audio(16).sent, "reed-solomon:16+8")
    assert hear(sent, {at for at, (_, each) in enumerate(sent) if each.payload_type == 101}).keys == "5"


def test_parity_as_a_redundant_block_protects_the_primary_blocks():
    """RFC 5109 section 14.2: it then takes no sequence number."""
    sender, encoder, sent, repairs = Sender().audio(13), FecEncoder(Fec(PARITY, 4, 1)), [], []
    for time, packet in sender.sent:
        blocks = [*(Block(ULPFEC, 0, each) for each in repairs), Block(0, 0, packet.payload)]
        sent.append((time, replace(packet, payload_type=RED, payload=pack_blocks(blocks))))
        repairs = encoder.add(packet.to_bytes())
    heard = hear(sent, {1, 7, 10})
    assert (heard.payloads, counts(heard)) == (sender.payloads, (3, 3, 0))


def test_a_redundant_block_beside_a_repair_packet_is_used():
    sender = Sender().audio(12)
    sent = with_blocks(protected(sender.sent, "parity:4+1"), 2, 1)
    heard = hear(sent, {7, 8})
    assert (heard.payloads, counts(heard)) == (sender.payloads, (2, 2, 0))


def test_levels_in_different_packets_complete_each_other():
    """Level 0 has the first 70 bytes of pairs, and level 1 the other 90 of all four."""
    sender = Sender().audio(4)
    for at, (_, packet) in enumerate(sender.sent):
        packet.payload = random.Random(at).randbytes(160)
    media, strings = sender.payloads, [parity.bit_string(each.to_bytes()) for _, each in sender.sent]
    rest = parity.exclusive_or((each[78:] for each in strings), 90)
    sender.packet(ULPFEC, parity.pack_parity({1: strings[0][:78], 2: strings[1][:78]}))
    second = bytearray(parity.pack_parity({3: strings[2][:78], 4: strings[3][:78]}))
    second[2:4], second[12:14] = b"\x00\x01", b"\x30\x00"
    sender.packet(ULPFEC, bytes(second) + b"\x00\x5a\xf0\x00" + rest)
    assert all(hear(sender.sent, {lost}).payloads == media for lost in range(4))
    assert hear(sender.sent, {1, 2}).payloads == [media[0], media[3]]


def test_csrcs_extensions_and_padding_are_protected():
    options = bytes(4) + b"\xbe\xde\x00\x01" + b"abcd"
    plain = [each.to_bytes() for _, each in Sender().audio(2).sent]
    datagrams = [b"\xb1" + each[1:12] + options + each[12:] + b"\x00\x02" for each in plain]
    repair = parity.pack_parity({at: parity.bit_string(each) for at, each in enumerate(datagrams, 1)})
    into = with_fec()
    for datagram in (datagrams[0], RtpPacket(ULPFEC, 3, 320, 7, repair).to_bytes()):
        into.receive(datagram, PEER, 0)
    assert [each.payload for each in into.take_sounds()] == [each[12:] for each in plain]


@pytest.mark.parametrize(("fec", "seconds"), [("parity:2+1", 0.12), ("parity:16+1", 0.4), (None, 0.08)])
def test_a_gap_is_awaited_for_as_long_as_a_block_lasts(fec, seconds):
    sender, into = Sender().audio(67), with_fec()
    sent = protected(sender.sent, fec) if fec else sender.sent
    then, last = sent[-1]
    Heard([each for each in sent if each[0] < then - 0.05], linger=0.01, into=into)
    into.receive(last.to_bytes(), PEER, then)
    into.advance(then + seconds - 0.01)
    assert into.waiting
    into.advance(then + seconds + 0.01)
    assert not into.waiting and into.statistics.lost == 2


@pytest.mark.parametrize(("fec", "steady"), [(None, True), ("parity:4+1", False)])
def test_the_fast_path_opens_if_fec_is_agreed_and_not_sent(fec, steady):
    sent, into = Sender().audio(61).sent, with_fec()
    for time, packet in protected(sent, fec) if fec else sent:
        into.receive(packet.to_bytes(), PEER, time)
    assert bool(into.take_steady()) == steady


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        ("0000 0001 00000000 0000", "inside its headers"),
        ("8000 0001 00000000 0000 0000 8000", "extension flag"),
        ("0000 0001 00000000 0000 0002 8000 55", "past its end"),
        ("0000 0001 00000000 0000 0000 0000", "no packet"),
        ("0000 0001 00000000 0000" + "0000 8000" * 9, "more than 8 levels"),
        ("0000 4000 00000000 0000 0000 8000", "not for the 128 packets"),
    ],
)
def test_a_malformed_repair_packet_is_counted_and_costs_no_audio(payload, cause):
    sender = Sender().audio(3)
    sender.packet(ULPFEC, bytes.fromhex(payload))
    heard = hear(sender.audio(3).sent)
    assert (heard.shape, counts(heard)) == ([("speech", 120)], (0, 0, 1))
    assert cause in heard.receiver.statistics.last_discard


def test_any_bytes_are_levels_or_an_error():
    rng, taken = random.Random(0), 0
    for _ in range(3000):
        payload = bytes(rng.choice([0, 0, 0, 1, 2, 0x40, 0xFF]) for _ in range(rng.randrange(24)))
        try:
            levels = parity.parse_levels(payload)
        except RtpError:
            continue
        taken += 1
        assert all(each.sequences for each in levels) and sum(len(each.data) for each in levels) < len(
            payload
        )
    assert taken > 20


def test_repairs_that_never_serve_are_neither_hoarded_nor_awaited_for_long():
    into, useless = with_fec(), bytes(6) + b"\x03\xe8\xc0\x00" + bytes(1000)
    tracemalloc.start()
    for at in range(200, 2000, 3):
        payload = bytes(2) + (at - 101).to_bytes(2) + useless
        into.receive(RtpPacket(ULPFEC, at, 0, 7, payload).to_bytes(), PEER, at)
        into.advance(at + MAX_WAIT + 0.1)
        assert not into.waiting
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 350_000 and not into.statistics.discarded


def test_opuss_in_band_fec_stands_in_for_the_last_packet_of_a_burst():
    if not installed("opus").fmtp:
        pytest.skip("needs libopus")
    sender = encoded(CODECS["opus"].with_fec, utterance_pcm())
    sent = [(time, replace(each, timestamp=6 * each.timestamp)) for time, each in sender.sent]
    heard = hear(sent, {19, 20, 40}, "opus")
    assert heard.shape == [("speech", 380), ("loss", 20), ("speech", 800)]
    assert heard.payloads[19] == CODECS["opus"].copy_of_previous(sender.payloads[21])
    assert counts(heard) == (3, 2, 0)
