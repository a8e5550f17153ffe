"""A SIP server on a clock that jumps, with a scripted application and a phone made of plain text."""

import asyncio
import contextlib
import functools
import itertools
import selectors

from hearline.gateway.sdp.description import Media, RtpFormat, SessionDescription
from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.connection import Flow
from hearline.gateway.sip.message import BadMessage, Request, Response, parse_datagram
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.server import SipServer

OFFER = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n"
HOLD = OFFER.replace("1 1", "1 2") + "a=inactive\r\n"

_numbers = itertools.count(1)


class JumpingSelector(selectors.SelectSelector):
    now = 1000.0

    def select(self, timeout=None):
        assert timeout is not None, "everything waits, and no timer runs"
        self.now += timeout
        return []


class JumpingLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.clock = JumpingSelector()
        super().__init__(self.clock)

    def time(self):
        return self.clock.now


def on_loop(factory):
    """Runs an async test, and fails it if a callback or a task raised."""

    def decorate(test):
        @functools.wraps(test)
        def run(*args, **kwargs):
            faults = []
            with asyncio.Runner(loop_factory=factory) as runner:
                runner.get_loop().set_exception_handler(lambda _, context: faults.append(context))
                runner.run(test(*args, **kwargs))
            assert not faults

        return run

    return decorate


simulated = on_loop(JumpingLoop)
real_time = on_loop(None)


class Handler:
    def __init__(self, application, call):
        self.application, self.call = application, call
        self.offers, self.answers, self.infos, self.endings = [], [], [], []

    def describe(self, attributes=()):
        audio = Media.audio(5000, [RtpFormat(0, "PCMU")], list(attributes))
        return SessionDescription(self.call.local_host, [audio])

    async def answer(self, offer):
        self.offers.append(offer)
        await asyncio.sleep(self.application.delay)
        if self.application.error:
            raise self.application.error
        return self.describe([(offer.direction_of(media), "") for media in offer.media[:1]])

    async def offer(self):
        return self.describe()

    async def answered(self, answer):
        self.answers.append(answer)
        if self.application.error:
            raise self.application.error

    def info(self, content_type, body):
        if content_type != "application/dtmf-relay":
            raise Refusal(415)
        self.infos.append(body)

    def ended(self, reason):
        self.endings.append(reason)


class Application:
    def __init__(self):
        self.handlers = []
        self.delay = 0
        self.error = None
        self.is_full = False

    def capabilities(self, local_host):
        self.check_room()
        return SessionDescription(local_host, [Media.audio(0, [RtpFormat(0, "PCMU")], [])])

    def open_call(self, call):
        self.check_room()
        self.handlers.append(Handler(self, call))
        return self.handlers[-1]

    def check_room(self):
        if self.is_full:
            raise Refusal(503, "all ports are busy", retry_after=7)


class Script:
    """Writes the requests of one call."""

    def __init__(self, transport="UDP", sent_by="127.0.0.1:5070"):
        self.transport, self.sent_by = transport, sent_by
        self.call_id = f"call-{next(_numbers)}"
        self.to_tag = ""
        self.sequence = 0

    def write(self, method, body="", *, uri="sip:asr@127.0.0.1", cseq=None, branch=None, **headers):
        """A header is named like `Session_Expires`; None leaves it out, and a list repeats it."""
        if cseq is None:
            self.sequence += method not in ("ACK", "CANCEL")
            cseq = self.sequence
        branch = branch or f"{self.call_id}-{cseq}-{'INVITE' if method == 'CANCEL' else method}"
        fields = {
            "Via": f"SIP/2.0/{self.transport} {self.sent_by};rport;branch=z9hG4bK{branch}",
            "From": "<sip:ivr@example.com>;tag=caller",
            "To": "<sip:asr@example.com>" + (f";tag={self.to_tag}" if self.to_tag else ""),
            "Call_ID": self.call_id,
            "CSeq": f"{cseq} {method}",
            "Contact": f"<sip:ivr@{self.sent_by}>",
            "Content_Type": "application/sdp" if body else None,
            "Content_Length": len(body.encode()),
            **headers,
        }
        lines = [
            f"{name.replace('_', '-')}: {each}\r\n"
            for name, value in fields.items()
            if value is not None
            for each in (value if isinstance(value, list) else [value])
        ]
        return f"{method} {uri} SIP/2.0\r\n{''.join(lines)}\r\n{body}".encode()


def reply_to(request, status, body="", **headers):
    copied = [(name, request.get(name)) for name in ("via", "from", "to", "call-id", "cseq")]
    added = [(name.replace("_", "-"), value) for name, value in headers.items()]
    return Response(status, copied + added, body.encode()).to_bytes()


class RecordingFlow(Flow):
    def __init__(self, bench, transport, host, port):
        self.bench, self.transport, self.peer_host, self.peer_port = bench, transport, host, port

    def send(self, data):
        message = parse_datagram(data)
        message.time = round(asyncio.get_running_loop().time() - self.bench.began, 3)
        message.destination = self.transport, self.peer_host, self.peer_port
        self.bench.sent.append(message)

    def to_port(self, port):
        return self if self.reliable else RecordingFlow(self.bench, self.transport, self.peer_host, port)


class Bench(Script):
    """A server with no sockets, and one caller. What the server sends, to anywhere, is only recorded."""

    def __init__(self, transport="UDP", source=("127.0.0.1", 5070), sent_by="127.0.0.1:5070", **options):
        super().__init__(transport, sent_by)
        self.application = Application()
        self.server = SipServer(self.application, SipOptions(**options))
        self.server.endpoint.transports.open_flow = self.open_flow
        self.flow = RecordingFlow(self, transport, *source)
        self.began = asyncio.get_running_loop().time()
        self.sent = []

    async def open_flow(self, transport, host, port):
        return RecordingFlow(self, transport, host, port)

    @property
    def handler(self):
        return self.application.handlers[-1]

    async def wait(self, seconds):
        """What the server sends in that time."""
        before = len(self.sent)
        await asyncio.sleep(seconds)
        return self.sent[before:]

    async def deliver(self, data):
        """What the server sends at once in return."""
        before = len(self.sent)
        try:
            received = parse_datagram(data)
        except BadMessage as error:
            received = error
        self.server.endpoint.receive(received, self.flow)
        for _ in range(10):
            await asyncio.sleep(0)
        return self.sent[before:]

    async def send(self, method, body="", **headers):
        return await self.deliver(self.write(method, body, **headers))

    async def ask(self, method, body="", **headers):
        """The one final response."""
        sent = await self.send(method, body, **headers)
        [final] = [each for each in sent if isinstance(each, Response) and each.status >= 200]
        if method == "INVITE" and final.status == 200:
            self.to_tag = final.recipient.tag
        return final

    async def establish(self, body=OFFER, **headers):
        response = await self.ask("INVITE", body, **headers)
        assert response.status == 200
        await self.send("ACK")
        return response

    async def hang_up(self):
        """The BYE that the server sends when its application hangs up."""
        self.handler.call.hang_up()
        [bye] = await self.wait(0.01)
        return bye


def kinds(messages):
    return [message.method if isinstance(message, Request) else message.status for message in messages]


def times(messages):
    return [message.time for message in messages]


@contextlib.asynccontextmanager
async def serving(application=None, **options):
    """A server on real loopback sockets."""
    application = application or Application()
    server = SipServer(application, SipOptions(port=0, **options))
    await server.start()
    try:
        yield server, application
    finally:
        await server.stop()


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


def transaction_count(server):
    return len(server.endpoint._served) + len(server.endpoint._outgoing)
