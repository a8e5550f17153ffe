"""The negotiation of session timers (RFC 4028)."""

from dataclasses import dataclass

from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.fields import parse_number, split_parameters
from hearline.gateway.sip.message import Message, Request, Response

SHORTEST_INTERVAL = 90
# Sofia-SIP, and so UniMRCP, takes any shorter interval for this one, and refreshes after up to 65 s.
_SOFIA_INTERVAL = 120


@dataclass(frozen=True, slots=True)
class SessionTimer:
    interval: int
    we_refresh: bool
    minimum: int = 0
    """The largest Min-SE seen on the path."""

    @property
    def lifetime(self) -> float:
        """Seconds until we hang up: a little early, while NATs still let the BYE through (section 10)."""
        if self.interval < SHORTEST_INTERVAL:
            return self.interval * 2 / 3
        return max(self.interval, _SOFIA_INTERVAL) - 32

    def response_headers(self, request: Request) -> list[tuple[str, str]]:
        headers = [("Session-Expires", f"{self.interval};refresher={'uas' if self.we_refresh else 'uac'}")]
        return [*headers, ("Require", "timer")] if _supports_timer(request) else headers

    def refresh_headers(self) -> list[tuple[str, str]]:
        headers = [("Session-Expires", f"{max(self.interval, self.minimum)};refresher=uac")]
        return [*headers, ("Min-SE", str(self.minimum))] if self.minimum else headers

    def after_refresh(self, response: Response) -> "SessionTimer":
        """A 2xx that names no interval comes from a peer without timers, so we carry on (section 7.2)."""
        interval, refresher = _session_expires(response)
        floor = min(self.interval, SHORTEST_INTERVAL)
        return SessionTimer(max(interval or self.interval, floor), refresher != "uas", self.minimum)


def negotiate(request: Request, preferred: int, minimum: int) -> SessionTimer | None:
    """The timer that a 2xx to this INVITE or UPDATE sets (section 9)."""
    interval, refresher = _session_expires(request)
    path_minimum = min_se(request)
    supported = _supports_timer(request)
    if interval is None:
        if not (supported and preferred):
            return None
        interval = max(preferred, minimum, path_minimum, _SOFIA_INTERVAL)
    elif interval < minimum:
        if supported:
            cause = f"Session-Expires must be at least {minimum}"
            raise Refusal(422, cause, headers=(("Min-SE", str(minimum)),))
        # Such a peer would not understand 422.
        interval = max(interval, min(minimum, SHORTEST_INTERVAL))
    return SessionTimer(interval, not supported or refresher == "uas", path_minimum)


def min_se(message: Message) -> int:
    return parse_number(split_parameters(message.get("min-se") or "0")[0], "Min-SE")


def _session_expires(message: Message) -> tuple[int | None, str]:
    value, parameters = split_parameters(message.get("session-expires") or "")
    return parse_number(value, "Session-Expires") if value else None, parameters.get("refresher", "").lower()


def _supports_timer(message: Message) -> bool:
    return "timer" in message.tokens("supported") + message.tokens("require")
