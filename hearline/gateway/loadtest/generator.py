"""Calls that each say one clip after another, and what was measured once all of them were up."""

import asyncio
import itertools
import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hearline.codecs import Codec
from hearline.errors import HearlineError
from hearline.gateway.client import Call, CallFailed, Client, Outcome
from hearline.gateway.client.control import ClientError, RequestRefused
from hearline.gateway.client.scripted_call import define_grammars
from hearline.gateway.loadtest.clips import Clip
from hearline.gateway.loadtest.pacer import Pacer, Playing
from hearline.gateway.loadtest.probe import Probe, Reading
from hearline.mrcp.wire.messages import COMPLETE

# With no packet of the last turn still in the server, a clip is always heard the same way.
_BETWEEN_TURNS = 0.06
_UNAVAILABLE = 503


@dataclass(frozen=True)
class Plan:
    calls: int
    codec: Codec
    clips: Sequence[Clip]
    grammars: Mapping[str, tuple[bytes, str] | None]
    """As `scripted_call.read_grammars` gives them."""
    headers: Mapping[str, str]
    ramp: float
    seconds: float
    result_timeout: float
    """Seconds past its time for which a result is awaited."""


class Turn(NamedTuple):
    clip: int
    outcome: Outcome
    answer: float
    """Seconds from RECOGNIZE to its response."""
    start_of_input: float | None
    result: float | None
    """Seconds from the packet that ran out the timeout; None if the result came before that."""


@dataclass
class Measured:
    turns: list[Turn] = field(default_factory=list)
    calls_up: int = 0
    """That were still speaking at the end."""
    refused: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    packets: int = 0
    send_delays: list[float] = field(default_factory=list)
    readings: tuple[Reading, Reading] = (Reading(0.0), Reading(0.0))


class LoadGenerator:
    def __init__(self, client: Client, plan: Plan, probe: Probe) -> None:
        self._client, self._plan, self._probe = client, plan, probe
        self._pacer = Pacer(plan.codec.packet_milliseconds / 1000)
        self._measured = Measured()
        self._opens = self._closes = math.inf

    async def run(self) -> Measured:
        plan, pacer, measured = self._plan, self._pacer, self._measured
        await asyncio.to_thread(self._probe.read)  # A wrong address should not cost the whole ramp.
        async with self._client:
            calls = [asyncio.create_task(self._call(number)) for number in range(plan.calls)]
            pacing = asyncio.create_task(pacer.run())
            try:
                await asyncio.wait(calls, timeout=plan.ramp + 1)
                first = await asyncio.to_thread(self._probe.read)
                self._opens, pacer.packets, pacer.delays = time.monotonic(), 0, []
                await asyncio.wait(calls, timeout=plan.seconds)
                self._closes = time.monotonic()
                measured.packets, measured.send_delays = pacer.packets, pacer.delays[:]
                measured.readings = first, await asyncio.to_thread(self._probe.read)
                await asyncio.gather(*calls)
            finally:
                for task in (*calls, pacing):
                    task.cancel()
                await asyncio.wait([*calls, pacing])
        return measured

    async def _call(self, number: int) -> None:
        plan, measured = self._plan, self._measured
        await asyncio.sleep(plan.ramp * number / plan.calls)
        try:
            async with self._client.call(plan.codec) as call:
                uris = "\r\n".join(await define_grammars(call, plan.grammars)).encode()
                for turn in itertools.count(number):
                    if time.monotonic() > self._closes:
                        break
                    await self._turn(call, uris, turn % len(plan.clips))
                    await asyncio.sleep(_BETWEEN_TURNS)
                measured.calls_up += 1
        except (HearlineError, OSError) as error:
            if isinstance(error, CallFailed) and error.status == _UNAVAILABLE:
                measured.refused += 1
            else:
                measured.failures[str(error)] += 1

    async def _turn(self, call: Call, uris: bytes, index: int) -> None:
        """It counts if its result was due while the measuring went on, however late that comes."""
        plan, asked = self._plan, time.monotonic()
        fields = {"Content-Type": "text/uri-list", "Cancel-If-Queue": "false", **plan.headers}
        response = await call.control.request("RECOGNIZE", fields, uris)
        if response.status >= 300 or response.state == COMPLETE:
            raise RequestRefused("RECOGNIZE", response)
        answer, began = time.monotonic() - asked, None
        playing = Playing(plan.clips[index], call.rtp.send_now)
        call.rtp.resume(1.0)
        self._pacer.start(playing)
        try:
            async with asyncio.timeout(
                playing.clip.ended * plan.codec.packet_milliseconds / 1000 + plan.result_timeout
            ):
                while (event := await call.control.next_event(response.request_id)).state != COMPLETE:
                    began = _since(playing.began)
        except TimeoutError:
            raise ClientError(f"no result came within {plan.result_timeout:g} s of its time") from None
        finally:
            self._pacer.stop(playing)
            call.control.forget(response.request_id)
        if self._opens <= (playing.ended or time.monotonic()) <= self._closes:
            self._measured.turns.append(Turn(index, Outcome(event), answer, began, _since(playing.ended)))


def _since(moment: float | None) -> float | None:
    return None if moment is None else time.monotonic() - moment
