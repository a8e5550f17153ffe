"""The supervisor's local objects for what a worker holds."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial

from hearline.gateway.calls.connection import Connection, SocketConnection
from hearline.gateway.cluster.rpc import RpcConnection
from hearline.gateway.cluster.worker_process import Negotiated, WorkerProcess
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.sip.application import EndReason
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.wire.messages import Request, Status

# Clients wait for each response. One that does not is read no faster than its worker takes the requests.
_MOST_UNTAKEN = 4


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
        taken = self._rpc.ask(WorkerProcess.request, connection.number, request)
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


@dataclass(eq=False)
class CallHandlerProxy:
    """The SIP layer's CallHandler. It keeps its channels in `_directory`."""

    _number: int
    _rpc: RpcConnection
    _directory: dict[str, ChannelProxy]
    _forget: Callable[[], object]
    _channels: list[str] = field(default_factory=list)

    async def answer(self, offer: SessionDescription) -> SessionDescription:
        return self._described(await self._rpc.ask(WorkerProcess.answer, self._number, offer))

    async def offer(self) -> SessionDescription:
        return self._described(await self._rpc.ask(WorkerProcess.offer, self._number))

    async def answered(self, answer: SessionDescription) -> None:
        self._set_channels(await self._rpc.ask(WorkerProcess.answered, self._number, answer))

    def info(self, content_type: str, body: bytes) -> Awaitable[None]:
        return self._rpc.ask(WorkerProcess.info, self._number, content_type, body)

    def ended(self, reason: EndReason) -> None:
        self._rpc.tell(WorkerProcess.call_ended, self._number, reason)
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
