"""Latency against calls, for one worker on one core, with `hearline load` on another. Needs Linux.

python -m benchmarks.live_calls ../shared/speech/orders [--against CHECKOUT] [--plot latency.png]

It also gives the cost of a call that listens to a silent line.
"""

import argparse
import asyncio
import contextlib
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.served import on_core, run_load, serving
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.gateway.client import Client
from hearline.gateway.loadtest.clips import Clip
from hearline.gateway.loadtest.generator import LoadGenerator, Plan
from hearline.gateway.loadtest.probe import Probe, process_usage
from hearline.gateway.loadtest.report import summarise

PATHS = {
    "PCMU": ("pcmu", "decode"),
    "G.729, decoded": ("g729", "decode"),
    "G.729, transcoded": ("g729", "transcode"),
}
MOST_MILLISECONDS = 150
CLIPS = 30
RAMP = 9
HISS = 60
"""Its RMS, which is -55 dBFS."""

Figures = dict[str, Any]


def on_time(figures: Figures) -> bool:
    """Whether the calls that were let in met the target."""
    whole = not (figures["failures"] or figures["lost_packets"])
    return bool(whole and figures["result_ms"] and figures["result_ms"]["p99"] <= MOST_MILLISECONDS)


def describe(figures: Figures, idle_megabytes: float) -> str:
    calls, latency = max(figures["calls_up"], 1), figures["result_ms"] or {}
    return (
        f"{figures['calls']:5} calls: {figures['refused']} refused, "
        f"{sum(figures['failures'].values())} failed, "
        f"{figures['lost_packets']} packets lost; p50 {latency.get('p50')} ms, p99 {latency.get('p99')} ms; "
        f"{figures['accuracy'] or 0:.1%} of {figures['recognitions']} right; "
        f"{figures['server_cores']:.0%} of a core, {figures['server_cores'] / calls:.3%} a call; "
        f"{(figures['server_megabytes'] - idle_megabytes) / calls:.2f} MB a call (target at most 1)"
    )


def sweep(checkout: Path | None, path: str, asked: argparse.Namespace) -> list[Figures]:
    """Stops after the first count that is past capacity."""
    found, (codec, features) = [], PATHS[path]
    with contextlib.ExitStack() as running:
        with on_core(0):
            server = running.enter_context(serving(checkout, HEARLINE_FEATURES=features))
        idle_megabytes = process_usage(server.pid)[1]
        for calls in asked.calls:
            with on_core(-1):
                options = (
                    "--codec",
                    codec,
                    "--features",
                    features,
                    "--clips",
                    CLIPS,
                    "--seconds",
                    asked.seconds,
                )
                found.append(run_load(server, calls, asked.speech.resolve(), "--ramp", RAMP, *options))
            print(describe(found[-1], idle_megabytes), flush=True)
            if found[-1]["refused"] or not on_time(found[-1]):
                break
    return found


def best_run(runs: list[Figures]) -> Figures | None:
    return max(filter(on_time, runs), key=lambda run: run["calls_up"], default=None)


def silent_cost(path: str, calls: int, seconds: float) -> float:
    """The share of a core that a call takes while it listens to the line's hiss. Each times out later."""
    codec, lasting = CODECS[PATHS[path][0]], RAMP + seconds + 4
    random = np.random.default_rng(0)
    lines = [
        codec.packets(random.normal(0, HISS, int(lasting * SAMPLE_RATE)).astype(np.int16)) for _ in range(8)
    ]
    clips = [Clip(each, each[-1], 0, len(each)) for each in lines]
    headers = {"No-Input-Timeout": f"{lasting * 1000:.0f}"}
    plan = Plan(calls, codec, clips, {"builtin:speech/boolean": None}, headers, RAMP, seconds, 15)
    with contextlib.ExitStack() as running:
        with on_core(0):
            server = running.enter_context(serving(HEARLINE_FEATURES=PATHS[path][1]))
        with on_core(-1):
            measured = asyncio.run(LoadGenerator(Client(server.uri), plan, Probe(pid=server.pid)).run())
    if measured.turns or measured.failures or not measured.calls_up:
        sys.exit(f"silent calls: {len(measured.turns)} ended, {measured.calls_up} up, {measured.failures}")
    return summarise(plan, measured, lambda *_: False)["server_cores"] / measured.calls_up


def compare(path: str, ours: list[Figures], asked: argparse.Namespace) -> None:
    if (best := best_run(ours)) is None:
        print(f"{path}: no count was within {MOST_MILLISECONDS} ms at p99")
        return
    most, cost = best["calls_up"], best["server_cores"] / best["calls_up"]
    print(f"{path}: {most} calls within {MOST_MILLISECONDS} ms at p99, none lost (aim 1,000)")
    if ours[-1]["refused"]:
        print(f"{path}: past capacity, those let in stay on time: {on_time(ours[-1])} (target True)")
    silent = silent_cost(path, most, asked.seconds)
    print(f"{path}: a silent call takes {silent:.3%}, {silent / cost:.2f} of a speaking one (target 0.2)")
    if asked.against:
        print(f"{path}, by {asked.against}", flush=True)
        if other := best_run(sweep(asked.against.resolve(), path, asked)):
            ratios = most / other["calls_up"], other["server_cores"] / other["calls_up"] / cost
            print("{}: {:.2f} times its calls (target 2), and {:.2f} times as cheap".format(path, *ratios))


def plot(sweeps: dict[str, list[Figures]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for colour, (name, runs) in enumerate(sweeps.items()):
        runs = [run for run in runs if run["result_ms"]]
        for percentile, style in (("p99", "o-"), ("p50", ".:")):
            points = [run["calls_up"] for run in runs], [run["result_ms"][percentile] for run in runs]
            axes.plot(*points, style, color=f"C{colour}", label=f"{name}, {percentile}")
    axes.axhline(MOST_MILLISECONDS, color="grey", linestyle="--", linewidth=1)
    axes.set(xlabel="Calls on one core, all speaking", ylabel="Result after the timeout, ms")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(fontsize="small")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path, help="a folder with a manifest and a grammar")
    parser.add_argument(
        "--calls", type=int, nargs="+", default=[150, 200, 250, 300, 400, 500, 600, 800, 1000]
    )
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--codecs", nargs="+", choices=("pcmu", "g729"), default=["pcmu", "g729"])
    parser.add_argument("--against", type=Path, help="another checkout, whose server is measured too")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("it needs two cores: one for the server, and one for the calls")
    sweeps = {}
    for path in (path for path, (codec, _) in PATHS.items() if codec in arguments.codecs):
        print(path, flush=True)
        sweeps[path] = sweep(None, path, arguments)
        compare(path, sweeps[path], arguments)
    if "g729" in arguments.codecs:
        decoded, transcoded = (sweeps[f"G.729, {path}"][0] for path in ("decoded", "transcoded"))
        share = transcoded["server_cores"] / decoded["server_cores"]
        print(
            f"at {decoded['calls']} calls, transcoding takes {share:.2f} of decoding's CPU (target under 1)"
        )
    if arguments.plot:
        plot(sweeps, arguments.plot)


if __name__ == "__main__":
    main()
