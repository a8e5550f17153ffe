"""What the HTTP interface shows of the whole server, however many workers it has."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from hearline.gateway.monitoring.call_history import CallHistory, CallView

LISTED_LIVE_CALLS = 100


class Capacity(NamedTuple):
    calls: int
    """How many more would be taken."""
    bound: str
    """What sets that number, worded as the cause of a refusal."""


@dataclass(frozen=True, slots=True)
class CallList:
    live_count: int
    live: list[CallView]
    recent: list[CallView]

    @classmethod
    def of(cls, history: CallHistory, recent: int) -> "CallList":
        return cls(history.live_count, history.live(LISTED_LIVE_CALLS), history.recent(recent))


class Overview(Protocol):
    async def capacity(self) -> Capacity: ...

    async def call_list(self) -> CallList: ...

    async def metrics(self) -> bytes:
        """In Prometheus's text format."""
