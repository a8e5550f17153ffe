"""Whether the calls that one worker admits stay on time when too many are offered. Needs Linux and two cores.

python -m benchmarks.overload ../shared/speech/orders --runs 5

Each case has a new server, which has measured nothing. A run of the three takes about 80 s.
"""

import argparse
import asyncio
import contextlib
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import uvloop

from benchmarks.served import on_core, serving
from hearline.codecs import CODECS, Codec
from hearline.codecs.files import read_audio
from hearline.evaluation.sets import find_sets
from hearline.gateway.client import Call, Client
from hearline.gateway.client.scripted_call import read_grammars
from hearline.gateway.loadtest import report
from hearline.gateway.loadtest.clips import make_clip
from hearline.gateway.loadtest.generator import LoadGenerator, Plan
from hearline.gateway.loadtest.probe import Probe
from hearline.manifest import read_manifest
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions

MOST_MILLISECONDS = 250
SILENCE = 0.8
CLIPS = 30

Figures = dict[str, Any]


class WithTheRamp(LoadGenerator):
    """Results count from the first call on."""

    def __init__(self, client: Client, plan: Plan, probe: Probe) -> None:
        super().__init__(client, plan, probe)
        self._opens = 0.0


class SilentAtFirst(LoadGenerator):
    """Its calls are idle until all are up, and then all begin to speak at one moment."""

    async def _turn(self, call: Call, uris: bytes, index: int) -> None:
        while time.monotonic() < self._opens:
            await asyncio.sleep(0.1)
        await super()._turn(call, uris, index)


def make_plan(speech: Path, codec: Codec, seconds: float) -> Plan:
    found, recognizer = find_sets(speech)[0], HybridRecognizer()
    rows = read_manifest(found.manifest)
    takes = (read_audio(row.audio) for row in rows[:: max(len(rows) // CLIPS, 1)][:CLIPS])
    clips = [clip for take in takes if (clip := make_clip(recognizer, take, codec, ListenOptions(), SILENCE))]
    headers = dict.fromkeys(("Speech-Complete-Timeout", "Speech-Incomplete-Timeout"), f"{SILENCE * 1000:.0f}")
    headers |= {"No-Input-Timeout": "600000", "Recognition-Timeout": "600000"}
    return Plan(0, codec, clips, read_grammars([str(found.grammar())]), headers, 0, seconds, 15)


def offer(what: str, plan: Plan, kind: type[LoadGenerator]) -> Figures:
    with contextlib.ExitStack() as running:
        records = running.enter_context(TemporaryDirectory())
        with on_core(0):
            server = running.enter_context(serving(HEARLINE_RECORDS__DIRECTORY=records))
        with on_core(-1):
            probe = Probe(server.metrics_url, "", server.pid)
            measured = uvloop.run(kind(Client(server.uri), plan, probe).run())
    figures = report.summarise(plan, measured, lambda _, result: result.status == "match")
    latency = figures["result_ms"] or {}
    print(
        f"{what}: {figures['calls_up']} of {plan.calls} taken, {sum(figures['failures'].values())} failed, "
        f"{figures['lost_packets']} packets lost, {figures['server_cores']:.0%} of a core; "
        f"of {figures['recognitions']} results, p99 {latency.get('p99')} ms, worst {latency.get('max')} ms",
        *report.warnings(figures),
        sep="\n  ",
        flush=True,
    )
    return figures


def on_time(figures: Figures) -> bool:
    whole = not (figures["failures"] or figures["lost_packets"])
    return bool(whole and figures["result_ms"] and figures["result_ms"]["p99"] <= MOST_MILLISECONDS)


def run(plan: Plan, silent: int, rising: int) -> dict[str, Figures]:
    """Capacity is what the server took of the rising load."""
    found = {"silent": offer("silent, then all speak", replace(plan, calls=silent, ramp=1.5), SilentAtFirst)}
    ramp = replace(plan, calls=rising, ramp=15, seconds=plan.seconds / 2)
    found["rising"] = offer("rising over 15 s", ramp, WithTheRamp)
    burst = replace(plan, calls=3 * max(found["rising"]["calls_up"], 1))
    return found | {"burst": offer("three times capacity at once", burst, WithTheRamp)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path, help="a folder with a manifest and a grammar")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--codec", choices=CODECS, default="pcmu")
    parser.add_argument("--silent", type=int, default=300, help="calls that are set up in silence")
    parser.add_argument("--rising", type=int, default=900, help="calls that are offered over 15 s")
    parser.add_argument("--seconds", type=float, default=12, help="enough for every call's first result")
    arguments = parser.parse_args()
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    plan = make_plan(arguments.speech, CODECS[arguments.codec], arguments.seconds)
    runs = [run(plan, arguments.silent, arguments.rising) for _ in range(arguments.runs)]
    for case in runs[0]:
        passed = sum(on_time(each[case]) for each in runs)
        print(f"{case}: within {MOST_MILLISECONDS} ms at p99, none lost, in {passed} runs of {len(runs)}")
    sys.exit(0 if all(on_time(figures) for each in runs for figures in each.values()) else 1)


if __name__ == "__main__":
    main()
