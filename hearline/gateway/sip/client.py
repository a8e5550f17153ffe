"""A user agent client, which places calls to one server (RFC 3261 sections 8.1 and 13.2)."""

import asyncio
import secrets
from dataclasses import dataclass, replace

from hearline.errors import HearlineError
from hearline.gateway.net.sockets import authority
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.body import SDP
from hearline.gateway.sip.connection import Flow
from hearline.gateway.sip.dialog import Dialog, DialogId, dialog_id, new_tag
from hearline.gateway.sip.digest import authorization
from hearline.gateway.sip.endpoint import Endpoint, Incoming, Outgoing, Tracer
from hearline.gateway.sip.fields import Uri, default_port, split_parameters
from hearline.gateway.sip.message import Headers, Request, Response
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.peer import Peer
from hearline.gateway.sip.transaction import State
from hearline.gateway.sip.transport import TransportError, resolve, source_address

_ALLOW = ("Allow", "INVITE, ACK, BYE, CANCEL, OPTIONS, UPDATE")
_CHALLENGES_ANSWERED = 2


class CallFailed(HearlineError):
    """The server refused a request, or did not answer it. `status` is 408 for silence."""

    def __init__(self, method: str, response: Response) -> None:
        self.status = response.status
        self.response = response
        warning = (response.get("warning") or "").partition('"')[2].removesuffix('"')
        detail = f"{response.status} {response.reason}" + (f" ({warning})" if warning else "")
        detail = "".join(character for character in detail if character.isprintable())
        silence = f"no answer to {method}; check the server's address, port and transport"
        super().__init__(f"the server answered {method} with {detail}" if response.headers else silence)


@dataclass(frozen=True, slots=True)
class Credentials:
    user: str
    password: str


class ClientCall:
    def __init__(self, peer: Peer, offer: SessionDescription, response: Response) -> None:
        self.offer = offer
        self.response = response
        """The 2xx to the first INVITE."""
        self.ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        """Is given the reason when the call ends."""
        self._peer = peer

    async def hang_up(self) -> None:
        """The call is over whatever the answer to BYE (section 15.1.1)."""
        if not self.ended.done():
            try:
                await self._peer.request("BYE")
            finally:
                self.end("we hung up")

    def end(self, reason: str) -> None:
        if not self.ended.done():
            self._peer.release()
            self.ended.set_result(reason)


class SipClient:
    """It does not claim session timers, which leaves any refreshing to the server."""

    def __init__(
        self,
        server: Uri,
        transport: str,
        credentials: Credentials | None = None,
        tracer: Tracer | None = None,
    ) -> None:
        self.local_host = ""
        self.server_host = ""
        self._server = server
        self._transport = transport
        self._credentials = credentials
        self._tracer = tracer
        self._endpoint: Endpoint
        self._calls: dict[DialogId, ClientCall] = {}
        self._connecting = asyncio.Lock()

    async def start(self) -> None:
        self.server_host = (await resolve(self._server.host))[0]
        try:
            self.local_host = source_address(self.server_host)
        except OSError as error:
            raise TransportError(f"cannot reach {self._server.host}: {error.strerror}") from None
        self._endpoint = Endpoint(SipOptions(host=self.local_host, port=0), self._handle, self._tracer)
        await self._endpoint.transports.start()

    async def stop(self) -> None:
        await self._endpoint.stop()

    async def invite(self, offer: SessionDescription, timeout: float) -> ClientCall:
        offer = replace(offer, session_id=str(secrets.randbits(62)), version=1)
        invite, response, flow = await self.ask("INVITE", [("Content-Type", SDP)], offer.to_bytes(), timeout)
        dialog = Dialog.for_client(invite.request, response)
        self._endpoint.send_ack(dialog.ack(invite.request), invite, flow)
        peer = Peer(self._endpoint, dialog)
        peer.use(flow)
        call = self._calls[dialog.id] = ClientCall(peer, offer, response)
        call.ended.add_done_callback(lambda _: self._calls.pop(dialog.id))
        return call

    async def ask(
        self, method: str, headers: Headers, body: bytes, timeout: float
    ) -> tuple[Outgoing, Response, Flow]:
        """Sends a request outside any dialog, and again with credentials if it is challenged."""
        transports = self._endpoint.transports
        async with self._connecting:
            port = self._server.port or default_port(self._transport)
            flow = await transports.open_flow(self._transport, self.server_host, port)
        common = [
            ("Max-Forwards", "70"),
            ("From", f"<sip:hearline@{authority(self.local_host)}>;tag={new_tag()}"),
            ("To", f"<{self._server.text}>"),
            ("Call-ID", secrets.token_hex(16)),
        ]
        own = [("Contact", transports.contact(flow)), _ALLOW, *headers]
        authorizations: dict[str, str] = {}
        sequence = 0
        while True:
            sequence += 1
            fields = [*common, ("CSeq", f"{sequence} {method}"), *own, *authorizations.items()]
            outgoing = self._endpoint.send_request(Request(method, self._server.text, fields, body), flow)
            response = await self._final_response(outgoing, flow, timeout)
            if response.status < 300:
                return outgoing, response, flow
            authorization = (
                self._authorize(response, outgoing.request) if sequence <= _CHALLENGES_ANSWERED else None
            )
            if authorization is None:
                raise CallFailed(method, response)
            authorizations[authorization[0]] = authorization[1]

    def _authorize(self, response: Response, request: Request) -> tuple[str, str] | None:
        if self._credentials is None or response.status not in (401, 407):
            return None
        return authorization(response, request, self._credentials.user, self._credentials.password)

    async def _final_response(self, outgoing: Outgoing, flow: Flow, timeout: float) -> Response:
        try:
            return await asyncio.wait_for(outgoing.final, timeout)
        except TimeoutError:
            return Response(408)
        finally:
            request = outgoing.request
            if request.method == "INVITE" and outgoing.machine.state is State.PROCEEDING:
                self._endpoint.send_request(request.same_branch("CANCEL", request.single("to")), flow)

    def _handle(self, incoming: Incoming) -> None:
        request = incoming.request
        if request.method == "ACK":
            return
        call = self._calls.get(dialog_id(request))
        if call is None:
            raise Refusal(481, "no call matches this request")
        if request.method == "BYE":
            self._endpoint.serve(incoming, in_call=True)
            incoming.respond(200)
            call.end(split_parameters(request.get("reason") or "")[1].get("text", "it gave no reason"))
        elif request.method in ("INVITE", "UPDATE", "OPTIONS"):
            # A refresh changes nothing, so each repeat of it can be answered afresh.
            headers = [("Contact", self._endpoint.transports.contact(incoming.flow)), _ALLOW]
            incoming.accept(headers, call.offer if request.method == "INVITE" or request.body else None)
        else:
            raise Refusal(405, headers=(_ALLOW,))
