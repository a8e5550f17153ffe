"""SIP messages, as datagrams and as a stream, and the fields that the server reads of them."""

from collections.abc import Callable
from contextlib import suppress

from fuzz.targets import Target, in_pieces
from fuzz.targets.sdp import OFFER
from hearline.gateway.rtp.dtmf.collector import InfoError, parse_info
from hearline.gateway.sip import body, session_timer
from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.connection import DatagramFlow
from hearline.gateway.sip.dialog import Dialog
from hearline.gateway.sip.digest import Authenticator, authorization
from hearline.gateway.sip.fields import SipSyntaxError
from hearline.gateway.sip.framing import Framer
from hearline.gateway.sip.message import BadMessage, Request, Response, parse_datagram
from hearline.gateway.sip.transaction import server_key

HEADERS = """Via: SIP/2.0/UDP 127.0.0.1:5062;rport;branch=z9hG4bK1, SIP/2.0/TCP [::1]
f: "A, \\"B\\"" <sip:ivr%20a@127.0.0.1>;tag=1
To: sip:asr@127.0.0.1
Call-ID: 1@127.0.0.1
Contact: <sips:127.0.0.1:5061;transport=tls?x=y>
Record-Route: <sip:localhost;lr>,
 <sip:[::1]:5070>
Supported: timer
Session-Expires: 1800;refresher=uac
Min-SE: 90
Accept: application/sdp;q=1
"""
DIGEST = 'Digest realm="r", nonce="1.a", qop=auth, algorithm=MD5, username="u", nc=00000001, response="0"'
FLOW = DatagramFlow(lambda *_: None, "127.0.0.1", 5062)


def seed(start: str, extra: str, content: bytes = b"") -> bytes:
    method = "INVITE" if start.startswith("SIP") else start.split()[0]
    head = f"{start}\n{HEADERS}CSeq: 1 {method}\n{extra}\nContent-Length: {len(content)}\n\n"
    return head.replace("\n", "\r\n").encode() + content


INVITE = "INVITE sip:asr@127.0.0.1:8060 SIP/2.0"
PARTS = (
    b"--b\r\nContent-Type: text/xml\r\n\r\n<a/>\r\n--b\r\nContent-Type: application/sdp\r\n\r\n%s\r\n--b--"
    % OFFER
)
SEEDS = [
    seed(INVITE, f"Authorization: {DIGEST}\nContent-Type: application/sdp", OFFER),
    seed(INVITE, 'c: multipart/mixed;boundary="b"', PARTS),
    seed("INFO sip:127.0.0.1 SIP/2.0", "Content-Type: application/dtmf-relay", b"Signal=5\r\nDuration=160"),
    b"\r\n\r\n" + seed("SIP/2.0 401 Unauthorized", f"WWW-Authenticate: {DIGEST}") * 2,
]


def read_request(request: Request) -> list[Callable[[], object]]:
    return [
        lambda: request.via.stamped("127.0.0.1", 5062),
        lambda: server_key(request, request.method),
        lambda: Dialog.for_server(request).request("BYE").to_bytes(),
        lambda: session_timer.negotiate(request, 600, 90),
        lambda: Authenticator({"u": "p"}, "r", ("MD5", "SHA-256"), 60).check(request, FLOW, 1.0),
        lambda: body.accepts_sdp(request),
        lambda: parse_info(body.media_type(request), request.body),
    ]


def read_response(response: Response) -> list[Callable[[], object]]:
    invite = parse_datagram(SEEDS[0])
    assert isinstance(invite, Request)
    return [
        lambda: Dialog.for_client(invite, response).ack(invite).to_bytes(),
        lambda: authorization(response, invite, "u", "p"),
        lambda: session_timer.min_se(response),
    ]


def use(message: Request | Response) -> None:
    message.to_bytes()
    try:
        message.check()
    except SipSyntaxError:
        return
    readers = read_request(message) if isinstance(message, Request) else read_response(message)
    for read in [*readers, lambda: body.session_description(message)]:
        with suppress(SipSyntaxError, Refusal, InfoError):
            read()


def run(data: bytes) -> None:
    with suppress(BadMessage):
        use(parse_datagram(data))
    framer = Framer(2000)
    with suppress(BadMessage):
        for piece in in_pieces(data):
            for item in framer.feed(piece):
                if isinstance(item, Request | Response):
                    item.to_bytes()


TARGET = Target(
    run, SEEDS, [*dict.fromkeys(word for word in b" ".join(SEEDS).split() if len(word) < 40), b"\r\n"]
)
