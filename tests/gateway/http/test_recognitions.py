import json

import pytest
import schemathesis
from fastapi.testclient import TestClient
from schemathesis import GenerationMode

from hearline.gateway.config.records import Records
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import UsedGrammar
from hearline.gateway.records.store import RecordStore
from hearline.gateway.records.writing import Entry
from tests import samples
from tests.gateway.http.harness import Server, refusal
from tests.gateway.http.test_schema import LOCAL, probe
from tests.gateway.records.test_store import START, record, tone

PATH = "/v1/recognitions"


@pytest.fixture
def keeper(tmp_path):
    keeper = RecordKeeper(Records(directory=tmp_path, audio=True))
    yield keeper
    keeper.close()


@pytest.fixture
def store(keeper):
    return RecordStore(keeper.settings.path)


@pytest.fixture
def server(tmp_path, store):
    grammars = (UsedGrammar(name="http://ivr/menu.grxml"),)
    store.add(
        [
            Entry(record(at, call_id=f"call {at % 2}", grammars=grammars), tone() if at else None)
            for at in range(5)
        ]
    )
    return Server(hooks={"records": RecordKeeper(Records(directory=tmp_path, enabled=False))})


def seconds(response):
    return [each["id"] // 10**6 - START for each in response.json()["recognitions"]]


def test_pages_follow_each_other(server):
    first = server.get(PATH, params={"limit": 3, "cause": ""})
    second = server.get(PATH, params={"limit": 2, "before": first.json()["next"]})
    assert (seconds(first), seconds(second), second.json()["next"]) == ([4, 3, 2], [1, 0], None)
    assert first.json()["recognitions"][0]["time"] == "2027-01-15T08:00:04Z"
    assert first.headers["cache-control"] == "no-store"


@pytest.mark.parametrize(
    ("filters", "found"),
    [
        ({"call_id": "call 1"}, [3, 1]),
        ({"grammar": "http://me:pw@ivr/menu.grxml?SWI_vars.a=1", "audio": "false"}, [0]),
        ({"since": "2027-01-15T09:00:01+01:00", "until": "2027-01-15T08:00:03"}, [2, 1]),
        ({"since": START + 4}, [4]),
        ({"q": "' OR 1 --"}, []),
    ],
)
def test_filters(server, filters, found):
    assert seconds(server.get(PATH, params=filters)) == found


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("callid=a", "no parameter 'callid'"),
        ("limit=1001", "1000"),
        ("since=then", "'since'"),
        ("tag=a&tag=b", "twice"),
    ],
)
def test_a_wrong_filter_is_refused_and_not_ignored(server, query, cause):
    assert cause in refusal(server.get(f"{PATH}?{query}"), 400)


def test_erasing_needs_a_name_and_takes_only_what_it_names(server, store):
    client = TestClient(server.app, headers=LOCAL)
    for query in ("", "?q=", "?channel=%20", "?grammar=a"):
        refusal(client.delete(PATH + query), 400)
    assert client.delete(PATH, params={"q": "call 1"}).json() == {"erased": 2}
    one = f"{PATH}/{record(2).id}"
    assert client.get(one).json()["call_id"] == "call 0"
    assert client.get(f"{one}/audio").content.startswith(b"RIFF")
    assert client.delete(one).json() == {"erased": 1}
    assert [
        each.status_code for each in (client.get(one), client.get(f"{one}/audio"), client.delete(one))
    ] == [404] * 3
    assert seconds(client.get(PATH)) == [4, 0]


def test_every_route_needs_the_token(keeper):
    client = TestClient(Server(hooks={"records": keeper}, token="a" * 32).app, headers=LOCAL)
    for method, path in ("GET", ""), ("GET", "/1"), ("GET", "/1/audio"), ("DELETE", "?q=a"), ("DELETE", "/1"):
        assert client.request(method, PATH + path).status_code == 401


def test_a_damaged_file_is_named(tmp_path):
    settings = Records(directory=tmp_path, enabled=False)
    settings.path.write_bytes(b"x" * 5000)
    assert "records.sqlite is damaged" in refusal(
        Server(hooks={"records": RecordKeeper(settings)}).get(PATH), 503
    )


def test_uploads_and_streams_are_recorded_unless_they_are_trials(keeper, store):
    server = Server(hooks={"records": keeper}, recognizer=samples.shipped_recognizer())
    grammar, wav = samples.GRAMMAR.read_text(), samples.WAV.read_bytes()
    for fields in {"tag": "kept"}, {"tag": "secret", "confidential": "true"}, {"record": "false"}:
        server.recognize(wav, grammar=grammar, **fields).raise_for_status()
    with TestClient(server.app).websocket_connect("/v1/stream", headers=LOCAL) as socket:
        socket.send_json({"type": "start", "grammar": grammar, "rate": 8000, "endpointing": False})
        socket.send_bytes(samples.sentence().pcm.tobytes())
        socket.send_json({"type": "end"})
        while json.loads(socket.receive_text())["type"] != "result":
            pass
    keeper.close()
    found = store.find(Query())[::-1]
    assert [(each.source, each.tag, each.grammar, each.text) for each in found] == [
        ("http", "kept", "transfer", samples.TEXT),
        ("http", "secret", "transfer", None),
        ("websocket", "", "transfer", samples.TEXT),
    ]
    whole = pytest.approx(samples.sentence().seconds, abs=0.01)
    assert [each.audio_seconds for each in found] == [whole, None, whole]
    assert found[0].speech_level == pytest.approx(found[2].speech_level, abs=3)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "", 200),
        ("DELETE", "", 200),
        ("GET", "/{id}", 404),
        ("DELETE", "/{id}", 404),
        ("GET", "/{id}/audio", 404),
    ],
)
def test_every_answer_is_documented(server, method, path, status):
    operation = schemathesis.openapi.from_asgi("/openapi.json", server.app, headers=LOCAL)[PATH + path][
        method
    ]
    assert status in probe(operation, GenerationMode.POSITIVE)
    assert {400, 404} & set(probe(operation, GenerationMode.NEGATIVE))
