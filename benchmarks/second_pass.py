"""Accuracy and cost of the first pass, of both passes, and of Parakeet and Whisper alone.

python -m benchmarks.second_pass SPEECH NOISE [--systems first both parakeet whisper] [--clips N]

It needs `english` pulled, and for Whisper `multilingual`. Exits with 1 if a target is missed.
A model that stands alone has no grammar. Its transcript is right if it can be read aloud as the label, or
for `orders` if the grammar gives it the labelled meaning.
"""

import re
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import speech_sets
from hearline.cli.grammars import load_grammars
from hearline.codecs.files import Audio, read_audio
from hearline.codecs.files.channels import ChannelBlock
from hearline.compiled import Floats
from hearline.evaluation.noise import Noise
from hearline.evaluation.runs import run_of
from hearline.evaluation.scoring import Scores, score, slot_errors, words_of
from hearline.grammar import ActiveGrammar
from hearline.languages import DEFAULT_LANGUAGE
from hearline.manifest import OUT_OF_GRAMMAR, ManifestRow, read_manifest
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.models import Models
from hearline.recognizer.pulled import store
from hearline.recognizer.second_pass.ctc_model import CtcModel
from hearline.recognizer.second_pass.long_form import CtcWords, Transcriber
from hearline.recognizer.second_pass.whisper.free_text import greedy
from hearline.recognizer.second_pass.whisper.model import WhisperModel
from hearline.recognizer.utterance import least_confidence

