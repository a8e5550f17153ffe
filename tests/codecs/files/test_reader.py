import io
import os
import random
import struct
import subprocess
import tempfile
import threading

import numpy as np
import pytest
import soundfile

from hearline.codecs import CODECS
from hearline.codecs.files import AudioError, AudioTooLarge, ffmpeg, read_audio, samples, wav_bytes
from hearline.codecs.files.pieces import read_pieces
from hearline.codecs.files.window import Window
from tests.codecs.signals import utterance, utterance_pcm
from tests.codecs.vectors import g729_frames, snr
from tests.reference import program, shared

PCM = utterance_pcm()
WAV = wav_bytes(PCM)
FORMAT_CHUNK, DATA_CHUNK = WAV[12:36], WAV[36:]


def written(signal, rate=8000, format="WAV", subtype=None, **options):
    file = io.BytesIO()
    soundfile.write(file, signal, rate, format=format, subtype=subtype, **options)
    return file.getvalue()


def riff(*chunks, length=None):
    body = b"WAVE" + b"".join(chunks)
    return b"RIFF" + struct.pack("<I", len(body) if length is None else length) + body


def chunk(name, body, length=None):
    return name + struct.pack("<I", len(body) if length is None else length) + body


def likeness(pcm):
    """SNR against the utterance, at the best delay and level."""
    reference = PCM.astype(float)
    pcm = np.pad(pcm.astype(float), (0, len(PCM)))
    delay = np.argmax(np.correlate(pcm[: len(PCM) + 1500], reference))
    pcm = pcm[delay : delay + len(PCM)]
    return snr(reference, pcm * (pcm @ reference) / (pcm @ pcm))


def converted(folder, name, *options, source=None):
    (folder / "source.wav").write_bytes(source or written(utterance(48000), 48000))
    command = [program("ffmpeg"), "-nostdin", "-v", "error", "-i", "source.wav", *options, name]
    subprocess.run(command, cwd=folder, check=True)
    return (folder / name).read_bytes()


@pytest.mark.parametrize("subtype", ["PCM_16", "ULAW", "ALAW"])
@pytest.mark.parametrize("format", ["WAV", "WAVEX", "AU", "NIST"])
def test_telephone_files_give_exactly_their_samples(format, subtype):
    data = written(PCM + 200, format=format, subtype=subtype)
    audio = read_audio(data)
    assert np.array_equal(audio.pcm, soundfile.read(io.BytesIO(data), dtype="int16")[0])
    assert (audio.pcm.dtype, audio.codec, audio.payloads) == (np.int16, None, [])


def test_full_scale_is_exact():
    pcm = np.array([-32768, 32767, 32767, 32767, 0], np.int16)
    assert np.array_equal(read_audio(wav_bytes(pcm)).pcm, pcm)


@pytest.mark.parametrize(
    ("format", "subtype", "rate", "least"),
    [
        ("WAV", "PCM_U8", 11025, 25),
        ("WAV", "PCM_24", 48000, 65),
        ("WAVEX", "PCM_32", 96000, 65),
        ("WAV", "FLOAT", 44100, 65),
        ("WAV", "DOUBLE", 16000, 65),
        ("WAV", "IMA_ADPCM", 8000, 15),
        ("WAV", "MS_ADPCM", 22050, 20),
        ("WAV", "GSM610", 16000, 8),
        ("RF64", "PCM_16", 16000, 65),
        ("W64", "PCM_16", 16000, 65),
        ("AIFF", "PCM_16", 22050, 65),
        ("CAF", "ALAC_16", 44100, 65),
        ("FLAC", "PCM_24", 44100, 65),
        ("NIST", "PCM_16", 16000, 65),
        ("MP3", "MPEG_LAYER_III", 44100, 20),
        ("MP3", "MPEG_LAYER_III", 8000, 15),
        ("OGG", "VORBIS", 44100, 15),
        ("OGG", "OPUS", 48000, 15),
    ],
)
def test_formats_are_told_by_content(format, subtype, rate, least):
    audio = read_audio(written(utterance(rate), rate, format, subtype), name="wrong.wav")
    assert audio.seconds == pytest.approx(1.2, abs=0.1)
    assert likeness(audio.pcm) > least


def test_a_header_outranks_the_extension():
    assert np.array_equal(read_audio(WAV, name="call.ulaw").pcm, PCM)


