"""Many calls to a real server, a tenth of them abandoned. Run: python -m benchmarks.soak [CALLS]"""

import asyncio
import contextlib
import random
import secrets
import socket
import sys
import time
from collections import Counter

import uvloop

from benchmarks.served import MENU, WORD, Server, serving, spoken_word
from hearline.codecs import CODECS, Codec
from hearline.errors import HearlineError
from hearline.gateway.client import Client
from hearline.gateway.client.call import Call
from hearline.gateway.sdp.description import parse_sdp

AT_ONCE = 40
SPEED = 4.0
GRAMMARS = 100  # the server's cache of them is bounded, but must be full before memory can be flat
# Finished SIP transactions are kept for 32 s, so memory follows the rate of calls unless that is held steady.
CALLS_A_SECOND = 60
WARM_UP = 0.3  # of the calls
FLAT_MEGABYTES = 5.0
SETTLE_SECONDS = 90  # an INVITE that is never acknowledged takes 32 s to time out, and so does its BYE
OFFER = (
    b"v=0\r\nc=IN IP4 127.0.0.1\r\nm=application 9 TCP/MRCPv2 1\r\na=resource:speechrecog\r\na=cmid:1\r\n"
    b"m=audio 9 RTP/AVP 0\r\na=sendonly\r\na=mid:1\r\n"
)


class Callers:
    def __init__(self, server: Server, clients: list[Client], deaf: socket.socket) -> None:
        self.counts: Counter[str] = Counter()
        self._server, self._clients, self._deaf = server, clients, deaf
        pcm = spoken_word()
        self._speech = {codec: codec.packets(pcm) for codec in CODECS.values() if codec.can_encode()}

    async def place(self, number: int) -> None:
        chance = random.Random(number)
        client, codec = chance.choice(self._clients), chance.choice(list(self._speech))
        try:
            if number % 10 == 0:
                await self._abandon(client, codec, chance)
                self.counts["abandoned"] += 1
            else:
                async with client.call(codec) as call:
                    self.counts[await self._converse(call, chance)] += 1
        except HearlineError as error:
            self.counts[f"failed: {error}"] += 1

    async def _converse(self, call: Call, chance: random.Random) -> str:
        if chance.random() < 0.5:
            keys = str(chance.randrange(10, 1000))
            outcome = await call.recognize(
                [f"builtin:dtmf/digits?length={len(keys)}"], dtmf=keys, speed=SPEED
            )
            return "keys right" if [c.meaning for c in outcome.result.candidates] == [keys] else "keys wrong"
        grammar = MENU + b"// %d" % chance.randrange(GRAMMARS)
        uri = await call.define_grammar("menu", grammar)
        headers = {"Speech-Complete-Timeout": "300", "Save-Waveform": "true", "Confidence-Threshold": "0"}
        outcome = await call.recognize([uri], self._speech[call.rtp.codec], headers=headers, speed=SPEED)
        heard = [candidate.text for candidate in outcome.result.candidates]
        return "speech right" if heard == [WORD] else f"speech wrong: cause {outcome.cause}, {heard}"

    async def _abandon(self, client: Client, codec: Codec, chance: random.Random) -> None:
        how = chance.choice(["no ACK", "no connection", "BYE", "BYE", "crash", "crash"])
        if how == "no ACK":
            self._invite_and_vanish()
        elif how == "no connection":
            (await client.sip.invite(parse_sdp(OFFER), 30)).end("abandoned")
        else:
            async with client.call(codec) as call:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._converse(call, chance), chance.uniform(0, 0.3))
                if how == "crash":
                    call.sip.end("abandoned")
                else:
                    await call.sip.hang_up()

    def _invite_and_vanish(self) -> None:
        own, name = "{}:{}".format(*self._deaf.getsockname()), secrets.token_hex(8)
        head = (
            f"INVITE {self._server.uri} SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bK{name}\r\n"
            f"From: <sip:{own}>;tag=1\r\nTo: <{self._server.uri}>\r\nCall-ID: {name}\r\nCSeq: 1 INVITE\r\n"
            f"Contact: <sip:{own}>\r\nContent-Type: application/sdp\r\nContent-Length: {len(OFFER)}\r\n\r\n"
        )
        self._deaf.sendto(head.encode() + OFFER, ("127.0.0.1", int(self._server.uri.rpartition(":")[2])))


async def place_calls(server: Server, callers: Callers, total: int) -> list[float]:
    """Returns the server's memory after each twentieth of the calls."""
    numbers, memory, start = iter(range(1, total + 1)), [], time.monotonic()

    async def line() -> None:
        for number in numbers:
            await asyncio.sleep(start + number / CALLS_A_SECOND - time.monotonic())
            await callers.place(number)
            if number % max(total // 20, 1) == 0:
                memory.append(server.megabytes())
                print(f"{number:7} calls {memory[-1]:7.1f} MB", file=sys.stderr)

    await asyncio.gather(*(line() for _ in range(AT_ONCE)))
    return memory


async def soak(server: Server, total: int) -> bool:
    descriptors, cpu = server.descriptors(), server.cpu_seconds()
    with socket.socket(type=socket.SOCK_DGRAM) as deaf:
        deaf.bind(("127.0.0.1", 0))
        async with Client(server.uri) as udp, Client(server.uri, transport="tcp") as tcp:
            callers = Callers(server, [udp, tcp], deaf)
            memory = await place_calls(server, callers, total)
            deadline = time.monotonic() + SETTLE_SECONDS
            while any((left := server.object_counts()).values()) and time.monotonic() < deadline:
                await asyncio.sleep(1)
    await asyncio.sleep(1)
    warm = memory[int(len(memory) * WARM_UP)]
    growth = max(memory[-3:]) - warm
    faults = {
        **{f"{name} left": count for name, count in left.items()},
        "descriptors left": server.descriptors() - descriptors,
        "errors in the log": len(server.errors()),
        "calls that went wrong": sum(
            count for name, count in callers.counts.items() if not name.endswith(("right", "abandoned"))
        ),
    }
    for name, count in sorted(callers.counts.items()):
        print(f"{name:28}{count:8}")
    for name, count in faults.items():
        print(f"{name:28}{count:8}      target 0")
    print(f"{'memory after warm-up':28}{warm:8.1f} MB")
    print(f"{'growth from then on':28}{growth:8.1f} MB   target under {FLAT_MEGABYTES:g}")
    print(f"{'CPU of the server':28}{server.cpu_seconds() - cpu:8.0f} s")
    print(f"{'CPU of the callers':28}{time.process_time():8.0f} s")
    print(*server.errors()[:5], sep="\n")
    return not any(faults.values()) and growth < FLAT_MEGABYTES


def main() -> None:
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    with serving(
        HEARLINE_LIMITS__CONNECT_SECONDS="10",
        HEARLINE_WAVEFORMS__MAX_BYTES="2000000",
    ) as server:
        passed = uvloop.run(soak(server, total))
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
