"""Offer and answer, over loopback."""

import re
import socket
from dataclasses import replace

import pytest

from hearline.codecs import CODECS
from hearline.gateway.rtp.srtp import SrtpKey, SrtpSender
from hearline.gateway.sdp.description import parse_sdp
from hearline.gateway.sdp.offer_answer import read_audio
from tests.gateway.rig import DIGITS, SOON, control_line, eventually, utterance
from tests.gateway.rtp.streams import Sender
from tests.gateway.served import hears_keys
from tests.reference import shared


def kinds(sdp):
    return [(media.kind, bool(media.port)) for media in sdp.media]


def test_unimrcp_is_answered_line_for_line(rig):
    call = rig.call()
    control, audio = call.answer.media
    assert (control.port, control.protocol) == (rig.gateway.mrcp_port, "TCP/MRCPv2")
    assert control.attributes == [
        ("setup", "passive"),
        ("connection", "new"),
        ("channel", call.channel),
        ("cmid", "1"),
    ]
    assert re.fullmatch(r"[0-9a-f]{32}@speechrecog", call.channel)
    assert call.channel[:8] != rig.call().channel[:8]
    taken = ["0", "8", *(["9"] if "g722" in CODECS else []), "96", "101"]
    assert (audio.formats, audio.port % 2, call.answer.address) == (taken, 0, "127.0.0.1")
    assert audio.attributes[-4:] == [("fmtp", "101 0-15"), ("recvonly", ""), ("ptime", "20"), ("mid", "1")]


@pytest.mark.parametrize("trace", ["recog", "two-sessions-tcp"])
def test_the_offers_in_the_traces_are_taken(rig, trace):
    text = shared(f"traces/unimrcp-{trace}.txt").read_text()
    offers = re.findall(r"^v=0\no=UniMRCPClient.*?\n\n", text, re.DOTALL | re.MULTILINE)
    assert offers
    for offer in offers:
        assert kinds(rig.dial().invite(offer.encode()).sdp) == [("application", True), ("audio", True)]


def test_options_lists_resources_codecs_and_events_without_being_asked(rig):
    control, audio = rig.dial().request("OPTIONS").sdp.media
    assert (control.port, audio.port) == (0, 0)
    assert control.get_all("resource") == [
        "speechrecog",
        "dtmfrecog",
        "speechsynth",
        "basicsynth",
        "recorder",
    ]
    assert {"PCMU", "PCMA", "GSM", "G729", "TELEPHONE-EVENT"} <= {each.name for each in audio.rtp_formats()}


def test_cisco_puts_audio_first_and_gives_the_mrcp_line_no_format(rig):
    call = rig.dial()
    call.sdp_host = "192.0.2.7"
    audio = (
        f"m=audio {call.rtp.getsockname()[1]} RTP/AVP 0 96\nc=IN IP4 127.0.0.1\na=rtpmap:0 pcmu/8000\n"
        "a=rtpmap:96 telephone-event/8000\na=fmtp:96 0-16\na=sendonly\na=mid:1\n"
    )
    answer = call.offer(audio, control_line().replace("MRCPv2 1", "MRCPv2") + "a=fmtp:96 0-15\n").sdp
    assert kinds(answer) == [("audio", True), ("application", True)]
    call.control = rig.connect()
    call.recognize(DIGITS, {"Dtmf-Term-Char": "#"})
    keys = Sender().key("4").key("#")
    for _, packet in keys.sent:
        packet.payload_type = 96
    call.play(keys)
    assert call.heard() == "4"


def test_a_multipart_invite_from_a_nuance_client_is_taken(rig):
    call = rig.dial()
    body = (
        b"--b\r\nContent-Type: application/xml\r\n\r\n<session/>\r\n"
        b"--b\r\nContent-Type: application/sdp\r\n\r\n"
        + call.describe(control_line(), call.audio_line())
        + b"\r\n--b--\r\n"
    )
    assert call.invite(body, content_type="multipart/mixed;boundary=b").status == 200


