"""G.722 and Dialogic files, as a command and an Input-Waveform-URI bring them."""

import subprocess
import sys

import pytest

from hearline.api import Recognizer
from hearline.codecs import CODECS
from hearline.codecs.files import AudioError, read_audio
from hearline.codecs.files.pieces import read_pieces
from hearline.grammar import Document
from hearline.mrcp.waveforms import decode_waveform
from tests.codecs.files.test_reader import PCM, converted, likeness, written
from tests.codecs.signals import utterance
from tests.reference import shared


@pytest.mark.parametrize(
    ("name", "media_type"), [("a.g722", "audio/G722"), ("a.VOX", "audio/x-vox"), ("a.vox6", None)]
)
def test_by_extension_and_by_media_type(tmp_path, name, media_type):
    if name == "a.g722":
        data = converted(tmp_path, name, "-ar", "16000")
    else:
        rate = 6000 if name == "a.vox6" else 8000
        data = written(utterance(rate), rate, "RAW", "VOX_ADPCM")
        (tmp_path / name).write_bytes(data)
    documents = [Document(data, f"http://audio.test/{name};id=1?a=b.wav", "application/octet-stream")]
    documents += [Document(data, "http://audio.test/get.php", media_type)] * bool(media_type)
    for audio in (read_audio(tmp_path / name), *(decode_waveform(each, 10) for each in documents)):
        assert audio.seconds == pytest.approx(1.2, abs=0.02)
        assert likeness(audio.pcm) > 8
    assert sum(piece.seconds for piece in read_pieces(tmp_path / name)) == pytest.approx(1.2, abs=0.02)


def test_g722_without_pyav(tmp_path):
    converted(tmp_path, "a.g722", "-ar", "16000")
    script = (
        "import sys, pathlib; sys.modules['av'] = None; from hearline.codecs.files import read_audio;"
        "print(round(read_audio(pathlib.Path(sys.argv[1])).seconds, 1))"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.g722"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "1.2\n"


@pytest.mark.parametrize("codec", ["pcmu", "pcma", "l16"])
def test_a_vox_file_that_is_not_adpcm(codec):
    with pytest.raises(AudioError, match=r"not Dialogic ADPCM.*\.ulaw"):
        read_audio(b"".join(CODECS[codec].packets(PCM)), name="a.vox")


def test_digits_in_g722():
    assert Recognizer().recognize(shared("faults/digits.g722"), "builtin:grammar/digits")["meaning"] == "429"
