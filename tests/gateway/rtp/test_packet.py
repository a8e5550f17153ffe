import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.gateway.rtp.dtmf.telephone_event import TelephoneEvent, digit_payloads, parse_events
from hearline.gateway.rtp.packet import RtpError, RtpPacket, is_rtcp
from tests.gateway.rtp.streams import PEER, receiver

REST = bytes.fromhex("88 0102 00000304 05060708")


@pytest.mark.parametrize(
    "datagram",
    [
        b"\x80" + REST + b"abc",
        b"\xa0" + REST + b"abc\0\0\3",
        b"\x82" + REST + b"csrcCSRCabc",
        b"\x90" + REST + b"\xbe\xde\0\1wordabc",
        b"\xb1" + REST + b"csrc\xbe\xde\0\0abc\1",
    ],
    ids=["plain", "padding", "csrcs", "extension", "all"],
)
def test_options_are_left_out_of_the_payload(datagram):
    assert RtpPacket.parse(datagram) == RtpPacket(8, 0x102, 0x304, 0x05060708, b"abc", True)


@pytest.mark.parametrize(
    ("datagram", "cause"),
    [
        (b"\x80\0", "12 bytes"),
        (b"\x40" + REST, "version is 1"),
        (b"\x8f" + REST + b"abc", "CSRC"),
        (b"\x90" + REST + b"\0\0\0\2word", "extension"),
        (b"\x90" + REST, "extension"),
        (b"\xa0" + REST + b"ab\4", "padding"),
        (b"\xa0" + REST + b"ab\0", "padding"),
    ],
)
def test_an_error_names_the_broken_field(datagram, cause):
    with pytest.raises(RtpError, match=cause):
        RtpPacket.parse(datagram)


def test_a_built_packet_wraps_its_counters():
    assert RtpPacket(8, 0x10102, 0x1_00000304, 0x05060708, b"abc", True).to_bytes() == b"\x80" + REST + b"abc"


def test_rtcp_is_told_from_rtp():
    assert is_rtcp(b"\x80\xc8\0\6")
    assert not is_rtcp(b"\x80" + REST)


def test_a_digit_is_sent_as_updates_and_three_ends():
    events = [event for payload in digit_payloads("#", 400) for event in parse_events(payload)]
    updates = [TelephoneEvent(11, False, 160), TelephoneEvent(11, False, 320)]
    assert events == updates + [TelephoneEvent(11, True, 400)] * 3
    assert digit_payloads("#", 400)[-1] == bytes.fromhex("0b8a0190")
    with pytest.raises(RtpError, match="not a telephone key"):
        digit_payloads("x")


packets = st.builds(
    RtpPacket,
    st.sampled_from([0, 3, 8, 13, 18, 99, 101]),
    st.integers(-5, 12),
    st.integers(-2000, 2000) | st.integers(0, 2**32),
    st.integers(0, 1),
    st.binary(max_size=40),
    st.booleans(),
).map(RtpPacket.to_bytes)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.tuples(packets | st.binary(max_size=30), st.floats(0, 0.3)), max_size=30))
def test_any_datagrams_leave_the_receiver_at_rest_with_every_digit_up(datagrams):
    stream, now = receiver(tones="always"), 0.0
    for datagram, delay in datagrams + [(b"", 1.0)] * 40:
        now += delay
        stream.receive(datagram, PEER, now)
        stream.advance(now, 0.2)
    changes = stream.take_dtmf()
    assert [change.down for change in changes] == [True, False] * (len(changes) // 2)
    assert all(sound.samples > 0 for sound in stream.take_sounds())
    assert not stream.waiting
