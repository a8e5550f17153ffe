"""Session descriptions (RFC 4566). Reading is lenient, because real clients bend the grammar."""

import re
from dataclasses import dataclass, field

from hearline.errors import HearlineError

MAX_BYTES = 1 << 16
MAX_LINES = 2000
MAX_MEDIA = 32

DIRECTIONS = ("sendrecv", "sendonly", "recvonly", "inactive")

# RFC 3551 section 6: the audio types that need no rtpmap line.
_STATIC_TYPES = {
    0: "PCMU",
    3: "GSM",
    4: "G723",
    8: "PCMA",
    9: "G722",
    13: "CN",
    15: "G728",
    18: "G729",
}
# G.729's annexes share one payload format (RFC 3551 section 4.5.6), but some phones name the annex.
_ALIASES = {"G729A": "G729", "G729B": "G729", "G729AB": "G729"}
# Some clients compare these names with their case.
_LOWER_CASE_NAMES = ("telephone-event", "opus", "red", "ulpfec", "dsr-es201108")
_NUMBER = re.compile(r"[0-9]{1,9}")
_LINE_BREAK = re.compile(r"[\r\n\0]+")

Attribute = tuple[str, str]
"""A name in lower case and its value, which is empty for a flag such as `sendonly`."""


class SdpError(HearlineError):
    """A session description that cannot be read."""


@dataclass(frozen=True, slots=True)
class RtpFormat:
    payload_type: int
    name: str
    """In upper case when read, as encoding names ignore case and Cisco sends `pcmu`."""
    clock_rate: int = 8000
    channels: int = 1
    parameters: str = ""
    """The value of its fmtp line."""

    def named_parameters(self) -> dict[str, str]:
        """Those of the form `name=value;...`, with the names in lower case."""
        pairs = (part.partition("=") for part in self.parameters.split(";"))
        return {name.strip().lower(): value.strip() for name, _, value in pairs if name.strip()}

    def attributes(self) -> list[Attribute]:
        name = self.name.lower() if self.name.lower() in _LOWER_CASE_NAMES else self.name
        channels = f"/{self.channels}" if self.channels != 1 else ""
        lines = [("rtpmap", f"{self.payload_type} {name}/{self.clock_rate}{channels}")]
        if self.parameters:
            lines.append(("fmtp", f"{self.payload_type} {self.parameters}"))
        return lines


@dataclass(slots=True)
class Media:
    """One m-line with the lines under it."""

    kind: str
    port: int
    protocol: str
    formats: list[str] = field(default_factory=list)
    attributes: list[Attribute] = field(default_factory=list)
    address: str | None = None
    """Its own c-line. `SessionDescription.address_of` also knows the session's."""

    @classmethod
    def audio(
        cls, port: int, formats: list[RtpFormat], attributes: list[Attribute], protocol: str = "RTP/AVP"
    ) -> "Media":
        maps = [line for rtp_format in formats for line in rtp_format.attributes()]
        return cls("audio", port, protocol, [str(each.payload_type) for each in formats], maps + attributes)

    def get(self, name: str) -> str | None:
        """The first value of an attribute: empty for a flag, None if it is absent."""
        return next(iter(self.get_all(name)), None)

    def get_all(self, name: str) -> list[str]:
        return [value for key, value in self.attributes if key == name]

    def declined(self) -> "Media":
        """The line that turns this one down (RFC 3264 section 6)."""
        return Media(self.kind, 0, self.protocol, self.formats[:1])

    def rtp_formats(self) -> list[RtpFormat]:
        """The formats in order of preference, less those that nothing names."""
        maps, parameters = self._by_payload_type("rtpmap"), self._by_payload_type("fmtp")
        found = []
        for payload_type in dict.fromkeys(_number(text) for text in self.formats):
            if payload_type is None or payload_type > 127:
                continue
            encoding = maps.get(payload_type) or _STATIC_TYPES.get(payload_type, "")
            name, rate, channels, *_ = [*(part.strip() for part in encoding.split("/")), "", ""]
            if name:
                found.append(
                    RtpFormat(
                        payload_type,
                        _ALIASES.get(name.upper(), name.upper()),
                        _number(rate) or 8000,
                        _number(channels) or 1,
                        parameters.get(payload_type, ""),
                    )
                )
        return found

    def _by_payload_type(self, name: str) -> dict[int | None, str]:
        pairs = (value.split(None, 1) for value in self.get_all(name))
        return {_number(pair[0]): pair[1] for pair in pairs if len(pair) == 2}


