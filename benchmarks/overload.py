"""Whether one worker on one core stays on time through a rush, and through a large compile. Needs Linux.

python -m benchmarks.overload
"""

import argparse
import asyncio
import contextlib
import resource
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
import uvloop

from benchmarks.grammars import name_list, names
from benchmarks.live_calls import MOST_MILLISECONDS, on_time
from benchmarks.served import Server, on_core, serving
from hearline.cli.demo import SAMPLES, SENTENCE
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import Audio, read_audio
from hearline.gateway.client import Call, CallFailed, Client
from hearline.gateway.client.scripted_call import read_grammars
from hearline.gateway.loadtest import report
from hearline.gateway.loadtest.clips import make_clip
from hearline.gateway.loadtest.generator import LoadGenerator, Plan
from hearline.gateway.loadtest.probe import Probe, process_usage
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions

SILENCE = 0.8
CALLS_A_SECOND = 200
COMPILER_IDLE_SECONDS = 30

Figures = dict[str, Any]


class Sleepers(LoadGenerator):
    """Its calls are idle until all are up, and then all begin to speak at one moment."""

    async def _turn(self, call: Call, uris: bytes, index: int) -> None:
        while time.monotonic() < self._opens:
            await asyncio.sleep(0.2)
        await super()._turn(call, uris, index)


def make_plan(calls: int, seconds: float) -> Plan:
    codec, recognizer, pcm = CODECS["pcmu"], HybridRecognizer(), read_audio(SAMPLES / "transfer.wav").pcm
    # Callers who are asked at one moment do not all finish at one moment.
    takes = (Audio(np.pad(pcm, (tenths * SAMPLE_RATE // 10, 0))) for tenths in range(30))
    clips = [clip for take in takes if (clip := make_clip(recognizer, take, codec, ListenOptions(), SILENCE))]
    timeouts = dict.fromkeys(
        ("Speech-Complete-Timeout", "Speech-Incomplete-Timeout"), f"{SILENCE * 1000:.0f}"
    )
    grammars = read_grammars([str(SAMPLES / "transfer.grxml")])
    return Plan(calls, codec, clips, grammars, timeouts, calls / CALLS_A_SECOND, seconds, 30)


async def drive(what: str, server: Server, plan: Plan, kind: type[LoadGenerator] = LoadGenerator) -> Figures:
    measured = await kind(Client(server.uri), plan, Probe(server.metrics_url, "", server.pid)).run()
    figures = report.summarise(plan, measured, lambda _, result: SENTENCE in str(result.candidates[:1]))
    latency = figures["result_ms"] or {}
    print(
        f"{what}: {figures['calls_up']} calls up, {figures['refused']} refused with 503, "
        f"{sum(figures['failures'].values())} failed, {figures['lost_packets']} packets lost; "
        f"p99 {latency.get('p99')} ms (target {MOST_MILLISECONDS}), worst {latency.get('max')} ms",
        *report.warnings(figures),
        sep="\n  ",
        flush=True,
    )
    return figures


async def rush(what: str, server: Server, plan: Plan, kind: type[LoadGenerator]) -> bool:
    driving = asyncio.create_task(drive(what, server, plan, kind))
    await asyncio.sleep(plan.ramp + plan.seconds / 2)
    async with Client(server.uri) as client:
        try:
            await client.sip.ask("OPTIONS", [], b"", 30)
            answer = "200"
        except CallFailed as refusal:
            answer = f"{refusal.status} with Retry-After {refusal.response.get('retry-after')}"
    figures = await driving
    print(f"  OPTIONS in the midst of it got {answer}")
    return on_time(figures)


async def beside_a_compile(server: Server, plan: Plan, count: int) -> bool:
    source = name_list(names(count)).encode()
    await drive(f"{plan.calls} calls alone", server, plan)
    driving = asyncio.create_task(drive(f"{plan.calls} calls beside {count:,} names", server, plan))
    await asyncio.sleep(plan.ramp + 1)
    async with Client(server.uri, timeout=300) as client, client.call() as call:
        began = time.monotonic()
        await call.define_grammar("names", source)
        seconds = time.monotonic() - began
    figures = await driving
    print(f"  the names took {seconds:.1f} s of the {plan.seconds:g} s measured")
    await asyncio.sleep(COMPILER_IDLE_SECONDS + 1)
    print(f"  idle again, with the names cached: {process_usage(server.pid)[1]:.0f} MB (target at most 400)")
    return on_time(figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rush", type=int, default=2000, help="calls, well past capacity; 0 for no rush")
    parser.add_argument("--calls", type=int, default=300, help="beside the compile; 0 for no compile")
    parser.add_argument("--names", type=int, default=50_000)
    parser.add_argument("--seconds", type=float, default=15)
    arguments = parser.parse_args()
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    plan, passed = make_plan(arguments.rush, arguments.seconds), True
    trials = [
        lambda server: rush("a burst of INVITEs", server, replace(plan, ramp=0), LoadGenerator),
        lambda server: rush("idle calls that all begin", server, plan, Sleepers),
    ] * bool(arguments.rush)
    if arguments.calls:
        steady = replace(plan, calls=arguments.calls, ramp=5)
        trials.append(lambda server: beside_a_compile(server, steady, arguments.names))
    for trial in trials:
        with contextlib.ExitStack() as running:
            with on_core(0):
                server = running.enter_context(serving())
            with on_core(-1):
                passed &= uvloop.run(trial(server))
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
