import os
import shutil
import subprocess
import threading
import tracemalloc

import numpy as np
import pytest
import soundfile

from hearline.codecs.files import AudioError, AudioTooLarge, pieces, read_audio, wav_bytes
from hearline.codecs.files.pieces import read_pieces
from tests.samples import BITSTREAM, WAV, sentence


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    for name, value in (("PIECE_SECONDS", 1), ("_BLOCK", 3000), ("_FRAMES_IN_A_PIECE", 40)):
        monkeypatch.setattr(pieces, name, value)


def joined(source, **options):
    parts = [piece.pcm for piece in read_pieces(source, **options)]
    assert len(parts) > 1
    return np.concatenate(parts)


@pytest.mark.parametrize(
    ("name", "rate", "channels", "how"),
    [
        ("a.wav", 8000, 1, {"subtype": "ULAW"}),
        ("a.wav", 8000, 1, {"subtype": "GSM610"}),
        ("a.wav", 44100, 2, {}),
        ("a.flac", 16000, 1, {}),
        ("a.mp3", 16000, 1, {}),
        ("a.alaw", 8000, 1, {"format": "RAW", "subtype": "ALAW"}),
    ],
)
def test_the_pieces_are_what_the_whole_file_gives(tmp_path, name, rate, channels, how):
    samples = np.tile(sentence().pcm.repeat(rate // 8000)[:, None], channels)
    soundfile.write(tmp_path / name, samples, rate, **how)
    whole = read_audio(tmp_path / name).pcm
    np.testing.assert_allclose(joined(tmp_path / name), whole, atol=0 if rate == 8000 else 100)


def test_a_bitstream_keeps_its_frames():
    found = list(read_pieces(BITSTREAM))
    assert b"".join(payload for piece in found for payload in piece.payloads) == BITSTREAM.read_bytes()
    assert np.array_equal(joined(BITSTREAM), read_audio(BITSTREAM).pcm)


def test_one_channel(tmp_path):
    pcm = sentence().pcm
    soundfile.write(tmp_path / "a.wav", np.c_[pcm[::-1], pcm], 8000)
    assert np.array_equal(joined(tmp_path / "a.wav", channel=1), pcm)
    with pytest.raises(AudioError, match="no channel 2"):
        joined(tmp_path / "a.wav", channel=2)


def test_a_wav_file_too_long_for_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_WAV_PART_BYTES", 10_001)
    monkeypatch.setattr(pieces, "_OVERFLOWED_WAV_BYTES", 20_000)
    pcm = sentence().pcm
    (tmp_path / "a.wav").write_bytes(wav_bytes(pcm[:10_000]) + pcm[10_000:].tobytes())
    assert np.array_equal(joined(tmp_path / "a.wav"), pcm)


def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[WAV.read_bytes()], daemon=True).start()
    assert np.array_equal(joined(tmp_path / "pipe"), sentence().pcm)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_a_format_of_ffmpegs_that_has_its_index_at_the_end(tmp_path):
    command = ["ffmpeg", "-v", "quiet", "-stream_loop", "4", "-i", WAV, "-c:a", "alac", tmp_path / "a.m4a"]
    subprocess.run(command, check=True)
    assert np.array_equal(joined(tmp_path / "a.m4a"), np.tile(sentence().pcm, 5))
    (tmp_path / "b.m4a").write_bytes((tmp_path / "a.m4a").read_bytes()[:5000])
    with pytest.raises(AudioError, match="cut short"):
        joined(tmp_path / "b.m4a")


def test_memory_does_not_grow_with_the_file(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(np.tile(sentence().pcm, 80)))
    tracemalloc.start()
    try:
        seconds = sum(piece.seconds for piece in read_pieces(tmp_path / "a.wav"))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert seconds == pytest.approx(80 * sentence().seconds)
    assert peak < (tmp_path / "a.wav").stat().st_size / 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"words", "known audio format"), (wav_bytes(np.zeros(0, "i2")), "no samples")],
)
def test_what_cannot_be_read(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(AudioError, match=cause):
        joined(tmp_path / "a")


def test_the_limit_on_duration():
    with pytest.raises(AudioTooLarge, match="limit of 2 s"):
        joined(WAV, max_seconds=2)
