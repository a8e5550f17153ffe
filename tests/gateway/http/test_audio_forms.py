"""Audio as people have it, through the route and the real model. The codecs' tests compare the samples."""

import numpy as np
import pytest

from hearline.codecs import CODECS
from tests.codecs.files.test_reader import chunk, converted, riff, written
from tests.gateway.http.harness import Server, result
from tests.samples import BITSTREAM, GRAMMAR, MEANING, TEXT, WAV, sentence, shipped_recognizer

PCM, CLEAN = sentence().pcm, WAV.read_bytes()
SIGNAL, FORMAT = PCM / 32768, CLEAN[12:36]


def at(rate):
    length = len(SIGNAL) * rate // 8000
    return np.fft.irfft(np.fft.rfft(SIGNAL), length) * rate / 8000


def headerless(codec):
    return b"".join(CODECS[codec].packets(PCM))


FORMS = {
    "8 bits.wav": lambda: written(at(11025), 11025, subtype="PCM_U8"),
    "24 bits.wav": lambda: written(at(44100), 44100, subtype="PCM_24"),
    "32 bits, extensible.wav": lambda: written(at(48000), 48000, "WAVEX", "PCM_32"),
    "float.wav": lambda: written(at(22050), 22050, subtype="FLOAT"),
    "ulaw.wav": lambda: written(PCM, subtype="ULAW"),
    "alaw.wav": lambda: written(PCM, subtype="ALAW"),
    "wav49.WAV": lambda: written(PCM, subtype="GSM610"),
    "ima.wav": lambda: written(PCM, subtype="IMA_ADPCM"),
    "ms adpcm.wav": lambda: written(PCM, subtype="MS_ADPCM"),
    "extra chunks.wav": lambda: riff(chunk(b"JUNK", bytes(28)), FORMAT, CLEAN[36:], chunk(b"LIST", b"INFO")),
    "length 0.wav": lambda: riff(FORMAT, chunk(b"data", PCM.tobytes(), 0), length=0),
    "length all ones.wav": lambda: riff(FORMAT, chunk(b"data", PCM.tobytes(), 2**32 - 1), length=2**32 - 1),
    "one side silent.wav": lambda: written(np.stack([0 * SIGNAL, SIGNAL], axis=1)),
    "one side inverted.wav": lambda: written(np.stack([SIGNAL, -SIGNAL], axis=1)),
    "very quiet.wav": lambda: written(SIGNAL / 100),
    "offset.wav": lambda: written(SIGNAL / 2 + 0.3),
    "really a wav.mp3": lambda: CLEAN,
    "a.flac": lambda: written(at(16000), 16000, "FLAC"),
    "a.mp3": lambda: written(at(16000), 16000, "MP3"),
    "a.ogg": lambda: written(at(16000), 16000, "OGG"),
    "a.sph": lambda: written(PCM, format="NIST"),
    "a.ulaw": lambda: headerless("pcmu"),
    "a.alaw": lambda: headerless("pcma"),
    "a.gsm": lambda: headerless("gsm"),
    "a.g729": BITSTREAM.read_bytes,
    "a.sln": PCM.tobytes,
}


@pytest.fixture(scope="module")
def heard():
    server = Server(recognizer=shipped_recognizer())

    def upload(*audio, **fields):
        body = result(server.recognize(audio, grammar=GRAMMAR.read_text(), threshold="0.1", **fields))
        return body["text"], body["meaning"]

    return upload


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_clean_result(heard, name):
    assert heard(name, FORMS[name]()) == (TEXT, MEANING)


@pytest.mark.parametrize("name", ["a.m4a", "a.webm"])
def test_forms_that_need_ffmpeg(heard, tmp_path, name):
    assert heard(name, converted(tmp_path, name, "-ar", "16000", source=CLEAN)) == (TEXT, MEANING)


@pytest.mark.parametrize("name", ["a.gsm", "a.g729", "wav49.WAV"])
def test_the_transcoded_path(heard, name):
    assert heard(name, FORMS[name](), features="transcode") == (TEXT, MEANING)


def test_a_channel_of_linear_audio_at_another_rate(heard):
    parties = np.rint(np.stack([at(16000)[::-1], at(16000)], axis=1) * 30000).astype(">i2").tobytes()
    upload = "a.raw", parties, "audio/L16;rate=16000;channels=2"
    assert heard(*upload, channel="1") == (TEXT, MEANING)
    assert heard(*upload, channel="0") != (TEXT, MEANING)
