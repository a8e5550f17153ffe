"""What the HTTP interface shows of the whole server, however many workers it has."""

from dataclasses import dataclass
from typing import Protocol

from hearline.gateway.calls.admission import Capacity
from hearline.gateway.monitoring.call_history import CallHistory, CallView

LISTED_LIVE_CALLS = 100


@dataclass(frozen=True, slots=True)
class CallList:
    live_count: int
    live: list[CallView]
    recent: list[CallView]

    @classmethod
    def of(cls, history: CallHistory, recent: int) -> "CallList":
        return cls(history.live_count, history.live(LISTED_LIVE_CALLS), history.recent(recent))


class Overview(Protocol):
    async def room(self) -> Capacity: ...

    async def call_list(self) -> CallList: ...

    async def metrics(self) -> bytes:
        """In Prometheus's text format."""
