"""Latency against calls, for one worker on one core, with `hearline load` on another. Needs Linux.

python -m benchmarks.live_calls ../shared/speech/orders --plot latency.png
"""

import argparse
import contextlib
import os
from pathlib import Path
from typing import Any

from benchmarks.served import on_core, run_load, serving
from hearline.gateway.loadtest.probe import process_usage

PATHS = {
    "PCMU": ("pcmu", "decode"),
    "G.729, decoded": ("g729", "decode"),
    "G.729, transcoded": ("g729", "transcode"),
}
MOST_MILLISECONDS = 150
CLIPS = 30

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


def sweep(speech: Path, codec: str, features: str, counts: list[int], seconds: float) -> list[Figures]:
    """Stops after the first count that is past capacity."""
    found = []
    with contextlib.ExitStack() as running:
        with on_core(0):
            server = running.enter_context(serving(HEARLINE_FEATURES=features))
        idle_megabytes = process_usage(server.pid)[1]
        for calls in counts:
            with on_core(-1):
                options = "--codec", codec, "--features", features, "--clips", CLIPS, "--seconds", seconds
                found.append(run_load(server, calls, speech, "--ramp", 9, *options))
            print(describe(found[-1], idle_megabytes), flush=True)
            if found[-1]["refused"] or not on_time(found[-1]):
                break
    return found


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
    parser.add_argument("--calls", type=int, nargs="+", default=[300, 600, 900, 1200])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("it needs two cores: one for the server, and one for the calls")
    sweeps = {}
    for name, (codec, features) in PATHS.items():
        print(name, flush=True)
        runs = sweeps[name] = sweep(arguments.speech, codec, features, arguments.calls, arguments.seconds)
        most = max((run["calls_up"] for run in runs if on_time(run)), default=0)
        print(f"{name}: {most} calls within {MOST_MILLISECONDS} ms at p99, none lost (target 300, aim 1,000)")
        if runs[-1]["refused"]:
            print(f"{name}: past capacity, those let in stay on time: {on_time(runs[-1])} (target True)")
    decoded, transcoded = (sweeps[f"G.729, {path}"][0] for path in ("decoded", "transcoded"))
    share = transcoded["server_cores"] / decoded["server_cores"]
    print(f"at {decoded['calls']} calls, transcoding takes {share:.2f} of decoding's CPU (target under 1)")
    if arguments.plot:
        plot(sweeps, arguments.plot)


if __name__ == "__main__":
    main()
