"""The app with a scripted recognizer, called in process. Grammars and audio files are read for real."""

import asyncio
import threading

import httpx
import numpy as np

from hearline.codecs.files import wav_bytes
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.app import create_app
from hearline.gateway.http.schemas import Recognized as Documented
from hearline.grammar import Document
from hearline.recognizer.models import Models
from hearline.recognizer.results import Candidate, Result, Word
from tests.gateway.fetch.fakes import FakeNetwork

PCM = np.rint(8000 * np.sin(np.arange(8000) * 0.3)).astype(np.int16)
WAV = wav_bytes(PCM)
SAVED = {"a.wav": Document(WAV, "a.wav", "audio/x-wav"), "b-ulaw": Document(b"\xff", "b-ulaw", "audio/basic")}
YES_NO = '#ABNF 1.0 UTF-8;\nlanguage en-US;\nroot $r;\n$r = yes {out="<oui é>"} | no;'
DIGITS = "builtin:grammar/digits"


class FakeRecognizer:
    def __init__(self):
        self.calls = []
        self.entered = threading.Semaphore(0)
        self.proceed = threading.Event()
        self.proceed.set()

    def prepare_for_recordings(self, grammars, language=None):
        return grammars

    def recognize(self, audio, task, options, threshold):
        self.calls.append((audio, task, options, threshold))
        self.entered.release()
        assert self.proceed.wait(60)
        best = Candidate("yes", {"answer": "<yes>"}, 0.9, task[0].name, (Word("yes", 0.1, 0.5, 0.9),))
        return Result("match", (best, Candidate("no", False, 0.1, task[-1].name))[: options.n_best])


class Server:
    def __init__(self, replies=(), hooks=None, recognizer=None, **options):
        self.recognizer = recognizer or FakeRecognizer()
        self.network = FakeNetwork(list(replies), {"inner.test": ["169.254.7.7"]})
        self.app = create_app(
            Models(self.recognizer),
            self.network.fetcher(timeout=600),
            HttpOptions(**options),
            **(hooks or {}),
        )

    async def ask(self, method, path, **arguments):
        transport = httpx.ASGITransport(self.app, raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8080") as client:
            return await client.request(method, path, **arguments)

    def get(self, path, **arguments):
        return asyncio.run(self.ask("GET", path, **arguments))

    def post(self, path, **arguments):
        return asyncio.run(self.ask("POST", path, **arguments))

    def recognize(self, audio=WAV, headers=None, **fields):
        return self.post(
            "/v1/recognize", files={"audio": audio}, data={"grammar": DIGITS} | fields, headers=headers
        )

    def parse(self, headers=None, **members):
        return self.post("/v1/parse", json={"grammar": YES_NO, "text": "yes"} | members, headers=headers)


def result(response, status=200):
    """The body, which must have exactly the documented shape."""
    assert response.status_code == status, response.text
    body = response.json()
    assert Documented.model_validate(body, strict=True).model_dump(exclude_unset=True, by_alias=True) == body
    return body


def refusal(response, status):
    body = result(response, status)
    assert body["status"] == "error"
    return body["error"]
