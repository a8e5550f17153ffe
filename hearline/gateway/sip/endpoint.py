"""The transaction layer: matches messages to transactions, runs their timers and sends for them."""

import asyncio
import contextlib
import hashlib
import logging
import math
import secrets
from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.body import SDP
from hearline.gateway.sip.connection import Flow, Received
from hearline.gateway.sip.fields import SipSyntaxError, default_port, quote, split_list
from hearline.gateway.sip.message import BadMessage, Headers, Request, Response
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.transaction import (
    MAGIC_COOKIE,
    ClientTransaction,
    ServerTransaction,
    State,
    Transaction,
    TransactionKey,
    server_key,
)
from hearline.gateway.sip.transport import TransportError, Transports

log = logging.getLogger(__name__)

PRODUCT = "Hearline"
_COMPLAINTS_PER_MINUTE = 60

Machine = TypeVar("Machine", bound=Transaction)
Tracer = Callable[[bool, bytes], None]
"""Is shown each message, with whether we sent it."""


class Running(Generic[Machine]):
    """A transaction, tied to the clock and to a way of sending."""

    def __init__(self, machine: Machine, send: Callable[[bytes], None], forget: Callable[[], object]) -> None:
        self.machine = machine
        self.on_timeout: Callable[[], None] | None = None
        self._send = send
        self._forget = forget
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None

    def advance(self, data: bytes = b"") -> None:
        """Sends what the machine returned, and follows its new state."""
        if data:
            self._send(data)
        self.stop_timer()
        if self.machine.state is State.TERMINATED:
            self._forget()
            # It may refer back to us, and a cycle would wait for a full collection, which is rare.
            on_timeout, self.on_timeout = self.on_timeout, None
            if self.machine.timed_out and on_timeout:
                on_timeout()
        elif (deadline := self.machine.deadline) < math.inf:
            self._timer = self._loop.call_at(deadline, self._expire, deadline)

    def stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _expire(self, deadline: float) -> None:
        # A loop may fire a timer a little early.
        self.advance(self.machine.expire(max(deadline, self._loop.time())))


class Served(Running[ServerTransaction]):
    """A server transaction. It outlives its request by 32 s, so it holds little."""

    tag = ""
    on_cancel: Callable[[], None] | None = None

    def respond(self, status: int, data: bytes) -> None:
        if status >= 200:
            self.on_cancel = None
        self.advance(self.machine.respond(status, data, self._loop.time()))

    def acknowledge(self) -> None:
        self.on_timeout = None
        self.machine.acknowledge(self._loop.time())
        self.advance()


class Outgoing(Running[ClientTransaction]):
    """A client transaction. With no answer in time, its final response is a 408 of our own."""

    def __init__(
        self,
        request: Request,
        machine: ClientTransaction,
        send: Callable[[bytes], None],
        forget: Callable[[], object],
    ) -> None:
        super().__init__(machine, send, forget)
        self.request = request
        self.final: asyncio.Future[Response] = self._loop.create_future()
        self.resend_ack: Callable[[], None] | None = None
        """Set by the sender of an INVITE once it has acknowledged a 2xx."""
        self.on_timeout = lambda: self._finish(Response(408))

    def receive(self, response: Response) -> None:
        is_news = self.machine.receive(response.status, self._loop.time())
        if self.request.method == "INVITE" and response.status >= 300:
            self._send(self.request.same_branch("ACK", response.single("to")).to_bytes())
        elif response.status >= 200 and self.resend_ack:
            self.resend_ack()
        self.advance()
        if is_news and response.status >= 200:
            self._finish(response)

    def _finish(self, response: Response) -> None:
        if not self.final.done():
            self.final.set_result(response)


