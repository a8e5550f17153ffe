"""The WebSocket: a start message, then audio, with partial results on the way and one result at the end."""

import asyncio
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from starlette.websockets import WebSocket, WebSocketDisconnect

from hearline.errors import HearlineError
from hearline.gateway.config.http import HttpOptions
from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.operations import Operations
from hearline.gateway.http.responses import INTERNAL_FAULT, Refusal, status_of, unavailable
from hearline.gateway.http.streamed_utterance import Event, StreamedUtterance
from hearline.gateway.http.submissions import read_end
from hearline.recognizer.results import Result

log = logging.getLogger(__name__)

PROTOCOL = "hearline.v1"

_CLOSE_CODES = {200: 1000, 500: 1011, 503: 1013}  # RFC 6455 section 7.4
_POLICY_VIOLATION = 1008
_PARTING_SECONDS = 30


class Streams:
    """Used from the event loop only."""

    def __init__(
        self, operations: Operations, jobs: Jobs, options: HttpOptions, check_ready: Callable[[], None]
    ) -> None:
        self._operations = operations
        self._jobs = jobs
        self._options = options
        self._check_ready = check_ready
        self._open = 0

    async def serve(self, socket: WebSocket) -> None:
        """Even a refusal is sent as a message, since a browser hides why a handshake failed."""
        with suppress(WebSocketDisconnect, TimeoutError):
            await socket.accept(PROTOCOL if PROTOCOL in socket.scope["subprotocols"] else None)
            try:
                status, last = 200, await self._within_limits(socket)
            except HearlineError as error:
                status, last = _failure(status_of(error), str(error))
            except WebSocketDisconnect:
                raise
            except Exception:
                log.exception("a stream failed")
                status, last = _failure(500, INTERNAL_FAULT)
            async with asyncio.timeout(_PARTING_SECONDS):
                await _send(socket, last)
                await socket.close(_CLOSE_CODES.get(status, _POLICY_VIOLATION))

    async def _within_limits(self, socket: WebSocket) -> Event:
        options = self._options
        self._check_ready()
        if self._open >= options.streams:
            raise unavailable(f"the server is busy with its limit of {options.streams} streams")
        lifetime = options.max_audio_seconds + options.upload_timeout
        self._open += 1
        try:
            async with asyncio.timeout(lifetime):
                return await self._converse(socket)
        except TimeoutError:
            raise Refusal(408, f"the stream was open for longer than the limit of {lifetime:g} s") from None
        finally:
            self._open -= 1

    async def _converse(self, socket: WebSocket) -> Event:
        start = await self._receive(socket)
        if start is None:
            raise Refusal(408, f"no start message came within {self._options.stream_idle_timeout:g} s")
        if isinstance(start, bytes):
            raise Refusal(400, 'the first message must be text, such as {"type": "start", ...}')
        utterance, warnings = await self._jobs.load_and_run(partial(self._operations.start_stream, start))
        await _send(socket, {"type": "ready", "warnings": warnings})
        while utterance.ending is None:
            message = await self._receive(socket)
            if message is None:
                utterance.ending = "idle"
            elif isinstance(message, str):
                read_end(message)
                utterance.ending = "end"
            else:
                await self._hear(socket, utterance, message)
        result = await utterance.finish(self._jobs.computing)
        return {
            "type": "result",
            **result.to_json(),
            "warnings": warnings,
            "ended_by": utterance.ending,
            "seconds": utterance.seconds,
        }

    async def _hear(self, socket: WebSocket, utterance: StreamedUtterance, audio: bytes) -> None:
        """A second at a time, so that a client in a hurry takes turns with the others."""
        for at in range(0, len(audio), utterance.bytes_per_second):
            second = audio[at : at + utterance.bytes_per_second]
            for event in await self._jobs.streaming.run(partial(utterance.hear, second)):
                await _send(socket, event)
            if utterance.ending:
                return

    async def _receive(self, socket: WebSocket) -> str | bytes | None:
        """None if the client stays quiet."""
        await asyncio.sleep(0)  # a backlog of messages comes without waiting, and would hold the loop
        try:
            async with asyncio.timeout(self._options.stream_idle_timeout):
                message = await socket.receive()
        except TimeoutError:
            return None
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        text: str | None = message.get("text")
        return bytes(message["bytes"]) if text is None else text


def _failure(status: int, cause: str) -> tuple[int, Event]:
    return status, {"type": "error", **Result("error", error=cause).to_json(), "warnings": [], "code": status}


async def _send(socket: WebSocket, event: Event) -> None:
    await socket.send_text(json.dumps(event))
