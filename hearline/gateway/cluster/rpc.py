"""Calls methods in another process of ours, over a socket pair. They begin there in the order sent."""

import asyncio
import inspect
import itertools
import logging
import pickle
import socket
import struct
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, overload

from hearline.errors import HearlineError
from hearline.gateway.sip.application import Refusal

log = logging.getLogger(__name__)

_LENGTH = struct.Struct("!I")
_SLICE_SECONDS = 0.002  # of the loop at a time, so that a rush of messages delays no tick
_VALUE, _ERROR, _CANCEL = "=", "!", "-"

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class RpcClosed(Refusal):
    def __init__(self) -> None:
        super().__init__(503, "the worker has ended", retry_after=1)


class RpcConnection(asyncio.Protocol):
    """A method is named by its function in the class or protocol of the other side."""

    def __init__(self, target: object, lost: Callable[[], None]) -> None:
        self._target = target
        self._lost = lost
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._buffer = bytearray()
        self._is_scheduled = False
        self._numbers = itertools.count(1)
        self._asked: dict[int, asyncio.Future[Any]] = {}
        self._answering: dict[int, asyncio.Task[None]] = {}

    async def open(self, rpc_socket: socket.socket) -> None:
        await self._loop.create_unix_connection(lambda: self, sock=rpc_socket)

    def close(self) -> None:
        if self._transport:
            self._transport.close()

    def tell(
        self,
        method: Callable[Concatenate[Any, _Arguments], None],
        *given: _Arguments.args,
        **named: _Arguments.kwargs,
    ) -> None:
        self._send(method.__name__, 0, (given, named))

    @overload
    def ask(
        self,
        method: Callable[Concatenate[Any, _Arguments], Coroutine[Any, Any, _Value]],
        *given: _Arguments.args,
        **named: _Arguments.kwargs,
    ) -> asyncio.Future[_Value]: ...

    @overload
    def ask(
        self,
        method: Callable[Concatenate[Any, _Arguments], _Value],
        *given: _Arguments.args,
        **named: _Arguments.kwargs,
    ) -> asyncio.Future[_Value]: ...

    def ask(self, method: Callable[..., Any], *given: Any, **named: Any) -> asyncio.Future[Any]:
        """The future may raise the method's error, or RpcClosed. Cancelling it cancels the method."""
        answer, number = self._loop.create_future(), next(self._numbers)
        if self._transport is None:
            answer.set_exception(RpcClosed())
            return answer

        def forget(_: object) -> None:
            if self._asked.pop(number, None):
                self._send(_CANCEL, number, None)

        self._asked[number] = answer
        answer.add_done_callback(forget)
        self._send(method.__name__, number, (given, named))
        return answer

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        if not self._is_scheduled:
            self._dispatch()

    def connection_lost(self, error: Exception | None) -> None:
        self._transport = None
        while self._take_message():
            pass
        for task in self._answering.values():
            task.cancel()
        while self._asked:
            if not (answer := self._asked.popitem()[1]).done():
                answer.set_exception(RpcClosed())
        # After those who wait have heard.
        self._loop.call_soon(self._lost)

    def _send(self, kind: str, number: int, content: object) -> None:
        if self._transport and not self._transport.is_closing():
            data = pickle.dumps((kind, number, content), pickle.HIGHEST_PROTOCOL)
            self._transport.write(_LENGTH.pack(len(data)) + data)

    def _dispatch(self) -> None:
        self._is_scheduled, until = False, time.monotonic() + _SLICE_SECONDS
        while self._take_message():
            if time.monotonic() > until:
                self._is_scheduled = True
                self._loop.call_soon(self._dispatch)
                return

    def _take_message(self) -> bool:
        buffer = self._buffer
        if len(buffer) < _LENGTH.size or len(buffer) < (end := _LENGTH.size + _LENGTH.unpack_from(buffer)[0]):
            return False
        data = buffer[_LENGTH.size : end]
        del buffer[:end]
        kind, number, content = pickle.loads(data)
        if kind == _CANCEL:
            if task := self._answering.get(number):
                task.cancel()
        elif kind not in (_VALUE, _ERROR):
            self._call(kind, number, *content)
        elif (answer := self._asked.pop(number, None)) and not answer.done():
            answer.set_result(content) if kind == _VALUE else answer.set_exception(content)
        return True

    def _call(self, name: str, number: int, given: tuple[Any, ...], named: dict[str, Any]) -> None:
        try:
            value = getattr(self._target, name)(*given, **named)
            if inspect.iscoroutine(value):
                task = self._answering[number] = asyncio.create_task(self._answer(name, number, value))
                task.add_done_callback(lambda _: self._answering.pop(number))
                # A task that is cancelled before its first step never begins the method.
                task.add_done_callback(lambda _: value.close())
            elif number:
                self._send(_VALUE, number, value)
        except Exception as error:
            self._fail(name, number, error)

    async def _answer(self, name: str, number: int, value: Awaitable[object]) -> None:
        try:
            self._send(_VALUE, number, await value)
        except Exception as error:
            self._fail(name, number, error)

    def _fail(self, name: str, number: int, error: Exception) -> None:
        if not isinstance(error, HearlineError):
            log.error("%s failed", name, exc_info=error)
            error = Refusal(500, "an internal error; the log has its cause")
        self._send(_ERROR, number, error if isinstance(error, Refusal) else HearlineError(str(error)))
