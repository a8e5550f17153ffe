"""Which formats of an offer are taken, and streams from FFmpeg's RTP muxer."""

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.amr import encoder
from hearline.codecs.files import wav_bytes
from hearline.codecs.libraries import system_library
from hearline.gateway.rtp.items import Speech
from hearline.gateway.sdp import offer_answer, payload_formats
from hearline.gateway.sdp.description import RtpFormat, parse_sdp
from tests.codecs.ffmpeg_rtp import sent_by_ffmpeg
from tests.codecs.signals import utterance_pcm
from tests.codecs.streams import decoded, installed
from tests.codecs.test_amr import by_opencore, needs_opencore, noise, payloads_of
from tests.codecs.vectors import snr
from tests.gateway.rtp.streams import Heard, receiver

ALL = list(CODECS.values())
OPUS_FMTP = ["useinbandfec=1"] if system_library("libopus") else []


def line(*offered, codecs=ALL, redundancy=True):
    """Each format is "type encoding" or "type encoding fmtp"."""
    parts = [each.split(" ", 2) for each in offered]
    text = f"v=0\nm=audio 4000 RTP/AVP {' '.join(part[0] for part in parts)}\n"
    for number, encoding, *fmtp in parts:
        text += f"a=rtpmap:{number} {encoding}\n" + "".join(f"a=fmtp:{number} {each}\n" for each in fmtp)
    offer = parse_sdp(text.encode())
    return offer_answer.read_audio(offer, offer.media[0], codecs, redundancy)


def answer(*offered, **how):
    return [value for name, value in line(*offered, **how).media(9).attributes if name in ("rtpmap", "fmtp")]


@pytest.mark.parametrize(
    ("offered", "name", "answered"),
    [
        ("AMR/8000", "amr", []),
        ("amr/8000/1 octet-align=0; max-red=220", "amr", []),
        ("AMR/8000 Octet-Align=1", "amr-oa", ["octet-align=1"]),
        ("AMR/8000 mode-set=0,2, 5,7;octet-align=1", "amr-oa", ["octet-align=1;mode-set=0,2,5,7"]),
        ("AMR/8000 mode-change-period=2;crc=0", "amr", ["mode-change-capability=2"]),
        ("GSM-EFR/8000", "gsm-efr", []),
        ("L16/8000", "l16", []),
        ("L16/16000/1", "l16-16k", []),
        ("opus/48000/2 useinbandfec=1;stereo=1", "opus", OPUS_FMTP),
        ("G723/8000 annexa=no", "g723", ["annexa=no"]),
        ("x-hearline-dsr1/8000", "dsr", []),
        ("X-HEARLINE-DSR1/8000 interleave=8", "dsr-interleaved", ["interleave=8"]),
    ],
)
def test_a_format_is_known_by_its_name_rate_and_parameters(offered, name, answered):
    codec = installed(name)
    assert line(f"111 {offered}").payload_types(ALL).codecs[111] is codec
    assert answer(f"111 {offered}")[1:] == [f"111 {each}" for each in answered]


@pytest.mark.parametrize(
    "offered",
    [
        "AMR/8000 octet-align=1;crc=1",
        "AMR/8000 octet-align=1;robust-sorting=1",
        "AMR/8000 octet-align=1;interleaving=4",
        "AMR/8000 mode-set=7,8",
        "AMR/8000 octet-align=yes",
        "AMR/8000/2",
        "AMR-WB/16000",
        "GSM-HR-08/8000",
        "L16/44100",
        "L16/8000/2",
        "X-HEARLINE-DSR1/8000 interleave=3",
        "X-HEARLINE-DSR2/8000",
        "dsr-es201108/8000",
    ],
)
def test_what_is_not_supported_is_left_out_or_declined(offered):
    assert answer(f"111 {offered}", "0 PCMU/8000") == ["0 PCMU/8000"]
    assert "not supported" in (reason := line(f"111 {offered}").reason) or "none of the codecs" in reason


@needs_opencore
def test_we_send_amr_in_the_fastest_mode_of_the_set():
    sending = payload_formats.match(
        RtpFormat(96, "AMR", parameters="octet-align=1;mode-set=4,0"), ALL
    ).sending
    assert {payload[1] >> 3 for payload in sending.packets(utterance_pcm())} == {4}


