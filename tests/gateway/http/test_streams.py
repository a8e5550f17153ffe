import base64
import json
import logging
from contextlib import suppress
from socket import create_connection

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from hearline.codecs import CODECS
from hearline.gateway.config.http import MAX_TEXT_BYTES
from tests.gateway.http.test_audio_forms import at
from tests.gateway.rig import PATIENCE, eventually
from tests.samples import GRAMMAR, MEANING, TEXT, sentence, shipped_recognizer

PCM = sentence().pcm
SPEECH, SECOND = PCM.tobytes(), bytes(16000)
END = '{"type": "end"}'
TOKEN = "s3cret?>~/,"


def start(**members):
    return json.dumps(
        {"type": "start", "grammar": GRAMMAR.read_text(), "rate": 8000, "threshold": 0.1} | members
    )


def pieces(data, size):
    return [data[first : first + size] for first in range(0, len(data), size)]


class Client:
    def __init__(self, rig):
        self.rig = rig

    def open(self, **options):
        url = f"ws://127.0.0.1:{self.rig.gateway.http_port}/v1/stream"
        return connect(url, proxy=None, open_timeout=PATIENCE, **options)

    def talk(self, *messages, **options):
        """Every event, up to the close."""
        events = []
        with self.open(**options) as socket:
            with suppress(ConnectionClosed):
                for message in messages:
                    socket.send(message)
            with pytest.raises(ConnectionClosed):
                while True:
                    events.append(json.loads(socket.recv(4 * PATIENCE)))
            self.close_code = socket.close_code
        return events


@pytest.fixture
def client_of(serve):
    return lambda **http: Client(serve(shipped_recognizer(), http=http, fetch={"allowed_hosts": ()}))


@pytest.fixture
def client(client_of):
    return client_of()


def test_partial_results_then_a_result_at_silence(client):
    ready, speech, *partials, last = client.talk(start(), *pieces(SPEECH + 3 * SECOND, 320))
    assert (ready, speech) == (
        {"type": "ready", "warnings": []},
        {"type": "speech", "start": pytest.approx(0.5, abs=0.25)},
    )
    assert {each["type"] for each in partials} == {"partial"}
    assert "please move five hundred dollars" in [each["text"] for each in partials]
    assert (last["type"], last["meaning"], last["ended_by"]) == ("result", MEANING, "silence")
    assert last["seconds"] - last["words"][-1]["end"] == pytest.approx(0.55, abs=0.3)
    assert client.close_code == 1000


def test_the_cut_of_the_messages_changes_nothing(client):
    audio = SPEECH + 3 * SECOND
    assert client.talk(start(), audio) == client.talk(start(), b"", *pieces(audio, 777))


def test_each_encoding_at_usual_rates(client):
    for encoding, rate, audio in [
        ("s16le", 16000, np.rint(at(16000) * 30000).astype("<i2").tobytes()),
        ("s16le", 44100, np.rint(at(44100) * 30000).astype("<i2").tobytes()),
        ("f32le", 48000, np.append([np.nan, np.inf], at(48000)).astype("<f4").tobytes()),
        ("pcmu", 8000, b"".join(CODECS["pcmu"].packets(PCM))),
        ("pcma", 8000, b"".join(CODECS["pcma"].packets(PCM))),
    ]:
        last = client.talk(start(encoding=encoding, rate=rate), *pieces(audio, 9999), END)[-1]
        assert (last["text"], last["ended_by"]) == (TEXT, "end")
        assert last["seconds"] == pytest.approx(len(PCM) / 8000, abs=0.02)


def test_a_pause_ends_the_utterance_only_by_its_timeouts(client):
    words = client.talk(start(), SPEECH, END)[-1]["words"]
    cut = 2 * round(8000 * words[5]["start"])
    paused = SPEECH[:cut] + 2 * SECOND + SPEECH[cut:]
    assert client.talk(start(), paused, END)[-1]["ended_by"] == "silence"
    for patient in ({"endpointing": False}, {"speech_incomplete_timeout": 3, "speech_complete_timeout": 3}):
        last = client.talk(start(**patient), paused, END)[-1]
        assert (last["meaning"], last["ended_by"]) == (MEANING, "end")


def test_no_input(client):
    last = client.talk(start(no_input_timeout=1), 3 * SECOND)[-1]
    assert (last["status"], last["ended_by"], last["seconds"]) == ("no-input", "no-input", 1)
    assert client.talk(start(rate=48000), END)[-1]["status"] == "no-input"


