"""One RTSP session. To the rest of the server it is a call, as a SIP dialog is."""

import asyncio
import logging
import secrets
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Protocol

from hearline.gateway.calls.connection import Served, SocketConnection
from hearline.gateway.monitoring.metrics import Counts
from hearline.gateway.rtsp import media_setup
from hearline.gateway.rtsp.message import MRCP_TYPE, SDP_TYPE, Request
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import Application, CallHandler, EndReason, Refusal
from hearline.mrcp.wire.messages import Event, Headers, Response
from hearline.mrcp.wire.version1 import NotVersion1, Version1Wire

log = logging.getLogger(__name__)

MAX_WAITING_REQUESTS = 32
_ANSWER_SECONDS = 30
_FROM_SIP = {481: 454, 488: 406}


class SessionOwner(Protocol):
    application: Application
    sessions: set["RtspSession"]
    by_id: dict[str, "RtspSession"]
    counts: Counts
    refused: Callable[[str, int, str], None]
    find: Callable[[str], Served | None]
    ready_for: Callable[[SessionDescription], Awaitable[None]] | None


@dataclass(eq=False)
class _Resource:
    url: str
    wire: Version1Wire
    unanswered: dict[int, Request] = field(default_factory=dict)
    """The ANNOUNCE that carried each MRCP request."""


