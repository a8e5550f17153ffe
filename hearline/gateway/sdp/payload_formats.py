"""The formats of an SDP audio line: which of them we take, and how we state our own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.codecs.fec import PARITY, REED_SOLOMON
from hearline.gateway.sdp.description import RtpFormat

EVENTS = "TELEPHONE-EVENT"
COMFORT_NOISE = "CN"
REDUNDANCY = "RED"
REPAIR = {"ULPFEC": PARITY, "X-HEARLINE-RS1": REED_SOLOMON}
"""The formats of repair packets, and their FEC schemes."""

_EVENTS_TYPE = 101
_DTMF_EVENTS = "0-15"


class Match(NamedTuple):
    codec: Codec
    sending: Codec
    """The same, held to the format's parameters."""


def is_speech(rtp_format: RtpFormat) -> bool:
    return rtp_format.name not in (EVENTS, COMFORT_NOISE, REDUNDANCY, *REPAIR)


def match(rtp_format: RtpFormat, codecs: Sequence[Codec]) -> Match | None:
    for codec in codecs:
        if (
            (codec.rtp_name.upper(), codec.clock_rate) == (rtp_format.name, rtp_format.clock_rate)
            and rtp_format.channels <= codec.channels  # some phones leave out Opus's "/2"
            and (sending := codec.agree(rtp_format.named_parameters()) if codec.agree else codec)
        ):
            return Match(codec, sending)
    return None


def sendable(formats: Sequence[RtpFormat], codecs: Sequence[Codec]) -> list[tuple[RtpFormat, Codec]]:
    return [(each, found.sending) for each in formats if (found := match(each, codecs))]


def accepted(offered: Sequence[RtpFormat], codecs: Sequence[Codec], redundancy: bool) -> list[RtpFormat]:
    """Those that we take, in the peer's order and as our answer states them. FEC goes with `redundancy`."""
    formats = []
    for each in offered:
        if found := match(each, codecs):
            formats.append(replace(each, parameters=found.sending.fmtp) if found.codec.agree else each)
        elif each.name == EVENTS and each.channels == 1:
            formats.append(replace(each, parameters=_DTMF_EVENTS))
        elif (each.name == COMFORT_NOISE and each.channels == 1) or (each.name == REDUNDANCY and redundancy):
            formats.append(each)
        elif each.name in REPAIR and redundancy:
            formats.append(replace(each, parameters=""))
    return without_orphans(formats)


def without_orphans(formats: Sequence[RtpFormat]) -> list[RtpFormat]:
    """Less the DTMF, comfort noise, redundancy and FEC that go with a codec which is not there."""
    rates = {each.clock_rate for each in formats if is_speech(each)}
    # Many peers send DTMF at 8 kHz whatever the codec's clock, and a line may have only DTMF.
    plain = {
        str(each.payload_type)
        for each in formats
        if each.name != REDUNDANCY
        and (each.clock_rate in rates or (each.clock_rate == SAMPLE_RATE and each.name not in REPAIR))
    }

    def is_whole(redundant: RtpFormat) -> bool:
        carried = {part.strip() for part in redundant.parameters.split("/")} - {""}
        return redundant.clock_rate in rates and carried <= plain

    return [
        each
        for each in formats
        if (is_whole(each) if each.name == REDUNDANCY else str(each.payload_type) in plain)
    ]


def after_answer(offered: Sequence[RtpFormat], answered: Sequence[RtpFormat]) -> tuple[RtpFormat, ...]:
    """The peer should send with our numbers (RFC 3264 section 5.1), but some send with their own.

    So a number has the meaning that we gave it, unless the peer declined that and gave it another.
    """
    wanted = {(each.name, each.clock_rate) for each in answered}
    meanings = {each.payload_type: each for each in offered}
    for each in answered:
        ours = meanings.get(each.payload_type)
        if ours is None or (ours.name, ours.clock_rate) not in wanted:
            meanings[each.payload_type] = each
    return tuple(meanings.values())


def of_codec(codec: Codec, dynamic_type: int) -> RtpFormat:
    number = dynamic_type if codec.payload_type is None else codec.payload_type
    return RtpFormat(number, codec.rtp_name.upper(), codec.clock_rate, codec.channels, codec.fmtp)


def of_events(clock_rate: int, payload_type: int = _EVENTS_TYPE) -> RtpFormat:
    return RtpFormat(payload_type, EVENTS, clock_rate, parameters=_DTMF_EVENTS)


def of_redundancy(carried: RtpFormat, earlier: int, payload_type: int) -> RtpFormat:
    """RFC 2198 section 5: the fmtp line lists the type of each block."""
    blocks = "/".join([str(carried.payload_type)] * (1 + earlier))
    return RtpFormat(payload_type, REDUNDANCY, carried.clock_rate, carried.channels, blocks)


def of_repair(scheme: str, clock_rate: int, payload_type: int) -> RtpFormat:
    return RtpFormat(payload_type, next(name for name in REPAIR if REPAIR[name] == scheme), clock_rate)


def own(codecs: Sequence[Codec], redundancy: bool) -> list[RtpFormat]:
    """All that we can take."""
    numbers = count(_EVENTS_TYPE + 1)
    speech = [of_codec(codec, next(numbers) if codec.payload_type is None else 0) for codec in codecs]
    formats = [*speech, RtpFormat(13, COMFORT_NOISE), of_events(SAMPLE_RATE)]
    formats += [
        of_events(rate, next(numbers)) for rate in sorted({c.clock_rate for c in codecs} - {SAMPLE_RATE})
    ]
    if redundancy and speech:
        formats.append(of_redundancy(speech[0], 1, next(numbers)))
        formats += [of_repair(scheme, speech[0].clock_rate, next(numbers)) for scheme in REPAIR.values()]
    return formats
