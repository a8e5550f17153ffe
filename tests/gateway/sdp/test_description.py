import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.gateway.sdp.description import Media, RtpFormat, SdpError, SessionDescription, parse_sdp

CISCO = (
    b"v=0\r\no=CiscoSystemsSIP-GW-UserAgent 4197 7203 IN IP4 192.0.2.1\r\ns=SIP Call\r\n"
    b"c=IN IP4 192.0.2.1\r\nt=0 0\r\n"
    b"m=audio 17000 RTP/AVP 0 96\r\nc=IN IP4 192.0.2.2\r\na=rtpmap:0 pcmu/8000\r\n"
    b"a=rtpmap:96 telephone-event/8000\r\na=fmtp:96 0-16\r\na=sendonly\r\na=mid:1\r\n"
    b"m=application 9 TCP/MRCPv2\r\na=fmtp:96 0-15\r\na=resource:speechrecog\r\na=cmid:1\r\n"
)


def test_cisco_offer_with_audio_first_and_no_format_on_the_mrcp_line():
    session = parse_sdp(CISCO)
    audio, control = session.media
    assert (session.session_id, session.version) == ("4197", 7203)
    assert (session.address_of(audio), session.address_of(control)) == ("192.0.2.2", "192.0.2.1")
    assert audio.rtp_formats() == [RtpFormat(0, "PCMU"), RtpFormat(96, "TELEPHONE-EVENT", parameters="0-16")]
    assert (control.protocol, control.formats, control.get("resource")) == ("TCP/MRCPv2", [], "speechrecog")
    assert b"m=application 0 TCP/MRCPv2 1\r\n" in SessionDescription("::1", [control.declined()]).to_bytes()


def test_static_types_need_no_rtpmap_and_unnamed_ones_are_left_out():
    [audio] = parse_sdp(b"m=audio 4000/2 RTP/AVP 18 0 0 8 96 97 200 x\na=rtpmap:97 opus/48000/2").media
    assert [each.name for each in audio.rtp_formats()] == ["G729", "PCMU", "PCMA", "OPUS"]
    assert audio.rtp_formats()[-1] == RtpFormat(97, "OPUS", 48000, 2)
    assert (audio.port, audio.get("ptime")) == (4000, None)


@pytest.mark.parametrize(
    "bent",
    [
        CISCO.replace(b"\r\n", b"\n"),
        CISCO.replace(b"\r\n", b"\r"),
        CISCO.replace(b"\r\n", b" \r\n\r\n  "),
        CISCO.replace(b" ", b"  ").replace(b"0  pcmu", b"0 pcmu").replace(b"96  ", b"96 "),
        CISCO.replace(b"a=resource:", b"a=Resource: "),
        CISCO.replace(b"SIP Call", b"Caf\xe9\r\nb=AS:64\r\nnonsense"),
        b"\xef\xbb\xbf" + CISCO.rstrip() + b"\0",
    ],
)
def test_bent_syntax_reads_the_same(bent):
    assert parse_sdp(bent) == parse_sdp(CISCO)


def test_direction_falls_back_on_the_session_and_then_on_sendrecv():
    session = parse_sdp(b"v=0\na=inactive\nm=audio 1 RTP/AVP 0\nm=audio 2 RTP/AVP 0\na=sendonly")
    assert [session.direction_of(media) for media in session.media] == ["inactive", "sendonly"]
    assert SessionDescription(None).direction_of(session.media[0]) == "sendrecv"


def test_writing():
    formats = [RtpFormat(8, "PCMA"), RtpFormat(101, "TELEPHONE-EVENT", parameters="0-15")]
    session = SessionDescription("::1", [Media.audio(5000, formats, [("recvonly", "")])], [], "7", 2)
    assert session.to_bytes().decode().split("\r\n") == [
        *("v=0", "o=Hearline 7 2 IN IP6 ::1", "s=-", "c=IN IP6 ::1", "t=0 0", "m=audio 5000 RTP/AVP 8 101"),
        *("a=rtpmap:8 PCMA/8000", "a=rtpmap:101 telephone-event/8000", "a=fmtp:101 0-15", "a=recvonly", ""),
    ]


def test_a_value_cannot_start_a_line():
    session = SessionDescription("::1", attributes=[("label", "x\r\nm=audio 1 RTP/AVP 0")])
    assert parse_sdp(session.to_bytes()).media == []


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<xml/>", "not SDP"),
        (b"m=audio 4000", "needs a type, a port and a protocol"),
        (b"m=audio 70000 RTP/AVP 0", "bad port '70000'"),
        ("m=audio ² RTP/AVP 0".encode(), "bad port"),
        (b"v=0\nc=IN IP4", "no address"),
        (b"m=audio 1 RTP/AVP 0\n" * 33, "more than 32 media"),
        (b"a=x\n" * 2001, "more than 2000 lines"),
        (b"v=0" + b" " * 70_000, "larger than 65536 bytes"),
    ],
    ids=range(8),
)
def test_errors_name_the_cause(data, cause):
    with pytest.raises(SdpError, match=cause):
        parse_sdp(data)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, len(CISCO)), st.integers(0, 12), st.binary(max_size=8))
def test_damaged_sdp_is_refused_or_survives_a_round_trip(start, length, noise):
    try:
        session = parse_sdp(CISCO[:start] + noise + CISCO[start + length :])
    except SdpError:
        return
    again = parse_sdp(session.to_bytes())
    assert [(media.port, media.rtp_formats()) for media in again.media if media.formats != ["1"]] == [
        (media.port, media.rtp_formats()) for media in session.media if media.formats not in ([], ["1"])
    ]
