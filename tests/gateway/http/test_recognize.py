import io
import random
import tempfile
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from hearline.codecs import CODECS
from hearline.codecs.files import wav_bytes
from tests.gateway.fetch.fakes import answer
from tests.gateway.http.harness import DIGITS, PCM, WAV, YES_NO, Server, refusal, result

RAW = f"/v1/recognize?grammar={DIGITS}"


def test_a_file_and_a_builtin():
    server = Server()
    response = server.recognize()
    assert result(response) == {
        "status": "match",
        "text": "yes",
        "meaning": {"answer": "<yes>"},
        "confidence": 0.9,
        "mode": "speech",
        "grammar": DIGITS,
        "words": [{"word": "yes", "start": 0.1, "end": 0.5, "confidence": 0.9}],
        "alternatives": [],
        "error": None,
        "warnings": [],
    }
    assert response.headers["cache-control"] == "no-store"
    audio, _, options, threshold = server.recognizer.calls[0]
    assert (len(audio.pcm), options.features, threshold) == (len(PCM), "auto", 0.5)
    assert np.corrcoef(audio.pcm, PCM)[0, 1] > 0.99


def test_grammars_as_files_text_and_uris():
    server = Server([answer(YES_NO.encode())])
    fields = [
        ("grammar", ("menú.gram", YES_NO.replace("UTF-8", "UTF-16").encode("utf-16"))),
        ("grammar", (None, YES_NO)),
        ("grammar", (None, " http://ivr.test/a.gram\n")),
        ("grammar", ("grammar", "builtin:grammar/boolean")),
        ("audio", WAV),
    ]
    result(server.post("/v1/recognize", files=fields))
    task = server.recognizer.calls[0][1]
    assert [each.name for each in task] == [
        "menú.gram",
        "inline-2",
        "http://ivr.test/a.gram",
        "builtin:grammar/boolean",
    ]
    assert [each.grammar.interpret(["yes"]).meaning for each in task] == ["<oui é>"] * 3 + [True]


def test_settings_reach_the_engine_and_the_body_overrides_the_query():
    server = Server(features="transcode")
    stereo = io.BytesIO()
    soundfile.write(stereo, np.stack([PCM, -PCM], axis=1), 8000, format="WAV")
    data = {"threshold": "0.25", "n-best": "2", "channel": "1", "features": ""}
    response = server.post(f"{RAW}&threshold=0.9", files={"audio": stereo.getvalue()}, data=data)
    assert [each["text"] for each in result(response)["alternatives"]] == ["no"]
    audio, _, options, threshold = server.recognizer.calls[0]
    assert (options.n_best, options.features, threshold) == (2, "transcode", 0.25)
    assert np.corrcoef(audio.pcm, PCM)[0, 1] < -0.99


@pytest.mark.parametrize(
    "media_type", ["audio/wav", "application/x-www-form-urlencoded", "audio/basic", None]
)
def test_a_raw_body_whatever_its_label(media_type):
    server = Server()
    result(server.post(RAW, content=WAV, headers={"Content-Type": media_type} if media_type else {}))
    assert len(server.recognizer.calls[0][0].pcm) == len(PCM)


@pytest.mark.parametrize(
    ("codec", "query", "media_type"),
    [("pcmu", "", "audio/basic"), ("pcma", "", "audio/PCMA;rate=8000"), ("gsm", "&filename=a.gsm", "a/b")],
)
def test_headerless_audio(codec, query, media_type):
    server = Server()
    result(
        server.post(
            RAW + query, content=b"".join(CODECS[codec].packets(PCM)), headers={"Content-Type": media_type}
        )
    )
    assert np.corrcoef(server.recognizer.calls[0][0].pcm, PCM)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("order", "stated"), [(">", ""), ("<", ""), ("<", ";endianness=little-endian"), (">", "; Channels=1")]
)
def test_linear_audio_in_either_byte_order(order, stated):
    server, headers = Server(), {"Content-Type": f"audio/L16;rate=8000{stated}"}
    result(server.post(RAW, content=PCM.astype(f"{order}i2").tobytes() + b"\0", headers=headers))
    assert np.array_equal(server.recognizer.calls[0][0].pcm, PCM)


def test_a_stated_byte_order_is_believed():
    server, headers = Server(), {"Content-Type": "audio/L16;rate=8000;endianness=big-endian"}
    result(server.post(RAW, content=PCM.astype("<i2").tobytes(), headers=headers))
    assert np.array_equal(server.recognizer.calls[0][0].pcm, PCM.byteswap())


def test_the_outline_of_the_audio():
    pcm = np.concatenate([np.zeros(4000, np.int16), PCM[:4000]]) + 500
    outline = result(Server().recognize(wav_bytes(pcm), peaks="4"))["audio"]
    assert outline == {"seconds": 1, "peaks": pytest.approx([0, 0, 0.244, 0.244], abs=0.002)}
    assert len(result(Server().recognize(wav_bytes(PCM[:3]), peaks="400"))["audio"]["peaks"]) == 3


