"""Sends the requests of a dialog by the path that is likeliest to reach its other end."""

import contextlib
import logging

from hearline.gateway.sip.connection import Flow
from hearline.gateway.sip.dialog import Dialog
from hearline.gateway.sip.endpoint import Endpoint, Incoming
from hearline.gateway.sip.fields import SipSyntaxError, Via, default_port
from hearline.gateway.sip.message import Headers, Response
from hearline.gateway.sip.transport import TransportError

log = logging.getLogger(__name__)


class Peer:
    def __init__(self, endpoint: Endpoint, dialog: Dialog) -> None:
        self._endpoint = endpoint
        self._dialog = dialog
        self._flow: Flow | None = None
        self._via: Via | None = None
        self._is_direct = True

    def heard(self, incoming: Incoming) -> None:
        """Notes the path that an INVITE or UPDATE came by."""
        self.use(incoming.flow)
        self._via = incoming.request.via
        self._is_direct = len(incoming.request.get_list("via")) == 1

    def use(self, flow: Flow) -> None:
        self.release()
        self._flow = flow
        flow.calls += 1

    def release(self) -> None:
        if self._flow:
            self._flow.calls -= 1
            self._flow = None

    async def request(
        self, method: str, headers: Headers = (), body: bytes = b"", *, sips: bool = False
    ) -> Response:
        """The final response; 408 if none came, or if the peer cannot be reached."""
        try:
            flow = await self._choose_flow()
            if method in ("INVITE", "UPDATE", "REFER"):
                headers = [("Contact", self._endpoint.transports.contact(flow, sips=sips)), *headers]
            outgoing = self._endpoint.send_request(self._dialog.request(method, headers, body), flow)
        except (TransportError, OSError) as error:
            call_id = self._dialog.id[0]
            log.info("call %s: cannot send %s: %s", call_id, method, error, extra={"call_id": call_id})
            return Response(408)
        response = await outgoing.final
        if response.status < 300 and method in ("INVITE", "UPDATE"):
            with contextlib.suppress(SipSyntaxError):
                self._dialog.refresh_target(response)
            if method == "INVITE":
                self._endpoint.send_ack(self._dialog.ack(outgoing.request), outgoing, flow)
        return response

    async def _choose_flow(self) -> Flow:
        flow, hop = self._flow, self._dialog.next_hop
        if flow and flow.is_open and self._leads_to_next_hop(flow):
            return flow
        transport = hop.transport
        # A dialog that began on TLS never drops to plain text, and many a Contact omits its transport.
        is_unstated = self._is_direct and hop.scheme == "sip" and "transport" not in hop.parameters
        if flow and (flow.transport == "TLS" or is_unstated):
            transport = flow.transport
        try:
            port = hop.port or default_port(transport)
            return await self._endpoint.transports.open_flow(transport, hop.host, port)
        except TransportError:
            if flow and flow.is_open:
                return flow
            raise

    def _leads_to_next_hop(self, flow: Flow) -> bool:
        """Whether the peer's requests came from the next hop, whatever address it gives for itself."""
        hop, via = self._dialog.next_hop, self._via
        if via is None or not hop.host:
            return not hop.host
        if flow.reliable:
            # A Contact's port is seldom the one that its connection came from.
            return self._is_direct or hop.host in (via.host, flow.peer_host)
        # Behind NAT a peer names an address that we cannot reach, or a port that was rewritten.
        is_translated = via.host != flow.peer_host or (hop.port == via.port and "rport" in via.parameters)
        return hop.host == via.host and is_translated
