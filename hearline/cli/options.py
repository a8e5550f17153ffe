"""The options that several commands share."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.transcode.methods import Concealment, Route, Suppression

if TYPE_CHECKING:
    from hearline.codecs import Codec
    from hearline.codecs.fec import Fec


class Features(StrEnum):
    AUTO = "auto"
    DECODE = "decode"
    TRANSCODE = "transcode"


class SecondPassUse(StrEnum):
    AUTO = "auto"
    ALWAYS = "always"
    OFF = "off"


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise typer.BadParameter("it must be a finite number")
    return value


Threshold = Annotated[
    float,
    typer.Option(min=0, max=1, callback=_finite, help="The least confidence of a match. 0 rejects nothing."),
]
Model = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A model bundle, in place of the shipped one.")
]
Language = Annotated[
    str | None,
    typer.Option(metavar="TAG", help="Such as es-MX or fr: for builtins, and grammars that declare none."),
]
CodecName = Annotated[
    str | None,
    typer.Option("--codec", help="Pass the audio through a codec, such as pcmu, pcma, gsm or g729."),
]
FeaturesPath = Annotated[
    Features,
    typer.Option(case_sensitive=False, help="auto, decode to PCM, or transcode the codec's parameters."),
]
SecondPass = Annotated[
    SecondPassUse,
    typer.Option(
        case_sensitive=False, help="When a pulled model hears the speech again: auto, always or off."
    ),
]
SuppressionMethod = Annotated[
    Suppression,
    typer.Option("--suppression", case_sensitive=False, help="Of noise: off, wiener or subtraction."),
]
RouteMethod = Annotated[
    Route,
    typer.Option(
        "--route", case_sensitive=False, help="To transcode: excitation, filter-bank or warped-cepstrum."
    ),
]
ConcealmentMethod = Annotated[
    Concealment,
    typer.Option("--concealment", case_sensitive=False, help="The concealment method for lost packets."),
]
Loss = Annotated[float, typer.Option(min=0, max=1, callback=_finite, help="The share of packets to lose.")]
Burst = Annotated[float, typer.Option(min=1, callback=_finite, help="The mean run of lost packets.")]
Seed = Annotated[int, typer.Option(min=0, help="Another seed loses other packets.")]
Redundancy = Annotated[
    int, typer.Option(min=0, max=8, help="Earlier payloads that each packet repeats (RFC 2198).")
]
FecScheme = Annotated[
    str | None,
    typer.Option(
        "--fec", help="Such as parity:9+3 or reed-solomon:8+4 (media and repair packets), or Opus's in-band."
    ),
]
SipUri = Annotated[str, typer.Argument(metavar="SIP_URI", help="The server, such as sip:127.0.0.1:8060.")]
Transport = Annotated[str | None, typer.Option(help="udp or tcp, for SIP. By default the URI's.")]
User = Annotated[str | None, typer.Option(help="For SIP digest authentication.")]
Password = Annotated[str, typer.Option(envvar="HEARLINE_CALL_PASSWORD", help="The password of --user.")]


def fec_named(text: str | None) -> "Fec | None":
    from hearline.codecs import CodecError
    from hearline.codecs.fec import Fec

    try:
        return None if text is None else Fec.parse(text)
    except CodecError as error:
        raise typer.BadParameter(str(error), param_hint="--fec") from error


def codec_named(name: str | None) -> "Codec | None":
    from hearline import codecs

    try:
        return None if name is None else codecs.codec_named(name)
    except codecs.CodecError as error:
        raise typer.BadParameter(str(error), param_hint="--codec") from error
