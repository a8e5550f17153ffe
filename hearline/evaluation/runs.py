"""Recognises one clip, and gathers the outcomes of many."""

import math
import time
from collections.abc import Container
from dataclasses import dataclass, field, replace

from hearline.codecs.files import Audio, AudioError, read_audio
from hearline.evaluation.scoring import Delays, Outcome, words_of
from hearline.grammar import GrammarError, SemanticError
from hearline.manifest import ManifestRow
from hearline.recognizer.interface import ListenOptions, Recognizer
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.results import Candidate, Hypothesis
from hearline.recognizer.task import Task
from hearline.recognizer.utterance import least_confidence


@dataclass
class Run:
    outcomes: list[Outcome] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why clips were left out."""
    audio_seconds: float = 0.0
    busy_seconds: float = 0.0
    """From packets or samples to the meaning; reading the file and the simulated link are not counted."""

    def extend(self, other: "Run") -> None:
        self.outcomes += other.outcomes
        self.problems += other.problems
        self.audio_seconds += other.audio_seconds
        self.busy_seconds += other.busy_seconds

    @property
    def times_real_time(self) -> float:
        return self.audio_seconds / (self.busy_seconds or 1)


def read_clip(row: ManifestRow) -> Audio:
    # A dash or {} is a blank that someone filled in, and would be scored as always wrong or always right.
    if not words_of(row.text) and row.meaning in (None, {}):
        raise AudioError(f"{row.audio} has neither a text nor a meaning")
    return read_audio(row.audio)


def run_clip(
    recognizer: Recognizer,
    task: Task,
    row: ManifestRow,
    audio: Audio,
    lost: Container[int],
    options: ListenOptions,
) -> Run:
    started = time.perf_counter()
    progress, hypotheses = recognizer.search(audio, task, options, lost, insist=True)
    least = math.inf if progress.speech_start is None else least_confidence(progress)
    run = run_of(task, row, hypotheses, least)
    return replace(run, audio_seconds=audio.seconds, busy_seconds=time.perf_counter() - started)


def run_of(
    task: Task, row: ManifestRow, hypotheses: list[Hypothesis], least: float, delays: Delays | None = None
) -> Run:
    """No threshold gives a result whose confidence is under `least`."""
    try:
        result = interpret(task, hypotheses, 0, 1)
    except SemanticError as error:
        return Run(problems=[f"{row.audio}: {error}"])
    is_revised = result.given_by == "second"
    if not result.candidates:
        return Run([Outcome(row, "", None, -1, delays, is_revised)])
    best = result.candidates[0]
    text = row.text if _means_the_label(task, best, row) else best.text
    return Run(
        [
            Outcome(
                row,
                text,
                best.meaning,
                best.confidence if best.confidence >= least else -1,
                delays,
                is_revised,
            )
        ]
    )


def _means_the_label(task: Task, best: Candidate, row: ManifestRow) -> bool:
    """To a builtin "oh" is "zero", and "it's five" is "five"."""
    builtins = (each.grammar for each in task.grammars if each.grammar.uri.startswith("builtin:"))
    try:
        found = (each.interpret(words_of(row.text)) for each in builtins)
        return any(each and each.meaning == best.meaning for each in found)
    except GrammarError:  # past the parser's limits
        return False