class Incoming:
    """A request to answer. Until `Endpoint.serve` gives it a transaction, answers are stateless (8.2.7)."""

    def __init__(self, request: Request, flow: Flow, send: Callable[[bytes], None], key: bytes) -> None:
        self.request = request
        self.flow = flow
        self.send = send
        self.transaction: Served | None = None
        self._key = key

    def respond(self, status: int, headers: Headers = (), body: bytes = b"") -> None:
        data = Response(status, [*self._echo(status), *headers, ("Server", PRODUCT)], body).to_bytes()
        if self.transaction:
            self.transaction.respond(status, data)
        elif self.request.method != "ACK":
            self.send(data)

    def accept(self, headers: Headers, description: SessionDescription | None) -> None:
        if description:
            self.respond(200, [*headers, ("Content-Type", SDP)], description.to_bytes())
        else:
            self.respond(200, headers)

    def refuse(self, refusal: Refusal) -> None:
        warning = [("Warning", f"399 hearline {quote(refusal.cause[:300])}")] if refusal.cause else []
        self.respond(refusal.status, [*refusal.headers, *warning])

    def _echo(self, status: int) -> list[tuple[str, str]]:
        """The headers that a response copies (section 8.2.6.2), as far as a broken request has them."""
        request = self.request
        vias, to = list(request.headers.get("via", ())), request.get("to")
        with contextlib.suppress(SipSyntaxError):
            top = request.via.stamped(self.flow.peer_host, self.flow.peer_port)
            vias[0] = ", ".join([top, *split_list(vias[0])[1:]])
        with contextlib.suppress(SipSyntaxError):
            if status > 100 and not request.recipient.tag:
                to = f"{to};tag={self._tag()}"
        echoed = [("From", request.get("from")), ("To", to), ("Call-ID", request.get("call-id"))]
        echoed += [("CSeq", request.get("cseq")), ("Timestamp", request.get("timestamp"))]
        return [*(("Via", via) for via in vias), *((name, value) for name, value in echoed if value)]

    def _tag(self) -> str:
        if self.transaction and self.transaction.tag:
            return self.transaction.tag
        # The same for each repeat of the request, and for its CANCEL.
        identity = ascii([self.request.get(name) for name in ("via", "from", "call-id")])
        return hashlib.blake2s(identity.encode(), key=self._key, digest_size=8).hexdigest()


