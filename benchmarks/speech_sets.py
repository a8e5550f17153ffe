"""What the accuracy benchmarks share: their options, the five test sets, and a runner to hear them on."""

import argparse
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from hearline.cli.grammars import load_grammars
from hearline.evaluation.conditions import Condition
from hearline.evaluation.noise import Noise
from hearline.evaluation.runner import ClipSet, Runner, RunnerConfig
from hearline.evaluation.runs import Run
from hearline.manifest import read_manifest
from hearline.progress import note

SETS = ("digits", "commands", "spelling", "digit-strings", "orders")


def parser(description: str | None, with_noise: bool = True) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument("speech", type=Path, help="the folder of the five sets")
    options.set_defaults(noise=None)
    if with_noise:
        options.add_argument("noise", type=Path, help="a folder of noise that training never used")
    options.add_argument("--model", type=Path, help="a model bundle, in place of the shipped one")
    options.add_argument("--cache", type=Path, help="a folder that keeps encoded clips for the next run")
    options.add_argument("--jobs", type=int, default=1, help="processes to use")
    options.add_argument("--clips", type=int, help="only so many clips of each set, for a quick look")
    return options


def read_sets(folder: Path, clips: int | None = None) -> list[ClipSet]:
    return [
        ClipSet(
            name,
            (str(folder / name / "grammar.grxml"),),
            tuple(enumerate(read_manifest(folder / name / "manifest.tsv"))),
        ).sample(clips)
        for name in SETS
    ]


def open_runner(asked: argparse.Namespace) -> closing[Runner]:
    noise = Noise.read(asked.noise, note) if asked.noise else None
    config = RunnerConfig(load_grammars, asked.model, noise, asked.cache)
    return closing(Runner(config, asked.jobs))


def run_whole(runner: Runner, clip_set: ClipSet, conditions: Iterable[Condition]) -> dict[Condition, Run]:
    """Stops at a clip that is left out, which would flatter the figures."""
    runs = runner.run(clip_set, conditions)
    for run in runs.values():
        if run.problems:
            raise SystemExit(run.problems[0])
    return runs
