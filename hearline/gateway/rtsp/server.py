"""RTSP connections, and the sessions that their requests go to. One connection may carry many."""

from collections import Counter
from collections.abc import Awaitable, Callable

from hearline.gateway.calls.connection import SocketConnection
from hearline.gateway.calls.mrcp_server import MrcpServer
from hearline.gateway.monitoring.metrics import Counts
from hearline.gateway.rtsp import media_setup
from hearline.gateway.rtsp.message import SDP_TYPE, BadMessage, Framer, Request
from hearline.gateway.rtsp.session import RtspSession, refused
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import Application, EndReason, Refusal
from hearline.mrcp.wire.messages import Event, Response

_METHODS = ("OPTIONS", "DESCRIBE", "SETUP", "ANNOUNCE", "TEARDOWN", "GET_PARAMETER")


class RtspServer:
    """`control` accepts its connections, so that they have the allow-list and limits of MRCPv2's."""

    def __init__(
        self,
        application: Application,
        control: MrcpServer,
        ready_for: Callable[[SessionDescription], Awaitable[None]] | None,
        refused: Callable[[str, int, str], None],
    ) -> None:
        self.application, self.control, self.ready_for = application, control, ready_for
        self.find, self.refused = control.find, refused
        self.sessions: set[RtspSession] = set()
        self.by_id: dict[str, RtspSession] = {}
        self.counts: Counts = Counter()

    def connection(self, host: str, port: int) -> "RtspConnection":
        return RtspConnection(self, host, port)

    def stop(self) -> None:
        for session in list(self.sessions):
            session.end(EndReason.SHUTDOWN)

    def reap(self, now: float) -> None:
        for session in list(self.sessions):
            closed = session.connection.closed
            if closed is not None and now - closed > self.control.settings.limits.disconnect_seconds:
                session.hang_up("the RTSP connection was closed")

    def handle(self, request: Request, connection: "RtspConnection") -> None:
        if request.method not in _METHODS:
            raise Refusal(405, "MRCP does not use this method", headers=(("Allow", ", ".join(_METHODS)),))
        if required := request.headers.get("Require"):
            raise Refusal(551, "no option is supported", headers=(("Unsupported", required),))
        session = self.by_id.get(request.session)
        if request.session and (session is None or session.peer_host != connection.host):
            raise Refusal(454, "no session has this id; it may have ended")
        local_host = self.control.settings.advertised_host or connection.local_host
        match request.method:
            case "OPTIONS" | "GET_PARAMETER":
                if session:  # It asks only whether the session lives, which a full server must not deny.
                    session.connection = connection
                else:
                    self.application.capabilities(local_host)
                connection.write(request.reply(200, [("Public", ", ".join(_METHODS))]))
            case "DESCRIBE":
                connection.write(
                    request.reply(200, [("Content-Type", SDP_TYPE)], self._describe(request, local_host))
                )
            case "SETUP" if session is None:
                session = RtspSession(self, connection, local_host)
                self.sessions.add(session)
                session.receive(request, connection)
            case _ if session:
                session.receive(request, connection)
            case _:
                raise Refusal(454, f"{request.method} needs the Session that SETUP gave")

    def _describe(self, request: Request, local_host: str) -> bytes:
        resource = media_setup.required_resource(request.url)
        capabilities = self.application.capabilities(local_host)
        if not any(resource in line.get_all("resource") for line in capabilities.media):
            raise Refusal(404, f"this server does not offer {resource}")
        return media_setup.audio_of(capabilities).to_bytes()


class RtspConnection(SocketConnection):
    def __init__(self, server: RtspServer, host: str, port: int) -> None:
        self._framer: Framer = Framer(server.control.settings.limits.message_bytes)
        super().__init__(server.control, host, port, False)
        self._rtsp = server

    def send(self, message: Response | Event) -> None:
        if session := self._rtsp.by_id.get(message.channel.partition("@")[0]):
            session.send(message, self)

    def _read(self, data: bytes) -> bool:
        messages = self._framer.feed(data)
        for message in messages:
            if isinstance(message, BadMessage):
                self.write(message.response())
                self._complain(message.reason, message.fatal)
                continue
            try:
                self._rtsp.handle(message, self)
            except Refusal as refusal:
                self.write(refused(message, refusal))
        return bool(messages)