DIGIT_NAMES = ("o", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
MOST_WRONG = {"spelling": 0.06, "digit-strings": 0.14}
MOST_CALIBRATION_ERROR = 0.06


@dataclass(frozen=True)
class ClipSet:
    name: str
    grammars: list[ActiveGrammar]
    clips: list[tuple[ManifestRow, Audio]]


def clip_sets(speech: Path, noise: Noise, most: int | None) -> Iterator[ClipSet]:
    for name, snr in [
        ("calls", None),
        *((each, None) for each in speech_sets.SETS),
        ("orders", 6),
        ("orders", 0),
    ]:
        rows = list(enumerate(read_manifest(speech / name / "manifest.tsv")))
        rows = rows[:: max(len(rows) // most, 1)][:most] if most else rows
        clips = [(row, read_audio(row.audio)) for _, row in rows]
        if snr is not None:
            clips = [
                (row, Audio(noise.add_to(a.pcm, snr, 0, at)))
                for (at, row), (_, a) in zip(rows, clips, strict=True)
            ]
        grammar = "builtin:grammar/digits" if name == "calls" else str(speech / name / "grammar.grxml")
        yield ClipSet(name if snr is None else f"{name} at {snr} dB", load_grammars([grammar]), clips)


def recognized(models: Models, clip_set: ClipSet, options: ListenOptions) -> tuple[Scores, float]:
    """Also gives the share of clips that the second pass answered."""
    recognizer, outcomes, revised = models.for_language(), [], 0
    task = recognizer.prepare(clip_set.grammars)
    for row, audio in clip_set.clips:
        progress, found = recognizer.search(audio, task, options, (), insist=True)
        least = np.inf if progress.speech_start is None else least_confidence(progress)
        outcomes += run_of(task, row, found, least).outcomes
        revised += any(each.is_revised for each in found)
    return score(outcomes, 0.5), revised / len(outcomes)


def _run_together(words: list[str]) -> str:
    return "".join("o" if word in ("zero", "oh") else word.strip(".") for word in words)


def reads_as(text: str, label: str) -> bool:
    wanted, reached = _run_together(words_of(label)), {0}
    for token in words_of(text.replace(",", "")):
        ways = {_run_together(list(form)) for form in DEFAULT_LANGUAGE.spoken_forms(token, lambda _: True)}
        ways |= {_run_together([token]), re.sub(r"\d", lambda digit: DIGIT_NAMES[int(digit[0])], token)}
        reached = {at + len(way) for at in reached for way in ways if wanted.startswith(way, at)}
    return len(wanted) in reached


def wrong_alone(transcribe: Callable[[Floats], str], clip_set: ClipSet) -> float:
    wrong = []
    for row, audio in clip_set.clips:
        if row.text != OUT_OF_GRAMMAR:
            text = transcribe(audio.pcm.astype(np.float32) / 32768)
            if row.text:
                wrong.append(not reads_as(text, row.text))
            else:
                meaning = interpret_text(clip_set.grammars, " ".join(words_of(text))).to_json()["meaning"]
                wrong.append(bool(slot_errors(row.meaning, meaning)))
    return float(np.mean(wrong))


def parakeet() -> Callable[[Floats], str]:
    model = CtcModel(store.require("english"))
    transcriber = Transcriber(CtcWords(model.log_probs, model))

    def transcribe(samples: Floats) -> str:
        channels = transcriber.transcribe([ChannelBlock(0, 8000, samples)]).channels
        return " ".join(word.word for word in channels.get(0, []))

    return transcribe


def whisper() -> Callable[[Floats], str]:
    model = WhisperModel(store.require("multilingual"))
    prompt = model.prompt("en")
    return lambda samples: str(model.tokenizer.decode(greedy(model, model.hear(samples, 8000), prompt)))


def missed_targets(name: str, first: Scores | None, both: Scores) -> Iterator[str]:
    if name == "calls" and not (both.lost_or_wrong <= 0.07 and both.wrong_and_accepted <= 0.03):
        yield "93% right and 3% wrong and accepted"
    if both.sentence_error > MOST_WRONG.get(name, 1):
        yield f"{MOST_WRONG[name]:.0%} wrong"
    if first and (
        both.lost_or_wrong > first.lost_or_wrong
        or both.error > first.error
        or (both.false_accepts or 0) > (first.false_accepts or 0)
    ):
        yield "no worse than the first pass"
    if both.calibration_error > MOST_CALIBRATION_ERROR:
        yield f"a calibration error of {MOST_CALIBRATION_ERROR}"


def main() -> None:
    parser = speech_sets.parser(__doc__)
    systems = ["first", "both", "parakeet", "whisper"]
    parser.add_argument("--systems", nargs="+", choices=systems, default=systems)
    asked = parser.parse_args()
    store.require("english")
    models, missed = Models.load(asked.model), False
    models.warm_up()
    sets, first = list(clip_sets(asked.speech, Noise.read(asked.noise, print), asked.clips)), {}
    for system in asked.systems:
        alone = {"parakeet": parakeet, "whisper": whisper}.get(system, lambda: None)()
        began = time.process_time()
        for each in sets:
            if alone:
                print(f"{system}, {each.name}: {wrong_alone(alone, each):.1%} wrong", flush=True)
                continue
            s, share = recognized(
                models, each, ListenOptions(second_pass="auto" if system == "both" else "off")
            )
            print(
                f"{system}, {each.name}: {s.sentence_error:.1%} wrong, error {s.error:.1%}; at the threshold "
                f"{1 - s.lost_or_wrong:.1%} right, {s.wrong_and_accepted:.1%} wrong and accepted, "
                f"{s.false_accepts or 0:.1%} false accepts; calibration {s.calibration_error:.3f}; "
                f"second pass on {share:.0%}",
                flush=True,
            )
            if system == "first":
                first[each.name] = s
            for target in missed_targets(each.name, first.get(each.name), s) if system == "both" else ():
                missed = True
                print(f"  MISSED: {target}")
        seconds = sum(
            a.seconds for s in sets for row, a in s.clips if not alone or row.text != OUT_OF_GRAMMAR
        )
        print(f"{system}: {1000 * (time.process_time() - began) / seconds:.1f} ms of CPU a second of audio")
    sys.exit(missed)


if __name__ == "__main__":
    main()
