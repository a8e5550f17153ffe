"""The RTSP framer, the media of a SETUP, and the MRCPv1 in an ANNOUNCE."""

from contextlib import suppress

from fuzz.targets import Target, in_pieces
from hearline.gateway.rtsp import media_setup
from hearline.gateway.rtsp.message import BadMessage, Framer, Request
from hearline.gateway.sip.application import Refusal
from hearline.mrcp.wire import messages
from hearline.mrcp.wire.messages import Headers
from hearline.mrcp.wire.version1 import NotVersion1, Version1Wire

LIMIT = 1000
URL = "rtsp://host/media/speechrecognizer"
SDP = b"v=0\r\nc=IN IP4 0.0.0.0\r\nm=audio 4000 RTP/AVP 0 96\r\na=rtpmap:96 telephone-event/8000\r\n"
RECOGNIZE = b"RECOGNIZE 7 MRCP/1.0\r\nConfidence-Threshold:90\r\nContent-Length:19\r\n\r\nbuiltin:dtmf/digits"
STOP = b"STOP 3 MRCP/1.0\r\nActive-Request-Id-List:7\r\n\r\n"
SETUP = Headers({"CSeq": "1", "Transport": "RTP/AVP;unicast;client_port=4000-4001"})
ANNOUNCE = Headers({"CSeq": "2", "Session": "a", "Content-Type": "application/mrcp"})
MESSAGES = [
    Request("SETUP", URL, SETUP, SDP).to_bytes(),
    Request("ANNOUNCE", URL, ANNOUNCE, RECOGNIZE).to_bytes(),
    Request("ANNOUNCE", URL, ANNOUNCE, STOP).to_bytes(),
    b"RTSP/1.0 200 OK\r\nCSeq: 1\r\n\r\n",
]


def run(data: bytes) -> None:
    items = Framer(LIMIT).feed(data)
    framer = Framer(LIMIT)
    assert items == [item for piece in in_pieces(data) for item in framer.feed(piece)], "the split mattered"
    wire = Version1Wire("a@speechrecog")
    for item in items:
        reply = item.response() if isinstance(item, BadMessage) else item.reply(200)
        assert reply.count(b"\r\n\r\n") == 1, "a header has broken out of the response"
        if isinstance(item, Request):
            with suppress(Refusal):
                audio = media_setup.read_audio(item, None, "127.0.0.1")
                media_setup.offer_for(audio, ["speechrecog", "speechsynth"]).to_bytes()
            with suppress(NotVersion1):
                message = wire.parse(item.body)
                if isinstance(message, messages.Request):
                    message = message.reply(200, "IN-PROGRESS", message.headers)
                assert wire.serialize(message)


WORDS = [
    b"RTSP/1.0",
    b"MRCP/1.0",
    b"\r\n\r\n",
    b"Content-Length: ",
    b"destination=",
    b"Speech-Marker:",
    b"9" * 19,
]
TARGET = Target(run, [*MESSAGES, b"".join(MESSAGES)], WORDS)
