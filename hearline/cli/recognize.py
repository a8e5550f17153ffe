"""`hearline recognize`: audio files against grammars."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from hearline.cli import options
from hearline.cli.call import describe
from hearline.cli.personal import FileRecognizer, Store, User, open_store
from hearline.errors import HearlineError
from hearline.recognizer.results import Result
from hearline.transcode.methods import DEFAULT_METHODS, Methods


def recognize(
    audio: Annotated[
        list[Path], typer.Argument(metavar="AUDIO...", readable=False, help="Each is one utterance.")
    ],
    grammar: Annotated[
        list[str],
        typer.Option(
            "--grammar", "-g", help="A path, a URL, builtin:NAME or personal:NAME. May be repeated."
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each input.")] = False,
    threshold: options.Threshold = 0.5,
    n_best: Annotated[int, typer.Option(min=1, max=100, help="The most meanings to give.")] = 1,
    language: options.Language = None,
    model: options.Model = None,
    codec: options.CodecName = None,
    features: options.FeaturesPath = options.Features.AUTO,
    loss: options.Loss = 0.0,
    burst: options.Burst = 1.0,
    seed: options.Seed = 0,
    channel: Annotated[int | None, typer.Option(min=0, help="Take one channel, counted from 0.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse what the specifications forbid.")] = False,
    suppression: options.SuppressionMethod = DEFAULT_METHODS.suppression,
    route: options.RouteMethod = DEFAULT_METHODS.route,
    concealment: options.ConcealmentMethod = DEFAULT_METHODS.concealment,
    second_pass: options.SecondPass = options.SecondPassUse.AUTO,
    store: Store = None,
    user: User = None,
) -> None:
    """Recognise audio files."""
    from hearline.cli.grammars import with_paths
    from hearline.codecs.files import read_audio
    from hearline.evaluation.link import Link
    from hearline.gateway.server.warm_up import groups
    from hearline.gateway.server.warm_up.compiling import with_kernels
    from hearline.recognizer.interface import ListenOptions
    from hearline.recognizer.models import Models

    link = Link(options.codec_named(codec), loss, burst, seed)
    how = ListenOptions(
        features.value,
        n_best,
        methods=Methods(suppression, route, concealment),
        second_pass=second_pass.value,
    )
    try:
        models = with_kernels(lambda: Models.load(model), groups.FOR_FILES, model)
        recognizer = FileRecognizer(models, grammar, strict, open_store(store, user), language)
    except HearlineError as error:
        for _ in audio if as_json else ():
            print(json.dumps(Result("error", error=with_paths(str(error))).to_json() | {"warnings": []}))
        raise HearlineError(with_paths(str(error))) from error

    failed = False
    for path in audio:
        try:
            carried, lost = link.carry(read_audio(path, channel=channel))
            result = recognizer.recognize(carried, how, threshold, lost)
        except HearlineError as error:
            failed = True
            result = Result("error", error=with_paths(str(error)))
            print(f"hearline: {result.error}", file=sys.stderr)
        document = result.to_json() | {"warnings": recognizer.warnings}
        print(json.dumps(document) if as_json else f"{path}: {describe(result)}", flush=True)
    if failed:
        raise typer.Exit(1)
