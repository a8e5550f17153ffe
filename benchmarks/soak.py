"""Many calls of every kind to a real server, some abandoned. Memory must end flat, and nothing be left.

python -m benchmarks.soak [CALLS]
"""

import asyncio
import contextlib
import random
import socket
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import uvloop
from websockets.exceptions import WebSocketException

from benchmarks.served import Server, serving
from benchmarks.soak_calls import FLOW, HOST, PATIENCE, Callers
from hearline.errors import HearlineError
from hearline.gateway.client import Client

AT_ONCE = 40
ABANDONED = 0.1
WARM_UP = 0.3  # of the calls
FLAT_MEGABYTES = 5.0
SETTLE_SECONDS = 90
SETTINGS = {
    # SIP keeps a finished transaction for 64 times this, so memory would otherwise follow the rate of calls.
    "SIP__T1": "0.1",
    "LIMITS__CONNECT_SECONDS": "10",
    "LIMITS__DISCONNECT_SECONDS": "1",
    "DIAL_IN__MAX_SECONDS": "20",
    "HTTP__STREAMS": str(AT_ONCE),
    # These fill during the warm-up, so that making room is part of the soak.
    "WAVEFORMS__MAX_BYTES": "2000000",
    "RECORDS__MAX_BYTES": "20000000",
    "RECORDS__AUDIO": "true",
}


class Soak:
    def __init__(self, server: Server, callers: Callers) -> None:
        self.counts: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.memory: list[float] = []
        """The server's, after each twentieth of the calls."""
        self._server, self._callers = server, callers
        self._lasted: dict[str, float] = {}

    async def run(self, total: int) -> None:
        numbers, start = iter(range(1, total + 1)), time.monotonic()

        async def line() -> None:
            for number in numbers:
                while not await self._place(random.Random(number)):
                    self.counts["503, and tried again"] += 1
                    await asyncio.sleep(0.25)
                if number % max(total // 20, 1) == 0:
                    self.memory.append(megabytes := self._server.megabytes())
                    print(
                        f"{number:7} calls {time.monotonic() - start:5.0f} s {megabytes:7.1f} MB", flush=True
                    )

        await asyncio.gather(*(line() for _ in range(AT_ONCE)))

    async def _place(self, chance: random.Random) -> bool:
        """False if the server was full. An abandoned call stops at any moment of its kind's usual length."""
        kinds, began = self._callers.kinds, time.monotonic()
        kind = chance.choices(list(kinds), list(kinds.values()))[0]
        name, is_abandoned = kind.__name__, chance.random() < ABANDONED
        try:
            async with asyncio.timeout(
                chance.random() * self._lasted.get(name, 0) if is_abandoned else PATIENCE
            ):
                await kind(chance)
        except TimeoutError:
            (self.counts if is_abandoned else self.faults)[
                f"{name}, {'abandoned' if is_abandoned else 'late'}"
            ] += 1
        except (HearlineError, WebSocketException, OSError, EOFError) as error:
            if "503" in str(error):
                return False
            self.faults[f"{name}: {error}"] += 1
        else:
            self._lasted[name] = time.monotonic() - began
            self.counts[name] += 1
        return True


async def soak(server: Server, rtsp_port: int, total: int) -> bool:
    descriptors, cpu = server.descriptors(), server.cpu_seconds()
    async with contextlib.AsyncExitStack() as opened:
        deaf = opened.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        deaf.bind((HOST, 0))
        ways = (
            Client(server.uri),
            Client(server.uri, transport="tcp"),
            Client(server.uri.replace(":", ":soak@", 1)),
        )
        clients = [await opened.enter_async_context(each) for each in ways]
        calls = Soak(server, Callers(server, rtsp_port, clients, deaf))
        await calls.run(total)
        deadline = time.monotonic() + SETTLE_SECONDS
        while any((left := server.object_counts()).values()) and time.monotonic() < deadline:
            await asyncio.sleep(1)
    await asyncio.sleep(1)
    warm = calls.memory[int(len(calls.memory) * WARM_UP)]
    growth = max(calls.memory[-3:]) - warm
    faults = {
        **{f"{name} left": count for name, count in left.items()},
        "descriptors left": server.descriptors() - descriptors,
        "errors in the log": len(server.errors()),
        "calls that went wrong": calls.faults.total(),
    }
    for name, count in sorted((calls.counts + calls.faults).items()):
        print(f"{name:28}{count:8}")
    for name, count in faults.items():
        print(f"{name:28}{count:8}      target 0")
    print(f"{'memory after warm-up':28}{warm:8.1f} MB")
    print(f"{'growth from then on':28}{growth:8.1f} MB   target under {FLAT_MEGABYTES:g}")
    print(f"{'CPU of the server':28}{server.cpu_seconds() - cpu:8.1f} s")
    print(f"{'CPU of the callers':28}{time.process_time():8.1f} s")
    print(*server.errors()[:5], sep="\n")
    return not any(faults.values()) and growth < FLAT_MEGABYTES


def main() -> None:
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with socket.create_server((HOST, 0)) as free:
        rtsp_port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        (flow := Path(folder, "flow.toml")).write_text(FLOW)
        settings = SETTINGS | {"RTSP_PORT": rtsp_port, "FLOWS": flow, "RECORDS__DIRECTORY": folder}
        with serving(**{f"HEARLINE_{name}": str(value) for name, value in settings.items()}) as server:
            passed = uvloop.run(soak(server, rtsp_port, total))
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