@pytest.mark.parametrize(
    "data",
    [
        riff(FORMAT_CHUNK, chunk(b"data", PCM.tobytes(), 0), length=0),
        riff(FORMAT_CHUNK, chunk(b"data", PCM.tobytes(), 0), length=36),
        riff(FORMAT_CHUNK, chunk(b"data", PCM.tobytes(), 0xFFFFFFFF), length=0xFFFFFFFF),
        riff(FORMAT_CHUNK, chunk(b"data", PCM.tobytes() + b"\1", 0x7FFFFFFF)),
        riff(chunk(b"JUNK", bytes(28)), FORMAT_CHUNK, DATA_CHUNK, chunk(b"LIST", b"INFO" * 9)),
        riff(FORMAT_CHUNK, chunk(b"note", b"odd") + b"\0", DATA_CHUNK),
        riff(FORMAT_CHUNK, chunk(b"note", b"odd"), DATA_CHUNK),
        riff(DATA_CHUNK, FORMAT_CHUNK),
    ],
    ids=[
        "zeros",
        "no length",
        "all ones",
        "half of that",
        "extra chunks",
        "padded",
        "unpadded",
        "format last",
    ],
)
def test_headers_as_recorders_leave_them(data):
    assert np.array_equal(read_audio(data).pcm, PCM)


@pytest.mark.parametrize("rate", [8000, 24000, 44100])
def test_variable_rate_mp3_is_read_to_its_end(rate):
    signal = np.pad(np.random.default_rng(1).normal(0, 0.2, rate // 2), (0, 5 * rate // 2))
    tagged = written(signal, rate, "MP3", bitrate_mode="VARIABLE", compression_level=0.3)
    untagged = tagged[tagged.index(tagged[:2], 4) :]
    assert b"Xing" in tagged and b"Xing" not in untagged
    assert read_audio(tagged).seconds == 3
    assert 3 < read_audio(b"ID3\3\0\0\0\0\1\0" + bytes(128) + untagged).seconds < 3.4
    assert 6 < read_audio(tagged + tagged).seconds < 6.8


def test_flac_of_unknown_length():
    data = bytearray(written(PCM, format="FLAC"))
    data[22:26] = bytes(4)
    assert np.array_equal(read_audio(bytes(data)).pcm, PCM)


@pytest.mark.parametrize(("left", "right"), [(1, 1), (1, 0), (0, 1), (1, -1)])
def test_stereo_with_a_side_silent_or_inverted(left, right):
    assert np.array_equal(read_audio(written(np.stack([left * PCM, right * PCM], axis=1))).pcm, PCM)


def test_a_side_with_only_an_offset_and_hiss_is_silent():
    hiss = np.random.default_rng(1).integers(5000, 5020, len(PCM), dtype=np.int16)
    assert np.array_equal(read_audio(written(np.stack([hiss, PCM], axis=1))).pcm, PCM)


def test_two_parties_are_mixed_unless_one_is_chosen():
    data = written(np.stack([PCM, PCM[::-1]], axis=1))
    assert np.abs(read_audio(data).pcm - (PCM / 2 + PCM[::-1] / 2)).max() <= 0.5
    assert np.array_equal(read_audio(data, channel=1).pcm, PCM[::-1])
    for channel in (-1, 2):
        with pytest.raises(AudioError, match=f"no channel {channel}: it has 2"):
            read_audio(data, channel=channel)


@pytest.mark.parametrize(
    ("subtype", "rate", "scale", "offset", "least"),
    [("PCM_16", 8000, 0.01, 0, 30), ("PCM_24", 48000, 1e-3, 0.01, 50), ("FLOAT", 8000, 32768, 0, 65)],
)
def test_levels_far_from_normal_are_set_right(subtype, rate, scale, offset, least):
    pcm = read_audio(written(utterance(rate) * scale + offset, rate, subtype=subtype)).pcm
    assert np.abs(pcm).max() == 10000
    assert likeness(pcm) > least


def test_an_offset_leaves_no_click_in_a_resampled_file():
    assert snr(PCM, read_audio(written(utterance(44100) + 0.3, 44100)).pcm) > 60


def test_silence_and_line_noise_are_not_raised():
    rng = np.random.default_rng(1)
    hiss = rng.normal(0, 30, 16000)
    for noise in (
        np.zeros(16000),
        hiss,
        np.concatenate([np.zeros(8050), hiss]),
        hiss + 700 * (np.arange(16000) == 9000),
        np.cumsum(hiss) / 20,
        300 * np.sin(np.arange(16000) * 2 * np.pi * 50 / 8000),
        8 * rng.integers(-1, 2, 16000) * (rng.random(16000) < np.linspace(0, 1, 16000) ** 3),
    ):
        pcm = noise.astype(np.int16)
        assert np.array_equal(read_audio(wav_bytes(pcm)).pcm, pcm)


def test_a_few_floats_that_are_not_numbers_become_silence():
    signal, expected = PCM / 32768, PCM.copy()
    signal[3000:3004], expected[3000:3004] = [np.nan, np.inf, -np.inf, 1e38], 0
    assert np.array_equal(read_audio(written(signal, subtype="FLOAT")).pcm, expected)


@pytest.mark.parametrize(("extension", "codec"), [("ulaw", "pcmu"), ("ALAW", "pcma"), ("gsm", "gsm")])
def test_headerless_files(tmp_path, extension, codec):
    data = b"".join(CODECS[codec].packets(PCM))
    path = tmp_path / f"prompt.{extension}"
    path.write_bytes(data)
    assert np.array_equal(read_audio(path).pcm, CODECS[codec].decoder().decode(data))


def test_ulaw_that_begins_like_mp3():
    assert read_audio(b"\xff\xfb\x90" + b"\xff" * 797, name="a.ulaw").seconds == 0.1


def test_signed_linear():
    assert np.array_equal(read_audio(PCM.tobytes() + b"\0", name="a.sln").pcm, PCM)
    wide = np.rint(utterance(16000) * 32768).astype("<i2")
    assert snr(PCM, read_audio(wide.tobytes(), name="a.sln16").pcm) > 60


@pytest.mark.parametrize("name", ["a.gsm", "a.wav", ""])
def test_gsm_keeps_its_bitstream(name):
    payloads = CODECS["gsm"].packets(PCM)
    audio = read_audio(b"".join(payloads) + b"\xd0cut", name=name)
    assert (audio.codec, audio.payloads) == (CODECS["gsm"], payloads)


def test_wav49_keeps_its_bitstream():
    data = written(PCM, subtype="GSM610")
    audio = read_audio(data)
    assert (audio.codec, audio.payloads) == (CODECS["gsm"], CODECS["gsm"].packets(PCM))
    assert np.array_equal(audio.pcm, soundfile.read(io.BytesIO(data), len(PCM), dtype="int16")[0])


@pytest.mark.parametrize("name", ["a.g729", "a.wav"])
def test_g729_keeps_its_bitstream(name):
    data = b"".join(g729_frames(shared("codecs/g729a/algthm.bit")))
    audio = read_audio(data, name=name)
    assert (audio.codec, b"".join(audio.payloads), len(audio.payloads[0])) == (CODECS["g729"], data, 20)
    assert np.array_equal(audio.pcm, audio.codec.decoder().decode(data))


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("a.m4a", [], 15),
        ("a.aac", ["-ar", "16000"], 15),
        ("a.webm", ["-live", "1"], 15),
        ("a.wav", ["-c:a", "g722", "-ar", "16000"], 10),
    ],
)
def test_formats_through_ffmpeg(tmp_path, name, options, least):
    assert likeness(read_audio(converted(tmp_path, name, *options)).pcm) > least


