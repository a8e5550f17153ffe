"""A SETUP as the MRCPv2 offer that would ask for the same, and that offer's answer in RTSP's terms."""

import re
from collections.abc import Collection
from dataclasses import replace

from hearline.gateway.rtsp.message import SDP_TYPE, Request
from hearline.gateway.sdp.description import (
    DIRECTIONS,
    Media,
    RtpFormat,
    SdpError,
    SessionDescription,
    parse_sdp,
)
from hearline.gateway.sdp.offer_answer import PLAIN
from hearline.gateway.sip.application import Refusal

_RESOURCES = {"recognizer": "speechrecog", "synthesizer": "speechsynth"}
_PATHS = "the resources are /media/speechrecognizer and /media/speechsynthesizer"
# What RFC 4463 section 6.1 shows a server choosing for a client that sends no SDP.
_USUAL_FORMATS = (RtpFormat(0, "PCMU"), RtpFormat(101, "telephone-event", parameters="0-15"))


def resource_at(url: str) -> str | None:
    """Servers differ in the folder, and in whether the name begins with "speech"."""
    name = url.partition("?")[0].rstrip("/").rpartition("/")[2]
    return _RESOURCES.get(name.lower().removeprefix("speech"))


def required_resource(url: str) -> str:
    if resource := resource_at(url):
        return resource
    raise Refusal(404, _PATHS)


def read_audio(setup: Request, earlier: SessionDescription | None, peer_host: str) -> SessionDescription:
    """The client's audio lines. With no SDP, a further resource joins those that the session has."""
    transport = _transport(setup)
    port = int(found[0]) if (found := re.match(r"[0-9]{1,5}", transport.get("client_port", ""))) else 0
    if port > 65535:
        raise Refusal(461, "client_port is over 65535")
    if setup.body.strip():
        if setup.content_type not in (SDP_TYPE, ""):
            raise Refusal(415, f"the body of a SETUP must be {SDP_TYPE}")
        try:
            described = parse_sdp(setup.body)
        except SdpError as error:
            raise Refusal(400, str(error)) from None
    elif earlier:
        return earlier
    else:
        described = SessionDescription(None, [Media.audio(0, list(_USUAL_FORMATS), [])])
    lines = [line for line in described.media if line.kind == "audio"]
    if not any(line.port for line in lines):
        if not (lines and port):
            raise Refusal(461, "SETUP needs an audio port, in its SDP or as the client_port of Transport")
        lines[0].port = port
    for line in lines:
        # Unlike in SIP, 0.0.0.0 is no hold: it leaves the address to the connection.
        if described.address_of(line) in (None, "0.0.0.0", "::"):
            line.address = transport.get("destination") or peer_host
    return replace(described, media=lines)


def offer_for(audio: SessionDescription, resources: Collection[str]) -> SessionDescription:
    lines = audio.media
    if len(resources) > 1 and len(lines) == 1 and audio.direction_of(lines[0]) != "inactive":
        # They share one stream (section 3.3), though each SETUP may state only its own direction.
        attributes = [each for each in lines[0].attributes if each[0] not in DIRECTIONS]
        lines = [replace(lines[0], attributes=[*attributes, ("sendrecv", "")])]
    controls = [
        Media("application", 9, PLAIN, ["1"], [("connection", "existing"), ("resource", resource)])
        for resource in sorted(resources)
    ]
    return replace(audio, media=[*lines, *controls])


def channels_in(answer: SessionDescription) -> dict[str, str]:
    """Their identifiers, by resource."""
    found = (line.get("channel") for line in answer.media if line.port)
    return {channel.partition("@")[2]: channel for channel in found if channel}


def audio_of(answer: SessionDescription) -> SessionDescription:
    return replace(answer, media=[line for line in answer.media if line.kind == "audio"])


def transport_for(offer: SessionDescription, answer: SessionDescription) -> str:
    """Of the latest stream. UniMRCP adds a line for each resource, and others have only one."""
    pairs = zip(audio_of(offer).media, audio_of(answer).media, strict=True)
    theirs, ours = [(offered.port, answered.port) for offered, answered in pairs if answered.port][-1]
    return f"RTP/AVP;unicast;client_port={theirs}-{theirs + 1};server_port={ours}-{ours + 1}"


def _transport(setup: Request) -> dict[str, str]:
    """The parameters of the first choice that is unicast RTP over UDP."""
    for choice in ",".join(setup.headers.get_all("Transport") or ["RTP/AVP"]).split(","):
        protocol, *parameters = (part.strip() for part in choice.split(";"))
        if protocol.upper() in ("RTP/AVP", "RTP/AVP/UDP") and "multicast" not in parameters:
            return {name.lower(): value for name, _, value in (each.partition("=") for each in parameters)}
    raise Refusal(461, "only unicast RTP/AVP over UDP is supported")
