"""One running worker, as the supervisor sees it."""

import asyncio
from typing import TYPE_CHECKING

from hearline.gateway.calls.admission import STOPPING, Capacity
from hearline.gateway.cluster.interfaces import Status
from hearline.gateway.cluster.launching import Launched
from hearline.gateway.cluster.overview import SupervisorOverview
from hearline.gateway.cluster.rpc import RpcConnection
from hearline.gateway.server.listeners import REAP_SECONDS
from hearline.gateway.sip.application import Call

if TYPE_CHECKING:
    from hearline.gateway.cluster.supervisor import Supervisor

NO_WORKER = Capacity(0, "no worker is ready")
# Counted in the supervisor's own turns, so that a pause of the whole machine is held against no worker.
_TURNS_UNTIL_PASSED_OVER = round(3 / REAP_SECONDS)
_TURNS_UNTIL_STUCK = round(30 / REAP_SECONDS)


class WorkerHandle(SupervisorOverview):
    """The SupervisorSide."""

    def __init__(self, number: int, process: Launched, supervisor: "Supervisor") -> None:
        super().__init__(supervisor)
        self.number = number
        self.process = process
        self.lost = asyncio.Event()
        self.link = RpcConnection(self, self.lost.set)
        self.calls: dict[int, Call] = {}
        self.status: Status | None = None
        """None until it has started."""
        self._silent_turns = 0

    @property
    def is_answering(self) -> bool:
        return self.status is not None and self._silent_turns <= _TURNS_UNTIL_PASSED_OVER

    @property
    def own_room(self) -> Capacity:
        """As it last reported, less the calls that it has been given since."""
        if self.status is None or not self.is_answering:
            return NO_WORKER
        room = self.status.room
        if room == STOPPING:
            return room
        return Capacity(room.calls + self.status.count_objects["calls"] - len(self.calls), room.bound)

    def is_stuck(self) -> bool:
        """Ask once a turn. It is true once."""
        if self.status is None:
            return False
        self._silent_turns += 1
        return self._silent_turns == _TURNS_UNTIL_STUCK

    def report(self, status: Status) -> None:
        self.status, self._silent_turns = status, 0

    def send(self, connection: int, data: bytes) -> None:
        if found := self._supervisor.connections.get(connection):
            found.write(data)

    async def acknowledged(self, call: int) -> None:
        if found := self.calls.get(call):
            await found.acknowledged()

    async def transfer(self, call: int, target: str, timeout: float) -> int:
        return await self.calls[call].transfer(target, timeout) if call in self.calls else 481

    def hang_up(self, call: int, cause: str) -> None:
        if found := self.calls.get(call):
            found.hang_up(cause)

    async def keep_waveform(self, name: str, data: bytes) -> None:
        assert self._supervisor.waveforms
        await asyncio.to_thread(self._supervisor.waveforms.keep, name, data)

    async def read_waveform(self, name: str) -> bytes | None:
        assert self._supervisor.waveforms
        return await asyncio.to_thread(self._supervisor.waveforms.read, name)