def test_ffmpeg_keeps_channels_and_limits(tmp_path):
    stereo = written(np.stack([utterance(48000), -utterance(48000)], axis=1), 48000)
    data = converted(tmp_path, "a.m4a", "-c:a", "alac", source=stereo)
    assert likeness(read_audio(data, max_seconds=1.2).pcm) > 30
    with pytest.raises(AudioTooLarge, match="limit of 1 s"):
        read_audio(data, max_seconds=1)
    with pytest.raises(AudioError, match="it is cut short"):
        read_audio(data[: len(data) // 2])


@pytest.mark.parametrize(
    "playlist",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{}\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile {.name}\n",
    ],
    ids=["hls", "concat"],
)
def test_a_playlist_is_not_followed(tmp_path, monkeypatch, playlist):
    program("ffmpeg")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    other = tmp_path / "other.wav"
    other.write_bytes(WAV)
    data = playlist.format(other).encode()
    with pytest.raises(AudioError, match="not in a known audio format"):
        read_audio(data, name="list.m3u8")
    with pytest.raises(AudioError, match="no audio track"):  # even if it were taken for an M4A file
        ffmpeg.to_au(Window(io.BytesIO(data), 0, len(data)), "mov", 10)
    assert list(tmp_path.iterdir()) == [other]


def test_ffmpeg_stops_at_the_limit(tmp_path):
    data = converted(tmp_path, "a.mka", "-c:a", "flac", "-ac", "6")
    info = soundfile.info(io.BytesIO(ffmpeg.to_au(Window(io.BytesIO(data), 0, len(data)), "matroska", 0.1)))
    assert (info.frames, info.samplerate, info.channels) == (801, 8000, 2)


@pytest.mark.parametrize("name", ["a.m4a", "a.webm"])
def test_what_ffmpeg_reads_and_writes_has_no_name_that_could_outlast_a_kill(tmp_path, monkeypatch, name):
    data, spy, seen, temporary = converted(tmp_path, name), *(tmp_path / n for n in ("ffmpeg", "seen", "tmp"))
    look = f"ls -A {temporary} >> {seen}; stat -L -c '%h names' /dev/stdin >> {seen}"
    spy.write_text(f'#!/bin/sh\n{program("ffmpeg")} "$@"\n{look}\n')
    spy.chmod(0o755)
    temporary.mkdir()
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    assert likeness(read_audio(data).pcm) > 15
    with tempfile.SpooledTemporaryFile(1) as spool:  # as for spotting
        spool.write(data)
        assert likeness(np.concatenate([piece.pcm for piece in read_pieces(spool)])) > 15
    assert seen.read_text() == "0 names\n" * 2


def test_without_ffmpeg_the_message_says_so(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(AudioError, match="M4A needs ffmpeg"):
        read_audio(b"\0\0\0\x20ftypM4A " + bytes(99))


@pytest.mark.parametrize(
    ("data", "name", "cause"),
    [
        (b"", "a.wav", "cannot read 'a.wav': it is empty"),
        (WAV[:44], "", "cut short: it has 44 bytes"),
        (riff(FORMAT_CHUNK, chunk(b"data", b"")), "", "no samples"),
        (riff(FORMAT_CHUNK, chunk(b"data", b""), chunk(b"LIST", b"INFO")), "", "no samples"),
        (WAV[:30], "", "cut short: it has no format chunk"),
        (WAV[:40], "", "cut short: it has no data chunk"),
        (written(PCM, format="FLAC")[:3000], "", "begins as FLAC, but it is damaged"),
        (b"<html>not found</html>", "a.wav", "not in a known audio format"),
        (b"\xff" * 8000, "a.raw", "needs the extension .ulaw"),
        (b"x" * 330, "a.gsm", "signature"),
        (b"12345", "a.g729", "no samples"),
        (written(np.full(800, np.nan), subtype="FLOAT"), "", "800 of its samples are NaN"),
        (written(PCM, 100), "", "rate of 100 Hz"),
        (written(np.zeros((9, 17))), "", "17 channels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_cause(data, name, cause):
    with pytest.raises(AudioError, match=cause):
        read_audio(data, name=name)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(AudioError, match=r"gone\.wav': No such file"):
        read_audio(tmp_path / "gone.wav")
    with pytest.raises(AudioError, match="the encoding of this locale"):
        read_audio(tmp_path / "\ud800.wav")
    with pytest.raises(AudioError, match="directory"):
        read_audio(tmp_path)


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[WAV], daemon=True).start()
    assert np.array_equal(read_audio(pipe).pcm, PCM)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (WAV, ""),
        (written(PCM, format="FLAC"), ""),
        (written(PCM, subtype="GSM610"), ""),
        (bytes(1200), "a.g729"),
        (bytes(9600), "a.ulaw"),
    ],
    ids=["wav", "flac", "wav49", "g729", "ulaw"],
)
def test_limits(data, name):
    assert read_audio(data, name=name, max_seconds=1.2, max_bytes=len(data)).seconds == 1.2
    with pytest.raises(AudioTooLarge, match=r"limit of 1\.1 s"):
        read_audio(data, name=name, max_seconds=1.1)
    with pytest.raises(AudioTooLarge, match="limit of 99 bytes"):
        read_audio(data, name=name, max_bytes=99)


def test_the_limit_on_samples_counts_every_channel(monkeypatch):
    monkeypatch.setattr(samples, "MOST_SAMPLES", 1000)
    with pytest.raises(AudioTooLarge, match="1,000 samples"):
        read_audio(written(np.zeros((300, 4))))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        ("WAV", "FLOAT"),
        ("WAV", "MS_ADPCM"),
        ("WAV", "GSM610"),
        ("WAVEX", "PCM_24"),
        ("FLAC", "PCM_16"),
        ("NIST", "ULAW"),
        ("AIFF", "PCM_16"),
        ("OGG", "VORBIS"),
        ("MP3", "MPEG_LAYER_III"),
    ],
)
def test_damaged_files_give_audio_or_an_audio_error(monkeypatch, format, subtype):
    monkeypatch.setenv("PATH", "")
    rng, whole = random.Random(1), written(utterance()[2000:5000], 8000, format, subtype)
    outcomes = set()
    for _ in range(int(os.environ.get("HEARLINE_FUZZ_ROUNDS", 100))):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        for _ in range(rng.randrange(4)):
            data[rng.randrange(min(len(data), rng.choice([80, 2000])))] = rng.choice(
                [0, 255, rng.randrange(256)]
            )
        try:
            outcomes.add(read_audio(bytes(data), max_seconds=5).pcm.dtype.name)
        except AudioError:
            outcomes.add("error")
    assert outcomes == {"int16", "error"}
