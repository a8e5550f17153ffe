"""A file that ends early is refused in every container, and one whose lengths were never set is not."""

import io
import os
import random
import struct
import subprocess

import numpy as np
import pytest

from hearline.codecs.files import AudioError, read_audio
from hearline.codecs.files.formats import identify
from hearline.codecs.files.pieces import read_pieces
from hearline.codecs.files.truncation import check_length
from hearline.codecs.files.window import Window
from tests.codecs.files.test_reader import FORMAT_CHUNK, chunk, converted, riff, written
from tests.reference import program
from tests.samples import WAV, sentence

PCM = sentence().pcm
NATIVE = [
    *(("WAV", subtype, {}) for subtype in ("PCM_16", "ULAW", "GSM610", "IMA_ADPCM", "FLOAT")),
    ("WAV", "PCM_16", {"endian": "BIG"}),
    *((name, "PCM_16", {}) for name in ("WAVEX", "RF64", "W64", "AIFF", "AU", "CAF", "NIST", "FLAC")),
    ("CAF", "ALAC_16", {}),
    ("OGG", "VORBIS", {}),
    ("OGG", "OPUS", {}),
    ("MP3", "MPEG_LAYER_III", {}),
]
BY_FFMPEG = [
    "a.m4a -movflags faststart",
    "a.m4a -movflags empty_moov -frag_duration 500000",
    "a.webm",
    "a.webm -live 1 -cluster_time_limit 500",
    "a.aac",
    "a.wma -ar 16000 -b:a 32k",
    "a.mp3 -write_xing 0",
    "a.mp3 -ar 44100 -write_id3v1 1 -metadata title=a",
    "a.wav -c:a g722 -ar 16000",
]


def both_readers(path):
    return lambda: read_audio(path).seconds, lambda: sum(piece.seconds for piece in read_pieces(path))


