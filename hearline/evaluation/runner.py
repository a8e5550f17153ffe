"""Hears a set under many conditions, clip by clip, so that each is read once and encoded once for a codec."""

import functools
import multiprocessing
import signal
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from hearline.codecs import Codec
from hearline.codecs.files import Audio, AudioError
from hearline.evaluation.conditions import Condition
from hearline.evaluation.encoding import EncodedClips
from hearline.evaluation.noise import Noise
from hearline.evaluation.runs import Run, read_clip
from hearline.evaluation.scoring import words_of
from hearline.evaluation.trial import Trial, TrialContext
from hearline.evaluation.voices import Talk
from hearline.grammar import ActiveGrammar
from hearline.languages.en_us.numerals import SMALL
from hearline.manifest import OUT_OF_GRAMMAR, ManifestRow
from hearline.progress import track
from hearline.recognizer.models import Models
from hearline.recognizer.task import Task

_SEARCHES_IN_A_CHUNK = 16
_DIGITS = frozenset({*SMALL[:10], "oh", "o"})

Clip = tuple[int, ManifestRow]
"""With its number in the manifest, which chooses its losses and its noise."""
LoadGrammars = Callable[[Sequence[str]], list[ActiveGrammar]]


@dataclass(frozen=True)
class ClipSet:
    """The clips of one test set, and the grammars that they are heard against."""

    name: str
    grammars: tuple[str, ...]
    clips: tuple[Clip, ...]

    def sample(self, most: int | None) -> "ClipSet":
        """Evenly spread, since manifests are often sorted by word or by speaker."""
        count = len(self.clips)
        if most is None or count <= most:
            return self
        return replace(
            self, clips=tuple(self.clips[(2 * at + 1) * count // (2 * most)] for at in range(most))
        )


@dataclass(frozen=True)
class RunnerConfig:
    """All that another process needs to hear clips as this one does."""

    load_grammars: LoadGrammars
    model: Path | None = None
    noise: Noise | None = None
    """None for the synthetic one."""
    cache: Path | None = None
    talk: Talk | None = None


class _LocalRunner:
    """One process's recognizer."""

    def __init__(self, config: RunnerConfig) -> None:
        packets = EncodedClips(config.cache).packets if config.cache else Codec.packets
        self._load_grammars = config.load_grammars
        self._tasks: dict[tuple[str, ...], Task] = {}
        noise, talk = config.noise or Noise.synthetic(), config.talk or Talk.synthetic()
        models = Models.load(config.model)
        self.context = TrialContext(models.for_language(), noise, talk, packets)
        models.warm_up()

    def task(self, grammars: tuple[str, ...]) -> Task:
        if grammars not in self._tasks:
            self._tasks = {
                grammars: self.context.recognizer.prepare_for_recordings(self._load_grammars(grammars))
            }
        return self._tasks[grammars]

    def hear(self, grammars: tuple[str, ...], conditions: Sequence[Condition], clip: Clip) -> list[Run]:
        number, row = clip
        try:
            recorded = read_clip(row)
        except AudioError as error:
            return [Run(problems=[str(error)])] * len(conditions)
        trial = Trial(self.context, self.task(grammars), number, row, recorded)
        return [
            self._with_wrong_lengths(clip, recorded, each) if each.line.wrong_length else trial.under(each)
            for each in conditions
        ]

    def _with_wrong_lengths(self, clip: Clip, recorded: Audio, condition: Condition) -> Run:
        (number, row), run = clip, Run()
        said, outside = words_of(row.text), replace(row, text=OUT_OF_GRAMMAR)
        if len(said) > 1 and _DIGITS.issuperset(said):
            for length in (len(said) - 1, len(said) + 1):
                task = self.task((f"builtin:grammar/digits?length={length}",))
                run.extend(Trial(self.context, task, number, outside, recorded).under(condition))
        return run


_local: _LocalRunner


def _start_process(config: RunnerConfig) -> None:
    global _local
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends the work.
    _local = _LocalRunner(config)


def _hear_in_process(grammars: tuple[str, ...], conditions: Sequence[Condition], clip: Clip) -> list[Run]:
    return _local.hear(grammars, conditions, clip)


class Runner:
    """The results do not depend on the number of `jobs`. Close it to end their processes."""

    def __init__(self, config: RunnerConfig, jobs: int = 1) -> None:
        self._local = _LocalRunner(config)
        self.noise, self.talk = self._local.context.noise, self._local.context.talk
        self._pool = None
        if jobs > 1:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(jobs, context, _start_process, (config,))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def task(self, clip_set: ClipSet) -> Task:
        return self._local.task(clip_set.grammars)

    def run(self, clip_set: ClipSet, conditions: Iterable[Condition]) -> dict[Condition, Run]:
        self.task(clip_set)  # A bad grammar is told here, and once.
        asked = list(conditions)
        runs = {condition.canonical(): Run() for condition in asked}
        work = (clip_set.grammars, list(runs))
        heard: Iterable[list[Run]] = (self._local.hear(*work, clip) for clip in clip_set.clips)
        if self._pool:
            chunk = max(_SEARCHES_IN_A_CHUNK // len(runs), 1)
            heard = self._pool.map(
                functools.partial(_hear_in_process, *work), clip_set.clips, chunksize=chunk
            )
        description = clip_set.name + (f", {len(runs)} conditions" if len(runs) > 1 else "")
        for own_runs in track(heard, description, len(clip_set.clips)):
            for run, result in zip(runs.values(), own_runs, strict=True):
                run.extend(result)
        return {condition: runs[condition.canonical()] for condition in asked}
