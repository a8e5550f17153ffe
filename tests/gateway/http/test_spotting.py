import asyncio
import gzip
import shutil
import subprocess

import numpy as np
import pytest

from hearline.gateway.http import raw_audio, spooling, spotting
from hearline.gateway.http.schemas import Spotted
from hearline.gateway.jobs.second_pass.pool import Unavailable
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.second_pass.transcript import WordPieces
from tests.cli.test_spot import LEXICON
from tests.gateway.http.harness import Server, refusal, result
from tests.grammar.ngrams.support import bank_arpa
from tests.samples import BITSTREAM, WAV, sentence, shipped_recognizer

AUDIO = WAV.read_bytes()


def serve(**options):
    return Server(recognizer=shipped_recognizer(), **options)


def spot(server, audio=AUDIO, headers=None, **fields):
    return server.post(
        "/v1/spot", files={"audio": audio}, data={"keyword": "savings"} | fields, headers=headers
    )


def found(response):
    assert response.status_code == 200, response.text
    return [hit.keyword for hit in Spotted.model_validate(response.json(), strict=True).hits]


def test_keywords_come_as_fields_and_as_lists():
    keywords = ["貯金", "operator\r\nhundred dollars\r\n"]
    assert found(spot(serve(), keyword=keywords, lexicon=LEXICON)) == ["hundred dollars", "貯金"]


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("audio/wav", AUDIO),
        ("audio/G729", BITSTREAM.read_bytes()),
        ("audio/L16;rate=8000", sentence().pcm.astype("<i2").tobytes()),
        ("audio/L16;rate=8000", sentence().pcm.astype(">i2").tobytes()),
    ],
    ids=["wav", "g729", "little-endian", "big-endian"],
)
def test_a_body_that_is_too_long_for_memory(monkeypatch, kind, body):
    monkeypatch.setattr(spooling, "_KEPT_IN_MEMORY", 1000)
    monkeypatch.setattr(raw_audio, "_BLOCK_BYTES", 20_000)

    async def chunks():
        for at in range(0, len(body), 7001):
            yield body[at : at + 7001]

    server = serve(max_upload_bytes=100, max_audio_seconds=1)
    response = server.post("/v1/spot?keyword=savings", content=chunks(), headers={"Content-Type": kind})
    assert found(response) == ["savings"]


@pytest.mark.parametrize(
    ("options", "fields", "status", "cause"),
    [
        ({}, {"keyword": ""}, 400, "'keyword' is missing"),
        ({}, {"grammar": "a"}, 400, "the settings are keyword"),
        ({}, {"audio": b""}, 400, "no audio"),
        ({}, {"keyword": "東京"}, 422, "東京"),
        ({}, {"audio": b"words"}, 422, "known audio format"),
        ({}, {"keyword": "a" * (1 << 20)}, 413, "beside the audio"),
        ({"max_spot_bytes": 1000}, {}, 413, "1,000 bytes"),
        ({"max_spot_seconds": 1}, {}, 413, "limit of 1 s"),
        ({"token": "secret"}, {}, 401, "token"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(options, fields, status, cause):
    assert cause in refusal(spot(serve(**options), **fields), status)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_a_small_upload_that_needs_ffmpeg():
    command = ["ffmpeg", "-v", "quiet", "-i", WAV, "-c:a", "pcm_mulaw", "-f", "matroska", "-"]
    assert found(spot(serve(), subprocess.run(command, check=True, capture_output=True).stdout)) == [
        "savings"
    ]


def test_too_many_hits(monkeypatch):
    monkeypatch.setattr(spotting, "MAX_HITS", 1)
    assert "raise the threshold" in refusal(spot(serve(), keyword=["savings", "checking"]), 413)


def test_a_failed_request_gives_back_its_place_and_its_room():
    server = serve(workers=1, queue=0, max_spot_bytes=len(AUDIO) + 1000)
    for _ in range(5):
        refusal(spot(server, keyword="?"), 422)
    assert found(spot(server)) == ["savings"]


def test_the_search_stops_when_its_client_has_gone(monkeypatch):
    steps = []
    monkeypatch.setattr(spotting._SpotRequest, "advance", lambda _: steps.append(0) or len(steps) < 50)
    messages = [{"type": "http.request", "body": AUDIO}]

    async def receive():
        return messages.pop() if messages else {"type": "http.disconnect"}

    async def send(_):
        pass

    scope = {
        "type": "http",
        "method": "POST",
        "path": "/v1/spot",
        "query_string": b"keyword=a",
        "headers": [],
    }
    asyncio.run(serve().app(scope, receive, send))
    assert len(steps) == 1


def test_an_ngram_model_as_text_and_as_a_gzipped_file():
    server = serve()
    assert result(server.parse(grammar=bank_arpa(), text="my card is gone"))["meaning"] == "card"
    files = {"audio": AUDIO, "grammar": ("bank.arpa.gz", gzip.compress(bank_arpa().encode()))}
    assert result(server.post("/v1/recognize", files=files))["meaning"] == "transfer"


class Pool:
    """Its model writes "savings" in the middle of any audio, or is busy."""

    vocabulary = WordPieces(["\u2581savings"], 1, 0.1)

    def __init__(self, is_busy=False):
        self.is_busy = is_busy

    def log_probs(self, samples, rate):
        if self.is_busy:
            raise Unavailable("the model is busy with calls")
        return np.log(np.where(np.arange(20)[:, None] == 17, [0.99, 0.01], [0.01, 0.99]))


@pytest.mark.parametrize(
    ("pool", "mode", "fields", "given_by"),
    [
        (Pool(), "auto", {}, "second"),
        (Pool(), "auto", {"second_pass": "off"}, "first"),
        (Pool(), "off", {"second_pass": "always"}, "first"),
        (Pool(is_busy=True), "auto", {}, "first"),
    ],
)
def test_the_second_pass_checks_hits_where_it_can(pool, mode, fields, given_by):
    server = serve(hooks={"second_pass": pool, "listening": ListenOptions(second_pass=mode)})
    hits = spot(server, **fields).json()["hits"]
    assert [(hit["keyword"], hit["pass"]) for hit in hits] == [("savings", given_by)]
