"""OpenAI's own client, against a server on loopback. But for the last test, a word is a tone."""

import asyncio
import contextlib
import io
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import openai
import pytest
import soundfile
from openai.types.audio import Transcription, TranscriptionVerbose

from hearline.gateway.http import spooling
from hearline.gateway.http.server import WebServer
from hearline.gateway.http.transcription_format import prompt_phrases
from hearline.gateway.jobs.second_pass.pool import SecondPassPool, Unavailable
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.interface import SecondPass
from hearline.recognizer.second_pass.transcript import WordPieces
from tests import samples
from tests.gateway.http.harness import DIGITS, WAV, Server
from tests.gateway.rig import PATIENCE, eventually
from tests.recognizer.second_pass.test_long_form import RATE, ToneModel, recording

PATH = "/v1/audio/transcriptions"
WORDS = [
    "alpha",
    "bravo",
    "charlie",
    "delta",
    "echo",
    "foxtrot",
    "golf",
    "hotel",
    "india",
    "juliet",
    "kilo",
    "lima",
]


def wav(*channels):
    soundfile.write(file := io.BytesIO(), np.stack(channels, axis=1), RATE, format="WAV")
    return file.getvalue()


SPEECH, _SAID = recording(0, 4, [1.3])
STARTS = [start for _, start in _SAID]
SAID = [WORDS[int(word[1:])] for word, _ in _SAID]
AUDIO, TEXT = wav(SPEECH), " ".join(SAID)


class FakePool(SecondPass):
    models = loaded = ("english",)
    decode = None
    vocabulary = WordPieces([f"▁{word}" for word in WORDS], 12, 0.08)

    def __init__(self):
        self.asked, self.failure, self.proceed = 0, None, threading.Event()
        self.proceed.set()

    def may_hear(self, task):
        return False

    def transcribe(self, language, phrases, samples, rate):
        return [Word(" ".join([language, *phrases]), 0, 0.1, 1)]

    def log_probs(self, samples, rate):
        self.asked += 1
        assert self.proceed.wait(60)
        if self.failure:
            raise self.failure
        return ToneModel()(samples, rate)


