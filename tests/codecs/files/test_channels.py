import os
import subprocess

import numpy as np
import pytest
import soundfile

from hearline.codecs import codec_named
from hearline.codecs.files import AudioError, AudioTooLarge, ffmpeg, read_audio
from hearline.codecs.files.channels import read_channels
from hearline.codecs.libraries import has_pyav, pyav_encode
from tests.samples import BITSTREAM, sentence

SPEECH = sentence().pcm / 32768
OTHER = SPEECH[::-1]


def read(source, **options):
    blocks = list(read_channels(source, **options))
    (rate,) = {block.rate for block in blocks}
    numbers = sorted({block.channel for block in blocks})
    return rate, {
        n: np.concatenate([block.samples for block in blocks if block.channel == n]) for n in numbers
    }


def saved(folder, *channels, rate=8000):
    soundfile.write(folder / "call.wav", np.stack(channels, axis=1), rate, "FLOAT")
    return folder / "call.wav"


def tone(hertz, rate):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)


def pitch(rate, channels):
    return np.abs(np.fft.rfft(channels[0], rate)).argmax()


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ((SPEECH,), {0: 0}),
        ((SPEECH, OTHER), {0: 0, 1: 1}),
        ((SPEECH + 0.1 * OTHER + 0.3, OTHER + 0.1 * SPEECH + 0.3), {0: 0, 1: 1}),
        ((0 * SPEECH, SPEECH), {0: 0, 1: 1}),
        ((SPEECH, SPEECH), {0: 0}),
        ((0.1 * SPEECH, -SPEECH), {0: 1}),
        ((SPEECH, OTHER, SPEECH, OTHER), {0: 0, 1: 1}),
    ],
)
def test_parties_are_apart_and_copies_are_one(tmp_path, channels, expected):
    rate, found = read(saved(tmp_path, *channels))
    assert (rate, set(found)) == (8000, set(expected))
    for number, column in expected.items():
        np.testing.assert_allclose(found[number], channels[column], atol=1e-6)


def test_one_channel_and_the_limits(tmp_path):
    path = saved(tmp_path, SPEECH, SPEECH)
    assert list(read(path, channel=1)[1]) == [1]
    with pytest.raises(AudioError, match=r"call\.wav.*no channel 2"):
        read(path, channel=2)
    with pytest.raises(AudioTooLarge):
        read(path, max_seconds=1)
    with pytest.raises(AudioError, match="no samples"):
        read(saved(tmp_path, SPEECH[:0]))


def test_a_stereo_pipe(tmp_path):
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe:
        pipe.write(saved(tmp_path, SPEECH[8000:8400], OTHER[8000:8400]).read_bytes())
    with open(reading, "rb") as pipe:
        assert [len(samples) for samples in read(pipe)[1].values()] == [400, 400]


@pytest.mark.parametrize("rate", [11025, 16000, 44100, 48000])
def test_the_band_above_4_khz_is_kept(tmp_path, rate):
    found = read(saved(tmp_path, tone(5000, rate), rate=rate))
    assert (found[0], pitch(*found)) == (16000, pytest.approx(5000, abs=8))
    assert len(found[1][0]) == pytest.approx(16000, abs=26)


@pytest.mark.skipif(not ffmpeg.is_installed(), reason="it needs ffmpeg")
@pytest.mark.parametrize(("rate", "hertz", "expected"), [(8000, 1000, 8000), (44100, 6000, 16000)])
def test_through_ffmpeg(tmp_path, rate, hertz, expected):
    source = saved(tmp_path, tone(hertz, rate), rate=rate)
    subprocess.run(["ffmpeg", "-loglevel", "error", "-i", source, tmp_path / "call.m4a"], check=True)
    found = read(tmp_path / "call.m4a")
    assert (found[0], pitch(*found)) == (expected, hertz)


@pytest.mark.skipif(not has_pyav(), reason="it needs the `codecs` extra")
def test_g722_is_wideband(tmp_path):
    pcm = (32768 * tone(6000, 16000)).astype(np.int16)
    (tmp_path / "call.g722").write_bytes(b"".join(pyav_encode("g722", 16000, pcm)))
    assert pitch(*read(tmp_path / "call.g722")) == 6000


def test_telephone_files_with_no_header(tmp_path):
    (tmp_path / "call.ulaw").write_bytes(b"".join(codec_named("pcmu").encode(sentence().pcm)))
    for path in (tmp_path / "call.ulaw", BITSTREAM):
        rate, found = read(path)
        assert rate == 8000 and np.array_equal(found[0] * 32768, read_audio(path).pcm)
