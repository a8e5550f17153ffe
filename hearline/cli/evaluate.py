"""`hearline evaluate`: error rates on labelled recordings."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hearline.cli import options
from hearline.errors import HearlineError


def evaluate(
    sets: Annotated[
        list[Path],
        typer.Argument(
            metavar="SET...", help="A manifest, a folder with manifest.tsv, or a folder of those."
        ),
    ],
    grammar: Annotated[
        list[str] | None, typer.Option("--grammar", "-g", help="In place of each set's own grammar file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each set.")] = False,
    threshold: options.Threshold = 0.5,
    model: options.Model = None,
    codec: options.CodecName = None,
    features: options.FeaturesPath = options.Features.AUTO,
    loss: options.Loss = 0.0,
    burst: options.Burst = 1.0,
    seed: options.Seed = 0,
) -> None:
    """Measure the error on labelled recordings with rejection off, and what a threshold rejects."""
    from hearline.cli.grammars import load_grammars, with_paths
    from hearline.evaluation import table
    from hearline.evaluation.link import Link
    from hearline.evaluation.running import run_clips
    from hearline.evaluation.scoring import score
    from hearline.evaluation.sets import SpeechSet, find_sets
    from hearline.manifest import read_manifest
    from hearline.progress import track
    from hearline.recognizer.engine import Engine, ListenOptions

    link = Link(options.codec_named(codec), loss, burst, seed)
    engine = Engine(model)
    engine.warm_up()
    problems: list[str] = []
    rows = []

    def complain(problem: str) -> None:
        problems.append(problem)
        print(f"hearline: {with_paths(problem)}", file=sys.stderr)

    def measure(each: SpeechSet) -> None:
        clips = read_manifest(each.manifest)
        task = engine.prepare_for_recordings(load_grammars(grammar or [str(each.grammar())]))
        run = run_clips(
            engine, task, track(clips, each.name, len(clips)), link, ListenOptions(features.value)
        )
        for problem in run.problems:
            complain(problem)
        scores, speed = score(run.outcomes, threshold), run.audio_seconds / (run.busy_seconds or 1)
        rows.append(table.row(each.name, scores, speed))
        if as_json:
            print(
                json.dumps({"set": each.name, **asdict(scores), "times_real_time": round(speed)}), flush=True
            )

    for path in sets:
        found = []
        try:
            found = find_sets(path)
        except HearlineError as error:
            complain(str(error))
        for each in found:
            try:
                measure(each)
            except HearlineError as error:
                complain(str(error))
    if rows and not as_json:
        print(table.render(rows, threshold))
    if problems:
        raise typer.Exit(1)
