"""`hearline train`: corpora to a model bundle."""

import importlib.util
import math
import os
from pathlib import Path
from typing import Annotated

import typer

from hearline.errors import HearlineError


def train(
    corpus: Annotated[
        list[str],
        typer.Option(
            metavar="KIND=PATH",
            help="librispeech, common-voice, speech-commands, speechocean762, an4, arctic or manifest. "
            "May be repeated.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", file_okay=False, help="Where the bundle goes.")],
    work: Annotated[
        Path,
        typer.Option(
            metavar="DIR", file_okay=False, help="Audio, alignments and checkpoints, to resume from."
        ),
    ],
    cmudict: Annotated[
        Path | None,
        typer.Option(exists=True, help="Build the lexicon from this, in place of the shipped one."),
    ] = None,
    noise: Annotated[
        list[Path] | None,
        typer.Option(exists=True, help="A folder of sounds that are not speech. May be repeated."),
    ] = None,
    noise_credit: Annotated[
        list[str] | None, typer.Option(help="A line on the noise's makers and licence, for the model card.")
    ] = None,
    exclude_speakers: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="A file of speakers to leave out, one a line."),
    ] = None,
    hours: Annotated[float, typer.Option(help="Hours of augmented audio to train on.")] = 480.0,
    threads: Annotated[
        int, typer.Option(min=1, help="For the network. One more process prepares audio.")
    ] = 1,
    start: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="DIR",
            exists=True,
            file_okay=False,
            help="A bundle to go on from: it aligns the speech, and its network is trained further.",
        ),
    ] = None,
    synthetic: Annotated[
        int,
        typer.Option(
            min=0, max=100_000, help="How many answers flite and espeak-ng add: digits, dates and such."
        ),
    ] = 0,
    seed: Annotated[int, typer.Option(min=0, help="Another seed draws other scenes.")] = 0,
    untranscribed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=PATH", help="Audio with no text, for the model to label. May be repeated."
        ),
    ] = None,
    learning_rate: Annotated[
        float, typer.Option(help="At its peak. A short run from a bundle does better with less.")
    ] = 2.5e-3,
    teacher: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL",
            help="A Whisper model that labels the untranscribed audio: a folder, or a name on Hugging Face.",
        ),
    ] = None,
    keep: Annotated[
        float, typer.Option(help="The share of the --from network that is averaged into the result.")
    ] = 0.0,
    language: Annotated[
        str | None, typer.Option(metavar="TAG", help="Of the corpora, such as es. Use it with --from.")
    ] = None,
) -> None:
    """Train an acoustic model. Run the same command again to resume."""
    for option, value in (("--hours", hours), ("--learning-rate", learning_rate)):
        if not 0 < value < math.inf:
            raise typer.BadParameter("it must be a positive number", param_hint=option)
    if not 0 <= keep < 1 or (keep and not start):
        raise typer.BadParameter("it must be from 0 to under 1, and needs --from", param_hint="--keep")
    if teacher and not untranscribed:
        raise typer.BadParameter("it has nothing to label without --untranscribed", param_hint="--teacher")
    if missing := [name for name in ("torch", "onnx") if importlib.util.find_spec(name) is None]:
        raise HearlineError(
            f"training needs {' and '.join(missing)}: install Hearline with its `train` extra"
        )
    # numpy reads this when it is imported. Its idle threads would spin on the network's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from hearline.training.recipe import Recipe, run_recipe

    excluded = exclude_speakers.read_text("utf-8-sig", "replace").split() if exclude_speakers else []
    recipe = Recipe(
        corpus,
        noise or [],
        noise_credit or [],
        frozenset(excluded),
        cmudict,
        hours,
        learning_rate,
        threads,
        start,
        synthetic,
        seed,
        untranscribed or [],
        teacher,
        keep,
        language,
    )
    run_recipe(recipe, work, out)
