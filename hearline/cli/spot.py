"""`hearline spot`: words and phrases in recordings of any length."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.cli import options
from hearline.cli.parse import as_typed
from hearline.errors import HearlineError
from hearline.recognizer.thresholds import SPOTTING_THRESHOLD
from hearline.transcode.methods import DEFAULT_METHODS, Methods

if TYPE_CHECKING:
    from hearline.recognizer.spotting.keywords import Hit

_KEYWORD_FILE_BYTES = 1 << 20


def spot(
    audio: Annotated[list[Path], typer.Argument(metavar="AUDIO...", readable=False, help="Of any length.")],
    keyword: Annotated[
        list[str] | None,
        typer.Option(
            "--keyword", "-k", metavar="PHRASE...", help="Words or quoted phrases. May be repeated."
        ),
    ] = None,
    keywords: Annotated[Path | None, typer.Option(metavar="FILE", help="More keywords, one a line.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each input.")] = False,
    threshold: options.Threshold = SPOTTING_THRESHOLD,
    lexicon: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Pronunciations, in PLS. May be repeated.")
    ] = None,
    channel: Annotated[int | None, typer.Option(min=0, help="Take one channel, counted from 0.")] = None,
    language: Annotated[str | None, typer.Option(metavar="TAG", help="Of the keywords, such as es.")] = None,
    model: options.Model = None,
    features: options.FeaturesPath = options.Features.AUTO,
    suppression: options.SuppressionMethod = DEFAULT_METHODS.suppression,
    route: options.RouteMethod = DEFAULT_METHODS.route,
) -> None:
    """Find words and phrases in recordings, with their times and confidence."""
    from hearline.cli.grammars import read_document, with_paths
    from hearline.codecs.files.pieces import read_pieces
    from hearline.gateway.server.warm_up.compiling import with_kernels
    from hearline.recognizer import warm_up
    from hearline.recognizer.interface import ListenOptions
    from hearline.recognizer.models import Models
    from hearline.tables import Table

    if not keyword and not keywords:
        raise typer.BadParameter("give a word or a phrase to find", param_hint="--keyword")
    audio, wanted = _sort_arguments(audio, keyword or [])
    how = ListenOptions(features.value, methods=Methods(suppression, route))
    try:
        wanted += filter(str.strip, Table(keywords, _KEYWORD_FILE_BYTES).lines) if keywords else ()
        models = with_kernels(lambda: Models.load(model), (warm_up.acoustics, warm_up.spotting), model)
        lexicons = [read_document(str(each), "lexicon") for each in lexicon or ()]
        prepared = models.keywords(wanted, lexicons, language)
    except HearlineError as error:
        for _ in audio if as_json else ():
            print(json.dumps({"hits": [], "error": with_paths(str(error))}))
        raise HearlineError(with_paths(str(error))) from error

    failed = False
    for path in audio:
        hits: list[Hit] = []
        cause = None
        try:
            for settled in prepared.search(how, threshold).hits(read_pieces(path, channel=channel)):
                hits += settled
        except HearlineError as error:
            failed, cause = True, str(error)
            print(f"hearline: {cause}", file=sys.stderr)
        hits.sort()
        if as_json:
            print(json.dumps({"hits": [hit.to_json() for hit in hits], "error": cause}), flush=True)
        elif hits or not cause:
            print("\n".join(f"{path}: {_describe(hit)}" for hit in hits) or f"{path}: no hits", flush=True)
    if failed:
        raise typer.Exit(1)


def _describe(hit: "Hit") -> str:
    minutes, hundredths = divmod(round(hit.start * 100), 6000)
    return f"{minutes // 60}:{minutes % 60:02}:{hundredths / 100:05.2f} {hit.keyword} ({hit.confidence:.2f})"


def _sort_arguments(arguments: list[Path], keywords: list[str]) -> tuple[list[Path], list[str]]:
    """In `a.wav --keyword refund manager` the parser takes one value, and leaves the rest among the files.

    So an argument is a keyword if it names no file, and has neither a folder nor an extension.
    """
    audio = [each for each in arguments if not keywords or _looks_like_file(each)] or arguments[:1]
    strays = [str(each) for each in arguments if each not in audio]
    for folder in filter(os.path.isdir, strays):
        print(f"hearline: warning: {folder} is a folder, and is taken for a keyword", file=sys.stderr)
    return audio, [as_typed(each) for each in (*keywords, *strays)]


def _looks_like_file(path: Path) -> bool:
    return len(path.parts) > 1 or path.suffix[1:].isalnum() or (os.path.lexists(path) and not path.is_dir())
