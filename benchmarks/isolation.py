"""How late a live call's answers are beside bad neighbours. Run: python -m benchmarks.isolation [CALLS]

CALLS live calls speak in real time, over and over, while one more asks GET-PARAMS fifty times a second.
"""

import asyncio
import contextlib
import socket
import sys
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractAsyncContextManager
from functools import partial

import numpy as np
import uvloop

from benchmarks.grammars import name_list, names
from benchmarks.served import MENU, Server, serving, spoken_word
from hearline.codecs import CODECS
from hearline.gateway.client import Client
from hearline.mrcp.wire.messages import Request

SECONDS = 8.0
SLOW_FETCHES = 200
TARGET_MILLISECONDS = 150  # over the quiet server's median; it is all the delay that a result is allowed

Neighbour = Callable[[Server, Client], AbstractAsyncContextManager[None]]


@contextlib.asynccontextmanager
async def nobody(server: Server, client: Client) -> AsyncIterator[None]:
    yield


@contextlib.asynccontextmanager
async def slow_reader(server: Server, client: Client) -> AsyncIterator[None]:
    """Sends requests as fast as they are taken, and reads no answer."""
    async with client.call() as call:
        flood = b"".join(Request("GET-PARAMS", n, call.control.channel).to_bytes() for n in range(1, 100_000))
        with socket.create_connection(("127.0.0.1", server.mrcp_port)) as connection:
            connection.setblocking(False)
            sending = asyncio.create_task(asyncio.get_running_loop().sock_sendall(connection, flood))
            yield
            sending.cancel()
            await asyncio.wait([sending])


@contextlib.asynccontextmanager
async def slow_grammar_server(server: Server, client: Client) -> AsyncIterator[None]:
    """Takes connections, and never answers."""

    async def ask(uri: str) -> None:
        async with client.call() as call:
            headers = {"Content-Type": "text/uri-list", "Fetch-Timeout": "60000"}
            await call.control.request("RECOGNIZE", headers, uri.encode())

    with socket.create_server(("127.0.0.1", 0), backlog=SLOW_FETCHES) as silent:
        base = f"http://127.0.0.1:{silent.getsockname()[1]}"
        waiting = [asyncio.create_task(ask(f"{base}/{number}")) for number in range(SLOW_FETCHES)]
        yield
    await asyncio.gather(*waiting)


@contextlib.asynccontextmanager
async def large_compile(source: bytes, server: Server, client: Client) -> AsyncIterator[None]:
    async with client.call() as call:
        started = time.monotonic()
        compiling = asyncio.create_task(call.define_grammar("names", source))
        compiling.add_done_callback(
            lambda _: print(f"the names took {time.monotonic() - started:.1f} s", file=sys.stderr)
        )
        yield
        await compiling


async def speak(client: Client, payloads: list[bytes], delays: list[float], start: float, end: float) -> None:
    """Notes how long after the last of the word each result comes."""
    await asyncio.sleep(start)
    async with client.call() as call:
        while time.monotonic() < end:
            uri = await call.define_grammar("menu", MENU)
            outcome = await call.recognize([uri], payloads, headers={"Confidence-Threshold": "0"})
            if outcome.cause != 0 or outcome.latency is None:
                sys.exit(f"a live call went wrong: {outcome.result}")
            delays.append(outcome.latency)


async def probe(client: Client, delays: list[float], end: float) -> None:
    async with client.call() as call:
        while (sent := time.monotonic()) < end:
            await call.control.request("GET-PARAMS", {"Logging-Tag": ""})
            delays.append(time.monotonic() - sent)
            await asyncio.sleep(0.02)


async def measure(server: Server, calls: int) -> bool:
    payloads = CODECS["pcmu"].packets(spoken_word())
    neighbours: dict[str, Neighbour] = {
        "nobody": nobody,
        "a slow reader": slow_reader,
        f"{SLOW_FETCHES} stalled grammar fetches": slow_grammar_server,
        "a 50,000-name compile": partial(large_compile, name_list(names(50_000)).encode()),
    }
    print(f"{'':32}{'result, ms after the word':>26}{'GET-PARAMS, ms':>20}{'server CPU':>12}")
    print(
        f"{f'{calls} live calls beside':32}{'median':>10}{'worst':>8}{'late by':>8}{'median':>12}{'worst':>8}"
    )
    usual, latest = None, 0.0
    async with Client(server.uri, timeout=120) as client:
        for name, neighbour in neighbours.items():
            results: list[float] = []
            answers: list[float] = []
            async with neighbour(server, client):
                cpu, start = server.cpu_seconds(), time.monotonic()
                end = start + SECONDS
                speakers = [speak(client, payloads, results, at / calls, end) for at in range(calls)]
                await asyncio.gather(probe(client, answers, end), *speakers)
                load = (server.cpu_seconds() - cpu) / (time.monotonic() - start)
            median, worst, answer_median, answer_worst = (
                1000 * float(figure(delays))
                for delays in (results, answers)
                for figure in (np.median, np.max)
            )
            usual = usual or median
            latest = max(latest, worst - usual)
            row = f"{name:32}{median:10.0f}{worst:8.0f}{worst - usual:8.0f}"
            print(f"{row}{answer_median:12.1f}{answer_worst:8.0f}{load:12.0%}")
    print(f"late by at most {latest:.0f} ms   target {TARGET_MILLISECONDS}")
    return latest <= TARGET_MILLISECONDS and not server.errors()


def main(trial: Callable[[Server, int], Coroutine[None, None, bool]]) -> None:
    with serving() as server:
        passed = uvloop.run(trial(server, int(sys.argv[1]) if len(sys.argv) > 1 else 20))
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main(measure)