@dataclass(slots=True)
class SessionDescription:
    """Two descriptions are equal when all but their o-lines are."""

    address: str | None
    media: list[Media] = field(default_factory=list)
    attributes: list[Attribute] = field(default_factory=list)
    session_id: str = field(default="0", compare=False)
    version: int = field(default=0, compare=False)

    def address_of(self, media: Media) -> str | None:
        """An IP address or a host name, as the peer wrote it."""
        return media.address or self.address

    def get(self, media: Media, name: str) -> str | None:
        """An attribute of a media line, or else of the session."""
        return next((value for key, value in (*media.attributes, *self.attributes) if key == name), None)

    def direction_of(self, media: Media) -> str:
        return next(
            (key for key, _ in (*media.attributes, *self.attributes) if key in DIRECTIONS), "sendrecv"
        )

    def to_bytes(self) -> bytes:
        origin = self.address or next((media.address for media in self.media if media.address), "0.0.0.0")
        lines = ["v=0", f"o=Hearline {self.session_id} {self.version} {_connection(origin)}", "s=-"]
        if self.address:
            lines.append(f"c={_connection(self.address)}")
        lines += ["t=0 0", *map(_attribute_line, self.attributes)]
        for media in self.media:
            # Cisco's MRCP line has no format to echo, and SDP needs one: RFC 6787 section 4.2 says 1.
            lines.append(f"m={media.kind} {media.port} {media.protocol} {' '.join(media.formats) or '1'}")
            if media.address:
                lines.append(f"c={_connection(media.address)}")
            lines += map(_attribute_line, media.attributes)
        return "".join(_LINE_BREAK.sub(" ", line) + "\r\n" for line in lines).encode()


def parse_sdp(data: bytes) -> SessionDescription:
    """Takes any line ending, stray blanks, lines out of order and lines that it does not know."""
    if len(data) > MAX_BYTES:
        raise SdpError(f"the SDP is larger than {MAX_BYTES} bytes")
    lines = _LINE_BREAK.split(data.decode("utf-8-sig", "replace"))
    if len(lines) > MAX_LINES:
        raise SdpError(f"the SDP has more than {MAX_LINES} lines")
    session = SessionDescription(None)
    section: SessionDescription | Media = session
    is_sdp = False
    for line in lines:
        kind, _, value = (part.strip() for part in line.partition("="))
        is_sdp = is_sdp or kind in ("v", "m")
        if kind == "m":
            if len(session.media) == MAX_MEDIA:
                raise SdpError(f"the SDP has more than {MAX_MEDIA} media lines")
            section = _parse_media(value)
            session.media.append(section)
        elif kind == "c":
            section.address = _parse_connection(value)
        elif kind == "a" and value:
            name, _, content = value.partition(":")
            section.attributes.append((name.strip().lower(), content.strip()))
        elif kind == "o" and len(fields := value.split()) >= 6:
            session.session_id = fields[-5]
            session.version = int(fields[-4]) if re.fullmatch(r"[0-9]{1,20}", fields[-4]) else 0
    if not is_sdp:
        raise SdpError("the body is not SDP: it has no v= or m= line")
    return session


def _parse_media(value: str) -> Media:
    fields = value.split()
    if len(fields) < 3:
        raise SdpError(f"an SDP m= line needs a type, a port and a protocol: {value[:80]!r}")
    port = _number(fields[1].partition("/")[0])
    if port is None or port > 65535:
        raise SdpError(f"an SDP m= line has the bad port {fields[1][:20]!r}")
    return Media(fields[0].lower(), port, fields[2], fields[3:])


def _parse_connection(value: str) -> str:
    fields = value.split()
    address = fields[2].partition("/")[0].strip("[]") if len(fields) >= 3 else ""
    if not address:
        raise SdpError(f"an SDP c= line has no address: {value[:80]!r}")
    return address


def _number(text: str) -> int | None:
    return int(text) if _NUMBER.fullmatch(text) else None


def _connection(address: str) -> str:
    return f"IN {'IP6' if ':' in address else 'IP4'} {address}"


def _attribute_line(attribute: Attribute) -> str:
    name, value = attribute
    return f"a={name}:{value}" if value else f"a={name}"
