"""One running worker, as the supervisor sees it."""

import asyncio
from collections.abc import Mapping

from hearline.gateway.calls.admission import STOPPING
from hearline.gateway.calls.connection import SocketConnection
from hearline.gateway.cluster.interfaces import Status
from hearline.gateway.cluster.launching import WorkerChild
from hearline.gateway.cluster.rpc import RpcConnection
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.monitoring.overview import CallList, Capacity, Overview
from hearline.gateway.server.listeners import REAP_SECONDS
from hearline.gateway.sip.application import Call
from hearline.mrcp.wire.messages import Event, Response

NO_WORKER = Capacity(0, "no worker is ready")
# Counted in the supervisor's own checks, so that a pause of the whole machine is held against no worker.
_CHECKS_UNTIL_UNRESPONSIVE = round(3 / REAP_SECONDS)
_CHECKS_UNTIL_STUCK = round(30 / REAP_SECONDS)


class WorkerHandle:
    """The SupervisorSide."""

    def __init__(
        self,
        number: int,
        process: WorkerChild,
        overview: Overview,
        connections: Mapping[int, SocketConnection],
        waveforms: WaveformStore | None,
    ) -> None:
        self._overview, self._connections, self._waveforms = overview, connections, waveforms
        self.number = number
        self.process = process
        self.lost = asyncio.Event()
        self.rpc = RpcConnection(self, self.lost.set)
        self.calls: dict[int, Call] = {}
        self.status: Status | None = None
        """None until it has started."""
        self._silent_checks = 0

    @property
    def is_answering(self) -> bool:
        return self.status is not None and self._silent_checks <= _CHECKS_UNTIL_UNRESPONSIVE

    @property
    def own_capacity(self) -> Capacity:
        """As it last reported, less the calls that it has been given since."""
        if self.status is None or not self.is_answering:
            return NO_WORKER
        capacity = self.status.capacity
        if capacity == STOPPING:
            return capacity
        return Capacity(capacity.calls + self.status.object_counts["calls"] - len(self.calls), capacity.bound)

    def is_stuck(self) -> bool:
        """Ask every REAP_SECONDS. It is true once."""
        if self.status is None:
            return False
        self._silent_checks += 1
        return self._silent_checks == _CHECKS_UNTIL_STUCK

    async def capacity(self) -> Capacity:
        return await self._overview.capacity()

    async def call_list(self) -> CallList:
        return await self._overview.call_list()

    async def metrics(self) -> bytes:
        return await self._overview.metrics()

    def report(self, status: Status) -> None:
        self.status, self._silent_checks = status, 0

    def send(self, connection: int, message: Response | Event) -> None:
        if found := self._connections.get(connection):
            found.send(message)

    async def acknowledged(self, call: int) -> None:
        if found := self.calls.get(call):
            await found.acknowledged()

    async def transfer(self, call: int, target: str, timeout: float) -> int:
        return await self.calls[call].transfer(target, timeout) if call in self.calls else 481

    def hang_up(self, call: int, cause: str) -> None:
        if found := self.calls.get(call):
            found.hang_up(cause)

    async def keep_waveform(self, name: str, data: bytes) -> None:
        assert self._waveforms
        await asyncio.to_thread(self._waveforms.keep, name, data)

    async def read_waveform(self, name: str) -> bytes | None:
        assert self._waveforms
        return await asyncio.to_thread(self._waveforms.read, name)
