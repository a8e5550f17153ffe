import pytest

from hearline.gateway.rtp.packet import RtpError, RtpPacket
from hearline.gateway.rtp.source import SourceGuard
from hearline.gateway.rtp.srtp import SUITES, SrtpKey, SrtpReceiver, SrtpSender
from tests.gateway.rtp.streams import PEER, Sender, receiver

NAT, RELAY, STRANGER = "198.51.100.1", "198.51.100.2", "203.0.113.9"


def admitted(*arrivals):
    """Each arrival is an address, a time, an SSRC and a sequence number."""
    guard = SourceGuard(PEER, [NAT], lambda host: host == RELAY)
    return [
        guard.admit(address, RtpPacket(0, sequence, 0, ssrc, b""), time)
        for address, time, ssrc, sequence in arrivals
    ]


def test_a_stranger_gets_nothing_even_when_first_or_when_the_stream_is_quiet():
    assert admitted(((STRANGER, 4000), 0, 1, 1), (PEER, 1, 1, 1), ((STRANGER, 4000), 99, 1, 2)) == [
        False,
        True,
        False,
    ]


def test_the_signalled_address_takes_the_stream_and_keeps_it():
    other = (PEER[0], 5000)
    assert admitted((other, 0, 2, 1), (PEER, 0, 1, 1), (other, 9, 1, 2)) == [True, True, False]


@pytest.mark.parametrize("host", [NAT, RELAY])
def test_behind_nat_a_new_port_must_carry_on_the_same_stream(host):
    first, second = (host, 61000), (host, 61001)
    arrivals = [
        (first, 0, 1, 1),
        (second, 0.01, 1, 2),
        (second, 5, 2, 2),
        (second, 5, 1, 5000),
        (second, 5, 1, 2),
    ]
    assert admitted(*arrivals) == [True, False, False, False, True]


@pytest.mark.parametrize("suite", SUITES)
def test_srtp_takes_only_packets_made_with_the_digit_and_only_once(suite):
    key = SrtpKey.generate(suite)
    stream, sender = receiver(), Sender(sequence=65534).audio(4)
    stream.srtp = SrtpReceiver(SrtpKey.parse(key.attribute() + "|2^31"))
    right, wrong = SrtpSender(key), SrtpSender(SrtpKey.generate(suite))
    for time, packet in sender.sent:
        protected = right.protect(packet.to_bytes())
        assert packet.payload not in protected
        for datagram in wrong.protect(packet.to_bytes()), packet.to_bytes(), protected, protected:
            stream.receive(datagram, (NAT, 61000), time)
    assert [sound.payload for sound in stream.take_sounds()] == sender.payloads
    assert stream.statistics.discarded == 12


@pytest.mark.parametrize(
    ("attribute", "cause"),
    [
        ("1 AES_CM_128_HMAC_SHA1_80", "needs a tag"),
        ("1 F8_128_HMAC_SHA1_80 inline:" + "A" * 40, "suite"),
        ("1 AES_CM_128_HMAC_SHA1_80 inline:" + "A" * 40 + "|2^20|256:1", "MKI"),
        ("1 AES_CM_128_HMAC_SHA1_80 inline:" + "A" * 40 + "|1:129", "MKI"),
        ("1 AES_CM_128_HMAC_SHA1_80 inline:" + "A" * 40 + "|one:4", "MKI"),
        ("1 AES_CM_128_HMAC_SHA1_80 " + ("inline:" + "A" * 40 + "|1:4;") * 2, "its own MKI"),
        ("1 AES_CM_128_HMAC_SHA1_80 " + ("inline:" + "A" * 40 + "|1:4;") * 17, "more than 16"),
        ("1 AES_CM_128_HMAC_SHA1_80 inline:" + "A" * 40 + " UNENCRYPTED_SRTP", "parameters"),
        ("1 AES_CM_128_HMAC_SHA1_80 inline:AAAA", "30 bytes"),
        ("1 AES_CM_128_HMAC_SHA1_80 inline:é!", "base64"),
    ],
)
def test_a_crypto_line_that_cannot_be_used_says_why(attribute, cause):
    with pytest.raises(RtpError, match=cause):
        SrtpKey.parse(attribute)
