"""Recognises each clip of a manifest."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from hearline.codecs.files import AudioError, read_audio
from hearline.evaluation.link import Link
from hearline.evaluation.scoring import Outcome
from hearline.grammar import SemanticError
from hearline.manifest import ManifestRow
from hearline.recognizer.engine import Engine, ListenOptions, Task
from hearline.recognizer.interpretation import interpret


@dataclass
class Run:
    outcomes: list[Outcome] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why clips were left out."""
    audio_seconds: float = 0.0
    busy_seconds: float = 0.0
    """From packets or samples to the meaning; reading the file and the simulated link are not counted."""


def run_clips(
    engine: Engine, task: Task, rows: Iterable[ManifestRow], link: Link, options: ListenOptions
) -> Run:
    run = Run()
    for number, row in enumerate(rows):
        if not row.text and row.meaning is None:
            run.problems.append(f"{row.audio} has neither a text nor a meaning")
            continue
        try:
            audio, lost = link.carry(read_audio(row.audio), number)
            started = time.perf_counter()
            heard_speech, hypotheses = engine.search(audio, task, options, lost, insist=True)
            result = interpret(task, hypotheses, 0, 1)
        except AudioError as error:
            run.problems.append(str(error))
            continue
        except SemanticError as error:
            run.problems.append(f"{row.audio}: {error}")
            continue
        run.busy_seconds += time.perf_counter() - started
        run.audio_seconds += audio.seconds
        if result.candidates:
            best = result.candidates[0]
            run.outcomes.append(
                Outcome(row, best.text, best.meaning, best.confidence if heard_speech else -1)
            )
        else:
            run.outcomes.append(Outcome(row, "", None, -1))
    return run
