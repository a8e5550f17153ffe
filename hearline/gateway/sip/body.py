"""Finds the session description in a message body, which may be multipart (RFC 5621)."""

from collections.abc import Iterator

from hearline import multipart
from hearline.gateway.sdp.description import SdpError, SessionDescription, parse_sdp
from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.fields import split_parameters
from hearline.gateway.sip.message import Message

SDP = "application/sdp"
ACCEPT = ("Accept", f"{SDP}, multipart/mixed")
MAX_NESTING = 4
MAX_PARTS = 32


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
    if depth == 0:
        raise Refusal(400, f"multipart bodies are nested more than {MAX_NESTING} deep")
    boundary = split_parameters(message.get("content-type") or "")[1].get("boundary", "")
    try:
        parts = multipart.split(message.body, boundary.encode("utf-8", "surrogateescape"), MAX_PARTS)
    except multipart.MultipartError as error:
        raise Refusal(400, str(error)) from None
    for headers, content in parts:
        yield from _leaves(Message(headers, content), depth - 1)
