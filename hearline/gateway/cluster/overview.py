"""The supervisor as an Overview. Its own `room` is not awaited, since SIP needs it at once."""

from typing import TYPE_CHECKING

from hearline.gateway.calls.admission import Capacity
from hearline.gateway.monitoring.overview import CallList

if TYPE_CHECKING:
    from hearline.gateway.cluster.supervisor import Supervisor


class SupervisorOverview:
    def __init__(self, supervisor: "Supervisor") -> None:
        self._supervisor = supervisor

    async def room(self) -> Capacity:
        return self._supervisor.room()

    async def call_list(self) -> CallList:
        return await self._supervisor.call_list()

    async def metrics(self) -> bytes:
        return await self._supervisor.metrics()
