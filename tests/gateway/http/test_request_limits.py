import asyncio

from tests.gateway.http.harness import DIGITS, WAV, Server, refusal, result

RAW = f"/v1/recognize?grammar={DIGITS}"


def test_an_endless_upload_is_cut_off_while_reading():
    sent = []

    async def endless():
        while True:
            sent.append(1)
            yield bytes(1000)

    server = Server(max_upload_bytes=20_000)
    assert "limit of 20,000 bytes" in refusal(server.post(RAW, content=endless()), 413)
    assert len(sent) == 21
    refusal(server.post(RAW, content=endless(), headers={"Content-Length": "20001"}), 413)
    assert len(sent) == 21
    for _ in range(6):  # nothing stays counted
        result(server.post(RAW, content=WAV))


def test_a_stalled_upload_times_out():
    async def stalled():
        yield b"RIFF"
        await asyncio.Event().wait()

    server = Server(upload_timeout=0.05, workers=1, queue=0)
    for _ in range(2):
        assert "0.05 s" in refusal(server.post(RAW, content=stalled()), 408)


def test_a_compressed_body_is_refused():
    assert "gzip" in refusal(Server().post(RAW, content=WAV, headers={"Content-Encoding": "gzip"}), 415)


def overload(server, held):
    """The answer to one more request while `held` are in hand, with the recognizer stopped."""

    async def run():
        server.recognizer.proceed.clear()
        read = asyncio.Semaphore(0)

        async def body():
            yield WAV
            read.release()

        waiting = [asyncio.create_task(server.ask("POST", RAW, content=body())) for _ in range(held)]
        try:
            for _ in waiting:
                await read.acquire()
            await asyncio.to_thread(server.recognizer.entered.acquire)
            assert (await server.ask("GET", "/healthz")).status_code == 200
            response = await server.ask("POST", RAW, content=WAV)
            assert len(server.recognizer.calls) == 1
        finally:
            server.recognizer.proceed.set()
        for each in await asyncio.gather(*waiting):
            result(each)
        result(await server.ask("POST", RAW, content=WAV))
        return response

    return asyncio.run(run())


def test_a_full_queue_gets_503_and_the_loop_goes_on():
    response = overload(Server(workers=1, queue=2), held=3)
    assert "limit of 3 requests" in refusal(response, 503)
    assert response.headers["retry-after"] == "1"


def test_uploads_share_a_bounded_memory():
    assert "memory" in refusal(overload(Server(workers=1, max_upload_bytes=len(WAV)), held=4), 503)