class Endpoint:
    """`handle` gets each new request and each ACK of a 2xx. It answers, or raises a Refusal."""

    def __init__(
        self, options: SipOptions, handle: Callable[[Incoming], None], tracer: Tracer | None = None
    ) -> None:
        self.options = options
        self.transports = Transports(options, self.receive)
        self.counts: Counter[tuple[str, ...]] = Counter()
        """Of calls, by the name of a metric and its label."""
        self._handle = handle
        self._tracer = tracer
        self._key = secrets.token_bytes(16)
        self._served: dict[TransactionKey, Served] = {}
        self._origins: dict[TransactionKey, TransactionKey] = {}
        self._outgoing: dict[tuple[str, str], Outgoing] = {}
        self._complaints = 0
        self._complaints_since = -math.inf

    async def stop(self) -> None:
        await self.transports.stop()
        for outgoing in self._outgoing.values():
            outgoing.stop_timer()
            outgoing.final.cancel()
        for served in self._served.values():
            served.stop_timer()
        self._served.clear()
        self._origins.clear()
        self._outgoing.clear()

    def receive(self, received: Received, flow: Flow) -> None:
        message = received.message if isinstance(received, BadMessage) else received
        if self._tracer and message:
            self._tracer(False, message.to_bytes())
        if isinstance(received, Response):
            self._receive_response(received, flow)
        elif isinstance(message, Request) and "via" in message.headers:
            incoming = Incoming(message, flow, self._return_path(message, flow), self._key)
            try:
                if not self.transports.allows(flow.peer_host):
                    raise Refusal(403, f"{flow.peer_host} is not in the allowed networks")
                if isinstance(received, BadMessage):
                    raise received
                self._receive_request(incoming)
            except Exception as error:
                self.fail(incoming, error)
        else:
            cause = received if isinstance(received, BadMessage) else "no Via header"
            self._complain("dropped a SIP message from %s: %s", flow.peer_host, cause)

    def fail(self, incoming: Incoming, error: Exception) -> None:
        """Answers a request with the status that fits an error."""
        request, peer = incoming.request, incoming.flow.peer_host
        method, call_id = request.method[:40], (request.get("call-id") or "")[:100]
        if isinstance(error, SipSyntaxError):
            error = Refusal(error.status, str(error))
        elif not isinstance(error, Refusal):
            log.error("%s from %s failed", method, peer, exc_info=error, extra={"call_id": call_id})
            error = Refusal(500)
        if error.status != 401:
            if method == "INVITE" and "tag=" not in (request.get("to") or "").lower():
                self.counts["calls_refused", str(error.status)] += 1
                if self.options.refused:
                    self.options.refused(
                        request.get("call-id") or "", error.status, f"{error.cause} (from {peer})"
                    )
            # A dispatcher asks a full server again and again.
            if (method, error.status) != ("OPTIONS", 503):
                facts = method, peer, error.status, error.cause
                self._complain("answered %s from %s with %d: %r", *facts, call_id=call_id)
        incoming.refuse(error)

    def serve(self, incoming: Incoming, *, in_call: bool = False) -> Served:
        """Gives a request its transaction. Calls in progress have room beyond the limit."""
        if len(self._served) >= self.options.max_transactions * (2 if in_call else 1):
            raise Refusal(503, "too many SIP transactions are open", retry_after=5)
        request = incoming.request
        key = server_key(request, request.method)
        origin = request.call_id, request.sender.tag, *request.cseq

        def forget() -> None:
            self._served.pop(key, None)
            if self._origins.get(origin) == key:
                del self._origins[origin]

        invite, reliable = request.method == "INVITE", incoming.flow.reliable
        machine = ServerTransaction(invite=invite, reliable=reliable, t1=self.options.t1)
        served = incoming.transaction = self._served[key] = Served(machine, incoming.send, forget)
        if invite and not request.recipient.tag and self._origins.setdefault(origin, key) != key:
            raise Refusal(482, "this request has already arrived by another path")  # section 8.2.2.2
        return served

    def send_request(self, request: Request, flow: Flow) -> Outgoing:
        if "via" not in request.headers:
            self._add_via(request, flow)
        key = request.via.branch, request.method
        invite = request.method == "INVITE"
        machine = ClientTransaction(invite=invite, reliable=flow.reliable, t1=self.options.t1)
        outgoing = self._outgoing[key] = Outgoing(
            request, machine, lambda data: self._send(data, flow), lambda: self._outgoing.pop(key, None)
        )
        outgoing.advance(machine.start(request.to_bytes(), asyncio.get_running_loop().time()))
        return outgoing

    def send_ack(self, ack: Request, invite: Outgoing, flow: Flow) -> None:
        """Acknowledges a 2xx, now and whenever it is repeated (section 13.2.2.4)."""
        self._add_via(ack, flow)
        data = ack.to_bytes()
        invite.resend_ack = lambda: self._send(data, flow)
        self._send(data, flow)

    def _add_via(self, request: Request, flow: Flow) -> None:
        branch = MAGIC_COOKIE + secrets.token_hex(12)
        via = f"SIP/2.0/{flow.transport} {self.transports.sent_by(flow)};rport;branch={branch}"
        request.headers = {"via": [via], **request.headers, "user-agent": [PRODUCT]}

    def _receive_request(self, incoming: Incoming) -> None:
        request = incoming.request
        request.check()
        is_ack = request.method == "ACK"
        served = self._served.get(server_key(request, "INVITE" if is_ack else request.method))
        if served is None and request.method == "CANCEL":
            self._cancel(incoming)
        elif served is None or (is_ack and served.machine.state is State.ACCEPTED):
            self._handle(incoming)
        elif is_ack:
            served.acknowledge()
        elif data := served.machine.request_repeated():
            incoming.send(data)

    def _cancel(self, incoming: Incoming) -> None:
        """Section 9.2."""
        invite = self._served.get(server_key(incoming.request, "INVITE"))
        if invite is None:
            raise Refusal(481, "no INVITE matches this CANCEL")
        self.serve(incoming, in_call=True).tag = invite.tag
        incoming.respond(200)
        if invite.on_cancel:
            invite.on_cancel()

    def _receive_response(self, response: Response, flow: Flow) -> None:
        try:
            response.check()
        except SipSyntaxError as error:
            self._complain("dropped a SIP response from %s: %s", flow.peer_host, error)
            return
        outgoing = self._outgoing.get((response.via.branch, response.cseq[1]))
        if outgoing and self.transports.allows(flow.peer_host):
            outgoing.receive(response)

    def _return_path(self, request: Request, flow: Flow) -> Callable[[bytes], None]:
        """Section 18.2.2 and RFC 3581. Responses only ever go to the source address: maddr is ignored."""
        try:
            via = request.via
        except SipSyntaxError:
            return lambda data: self._send(data, flow)
        port = via.port or default_port(flow.transport)
        path = flow if "rport" in via.parameters else flow.to_port(port)

        def send(data: bytes) -> None:
            if path.is_open:
                self._send(data, path)
            else:
                self.transports.spawn(self._send_on_new_connection(data, path, port))

        return send

    async def _send_on_new_connection(self, data: bytes, lost: Flow, port: int) -> None:
        try:
            self._send(data, await self.transports.open_flow(lost.transport, lost.peer_host, port))
        except TransportError as error:
            self._complain("a SIP response is lost, as its connection has closed: %s", error)

    def _send(self, data: bytes, flow: Flow) -> None:
        if self._tracer:
            self._tracer(True, data)
        flow.send(data)

    def _complain(self, template: str, *values: object, call_id: str | None = None) -> None:
        """Logs a peer's fault, but not so often that a scanner could fill the disk."""
        now = asyncio.get_running_loop().time()
        if now - self._complaints_since >= 60:
            self._complaints, self._complaints_since = 0, now
        self._complaints += 1
        if self._complaints <= _COMPLAINTS_PER_MINUTE:
            log.info(template, *values, extra={"call_id": call_id})
