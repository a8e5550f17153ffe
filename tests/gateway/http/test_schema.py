"""schemathesis against the OpenAPI document, in process. Fetching is off, and has no network to reach."""

from collections import Counter
from unittest.mock import AsyncMock

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from hearline.gateway.http.app import create_app
from hearline.gateway.monitoring.call_history import CallHistory
from hearline.gateway.monitoring.overview import CallList, Capacity, Overview
from hearline.recognizer.models import Models
from hearline.recognizer.results import Candidate, Result
from tests.gateway.fetch.fakes import FakeNetwork
from tests.gateway.http.harness import SAVED, WAV, YES_NO
from tests.gateway.http.test_transcriptions import PATH as TRANSCRIPTIONS
from tests.gateway.http.test_transcriptions import FakePool
from tests.samples import shipped_recognizer

LOCAL = {"Host": "localhost"}
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
READING = {"/healthz": 200, "/metrics": 200, "/v1/calls": 200, "/v1/waveforms/{name}": 404}
RECORDS = ["/v1/recognitions", "/v1/recognitions/{id}", "/v1/recognitions/{id}/audio"]
WORKING = ["/v1/parse", "/v1/recognize", "/v1/spot"]


@pytest.fixture(scope="module")
def schema():
    network, history = FakeNetwork([]), CallHistory(shows_words=True)
    history.open("live", "mrcp", "192.0.2.1")
    ended = history.open("ended", "dial-in", "192.0.2.1", "demo")
    ended.add_turn("menu", "match", Result("match", (Candidate("yes", True, 0.9, "g"),)))
    ended.close("the peer hung up")
    overview = AsyncMock(spec=Overview)
    overview.capacity.return_value, overview.metrics.return_value = Capacity(1, ""), b""
    overview.call_list.return_value = CallList.of(history, 10)
    app = create_app(
        Models(shipped_recognizer()),
        network.fetcher(allowed_hosts=()),
        waveform=SAVED.get,
        overview=overview,
        second_pass=FakePool(),
    )
    loaded = schemathesis.openapi.from_asgi("/openapi.json", app, headers=LOCAL)
    assert set(loaded.raw_schema["paths"]) == {
        *READING,
        *WORKING,
        *RECORDS,
        TRANSCRIPTIONS,
        "/v1/grammar-text",
    }
    yield loaded
    assert network.lookups == network.connections == []


def make_usable(case):
    """Chance alone never writes a grammar or a recording, and would stop at the first check of either."""
    for fields in (case.query, case.body):
        if isinstance(fields, dict) and "grammar" in fields:
            fields["grammar"] = [YES_NO]
        if isinstance(fields, dict) and "keyword" in fields:
            fields["keyword"] = ["savings"]
        if isinstance(fields, dict) and case.path == "/v1/spot":
            fields.pop("lexicon", None)
    if isinstance(case.body, dict) and "audio" in case.body:
        case.body["audio"] = WAV
    if isinstance(case.body, dict) and "file" in case.body:
        case.body["file"] = WAV


def probe(operation, mode):
    statuses = Counter()

    @settings(
        max_examples=40,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode), st.booleans())
    def run(case, usable):
        if usable:
            make_usable(case)
        statuses[case.call_and_validate(headers=LOCAL, checks=CHECKS).status_code] += 1

    run()
    return statuses


@pytest.mark.parametrize("path", WORKING)
def test_no_request_is_our_fault_and_every_answer_is_documented(schema, path):
    assert {200, 422} <= set(probe(schema[path]["POST"], GenerationMode.POSITIVE))
    assert 400 in probe(schema[path]["POST"], GenerationMode.NEGATIVE)


def test_every_answer_to_a_transcription_is_documented(schema):
    assert {200, 400} <= set(probe(schema[TRANSCRIPTIONS]["POST"], GenerationMode.POSITIVE))
    assert 400 in probe(schema[TRANSCRIPTIONS]["POST"], GenerationMode.NEGATIVE)


def test_every_answer_to_a_grammar_file_is_documented(schema):
    assert 200 in probe(schema["/v1/grammar-text"]["POST"], GenerationMode.POSITIVE)


@pytest.mark.parametrize(("path", "status"), READING.items())
def test_the_routes_that_only_read(schema, path, status):
    assert set(probe(schema[path]["GET"], GenerationMode.POSITIVE)) == {status}
