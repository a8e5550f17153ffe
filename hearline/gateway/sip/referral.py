"""What a peer reports of the call that our REFER asked it to place (RFC 3515 sections 2.4.4 to 2.4.7)."""

import asyncio
import re

from hearline.gateway.sip.application import Refusal
from hearline.gateway.sip.fields import parse_number, split_parameters
from hearline.gateway.sip.message import Request

_STATUS_LINE = re.compile(rb"\s*SIP/2\.0\s+([1-6][0-9]{2})\b", re.IGNORECASE)


class Referral:
    def __init__(self, least_sequence: int) -> None:
        """Reports on a REFER with a lower CSeq are about an earlier transfer."""
        self.outcome: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._least_sequence = least_sequence

    def notified(self, notify: Request) -> None:
        event, parameters = split_parameters(notify.get("event") or "")
        if event.lower() != "refer":
            raise Refusal(489, "only the refer event is known", headers=(("Allow-Events", "refer"),))
        if parameters.get("id", "").isdigit() and parse_number(parameters["id"], "id") < self._least_sequence:
            return
        if found := _STATUS_LINE.match(notify.body):
            self.settle(int(found[1]))
        if split_parameters(notify.get("subscription-state") or "")[0].lower() == "terminated":
            self.settle(487)  # No further report will come.

    def settle(self, status: int) -> None:
        if status >= 200 and not self.outcome.done():
            self.outcome.set_result(status)
