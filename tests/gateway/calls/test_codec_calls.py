"""Our client calls a real server in each codec."""

import json
from pathlib import Path

import pytest

from hearline.codecs import CODECS, dsr
from tests.cli.test_call import call, objects
from tests.gateway.rig import DIGITS
from tests.samples import GRAMMAR, TEXT, WAV, shipped_recognizer

NEW = [codec for codec in CODECS.values() if codec.name not in ("pcmu", "pcma", "gsm", "g729")]


@pytest.fixture
def ask(serve, monkeypatch):
    monkeypatch.undo()  # the stand-in for the interpreter

    def ask(*options, inputs=(str(WAV), "-g", str(GRAMMAR)), **settings):
        rig = serve(shipped_recognizer(), **settings)
        uri = f"sip:127.0.0.1:{rig.gateway.sip_port}"
        return objects(
            call(uri, *inputs, "--json", "--speed", "10", "--timeout", "60", "--threshold", "0.1", *options)
        )[0]

    return ask


@pytest.mark.parametrize(
    ("codec", "features"),
    [(codec, path) for codec in NEW for path in ("decode", "transcode")[: 1 + bool(codec.parameter_reader)]],
    ids=str,
)
def test_the_sentence_is_recognised(ask, codec, features):
    if not codec.can_encode():
        pytest.skip(f"needs {codec.encoder_library}")
    assert ask("--codec", codec.name, features=features)["text"] == TEXT


@pytest.mark.parametrize("name", [name for name in ("opus", "l16-16k", "dsr") if name in CODECS])
def test_keys_go_at_the_codecs_clock(ask, name):
    assert ask("--codec", name, inputs=("--keys", "4471", "-g", f"{DIGITS}?length=4"))["meaning"] == "4471"


@pytest.mark.parametrize("name", [name for name in ("pcmu", "opus", "dsr-interleaved") if name in CODECS])
def test_redundancy_carries_a_call_that_loses_half_its_packets(ask, name):
    assert ask("--codec", name, "--loss", "0.5", "--burst", "2", "--redundancy", "7")["text"] == TEXT


def test_redundancy_can_be_turned_off(ask):
    assert "does not accept redundant" in ask("--redundancy", "1", rtp={"redundancy": False})["error"]


def test_etsis_encoding_is_taken_only_with_its_codebooks(ask, tmp_path):
    fields = json.loads(Path(dsr.__file__).with_name("codebooks-1.json").read_text())
    path = tmp_path / "etsi.json"
    path.write_text(json.dumps({name: each[::-1] if "-" in name else each for name, each in fields.items()}))
    assert ask("--dsr-codebooks", str(path), rtp={"dsr_codebooks": path})["text"] == TEXT
    assert "488" in ask("--dsr-codebooks", str(path))["error"]
