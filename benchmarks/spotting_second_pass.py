"""What the second pass's check adds to spotting, on speakers outside training. `english` must be pulled.

    python -m benchmarks.spotting_second_pass WORK NOISE [--fit] [--every N] [--cache FILE]

`--fit` takes the other half of the speakers, and prints the weights for verification.py. Every second
recording has noise added.
"""

import argparse
import hashlib
import shelve
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scipy.special

from benchmarks.held_out import NOISE_DB, Recording, halves
from benchmarks.spotting import COUNTS, SAYINGS_PER_HOUR, draw_keywords, logistic, sayings
from hearline.codecs import CODECS
from hearline.codecs.files import Audio, read_audio
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.long_form import Hear, Samples
from hearline.recognizer.spotting.keywords import Keywords
from hearline.recognizer.spotting.verification import WEIGHTS, Verifier, pulled_model
from hearline.recognizer.thresholds import SPOTTING_THRESHOLD

_SLACK_SECONDS = 0.1


@contextmanager
def cached_model(cache: Path | None) -> Iterator[Hear]:
    model = pulled_model()
    with shelve.open(str(cache)) if cache else shelve.Shelf({}) as kept:

        def hear(samples: Samples, rate: int) -> list[Word]:
            if (key := hashlib.sha256(samples).hexdigest()) not in kept:
                kept[key] = model(samples, rate)
            return list(kept[key])

        yield hear


def on_the_line(recordings: Sequence[Recording], noise: Path) -> Iterator[Audio]:
    din = np.concatenate([(pcm := read_audio(each).pcm) / pcm.std() for each in sorted(noise.rglob("*.ogg"))])
    random, codec = np.random.default_rng(0), CODECS["pcmu"]
    for at, each in enumerate(recordings):
        added = din.take(random.integers(len(din)) + np.arange(len(each.pcm)), mode="wrap")
        pcm = (each.pcm + at % 2 * added * each.pcm.std() * 10 ** (-NOISE_DB / 20)).clip(-32768, 32767)
        yield Audio(codec.decoder().decode(b"".join(codec.packets(pcm.astype(np.int16)))))


def gather(
    keywords: Keywords, kinds: dict[str, str], recordings: Sequence[Recording], noise: Path, hear: Hear
):
    """Each candidate's kind, whether it is right, and its evidence; and the sayings of each kind."""
    found, said = [], Counter[str]()
    for recording, audio in zip(recordings, on_the_line(recordings, noise), strict=True):
        verifier, unclaimed = Verifier(keywords, hear, SPOTTING_THRESHOLD), sayings(recording, kinds)
        said.update(kinds[each[0]] for each in unclaimed)
        candidates = [hit for settled in verifier.candidates([audio], ListenOptions()) for hit in settled]
        for hit, evidence in sorted(verifier.evidence(candidates), key=lambda each: -each[0].confidence):
            middle = (hit.start + hit.end) / 2
            near = (
                each for each in unclaimed if each[1] - _SLACK_SECONDS < middle < each[2] + _SLACK_SECONDS
            )
            if saying := next((each for each in near if each[0] == hit.keyword), None):
                unclaimed.remove(saying)
            found.append((kinds[hit.keyword], saying is not None, evidence))
    return *map(np.array, zip(*found, strict=True)), said


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("work", "noise", "--cache"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth recording")
    asked = parser.parse_args()
    recognizer, recordings = HybridRecognizer(), halves(asked.work)[not asked.fit][:: asked.every]
    kinds, hours = draw_keywords(recognizer, recordings), sum(each.seconds for each in recordings) / 3600
    with cached_model(asked.cache) as hear:
        kind, right, evidence, said = gather(
            Keywords(recognizer, kinds), kinds, recordings, asked.noise, hear
        )
    print(f"{len({each.speaker for each in recordings})} speakers, {hours:.2f} h, {len(right):,} candidates")
    weights = np.array(WEIGHTS)
    if asked.fit:
        weights = logistic(evidence, right.astype(float), np.ones(len(right)))
        weights[0] += np.log(SAYINGS_PER_HOUR * hours * len(kinds) / said.total())
        print("WEIGHTS =", tuple(weights.round(3).tolist()))
    for name in filter(said.get, COUNTS):
        keyword_hours = hours * list(kinds.values()).count(name)
        for passes, odds in (("first pass", evidence[:, 1]), ("both", evidence @ weights)):
            line = f"{name:13} said {said[name]:3} times, {passes:10}"
            for threshold in (SPOTTING_THRESHOLD, 0.5, 0.9):
                hits = right[(kind == name) & (odds >= scipy.special.logit(threshold))]
                missed, false = 1 - hits.sum() / said[name], (~hits).sum() / keyword_hours
                line += f" | at {threshold}: {missed:5.1%} missed, {false:5.2f} false an hour"
            print(line)


if __name__ == "__main__":
    main()
