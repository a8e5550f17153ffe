"""What holds for every registered codec."""

import os

import numpy as np
import pytest

from hearline.codecs import CODECS, CodecError
from tests.codecs.signals import rms, utterance_pcm
from tests.codecs.streams import encoded, joined, random_frames, speech_from
from tests.codecs.vectors import snr

every_codec = pytest.mark.parametrize("codec", CODECS.values(), ids=CODECS)
parametric_codecs = pytest.mark.parametrize(
    "codec", [c for c in CODECS.values() if c.parameter_reader], ids=repr
)
MID_VOWEL = 20  # packets into the utterance


def test_rtp_names_and_types():
    assert {name: (c.rtp_name, c.payload_type, c.clock_rate) for name, c in CODECS.items()} == {
        "pcmu": ("PCMU", 0, 8000),
        "pcma": ("PCMA", 8, 8000),
        "gsm": ("GSM", 3, 8000),
        "g729": ("G729", 18, 8000),
    }


@every_codec
def test_round_trip(codec):
    decoded, pcm = codec.decoder().decode(b"".join(encoded(codec))), utterance_pcm()
    assert (decoded.dtype, len(decoded)) == (np.int16, len(pcm))
    spectra = [np.abs(np.fft.rfft(signal)) for signal in (pcm, decoded)]  # G.729 delays and shifts phase
    assert snr(*spectra) > 10


@every_codec
def test_packets_are_whole_and_equal(codec):
    encoded(codec)
    assert [codec.samples(p) for p in codec.packets(utterance_pcm()[::2][:700], 40)] == [320] * 3
    assert codec.packets(np.zeros(0, np.int16)) == []
    for milliseconds in (0, 15):
        with pytest.raises(CodecError, match="multiple of"):
            codec.packets(utterance_pcm(), milliseconds)


@every_codec
def test_the_split_into_payloads_does_not_matter(codec):
    frames = random_frames(codec, np.random.default_rng(1), 60)
    payloads = [b"".join(frames[a:b]) for a, b in [(0, 1), (1, 1), (1, 3), (3, 20), (20, 60)]]
    decoder = codec.decoder()
    pcm = np.concatenate([decoder.decode(payload) for payload in payloads])
    assert np.array_equal(pcm, codec.decoder().decode(b"".join(frames)))
    if codec.parameter_reader:
        parts = joined(map(codec.parameter_reader().read, payloads))
        assert all(map(np.array_equal, parts, codec.parameter_reader().read(b"".join(frames))))


@every_codec
@pytest.mark.parametrize("gap", ["conceal", "idle"])
def test_the_split_of_a_gap_does_not_matter(codec, gap):
    before, after = b"".join(encoded(codec)[:MID_VOWEL]), encoded(codec)[MID_VOWEL + 5]
    sizes = [0, 1, 79, 30, 200, 7, 0, 500]

    def play(stream, take, sizes):
        return [take(stream, before), *map(getattr(stream, gap), sizes), take(stream, after)]

    parts, whole = (play(codec.decoder(), lambda d, p: d.decode(p), each) for each in (sizes, [sum(sizes)]))
    assert [len(part) for part in parts[1:-1]] == sizes
    assert np.array_equal(np.concatenate(parts), np.concatenate(whole))
    if codec.parameter_reader:
        parts, whole = (
            play(codec.parameter_reader(), lambda r, p: r.read(p), s) for s in (sizes, [sum(sizes)])
        )
        assert len(whole[1].lpc) == sum(sizes) // 80
        assert all(map(np.array_equal, joined(parts), joined(whole)))


@every_codec
def test_concealment_carries_on_and_then_fades(codec):
    decoder = codec.decoder()
    level = rms(decoder.decode(b"".join(encoded(codec)[:MID_VOWEL]))[-160:])
    assert 0.5 * level < rms(decoder.conceal(80)) < 1.5 * level
    assert rms(decoder.conceal(24000)[-800:]) < 0.003 * level


@every_codec
def test_a_sender_that_stops_in_a_word_leaves_silence(codec):
    decoder = codec.decoder()
    decoder.decode(b"".join(encoded(codec)[:MID_VOWEL]))
    assert rms(decoder.idle(8000)[2800:]) < 2


@every_codec
@pytest.mark.parametrize("gap", ["conceal", "idle"])
def test_a_gap_before_any_audio_is_silent(codec, gap):
    assert rms(getattr(codec.decoder(), gap)(800)) < 2


@parametric_codecs
def test_parameters_describe_the_decoded_speech(codec):
    payload, reader = b"".join(encoded(codec)), codec.parameter_reader()
    parameters = reader.read(payload)
    assert (parameters.lpc.shape, parameters.excitation.shape) == ((120, 11), (9600,))
    assert parameters.lpc.dtype == parameters.excitation.dtype == np.float32
    assert snr(codec.decoder().decode(payload), speech_from(parameters, reader.output_filter)) > 12


@pytest.mark.parametrize(
    ("name", "payload", "cause"),
    [
        ("gsm", b"\xd0" * 32, "has 32"),
        ("gsm", b"\xd0" * 33 + b"\xc0" * 33 + b"\xd0" * 33, "signature"),
        ("g729", bytes(21), "has 21"),
        ("g729", bytes(4), "has 4"),
    ],
)
def test_a_malformed_payload_is_refused_and_changes_nothing(name, payload, cause):
    codec = CODECS[name]
    good = b"".join(random_frames(codec, np.random.default_rng(1), 3))
    decoder = codec.decoder()
    for take in (codec.samples, decoder.decode, codec.parameter_reader().read):
        with pytest.raises(CodecError, match=cause):
            take(payload)
    assert np.array_equal(decoder.decode(good), codec.decoder().decode(good))


@parametric_codecs
def test_any_payloads_and_gaps_leave_a_working_stream(codec):
    """With NUMBA_BOUNDSCHECK=1 and an empty NUMBA_CACHE_DIR, this also checks every index."""
    rng = np.random.default_rng(1)
    decoder, reader = codec.decoder(), codec.parameter_reader()
    for _ in range(int(os.environ.get("HEARLINE_FUZZ_ROUNDS", 100)) * 10):
        action, size = rng.choice(["frames", "repeats", "bytes", "conceal", "idle"]), int(rng.integers(0, 40))
        if action in ("conceal", "idle"):
            assert len(getattr(decoder, action)(size * 33)) == size * 33
            parameters = getattr(reader, action)(size * 33)
        else:
            frames = random_frames(codec, rng, size)
            payload = b"".join(
                {"frames": frames, "repeats": frames[:1] * 200, "bytes": [rng.bytes(size)]}[action]
            )
            try:
                samples = codec.samples(payload)
            except CodecError:
                continue
            parameters = reader.read(payload)
            assert len(decoder.decode(payload)) == len(parameters.excitation) == samples
        assert np.isfinite(parameters.lpc).all()
        assert (np.abs(parameters.excitation) <= 32768).all()
    assert all(np.isfinite(decoder._state[field]).all() for field in decoder._state.dtype.names)
    if codec.can_encode():
        clean = b"".join(encoded(codec)) * 3
        assert snr(codec.decoder().decode(clean)[-9600:], decoder.decode(clean)[-9600:]) > 25
