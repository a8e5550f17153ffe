import random

import pytest

from hearline.gateway.rtp.packet import RtpPacket
from tests.gateway.rtp.streams import PEER, Heard, Sender, receiver


def without(sent, *indices):
    return [pair for index, pair in enumerate(sent) if index not in indices]


def at_once(sent):
    return [(0.0, packet) for _, packet in sent]


@pytest.mark.parametrize("milliseconds", [10, 20, 30, 60, 120])
def test_any_packet_time_with_one_swap_and_one_loss(milliseconds):
    sent = Sender().audio(12, milliseconds).sent
    sent[3], sent[4] = (sent[3][0], sent[4][1]), (sent[4][0], sent[3][1])
    assert Heard(without(sent, 8)).shape == [
        ("speech", 8 * milliseconds),
        ("loss", milliseconds),
        ("speech", 3 * milliseconds),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_jitter_and_duplicates_across_wrap_around_change_nothing(seed):
    chance = random.Random(seed)
    sender = Sender(sequence=65500, timestamp=2**32 - 8000).audio(100)
    sent = sender.sent + chance.sample(sender.sent, 30)
    heard = Heard([(time + chance.uniform(0, 0.07), packet) for time, packet in sent])
    assert heard.payloads == sender.payloads
    assert heard.shape == [("speech", 2000)]


def test_a_packet_in_order_does_not_wait():
    stream = receiver()
    for time, packet in Sender().audio(3).sent:
        stream.receive(packet.to_bytes(), PEER, time)
        assert [sound.payload for sound in stream.take_sounds()] == [packet.payload]


def test_packets_that_come_too_late_are_loss_and_are_not_played_afterwards():
    sent = Sender().audio(50).sent
    late = [(0.6, packet) for _, packet in sent[10:20]]
    assert Heard(sent[:10] + late + sent[20:]).shape == [("speech", 200), ("loss", 200), ("speech", 600)]


def test_a_burst_sent_twice_is_heard_once():
    sender = Sender().audio(50)
    assert Heard(at_once(sender.sent * 2), linger=1, patience=None).payloads == sender.payloads


def test_a_stall_and_the_burst_after_it_insert_nothing():
    sent = [(max(time, 0.65) if time > 0.2 else time, packet) for time, packet in Sender().audio(50).sent]
    assert Heard(sent).shape == [("speech", 1000)]


def test_our_own_stall_inserts_nothing():
    stream = receiver()
    for index, (_, packet) in enumerate(Sender().audio(200).sent):
        stream.receive(packet.to_bytes(), PEER, 0.0 if index < 5 else 4.0)
    stream.advance(4.0, 0.1)
    assert [type(sound).__name__ for sound in stream.take_sounds()] == ["Speech"] * 200


def test_when_rtp_stops_the_clock_gives_all_the_time_since_as_silence():
    (speech, (kind, milliseconds)) = Heard(Sender().audio(10).sent, linger=1.001).shape
    assert (speech, kind, milliseconds) == (("speech", 200), "silence", pytest.approx(1000, abs=10))


@pytest.mark.parametrize("pace", [list, at_once])
@pytest.mark.parametrize("milliseconds", [100, 2000])
def test_a_timestamp_gap_is_silence_and_is_counted_once(pace, milliseconds):
    sent = Sender().audio(30).pause(milliseconds).audio(10).sent
    assert Heard(pace(sent)).shape == [("speech", 600), ("silence", milliseconds), ("speech", 200)]


def test_comfort_noise_is_silence_and_the_clock_follows_at_once():
    sender = Sender().audio(10)
    sender.packet(13, b"\x40")
    assert [kind for kind, _ in Heard(sender.sent, linger=0.2).shape] == ["speech", "silence"]
    sender.pause(200).packet(13, b"\x40")
    sender.pause(200).audio(5)
    assert Heard(without(sender.sent, 11)).shape == [("speech", 200), ("silence", 400), ("speech", 100)]


def test_loss_is_put_on_the_right_side_of_a_pause():
    sent = Sender().audio(10).pause(200).audio(10).sent
    assert Heard(without(sent, 9)).shape[1:3] == [("loss", 20), ("silence", 200)]
    assert Heard(without(sent, 10)).shape[1:3] == [("silence", 200), ("loss", 20)]


def test_numbers_used_by_digit_events_are_not_loss():
    sent = Sender().audio(10).key("5").audio(10).sent
    for stream in sent, without(sent, 12), without(sent, 16):
        heard = Heard(stream)
        assert (heard.shape, heard.keys) == ([("speech", 200), ("silence", 160), ("speech", 200)], "5")


@pytest.mark.parametrize("pace", [list, at_once])
@pytest.mark.parametrize(
    "jump",
    [
        {"ssrc": 8},
        {"ssrc": 8, "sequence": 1, "timestamp": 0},
        {"timestamp": 9_000_000},
        {"timestamp": 0},
        {"sequence": 30000},
        {"sequence": 60000, "timestamp": 5},
        {"sequence": 20},
        {"sequence": 500},
    ],
    ids=str,
)
def test_a_jump_in_the_middle_of_speech_loses_and_adds_nothing(jump, pace):
    sender = Sender().audio(30)
    vars(sender).update(jump)
    heard = Heard(pace(sender.audio(30).sent))
    assert heard.payloads == sender.payloads
    assert heard.shape == [("speech", 1200)]


def test_a_small_jump_that_the_clock_does_not_bear_out_is_not_silence():
    sender = Sender().audio(30)
    sender.timestamp += 16000
    sender.marker = True
    assert Heard(sender.audio(30).sent).shape == [("speech", 1200)]


@pytest.mark.parametrize("pace", [0, 1])
@pytest.mark.parametrize("count", [30, 150])
def test_a_sender_that_starts_its_numbers_again_is_followed(count, pace):
    first, second = Sender().audio(count), Sender().audio(count + 20)
    again = [(5 + time * pace, packet) for time, packet in second.sent]
    assert Heard(first.sent + again, patience=None).payloads == first.payloads + second.payloads


def test_a_second_source_beside_a_live_one_is_ignored():
    first = Sender().audio(50)
    second = Sender(ssrc=9, time=0.2).audio(20)
    assert Heard(first.sent + second.sent).payloads == first.payloads


def test_the_payload_type_may_change():
    heard = Heard(Sender().audio(3).audio(2, payload_type=8).sent)
    assert [sound.codec.name for sound in heard.sounds] == ["pcmu"] * 3 + ["pcma"] * 2


def test_a_payload_that_the_codec_refuses_is_loss():
    sender = Sender().audio(5)
    sender.packet(3, b"short")
    sender.skip(160)
    heard = Heard(sender.audio(5).sent)
    assert heard.shape == [("speech", 100), ("loss", 20), ("speech", 100)]
    assert heard.receiver.statistics.discarded == 1


def test_an_unknown_payload_type_is_named():
    heard = Heard([(0, RtpPacket(99, 1, 0, 1, b"abc", True))])
    assert not heard.sounds
    assert "payload type 99" in heard.receiver.statistics.last_discard


def test_multiplexed_rtcp_shows_life_and_is_not_audio():
    stream = receiver()
    stream.receive(b"\x80\xc8\0\6" + bytes(24), PEER, 5.0)
    assert (stream.heard, stream.statistics.packets, stream.statistics.discarded) == (5.0, 0, 0)


def test_a_new_recognition_does_not_begin_with_the_gap_before_it():
    sent = Sender().audio(5).pause(20000).audio(5).sent
    stream = Heard(sent[:5], patience=None).receiver
    stream.restart()
    assert Heard(sent[5:], into=stream).shape == [("speech", 100)]