def test_freeswitch_may_offer_no_events_and_another_client_no_cmid(rig):
    call = rig.dial()
    answer = call.offer(control_line().replace("a=cmid:1\n", ""), "m=audio 4000 RTP/AVP 0 8 96\n").sdp
    assert answer.media[1].formats == ["0", "8"]
    call.control = rig.connect()
    assert call.hears_speech()


def test_what_we_lack_is_declined_on_its_own_line(rig, caplog):
    call = rig.dial()
    answer = call.offer(
        control_line("speakverify", cmid=2),
        call.audio_line(direction="recvonly", mid=2),
        control_line(),
        control_line(),
        control_line("dtmfrecog", protocol="TCP/TLS/MRCPv2"),
        "m=video 5000 RTP/AVP 31\n",
        call.audio_line(),
    ).sdp
    assert [bool(media.port) for media in answer.media] == [False, False, True, False, False, False, True]
    assert "the resource speakverify is not one of" in caplog.text
    assert "needs tls.certificate" in caplog.text
    call.control = rig.connect()
    assert call.hears_speech()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([control_line(), "m=audio 4000 RTP/AVP 15\n"], "none of the codecs PCMU"),
        (
            [control_line(), "m=audio 4000 RTP/AVP 15 101\na=rtpmap:101 telephone-event/8000\n"],
            "none of the codecs PCMU",
        ),
        ([control_line(), "m=audio 4000 RTP/SAVP 0\n"], "needs a crypto attribute"),
    ],
)
def test_a_call_that_could_hear_nothing_is_refused_with_the_cause(rig, lines, cause):
    response = rig.dial().offer(*lines)
    assert response.status == 488
    assert cause in response.headers.get("Warning")
    eventually(rig.is_empty)


def test_channels_are_added_and_removed_and_share_the_audio(rig):
    call = rig.call()
    speech, port = call.channel, call.rtp_port
    assert call.ask("GET-PARAMS").status == 200
    lines = [control_line(connection="existing"), call.audio_line(), control_line("dtmfrecog", "existing")]
    added = call.offer(*lines).sdp.media[2]
    keys = added.get("channel")
    assert (keys, added.get("connection")) == (speech.replace("speechrecog", "dtmfrecog"), "existing")
    assert (call.channel, call.rtp_port) == (speech, port)

    call.recognize()
    call.recognize(DIGITS, {"DTMF-Term-Char": "#"}, keys)
    call.play(utterance().key("7").key("#"))
    assert (call.heard(speech), call.heard(keys)) == ("yes", "7")

    assert kinds(call.offer(control_line(port=0), *lines[1:]).sdp)[0] == ("application", False)
    assert call.ask("GET-PARAMS", channel=speech).status == 405
    assert call.ask("GET-PARAMS", channel=keys).status == 200


def test_a_session_may_begin_with_no_lines(rig):
    call = rig.dial()
    assert call.offer().sdp.media == []
    call.offer(control_line(), call.audio_line())
    call.control = rig.connect()
    assert call.hears_speech()


def test_an_unchanged_or_refused_reinvite_leaves_a_recognition_running(rig):
    call = rig.call()
    first = call.answer
    call.recognize()
    again = call.offer(control_line(), call.audio_line()).sdp
    assert (again, again.version) == (first, first.version)
    assert call.offer(control_line(), call.audio_line("15")).status == 488
    call.play(utterance())
    assert call.heard() == "yes"


@pytest.mark.parametrize("offered", [True, False], ids=["with an offer", "without"])
def test_a_call_on_hold_hears_nothing_until_it_is_resumed(rig, caplog, offered):
    call = rig.call()
    held = call.offer(control_line(), call.audio_line(direction="inactive")).sdp
    assert held.direction_of(held.media[1]) == "inactive"
    call.recognize(headers={"No-Input-Timeout": "200"})
    call.play(utterance())
    assert call.heard() == "002 no-input-timeout"
    eventually(lambda: "the call is on hold" in caplog.text)
    active = call.describe(control_line(), call.audio_line())
    resumed = (call.invite(active) if offered else call.invite(b"", answer=active)).sdp
    assert resumed.direction_of(resumed.media[1]) == "recvonly"
    assert call.hears_speech(ssrc=8)


