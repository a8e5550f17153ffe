"""RFC 2198: the wire format, and what a receiver recovers."""

import random
from dataclasses import replace

import pytest

from hearline.gateway.rtp.packet import RtpError
from hearline.gateway.rtp.redundancy import Block, Repeater, pack_blocks, parse_blocks
from tests.gateway.rtp.streams import EVENTS, Heard, Sender, quiet, receiver

RED = 100


def wrapped(sent, count):
    repeater = Repeater(count)
    return [
        (
            time,
            replace(
                each, payload_type=RED, payload=repeater.wrap(each.payload_type, each.timestamp, each.payload)
            ),
        )
        for time, each in sent
    ]


def with_blocks(sent, *distances):
    """Each packet also carries those that lie so many before it."""

    def block(packet, earlier):
        return Block(earlier.payload_type, packet.timestamp - earlier.timestamp, earlier.payload)

    return [
        (
            time,
            replace(
                each,
                payload_type=RED,
                payload=pack_blocks(
                    [block(each, sent[at - back][1]) for back in (*distances, 0) if back <= at]
                ),
            ),
        )
        for at, (time, each) in enumerate(sent)
    ]


def hear(sent, lost=()):
    into = receiver(tones="never")
    into.payload_types = replace(into.payload_types, redundant={RED: 8000})
    return Heard([pair for at, pair in enumerate(sent) if at not in lost], into=into, patience=None)


def test_the_example_of_section_7():
    """An LPC block of 14 bytes, 160 ticks old, and then DVI4."""
    payload = bytes.fromhex("87 02800e 05") + b"L" * 14 + b"D" * 84
    assert parse_blocks(payload) == [Block(7, 160, b"L" * 14), Block(5, 0, b"D" * 84)]
    assert pack_blocks(parse_blocks(payload)) == payload


def test_any_bytes_are_blocks_or_an_error():
    chance, taken = random.Random(0), 0
    for _ in range(3000):
        payload = bytes(chance.choices([0, 1, 3, 128, 255], k=chance.randrange(20)))
        try:
            blocks = parse_blocks(payload)
        except RtpError:
            continue
        assert pack_blocks(blocks) == payload
        taken += len(blocks) > 1
    assert taken > 50
    with pytest.raises(RtpError, match="more than 32"):
        parse_blocks(b"\x80\0\0\0" * 33 + b"\0")


def test_a_sender_leaves_out_what_the_format_or_the_packet_has_no_room_for():
    repeater = Repeater(3)
    counts = [
        len(parse_blocks(repeater.wrap(0, timestamp, bytes(size))))
        for timestamp, size in [(0, 1024), (160, 10), (320, 10), (20000, 640), (20320, 640), (20640, 640)]
    ]
    assert counts == [1, 1, 2, 1, 2, 2]


@pytest.mark.parametrize("seed", range(12))
def test_exactly_the_payloads_that_some_packet_carried_are_heard_in_their_places(seed):
    chance = random.Random(seed)
    sender = Sender(sequence=65500, timestamp=2**32 - 5000).audio(80)
    count, lost = chance.randint(0, 4), {at for at in range(1, 79) if chance.random() < 0.4}
    sent = [(time + chance.uniform(0, 0.03), packet) for time, packet in wrapped(sender.sent, count)]
    heard = hear(sent, lost)
    expected = [
        None if set(range(at, at + count + 1)) <= lost else each for at, each in enumerate(sender.payloads)
    ]
    assert [
        getattr(sound, "payload", None) for sound in heard.sounds for _ in range(sound.samples // 160)
    ] == expected
    assert {kind for kind, _ in heard.shape} <= {"speech", "loss"}
    assert heard.receiver.statistics.lost == expected.count(None)


def test_the_first_packets_of_a_stream_are_recovered():
    sender = Sender().audio(10)
    assert hear(wrapped(sender.sent, 2), {0, 1}).payloads == sender.payloads


def test_a_block_from_several_packets_ago_fills_its_gap():
    sender = Sender().audio(20)
    assert hear(with_blocks(sender.sent, 3), {5, 9}).payloads == sender.payloads
    heard = hear(with_blocks(sender.sent, 3), {5, 6, 7, 8})
    assert heard.shape == [("speech", 100), ("loss", 20), ("speech", 280)]


def test_a_pause_stays_a_pause():
    sender = Sender().audio(5).pause(200).audio(5)
    heard = hear(wrapped(sender.sent, 2), {4, 5})
    assert (heard.payloads, heard.shape) == (
        sender.payloads,
        [("speech", 100), ("silence", 200), ("speech", 100)],
    )


def test_a_block_may_be_in_another_codec():
    main, spare = Sender().audio(6).sent, Sender().pcm(quiet(120), "gsm").sent
    blocks = [Block(3, 160, spare[2][1].payload), Block(0, 0, main[3][1].payload)]
    main[3] = main[3][0], replace(main[3][1], payload_type=RED, payload=pack_blocks(blocks))
    assert [sound.codec.name for sound in hear(main, {2}).sounds] == ["pcmu"] * 2 + ["gsm"] + ["pcmu"] * 3


def test_a_key_whose_own_packets_are_all_lost_counts_once():
    sent = Sender().audio(3).key("5").audio(5).sent
    events = {at for at, (_, packet) in enumerate(sent) if packet.payload_type == EVENTS}
    assert hear(with_blocks(sent, 2, 1), events).keys == hear(with_blocks(sent, 2, 1)).keys == "5"


@pytest.mark.parametrize("payload", [b"\x80\x02", b"\x80\x02\x83\xff\x00", bytes([RED, 0, 1])])
def test_a_malformed_packet_is_discarded_as_lost(payload):
    sent = wrapped(Sender().audio(5).sent, 0)
    sent[2][1].payload = payload
    heard = hear(sent)
    assert heard.shape == [("speech", 40), ("loss", 20), ("speech", 40)]
    assert "redundant packet" in heard.receiver.statistics.last_discard
