"""Our reading of G.723.1, against FFmpeg's decoder."""

import numpy as np
import pytest

from hearline.codecs.g723 import G723
from tests.codecs.signals import rms
from tests.codecs.streams import decoded, encoded, speech_from
from tests.codecs.vectors import snr
from tests.samples import sentence

av = pytest.importorskip("av", reason="needs PyAV")
LSF_BITS = 0xFFFFFF << 2


def unfiltered_by_ffmpeg(frames):
    context = av.CodecContext.create("g723_1", "r")
    context.layout, context.sample_rate, context.options = "mono", 8000, {"postfilter": "0"}
    return np.concatenate(
        [out.to_ndarray()[0] for frame in frames for out in context.decode(av.Packet(frame))]
    )


def read(frames):
    reader = G723.parameter_reader()
    return speech_from(reader.read(b"".join(frames)), reader.output_filter)


@pytest.mark.parametrize(("rate", "size"), [(0, 24), (1, 20)], ids=["6.3", "5.3"])
def test_any_pitch_and_pulses_give_ffmpegs_excitation(rate, size):
    """No encoder for 5.3 kbit/s is packaged, so the frames are drawn at random under one spectrum."""
    rng, frames = np.random.default_rng(0), []
    spectrum = int.from_bytes(encoded(G723)[13], "little") & LSF_BITS
    for _ in range(150):
        word = int.from_bytes(rng.bytes(size), "little") >> 92 << 92 | spectrum | rate
        for pair in range(2):
            lag = int(rng.integers(124))
            word |= (lag | int(rng.integers(4)) << 7) << 26 + 9 * pair
            for subframe in (2 * pair, 2 * pair + 1):
                has_flag = rate == 0 and lag < 40
                gains = int(rng.integers(85 if has_flag else 170) * 24 + rng.integers(9, 13))
                word |= (gains | int(has_flag and rng.integers(2)) << 11) << 44 + 12 * subframe
        frames.append(word.to_bytes(size, "little"))
    assert snr(unfiltered_by_ffmpeg(frames)[2400:], read(frames)[2400:]) > 30


def test_speech_is_read_as_ffmpeg_decodes_it():
    frames = G723.packets(sentence().pcm)
    assert snr(unfiltered_by_ffmpeg(frames), read(frames)) > 15  # our predictors change every 10 ms, not 7.5


@pytest.mark.parametrize("gain", [10, 25, 50])
def test_a_pause_has_ffmpegs_level(gain):
    speech = encoded(G723)[:3]
    sid = (2 | int.from_bytes(speech[-1], "little") & LSF_BITS | gain << 26).to_bytes(4, "little")
    frames = [*speech, sid, *[b"\x03"] * 60]
    assert (G723.starts_pause(sid), G723.starts_pause(sid + speech[0])) == (True, False)
    decoder = G723.decoder()
    decoded(decoder, frames[:4])
    assert rms(read(frames)[-8000:]) == pytest.approx(rms(decoder.idle(14400)[-8000:]), rel=0.25)


def test_a_forbidden_code_is_a_lost_frame():
    speech = b"".join(encoded(G723)[:13])
    marked, lossy = G723.parameter_reader(), G723.parameter_reader()
    marked.read(speech), lossy.read(speech)
    assert all(map(np.array_equal, marked.read((124 << 26).to_bytes(24, "little")), lossy.conceal(240)))