def test_a_late_offer(rig):
    call = rig.dial()
    offer = call.invite(b"", answer=call.describe(control_line(), call.audio_line("8"))).sdp
    assert [offer.media[0].get(name) for name in ("resource", "setup")] == ["speechrecog", "passive"]
    call.control = rig.connect()
    assert call.hears_speech()


def test_a_late_answer_that_cannot_work_ends_the_call(rig):
    call = rig.dial()
    call.invite(b"", answer=call.describe(control_line(), call.audio_line("15")))
    assert "none of the codecs" in call.await_bye()
    eventually(rig.is_empty)


def test_srtp_with_a_new_key_in_a_reinvite(rig):
    call = rig.dial()
    call.control = rig.connect()
    for suite in ("AES_CM_128_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32"):
        key = SrtpKey.generate(suite, tag="2")
        crypto = f"a=crypto:1 UNKNOWN inline:AAAA\na=crypto:{key.attribute()}\n"
        audio = call.offer(control_line(), call.audio_line(protocol="RTP/SAVP", extra=crypto)).sdp.media[1]
        ours = SrtpKey.parse(audio.get("crypto"))
        assert (audio.protocol, ours.tag, ours.suite) == ("RTP/SAVP", "2", suite)
        assert ours.secret != key.secret
        call.recognize()
        call.play(utterance(ssrc=3))
        call.play(utterance(ssrc=int(suite[-2:])), protect=SrtpSender(key).protect)
        assert call.heard() == "yes"
        assert rig.recognizer.listeners[-1].shape == [("quiet", 100), ("speech", 400)]


def secure_audio(call, key, protocol="RTP/SAVP"):
    return call.audio_line(protocol=protocol, extra=f"a=crypto:{key.attribute()}\n" if key else "")


def test_a_new_key_in_an_answer_leaves_ours_as_it_was_offered(rig):
    call = rig.dial()
    call.control = rig.connect()
    ours = call.offer(control_line(), secure_audio(call, SrtpKey.generate())).sdp.media[1].get("crypto")
    for ssrc in (1, 2):
        key = SrtpKey.generate()
        offer = call.invite(b"", answer=call.describe(control_line(), secure_audio(call, key))).sdp
        assert offer.media[1].get("crypto") == ours
        assert call.request("OPTIONS").status == 200
        call.recognize()
        call.play(utterance(ssrc=ssrc), protect=SrtpSender(key).protect)
        assert call.heard() == "yes"


@pytest.mark.parametrize(
    ("first", "answered", "cause"),
    [
        ("AES_CM_128_HMAC_SHA1_80", None, "we offered only SRTP"),
        ("AES_CM_128_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32", "suite is not AES_CM_128_HMAC_SHA1_80"),
        (None, "AES_CM_128_HMAC_SHA1_80", "which we did not offer"),
    ],
)
def test_an_answer_cannot_turn_srtp_off_or_on_or_change_its_suite(rig, first, answered, cause):
    def audio(suite):
        return secure_audio(call, SrtpKey.generate(suite)) if suite else call.audio_line()

    call = rig.dial()
    call.offer(control_line(), audio(first))
    call.invite(b"", answer=call.describe(control_line(), audio(answered)))
    assert cause in call.await_bye()


def test_an_optional_key_that_we_did_not_offer_leaves_the_call_plain(rig):
    call = rig.call()
    call.invite(b"", answer=call.describe(control_line(), secure_audio(call, SrtpKey.generate(), "RTP/AVP")))
    assert call.request("OPTIONS").status == 200
    assert call.hears_speech()


