"""What holds for every registered codec."""

import os
import subprocess
import sys

import numpy as np
import pytest

from hearline.codecs import CODECS, CodecError, codec_named
from tests.codecs.signals import rms, utterance_pcm
from tests.codecs.streams import decoded, encoded, installed, joined, random_frames, speech_from
from tests.codecs.vectors import snr


def those(condition):
    return pytest.mark.parametrize("codec", [c for c in CODECS.values() if condition(c)], ids=repr)


every_codec = those(lambda codec: True)
audio_codecs = those(lambda codec: not codec.spectrum_reader)
parametric_codecs = those(lambda codec: codec.parameter_reader)

RTP = {
    "pcmu": ("PCMU", 0, 8000),
    "pcma": ("PCMA", 8, 8000),
    "gsm": ("GSM", 3, 8000),
    "g729": ("G729", 18, 8000),
    "g722": ("G722", 9, 8000),
    "l16": ("L16", None, 8000),
    "l16-16k": ("L16", None, 16000),
    "opus": ("opus", None, 48000),
    "amr": ("AMR", None, 8000),
    "amr-oa": ("AMR", None, 8000),
    "gsm-efr": ("GSM-EFR", None, 8000),
    "g723": ("G723", 4, 8000),
    "dsr": ("X-HEARLINE-DSR1", None, 8000),
    "dsr-interleaved": ("X-HEARLINE-DSR1", None, 8000),
}
WITHOUT_PYAV = """import sys
sys.modules["av"] = None
from hearline.codecs import CODECS, codec_named
print(*CODECS)
codec_named("Opus")"""


