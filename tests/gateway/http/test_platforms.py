"""Vosk's and jambonz's protocols, with the shipped model."""

import json
from contextlib import suppress
from urllib.parse import urlencode

import numpy as np
import pytest
from scipy.signal import resample_poly
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.gateway.http.test_streams import SECOND, SPEECH, pieces
from tests.gateway.rig import PATIENCE, eventually
from tests.gateway.served import ServerProcess, http_get
from tests.samples import GRAMMAR, MEANING, TEXT, shipped_recognizer

EOF, STOP = '{"eof" : 1}', '{"type": "stop"}'
PHRASES = [TEXT, "speak to an agent", "[unk]"]
TWICE = SPEECH + 2 * SECOND + SPEECH


def config(**members):
    return json.dumps({"config": members})


def start(rate=8000, **options):
    usual = {
        "type": "start",
        "language": "en-US",
        "format": "raw",
        "encoding": "LINEAR16",
        "interimResults": True,
    }
    return json.dumps(usual | {"sampleRateHz": rate, "options": {"callSid": "1"} | options})


def talk(rig, path, *messages, **options):
    events = []
    with connect(
        f"ws://127.0.0.1:{rig.gateway.http_port}{path}", proxy=None, max_queue=None, **options
    ) as socket:
        with suppress(ConnectionClosed):
            for message in messages:
                socket.send(message)
        with pytest.raises(ConnectionClosed):
            while True:
                events.append(json.loads(socket.recv(4 * PATIENCE)))
    return events


def texts(events):
    return [event["text"] for event in events if "text" in event]


def finals(events):
    return [event["alternatives"][0] for event in events if event["is_final"]]


@pytest.fixture
def rig_with(serve):
    return lambda **http: serve(shipped_recognizer(), http=http)


@pytest.fixture
def rig(rig_with):
    return rig_with()


@pytest.mark.parametrize("size", [3200, 1001])
def test_vosk_answers_each_message_and_goes_on_after_an_utterance(rig, size):
    audio = pieces(TWICE, size)
    events = talk(rig, "/", config(sample_rate=8000.0, phrase_list=PHRASES), *audio, EOF)
    assert len(events) == len(audio) + 1
    assert events[0] == {"partial": ""}
    assert any(TEXT.startswith(event.get("partial") or "-") for event in events)
    first, second = (event for event in events if "text" in event)
    assert first["text"] == second["text"] == TEXT
    assert set(first["result"][0]) == {"word", "start", "end", "conf"}
    later = second["result"][-1]["start"] - first["result"][-1]["start"]
    assert later == pytest.approx((len(TWICE) - len(SPEECH)) / 16000, abs=0.06)


def test_vosk_joins_the_utterances_of_one_message(rig):
    events = talk(rig, "/v1/vosk", config(phrase_list=PHRASES, words=0), TWICE + 2 * SECOND, EOF)
    assert events == [{"text": f"{TEXT} {TEXT}", "confidence": events[0]["confidence"]}, {"text": ""}]


def test_a_phrase_lists_words_may_come_in_any_order(rig):
    phrases = [" ".join(reversed(TEXT.split())), "<b> & co"]
    assert texts(talk(rig, "/", config(phrase_list=phrases), SPEECH, EOF)) == [TEXT]


def test_other_speech_is_no_phrase(rig):
    assert texts(talk(rig, "/", config(phrase_list=["yes", "no", "[unk]"]), SPEECH, EOF)) == [""]


def test_vosk_takes_a_grammar_from_the_url_and_resets(rig):
    path = "/v1/vosk?" + urlencode({"grammar": GRAMMAR.read_text(), "threshold": 0.1})
    _, first, _, second = talk(rig, path, SPEECH, '{"reset" : 1}', config(max_alternatives=3), SPEECH, EOF)
    assert (first["text"], first["meaning"]) == (TEXT, MEANING)
    assert second["alternatives"][0]["text"] == TEXT