def test_the_same_key_under_a_new_tag_keeps_its_rollover_counter(rig):
    call, key = rig.dial(), SrtpKey.generate()
    call.control, protect = rig.connect(), SrtpSender(key).protect
    for tag, sequence in [("1", 65530), ("2", 19)]:
        answer = call.offer(control_line(), secure_audio(call, replace(key, tag=tag))).sdp
        assert SrtpKey.parse(answer.media[1].get("crypto")).tag == tag
        call.recognize(headers=SOON | {"No-Input-Timeout": "10000"})
        call.play(utterance(sequence=sequence, timestamp=8000 * int(tag)), protect=protect)
        assert call.heard() == "yes"


def test_audio_with_an_mki_is_heard(rig):
    call, key = rig.dial(), SrtpKey.generate()
    audio = call.audio_line("8 0 101", protocol="RTP/SAVP", extra=f"a=crypto:{key.attribute()}|2^31|1:1\n")
    assert call.offer(control_line(), audio).status == 200
    call.control, sender = rig.connect(), SrtpSender(key)

    def protect(packet):
        protected = sender.protect(packet)
        return protected[:-10] + b"\x01" + protected[-10:]

    call.recognize()
    call.play(utterance(), protect=protect)
    assert call.heard() == "yes"


def test_keys_go_on_after_unimrcps_refresh_until_their_number_means_something_else(rig):
    call = rig.call()
    audio = f"m=audio {call.rtp.getsockname()[1]} RTP/AVP %s\na=sendonly\na=mid:1\n"
    for types in ("0", "8"):
        assert call.offer(control_line(connection="existing"), audio % types).sdp.media[1].formats == [types]
        assert hears_keys(call, "4007")
    call.offer(control_line(connection="existing"), audio % "0 101" + "a=rtpmap:101 PCMU/8000\n")
    call.recognize()
    speech = utterance(ssrc=8)
    for _, packet in speech.sent:
        packet.payload_type = 101
    call.play(speech)
    assert call.heard() == "yes"


@pytest.mark.parametrize(("number", "name"), [(18, "G729a"), (18, "G729AB"), (98, "g729b")])
def test_g729_may_be_named_by_its_annex(rig, number, name):
    call = rig.dial()
    answer = call.offer(control_line(), call.audio_line(number, extra=f"a=rtpmap:{number} {name}/8000\n")).sdp
    assert answer.media[1].get("rtpmap") == f"{number} G729/8000"


@pytest.mark.parametrize(
    ("codec", "attributes", "milliseconds"),
    [
        ("pcmu", "", 20),
        ("pcmu", "a=ptime:30", 30),
        ("pcmu", "a=ptime:40.0", 40),
        ("pcmu", "a=ptime:0", 20),
        ("pcmu", "a=maxptime:10", 10),
        ("pcmu", "a=ptime:60\na=maxptime:240", 60),
        ("gsm", "a=ptime:30", 20),
        ("gsm", "a=ptime:10", 20),
        ("l16-16k", "a=ptime:120", 40),
    ],
)
def test_the_packet_time_to_send_is_whole_frames_within_the_peers_wishes(codec, attributes, milliseconds):
    offer = parse_sdp(f"m=audio 4000 RTP/AVP 0\n{attributes}".encode())
    line = read_audio(offer, offer.media[0], list(CODECS.values()))
    assert line.packet_milliseconds(CODECS[codec]) == milliseconds


def test_the_advertised_address_is_not_the_bound_one(serve):
    rig = serve(advertised_host="192.0.2.10", advertised={"mrcp_port": 31544})
    call = rig.dial()
    response = call.offer(control_line(), call.audio_line())
    assert (response.sdp.address, response.sdp.media[0].port) == ("192.0.2.10", 31544)
    assert "192.0.2.10" in response.headers.get("Contact")
    call.control = rig.connect()
    assert call.hears_speech()


def test_ipv6(serve):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("needs IPv6 on loopback")
    call = serve(host="::1").call()
    assert call.answer.address == "::1"
    assert call.hears_speech()