class Loopback:
    def __init__(self, held, pool, **options):
        self.pool, self.web = pool, WebServer(Server(hooks={"second_pass": pool}, **options).app)
        listener, loop = socket.create_server(("127.0.0.1", 0)), asyncio.new_event_loop()
        self.address = listener.getsockname()
        self.url = f"http://127.0.0.1:{self.address[1]}"
        (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
        held.callback(loop.close)
        held.callback(thread.join)
        held.callback(loop.call_soon_threadsafe, loop.stop)
        asyncio.run_coroutine_threadsafe(self.web.start(listener), loop).result(PATIENCE)
        held.callback(lambda: asyncio.run_coroutine_threadsafe(self.web.stop(), loop).result(PATIENCE))
        self.client = held.enter_context(
            openai.OpenAI(
                base_url=f"{self.url}/v1",
                api_key="secret",
                max_retries=0,
                http_client=openai.DefaultHttpxClient(trust_env=False),
            )
        )

    def transcribe(self, **fields):
        return self.client.audio.transcriptions.create(**{"file": AUDIO, "model": "whisper-1"} | fields)

    def refusal(self, status, **fields):
        with pytest.raises(openai.APIStatusError) as caught:
            self.transcribe(**fields)
        assert caught.value.status_code == status
        assert set(caught.value.response.json()["error"]) == {"message", "type", "param", "code"}
        return caught.value

    def send(self, audio):
        """An open connection that has sent a whole request."""
        request = httpx.Request("POST", self.url + PATH, files={"file": audio})
        head = "".join(f"{name}: {value}\r\n" for name, value in request.headers.items())
        connection = socket.create_connection(self.address, PATIENCE)
        connection.sendall(f"POST {PATH} HTTP/1.1\r\n{head}\r\n".encode() + request.read())
        return connection


@pytest.fixture
def start():
    with contextlib.ExitStack() as held:
        yield lambda **options: Loopback(held, options.pop("pool", FakePool()), **options)


def test_json_whatever_the_model_is_called(start):
    found = start(token="secret").transcribe(
        model="any", language="en", temperature=0.7, chunking_strategy={"type": "server_vad"}
    )
    assert Transcription.model_validate(found.to_dict()).text == TEXT
    assert found.usage.seconds == np.ceil(len(SPEECH) / RATE)


def test_text_and_subtitles(start):
    server = start()
    assert server.transcribe(response_format="text") == TEXT + "\n"
    srt, vtt = (server.transcribe(response_format=name) for name in ("srt", "vtt"))
    assert srt.startswith("1\n00:00:01,") and srt.splitlines()[2::4] == SAID
    assert vtt.startswith("WEBVTT\n\n00:00:01.") and vtt.splitlines()[3::3] == SAID


@pytest.mark.parametrize("granularities", [[], ["word"], ["segment"], ["word", "segment"]])
def test_verbose_json(start, granularities):
    found = start().transcribe(response_format="verbose_json", timestamp_granularities=granularities)
    found = TranscriptionVerbose.model_validate(found.to_dict())
    assert (found.text, found.language) == (TEXT, "english")
    assert found.duration == pytest.approx(len(SPEECH) / RATE, abs=0.01)
    for name, parts in {"word": found.words, "segment": found.segments}.items():
        expected = STARTS if name in (granularities or ["segment"]) else []
        assert [part.start for part in parts or ()] == pytest.approx(expected, abs=0.13)


def test_the_sides_of_a_call_are_apart(start):
    audio = wav(np.pad(SPEECH, (0, 3 * RATE // 5)), np.pad(SPEECH, (3 * RATE // 5, 0)))
    found = start().transcribe(file=audio, response_format="verbose_json")
    assert [(each.text, each.channel) for each in found.segments] == [(w, c) for w in SAID for c in (0, 1)]


def test_events(start):
    *deltas, done = start().transcribe(stream=True)
    assert {each.type for each in deltas} == {"transcript.text.delta"} and done.type == "transcript.text.done"
    assert "".join(each.delta for each in deltas) == done.text == TEXT


def test_a_recording_that_is_too_long_for_memory(start, monkeypatch):
    monkeypatch.setattr(spooling, "_KEPT_IN_MEMORY", 1000)
    speech, said = recording(1, 80, [0, 0.9])
    found = start(max_upload_bytes=100_000, max_audio_seconds=1).transcribe(file=wav(speech))
    assert found.text.split() == [WORDS[int(word[1:])] for word, _ in said]


def test_phrases_are_written_as_they_were_given(start):
    one, other = SAID[0].title(), SAID[1].upper()
    found = start().transcribe(prompt=f"東京, {'a' * 300}, {one}", keywords=[*["hotel hotel"] * 300, other])
    assert found.text.split()[:2] == [one, other]


@pytest.mark.parametrize(
    ("prompt", "phrases"),
    [
        ("ZyntriQix, Digique Plus, CynapseFive.", ["ZyntriQix", "Digique Plus", "CynapseFive"]),
        ("Glossary: Aimee, Shawn, pulled pork", ["Aimee", "Shawn", "pulled pork"]),
        ("Dr. Okafor\r\n\r\n1,000 Islands; Bank of Ohio\n", ["Dr. Okafor", "1,000 Islands", "Bank of Ohio"]),
        ("This is a call to a pharmacy.\nXarelto, Eliquis", ["Xarelto", "Eliquis"]),
        ("Hello, welcome to my lecture.", []),
        ("Umm, let me think like, hmm... Okay, here's what I'm, like, thinking.", []),
        ("Well, is it, or not?", []),
        ("and so we went back to the shop, you know", []),
    ],
)
def test_only_the_lists_of_a_prompt_are_favoured(prompt, phrases):
    assert prompt_phrases(prompt) == phrases


@pytest.mark.parametrize(
    ("options", "fields", "status", "param", "cause"),
    [
        ({}, {"file": b""}, 400, "file", "one recording"),
        ({}, {"file": ("notes.txt", b"words")}, 400, None, "notes.txt"),
        ({}, {"language": "fr"}, 404, "language", "hearline models pull multilingual"),
        ({}, {"language": "tlh"}, 400, "language", "cannot be transcribed"),
        ({}, {"languages": ["tlh", "qya"]}, 400, "languages", "cannot be transcribed"),
        ({}, {"response_format": "diarized_json"}, 400, "response_format", "verbose_json"),
        ({}, {"timestamp_granularities": ["word"]}, 400, "timestamp_granularities", "verbose_json"),
        ({}, {"stream": True, "response_format": "srt"}, 400, "stream", "json or text"),
        ({}, {"temperature": "warm"}, 400, "temperature", "number"),
        ({}, {"keywords": ["東京"]}, 400, "keywords", "東京"),
        ({}, {"prompt": "a" * (1 << 20)}, 413, None, "beside the audio"),
        ({"max_spot_bytes": 1000}, {}, 413, None, "1,000 bytes"),
        ({"max_spot_seconds": 1}, {}, 413, None, "limit of 1 s"),
        ({"token": "another"}, {}, 401, None, "token is wrong"),
        ({"pool": None}, {}, 404, None, "hearline models pull english"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(start, options, fields, status, param, cause):
    error = start(**options).refusal(status, **fields)
    assert cause in error.body["message"] and error.param == param
    assert error.code == {401: "invalid_api_key", 404: "model_not_found"}.get(status)


def test_other_languages_go_to_whisper_and_so_does_english_without_its_own_model(start):
    server, file = start(), wav(recording(0, 1, [0.5])[0])
    server.pool.models = server.pool.loaded = ("english", "multilingual")
    found = server.transcribe(
        file=file, language="pt-BR", keywords=["São Paulo"], response_format="verbose_json"
    )
    assert (found.text, found.language) == ("pt São Paulo", "portuguese")
    assert server.transcribe(file=file, languages=["tlh", "fr", "de"]).text == "fr"
    assert server.transcribe(languages=["fr", "en"]).text == TEXT
    assert "400 in all" in server.refusal(400, language="fr", keywords=["a" * 200, "b" * 200]).message
    server.pool.models = server.pool.loaded = ("multilingual",)
    assert server.transcribe(file=file).text == "en"


def test_a_model_that_is_missing_starting_or_busy(start):
    server = start(workers=1, queue=0)
    server.pool.failure = Unavailable("the model is busy with calls")
    busy = server.refusal(503)
    assert busy.type == "server_error" and "busy with calls" in busy.message
    server.pool.loaded = ()
    assert server.refusal(503).response.headers["Retry-After"] == busy.response.headers["Retry-After"] == "5"
    server.pool.models = ()
    assert "hearline models pull english" in server.refusal(404).message


def test_those_that_wait_for_the_model_leave_threads_and_places_for_other_uploads(start):
    server = start(workers=1, queue=5)
    server.pool.proceed.clear()
    with ThreadPoolExecutor() as clients:
        try:
            waiting = [clients.submit(server.transcribe) for _ in range(3)]
            eventually(lambda: server.pool.asked == 3)
            assert "3 transcriptions" in server.refusal(503).message
            form = {"files": {"audio": WAV}, "data": {"grammar": DIGITS}}
            assert httpx.post(f"{server.url}/v1/recognize", **form, trust_env=False).json()["text"] == "yes"
        finally:
            server.pool.proceed.set()
        assert [each.result().text for each in waiting] == [TEXT] * 3


def test_it_stops_when_its_client_has_gone(start, monkeypatch):
    monkeypatch.setattr("hearline.gateway.http.jobs._TRANSCRIPTIONS_AT_ONCE", 1)
    server = start()
    requests, connections = server.web.server_state.tasks, server.web.server_state.connections
    server.pool.proceed.clear()
    with server.send(wav(recording(1, 30, [0.9])[0])):
        eventually(lambda: server.pool.asked == 1)
        with server.send(AUDIO):
            eventually(lambda: len(requests) == 2)
        eventually(lambda: len(requests) == 1)
    eventually(lambda: not connections)
    server.pool.proceed.set()
    eventually(lambda: not requests)
    assert server.pool.asked <= 2  # The next may begin as the news arrives.


def test_the_real_model(start, english):
    with contextlib.closing(SecondPassPool(samples.FOLDER.parent / "model", 1, 1, 1)) as pool:
        pool.wait_for_start()
        prose = "The following is a call to a bank, about an account. Please, write it down!"
        found = start(pool=pool).transcribe(file=samples.WAV, prompt=prose, keywords=["Savings"])
    assert found.text == samples.TEXT.replace("savings", "Savings")
