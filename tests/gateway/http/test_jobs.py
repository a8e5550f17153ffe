import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.gateway.fetch.fakes import answer
from tests.gateway.http.harness import DIGITS, WAV, YES_NO, FakeRecognizer, Server, refusal, result
from tests.gateway.rig import PATIENCE, eventually
from tests.gateway.rig import FakeRecognizer as CallRecognizer

REFERRING = "#ABNF 1.0;\nroot $r;\n$r = $<http://slow.test/{}.gram>;"


class SlowServers:
    """Replies that come only once `proceed` is set."""

    def __init__(self):
        self.asked = threading.Semaphore(0)
        self.proceed = threading.Event()

    def reply(self, body):
        self.asked.release()
        assert self.proceed.wait(4 * PATIENCE)
        yield body


def beside_slow_servers(grammars, reply):
    slow = SlowServers()
    server = Server([slow.reply(reply) for _ in grammars], workers=2)

    def upload(grammar):
        return server.ask("POST", "/v1/recognize", files={"audio": WAV}, data={"grammar": grammar})

    async def run():
        waiting = [asyncio.create_task(upload(grammar)) for grammar in grammars]
        try:
            for _ in set(grammars):  # Requests with the same grammar wait for the first of them.
                assert await asyncio.to_thread(slow.asked.acquire, timeout=PATIENCE)
            result(await asyncio.wait_for(upload(DIGITS), PATIENCE))
            assert not any(each.done() for each in waiting)
        finally:
            slow.proceed.set()
        return await asyncio.gather(*waiting)

    responses = asyncio.run(run())
    assert len(server.network.requests) == len(grammars)
    return responses


@pytest.mark.parametrize(
    "grammars", [[f"http://slow{n}.test/a.gram" for n in range(3)], [REFERRING.format("shared")] * 3]
)
def test_slow_grammar_servers_stall_no_other_upload(grammars):
    for response in beside_slow_servers(grammars, answer(YES_NO.encode())):
        assert result(response)["status"] == "match"


def test_a_slow_failure_keeps_its_cause():
    (response,) = beside_slow_servers([REFERRING.format("absent")], answer(status=404))
    assert "HTTP 404" in refusal(response, 422)


class BothRecognizers(FakeRecognizer):
    def __init__(self):
        super().__init__()
        self._calls = CallRecognizer()

    def __getattr__(self, name):
        return getattr(self._calls, name)


def test_a_call_is_heard_while_uploads_hold_every_worker(serve):
    rig = serve(BothRecognizers())
    rig.recognizer.proceed.clear()
    url = f"http://127.0.0.1:{rig.gateway.http_port}/v1/recognize?grammar={DIGITS}"
    with ThreadPoolExecutor(4) as pool, httpx.Client(timeout=4 * PATIENCE, trust_env=False) as client:
        uploads = [pool.submit(client.post, url, content=WAV) for _ in range(4)]
        try:
            for _ in range(2):
                assert rig.recognizer.entered.acquire(timeout=PATIENCE)
            assert rig.call().hears_speech()
            assert len(rig.recognizer.calls) == 2
        finally:
            rig.recognizer.proceed.set()
        assert [each.result().status_code for each in uploads] == [200] * 4


def test_an_upload_whose_client_has_left_is_not_worked_on(serve):
    rig = serve(BothRecognizers(), http={"workers": 1})
    rig.recognizer.proceed.clear()
    url = f"http://127.0.0.1:{rig.gateway.http_port}/v1/recognize?grammar={DIGITS}"
    state = rig.gateway._worker._web.server_state
    with ThreadPoolExecutor(1) as pool, httpx.Client(timeout=4 * PATIENCE, trust_env=False) as client:
        first = pool.submit(client.post, url, content=WAV)
        try:
            assert rig.recognizer.entered.acquire(timeout=PATIENCE)
            with pytest.raises(httpx.ReadTimeout):
                client.post(url, content=WAV, timeout=httpx.Timeout(PATIENCE, read=0.5))
            eventually(lambda: (len(state.tasks), len(state.connections)) == (2, 1))
        finally:
            rig.recognizer.proceed.set()
        assert first.result().status_code == client.post(url, content=WAV).status_code == 200
    assert len(rig.recognizer.calls) == 2
