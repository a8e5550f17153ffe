"""What the user agent server asks of the application above it, and what it offers in return.

Every method is called on the event loop. An exception other than Refusal is logged and answered with 500.
"""

from collections.abc import Awaitable
from enum import Enum
from typing import Protocol

from hearline.errors import HearlineError
from hearline.gateway.sdp.description import SessionDescription


class Refusal(HearlineError):
    """Turns a request down with a SIP status. The cause goes to the peer in a Warning header."""

    def __init__(
        self,
        status: int,
        cause: str = "",
        *,
        retry_after: int | None = None,
        headers: tuple[tuple[str, str], ...] = (),
    ) -> None:
        super().__init__(cause)
        self.status = status
        self.cause = cause
        self.headers = headers if retry_after is None else (*headers, ("Retry-After", str(retry_after)))

    def __reduce__(self) -> tuple[object, ...]:
        return Refusal, (self.status, self.cause), {"headers": self.headers}


class EndReason(Enum):
    BYE = "the peer hung up"
    CANCELLED = "the peer cancelled the call"
    REFUSED = "the call was refused"
    HUNG_UP = "the server hung up"
    NO_ACK = "no ACK arrived"
    BAD_ANSWER = "the peer's SDP answer was missing or unusable"
    EXPIRED = "the session was not refreshed"
    SHUTDOWN = "the server is stopping"


class Call(Protocol):
    """One INVITE dialog, as the application sees it."""

    call_id: str
    user: str
    """The user part of the Request-URI, unescaped; empty if it has none."""
    authenticated_user: str | None
    """The SIP user whose password opened the call; None where no users are set."""
    caller: str
    """The URI in From."""
    peer_host: str
    """The IP address that the INVITE came from."""
    local_host: str
    """Our address for this peer, to write in SDP: the advertised one if set, and never a wildcard."""
    transport: str
    """UDP, TCP or TLS."""
    first_offer: SessionDescription | None
    """The SDP of the INVITE that opens the call."""

    async def acknowledged(self) -> None:
        """Returns once the first ACK has come, which shows that the peer is where it claims to be."""

    async def transfer(self, target: str, timeout: float) -> int:
        """Asks the peer by REFER to call a URI. Gives the status of that call, or of a refusal.

        With no final report, it gives 487 if the peer stops reporting, and otherwise 408.
        """

    def hang_up(self, cause: str = "") -> None:
        """Ends the call with BYE, giving the cause in a Reason header. Safe at any time, and twice."""


class CallHandler(Protocol):
    """The application's side of one call. No two of its methods ever run at once, but for `info`.

    A description that it returns is kept, so it must not change it afterwards. The o-line is filled in.
    """

    async def answer(self, offer: SessionDescription) -> SessionDescription:
        """Answers the first offer, or a changed one in a re-INVITE or UPDATE.

        An unchanged offer gets the last answer again and never comes here. A Refusal of the first offer
        ends the call; of a later one, it leaves the call as it was.
        """

    async def offer(self) -> SessionDescription:
        """Makes an offer, because an INVITE or a re-INVITE had none."""

    async def answered(self, answer: SessionDescription) -> None:
        """Takes the answer to `offer`, or a changed one to our session refresh. A Refusal hangs up."""

    def info(self, content_type: str, body: bytes) -> Awaitable[None] | None:
        """Takes the body of an INFO. The type is in lower case, without parameters. May refuse with 415.

        If it returns something to await, the answer waits for that.
        """

    def ended(self, reason: EndReason) -> None:
        """Called exactly once, and last, however the call ends: also after a Refusal of the first offer."""


class Application(Protocol):
    def capabilities(self, local_host: str) -> SessionDescription:
        """The body of the answer to OPTIONS. Refuse with 503 when a call would be refused so."""

    def open_call(self, call: Call) -> CallHandler:
        """Takes a new call, or refuses it. `answer` or `offer` follows."""
