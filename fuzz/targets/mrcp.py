"""The MRCP framer."""

from fuzz.targets import Target, in_pieces
from hearline.mrcp.wire.framer import BadMessage, Framer
from hearline.mrcp.wire.messages import Event, Headers, Request, Response

LIMIT = 1000
HEADERS = Headers({"Content-Type": "text/uri-list", "No-Input-Timeout": "5000"})
MESSAGES = [
    Request("RECOGNIZE", 1, "a@speechrecog", HEADERS, b"builtin:dtmf/digits").to_bytes(),
    Request("STOP", 2, "a@speechrecog").to_bytes(),
    Response(2, 200, "COMPLETE", "a@speechrecog").to_bytes(),
    Event("START-OF-INPUT", 1, "IN-PROGRESS", "a@speechrecog").to_bytes(),
]
TOO_LARGE = Request("DEFINE-GRAMMAR", 3, "a@speechrecog", HEADERS, b"x" * LIMIT).to_bytes()


def run(data: bytes) -> None:
    items = Framer(LIMIT).feed(data)
    framer = Framer(LIMIT)
    assert items == [item for piece in in_pieces(data) for item in framer.feed(piece)], "the split mattered"
    for item in items:
        if message := (item.response() if isinstance(item, BadMessage) else item):
            (again,) = Framer().feed(message.to_bytes())
            assert isinstance(again, BadMessage) or again.body == message.body


WORDS = [
    b"MRCP/",
    b"MRCP/2.0 ",
    b"\r\n\r\n",
    b"\r\n ",
    b"Content-Length: ",
    b"Content-Type: ",
    b"PENDING",
    b"9" * 19,
]
TARGET = Target(run, [*MESSAGES, b"".join(MESSAGES), TOO_LARGE + MESSAGES[1]], WORDS)
