from pathlib import Path

import numpy as np
import pytest

import hearline
from hearline.codecs.files import read_audio, wav_bytes
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from tests.gateway.http.harness import Server, refusal, result

SAMPLE = (Path(hearline.__file__).parent / "samples" / "transfer.wav").read_bytes()
GRAMMAR = "#ABNF 1.0; language en-US; root $r; $r = (transfer | to | savings | dollars | Zorblatt)<1->;"


@pytest.fixture(scope="module")
def server():
    return Server(recognizer=HybridRecognizer())


def test_an_upload_gives_what_the_engine_gives_for_the_file(server):
    task = server.recognizer.prepare([ActiveGrammar("inline-1", load_grammar(GRAMMAR))])
    expected = server.recognizer.recognize(read_audio(SAMPLE), task, ListenOptions(n_best=3), 0).to_json()
    assert expected["words"]
    found = result(server.recognize(SAMPLE, grammar=GRAMMAR, threshold="0", n_best="3"))
    assert found == expected | {
        "warnings": [str(each) for each in load_grammar(GRAMMAR, uri="inline-1").warnings]
    }


@pytest.mark.parametrize("samples", [1, 8000])
def test_silence_is_no_input(server, samples):
    assert result(server.recognize(wav_bytes(np.zeros(samples, np.int16))))["status"] == "no-input"


@pytest.mark.parametrize(
    ("grammar", "cause"),
    [
        ("builtin:dtmf/digits", "voice grammar"),
        (GRAMMAR.replace("en-US", "de-DE"), "de-DE"),
        (GRAMMAR.replace("Zorblatt", "東京"), "inline-1: the token '東京'"),
    ],
)
def test_a_grammar_that_cannot_be_heard(server, grammar, cause):
    assert cause in refusal(server.recognize(grammar=grammar), 422)
