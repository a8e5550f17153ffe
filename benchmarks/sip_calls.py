"""The CPU that SIP takes for one call (INVITE, ACK, BYE), and what finished calls leave behind.

The client runs in the same process, so the CPU figure covers both ends and bounds the server's from above.
"""

import argparse
import asyncio
import gc
import time

from hearline.gateway.sdp.description import Media, RtpFormat, SessionDescription
from hearline.gateway.sip.application import Call, EndReason
from hearline.gateway.sip.client import SipClient
from hearline.gateway.sip.fields import Uri
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.server import SipServer

T1 = 0.5
CALLS_AT_ONCE = 20
DESCRIPTION = SessionDescription(
    "127.0.0.1",
    [
        Media("application", 9, "TCP/MRCPv2", ["1"], [("resource", "speechrecog"), ("cmid", "1")]),
        Media.audio(4000, [RtpFormat(0, "PCMU"), RtpFormat(101, "telephone-event")], [("mid", "1")]),
    ],
)


class Answerer:
    """The application and the handler of every call, doing as little as it can."""

    def capabilities(self, local_host: str) -> SessionDescription:
        return DESCRIPTION

    def open_call(self, call: Call) -> "Answerer":
        return self

    async def answer(self, offer: SessionDescription) -> SessionDescription:
        return DESCRIPTION

    async def offer(self) -> SessionDescription:
        return DESCRIPTION

    async def answered(self, answer: SessionDescription) -> None: ...

    def info(self, content_type: str, body: bytes) -> None: ...

    def ended(self, reason: EndReason) -> None: ...


async def place_calls(client: SipClient, count: int) -> None:
    for _ in range(count):
        await (await client.invite(DESCRIPTION, timeout=30)).hang_up()


def live_objects() -> int:
    gc.collect()
    return len(gc.get_objects())


async def measure(transport: str, rounds: int) -> str:
    server = SipServer(Answerer(), SipOptions(port=0, t1=T1))
    await server.start()
    client = SipClient(Uri.parse(f"sip:127.0.0.1:{server.port}"), transport)
    await client.start()
    objects, began = live_objects(), time.process_time()
    await asyncio.gather(*(place_calls(client, rounds) for _ in range(CALLS_AT_ONCE)))
    spent, calls = time.process_time() - began, rounds * CALLS_AT_ONCE
    await asyncio.sleep(64 * T1 + 1)
    left = server.call_count + len(server.endpoint._served) + len(server.endpoint._outgoing)
    grown = (live_objects() - objects) / calls
    await client.stop()
    await server.stop()
    return (
        f"{transport}: {calls} calls, {1000 * spent / calls:.2f} ms of CPU each for both ends (target 2); "
        f"{left} calls and transactions left (target 0); {grown:.2f} objects left for each call (target 0.1)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=4000)
    rounds = max(1, parser.parse_args().calls // CALLS_AT_ONCE)
    for name in ("UDP", "TCP"):
        print(asyncio.run(measure(name, rounds)))
