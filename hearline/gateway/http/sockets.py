"""What all WebSockets share, whatever their protocol: one limit on how many, timeouts, and how they close."""

import asyncio
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from starlette.websockets import WebSocket, WebSocketDisconnect

from hearline.errors import HearlineError
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.responses import INTERNAL_FAULT, Refusal, status_of, unavailable
from hearline.gateway.http.streamed_utterance import Event

log = logging.getLogger(__name__)

_CLOSE_CODES = {200: 1000, 500: 1011, 503: 1013}  # RFC 6455 section 7.4
_POLICY_VIOLATION = 1008
_PARTING_SECONDS = 30


class Client:
    def __init__(self, socket: WebSocket, idle_seconds: float) -> None:
        self.query = socket.query_params
        self._socket, self._idle_seconds = socket, idle_seconds

    async def receive(self) -> str | bytes | None:
        """None if the client stays quiet."""
        await asyncio.sleep(0)  # a backlog of messages comes without waiting, and would hold the loop
        try:
            async with asyncio.timeout(self._idle_seconds):
                message = await self._socket.receive()
        except TimeoutError:
            return None
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        text: str | None = message.get("text")
        return bytes(message["bytes"]) if text is None else text

    async def receive_start(self) -> str:
        start = await self.receive()
        if start is None:
            raise Refusal(408, f"no start message came within {self._idle_seconds:g} s")
        if isinstance(start, bytes):
            raise Refusal(400, 'the first message must be text, such as {"type": "start", ...}')
        return start

    async def send(self, event: Event) -> None:
        await self._socket.send_text(json.dumps(event, ensure_ascii=False))


class StreamProtocol(Protocol):
    subprotocol: str | None
    """Agreed to if the client offers it."""

    async def converse(self, client: Client) -> None: ...

    def failure(self, status: int, cause: str) -> Event: ...


class Sockets:
    """Used from the event loop only."""

    def __init__(self, options: HttpOptions, check_ready: Callable[[], None]) -> None:
        self._options = options
        self._check_ready = check_ready
        self._open = 0

    async def serve(self, protocol: StreamProtocol, socket: WebSocket) -> None:
        """Even a refusal is sent as a message, since a browser hides why a handshake failed."""
        client = Client(socket, self._options.stream_idle_timeout)
        with suppress(WebSocketDisconnect, TimeoutError):
            await socket.accept(
                protocol.subprotocol if protocol.subprotocol in socket.scope["subprotocols"] else None
            )
            status, cause = 200, ""
            try:
                await self._within_limits(protocol, client)
            except HearlineError as error:
                status, cause = status_of(error), str(error)
            except WebSocketDisconnect:
                raise
            except Exception:
                log.exception("a stream failed")
                status, cause = 500, INTERNAL_FAULT
            async with asyncio.timeout(_PARTING_SECONDS):
                if cause:
                    await client.send(protocol.failure(status, cause))
                await socket.close(_CLOSE_CODES.get(status, _POLICY_VIOLATION))

    async def _within_limits(self, protocol: StreamProtocol, client: Client) -> None:
        options = self._options
        self._check_ready()
        if self._open >= options.streams:
            raise unavailable(f"the server is busy with its limit of {options.streams} streams")
        lifetime = options.max_audio_seconds + options.upload_timeout
        self._open += 1
        try:
            async with asyncio.timeout(lifetime):
                await protocol.converse(client)
        except TimeoutError:
            raise Refusal(408, f"the stream was open for longer than the limit of {lifetime:g} s") from None
        finally:
            self._open -= 1