@pytest.mark.parametrize(
    ("accept", "fields", "nlsml"),
    [
        ("*/*", {}, False),
        ("*/*", {"format": "nlsml"}, True),
        ("application/nlsml+xml", {}, True),
        ("application/x-nlsml, */*", {}, True),
        ("application/nlsml+xml", {"format": "json"}, False),
        ("application/nlsml+xml;q=0.5, application/json", {}, False),
        ("application/nlsml+xml;q=0", {}, False),
    ],
)
def test_json_or_nlsml(accept, fields, nlsml):
    response = Server().recognize(headers={"Accept": accept}, **fields)
    assert response.headers["content-type"] == ("application/nlsml+xml" if nlsml else "application/json")
    if nlsml:
        assert ElementTree.fromstring(response.content).findtext("interpretation/instance/answer") == "<yes>"


@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"threshold": "50"}, 400, "'threshold' is wrong"),
        ({"threshold": "nan"}, 400, "'threshold' is wrong"),
        ({"n_best": "0"}, 400, "'n_best' is wrong"),
        ({"n_best": "9" * 5000}, 400, "'n_best' is wrong"),
        ({"channel": "-1"}, 400, "'channel' is wrong"),
        ({"channel": "3"}, 422, "channel"),
        ({"features": "best"}, 400, "'features' is wrong"),
        ({"features": b"\xff"}, 400, "not UTF-8"),
        ({"nbest": "2"}, 400, "no field 'nbest'"),
        ({"audio": b""}, 400, "no audio"),
        ({"audio": b"<html>not audio</html>"}, 422, "upload"),
        ({"grammar": ""}, 400, "'grammar' is missing"),
        ({"grammar": [DIGITS] * 33}, 413, "32 grammars"),
        ({"strict": ["0"] * 101}, 413, "100 fields"),
        ({"grammar": "#ABNF 1.0;\nroot $r;\n$r = $absent;"}, 422, "inline-1, line 3"),
        ({"grammar": "#ABNF 1.0;\nroot $r;\n$r = a*;", "strict": "true"}, 422, "inline-1"),
        ({"grammar": "builtin:grammar/nonesuch"}, 422, "nonesuch"),
        ({"grammar": "file:///grammars/a.grxml"}, 422, "no folder is configured"),
        ({"grammar": "http://inner.test/a"}, 422, "link-local"),
        ({"grammar": "session:menu"}, 422, "only absolute http"),
    ],
)
def test_bad_input_is_named(fields, status, cause):
    server = Server()
    assert cause in refusal(server.recognize(**fields), status)
    assert server.recognizer.calls == []
    result(server.recognize())


PART = b'--b\r\nContent-Disposition: form-data; name="audio"\r\n\r\n' + WAV + b"\r\n"


@pytest.mark.parametrize(
    ("media_type", "body", "status", "cause"),
    [
        ("multipart/form-data", PART + b"--b--", 400, "no boundary"),
        ("multipart/form-data; boundary=b", PART, 400, "closing boundary"),
        ("multipart/form-data; boundary=b", PART * 2 + b"--b--", 400, "more than once"),
        ("multipart/form-data; boundary=b", b"--b\r\nA: b\r\n\r\nx\r\n--b--", 400, "has no name"),
        ("multipart/form-data; boundary=b", b"--b\r\nA: " + b"x" * 99_999, 400, "malformed"),
        ("application/json", b"{}", 415, "not as JSON"),
        ("audio/wav", b"", 400, "no audio"),
        ("audio/L16", bytes(99), 400, "a number for rate"),
        ("audio/L16;rate=8000;channels=0", bytes(99), 400, "a number for channels"),
        ("audio/L16;rate=100", bytes(99), 422, "100 Hz"),
        ("audio/L16;rate=8000", b"\0", 422, "no samples"),
    ],
    ids=range(11),
)
def test_bad_bodies(media_type, body, status, cause):
    assert cause in refusal(Server().post(RAW, content=body, headers={"Content-Type": media_type}), status)


def test_a_damaged_body_is_never_our_fault():
    rng = random.Random(6)
    server = Server()
    grammar = b'--b\r\nContent-Disposition: form-data; name="grammar"; filename="g"\r\n\r\n' + DIGITS.encode()
    good = grammar + b"\r\n" + PART[:400] + b"\r\n--b--\r\n"
    statuses = set()
    for _ in range(150):
        start = rng.randrange(220)
        body = good[:start] + rng.randbytes(rng.randrange(3)) + good[start + rng.randrange(3) :]
        response = server.post(
            "/v1/recognize", content=body, headers={"Content-Type": "multipart/form-data; boundary=b"}
        )
        result(response, response.status_code)
        statuses.add(response.status_code)
    assert {200, 400, 422} <= statuses <= {200, 400, 413, 422}


def test_the_duration_limit():
    assert "limit of 0.5 s" in refusal(Server(max_audio_seconds=0.5).recognize(), 413)


def test_a_large_upload_stays_off_the_disk(monkeypatch):
    monkeypatch.delattr(tempfile, "TemporaryFile")
    result(Server().recognize(wav_bytes(np.tile(PCM, 200))))


def test_our_own_fault_is_a_500_that_tells_nothing():
    server = Server()
    server.recognizer.recognize = lambda *_: {}["what the caller said"]
    assert "caller" not in refusal(server.recognize(), 500)
