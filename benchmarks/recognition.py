"""The recognizer's speed on one core: files against PocketSphinx, long files, live calls and a list of names.

It ends with the gain of the fused network over onnxruntime, which `--network` measures alone.

python -m benchmarks.recognition ../shared/speech [CLIPS_OF_EACH_SET] [--network]
"""

import argparse
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.grammars import name_list, names
from benchmarks.speech_sets import SETS
from benchmarks.sphinx import Sphinx
from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import Audio, read_audio
from hearline.evaluation.sets import find_sets
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.manifest import read_manifest
from hearline.recognizer.bundle import SHIPPED_MODEL
from hearline.recognizer.hybrid.acoustics import AcousticModel, silent_frame
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.task import Task

CALLS = 100
PACKET_MILLISECONDS = 300
"""What a busy server feeds at one visit."""


def files(recognizer: HybridRecognizer, task: Task, paths: list[Path]) -> float:
    """Seconds of audio for each of CPU time, from the file on disk to the meaning."""
    seconds, started = 0.0, time.process_time()
    for path in paths:
        audio = read_audio(path)
        recognizer.recognize(audio, task, ListenOptions())
        seconds += audio.seconds
    return seconds / (time.process_time() - started)


def sphinx_files(jsgf: Path, paths: list[Path]) -> float:
    sphinx, seconds, started = Sphinx(jsgf, wide=False), 0.0, time.process_time()
    for path in paths:
        audio = read_audio(path)
        sphinx.hear(audio.pcm)
        seconds += audio.seconds
    return seconds / (time.process_time() - started)


def long_file_ratio(recognizer: HybridRecognizer, paths: list[Path]) -> float:
    """The time for ten minutes of digits over that for one of those minutes, each at its best of five."""
    task = recognizer.prepare(load_grammars(["builtin:speech/digits"]))
    minute = np.resize(np.concatenate([read_audio(path).pcm for path in paths]), 60 * SAMPLE_RATE)

    def seconds(audio: Audio) -> float:
        return min(
            timeit.repeat(lambda: recognizer.recognize(audio, task, ListenOptions(), 0), number=1, repeat=5)
        )

    return seconds(Audio(np.tile(minute, 10))) / seconds(Audio(minute))


def live(recognizer: HybridRecognizer, task: Task, paths: list[Path]) -> float:
    """Times real time over all the calls, with no sockets."""
    codec = CODECS["pcmu"]
    calls = [codec.packets(read_audio(path).pcm, PACKET_MILLISECONDS) for path in paths[:CALLS]]
    started = time.perf_counter()
    listeners = [recognizer.open(task, ListenOptions()) for _ in calls]
    for packets in zip(*calls, strict=False):
        for listener, packet in zip(listeners, packets, strict=True):
            listener.feed_payload(codec, packet)
        recognizer.step(listeners)
    return len(calls) * min(map(len, calls)) * PACKET_MILLISECONDS / 1000 / (time.perf_counter() - started)


def network_run(recognizer: HybridRecognizer, lengths: list[int]) -> Callable[[], object]:
    """A hundred runs of the network alone, over calls with so many frames each."""
    network, settings = recognizer._acoustics, recognizer.settings
    quiet = np.tile(
        silent_frame(settings, recognizer.analysis.silence), (sum(lengths), settings.timing.stack)
    )
    inputs = quiet + np.random.default_rng(0).random(quiet.shape, np.float32)
    states = [network.initial_state] * len(lengths)
    return lambda: timeit.timeit(lambda: network.run_ragged(inputs, lengths, states), number=100)


def fused_gain(folder: Path, most: int | None) -> None:
    """CPU time, at its best of five. The two take turns, so that a busy machine slows both."""
    fused, plain = both = HybridRecognizer(), HybridRecognizer()
    if not fused._acoustics._fused:
        print("this processor runs the network in onnxruntime")
        return
    plain._acoustics = AcousticModel(SHIPPED_MODEL, plain.settings, plain.analysis.silence, fuse=False)
    paths = [row.audio for row in read_manifest(folder / "orders/manifest.tsv")][:most]
    task = fused.prepare(load_grammars([str(folder / "orders/grammar.grxml")]))
    random = np.random.default_rng(0)
    batches = {
        "10 calls of 1 or 2 frames": random.integers(1, 3, 10).tolist(),
        "25 calls of 8 to 12 frames": random.integers(8, 13, 25).tolist(),
        "a file's 256 frames": [256],
    }
    jobs = {
        f"network, {name}": [network_run(each, sizes) for each in both] for name, sizes in batches.items()
    }
    for way in (live, files):
        jobs[f"whole recognition, {way.__name__}"] = [partial(way, each, task, paths) for each in both]
    for name, pair in jobs.items():
        times = [[timeit.timeit(job, timer=time.process_time, number=1) for job in pair] for _ in range(5)]
        ours, theirs = np.min(times, axis=0)
        print(
            f"{name}: fused {ours:.3f} s, onnxruntime {theirs:.3f} s; {1 - ours / theirs:.0%} less CPU time"
        )


def main(folder: Path, most: int | None) -> None:
    recognizer = HybridRecognizer()
    recognizer.warm_up()
    clips, tasks = {}, {}
    for each in (each for each in find_sets(folder) if each.name in SETS):
        clips[each.name] = [row.audio for row in read_manifest(each.manifest)][:most]
        tasks[each.name] = recognizer.prepare(load_grammars([str(each.grammar())]))
        print(
            f"files, {each.name}: {files(recognizer, tasks[each.name], clips[each.name]):.0f}x (target 100x)"
        )
    rival = sphinx_files(folder / "orders/grammar.jsgf", clips["orders"])
    ratio = files(recognizer, tasks["orders"], clips["orders"]) / rival
    print(f"PocketSphinx, orders: {rival:.0f}x; Hearline is {ratio:.1f} times that (target 25)")
    ratio = long_file_ratio(recognizer, clips["digit-strings"])
    print(f"ten minutes against one: {ratio:.1f} times (target at most 10, which is linear)")
    print(f"{CALLS} calls in a batch, orders: {live(recognizer, tasks['orders'], clips['orders']):.0f}x")
    directory = recognizer.prepare([ActiveGrammar("names", load_grammar(name_list(names(50_000))))])
    # No clip is a name, and speech that fits nothing keeps the most paths alive.
    for name in ("commands", "spelling"):
        print(f"50,000 names, clips of {name}: {files(recognizer, directory, clips[name]):.0f}x (target 30x)")


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("speech", type=Path)
    options.add_argument("clips", type=int, nargs="?")
    options.add_argument("--network", action="store_true")
    asked = options.parse_args()
    if not asked.network:
        main(asked.speech, asked.clips)
    fused_gain(asked.speech, asked.clips)
