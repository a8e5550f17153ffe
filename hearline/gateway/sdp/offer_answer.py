"""What we make of each line of an SDP offer, and the lines that answer it (RFC 3264, RFC 6787 section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hearline.codecs import SAMPLE_RATE, Codec
from hearline.errors import HearlineError
from hearline.gateway.rtp.packet import RtpError
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.sender import Encoding
from hearline.gateway.rtp.srtp import SrtpKey
from hearline.gateway.sdp import payload_formats as rtp_formats
from hearline.gateway.sdp.description import Attribute, Media, RtpFormat, SessionDescription
from hearline.gateway.sdp.payload_formats import COMFORT_NOISE, EVENTS, REDUNDANCY, REPAIR
from hearline.mrcp.resources import RESOURCES, SYNTHESIZERS

PLAIN = "TCP/MRCPv2"
SECURE = "TCP/TLS/MRCPv2"

_SENDING, _HEARING = ("sendonly", "sendrecv"), ("recvonly", "sendrecv")
_PACKET_MILLISECONDS = range(10, 121)
# With its headers, a longer payload may be fragmented. Only L16 can reach it.
_MAX_PAYLOAD_BYTES = 1280


class NegotiationError(HearlineError):
    """An offer or an answer leaves nothing that could be used."""


@dataclass(frozen=True, slots=True)
class Declined:
    reason: str = ""
    """Empty where the offer itself turned the line off."""


@dataclass(frozen=True, slots=True)
class ControlLine:
    resource: str
    secure: bool = False
    wants_existing: bool = False
    cmids: tuple[str, ...] = ()
    audio: int | None = None
    """The position of its audio line."""


@dataclass(frozen=True, slots=True)
class AudioLine:
    formats: tuple[RtpFormat, ...]
    address: tuple[str, int] = ("", 0)
    protocol: str = "RTP/AVP"
    sends: bool = True
    hears: bool = False
    """Whether the peer is to be sent prompts."""
    mid: str | None = None
    ptime: int | None = None
    max_ptime: int | None = None
    multiplexed: bool = False
    key: SrtpKey | None = None
    encoding: Encoding | None = None
    """Of prompts, on a line that carries them."""

    @property
    def is_secure(self) -> bool:
        """With RTP/AVP a key is only an option."""
        return "SAVP" in self.protocol.upper()

    @property
    def holds_prompts(self) -> bool:
        return not self.hears or self.address[0] == "0.0.0.0"  # RFC 2543's way to hold

    @property
    def has_speech(self) -> bool:
        return any(map(rtp_formats.is_speech, self.formats))

    def payload_types(self, codecs: Sequence[Codec]) -> PayloadTypes:
        def numbers(name: str) -> frozenset[int]:
            return frozenset(each.payload_type for each in self.formats if each.name == name)

        # A static type means the same whether or not it was listed, and some gateways switch unannounced.
        listed = {each.payload_type for each in self.formats}
        table = {
            c.payload_type: c for c in codecs if c.payload_type is not None and c.payload_type not in listed
        }
        for each in self.formats:
            if found := rtp_formats.match(each, codecs):
                table[each.payload_type] = found.codec
        return PayloadTypes(
            table,
            numbers(EVENTS),
            PayloadTypes().comfort_noise | numbers(COMFORT_NOISE),
            {each.payload_type: each.clock_rate for each in self.formats if each.name == REDUNDANCY},
            {each.payload_type: REPAIR[each.name] for each in self.formats if each.name in REPAIR},
        )

    def packet_milliseconds(self, codec: Codec) -> int:
        """What to send: the peer's ptime, or the most whole frames that fit in it."""
        wanted = min(self.ptime or codec.packet_milliseconds, self.max_ptime or _PACKET_MILLISECONDS[-1])
        if codec.rtp_name == "L16":
            wanted = min(wanted, _MAX_PAYLOAD_BYTES * 1000 // (2 * codec.clock_rate))
        frame = codec.frame_samples * 1000 // SAMPLE_RATE
        return max(wanted - wanted % frame, frame)

    def media(self, port: int, own_key: SrtpKey | None = None) -> Media:
        ours = ("sendonly", "sendrecv") if self.hears else ("inactive", "recvonly")
        attributes: list[Attribute] = [(ours[self.sends], "")]
        optional = {
            "ptime": str(self.ptime) if self.ptime else None,
            "mid": self.mid,
            "rtcp-mux": "" if self.multiplexed else None,
            "crypto": own_key.attribute() if own_key else None,
        }
        attributes += [(name, value) for name, value in optional.items() if value is not None]
        return Media.audio(port, list(self.formats), attributes, self.protocol)


Line = Declined | ControlLine | AudioLine


def read_offer(
    offer: SessionDescription, codecs: Sequence[Codec], has_tls: bool, redundancy: bool = True
) -> list[Line]:
    """One decision for each m-line, in order. An error where a channel could have no usable audio."""
    lines: list[Line] = []
    for media in offer.media:
        if media.port == 0:
            lines.append(Declined())
        elif media.kind == "audio":
            lines.append(read_audio(offer, media, codecs, redundancy))
        elif "MRCP" in media.protocol.upper():
            taken = [line.resource for line in lines if isinstance(line, ControlLine)]
            lines.append(_read_control(offer, media, has_tls, taken))
        else:
            lines.append(Declined(f"{media.kind} over {media.protocol} is not supported"))
    for position, line in enumerate(lines):
        if isinstance(line, ControlLine):
            at = _audio_for(line, offer, lines, codecs)
            lines[position] = replace(line, audio=at)
            if line.resource in SYNTHESIZERS and at is not None and isinstance(audio := lines[at], AudioLine):
                lines[at] = with_prompts(audio, offer.direction_of(offer.media[at]), codecs)
    # With no channel, one stream is kept for a channel that may be added again.
    wanted = {line.audio for line in lines if isinstance(line, ControlLine)}
    wanted = wanted or set([at for at, line in enumerate(lines) if isinstance(line, AudioLine)][:1])
    return [
        Declined("no channel uses it") if isinstance(line, AudioLine) and at not in wanted else line
        for at, line in enumerate(lines)
    ]


def has_control(offer: SessionDescription) -> bool:
    return any("MRCP" in media.protocol.upper() for media in offer.media)


def read_audio(
    description: SessionDescription, media: Media, codecs: Sequence[Codec], redundancy: bool = True
) -> AudioLine | Declined:
    protocol = media.protocol.upper()
    if protocol not in ("RTP/AVP", "RTP/AVPF", "RTP/SAVP", "RTP/SAVPF"):
        return Declined(f"audio over {media.protocol} is not supported")
    key, why_not = _first_key(media)
    if key is None and "SAVP" in protocol:
        return Declined(why_not)
    formats = tuple(rtp_formats.accepted(media.rtp_formats(), codecs, redundancy))
    if all(each.name == COMFORT_NOISE for each in formats):
        return Declined(no_codec(codecs, media))
    return AudioLine(
        formats,
        (description.address_of(media) or "", media.port),
        media.protocol,
        sends=description.direction_of(media) in _SENDING,
        mid=media.get("mid"),
        ptime=_milliseconds(description.get(media, "ptime")),
        max_ptime=_milliseconds(description.get(media, "maxptime")),
        multiplexed=media.get("rtcp-mux") is not None,
        key=key,
    )


def with_prompts(line: AudioLine, direction: str, codecs: Sequence[Codec]) -> AudioLine:
    """The peer's line, which has speech, with the one codec that prompts will be sent in.

    That is its first choice that we can encode, but G.729, G.723.1 and DSR, which lose most, come last.
    """

    def rank(pair: tuple[RtpFormat, Codec]) -> tuple[bool, ...]:
        return not pair[1].can_encode(), bool(pair[1].spectrum_reader), pair[1].name in ("g729", "g723")

    chosen, codec = min(rtp_formats.sendable(line.formats, codecs), key=rank)
    kept = [each for each in line.formats if each is chosen or not rtp_formats.is_speech(each)]
    milliseconds = line.packet_milliseconds(codec)
    return replace(
        line,
        formats=tuple(rtp_formats.without_orphans(kept)),
        hears=direction in _HEARING,
        ptime=milliseconds,
        encoding=Encoding(codec, chosen.payload_type, milliseconds),
    )


def _milliseconds(text: str | None) -> int | None:
    whole = (text or "").partition(".")[0]
    return int(whole) if whole in map(str, _PACKET_MILLISECONDS) else None


def no_codec(codecs: Sequence[Codec], media: Media | None = None) -> str:
    names = dict.fromkeys(codec.rtp_name.upper() for codec in codecs)
    for each in media.rtp_formats() if media else ():
        if each.name in names:
            return f"{each.name} is not supported at the rate, or with the channels or parameters, offered"
    return f"the audio has none of the codecs {', '.join(names)}"


def _first_key(media: Media) -> tuple[SrtpKey | None, str]:
    why_not = "SRTP needs a crypto attribute"
    for attribute in media.get_all("crypto"):
        try:
            return SrtpKey.parse(attribute), ""
        except RtpError as error:
            why_not = str(error)
    return None, why_not


def key_of_answer(answered: AudioLine, offered: Line, own_key: SrtpKey | None) -> SrtpKey | None:
    """An answer cannot change what we protect our own audio with (RFC 4568 section 7.1.3)."""
    if own_key is None:
        if answered.is_secure:
            raise NegotiationError("the answer has SRTP, which we did not offer")
        return None
    if answered.key is None:
        if isinstance(offered, AudioLine) and offered.is_secure:
            raise NegotiationError("the answer has no SRTP key, and we offered only SRTP")
    elif answered.key.suite != own_key.suite:
        raise NegotiationError(f"the answer's SRTP suite is not {own_key.suite}, which we offered")
    return answered.key


def _read_control(
    offer: SessionDescription, media: Media, has_tls: bool, taken: Sequence[str]
) -> ControlLine | Declined:
    protocol = media.protocol.upper()
    resource = (media.get("resource") or "").lower()
    if protocol not in (PLAIN.upper(), SECURE.upper()):
        return Declined(f"{media.protocol} is not supported")
    if protocol == SECURE.upper() and not has_tls:
        return Declined("MRCP over TLS needs tls.certificate in the settings")
    if resource not in RESOURCES:
        return Declined(f"the resource {resource or 'without a name'} is not one of {', '.join(RESOURCES)}")
    if resource in taken:
        return Declined(f"a call can have only one {resource}")
    if resource in SYNTHESIZERS and any(each in SYNTHESIZERS for each in taken):
        return Declined("a call can have only one synthesizer")
    if (offer.get(media, "setup") or "").lower() == "passive":
        return Declined("the client must open the MRCP connection (setup:active)")
    wants_existing = (offer.get(media, "connection") or "").lower() == "existing"
    return ControlLine(resource, protocol == SECURE.upper(), wants_existing, tuple(media.get_all("cmid")))


def _audio_for(
    control: ControlLine, offer: SessionDescription, lines: Sequence[Line], codecs: Sequence[Codec]
) -> int | None:
    """The line that cmid names; failing that, the first whose audio goes the resource's way."""
    offered = [at for at, media in enumerate(offer.media) if media.kind == "audio" and media.port]
    candidates = [at for at in offered if offer.media[at].get("mid") in control.cmids] or offered
    usable = {
        at: line
        for at in candidates
        if isinstance(line := lines[at], AudioLine) and (line.has_speech or control.resource == "dtmfrecog")
    }
    if candidates and not usable:
        first = lines[candidates[0]]
        raise NegotiationError(
            first.reason if isinstance(first, Declined) else no_codec(codecs, offer.media[candidates[0]])
        )
    ways = _HEARING if control.resource in SYNTHESIZERS else _SENDING
    return min(usable, key=lambda at: offer.direction_of(offer.media[at]) not in ways, default=None)


def control_media(line: ControlLine, port: int, channel: str, existing: bool, fingerprint: str) -> Media:
    connection = "existing" if existing else "new"
    attributes = [("setup", "passive"), ("connection", connection), ("channel", channel)]
    attributes += [("cmid", cmid) for cmid in line.cmids]
    if line.secure:
        attributes.append(("fingerprint", fingerprint))
    return Media("application", port, SECURE if line.secure else PLAIN, ["1"], attributes)


def own_audio(codecs: Sequence[Codec], redundancy: bool = False) -> AudioLine:
    return AudioLine(tuple(rtp_formats.own(codecs, redundancy)), mid="1")


def capabilities(
    host: str, codecs: Sequence[Codec], has_tls: bool, redundancy: bool = False
) -> SessionDescription:
    """The answer to OPTIONS (RFC 6787 section 7)."""
    resources = [("resource", resource) for resource in RESOURCES]
    controls = [
        Media("application", 0, protocol, ["1"], resources) for protocol in (PLAIN, SECURE)[: 1 + has_tls]
    ]
    return SessionDescription(host, [*controls, Media.audio(0, rtp_formats.own(codecs, redundancy), [])])
