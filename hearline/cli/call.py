"""`hearline call`: an MRCP client, for checking a server."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.cli import options
from hearline.errors import HearlineError
from hearline.recognizer.results import Result

if TYPE_CHECKING:
    from hearline.codecs import Codec
    from hearline.gateway.client import Client
    from hearline.gateway.client.transcript import Entry, Transcript


def call(
    uri: options.SipUri,
    grammar: Annotated[
        list[str],
        typer.Option(
            "--grammar",
            "-g",
            help="A file to send, or a URL or builtin: URI for the server to load. May be repeated.",
        ),
    ],
    audio: Annotated[
        list[Path] | None, typer.Argument(metavar="AUDIO...", help="Each is one recognition in the call.")
    ] = None,
    keys: Annotated[list[str] | None, typer.Option(help="DTMF digits, as a further recognition.")] = None,
    codec: Annotated[
        str | None,
        typer.Option(help="Such as pcmu, g729, opus, amr or dsr. By default the first file's own, or pcmu."),
    ] = None,
    transport: options.Transport = None,
    threshold: Annotated[
        float | None, typer.Option(min=0, max=1, help="Sent as Confidence-Threshold.")
    ] = None,
    n_best: Annotated[int | None, typer.Option(min=1, help="Sent as N-Best-List-Length.")] = None,
    header: Annotated[
        list[str] | None,
        typer.Option("--header", "-H", help="'Name: value', for RECOGNIZE. May be repeated."),
    ] = None,
    speed: Annotated[float, typer.Option(min=0.1, max=50, help="The pace, in times real time.")] = 1.0,
    user: options.User = None,
    password: options.Password = "",
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds to wait for each answer.")] = 15.0,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show every message in full.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each input.")] = False,
    redundancy: options.Redundancy = 0,
    fec: options.FecScheme = None,
    loss: options.Loss = 0.0,
    burst: options.Burst = 1.0,
    seed: options.Seed = 0,
    dsr_codebooks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="ETSI's codebooks, to send dsr-es201108.")
    ] = None,
) -> None:
    """Call an MRCPv2 server, play it audio or DTMF digits, and print what it recognised."""
    import asyncio

    import numpy as np

    from hearline.evaluation.link import gilbert_elliott
    from hearline.gateway.client import Transcript
    from hearline.gateway.client.scripted_call import run_scripted_call

    inputs: list[Path | str] = [*(audio or ()), *(keys or ())]
    if not inputs:
        raise typer.BadParameter("give an audio file, or --keys", param_hint="AUDIO")
    chosen = _codec(codec, dsr_codebooks)
    protection = options.fec_named(fec)
    if not math.isfinite(speed + timeout + (threshold or 0)):
        raise typer.BadParameter("--speed, --timeout and --threshold must be finite numbers")
    headers = _headers(header or [], threshold, n_best)
    failures: list[Result] = []

    def show(entry: "Entry") -> None:
        print(entry.in_full() if verbose else entry.summary(), file=sys.stderr)

    def report(given: Path | str, result: Result) -> None:
        if result.status == "error":
            if result not in failures:
                print(f"hearline: {result.error}", file=sys.stderr)
            failures.append(result)
        print(json.dumps(result.to_json()) if as_json else f"{given}: {describe(result)}", flush=True)

    transcript = Transcript(show) if verbose or not as_json else None
    client = make_client(uri, transport, user, password, timeout, transcript)
    random = np.random.default_rng(seed)
    scripted_call = run_scripted_call(
        client,
        grammar,
        inputs,
        report,
        codec=chosen,
        headers=headers,
        speed=speed,
        redundancy=redundancy,
        fec=protection,
        losses=lambda packets: gilbert_elliott(packets, loss, burst, random),
    )
    asyncio.run(scripted_call)
    if failures:
        raise typer.Exit(1)


def describe(result: Result) -> str:
    given_by = ", by the second pass" * (result.given_by == "second")
    if not result.candidates:
        return result.status + given_by
    return "\n  or ".join(
        f"{json.dumps(each.text, ensure_ascii=False)} = {json.dumps(each.meaning, ensure_ascii=False)}"
        f" (confidence {each.confidence:.2f}{given_by})"
        for each in result.candidates
    )


def make_client(
    uri: str, transport: str | None, user: str | None, password: str, timeout: float, log: "Transcript | None"
) -> "Client":
    from hearline.gateway.client import Client, Credentials

    credentials = Credentials(user, password) if user else None
    try:
        return Client(uri, transport=transport, credentials=credentials, timeout=timeout, transcript=log)
    except HearlineError as error:
        raise typer.BadParameter(str(error), param_hint="SIP_URI") from None


def _codec(name: str | None, dsr_codebooks: Path | None) -> "Codec | None":
    from hearline.codecs import CodecError, dsr

    if dsr_codebooks is None:
        return options.codec_named(name)
    if name is not None and name.lower() not in (dsr.DSR.name, dsr.ES201108_NAME):
        raise typer.BadParameter(
            f"they are for {dsr.ES201108_NAME}, not {name}", param_hint="--dsr-codebooks"
        )
    try:
        return dsr.es201108(dsr_codebooks)
    except CodecError as error:
        raise typer.BadParameter(str(error), param_hint="--dsr-codebooks") from None


def _headers(lines: list[str], threshold: float | None, n_best: int | None) -> dict[str, str]:
    stated = {"Confidence-Threshold": threshold, "N-Best-List-Length": n_best}
    headers = {name: f"{value:g}" for name, value in stated.items() if value is not None}
    for line in lines:
        name, colon, value = line.partition(":")
        if not (colon and name.strip()):
            raise typer.BadParameter(f"{line!r} is not of the form 'Name: value'", param_hint="--header")
        headers[name.strip().title()] = value.strip()
    return headers
