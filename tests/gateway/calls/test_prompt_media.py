"""Where a synthesizer's audio goes, in which codec, and what it means to the session's other channels."""

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import wav_bytes
from hearline.gateway.rtp.srtp import SrtpKey, SrtpReceiver
from hearline.gateway.sdp import payload_formats
from tests.gateway.calls.prompted import LONG, Prompted, cause, letters, level, ssml, with_voice
from tests.gateway.rig import DIGITS, control_line, utterance
from tests.gateway.rtp.streams import Sender, quiet
from tests.gateway.served import ServerProcess

SYNTH = control_line("speechsynth")
EIGHT_WORDS = "Alpha bravo charlie delta echo foxtrot golf hotel"


@pytest.fixture
def call(rig):
    return Prompted(with_voice(rig))


def directions(answer):
    return [answer.direction_of(media) for media in answer.media if media.kind == "audio"]


def test_the_answer_sends_in_one_codec_and_has_one_synthesizer(call):
    answer = call.offer(SYNTH, control_line("basicsynth"), call.line("18 8 0 101")).sdp
    assert (directions(answer), answer.media[2].formats, answer.media[1].port) == (
        ["sendonly"],
        ["8", "101"],
        0,
    )


@pytest.mark.parametrize("name", [name for name, codec in CODECS.items() if not codec.spectrum_reader])
def test_every_codec_carries_the_prompt_with_all_its_band(call, name):
    codec = CODECS[name]
    if not codec.can_encode():
        pytest.skip(f"{name} has no encoder here")
    call.rig.voice.sound = lambda rate: (8000 * np.sin(np.arange(rate // 2) * 2 * np.pi * 5 / 16)).astype(
        "i2"
    )
    offered = payload_formats.of_codec(codec, 110)
    extra = "".join(f"a={key}:{value}\n" for key, value in offered.attributes())
    call.open(SYNTH, call.line(str(offered.payload_type), extra=extra)).speak("Alpha")
    assert cause(call.done()) == "000 normal"
    decoder, packets = (codec.wideband_decoder or codec.decoder)(), call.packets()
    pcm = np.concatenate([decoder.decode(each.payload) for each in packets])
    assert np.abs(np.fft.rfft(pcm)).argmax() / len(pcm) == pytest.approx(5 / 16, abs=0.005)
    assert {each.payload_type for each in packets} == {offered.payload_type}
    assert packets[1].timestamp - packets[0].timestamp == codec.packet_milliseconds * codec.clock_rate // 1000


def test_srtp(call):
    crypto = f"a=crypto:{SrtpKey.generate('AES_CM_128_HMAC_SHA1_80').attribute()}\n"
    call.open(SYNTH, call.line(protocol="RTP/SAVP", extra=crypto))
    call.unprotect = SrtpReceiver(SrtpKey.parse(call.answer.media[1].get("crypto"))).unprotect
    assert (call.says("Alpha"), call.says("Bravo")) == ("a", "b")


def test_hold_and_a_new_port_lose_nothing(call):
    call.open().speak(EIGHT_WORDS)
    sent = [call.packet()]
    assert directions(
        call.offer(control_line("speechsynth", "existing"), call.line(direction="inactive")).sdp
    ) == ["inactive"]
    sent += call.packets()
    assert call.packets(0.3) == []
    call.rtp = call.rig.udp()
    call.offer(control_line("speechsynth", "existing"), call.line())
    call.done()
    assert letters(sent + call.packets()) == "".join(each * 5 for each in "abcdefgh")


def test_a_new_codec_takes_over_in_the_middle_of_a_sentence(call):
    call.open(SYNTH, call.line("0")).speak(EIGHT_WORDS)
    sent = [call.packet()]
    call.offer(control_line("speechsynth", "existing"), call.line("96"))
    call.done()
    sent += call.packets()
    before = sum(each.payload_type == 0 for each in sent)
    assert letters(sent[before:]) == "".join(each * 5 for each in "abcdefgh")[before:]


def test_our_offer_in_a_reinvite_keeps_sending(call):
    call.open()
    offer = call.invite(b"", call.describe(control_line("speechsynth", "existing"), call.line())).sdp
    assert (directions(offer), call.says("Alpha")) == (["sendrecv"], "a")


def test_a_host_that_only_the_sdp_names_is_sent_nothing(call):
    call.sdp_host, call.rtp = "127.0.0.2", call.rig.udp("127.0.0.2")
    call.open().speak("Alpha")
    done = call.done()
    assert (cause(done), call.packets()) == ("004 error", [])
    assert "rtp.allow" in done.headers.get("Completion-Reason")


def test_a_host_that_the_operator_allows_is(serve):
    call = Prompted(with_voice(serve(rtp={"allow": ["127.0.0.2/32"]})))
    call.sdp_host, call.rtp = "127.0.0.2", call.rig.udp("127.0.0.2")
    assert call.open().says("Alpha") == "a"


def test_a_speak_fails_when_it_has_no_audio_line_or_loses_it(call):
    call.open().speak(LONG)
    call.packet()
    call.offer(control_line("speechsynth", "existing"), "m=audio 0 RTP/AVP 0\n")
    assert cause(call.done()) == "004 error"
    call.speak("Alpha")
    assert "no audio line" in call.done().headers.get("Completion-Reason")


def two_channels(call, lines):
    recognizer = control_line(connection="existing", cmid=9)
    if lines == 1:
        return call.open(SYNTH, recognizer, call.line("96 0 101", "sendrecv"))
    # With no cmid that fits, each takes the line that goes its way.
    return call.open(control_line("speechsynth", cmid=9), recognizer, call.audio_line(), call.line(mid=2))


@pytest.mark.parametrize(("lines", "expected"), [(1, ["sendrecv"]), (2, ["recvonly", "sendonly"])])
def test_speech_stops_the_prompt_and_the_clients_report_stops_no_other(call, lines, expected):
    assert directions(two_channels(call, lines).answer) == expected
    call.recognize(channel=(recognizer := call.channel_of("speechrecog")))
    call.speak(LONG)
    call.packet()
    call.play(utterance())
    began = call.control.next()
    assert (began.name, cause(call.done())) == ("START-OF-INPUT", "001 barge-in")
    assert call.heard(recognizer) == "yes"
    call.speak(EIGHT_WORDS)
    late = call.ask("BARGE-IN-OCCURRED", {"Proxy-Sync-Id": began.headers.get("Proxy-Sync-Id")})
    assert ("Active-Request-Id-List" in late.headers, cause(call.done())) == (False, "000 normal")


def test_a_digit_leaves_a_prompt_that_may_not_be_cut(call):
    two_channels(call, 1).recognize(DIGITS, channel=(recognizer := call.channel_of("speechrecog")))
    call.speak(EIGHT_WORDS, {"Kill-On-Barge-In": "false"})
    call.play(Sender().key("1"))
    assert (call.next(recognizer).name, cause(call.done())) == ("START-OF-INPUT", "000 normal")


@pytest.mark.parametrize("lines", [1, 2])
def test_the_prompts_echo_is_no_input(call, lines):
    """The stand-in recognizer takes any loud audio for speech."""
    noise = np.random.default_rng(1).normal(0, 5000, 3 * 8000).clip(-30000, 30000).astype(np.int16)
    call.rig.voice.sound = lambda rate: noise
    two_channels(call, lines).speak("Alpha")
    sender, first = Sender(), None
    for count in range(150):
        if count == 100:  # The canceller has learnt the line.
            call.recognize(channel=call.channel_of("speechrecog"))
        packet = call.packet()
        first = first or packet
        echo = np.frombuffer(packet.payload, ">i2") // 4
        sender.timestamp = packet.timestamp - first.timestamp
        sender.packet(96, echo.astype(">i2").tobytes())
        call.play(sender.sent[-1:])
    assert cause(call.done()) == "000 normal"
    assert {kind for kind, *_ in call.rig.recognizer.listeners[-1].fed} >= {"quiet"}


def test_a_wideband_file_keeps_its_band(call):
    tone = (8000 * np.sin(np.arange(8000) * 2 * np.pi * 5 / 16)).astype(np.int16)
    file = bytearray(wav_bytes(tone))
    file[24:32] = (16000).to_bytes(4, "little") + (32000).to_bytes(4, "little")
    call.open(SYNTH, call.line("97", extra="a=rtpmap:97 L16/16000\n"))
    call.speak(file.decode("latin-1"), {"Content-Type": "audio/wav"})
    call.done()
    pcm = np.frombuffer(b"".join(each.payload for each in call.packets()), ">i2")
    assert np.abs(pcm[:8000] - tone).max() < 50


def test_workers_speak_and_record(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(level("a")))
    with ServerProcess(tmp_path, "--workers", "2", HEARLINE_FETCH__FILE_ROOTS=str(tmp_path)) as server:
        call = Prompted(server)
        call.open(SYNTH, control_line("recorder", "existing"), call.line(direction="sendrecv"))
        assert call.says(ssml(f'<audio src="{tmp_path.as_uri()}/a.wav"/>')) == "a"
        recorder = call.channel_of("recorder")
        assert call.ask("RECORD", {"Max-Time": "500"}, channel=recorder).state == "IN-PROGRESS"
        call.play(Sender().pcm(quiet(1000)))
        done = call.next(recorder)
        assert (cause(done), len(done.body)) == ("001 success-maxtime", 44 + 8000)