def test_bad_messages_are_named_and_cost_nothing(client_of):
    client = client_of(streams=1)
    for messages, code, cause in [
        ([SECOND], 400, "must be text"),
        (["{"], 400, "not valid JSON"),
        (['{"type": "start", "rate": 8000}'], 400, "'grammar' is missing"),
        ([start(rate=100)], 400, "'rate' is wrong"),
        ([start(encoding="opus")], 400, "'encoding' is wrong"),
        ([start(no_input_timeout=-1)], 400, "'no_input_timeout' is wrong"),
        ([start(token="x")], 400, "no field 'token'"),
        ([start(grammar="#ABNF 1.0;\nroot $r;\n$r = $absent;")], 422, "inline-1, line 3"),
        ([start(grammar="builtin:dtmf/digits")], 422, "voice grammar"),
        ([start(), start()], 400, "binary messages"),
    ]:
        last = client.talk(*messages)[-1]
        assert (last["type"], last["code"], client.close_code) == ("error", code, 1008)
        assert cause in last["error"]
    assert client.talk(start(), SPEECH, END)[-1]["meaning"] == MEANING


def test_the_limits_on_audio_and_messages(client_of):
    client = client_of(max_audio_seconds=5)
    last = client.talk(start(endpointing=False), SPEECH + 9 * SECOND)[-1]
    assert (last["meaning"], last["ended_by"], last["seconds"]) == (MEANING, "limit", 5)
    cut_short = client_of(max_audio_seconds=3).talk(start(endpointing=False, threshold=0), SPEECH)[-1]
    assert (cut_short["status"], cut_short["ended_by"]) == ("no-match", "limit")
    with client.open() as socket, pytest.raises(ConnectionClosed, match="1009"):
        socket.socket.sendall(b"\x82\xff" + (MAX_TEXT_BYTES + 1).to_bytes(8) + b"mask")  # a header alone
        socket.recv(PATIENCE)


def test_a_quiet_client_is_not_awaited_for_ever(client_of):
    assert "no start message" in client_of(stream_idle_timeout=0.05).talk()[-1]["error"]
    assert "limit of 0.1 s" in client_of(max_audio_seconds=0.05, upload_timeout=0.05).talk()[-1]["error"]


def test_audio_that_just_stops_is_still_recognised(client_of):
    client = client_of(stream_idle_timeout=0.5)

    def last_event():  # on a busy machine, the timeout may come before the audio does
        last = client.talk(start(endpointing=False), SPEECH)[-1]
        return last["status"] == "match" and last

    last = eventually(last_event)
    assert (last["meaning"], last["ended_by"]) == (MEANING, "idle")


def test_the_limit_on_streams_and_a_client_that_vanishes(client_of):
    client = client_of(streams=1, stream_idle_timeout=600)
    with client.open() as held:
        held.send(start())
        held.recv(4 * PATIENCE)
        assert (client.talk()[-1]["code"], client.close_code) == (503, 1013)
        held.send(SPEECH[:30000])
    eventually(lambda: client.talk(start(), END)[-1]["type"] == "result")


def protocols(token):
    return ["hearline.v1", "bearer." + base64.urlsafe_b64encode(token.encode()).decode().rstrip("=")]


def refused(client, **options):
    with pytest.raises(InvalidStatus) as refusal:
        client.open(**options)
    return refusal.value.response.status_code


def test_the_token_as_a_header_or_a_subprotocol(client_of, caplog):
    caplog.set_level(logging.DEBUG, "hearline")
    client = client_of(token=TOKEN)
    assert (refused(client), refused(client, subprotocols=protocols("wrong"))) == (401, 401)
    assert refused(client, subprotocols=protocols(TOKEN), origin="https://other.test") == 403
    with client.open(subprotocols=protocols(TOKEN)) as socket:
        assert socket.subprotocol == "hearline.v1"
    header = {"Authorization": f"Bearer {TOKEN}"}
    assert client.talk(start(), SPEECH, END, additional_headers=header)[-1]["meaning"] == MEANING
    assert not any(secret in caplog.text for secret in (TOKEN, protocols(TOKEN)[1], "savings"))


def test_other_web_sites_are_kept_out(client_of):
    client = client_of(allowed_origins=("https://tools.test",))
    port = client.rig.gateway.http_port
    assert refused(client, origin="https://other.test") == 403
    for origin in ("https://tools.test", f"http://127.0.0.1:{port}"):
        assert client.talk(start(), END, origin=origin)[-1]["type"] == "result"
    rebound = f"rebound.test:{port}"
    with create_connection(("127.0.0.1", port)) as opened, pytest.raises(InvalidStatus, match="403"):
        connect(f"ws://{rebound}/v1/stream", sock=opened, origin=f"http://{rebound}", open_timeout=PATIENCE)


def test_grammar_warnings_come_with_ready_and_with_the_result(client):
    grammar = "#ABNF 1.0;\nlanguage en-US; root $r; $r = yes | please $r thanks;"
    ready, last = client.talk(start(grammar=grammar), END)
    assert "embeds itself" in ready["warnings"][0]
    assert last["warnings"] == ready["warnings"]
