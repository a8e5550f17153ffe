"""Accuracy in Spanish, French and Russian, with the first pass alone and with `multilingual` if it is pulled.

python -m benchmarks.languages SPEECH [--digits FOLDER] [--languages es fr ru] [--strings N] [--first-only]

SPEECH holds words-es and so on. Six-digit strings are spliced from lone digits, where FOLDER/LANGUAGE has
sets whose meanings are the digits; espeak-ng says them otherwise. The second pass's time is that of the
whole pass: in a call it starts in the pause, so less is added after the timeout. Exits with 1 if a target
is missed.
"""

import argparse
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hearline.codecs import CODECS
from hearline.codecs.files import Audio, read_audio
from hearline.evaluation.link import Link
from hearline.evaluation.sets import find_sets
from hearline.grammar import ActiveGrammar, load_grammar, load_uri
from hearline.manifest import read_manifest
from hearline.recognizer.interface import ListenOptions, Recognizer
from hearline.recognizer.interpretation import conclude
from hearline.recognizer.models import Models
from hearline.recognizer.pulled import store
from hearline.recognizer.task import Task
from hearline.training.languages.recordings import spliced

THRESHOLD = 0.5
MOST_WRONG, MOST_ACCEPTED, LEAST_STRINGS_RIGHT, MOST_DELAY_MS = 10, 8, 90, 300
MOST_LOST = {"es": 8, "fr": 5, "ru": 5}
ESPEAK_VOICES = ("m1", "m3", "f2", "f4")

Clips = Sequence[tuple[Audio, str]]


class Heard(NamedTuple):
    is_right: bool
    is_accepted: bool
    seconds: float


def hear(recognizer: Recognizer, task: Task, clips: Clips, second_pass: bool) -> list[list[Heard]]:
    """For the first pass, and for both."""
    found: list[list[Heard]] = [[] for _ in range(1 + second_pass)]
    for audio, meaning in clips:
        progress, hypotheses = recognizer.search(
            audio, task, ListenOptions(second_pass="off"), (), insist=True
        )
        for is_second, own in enumerate(found):
            began = time.perf_counter()
            if is_second:
                hypotheses = recognizer.revise(audio, (), task, ListenOptions(), progress, hypotheses)
            seconds = time.perf_counter() - began
            best = conclude(task, progress, hypotheses, 0, 1).candidates
            is_accepted = conclude(task, progress, hypotheses, THRESHOLD, 1).status == "match"
            own.append(Heard(bool(best) and best[0].meaning == meaning, is_accepted, seconds))
    return found


def phrase_list(phrases: Sequence[str], language: str) -> ActiveGrammar:
    choices = " | ".join(" ".join(f'"{word}"' for word in each.split()) for each in phrases)
    return ActiveGrammar("", load_grammar(f"#ABNF 1.0 UTF-8; language {language}; root $a; $a = {choices};"))


def digit_strings(language: str, folder: Path | None, count: int) -> Iterator[tuple[Audio, str]]:
    random, voices = np.random.default_rng(0), []
    for each in find_sets(folder / language) if folder else ():
        own = defaultdict(list)
        for row in read_manifest(each.manifest):
            if len(digit := str(row.meaning)) == 1 and digit.isdecimal():
                own[digit].append(read_audio(row.audio).pcm)
        voices += [own] if own else []
    for number in range(count):
        if voices:
            voice = voices[number % len(voices)]
            digits = random.choice(sorted(voice), 6).tolist()
            audio = Audio(
                spliced([voice[each][random.integers(len(voice[each]))] for each in digits], random)
            )
        else:
            digits = [str(each) for each in random.integers(10, size=6)]
            name = f"{language}+{ESPEAK_VOICES[number % len(ESPEAK_VOICES)]}"
            command = ["espeak-ng", "-v", name, "-s", "130", "--stdout", ", ".join(digits)]
            audio = read_audio(subprocess.run(command, capture_output=True, check=True).stdout)
        yield Link(CODECS["pcmu"]).carry(audio)[0], "".join(digits)


def percent(flags: Sequence[bool]) -> float:
    return 100 * sum(flags) / len(flags)


def measure(recognizer: Recognizer, language: str, asked: argparse.Namespace, second_pass: bool) -> bool:
    """Prints the rows, and says whether every target is met."""
    rows = read_manifest(asked.speech / f"words-{language}" / "manifest.tsv")
    clips = [(read_audio(row.audio), row.text) for row in rows]
    phrases = list(dict.fromkeys(text for _, text in clips))
    whole = hear(recognizer, recognizer.prepare([phrase_list(phrases, language)]), clips, second_pass)
    # Each half is removed in turn, so that every clip is outside the grammar once.
    halves = [
        hear(
            recognizer,
            recognizer.prepare([phrase_list(kept, language)]),
            [clip for clip in clips if clip[1] not in kept],
            second_pass,
        )
        for kept in (phrases[::2], phrases[1::2])
    ]
    digits = recognizer.prepare([ActiveGrammar("", load_uri("builtin:grammar/digits?length=6"))], language)
    strings = hear(
        recognizer, digits, list(digit_strings(language, asked.digits, asked.strings)), second_pass
    )
    made, met = "spliced" if asked.digits else "synthetic", True
    for at, name in enumerate(("first pass", "multilingual")[: len(whole)]):
        lost = percent([not (each.is_right and each.is_accepted) for each in whole[at]])
        figures = [
            ("% wrong, rejection off", percent([not each.is_right for each in whole[at]]), MOST_WRONG),
            ("% lost or wrong", lost, MOST_LOST.get(language) if at else None),
            ("% wrong and accepted", percent([e.is_accepted and not e.is_right for e in whole[at]]), None),
            (
                "% of removed phrases accepted",
                percent([e.is_accepted for h in halves for e in h[at]]),
                MOST_ACCEPTED,
            ),
            (
                f"% of {made} six-digit strings wrong",
                percent([not each.is_right for each in strings[at]]),
                100 - LEAST_STRINGS_RIGHT if at == len(whole) - 1 else None,
            ),
            (
                "% of them lost or wrong",
                percent([not (e.is_right and e.is_accepted) for e in strings[at]]),
                None,
            ),
        ]
        if at:
            seconds = np.quantile([each.seconds for each in whole[at]], 0.9)
            figures.append(("ms of second pass, p90", 1000 * float(seconds), MOST_DELAY_MS))
        for label, value, most in figures:
            verdict = "" if most is None else f"  (at most {most}{', MISSED' * (value > most)})"
            print(f"{language}  {name:12} {value:6.1f} {label}{verdict}", flush=True)
            met &= most is None or value <= most
    return met


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("speech", type=Path)
    parser.add_argument("--digits", type=Path)
    parser.add_argument("--languages", nargs="+", default=list(MOST_LOST))
    parser.add_argument("--strings", type=int, default=60)
    parser.add_argument("--first-only", action="store_true")
    asked = parser.parse_args()
    recognizer = Models.load().for_language()
    second_pass = not asked.first_only and bool(store.installed("multilingual"))
    met = [measure(recognizer, language, asked, second_pass) for language in asked.languages]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
