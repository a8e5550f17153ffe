"""`hearline demo`: a gateway on loopback, and a real call to it in each of four codecs."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.cli.call import describe
from hearline.errors import HearlineError
from hearline.recognizer.results import Result

if TYPE_CHECKING:
    from hearline.gateway.config.settings import Settings
    from hearline.gateway.server.single_process import Gateway
    from hearline.gateway.server.warm_up.serving import Loaded

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
SENTENCE = "please move five hundred dollars from checking to savings"
MEANING = {"dollars": "500", "from": "checking", "to": "savings"}
RECORDINGS = {"pcmu": "transfer.wav", "pcma": "transfer.wav", "gsm": "transfer.wav", "g729": "transfer.g729"}


def demo(
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show every message in full.")] = False,
) -> None:
    """Start a gateway on loopback and call it in four codecs, to show that the installation works."""
    import asyncio

    from hearline.gateway.config.records import Records
    from hearline.gateway.config.settings import Settings
    from hearline.gateway.config.synthesis import Synthesis
    from hearline.gateway.server.single_process import Gateway

    print("Starting a gateway. The first start compiles code, and takes longer.", file=sys.stderr)
    # Built without the environment, whose settings are meant for `serve`.
    records, synthesis = Records(enabled=False), Synthesis(enabled=False)
    gateway = Gateway(
        Settings.model_construct(sip_port=0, mrcp_port=0, http_port=0, records=records, synthesis=synthesis),
        _load,
    )
    results = asyncio.run(_place_calls(gateway, verbose))
    if wrong := [codec for codec, result in results.items() if not _is_right(result)]:
        raise HearlineError(f'the result was wrong in {", ".join(wrong)}: the sample says "{SENTENCE}"')
    print(f"\nAll {len(results)} calls were understood. To run a server of your own: hearline serve")


def _is_right(result: Result) -> bool:
    return any((best.text, best.meaning) == (SENTENCE, MEANING) for best in result.candidates[:1])


def _load(settings: "Settings") -> "Loaded":
    """With the kernels of its own calls, and no others."""
    from hearline.gateway.server.warm_up import groups
    from hearline.gateway.server.warm_up.compiling import load_models
    from hearline.gateway.server.warm_up.serving import Loaded

    return Loaded(load_models(settings.model, groups.FOR_CALLS))


async def _place_calls(gateway: "Gateway", verbose: bool) -> dict[str, Result]:
    import asyncio

    await gateway.start()
    try:
        uri = f"sip:127.0.0.1:{gateway.sip_port}"
        print(f'Calling {uri}. A synthetic voice (Flite) says "{SENTENCE}".')
        print(f"The grammar is {SAMPLES / 'transfer.grxml'}")
        print(f"{len(RECORDINGS)} calls run at once, in real time.", flush=True)
        results = await asyncio.gather(*(_place_call(uri, codec, verbose) for codec in RECORDINGS))
        return dict(zip(RECORDINGS, results, strict=True))
    finally:
        await gateway.stop()


async def _place_call(uri: str, codec: str, verbose: bool) -> Result:
    from hearline.codecs import CODECS
    from hearline.gateway.client import Client, Transcript
    from hearline.gateway.client.scripted_call import run_scripted_call

    transcript = Transcript()
    results: list[Result] = []
    await run_scripted_call(
        Client(uri, transcript=transcript),
        [str(SAMPLES / "transfer.grxml")],
        [SAMPLES / RECORDINGS[codec]],
        lambda _, result: results.append(result),
        codec=CODECS[codec],
    )
    [result] = results
    print(f"\n{CODECS[codec].rtp_name}")
    for entry in transcript.entries:
        print(entry.in_full() if verbose else entry.summary())
    print(f"  {'Right' if _is_right(result) else 'WRONG'}: {result.error or describe(result)}")
    return result
