"""`hearline load`: many calls at once, for sizing a machine."""

import contextlib
import json
import math
import resource
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.cli import demo, options
from hearline.cli.call import make_client
from hearline.cli.options import Features
from hearline.errors import HearlineError
from hearline.manifest import ManifestRow, read_manifest
from hearline.recognizer.results import Result

if TYPE_CHECKING:
    from hearline.codecs import Codec
    from hearline.gateway.loadtest.clips import Clip

MAX_CALLS = 20_000
_CALLS_A_SECOND = 100
_SHORTEST_RAMP = 5.0


def load(
    uri: options.SipUri,
    speech: Annotated[
        Path | None,
        typer.Argument(
            metavar="SET", help="A manifest, or a folder with one. By default, the packaged sample."
        ),
    ] = None,
    calls: Annotated[int, typer.Option("--calls", "-n", min=1, max=MAX_CALLS, help="Calls at once.")] = 100,
    seconds: Annotated[float, typer.Option(min=0.1, max=86_400, help="How long to measure.")] = 20.0,
    ramp: Annotated[
        float | None, typer.Option(min=0, max=3600, help="Seconds over which the calls start, before that.")
    ] = None,
    grammar: Annotated[
        list[str] | None,
        typer.Option("--grammar", "-g", help="A file, URL or builtin: URI. By default the set's."),
    ] = None,
    codec: Annotated[str, typer.Option(help="Such as pcmu, pcma, gsm or g729.")] = "pcmu",
    clips: Annotated[int, typer.Option(min=1, help="The most clips of the set to use.")] = 100,
    silence: Annotated[
        float, typer.Option(min=0, max=30, help="The end-of-speech timeout, in seconds.")
    ] = 0.8,
    metrics: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The server's /metrics, for its CPU, memory and lost packets."),
    ] = None,
    token: Annotated[str, typer.Option(envvar="HEARLINE_HTTP__TOKEN", help="For --metrics.")] = "",
    pid: Annotated[
        int | None, typer.Option(min=1, help="The server's process, for its CPU and memory.")
    ] = None,
    features: Annotated[
        Features, typer.Option(case_sensitive=False, help="As the server has it.")
    ] = Features.AUTO,
    model: options.Model = None,
    transport: options.Transport = None,
    user: options.User = None,
    password: options.Password = "",
    timeout: Annotated[
        float, typer.Option(min=0.1, max=3600, help="Seconds to wait for each answer.")
    ] = 15.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as one JSON object.")] = False,
) -> None:
    """Hold many calls that all speak, and report accuracy, latency and the server's CPU."""
    import asyncio

    from hearline.gateway.client.scripted_call import read_grammars
    from hearline.gateway.loadtest import report
    from hearline.gateway.loadtest.generator import LoadGenerator, Plan
    from hearline.gateway.loadtest.probe import Probe
    from hearline.progress import note

    chosen = options.codec_named(codec)
    assert chosen
    ramp = max(calls / _CALLS_A_SECOND, _SHORTEST_RAMP) if ramp is None else ramp
    if math.isnan(seconds + ramp + silence + timeout):
        raise typer.BadParameter("--seconds, --ramp, --silence and --timeout must be numbers")
    client = make_client(uri, transport, user, password, timeout, None)
    _allow_descriptors(calls)
    rows, grammars = _material(speech, grammar or [], chosen, clips)
    sources = read_grammars(grammars)
    said = _clips(rows, chosen, features, model, silence)
    milliseconds = f"{silence * 1000:.0f}"
    headers = {"Speech-Complete-Timeout": milliseconds, "Speech-Incomplete-Timeout": milliseconds}
    headers |= {"No-Input-Timeout": "600000", "Recognition-Timeout": "600000"}
    plan = Plan(calls, chosen, [clip for _, clip in said], sources, headers, ramp, seconds, timeout)
    note(f"starting {calls} calls over {ramp:g} s, then measuring for {seconds:g} s")
    measured = asyncio.run(LoadGenerator(client, plan, Probe(metrics, token, pid)).run())
    summary = report.summarise(plan, measured, lambda index, result: _is_right(said[index][0], result))
    print(json.dumps(summary) if as_json else report.table(summary))
    for warning in report.warnings(summary):
        note(f"hearline: {warning}")
    if summary["failures"] or not summary["calls_up"]:
        raise typer.Exit(1)


def _allow_descriptors(calls: int) -> None:
    needed, (soft, hard) = 2 * calls + 100, resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        if 0 <= soft < needed:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        return
    raise HearlineError(f"{calls} calls need {needed} open files, and the limit is {hard}; see ulimit -n")


def _material(
    speech: Path | None, grammars: list[str], codec: "Codec", most: int
) -> tuple[list[ManifestRow], list[str]]:
    from hearline.evaluation.sets import find_sets

    if speech is None:
        recording = demo.SAMPLES / demo.RECORDINGS.get(codec.name, "transfer.wav")
        return [ManifestRow(recording, demo.SENTENCE)], grammars or [str(demo.SAMPLES / "transfer.grxml")]
    found, *others = find_sets(speech)
    if others:
        raise HearlineError(f"{speech} holds several sets; name one, such as {found.manifest.parent}")
    rows = read_manifest(found.manifest)
    count = min(most, len(rows))
    return [rows[len(rows) * each // count] for each in range(count)], grammars or [str(found.grammar())]


def _clips(
    rows: list[ManifestRow], codec: "Codec", features: Features, model: Path | None, silence: float
) -> list[tuple[ManifestRow, "Clip"]]:
    from hearline.codecs.files import read_audio
    from hearline.gateway.loadtest.clips import make_clip
    from hearline.progress import note, track
    from hearline.recognizer.interface import ListenOptions
    from hearline.recognizer.models import Models

    models, how, said = Models.load(model), ListenOptions(features.value), []
    for row in track(rows, "finding where speech ends", len(rows)):
        audio = read_audio(row.audio, name=str(row.audio))
        if clip := make_clip(models.for_language(), audio, codec, how, silence):
            said.append((row, clip))
        else:
            note(f"hearline: {row.audio} has no speech, and is left out")
    if not said:
        raise HearlineError("no clip has speech")
    return said


def _is_right(row: ManifestRow, result: Result) -> bool:
    from hearline.evaluation.scoring import Outcome

    if not result.candidates:
        return result.status == "no-match" and not Outcome(row, "", None, 0.0).in_grammar
    best = result.candidates[0]
    return Outcome(row, best.text, best.meaning, best.confidence).is_right
