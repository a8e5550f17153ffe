"""`hearline transcribe`: free speech in recordings of any length."""

import json
import os
import sys
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.errors import HearlineError

if TYPE_CHECKING:
    from hearline.recognizer.second_pass.long_form import Transcriber


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    SRT = "srt"
    VTT = "vtt"


def transcribe(
    audio: Annotated[list[Path], typer.Argument(metavar="AUDIO...", readable=False, help="Of any length.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each file.")] = False,
    form: Annotated[
        Format | None, typer.Option("--format", case_sensitive=False, help="By default, text.")
    ] = None,
    phrase: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A name or a phrase to favour. May be repeated.")
    ] = None,
    phrases: Annotated[Path | None, typer.Option(metavar="FILE", help="More phrases, one a line.")] = None,
    language: Annotated[
        str, typer.Option(metavar="TAG", help="Any that Whisper speaks, such as es or pt-BR.")
    ] = "en",
    channel: Annotated[int | None, typer.Option(min=0, help="Take one channel, counted from 0.")] = None,
    threads: Annotated[int, typer.Option(min=1, max=64, help="Processor cores to use.")] = 1,
) -> None:
    """Write down what is said in recordings. It needs `english` or `multilingual` pulled."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from hearline.codecs.files.channels import read_channels
    from hearline.recognizer.second_pass import transcript_formats as formats
    from hearline.recognizer.second_pass.long_form import Transcript

    if as_json and form not in (None, Format.JSON):
        raise typer.BadParameter(f"--json and --format {form} contradict each other", param_hint="--format")
    form = Format.JSON if as_json else form or Format.TEXT
    if form in (Format.SRT, Format.VTT) and len(audio) > 1:
        raise typer.BadParameter("subtitles are for one recording at a time", param_hint="--format")

    def report(error: HearlineError) -> None:
        if form is Format.JSON:
            nothing = formats.to_json(Transcript({}, 0))
            print(json.dumps(nothing | {"error": str(error)}), flush=True)

    try:
        transcriber = _transcriber(language, phrase or [], phrases, threads)
    except HearlineError as error:
        for _ in audio:
            report(error)
        raise

    failed = False
    for path in audio:
        try:
            transcript = transcriber.transcribe(read_channels(path, channel=channel))
        except HearlineError as error:
            failed = True
            print(f"hearline: {error}", file=sys.stderr)
            report(error)
            continue
        if form is Format.JSON:
            text = json.dumps(formats.to_json(transcript) | {"error": None}) + "\n"
        elif form is Format.TEXT:
            prefix = f"{path}: " if len(audio) > 1 else ""
            text = "".join(f"{prefix}{line}\n" for line in formats.to_text(transcript).splitlines() or [""])
        else:
            text = (formats.to_srt if form is Format.SRT else formats.to_vtt)(transcript)
        print(text, end="", flush=True)
    if failed:
        raise typer.Exit(1)


def _transcriber(language: str, given: list[str], file: Path | None, threads: int) -> "Transcriber":
    from hearline.recognizer.local_second_pass import pulled
    from hearline.recognizer.pulled import store
    from hearline.recognizer.second_pass import routing
    from hearline.recognizer.second_pass.ctc_model import CtcModel
    from hearline.recognizer.second_pass.language_codes import language_code
    from hearline.recognizer.second_pass.long_form import CtcWords, Transcriber
    from hearline.recognizer.second_pass.phrase_bias import read_phrases, whisper_phrases
    from hearline.recognizer.second_pass.whisper import transcription
    from hearline.recognizer.second_pass.whisper.model import WhisperModel

    # In an ASCII locale Python passes UTF-8 arguments on as escaped bytes.
    phrases = [each.encode("utf-8", "surrogateescape").decode("utf-8", "replace") for each in given]
    phrases += read_phrases(file) if file else []
    name = routing.transcriber_for(language, pulled())
    folder = store.require(name, checksums=True)
    if name == routing.ENGLISH:
        model = CtcModel(folder, threads)
        return Transcriber(CtcWords(model.log_probs, model, phrases))
    whisper, code = WhisperModel(folder, threads), language_code(language) or ""
    return Transcriber(partial(transcription.transcribe, whisper, code, whisper_phrases(phrases)))
