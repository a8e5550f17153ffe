"""How soon speech is noticed, and whether anything else is taken for it. Counted in audio time.

    python -m benchmarks.start_of_input ../shared/speech [NOISE_FOLDER [MODEL_DIR]]

The onset of a clip is where the search puts its first word. A server adds at most one tick of 20 ms.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.signal

from benchmarks.speech_sets import SETS
from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS
from hearline.codecs.files import Audio, read_audio
from hearline.compiled import Doubles, Pcm
from hearline.evaluation.sets import find_sets
from hearline.manifest import OUT_OF_GRAMMAR, read_manifest
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.task import Task

TIME = np.arange(5 * 8000) / 8000


def noticed_at(recognizer: HybridRecognizer, task: Task, pcm: Pcm) -> float | None:
    listener = recognizer.open(task, ListenOptions())
    for count, payload in enumerate(CODECS["pcmu"].packets(np.pad(pcm, (0, 4000))), 1):
        listener.feed_payload(CODECS["pcmu"], payload)
        recognizer.step([listener])
        if listener.heard_speech:
            return count * 0.02
    return None


def line_noises() -> Iterator[tuple[str, Doubles]]:
    random = np.random.default_rng(1)
    white = random.standard_normal(len(TIME))
    yield "steady noise", white
    for pole in (0.7, 0.95):
        yield "steady noise", scipy.signal.lfilter([1], [1, -pole], white)
    for hertz in (50, 60, 100, 120):
        yield "hum", np.sin(2 * np.pi * hertz * TIME)
        yield "hum", np.abs(np.sin(np.pi * hertz * TIME))
        yield "hum", np.sign(np.sin(2 * np.pi * hertz * TIME))
    for width in (1, 8, 40):
        yield "clicks", np.convolve(random.random(len(TIME)) < 4 / 8000, np.ones(width), "same")
    for pair in ((350, 440), (440, 480), (480, 620), (425, 425), (1100, 1100)):
        tone = np.sin(2 * np.pi * np.outer(TIME, pair)).sum(axis=1)
        yield "call tones", tone
        yield "call tones", tone * (TIME % 1 < 0.5)


def main(folder: Path, noise_folder: Path | None = None, model: Path | None = None) -> None:
    recognizer = HybridRecognizer(model)
    for each in (each for each in find_sets(folder) if each.name in SETS):
        task, delays, missed = recognizer.prepare(load_grammars([str(each.grammar())])), [], 0
        for row in read_manifest(each.manifest):
            audio = read_audio(row.audio)
            found = recognizer.recognize(audio, task, ListenOptions(), 0).candidates
            if row.text != OUT_OF_GRAMMAR and found:
                at = noticed_at(recognizer, task, audio.pcm)
                missed += at is None
                delays += [] if at is None else [1000 * (at - found[0].words[0].start)]
        late, early = (sum(map(test, delays)) for test in (lambda ms: ms > 380, lambda ms: ms < 0))
        median, p95 = np.percentile(delays, [50, 95])
        print(f"{each.name}: median {median:.0f} ms, p95 {p95:.0f} ms")
        print(f"  of {len(delays) + missed} clips, {late} late, {early} before the word, {missed} never")
    fired: dict[str, list[bool]] = {}
    for kind, noise in line_noises():
        for peak in (300, 3000, 20_000):
            pcm = np.pad(noise * peak / np.abs(noise).max(), (4000, 0)).astype(np.int16)
            fired.setdefault(kind, []).append(hears(recognizer, task, pcm))
    for path in sorted(noise_folder.rglob("*.ogg")) if noise_folder else ():
        fired.setdefault(path.parent.name, []).append(hears(recognizer, task, read_audio(path).pcm))
    for kind, results in fired.items():
        print(f"{kind}: {sum(results)} of {len(results)} taken for speech")


def hears(recognizer: HybridRecognizer, task: Task, pcm: Pcm) -> bool:
    return recognizer.recognize(Audio(pcm), task, ListenOptions()).status != "no-input"


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
