"""`hearline spot`: words and phrases in recordings of any length."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.cli import options
from hearline.cli.parse import as_typed
from hearline.errors import HearlineError
from hearline.recognizer.thresholds import SPOTTING_THRESHOLD
from hearline.transcode.methods import DEFAULT_METHODS, Methods

if TYPE_CHECKING:
    from hearline.recognizer.interface import ListenOptions
    from hearline.recognizer.second_pass.long_form import Hear
    from hearline.recognizer.spotting.index import Entry
    from hearline.recognizer.spotting.keywords import Hit, Keywords

_KEYWORD_FILE_BYTES = 1 << 20

_Found = tuple[str, list["Hit"], str | None]
"""A recording's path, its hits, and what stopped its search."""


def spot(
    audio: Annotated[
        list[Path],
        typer.Argument(metavar="AUDIO...", readable=False, help="Of any length; with --index, one folder."),
    ],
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
    index: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep an index of the folder here. It holds what callers said."),
    ] = None,
    second_pass: Annotated[
        options.SecondPassUse,
        typer.Option(
            case_sensitive=False, help="A pulled model checks hits: auto (not with --index), always or off."
        ),
    ] = options.SecondPassUse.AUTO,
    model: options.Model = None,
    features: options.FeaturesPath = options.Features.AUTO,
    suppression: options.SuppressionMethod = DEFAULT_METHODS.suppression,
    route: options.RouteMethod = DEFAULT_METHODS.route,
) -> None:
    """Find words and phrases in recordings, with their times and confidence."""
    from hearline.cli.grammars import read_document, with_paths
    from hearline.gateway.server.warm_up.compiling import with_kernels
    from hearline.recognizer import warm_up
    from hearline.recognizer.interface import ListenOptions
    from hearline.recognizer.models import Models
    from hearline.recognizer.spotting.index import open_index
    from hearline.recognizer.spotting.index_search import search_index
    from hearline.recognizer.spotting.verification import least
    from hearline.tables import Table

    if not (keyword or keywords or index):
        raise typer.BadParameter("give a word or a phrase to find", param_hint="--keyword")
    audio, wanted = _sort_arguments(audio, keyword or [], bool(index))
    if index and len(audio) > 1:
        raise typer.BadParameter("with --index, give one folder", param_hint="AUDIO")
    how = ListenOptions(features.value, methods=Methods(suppression, route))
    try:
        wanted += filter(str.strip, Table(keywords, _KEYWORD_FILE_BYTES).lines) if keywords else ()
        models = with_kernels(lambda: Models.load(model), (warm_up.acoustics, warm_up.spotting), model)
        lexicons = [read_document(str(each), "lexicon") for each in lexicon or ()]
        prepared = models.keywords(wanted, lexicons, language) if keyword or keywords else None
        hear = _second_pass(prepared, second_pass, bool(index)) if prepared else None
        if index:
            with open_index(
                index, prepared.recognizer if prepared else models.first_pass, how, channel
            ) as kept:
                entries = kept.update(audio[0], lambda path: print(f"indexing {path}", file=sys.stderr))
                hits = (
                    search_index(prepared, entries, kept.blocks(), least(threshold, hear)) if prepared else []
                )
    except HearlineError as error:
        for _ in audio if as_json else ():
            print(json.dumps({"hits": [], "error": with_paths(str(error))}))
        raise HearlineError(with_paths(str(error))) from error

    results: Iterator[_Found]
    if prepared is None:
        results = ((each.path, [], each.error) for each in entries)
        hours = sum(each.seconds for each in entries) / 3600
        print(f"{index} holds {hours:.2f} hours, in {len(entries):,} files", file=sys.stderr)
    elif index:
        results = (
            _verified(prepared, hear, threshold, channel, *each) for each in zip(entries, hits, strict=True)
        )
    else:
        results = (_searched(prepared, hear, threshold, channel, path, how) for path in audio)
    if not _print(results, as_json, is_folder=bool(index)):
        raise typer.Exit(1)


def _second_pass(keywords: "Keywords", use: options.SecondPassUse, has_index: bool) -> "Hear | None":
    from hearline.recognizer.pulled import store
    from hearline.recognizer.second_pass.routing import ENGLISH
    from hearline.recognizer.spotting.verification import can_verify, pulled_model

    is_usual = use is options.SecondPassUse.AUTO and not has_index and store.installed(ENGLISH)
    return (
        pulled_model() if can_verify(keywords) and (is_usual or use is options.SecondPassUse.ALWAYS) else None
    )


def _searched(
    keywords: "Keywords",
    hear: "Hear | None",
    threshold: float,
    channel: int | None,
    path: Path,
    how: "ListenOptions",
) -> _Found:
    from hearline.codecs.files.pieces import read_pieces
    from hearline.recognizer.spotting.verification import Verifier

    verifier, hits = Verifier(keywords, hear, threshold), []
    try:
        for candidates in verifier.candidates(read_pieces(path, channel=channel), how):
            hits += verifier.verify(candidates)
    except HearlineError as error:
        return str(path), sorted(hits), str(error)
    return str(path), sorted(hits), None


def _verified(
    keywords: "Keywords",
    hear: "Hear | None",
    threshold: float,
    channel: int | None,
    entry: "Entry",
    candidates: list["Hit"],
) -> _Found:
    from hearline.codecs.files.pieces import read_pieces
    from hearline.recognizer.spotting.verification import Verifier

    if hear and candidates:
        pieces = read_pieces(Path(entry.path), channel=channel)
        return entry.path, Verifier(keywords, hear, threshold).verify_all(candidates, pieces), entry.error
    return entry.path, candidates, entry.error


def _print(results: Iterator[_Found], as_json: bool, is_folder: bool) -> bool:
    """False if any recording was damaged."""
    is_whole = True
    for path, hits, cause in results:
        if cause:
            is_whole = False
            print(f"hearline: {cause}", file=sys.stderr)
        if as_json:
            named = {"file": path} if is_folder else {}
            print(json.dumps(named | {"hits": [hit.to_json() for hit in hits], "error": cause}), flush=True)
        elif hits or not (cause or is_folder):
            print("\n".join(f"{path}: {_describe(hit)}" for hit in hits) or f"{path}: no hits", flush=True)
    return is_whole


def _describe(hit: "Hit") -> str:
    minutes, hundredths = divmod(round(hit.start * 100), 6000)
    return f"{minutes // 60}:{minutes % 60:02}:{hundredths / 100:05.2f} {hit.keyword} ({hit.confidence:.2f})"


def _sort_arguments(
    arguments: list[Path], keywords: list[str], has_index: bool
) -> tuple[list[Path], list[str]]:
    """In `a.wav --keyword refund manager` the parser takes one value, and leaves the rest among the files.

    So an argument is a keyword if it names no file, and has neither a folder nor an extension.
    """
    audio = [each for each in arguments if not keywords or _looks_like_file(each)]
    audio = audio or [each for each in arguments if has_index and each.is_dir()][:1] or arguments[:1]
    strays = [str(each) for each in arguments if each not in audio]
    for folder in filter(os.path.isdir, strays):
        print(f"hearline: warning: {folder} is a folder, and is taken for a keyword", file=sys.stderr)
    return audio, [as_typed(each) for each in (*keywords, *strays)]


def _looks_like_file(path: Path) -> bool:
    return len(path.parts) > 1 or path.suffix[1:].isalnum() or (os.path.lexists(path) and not path.is_dir())
