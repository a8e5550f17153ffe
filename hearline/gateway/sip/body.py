"""Finds the session description in a message body, which may be multipart (RFC 5621)."""

import re
from collections.abc import Iterator

from hearline.gateway.sdp.description import SdpError, SessionDescription, parse_sdp
from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.fields import split_parameters
from hearline.gateway.sip.message import HEAD_END, Message

SDP = "application/sdp"
ACCEPT = ("Accept", f"{SDP}, multipart/mixed")
MAX_NESTING = 4
MAX_PARTS = 32
_MAX_PART_HEAD_BYTES = 8192


def media_type(message: Message) -> str:
    return split_parameters(message.get("content-type") or "")[0].lower()


def session_description(message: Message) -> SessionDescription | None:
    """None if the message carries none. Raises a Refusal for a body that cannot be used."""
    if not message.body.strip():
        return None
    if any(coding != "identity" for coding in message.tokens("content-encoding")):
        raise Refusal(415, "compressed bodies are not supported", headers=(("Accept-Encoding", "identity"),))
    # Parts beside the SDP, such as the session.xml of Nuance's clients, are passed over.
    for part in _leaves(message, MAX_NESTING):
        if media_type(part) == SDP or (part is message and not media_type(part)):
            try:
                return parse_sdp(part.body)
            except SdpError as error:
                raise Refusal(400, str(error)) from None
    handling = split_parameters(message.get("content-disposition") or "")[1].get("handling", "")
    if handling.lower() == "optional":
        return None
    raise Refusal(415, f"the body, of type {media_type(message)[:80]}, holds no SDP", headers=(ACCEPT,))


def accepts_sdp(request: Message) -> bool:
    """With no Accept header, SDP is acceptable (RFC 3261 section 20.1)."""
    accepted = {split_parameters(item)[0] for item in request.tokens("accept")}
    return not accepted or bool(accepted & {SDP, "application/*", "*/*"})


def _leaves(message: Message, depth: int) -> Iterator[Message]:
    if not media_type(message).startswith("multipart/"):
        yield message
        return
    boundary = split_parameters(message.get("content-type") or "")[1].get("boundary")
    if not boundary or len(boundary) > 200:
        raise Refusal(400, "a multipart body has no boundary of 1 to 200 characters")
    if depth == 0:
        raise Refusal(400, f"multipart bodies are nested more than {MAX_NESTING} deep")
    delimiter = b"\n--" + boundary.encode("utf-8", "surrogateescape")
    # A nested boundary may begin with the outer one, so the rest of the line must be empty.
    line = re.compile(re.escape(delimiter) + rb"(?:--)?[ \t\r]*+(?=\n|\Z)")
    parts = line.split(b"\n" + message.body, MAX_PARTS + 2)[1:]
    if len(parts) > MAX_PARTS + 1:
        raise Refusal(400, f"a multipart body has more than {MAX_PARTS} parts")
    for part in parts:
        if end := HEAD_END.search(part, 0, _MAX_PART_HEAD_BYTES):
            head = re.sub(r"\n[ \t]", " ", part[: end.start()].decode("utf-8", "surrogateescape"))
            lines = (line.partition(":") for line in head.split("\n"))
            headers = [(name.strip(), value.strip()) for name, _, value in lines]
            yield from _leaves(Message(headers, part[end.end() :].removesuffix(b"\r")), depth - 1)
