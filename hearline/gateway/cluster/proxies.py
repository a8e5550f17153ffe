"""Local objects for what the other process holds.

CallHandlerProxy and ChannelProxy live in the supervisor, and the rest in a worker.
"""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from hearline.gateway.calls.mrcp_server import Connection, SocketConnection
from hearline.gateway.cluster.interfaces import CallAttributes, Negotiated, SupervisorSide, WorkerSide
from hearline.gateway.cluster.rpc import RpcClosed, RpcConnection
from hearline.gateway.config.settings import Waveforms
from hearline.gateway.http.responses import unavailable
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.monitoring.overview import CallList, Capacity
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import Call, EndReason
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import Message, Request, Status

_ANSWER_SECONDS = 3.0
# Clients wait for each response. One that does not is read no faster than its worker takes the requests.
_MOST_UNTAKEN = 4

_Value = TypeVar("_Value")


class CallProxy:
    """The SIP layer's Call."""

    def __init__(self, rpc: RpcConnection, number: int, attributes: CallAttributes) -> None:
        self.call_id, self.user, self.caller = attributes.call_id, attributes.user, attributes.caller
        self.peer_host, self.local_host, self.transport = (
            attributes.peer_host,
            attributes.local_host,
            attributes.transport,
        )
        self.first_offer, self.authenticated_user = attributes.first_offer, attributes.authenticated_user
        self._rpc = rpc
        self._number = number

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

    def send(self, message: Message) -> None:
        self._rpc.tell(SupervisorSide.send, self.number, message.to_bytes())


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


class ChannelProxy:
    def __init__(self, rpc: RpcConnection) -> None:
        self._rpc = rpc
        self._connection: Connection | None = None
        self._untaken = 0
        self._is_closed = False

    def accepts(self, connection: Connection) -> bool:
        """The worker's channel decides."""
        return True

    def receive(self, request: Request, connection: Connection) -> None:
        assert isinstance(connection, SocketConnection)
        self._untaken += 1
        if holds := self._untaken > _MOST_UNTAKEN:
            connection.hold()
        taken = self._rpc.ask(WorkerSide.request, connection.number, request)
        taken.add_done_callback(partial(self._taken, request, connection, holds))

    def disconnected(self) -> None:
        self._connection = None

    def close(self) -> None:
        self._is_closed = True
        self._use(None)

    def _taken(
        self, request: Request, connection: SocketConnection, holds: bool, taken: asyncio.Future[bool]
    ) -> None:
        self._untaken -= 1
        if holds:
            connection.release()
        if error := taken.exception():
            connection.send(request.refuse(Status.FAILED, str(error), [Cause.RECOGNIZER_ERROR.header]))
        elif taken.result() and not self._is_closed:
            self._use(connection)

    def _use(self, connection: Connection | None) -> None:
        """A connection that has a channel is never closed for being idle."""
        if self._connection:
            self._connection.channels.discard(self)
        self._connection = connection
        if connection:
            connection.channels.add(self)


class CallHandlerProxy:
    """The SIP layer's CallHandler. It keeps its channels in `directory`."""

    def __init__(
        self,
        number: int,
        call: Call,
        rpc: RpcConnection,
        directory: dict[str, ChannelProxy],
        forget: Callable[[], object],
    ) -> None:
        self._number = number
        self._rpc = rpc
        self._directory = directory
        self._forget = forget
        self._channels: list[str] = []
        attributes = CallAttributes(
            call.call_id,
            call.user,
            call.caller,
            call.peer_host,
            call.local_host,
            call.transport,
            call.first_offer,
            call.authenticated_user,
        )
        rpc.tell(WorkerSide.call_opened, number, attributes)

    async def answer(self, offer: SessionDescription) -> SessionDescription:
        return self._described(await self._rpc.ask(WorkerSide.answer, self._number, offer))

    async def offer(self) -> SessionDescription:
        return self._described(await self._rpc.ask(WorkerSide.offer, self._number))

    async def answered(self, answer: SessionDescription) -> None:
        self._set_channels(await self._rpc.ask(WorkerSide.answered, self._number, answer))

    def info(self, content_type: str, body: bytes) -> Awaitable[None]:
        return self._rpc.ask(WorkerSide.info, self._number, content_type, body)

    def ended(self, reason: EndReason) -> None:
        self._rpc.tell(WorkerSide.call_ended, self._number, reason)
        self._set_channels([])
        self._forget()

    def _described(self, negotiated: Negotiated) -> SessionDescription:
        self._set_channels(negotiated[1])
        return negotiated[0]

    def _set_channels(self, identifiers: list[str]) -> None:
        for gone in set(self._channels) - set(identifiers):
            self._directory.pop(gone).close()
        for new in set(identifiers) - set(self._channels):
            self._directory[new] = ChannelProxy(self._rpc)
        self._channels = identifiers
