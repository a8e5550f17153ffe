"""Our client calls a real server in each codec."""

import json
from pathlib import Path

import pytest

from hearline.codecs import CODECS, dsr
from hearline.gateway.rtp.fec import FecDecoder
from tests.cli.test_call import call, objects
from tests.codecs.streams import installed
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


@pytest.mark.parametrize(("name", "fec"), [("pcmu", "parity:1+1"), ("dsr", "reed-solomon:8+8")])
def test_repair_packets_give_back_what_a_call_loses(ask, monkeypatch, name, fec):
    repaired, recover = [], FecDecoder.recover
    monkeypatch.setattr(FecDecoder, "recover", lambda *given: repaired.extend(got := recover(*given)) or got)
    assert ask("--codec", name, "--loss", "0.2", "--fec", fec)["text"] == TEXT
    assert len(repaired) > 5


def test_opus_is_sent_with_in_band_fec(ask):
    if not installed("opus").fmtp:
        pytest.skip("needs libopus")
    assert ask("--codec", "opus", "--loss", "0.2", "--fec", "in-band")["text"] == TEXT
    assert "pcmu has no in-band FEC" in ask("--fec", "in-band")["error"]


def test_redundancy_can_be_turned_off(ask):
    assert "does not accept parity FEC" in ask("--fec", "parity:4+1", rtp={"redundancy": False})["error"]
    assert "does not accept redundant" in ask("--redundancy", "1", rtp={"redundancy": False})["error"]


def test_etsis_encoding_is_taken_only_with_its_codebooks(ask, tmp_path):
    fields = json.loads(Path(dsr.__file__).with_name("codebooks-1.json").read_text())
    path = tmp_path / "etsi.json"
    path.write_text(json.dumps({name: each[::-1] if "-" in name else each for name, each in fields.items()}))
    assert ask("--dsr-codebooks", str(path), rtp={"dsr_codebooks": path})["text"] == TEXT
    assert "488" in ask("--dsr-codebooks", str(path))["error"]
