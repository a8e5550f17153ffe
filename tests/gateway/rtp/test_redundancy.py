"""RFC 2198: the wire format, and what a receiver recovers."""

import io
import random
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.amr.packing import BITS_OF_TYPE, Frame, Packing
from hearline.codecs.files import read_audio
from hearline.gateway.rtp.packet import RtpError, RtpPacket
from hearline.gateway.rtp.redundancy import Block, Repeater, pack_blocks, parse_blocks
from tests.gateway.rtp.streams import EVENTS, Heard, Sender, quiet, receiver
from tests.reference import program
from tests.samples import WAV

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
    statistics = heard.receiver.statistics
    assert (statistics.lost, statistics.recovered) == (len(lost), len(lost) - expected.count(None))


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


def with_secondary(main, spare):
    """Each packet also carries the one before it, from the stream `spare`."""
    return main[:1] + [
        (
            time,
            replace(
                each,
                payload_type=RED,
                payload=pack_blocks(
                    [Block(other.payload_type, 160, other.payload), Block(each.payload_type, 0, each.payload)]
                ),
            ),
        )
        for (time, each), (_, other) in zip(main[1:], spare, strict=False)
    ]


@pytest.mark.parametrize("secondary", ["pcma", "gsm"])
def test_a_block_in_another_codec_is_put_into_the_streams(secondary):
    speech, lost = read_audio(WAV).pcm[4000:20000], range(7, 95, 5)
    main, spare = Sender(timestamp=2**32 - 3000).pcm(speech), Sender().pcm(speech, secondary)
    heard = hear(with_secondary(main.sent, spare.sent), lost)
    assert {sound.codec.name for sound in heard.sounds} == {"pcmu"}
    got = CODECS["pcmu"].decoder().decode(b"".join(heard.payloads)).reshape(-1, 160)[lost]
    # As from a decoder that had been given every block that came.
    decoder = CODECS[secondary].decoder()
    blocks = enumerate(spare.payloads, 1)
    expected = np.array([decoder.conceal(160) if at in lost else decoder.decode(each) for at, each in blocks])
    assert np.linalg.norm(got - expected[lost].astype(float)) < 0.3 * np.linalg.norm(expected[lost])


@pytest.mark.parametrize(("primary", "secondary"), [("pcmu", "g729"), ("g729", "gsm"), ("gsm", "pcmu")])
def test_a_block_that_would_do_more_harm_than_the_loss_is_not_used(primary, secondary):
    def stream(name):
        payload = bytes(20) if name == "g729" else CODECS[name].packets(quiet(20))[0]
        changed = {"payload_type": CODECS[name].payload_type, "payload": payload}
        return [(time, replace(each, **changed)) for time, each in Sender().audio(6).sent]

    heard = hear(with_secondary(stream(primary), stream(secondary)), {2})
    assert heard.shape == [("speech", 40), ("loss", 20), ("speech", 60)]


def test_blocks_on_both_sides_of_a_change_of_codec_are_used_as_they_are():
    sender = Sender().pcm(quiet(80), "gsm").audio(4)
    assert hear(wrapped(sender.sent, 2), {3, 4}).payloads == sender.payloads


def test_a_digit_whose_own_packets_are_all_lost_counts_once():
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


@pytest.mark.parametrize("octet_aligned", [False, True])
@pytest.mark.parametrize("earlier", [1, 3])
def test_frames_that_an_amr_sender_repeats_are_heard_once(octet_aligned, earlier):
    chance, layout = random.Random(0), Packing(octet_aligned)
    frames = [Frame(at % 8, chance.getrandbits(BITS_OF_TYPE[at % 8]), good=at != 7) for at in range(20)]
    sent = Sender(timestamp=2**32 - 800).audio(20).sent
    repeating = []
    for at, (time, packet) in enumerate(sent):
        first = max(at - earlier, 0)
        payload, timestamp = layout.pack(frames[first : at + 1]), sent[first][1].timestamp
        if at not in (5, 12):
            repeating.append((time, replace(packet, payload_type=97, timestamp=timestamp, payload=payload)))
    into = receiver(tones="never")
    into.payload_types = replace(
        into.payload_types, codecs={97: CODECS["amr-oa" if octet_aligned else "amr"]}
    )
    heard = Heard(repeating, into=into, patience=None)
    assert heard.shape == [("speech", 400)]
    assert b"".join(map(layout.unpack, heard.payloads)) == layout.unpack(layout.pack(frames))


def through_gstreamer(packets, *elements):
    """The packets go in and out behind their lengths, as in RFC 4571."""
    stream = "application/x-rtp-stream,media=audio,clock-rate=8000,encoding-name=PCMU"
    pipeline = f"fdsrc ! {stream} ! rtpstreamdepay ! {' '.join(elements)} ! rtpstreampay ! fdsink"
    if subprocess.run([program("gst-inspect-1.0"), "--exists", elements[0]], check=False).returncode:
        pytest.skip("needs GStreamer's good plugins")
    framed = b"".join(len(data := each.to_bytes()).to_bytes(2) + data for each in packets)
    command = [program("gst-launch-1.0"), "--quiet", *pipeline.split()]
    out = io.BytesIO(subprocess.run(command, input=framed, capture_output=True, check=True).stdout)
    return [RtpPacket.parse(out.read(int.from_bytes(size))) for size in iter(lambda: out.read(2), b"")]


@pytest.mark.parametrize("distance", [1, 2])
def test_losses_are_recovered_from_gstreamers_packets(distance):
    sender = Sender().audio(20)
    times, plain = zip(*sender.sent, strict=True)
    redundant = through_gstreamer(plain, "rtpredenc", f"pt={RED}", f"distance={distance}")
    assert hear(list(zip(times, redundant, strict=True)), {5, 11}).payloads == sender.payloads


def test_gstreamer_recovers_losses_from_our_packets():
    sender = Sender().audio(20)
    arrived = [packet for at, (_, packet) in enumerate(wrapped(sender.sent, 1)) if at not in {5, 11}]
    recovered = through_gstreamer(arrived, "rtpreddec", f"pt={RED}")
    assert [each.payload for each in sorted(recovered, key=lambda each: each.timestamp)] == sender.payloads
