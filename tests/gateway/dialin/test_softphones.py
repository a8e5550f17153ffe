"""Real softphones call `hearline serve`. The recognizer then listens to what each phone received.

A phone keeps its own clock, and a busy machine stalls it or the server. So no step is timed: each waits for
the phone to hear something, and the flow's timers are as long as they can be.
"""

import shutil

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio, read_audio, wav_bytes
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.dialin.prompts import Digits
from hearline.gateway.dialin.templates import Template
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.interface import ListenOptions
from tests.gateway.dialin import softphones
from tests.gateway.dialin.isolated_server import PORT, TIMEOUT, isolated_server
from tests.gateway.rtp.streams import quiet

NUMBER = "472"
FLOW = f"""
version = 1
defaults = {{ retries = 0, timeout = 300, pause = 30 }}
dial.number.prompt = "ask.wav"
dial.number.grammar = "builtin:speech/digits?length=3"
dial.number.next.prompt = ["you-said.wav", {{ digits = "{{meaning}}" }}, "beep.wav"]
dial.number.next.keys.1 = "bye"
dial.number.next.barge_in = "keys"
dial.forward.transfer = "sip:goodbye@127.0.0.1:{PORT}"
dial.goodbye.prompt = "you-said.wav"
"""
READ_BACK = """#ABNF 1.0; language en-US; root $a;
$a = $GARBAGE you said $<builtin:speech/digits?length=3> {out = rules.latest()};"""
NAMES = {"G722/16000": "g722", "opus/48000/2": "opus", "AMR": "amr-oa", "L16/16000": "l16-16k"}
BEEP = (30_000 * np.sin(2 * np.pi * 500 * np.arange(8000) / 8000)).astype(np.int16)
LOUDER_THAN_SPEECH = 22_000


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    for name in ("ask.wav", "you-said.wav"):
        shutil.copy(DEMO.with_name(name), folder)
    (folder / "beep.wav").write_bytes(wav_bytes(np.concatenate([quiet(1000), BEEP])))
    (folder / "flow.toml").write_text(FLOW)
    with isolated_server(folder, "--flow", folder / "flow.toml") as started:
        yield started


def place_call(phone, folder, server, codec, user):
    speech = np.concatenate([quiet(300), Digits(Template(NUMBER)).render({}), quiet(TIMEOUT * 1000)])
    (folder / "speech.wav").write_bytes(wav_bytes(speech))
    server.forget()
    return phone(folder, f"sip:{user}@127.0.0.1:{PORT}", codec, folder / "speech.wav", server)


def without_stalls(audio):
    """While the server is stalled a phone records zeros. The prompt then goes on from where it was."""
    is_sound = np.convolve(audio.pcm != 0, np.ones(9), "same") > 0
    return Audio(audio.pcm[is_sound])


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
    with place_call(getattr(softphones, phone), tmp_path, server, codec, "number") as caller:
        # The server listens from the start of its prompt.
        server.wait_until(lambda: (caller.samples() > 1000).any(), caller.process)
        caller.do("speak")
        server.wait_until(lambda: "RECOGNIZE 1:" in server.log, caller.process)
        assert server.meanings == [NUMBER], server.log
        # Once the beep is through the phone's jitter buffer, so is the number.
        server.wait_until(lambda: (caller.samples() > LOUDER_THAN_SPEECH).sum() > 500, caller.process)
        caller.do("dtmf")
        server.wait_until(lambda: "the server hung up" in server.log, caller.process)
    audio = read_audio(caller.recording)
    heard = recognizer.recognize(without_stalls(audio), task, ListenOptions(), 0.2).to_json()["meaning"]
    assert (server.meanings, heard) == ([NUMBER, "bye"], NUMBER), server.log
    assert f"000 success; {name}," in server.log
    assert "WARNING" not in server.log


def test_baresip_follows_a_transfer(server, tmp_path):
    with place_call(softphones.baresip, tmp_path, server, "PCMU", "forward") as caller:
        server.wait_until(lambda: server.log.count("ended after") == 2, caller.process)
    assert (server.log.count("transferring"), server.log.count("started by")) == (1, 2)
    assert "the server hung up" in server.log
    assert "the transfer failed" not in server.log
