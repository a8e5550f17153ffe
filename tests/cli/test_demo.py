import dataclasses

import pytest
from typer.testing import CliRunner

from hearline.cli import demo
from hearline.cli.main import build_app
from hearline.codecs import CODECS, CodecError
from hearline.errors import HearlineError


def run_demo():
    return CliRunner().invoke(build_app(), ["demo"])


def no_encoder(pcm):
    raise CodecError("no encoder is installed")


@pytest.fixture
def without_g729_encoder():
    codec = CODECS["g729"]
    real = dataclasses.replace(codec)
    # Files and the client share this frozen object, so it is changed in place.
    vars(codec).update(encode=no_encoder, can_encode=lambda: False)
    yield
    vars(codec).update(vars(real))


def test_each_codec_is_understood_with_no_g729_encoder(without_g729_encoder, monkeypatch):
    monkeypatch.setenv("HEARLINE_RTP__CODECS", "pcmu")
    run = run_demo()
    assert run.exit_code == 0, run.output
    assert run.stdout.count(f'Right: "{demo.SENTENCE}"') == run.stdout.count("RECOGNITION-COMPLETE") == 4
    assert all(f" s of {name} in " in run.stdout for name in ("PCMU", "PCMA", "GSM", "G729"))
    assert "synthetic" in run.stdout


def test_a_wrong_result_is_an_error(monkeypatch):
    monkeypatch.setattr(demo, "MEANING", demo.MEANING | {"dollars": "900"})
    monkeypatch.setattr(demo, "RECORDINGS", {"gsm": "transfer.wav"})
    run = run_demo()
    assert isinstance(run.exception, HearlineError)
    assert "wrong in gsm" in str(run.exception)
    assert "WRONG" in run.stdout
