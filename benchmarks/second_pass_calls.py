"""What the second pass costs live calls: its delay, its memory, and the first pass's pace when it is overrun.

python -m benchmarks.second_pass_calls ../shared/speech/orders
python -m benchmarks.second_pass_calls ../shared/speech/words-es --model multilingual --delay-only

It needs Linux, two cores and the model pulled. The worker has one core, and its second pass the other, which
the calling program shares. `english` is timed on 4 s of speech, and `multilingual` on clips of any length.
Exits with 1 if a target is missed.
"""

import argparse
import asyncio
import contextlib
import os
import sys
import threading
from collections import Counter
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import psutil

from benchmarks.served import Server, on_core, run_load, serving
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import Audio, read_audio
from hearline.gateway.client import Client
from hearline.manifest import read_manifest
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.pulled import store

CALLS, TIMED_CLIPS = 100, 20
SPEECH_SECONDS = {"english": (3.5, 4.5), "multilingual": (0.1, 30)}
MOST_DELAY, MOST_FIRST_PASS_DELAY, MOST_MEGABYTES = 0.3, 0.15, 1300


def second_passes(server: Server) -> list[psutil.Process]:
    found = []
    for child in psutil.Process(server.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] * ("second_pass" in " ".join(child.cmdline()))
    return found


def to_last_core(server: Server) -> None:
    for thread in (thread for each in second_passes(server) for thread in each.threads()):
        os.sched_setaffinity(thread.id, {max(os.sched_getaffinity(0))})


def counters(server: Server, name: str) -> Counter[str]:
    with urlopen(server.metrics_url) as page:
        lines = [line for line in page.read().decode().splitlines() if line.startswith(name)]
    return Counter({line.split('"')[1]: round(float(line.split()[-1])) for line in lines})


def timed_clips(speech: Path, shortest: float, longest: float) -> list[Audio]:
    recognizer, clips = HybridRecognizer(), []
    for row in read_manifest(speech / "manifest.tsv"):
        audio = read_audio(row.audio)
        progress, _ = recognizer.search(audio, recognizer.prepare([]), ListenOptions(), (), insist=False)
        end = progress.heard - progress.silence
        if shortest <= end - (progress.speech_start or end) <= longest:
            clips.append(Audio(audio.pcm[: int(end * SAMPLE_RATE)]))
    return clips[:TIMED_CLIPS]


async def added_delays(server: Server, speech: Path, clips: list[Audio]) -> list[float]:
    """Each clip is said twice: with the first pass alone, and with the second always."""
    codec, delays = CODECS["pcmu"], []
    async with Client(server.uri, timeout=60) as client, client.call(codec) as call:
        uri = await call.define_grammar("set", (speech / "grammar.grxml").read_bytes())
        for clip in clips:
            alone, both = [
                await call.recognize([uri], codec.packets(clip.pcm), headers={"Speed-Vs-Accuracy": steer})
                for steer in ("0.25", "0.75")
            ]
            if alone.latency is not None and both.latency is not None:
                delays.append(both.latency - alone.latency)
    return delays


def under_load(server: Server, speech: Path, what: str) -> bool:
    """A result that waited for the second pass is not the first pass's, and so is left out."""
    names = "hearline_second_pass_total", "hearline_result_delay_seconds_bucket"
    before = [counters(server, name) for name in names]
    with on_core(-1):
        figures = run_load(server, CALLS, speech, "--ramp", 5, "--clips", 30, "--seconds", 20)
    outcomes, buckets = (
        counters(server, name) - earlier for name, earlier in zip(names, before, strict=True)
    )
    alone = buckets["+Inf"] - outcomes["answered"] - outcomes["late"] - outcomes["failed"]
    on_time = min(buckets[str(MOST_FIRST_PASS_DELAY)] / alone, 1)
    print(f"{CALLS} calls, {what}: {dict(outcomes)}; {figures['accuracy']:.1%} right")
    print(f"  {on_time:.1%} of the first pass's {alone} results within {MOST_FIRST_PASS_DELAY} s")
    print(f"  all results, in ms: {figures['result_ms']}")
    return on_time >= 0.99 and not figures["failures"]


def keep_killing(server: Server, done: threading.Event) -> None:
    while not done.wait(8):
        for each in second_passes(server):
            each.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path, help="a folder with a manifest and a grammar")
    parser.add_argument("--model", choices=SPEECH_SECONDS, default="english")
    parser.add_argument("--delay-only", action="store_true")
    asked = parser.parse_args()
    store.require(asked.model)
    speech, clips = asked.speech, timed_clips(asked.speech, *SPEECH_SECONDS[asked.model])
    with contextlib.ExitStack() as running:
        with on_core(0):
            server = running.enter_context(serving(HEARLINE_SECOND_PASS__MODE="auto"))
        to_last_core(server)
        delays = asyncio.run(added_delays(server, speech, clips))
        median, p90 = np.percentile(delays, [50, 90])
        print(f"added delay, {len(delays)} clips: median {median:.2f} s, p90 {p90:.2f} s")
        if asked.delay_only:
            sys.exit(int(p90 > MOST_DELAY))
        met = [p90 <= MOST_DELAY, under_load(server, speech, "second pass saturated")]
        [memory] = [each.memory_info() for each in second_passes(server)]
        print(
            f"its process: {memory.rss / 1e6:.0f} MB, of which {memory.shared / 1e6:.0f} MB are shared files"
        )
        done = threading.Event()
        running.callback(done.set)
        threading.Thread(target=keep_killing, args=(server, done)).start()
        met += [
            memory.rss / 1e6 <= MOST_MEGABYTES,
            under_load(server, speech, "second pass killed every 8 s"),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