def to_mid_vowel(codec):
    return encoded(codec)[: 400 // codec.packet_milliseconds]


@every_codec
def test_rtp_names_and_types(codec):
    assert (codec.rtp_name, codec.payload_type, codec.clock_rate) == RTP[codec.name]


def test_without_pyav_its_codecs_are_not_listed_and_asking_for_one_says_what_to_install():
    run = subprocess.run([sys.executable, "-c", WITHOUT_PYAV], capture_output=True, text=True)
    assert set(RTP) - set(run.stdout.split()) == {"g722", "opus", "g723"}
    assert "opus needs PyAV: pip install 'hearline[codecs]'" in run.stderr


@pytest.mark.parametrize(("name", "cause"), [("gsm-hr", "not one of pcmu"), ("dsr-es201108", "codebooks")])
def test_a_codec_that_cannot_be_had(name, cause):
    with pytest.raises(CodecError, match=cause):
        codec_named(name)


@audio_codecs
def test_round_trip(codec):
    heard, pcm = decoded(codec.decoder(), encoded(codec)), utterance_pcm()
    assert (heard.dtype, len(heard)) == (np.int16, len(pcm))
    spectra = [np.abs(np.fft.rfft(signal)) for signal in (pcm, heard)]  # codecs delay and shift phase
    assert snr(*spectra) > (8 if codec.name == "opus" else 10)


@audio_codecs
def test_packets_are_whole_and_equal(codec):
    encoded(codec)
    assert [codec.samples(p) for p in codec.packets(utterance_pcm()[::2][:1000], 60)] == [480] * 3
    assert codec.packets(np.zeros(0, np.int16)) == []
    for milliseconds in (0, 15):
        with pytest.raises(CodecError, match="multiple of"):
            codec.packets(utterance_pcm(), milliseconds)


@those(lambda codec: codec.rtp_name not in ("AMR", "opus"))  # whose frames do not lie end to end
def test_the_split_into_payloads_does_not_matter(codec):
    frames = random_frames(codec, np.random.default_rng(1), 60)
    payloads = [b"".join(frames[a:b]) for a, b in [(0, 1), (1, 1), (1, 3), (3, 20), (20, 60)]]
    assert np.array_equal(decoded(codec.decoder(), payloads), codec.decoder().decode(b"".join(frames)))
    if codec.parameter_reader:
        parts = joined(map(codec.parameter_reader().read, payloads))
        assert all(map(np.array_equal, parts, codec.parameter_reader().read(b"".join(frames))))


@every_codec
@pytest.mark.parametrize("gap", ["conceal", "idle"])
def test_the_split_of_a_gap_does_not_matter(codec, gap):
    before, after = to_mid_vowel(codec), encoded(codec)[25]
    sizes = [0, 1, 79, 30, 200, 7, 0, 500]

    def play(stream, take, sizes):
        return [*(take(stream, p) for p in before), *map(getattr(stream, gap), sizes), take(stream, after)]

    parts, whole = (play(codec.decoder(), lambda d, p: d.decode(p), each) for each in (sizes, [sum(sizes)]))
    assert [len(part) for part in parts[len(before) : -1]] == sizes
    assert np.array_equal(np.concatenate(parts), np.concatenate(whole))
    if codec.parameter_reader:
        parts, whole = (
            play(codec.parameter_reader(), lambda r, p: r.read(p), s) for s in (sizes, [sum(sizes)])
        )
        assert len(whole[-2].lpc) == sum(sizes) // 80
        assert all(map(np.array_equal, joined(parts), joined(whole)))


@audio_codecs
def test_concealment_carries_on_and_then_fades(codec):
    decoder = codec.decoder()
    level = rms(decoded(decoder, to_mid_vowel(codec))[-160:])
    assert 0.5 * level < rms(decoder.conceal(80)) < 1.5 * level
    assert rms(decoder.conceal(24000)[-800:]) < 0.003 * level


@every_codec
def test_a_sender_that_stops_in_a_word_leaves_silence(codec):
    decoder = codec.decoder()
    decoded(decoder, to_mid_vowel(codec))
    assert rms(decoder.idle(8000)[3600 if codec.name == "opus" else 2800 :]) < 2
    if codec.parameter_reader:
        reader = codec.parameter_reader()
        speech = joined([*map(reader.read, to_mid_vowel(codec)), reader.idle(8000)])
        assert rms(speech_from(speech, reader.output_filter)[-4000:]) < 2


@every_codec
@pytest.mark.parametrize("gap", ["conceal", "idle"])
def test_a_gap_before_any_audio_is_silent(codec, gap):
    assert rms(getattr(codec.decoder(), gap)(800)) < 2


@parametric_codecs
def test_parameters_describe_the_decoded_speech(codec):
    payloads, reader = encoded(codec), codec.parameter_reader()
    parameters = joined(map(reader.read, payloads))
    assert (parameters.lpc.shape, parameters.excitation.shape) == ((120, 11), (9600,))
    assert parameters.lpc.dtype == parameters.excitation.dtype == np.float32
    assert snr(decoded(codec.decoder(), payloads), speech_from(parameters, reader.output_filter)) > 12


@pytest.mark.parametrize(
    ("name", "payload", "cause"),
    [
        ("gsm", b"\xd0" * 32, "has 32"),
        ("gsm", b"\xd0" * 33 + b"\xc0" * 33 + b"\xd0" * 33, "signature"),
        ("g729", bytes(21), "has 21"),
        ("g729", bytes(4), "has 4"),
        ("l16", bytes(3), "has 3"),
        ("l16-16k", bytes(3), "has 3"),
        ("g723", bytes(23), "has 24 bytes, and this has 23"),
        ("g723", bytes([3]) * 101, "more than 100"),
        ("gsm-efr", b"\xc0" * 33, "has 33"),
        ("gsm-efr", b"\xc0" * 31 + b"\xd0" * 31, "signature"),
        ("amr", b"\xf3", "inside its table"),
        ("amr", b"\xf3\xc0" + bytes(31), "bandwidth-efficient AMR payload has 32 bytes, and this has 33"),
        ("amr-oa", b"\xf0\x3c" + bytes(30), "octet-aligned AMR payload has 33 bytes, and this has 32"),
        ("amr-oa", b"\xf0\x4c" + bytes(5), "frame type 9"),
        ("amr-oa", b"\xf0" + b"\xfc" * 100 + b"\x7c", "more than 100"),
        ("opus", b"\x0b", "inside its header"),
        ("opus", b"\x0b\x00", "lasts 0"),
        ("opus", b"\x0b\x07", "lasts 140"),
        ("opus", b"\x09" + bytes(3), "do not fit"),
        ("opus", b"\x0a\x05" + bytes(4), "do not fit"),
        ("opus", b"\x0b\x41\x09" + bytes(8), "do not fit"),
        ("opus", b"\x08" + bytes(1276), "do not fit"),
        ("dsr", bytes(13), "has 13"),
    ],
)
def test_a_malformed_payload_is_refused_and_changes_nothing(name, payload, cause):
    codec = installed(name)
    good = random_frames(codec, np.random.default_rng(1), 3)
    decoder, reader = codec.decoder(), codec.parameter_reader or codec.spectrum_reader
    for take in (codec.samples, decoder.decode, *([reader().read] if reader else [])):
        with pytest.raises(CodecError, match=cause):
            take(payload)
    assert np.array_equal(decoded(decoder, good), decoded(codec.decoder(), good))


@every_codec
def test_any_payloads_and_gaps_leave_a_working_stream(codec):
    """With NUMBA_BOUNDSCHECK=1 and an empty NUMBA_CACHE_DIR, this also checks every index."""
    rng = np.random.default_rng(1)
    decoder, reader = codec.decoder(), codec.parameter_reader and codec.parameter_reader()
    for _ in range(int(os.environ.get("HEARLINE_FUZZ_ROUNDS", 100)) * (3 if reader else 1)):
        action, size = rng.choice(["frames", "repeats", "bytes", "conceal", "idle"]), int(rng.integers(0, 40))
        if action in ("conceal", "idle"):
            assert len(getattr(decoder, action)(size * 33)) == size * 33
            parts = [getattr(reader, action)(size * 33)] if reader else []
        else:
            frames, parts = random_frames(codec, rng, size), []
            for payload in {"frames": frames, "repeats": frames[:1] * 100, "bytes": [rng.bytes(size)]}[
                action
            ]:
                try:
                    samples = codec.samples(payload)
                except CodecError:
                    continue
                assert len(decoder.decode(payload)) == samples
                if reader:
                    parts.append(reader.read(payload))
                    assert len(parts[-1].excitation) == samples
        if parts:
            assert np.isfinite(joined(parts).lpc).all()
            assert (np.abs(joined(parts).excitation) <= 32768).all()
    if codec.can_encode() and not codec.spectrum_reader:
        clean = encoded(codec) * 3
        assert snr(decoded(codec.decoder(), clean)[-9600:], decoded(decoder, clean)[-9600:]) > 25