def check_whole_and_cut(path, data, cuts=None):
    path.write_bytes(data)
    for read in both_readers(path):
        assert read() == pytest.approx(sentence().seconds, abs=0.3)
    for size in cuts or (len(data) // 2 + 1, len(data) * 9 // 10 + 1):
        path.write_bytes(data[:size])
        for read in both_readers(path):
            with pytest.raises(AudioError, match="cut short"):
                read()


@pytest.mark.parametrize(("format", "subtype", "options"), NATIVE)
def test_what_libsndfile_writes(tmp_path, format, subtype, options):
    check_whole_and_cut(tmp_path / "a", written(PCM, 8000, format, subtype, **options))


@pytest.mark.parametrize("command", BY_FFMPEG)
def test_what_ffmpeg_writes(tmp_path, command):
    check_whole_and_cut(tmp_path / "b", converted(tmp_path, *command.split(), source=WAV.read_bytes()))


@pytest.mark.parametrize(
    ("magic", "frame"), [(b"#!AMR\n", b"\x3c" + bytes(31)), (b"#!AMR-WB\n", b"\x04" + bytes(17))]
)
def test_amr(tmp_path, magic, frame):
    program("ffmpeg")
    data = magic + frame * (len(PCM) // 160)
    check_whole_and_cut(tmp_path / "a", data, [len(data) - 1, len(magic) + 50 * len(frame) + 1])


@pytest.mark.parametrize(("format", "sync"), [("FLAC", b"\xff\xf8"), ("MP3", None)])
def test_a_cut_between_two_frames(tmp_path, format, sync):
    data = written(PCM, 8000, format)
    cut = data.index(sync or data[:2], len(data) // 2)
    check_whole_and_cut(tmp_path / "a", data, [cut, cut + 1])


def test_the_message_gives_both_lengths():
    with pytest.raises(AudioError, match="cut short: it has 1,000 bytes, and its WAV headers call for 2,044"):
        read_audio(riff(FORMAT_CHUNK, chunk(b"data", bytes(2000)))[:1000])
    with pytest.raises(AudioError, match="call for 2,044"):
        read_audio(riff(FORMAT_CHUNK, chunk(b"data", bytes(2000), 0))[:1000])


@pytest.mark.parametrize("format", ["wav", "au", "aiff", "caf", "flac", "ogg", "mp3", "webm", "asf"])
def test_what_ffmpeg_wrote_to_a_pipe(tmp_path, format):
    command = [program("ffmpeg"), "-nostdin", "-v", "error", "-i", WAV, "-b:a", "24k", "-f", format, "-"]
    (tmp_path / "a").write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    for read in both_readers(tmp_path / "a"):
        assert read() == pytest.approx(sentence().seconds, abs=0.3)


@pytest.mark.parametrize(
    "length",
    [0x7FFFF000, 0x7FFF0000, 0x80000000, 0xFFFFFFDB, 2 * len(PCM) + 44, 2 * len(PCM) + 36, 2 * len(PCM) + 1],
    ids=["sox", "gstreamer", "arecord", "less a header", "the file's size", "the RIFF size", "padding"],
)
def test_lengths_that_recorders_leave(length):
    assert np.array_equal(read_audio(riff(FORMAT_CHUNK, chunk(b"data", PCM.tobytes(), length))).pcm, PCM)


def test_a_cut_in_the_tags_after_the_audio_loses_nothing():
    data = riff(FORMAT_CHUNK, chunk(b"data", PCM.tobytes()), chunk(b"LIST", b"INFO" * 9))
    assert np.array_equal(read_audio(data[:-9]).pcm, PCM)


def test_any_headers_pass_or_are_refused_in_words():
    rng, outcomes = random.Random(1), set()
    files = [written(PCM[:8000], 8000, format, subtype, **options) for format, subtype, options in NATIVE]
    files += [
        opening + rng.randbytes(200) for opening in (b"\x1a\x45\xdf\xa3", b"\0\0\0\x08ftyp", b"#!AMR\n")
    ]
    for _ in range(int(os.environ.get("HEARLINE_FUZZ_ROUNDS", 1000))):
        data = bytearray(rng.choice(files))[: rng.choice([None, rng.randrange(16, 3000)])]
        at = rng.randrange(12, min(len(data), 100))
        data[at : at + 4] = struct.pack("I", rng.choice([0, 1, 0xFFFFFFFF, rng.getrandbits(32)]))
        try:
            outcomes.add(check_length(Window(io.BytesIO(data), 0, len(data)), identify(bytes(data), "")))
        except AudioError:
            outcomes.add("refused")
    assert outcomes == {None, "refused"}


@pytest.mark.parametrize(
    "command", ["a.m4a -movflags empty_moov -frag_duration 100000", "a.webm -live 1 -cluster_time_limit 100"]
)
def test_a_cut_is_found_past_the_limit_on_elements(tmp_path, monkeypatch, command):
    monkeypatch.setattr("hearline.codecs.files.truncation._MOST_ELEMENTS", 10)
    check_whole_and_cut(tmp_path / "b", converted(tmp_path, *command.split(), source=WAV.read_bytes()))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\0\0\0\x08ftyp" + b"\0\0\0\x08free" * 20, "limit of 10 elements"),
        (b"\x1a\x45\xdf\xa3\x80" + b"\xec\x80" * 20, "limit of 10 elements"),
        (b"\x1a\x45\xdf\xa3\x80\x1f\x43\xb6\x75\xff" + b"\xec\x80" * 20, "limit of 10 elements"),
        (b"FORM\0\0\0\0AIFF" + b"ANNO\0\0\0\0" * 1001, "limit of 1,000 chunks"),
    ],
    ids=["mp4", "webm", "one-cluster", "aiff"],
)
def test_a_file_whose_end_cannot_be_checked_is_refused(monkeypatch, data, cause):
    monkeypatch.setattr("hearline.codecs.files.truncation._MOST_ELEMENTS", 10)
    with pytest.raises(AudioError, match=cause):
        read_audio(data)
