"""`hearline evaluate`: error rates on labelled recordings."""

import json
import math
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hearline.cli import options
from hearline.errors import HearlineError
from hearline.transcode.methods import DEFAULT_METHODS, Methods

if TYPE_CHECKING:
    from hearline.evaluation.results import Results, SetResults
    from hearline.grammar import ActiveGrammar

MAX_JOBS = 64


def _a_number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("it must be a number")
    return value


def _decibels(least: float, most: float, unit: str, purpose: str) -> Any:
    return typer.Option(min=least, max=most, callback=_a_number, metavar=unit, help=purpose)


def _writable_page(path: Path | None) -> Path | None:
    """Checked before the work, which may take minutes."""
    if path is None:
        return None
    written = path if os.path.exists(path) else path.parent
    if os.path.isdir(path) or not (os.path.isdir(path.parent) and os.access(written, os.W_OK)):
        raise typer.BadParameter(f"cannot write a file at {path}")
    # `--report calls/*.csv` must not cost a manifest.
    if os.path.isfile(path) and path.stat().st_size and path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter(f"{path} exists and is not an .html file, so it is not replaced")
    return path


def _say(message: str) -> None:
    from hearline.cli.grammars import with_paths

    print(f"hearline: {with_paths(message)}", file=sys.stderr)


def _warn(warning: str) -> None:
    _say(f"warning: {warning}")


def _load_grammars(specs: Sequence[str], language: str | None = None) -> "list[ActiveGrammar]":
    """Silent, since every process does it."""
    from hearline.cli.grammars import load_spec
    from hearline.grammar import activate, in_language

    loaded = ((spec, in_language(load_spec(spec, strict=False), language)) for spec in specs)
    return [part for each in loaded for part in activate(*each)]


def _json_of(found: "SetResults", threshold: float) -> dict[str, Any]:
    from hearline.evaluation.scoring import score, threshold_curve

    return {
        "set": found.name,
        **asdict(score(found.run.outcomes, threshold)),
        "curve": threshold_curve(found.run.outcomes),
        "times_real_time": round(found.run.times_real_time),
        **({"comparison": found.comparison.to_json()} if found.comparison else {}),
    }


