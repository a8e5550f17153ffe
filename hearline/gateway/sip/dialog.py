"""The state of a dialog, and the requests sent inside it (RFC 3261 section 12)."""

import secrets
from dataclasses import dataclass, field

from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.fields import Address, Uri
from hearline.gateway.sip.message import Headers, Message, Request, Response

DialogId = tuple[str, str, str]
"""Call-ID, our tag, the peer's tag."""


def new_tag() -> str:
    """Unguessable, because knowing a dialog's tags is all that it takes to end the call."""
    return secrets.token_hex(12)


def dialog_id(request: Request) -> DialogId:
    """The dialog that a received request names."""
    return request.call_id, request.recipient.tag, request.sender.tag


@dataclass(slots=True)
class Dialog:
    id: DialogId
    local: str
    """From in the requests that we send, with its tag."""
    remote: str
    remote_target: Uri
    routes: list[str]
    local_sequence: int
    remote_sequence: int
    first_route: Uri | None = field(init=False)

    def __post_init__(self) -> None:
        self.first_route = Address.parse(self.routes[0]).uri if self.routes else None

    @classmethod
    def for_server(cls, invite: Request) -> "Dialog":
        tag = new_tag()
        return cls(
            (invite.call_id, tag, invite.sender.tag),
            f"{invite.single('to')};tag={tag}",
            invite.single("from"),
            invite.contact or invite.sender.uri,  # RFC 2543 clients may send no Contact.
            invite.get_list("record-route"),
            local_sequence=0,
            remote_sequence=invite.cseq[0],
        )

    @classmethod
    def for_client(cls, invite: Request, response: Response) -> "Dialog":
        return cls(
            (invite.call_id, invite.sender.tag, response.recipient.tag),
            invite.single("from"),
            response.single("to"),
            response.contact or invite.uri,
            response.get_list("record-route")[::-1],
            local_sequence=invite.cseq[0],
            remote_sequence=-1,
        )

    @property
    def next_hop(self) -> Uri:
        return self.first_route or self.remote_target

    def check_order(self, request: Request) -> None:
        """Section 12.2.2. Only a BYE may reuse a number, as acting on one twice does no harm."""
        sequence = request.cseq[0]
        if sequence < self.remote_sequence + (request.method != "BYE"):
            raise Refusal(500, f"CSeq {sequence} is out of order")
        self.remote_sequence = sequence

    def refresh_target(self, message: Message) -> None:
        self.remote_target = message.contact or self.remote_target

    def request(self, method: str, headers: Headers = (), body: bytes = b"") -> Request:
        self.local_sequence += 1
        return self._build(method, self.local_sequence, headers, body)

    def ack(self, invite: Request) -> Request:
        """For a 2xx. It carries the INVITE's credentials (section 13.2.2.4)."""
        names = ("authorization", "proxy-authorization")
        credentials = [(name, value) for name in names for value in invite.headers.get(name, ())]
        return self._build("ACK", invite.cseq[0], credentials, b"")

    def _build(self, method: str, sequence: int, headers: Headers, body: bytes) -> Request:
        target, routes = self.remote_target.text, self.routes
        if self.first_route and "lr" not in self.first_route.parameters:
            # A strict router wants its own URI in the request line (section 12.2.1.1).
            target, routes = self.first_route.text, [*routes[1:], f"<{target}>"]
        own = [("Max-Forwards", "70"), *(("Route", route) for route in routes)]
        own += [("From", self.local), ("To", self.remote), ("Call-ID", self.id[0])]
        return Request(method, target, [*own, ("CSeq", f"{sequence} {method}"), *headers], body)