def test_keys_and_redundancy_are_taken_only_with_their_codec():
    offered = ["111 opus/48000/2", "63 red/48000/2 111/111", "0 PCMU/8000", "64 red/8000 0/15"]
    offered += ["65 RED/8000 0/0", "110 telephone-event/48000", "126 telephone-event/8000"]
    narrow = ["0 PCMU/8000", "65 red/8000", "65 0/0"]
    keys = ["126 telephone-event/8000", "126 0-15"]
    assert answer(*offered, codecs=[CODECS["pcmu"]]) == narrow + keys
    assert answer(*offered, codecs=[CODECS["pcmu"]], redundancy=False) == narrow[:1] + keys
    installed("opus")
    wide = ["111 opus/48000/2", *(f"111 {each}" for each in OPUS_FMTP), "63 red/48000/2", "63 111/111"]
    assert answer(*offered) == [*wide, *narrow, "110 telephone-event/48000", "110 0-15", *keys]


def test_fec_is_taken_only_with_a_codec_of_its_clock_rate():
    offered = ["0 PCMU/8000", "100 red/8000 0/0/117", "117 ULPFEC/8000", "118 X-HEARLINE-RS1/8000"]
    declined = ["119 ulpfec/90000", "120 flexfec/8000", "121 parityfec/8000", "122 X-HEARLINE-RS2/8000"]
    taken = ["0 PCMU/8000", "100 red/8000", "100 0/0/117", "117 ulpfec/8000", "118 X-HEARLINE-RS1/8000"]
    assert answer(*offered, *declined, "123 red/8000 0/120") == taken
    assert answer(*offered, redundancy=False) == taken[:1]
    types = line(*offered).payload_types(ALL)
    assert types.repair == {117: "parity", 118: "reed-solomon"}
    assert line("0 PCMU/8000", "117 L16/8000").payload_types(ALL).after(types).repair == {118: "reed-solomon"}


def test_fec_on_a_line_of_its_own_is_declined():
    assert "none of the codecs" in line("117 ulpfec/8000").reason


def test_our_own_offer_is_one_that_we_would_take_whole():
    own = payload_formats.own(ALL, redundancy=True)
    assert len({each.payload_type for each in own}) == len(own)
    assert payload_formats.accepted(own, ALL, redundancy=True) == own
    assert set(offer_answer.own_audio(ALL).payload_types(ALL).codecs.values()) == set(ALL)


def test_a_peer_may_give_a_number_of_ours_that_it_declines_another_meaning():
    ours = [RtpFormat(0, "PCMU"), RtpFormat(101, payload_formats.EVENTS), RtpFormat(102, "L16")]
    theirs = [RtpFormat(0, "PCMU"), RtpFormat(102, payload_formats.EVENTS)]
    assert payload_formats.after_answer(ours, theirs) == (*ours[:2], theirs[1])
    assert payload_formats.after_answer(ours, [*theirs, RtpFormat(101, "L16")]) == tuple(ours)


def received(description, packets):
    """The PCM, after our own negotiation and receiver."""
    into = receiver(events=False, tones="never")
    into.payload_types = offer_answer.read_audio(description, description.media[0], ALL).payload_types(ALL)
    sounds = Heard([(0.0, packet) for packet in packets], patience=None, into=into).sounds
    assert all(isinstance(sound, Speech) for sound in sounds) and not into.statistics.discarded
    return decoded(sounds[0].codec.decoder(), [sound.payload for sound in sounds])


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("g722", "-ar 16000 -c:a g722", 25),
        ("l16", "-c:a pcm_s16be", 80),
        ("l16-16k", "-ar 16000 -c:a pcm_s16be", 35),
        ("opus", "-ar 48000 -af pan=stereo|c0=c0|c1=c0 -c:a libopus -b:a 64k -frame_duration 60", 18),
    ],
)
def test_ffmpegs_stream_is_the_audio_that_it_was_given(tmp_path, name, options, least):
    installed(name)
    (tmp_path / "a.wav").write_bytes(wav_bytes(utterance_pcm()))
    pcm = received(*sent_by_ffmpeg(tmp_path / "a.wav", *options.split()))
    assert max(snr(utterance_pcm()[:9000], pcm[delay:][:9000]) for delay in range(100)) > least


@needs_opencore
def test_ffmpegs_amr_packets_of_many_frames_with_pauses(tmp_path):
    frames = encoder.encode_frames(
        np.concatenate([utterance_pcm(), noise(16000), utterance_pcm()]), 5, dtx=True
    )
    (tmp_path / "a.amr").write_bytes(b"#!AMR\n" + b"".join(each[1:] for each in payloads_of(frames)))
    description, packets = sent_by_ffmpeg(tmp_path / "a.amr", "-c:a", "copy")
    pcm = received(description, packets)
    assert len(packets) < len(frames) / 10 and len(pcm) > 20000
    assert snr(by_opencore(frames)[: len(pcm)], pcm) > 25
