"""Hears a set under many conditions, clip by clip, so that each is read once and encoded once for a codec."""

import functools
import multiprocessing
import signal
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from hearline.codecs import Codec, CodecError
from hearline.codecs.files import Audio, AudioError
from hearline.evaluation.conditions import Condition
from hearline.evaluation.encoding import EncodedClips
from hearline.evaluation.noise import Noise
from hearline.evaluation.running import Run, read_clip, run_clip
from hearline.grammar import ActiveGrammar
from hearline.manifest import ManifestRow
from hearline.progress import track
from hearline.recognizer.engine import Engine, Task

_SEARCHES_IN_A_CHUNK = 16

Clip = tuple[int, ManifestRow]
"""With its number in the manifest, which chooses its losses and its noise."""
LoadGrammars = Callable[[Sequence[str]], list[ActiveGrammar]]


@dataclass(frozen=True)
class Material:
    """A set, as it goes to the bench."""

    name: str
    grammars: tuple[str, ...]
    clips: tuple[Clip, ...]

    def sample(self, most: int | None) -> "Material":
        """Evenly spread, since manifests are often sorted by word or by speaker."""
        count = len(self.clips)
        if most is None or count <= most:
            return self
        return replace(
            self, clips=tuple(self.clips[(2 * at + 1) * count // (2 * most)] for at in range(most))
        )


@dataclass(frozen=True)
class Equipment:
    """All that another process needs to hear clips as this one does."""

    load_grammars: LoadGrammars
    model: Path | None = None
    noise: Noise | None = None
    """None for the synthetic one."""
    cache: Path | None = None


class _Station:
    """One process's engine."""

    def __init__(self, equipment: Equipment) -> None:
        self._packets = EncodedClips(equipment.cache).packets if equipment.cache else Codec.packets
        self._load_grammars = equipment.load_grammars
        self._tasks: dict[tuple[str, ...], Task] = {}
        self.noise = equipment.noise or Noise.synthetic()
        self.engine = Engine(equipment.model)
        self.engine.warm_up()

    def task(self, grammars: tuple[str, ...]) -> Task:
        if grammars not in self._tasks:
            self._tasks = {grammars: self.engine.prepare_for_recordings(self._load_grammars(grammars))}
        return self._tasks[grammars]

    def hear(self, grammars: tuple[str, ...], conditions: Sequence[Condition], clip: Clip) -> list[Run]:
        number, row = clip
        try:
            recorded = read_clip(row)
        except AudioError as error:
            return [Run(problems=[str(error)])] * len(conditions)

        @functools.cache
        def noisy(snr: float, seed: int) -> Audio:
            return Audio(self.noise.add_to(recorded.pcm, snr, seed, number))

        @functools.cache
        def encoded(audio: Audio, codec: Codec | None) -> Audio:
            if codec is None or codec is audio.codec:
                return audio
            return Audio(audio.pcm, codec, self._packets(codec, audio.pcm))

        @functools.cache
        def search(audio: Audio, lost: frozenset[int], heard_as: Condition) -> Run:
            return run_clip(self.engine, self.task(grammars), row, audio, lost, heard_as.options)

        def under(condition: Condition) -> Run:
            link = condition.link
            clean = recorded if condition.snr is None else noisy(condition.snr, condition.seed)
            try:
                audio = encoded(clean, link.codec_for(recorded))
                lost = link.lost(len(audio.payloads), number)
                # A short clip often loses nothing, and is then the same for every remedy and seed.
                heard_as = Condition(condition.codec, condition.features, condition.methods, loss=bool(lost))
                return search(audio, lost, heard_as.essence())
            except CodecError as error:
                return Run(problems=[f"{row.audio}: {error}"])

        return [under(condition) for condition in conditions]


_station: _Station


def _start_worker(equipment: Equipment) -> None:
    global _station
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends the work.
    _station = _Station(equipment)


def _hear_in_worker(grammars: tuple[str, ...], conditions: Sequence[Condition], clip: Clip) -> list[Run]:
    return _station.hear(grammars, conditions, clip)


class Bench:
    """The results do not depend on the number of `jobs`. Close it to end their processes."""

    def __init__(self, equipment: Equipment, jobs: int = 1) -> None:
        self._station = _Station(equipment)
        self.noise = self._station.noise
        self._pool = None
        if jobs > 1:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(jobs, context, _start_worker, (equipment,))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def task(self, material: Material) -> Task:
        return self._station.task(material.grammars)

    def run(self, material: Material, conditions: Iterable[Condition]) -> dict[Condition, Run]:
        self.task(material)  # A bad grammar is told here, and once.
        asked = list(conditions)
        runs = {condition.essence(): Run() for condition in asked}
        work = (material.grammars, list(runs))
        heard: Iterable[list[Run]] = (self._station.hear(*work, clip) for clip in material.clips)
        if self._pool:
            chunk = max(_SEARCHES_IN_A_CHUNK // len(runs), 1)
            heard = self._pool.map(functools.partial(_hear_in_worker, *work), material.clips, chunksize=chunk)
        description = material.name + (f", {len(runs)} conditions" if len(runs) > 1 else "")
        for results in track(heard, description, len(material.clips)):
            for run, result in zip(runs.values(), results, strict=True):
                run.extend(result)
        return {condition: runs[condition.essence()] for condition in asked}