@pytest.mark.parametrize(
    ("path", "message", "cause"),
    [
        ("/", "{", "Invalid JSON"),
        ("/", "{}", "must be"),
        ("/", config(sample_rate=1), "sample_rate"),
        ("/", config(phrase_list="yes"), "phrase_list"),
        ("/", SECOND, "second pass"),
        ("/?threshold=high", SECOND, "threshold"),
        ("/v1/jambonz", "[]", "start message"),
        ("/v1/jambonz", start().replace("LINEAR16", "OPUS"), "encoding"),
        ("/v1/jambonz", start(grammar="builtin:grammar/nothing"), "nothing"),
        ("/v1/jambonz", start(hints=["yes"]).replace("en-US", "xx-XX"), "xx-XX"),
        ("/v1/jambonz", SECOND, "must be text"),
    ],
    ids=range(11),
)
def test_errors_name_their_cause(rig, path, message, cause):
    [event] = talk(rig, path, message)
    assert cause in event["error"]
    assert event.get("type") == ("error" if "jambonz" in path else None)


@pytest.mark.parametrize(
    "hints", [[TEXT, "$OOV_CLASS_DIGIT_SEQUENCE"], json.dumps([{"phrase": TEXT, "boost": 20}])]
)
def test_jambonz_hears_hints(rig, hints):
    events = talk(rig, "/v1/jambonz", start(hints=hints), *pieces(TWICE, 320), STOP)
    assert {event["type"] for event in events} == {"transcription"}
    assert not events[0]["is_final"]
    assert [best["transcript"] for best in finals(events)] == [TEXT, TEXT]


def test_a_stream_is_recorded_under_its_call_without_its_closing_silence(rig):
    talk(rig, "/v1/jambonz", start(hints=[TEXT], callSid="the-sid"), SPEECH + 3 * SECOND, STOP)
    talk(rig, "/v1/jambonz", start(hints=[TEXT], callSid="the-sid"), SECOND, STOP)

    def statuses():
        return [
            each["status"] for each in http_get(rig, "/v1/recognitions?tag=the-sid").json()["recognitions"]
        ]

    eventually(lambda: "no-input" in statuses() and "match" in statuses())
    assert statuses() == ["no-input", "match"]


def test_jambonz_takes_our_grammars_at_any_rate(rig):
    wide = resample_poly(np.frombuffer(SPEECH, "<i2"), 2, 1).astype("<i2").tobytes()
    [best] = finals(
        talk(rig, "/v1/jambonz", start(16000, grammar=GRAMMAR.read_text(), threshold=0.1), wide, STOP)
    )
    assert best["meaning"] == MEANING


def test_jambonz_gets_an_empty_transcript_for_other_speech(rig):
    events = talk(rig, "/v1/jambonz", start(grammar="builtin:grammar/boolean"), SPEECH + 3 * SECOND, STOP)
    assert [best["transcript"] for best in finals(events)] == [""]


@pytest.mark.parametrize("path", ["/", "/v1/vosk", "/v1/jambonz", "/console/a"])
def test_every_socket_needs_the_token(rig_with, path):
    rig = rig_with(token="a+b")
    for query in ("", "?token=wrong"):
        with pytest.raises(InvalidStatus, match="401"):
            talk(rig, path + query)


def test_the_token_may_be_in_the_url_and_is_not_logged(rig_with, caplog):
    rig = rig_with(token="s3c+ret")
    assert talk(rig, "/?token=s3c+ret", EOF, subprotocols=["ws"]) == [{"text": ""}]
    assert (
        talk(
            rig,
            "/v1/jambonz",
            start(hints=["yes"]),
            STOP,
            additional_headers={"Authorization": "Bearer s3c+ret"},
        )
        == []
    )
    assert "s3c" not in caplog.text


def test_the_limits_of_our_own_stream_hold(rig_with):
    assert "limit of 0 streams" in talk(rig_with(streams=0), "/")[0]["error"]
    events = talk(rig_with(max_audio_seconds=8), "/", config(phrase_list=PHRASES), *pieces(2 * TWICE, 16000))
    assert texts(events)[0] == TEXT
    assert "limit of 8 s" in events[-1]["error"]


def test_with_a_pulled_model_no_list_is_needed(english, tmp_path):
    with ServerProcess(tmp_path, HEARLINE_SECOND_PASS__DEADLINE="60") as server:
        [dictated] = texts(talk(server, "/", config(sample_rate=8000), SPEECH, EOF))
        [beside_hints] = finals(talk(server, "/v1/jambonz", start(hints=["sales", "support"]), SPEECH, STOP))
    assert dictated.split()[0] == beside_hints["transcript"].split()[0] == TEXT.split()[0]
