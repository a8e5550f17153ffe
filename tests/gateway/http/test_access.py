import asyncio

import pytest

from hearline.gateway.config.http import HttpOptions, HttpOptionsError
from tests.gateway.http.harness import SAVED, WAV, Server, refusal, result

TOKEN = {"Authorization": "Bearer s3cret"}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "::ffff:192.0.2.1", "localhost.test"])
@pytest.mark.parametrize("token", [None, ""])
def test_beyond_loopback_needs_a_token(host, token):
    with pytest.raises(HttpOptionsError, match="needs a token"):
        HttpOptions(host, token)
    assert "s3cret" not in repr(HttpOptions(host, "s3cret"))


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.0.1", "::1", "::ffff:127.0.0.1", "localhost"])
def test_loopback_needs_none(host):
    result(Server(host=host).parse())


@pytest.mark.parametrize(
    "options",
    [
        {"token": "a b"},
        {"allowed_origins": ("*",)},
        {"workers": 0},
        {"queue": -1},
        {"recent_calls": 501},
        {"upload_timeout": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(HttpOptionsError):
        HttpOptions(**options)


@pytest.mark.parametrize(
    "header", ["", "Bearer", "Bearer s3cre", "Bearer s3crett", "Basic s3cret", b"Bearer \xff"]
)
def test_a_wrong_token(header):
    response = Server(token="s3cret").parse({"Authorization": header})
    assert "token" in refusal(response, 401)
    assert response.headers["www-authenticate"] == "Bearer"


def test_the_token_opens_every_route_and_only_health_and_the_console_are_exempt():
    server = Server(host="0.0.0.0", token="s3cret", hooks={"waveform": SAVED.get})
    server.app.add_api_route("/added", lambda: 1)
    for path in ("/openapi.json", "/v1/waveforms/a.wav", "/v1/calls", "/added"):
        refusal(server.get(path), 401)
        assert server.get(path, headers=TOKEN | {"Host": "asr.test"}).status_code == 200
    assert server.get("/healthz").json() == {"status": "ok"}
    for path in ("/", "/console/main.js"):
        assert "default-src 'none'" in server.get(path).headers["content-security-policy"]
    for path in ("/console/%2e%2e/v1/calls", "/console/..%2faccess.py", "/console/README.md"):
        refusal(server.get(path), 404)


def test_waveforms_can_be_opened_to_mrcp_clients():
    server = Server(token="s3cret", open_waveforms=True, hooks={"waveform": SAVED.get})
    assert server.get("/v1/waveforms/a.wav").content == WAV
    refusal(server.get("/v1/waveforms/%2e%2e/%2e%2e/openapi.json"), 404)
    refusal(server.parse(), 401)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1:8080", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://localhost:8080", "Host": "LOCALHOST:8080"}, 200),
        ({"Host": "[::1]:8080"}, 200),
        ({"Host": "asr.test:443"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Origin": "https://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "audio"}, 403),
        ({"Origin": "http://rebound.test:8080", "Host": "rebound.test:8080"}, 403),
        ({"Host": "localhost.other.test"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
    ],
)
def test_other_web_sites_are_kept_out(headers, status):
    server = Server(allowed_hosts=("ASR.test",))
    result(server.recognize(headers=headers), status)
    assert len(server.recognizer.calls) == (status == 200)


def test_an_allowed_origin_gets_cors():
    server = Server(token="s3cret", allowed_origins=("https://tools.test",))
    origin = {"Origin": "https://tools.test"}
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    assert asyncio.run(server.ask("OPTIONS", "/v1/parse", headers=origin | asking)).status_code == 200
    response = server.parse(origin | TOKEN)
    assert (response.status_code, response.headers["access-control-allow-origin"]) == (
        200,
        "https://tools.test",
    )
    refusal(server.parse(origin), 401)
    refusal(server.parse({"Origin": "https://other.test"} | TOKEN), 403)
