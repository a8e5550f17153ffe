"""Real softphones call `hearline serve`. The recognizer then listens to what each phone received."""

import shutil

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio, wav_bytes
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.dialin.prompts import Digits
from hearline.gateway.dialin.templates import Template
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.interface import ListenOptions
from tests.gateway.dialin import softphones
from tests.gateway.dialin.isolated_server import PORT, isolated_server
from tests.gateway.rtp.streams import quiet

NUMBER = "472"
FLOW = f"""
version = 1
dial.number.prompt = "ask.wav"
dial.number.grammar = "builtin:speech/digits?length=3"
dial.number.retries = 0
dial.number.next.prompt = ["you-said.wav", {{ digits = "{{meaning}}" }}, "pause.wav"]
dial.forward.transfer = "sip:number@127.0.0.1:{PORT}"
"""
READ_BACK = """#ABNF 1.0; language en-US; root $a;
$a = $GARBAGE you said $<builtin:speech/digits?length=3> {out = rules.latest()};"""
NAMES = {"G722/16000": "g722", "opus/48000/2": "opus", "AMR": "amr-oa", "L16/16000": "l16-16k"}
# A phone keeps its own clock, and garbles a call in which the machine holds it up.
TRIES = 4


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    for name in ("ask.wav", "you-said.wav"):
        shutil.copy(DEMO.with_name(name), folder)
    (folder / "pause.wav").write_bytes(wav_bytes(quiet(2000)))
    (folder / "flow.toml").write_text(FLOW)
    with isolated_server(folder, "--flow", folder / "flow.toml") as started:
        yield started


def place_call(phone, folder, server, codec, user):
    """The number is said over the first prompt, by a synthetic voice."""
    folder.mkdir()
    speech = np.concatenate([quiet(800), Digits(Template(NUMBER)).render({}), quiet(120_000)])
    (folder / "speech.wav").write_bytes(wav_bytes(speech))
    server.forget()
    return phone(folder, f"sip:{user}@127.0.0.1:{PORT}", codec, folder / "speech.wav", server)


@pytest.mark.parametrize(
    ("phone", "codec"),
    [
        *((phone, codec) for phone in ("pjsua2", "baresip") for codec in ("PCMU", "PCMA", "GSM")),
        ("linphone", "G729"),
        *(("baresip", codec) for codec in NAMES),
    ],
)
def test_a_softphone_is_understood_and_hears_its_number_read_back(server, recognizer, tmp_path, phone, codec):
    name = NAMES.get(codec, codec.lower())
    if name not in CODECS or not CODECS[name].can_encode():
        pytest.skip(f"needs an encoder for {name}")
    task = recognizer.prepare([ActiveGrammar("read-back", load_grammar(READ_BACK))])
    for attempt in range(TRIES):
        recording = place_call(getattr(softphones, phone), tmp_path / str(attempt), server, codec, "number")
        heard = recognizer.recognize(read_audio(recording), task, ListenOptions(), 0.2).to_json()["meaning"]
        if (server.meanings, heard) == ([NUMBER], NUMBER):
            break
    assert (server.meanings, heard) == ([NUMBER], NUMBER), server.log
    assert f"000 success; {name}," in server.log
    assert "WARNING" not in server.log


def test_baresip_follows_a_transfer(server, tmp_path):
    place_call(softphones.baresip, tmp_path / "phone", server, "PCMU", "forward")
    assert (server.log.count("transferring"), server.log.count("started by")) == (1, 2)
    assert "the transfer failed" not in server.log
