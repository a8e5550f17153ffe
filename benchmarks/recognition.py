"""The recognizer's speed on one core: files, live calls stepped in a batch, and a very long list of names.

python -m benchmarks.recognition ../shared/speech
"""

import sys
import time
from pathlib import Path

from benchmarks.grammars import name_list, names
from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.evaluation.sets import find_sets
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.manifest import read_manifest
from hearline.recognizer.engine import Engine, ListenOptions, Task

CALLS = 100


def files(engine: Engine, task: Task, paths: list[Path]) -> float:
    """Times real time, from the file on disk to the meaning."""
    seconds, started = 0.0, time.perf_counter()
    for path in paths:
        audio = read_audio(path)
        engine.recognize(audio, task, ListenOptions())
        seconds += audio.seconds
    return seconds / (time.perf_counter() - started)


def live(engine: Engine, task: Task, paths: list[Path]) -> float:
    """Times real time over all the calls, with a packet of 20 ms for each at every step."""
    codec = CODECS["pcmu"]
    calls = [codec.packets(read_audio(path).pcm) for path in paths[:CALLS]]
    started = time.perf_counter()
    listeners = [engine.listen(task, ListenOptions()) for _ in calls]
    for packets in zip(*calls, strict=False):
        for listener, packet in zip(listeners, packets, strict=True):
            listener.feed_payload(codec, packet)
        engine.step(listeners)
    return len(calls) * min(map(len, calls)) * 0.02 / (time.perf_counter() - started)


def main(folder: Path) -> None:
    engine = Engine()
    engine.warm_up()
    clips, tasks = {}, {}
    for each in find_sets(folder):
        clips[each.name] = [row.audio for row in read_manifest(each.manifest)]
        tasks[each.name] = engine.prepare(load_grammars([str(each.grammar())]))
        print(f"files, {each.name}: {files(engine, tasks[each.name], clips[each.name]):.0f}x (target 100x)")
    print(f"{CALLS} calls in a batch, orders: {live(engine, tasks['orders'], clips['orders']):.0f}x")
    directory = engine.prepare([ActiveGrammar("names", load_grammar(name_list(names(50_000))))])
    # No clip is a name, and speech that fits nothing keeps the most paths alive.
    for name in ("commands", "spelling"):
        print(f"50,000 names, clips of {name}: {files(engine, directory, clips[name]):.0f}x (target 30x)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
