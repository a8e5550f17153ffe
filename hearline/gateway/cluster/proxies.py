"""A worker's local objects for what the supervisor holds."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar

from hearline.gateway.calls.connection import Connection
from hearline.gateway.cluster.interfaces import SupervisorSide
from hearline.gateway.cluster.rpc import RpcClosed, RpcConnection
from hearline.gateway.config.settings import Waveforms
from hearline.gateway.http.responses import unavailable
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.monitoring.overview import CallList, Capacity
from hearline.gateway.sdp.description import SessionDescription
from hearline.mrcp.wire.messages import Event, Response

_ANSWER_SECONDS = 3.0


_Value = TypeVar("_Value")


@dataclass(eq=False)
class CallProxy:
    """The SIP layer's Call."""

    _rpc: RpcConnection
    _number: int
    call_id: str
    user: str
    caller: str
    peer_host: str
    local_host: str
    transport: str
    first_offer: SessionDescription | None
    authenticated_user: str | None

    async def acknowledged(self) -> None:
        await self._rpc.ask(SupervisorSide.acknowledged, self._number)

    async def transfer(self, target: str, timeout: float) -> int:
        return await self._rpc.ask(SupervisorSide.transfer, self._number, target, timeout)

    def hang_up(self, cause: str = "") -> None:
        self._rpc.tell(SupervisorSide.hang_up, self._number, cause)


class ConnectionProxy(Connection):
    def __init__(self, rpc: RpcConnection, number: int, host: str, secure: bool, opened: float) -> None:
        super().__init__(number, host, secure, opened)
        self._rpc = rpc

    def send(self, message: Response | Event) -> None:
        self._rpc.tell(SupervisorSide.send, self.number, message)


class OverviewProxy:
    def __init__(self, rpc: RpcConnection) -> None:
        self._rpc = rpc

    async def capacity(self) -> Capacity:
        return await _in_time(self._rpc.ask(SupervisorSide.capacity))

    async def call_list(self) -> CallList:
        return await _in_time(self._rpc.ask(SupervisorSide.call_list))

    async def metrics(self) -> bytes:
        return await _in_time(self._rpc.ask(SupervisorSide.metrics))


async def _in_time(answer: Awaitable[_Value]) -> _Value:
    try:
        return await asyncio.wait_for(answer, _ANSWER_SECONDS)
    except (TimeoutError, RpcClosed):
        raise unavailable("the supervisor does not answer") from None


class WaveformsProxy(WaveformStore):
    """So any worker serves any waveform, one limit holds for all, and they outlive their worker."""

    def __init__(self, rpc: RpcConnection, settings: Waveforms) -> None:
        super().__init__(settings.model_copy(update={"directory": None}))
        self._rpc = rpc
        self._loop = asyncio.get_running_loop()

    def keep(self, name: str, data: bytes) -> None:
        self._on_loop(lambda: self._rpc.ask(SupervisorSide.keep_waveform, name, data))

    def read(self, name: str) -> bytes | None:
        return self._on_loop(lambda: self._rpc.ask(SupervisorSide.read_waveform, name))

    def _on_loop(self, ask: Callable[[], Awaitable[_Value]]) -> _Value:
        async def wait() -> _Value:
            return await ask()

        return asyncio.run_coroutine_threadsafe(wait(), self._loop).result()
