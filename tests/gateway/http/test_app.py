import asyncio
import re

import pytest
from fastapi.openapi.models import OpenAPI

from tests.gateway.http.harness import DIGITS, SAVED, Server, refusal, result


def test_health_and_work_wait_until_the_server_is_ready():
    state = []
    server = Server(hooks={"ready": lambda: bool(state)})
    refusal(server.get("/healthz"), 503)
    refusal(server.recognize(), 503)
    state.append("warm")
    assert server.get("/healthz").json() == {"status": "ok"}
    assert asyncio.run(server.ask("HEAD", "/healthz")).status_code == 200


@pytest.mark.parametrize(("path", "status"), [("/doc", 404), ("/redoc", 404), ("/v1/recognize", 405)])
def test_wrong_routes_answer_in_the_shared_shape(path, status):
    assert "/docs and /openapi.json" in refusal(Server().get(path), status)


def test_waveforms():
    asked = []
    server = Server(hooks={"waveform": lambda name: asked.append(name) or SAVED.get(name)})
    for name, saved in SAVED.items():
        response = server.get(f"/v1/waveforms/{name}")
        assert (response.content, response.headers["content-type"]) == (saved.data, saved.media_type)
    for name in ("absent.wav", "%2e%2e", "a%2fb", "a%00", "a%0a"):
        refusal(server.get(f"/v1/waveforms/{name}"), 404)
    assert asked == [*SAVED, "absent.wav"]


def test_the_openapi_document_is_whole():
    server = Server(token="t", hooks={"waveform": {}.get})
    response = server.get("/openapi.json", headers={"Authorization": "Bearer t"})
    document = response.json()
    OpenAPI.model_validate(document)
    assert set(re.findall(r'"#/components/schemas/(\w+)"', response.text)) == set(
        document["components"]["schemas"]
    )
    assert "HTTPValidationError" not in response.text
    assert set(document["paths"]) == {
        "/v1/grammar-text",
        "/v1/audio/transcriptions",
        "/healthz",
        "/v1/calls",
        "/v1/recognitions",
        "/v1/recognitions/{id}",
        "/v1/recognitions/{id}/audio",
        "/v1/recognize",
        "/v1/parse",
        "/v1/spot",
        "/v1/waveforms/{name}",
    }
    assert (document["security"], document["paths"]["/healthz"]["get"]["security"]) == ([{"token": []}], [])
    assert "security" not in Server().get("/openapi.json").json()


def test_the_documented_bounds_are_the_real_ones():
    server = Server()
    operation = server.get("/openapi.json").json()["paths"]["/v1/recognize"]["post"]
    schemas = {each["name"]: each["schema"] for each in operation["parameters"]}
    for name in ("threshold", "n_best"):
        for value in (schemas[name]["minimum"], schemas[name]["maximum"]):
            result(server.recognize(**{name: str(value)}))
        refusal(server.recognize(**{name: str(schemas[name]["maximum"] + 1)}), 400)
    for name in ("features", "format"):
        assert {server.recognize(**{name: value}).status_code for value in schemas[name]["enum"]} == {200}
    result(server.recognize(grammar=[DIGITS] * schemas["grammar"]["maxItems"]))