def _write_report(results: "Results", path: Path) -> None:
    from hearline.evaluation.report import render_report

    try:
        path.write_text(render_report(results), encoding="utf-8", errors="replace")
    except OSError as error:
        raise HearlineError(f"cannot write the report {path}: {error.strerror}") from error
    _say(f"the report is in {path}")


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
    compare_grammar: Annotated[
        list[str] | None,
        typer.Option(metavar="GRAMMAR", help="Hear each clip again with this, and name those that differ."),
    ] = None,
    compare_model: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The same, with another model bundle.")
    ] = None,
    language: options.Language = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each set.")] = False,
    threshold: options.Threshold = 0.5,
    model: options.Model = None,
    codec: options.CodecName = None,
    features: options.FeaturesPath = options.Features.AUTO,
    loss: options.Loss = 0.0,
    burst: options.Burst = 1.0,
    seed: options.Seed = 0,
    redundancy: options.Redundancy = 0,
    fec: options.FecScheme = None,
    snr: Annotated[float | None, _decibels(-30, 100, "DB", "Add noise this far below the speech.")] = None,
    noise: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Recordings of noise for --snr and --report, in place of a synthetic one."
        ),
    ] = None,
    level: Annotated[float | None, _decibels(-70, 0, "DBFS", "Set each clip to this level.")] = None,
    talker: Annotated[float | None, _decibels(0, 80, "DB", "Add a voice this far below the caller.")] = None,
    echo: Annotated[
        float | None,
        _decibels(-70, 0, "DBFS", "Speak into a prompt whose echo has this level. Implies --live."),
    ] = None,
    talk: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Recordings of speech for --talker and --echo, in place of a synthetic one."
        ),
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Hear each clip as a call, with timeouts.")] = False,
    wrong_length: Annotated[
        bool, typer.Option("--wrong-length", help="Hear strings of digits with a length that is one off.")
    ] = False,
    suppression: options.SuppressionMethod = DEFAULT_METHODS.suppression,
    route: options.RouteMethod = DEFAULT_METHODS.route,
    concealment: options.ConcealmentMethod = DEFAULT_METHODS.concealment,
    second_pass: options.SecondPass = options.SecondPassUse.AUTO,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html",
            callback=_writable_page,
            help="Write a report, with plots of codecs, loss and noise.",
        ),
    ] = None,
    sweep_clips: Annotated[
        int, typer.Option(min=0, help="The most clips of each set behind those plots. 0 leaves them out.")
    ] = 200,
    jobs: Annotated[int, typer.Option(min=1, max=MAX_JOBS, help="Processes to use.")] = 1,
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep encoded clips here, for the next run.")
    ] = None,
) -> None:
    """Measure the error on labelled recordings with rejection off, and what a threshold rejects."""
    from hearline.evaluation.conditions import Condition, Line
    from hearline.evaluation.evaluator import Alternative, Evaluator
    from hearline.evaluation.noise import Noise
    from hearline.evaluation.results import Results
    from hearline.evaluation.runner import Runner, RunnerConfig
    from hearline.evaluation.sweeps import all_sweeps
    from hearline.evaluation.table import render_results
    from hearline.evaluation.voices import Talk

    chosen = options.codec_named(codec)
    methods = Methods(suppression, route, concealment)
    is_live = live or echo is not None
    line = Line(level, talker, echo, is_live, threshold if is_live else Line.threshold, wrong_length)
    condition = Condition(
        chosen.name if chosen else None,
        features.value,
        methods,
        loss,
        burst,
        redundancy,
        snr,
        seed,
        line,
        second_pass.value,
        options.fec_named(fec),
    )
    condition.check()
    if noise and snr is None and not report:
        raise typer.BadParameter("it is used only with --snr or --report", param_hint="--noise")
    if talk and talker is None and echo is None:
        raise typer.BadParameter("it is used only with --talker or --echo", param_hint="--talk")
    if wrong_length and (grammar or compare_grammar):
        raise typer.BadParameter("--wrong-length chooses the grammars itself", param_hint="--grammar")
    grammar = ["builtin:grammar/digits"] if wrong_length else grammar
    recorded = Noise.read(noise, _warn) if noise else None
    voices = Talk.of(Noise.read(talk, _warn)) if talk else None
    load = partial(_load_grammars, language=language)
    config, alternative = RunnerConfig(load, model, recorded, cache, voices), None
    compared = [*(compare_grammar or []), *([f"the model {compare_model}"] if compare_model else [])]
    load(compare_grammar or [])  # A fault in it is told before the first run, which may be long.
    with ExitStack() as opened:
        runner = other = opened.enter_context(closing(Runner(config, jobs)))
        if compare_model:
            other = opened.enter_context(closing(Runner(replace(config, model=compare_model), jobs)))
        if compared:
            alternative = Alternative(other, tuple(compare_grammar or ()))
        described = str(
            model or "the shipped one: US English, trained on read speech and not on recorded calls"
        )
        sweeps = all_sweeps(condition) if report and sweep_clips else []
        results = Results(
            condition, threshold, described, runner.noise.description, sweeps, " and ".join(compared)
        )
        for each in Evaluator(runner, results, sweep_clips, _say, alternative).measure(sets, grammar or []):
            if as_json:
                print(json.dumps(_json_of(each, threshold)), flush=True)
    if results.sets and not as_json:
        print(render_results(results), flush=True)
    if report and results.together.outcomes:
        _write_report(results, report)
    elif report:
        _say("no clip could be used, so there is no report")
    if results.problems:
        raise typer.Exit(1)
