"""The `language` field of each route."""

import pytest
from starlette.testclient import TestClient

from tests.gateway.http.harness import DIGITS, WAV, Server, refusal, result
from tests.samples import shipped_recognizer


@pytest.fixture(scope="module")
def server():
    return Server(recognizer=shipped_recognizer())


def test_a_builtin_parses_in_the_language_of_the_request(server):
    asked = {"grammar": DIGITS, "text": "cuatro dos"}
    assert result(server.parse(**asked, language="es-MX"))["meaning"] == "42"
    assert result(server.parse(**asked))["status"] == "no-match"
    assert "'language' is wrong" in refusal(server.parse(**asked, language="not a tag"), 400)


def test_speech_in_a_language_that_is_not_installed_is_refused(server):
    assert "tlh" in refusal(server.recognize(language="tlh"), 422)
    spotted = server.post("/v1/spot", files={"audio": WAV}, data={"keyword": "yes", "language": "tlh"})
    assert "tlh" in refusal(spotted, 422)
    with TestClient(server.app).websocket_connect("ws://localhost/v1/stream") as socket:
        socket.send_json({"type": "start", "grammar": DIGITS, "rate": 8000, "language": "tlh"})
        assert "tlh" in socket.receive_json()["error"]