class RtspSession:
    """The application's Call."""

    user = caller = ""
    transport = "RTSP"
    authenticated_user: str | None = None

    def __init__(self, owner: SessionOwner, connection: SocketConnection, local_host: str) -> None:
        self.call_id = f"rtsp-{secrets.token_hex(8)}"
        self.peer_host, self.local_host = connection.host, local_host
        self.first_offer: SessionDescription | None = None
        self.id = ""
        """The name of its channels, once it has one: a client knows the session by nothing else."""
        self.connection = connection
        """That of the latest request. A session may move to another from the same host."""
        self._owner = owner
        self._handler: CallHandler | None = None
        self._audio: SessionDescription | None = None
        self._resources: dict[str, _Resource] = {}
        self._waiting: deque[tuple[Request, SocketConnection]] = deque()
        self._negotiation: asyncio.Task[None] | None = None
        self._events = 0

    def receive(self, request: Request, connection: SocketConnection) -> None:
        if len(self._waiting) >= MAX_WAITING_REQUESTS:
            raise Refusal(503, f"{MAX_WAITING_REQUESTS} requests already wait for a SETUP or TEARDOWN")
        self.connection = connection
        self._waiting.append((request, connection))
        self._serve_waiting()

    def send(self, message: Response | Event, connection: SocketConnection) -> None:
        resource = self._resources.get(message.channel.partition("@")[2])
        if resource is None or (body := resource.wire.serialize(message)) is None:
            return
        if isinstance(message, Event):
            self._events += 1
            headers = Headers({"CSeq": str(self._events), "Session": self.id, "Content-Type": MRCP_TYPE})
            self.connection.write(Request("ANNOUNCE", resource.url, headers, body).to_bytes())
        elif announce := resource.unanswered.pop(message.request_id, None):
            connection.write(announce.reply(200, [("Content-Type", MRCP_TYPE)], body))

    async def acknowledged(self) -> None:
        """TCP's handshake has shown where the peer is."""

    async def transfer(self, target: str, timeout: float) -> int:
        return 405

    def hang_up(self, cause: str = "") -> None:
        self.end(EndReason.HUNG_UP, cause)

    def end(self, reason: EndReason, cause: str = "") -> None:
        owner, cause = self._owner, cause or reason.value
        if self not in owner.sessions:
            return
        owner.sessions.remove(self)
        owner.by_id.pop(self.id, None)
        owner.counts["calls_ended", reason.name.lower()] += bool(self.id)
        # RTSP gives a server no way to end a session, and FreeSWITCH waits for a completion without limit.
        for resource in self._resources.values():
            for event in resource.wire.failures(cause) if reason is not EndReason.BYE else ():
                if event.request_id not in resource.unanswered:
                    self.send(event, self.connection)
        for name in list(self._resources):
            self._remove(name, cause)
        while self._waiting:
            request, connection = self._waiting.popleft()
            connection.write(request.refuse(454, cause))
        if self._negotiation:
            self._negotiation.add_done_callback(lambda _: self._tell_handler(reason))
        else:
            self._tell_handler(reason)

    def _tell_handler(self, reason: EndReason) -> None:
        handler, self._handler = self._handler, None
        if handler:
            handler.ended(reason)

    def _serve_waiting(self) -> None:
        while self._waiting and not self._negotiation:
            request, connection = self._waiting.popleft()
            if request.method != "ANNOUNCE":
                self._negotiation = asyncio.create_task(self._negotiate(request, connection))
                return
            try:
                self._announce(request, connection)
            except Refusal as refusal:
                connection.write(refused(request, refusal))

    def _announce(self, announce: Request, connection: SocketConnection) -> None:
        resource = self._resources.get(media_setup.required_resource(announce.url))
        if resource is None:
            raise Refusal(455, "the session has had no SETUP for this resource")
        if announce.content_type != MRCP_TYPE:
            raise Refusal(415, f"the body of an ANNOUNCE must be {MRCP_TYPE}")
        try:
            message = resource.wire.parse(announce.body)
        except NotVersion1 as error:
            raise Refusal(400, str(error)) from None
        resource.unanswered[message.request_id] = announce
        if isinstance(message, Response):
            self.send(message, connection)
        else:
            connection.offer(message, self._owner.find(message.channel))

    async def _negotiate(self, request: Request, connection: SocketConnection) -> None:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                connection.write(
                    await (self._set_up if request.method == "SETUP" else self._tear_down)(request)
                )
        except Exception as error:
            if isinstance(error, Refusal):
                refusal = error
            elif isinstance(error, TimeoutError):
                refusal = Refusal(503, "the session could not be set up in time", retry_after=5)
            else:
                log.exception("call %s: an RTSP %s failed", self.call_id, request.method)
                refusal = Refusal(500, "internal error; see the server's log")
            connection.write(refused(request, refusal))
            if not self.id:
                self._owner.counts["calls_refused", str(refusal.status)] += 1
                self._owner.refused(self.call_id, refusal.status, f"{refusal.cause} (from {self.peer_host})")
                self.end(EndReason.REFUSED)
        self._negotiation = None
        self._serve_waiting()

    async def _set_up(self, setup: Request) -> bytes:
        owner, name = self._owner, media_setup.required_resource(setup.url)
        audio = media_setup.read_audio(setup, self._audio, self.peer_host)
        offer = media_setup.offer_for(audio, {*self._resources, name})
        if self._handler is None:
            self.first_offer = offer
            self._handler = owner.application.open_call(self)
        if owner.ready_for:
            await owner.ready_for(offer)
        answer = await self._answer(offer)
        if (channel := media_setup.channels_in(answer).get(name)) is None:
            raise Refusal(404, f"this server does not offer {name}; see its log")
        owner.counts["calls_answered",] += not self.id
        self.id, self._audio = channel.partition("@")[0], media_setup.audio_of(offer)
        owner.by_id[self.id] = self
        self._resources.setdefault(name, _Resource(setup.url, Version1Wire(channel)))
        transport = media_setup.transport_for(offer, answer)
        headers = {"Session": self.id, "Transport": transport, "Content-Type": SDP_TYPE}
        return setup.reply(200, headers.items(), media_setup.audio_of(answer).to_bytes())

    async def _tear_down(self, teardown: Request) -> bytes:
        """Of one resource, or at any other URL of the whole session."""
        name = media_setup.resource_at(teardown.url)
        remaining = self._resources.keys() - {name} if name else set()
        if not (remaining and self._audio):
            self.end(EndReason.BYE)
        elif name in self._resources:
            self._remove(name, "the resource has been torn down")
            await self._answer(media_setup.offer_for(self._audio, remaining))
        return teardown.reply(200)

    async def _answer(self, offer: SessionDescription) -> SessionDescription:
        if self._handler and self in self._owner.sessions:
            answer = await self._handler.answer(offer)
            if self in self._owner.sessions:
                return answer
        raise Refusal(454, "the session has ended")

    def _remove(self, name: str, cause: str) -> None:
        for announce in self._resources.pop(name).unanswered.values():
            self.connection.write(announce.refuse(454, cause))


def refused(request: Request, refusal: Refusal) -> bytes:
    """The application refuses in SIP's numbers, most of which are RTSP's too."""
    return request.refuse(_FROM_SIP.get(refusal.status, refusal.status), refusal.cause, refusal.headers)
