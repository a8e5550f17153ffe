"""One call that plays files and DTMF digits against the grammars that a user named."""

import re
from collections import deque
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hearline.codecs import CODECS, Codec, CodecError
from hearline.codecs.fec import Fec
from hearline.codecs.files import Audio, read_audio
from hearline.errors import HearlineError
from hearline.gateway.client.call import Call, Client
from hearline.gateway.client.control import ClientError, RequestRefused
from hearline.gateway.rtp.dtmf.telephone_event import DIGITS
from hearline.recognizer.results import Result

MAX_GRAMMAR_BYTES = 64 << 20

_URI = re.compile(r"builtin:|personal:|file:|[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_SPARE_SECONDS = 2

Losses = Callable[[int], Container[int]]
"""Which of so many packets are to be lost."""


async def run_scripted_call(
    client: Client,
    grammars: Sequence[str],
    inputs: Sequence[Path | str],
    report: Callable[[Path | str, Result], None],
    *,
    codec: Codec | None = None,
    headers: Mapping[str, str] = {},
    speed: float = 1.0,
    redundancy: int = 0,
    fec: Fec | None = None,
    losses: Losses = lambda packets: (),
) -> None:
    """Reports one result for each input, in order, whatever goes wrong. A string is a run of DTMF digits."""
    # Files are read before the call, which a server may end if it stays silent for long.
    waiting = deque((given, _load(given)) for given in inputs)
    try:
        sources = read_grammars(grammars)
        own_codec = next((loaded.codec for _, loaded in waiting if isinstance(loaded, Audio)), None)
        async with client, client.call(codec or own_codec or CODECS["pcmu"], redundancy, fec) as call:
            names = await define_grammars(call, sources)
            while waiting:
                given, loaded = waiting[0]
                if not isinstance(loaded, Result):
                    loaded = await _recognize(call, names, loaded, headers, speed, losses, fec)
                waiting.popleft()
                report(given, loaded)
    except HearlineError as error:
        for given, loaded in waiting:
            report(given, loaded if isinstance(loaded, Result) else Result("error", error=str(error)))


def _load(given: Path | str) -> Audio | str | Result:
    if isinstance(given, str):
        is_dtmf = given and set(given.upper()) <= set(DIGITS)
        return given if is_dtmf else Result("error", error=f"{given!r} is not a run of the keys {DIGITS}")
    try:
        return read_audio(given, name=str(given))
    except HearlineError as error:
        return Result("error", error=str(error))


def read_grammars(grammars: Sequence[str]) -> dict[str, tuple[bytes, str] | None]:
    """None for a URI, which the server loads."""
    return {spec: None if _URI.match(spec) else _read_grammar(spec) for spec in grammars}


def _read_grammar(spec: str) -> tuple[bytes, str]:
    """The file, and the `#rule` that followed its name."""
    path, mark, rule = (spec, "", "") if Path(spec).exists() else spec.partition("#")
    try:
        with open(path, "rb") as file:
            source = file.read(MAX_GRAMMAR_BYTES + 1)
    except OSError as error:
        raise ClientError(f"{path}: cannot read the grammar: {error.strerror}") from None
    if not source.strip() or len(source) > MAX_GRAMMAR_BYTES:
        raise ClientError(f"{path}: the grammar is empty, or larger than {MAX_GRAMMAR_BYTES >> 20} MB")
    return source, mark + rule


async def define_grammars(call: Call, sources: Mapping[str, tuple[bytes, str] | None]) -> dict[str, str]:
    """What the user called each grammar, by the URI that the server knows it by."""
    names = {}
    for number, (spec, source) in enumerate(sources.items(), 1):
        try:
            uri = await call.define_grammar(f"grammar-{number}", source[0]) + source[1] if source else spec
        except RequestRefused as error:
            raise ClientError(f"{spec}: {error}") from None
        names[uri] = spec
    return names


async def _recognize(
    call: Call,
    names: Mapping[str, str],
    given: Audio | str,
    headers: Mapping[str, str],
    speed: float,
    losses: Losses,
    fec: Fec | None,
) -> Result:
    codec, payloads, dtmf = call.rtp.codec, [], ""
    if isinstance(given, Audio):
        try:
            payloads = given.payloads if given.codec is codec else codec.packets(given.pcm)
        except CodecError as error:  # DTMF digits, and files already in this codec, need no encoder.
            return Result("error", error=str(error))
        seconds = given.seconds
    else:
        dtmf, seconds = given, len(given) / 5
    # A server's own limits may be shorter than the file, or endless.
    limit = round(1000 * (seconds / min(speed, 1) + _SPARE_SECONDS))
    limits = {"No-Input-Timeout": str(limit), "Recognition-Timeout": str(limit + 10_000)}
    outcome = await call.recognize(
        list(names),
        payloads,
        dtmf=dtmf,
        headers={**limits, **headers},
        speed=speed,
        lost=losses(fec.packets(len(payloads)) if fec else len(payloads)),
    )
    result = outcome.result
    named = (replace(each, grammar=names.get(each.grammar, each.grammar)) for each in result.candidates)
    return replace(result, candidates=tuple(named))
