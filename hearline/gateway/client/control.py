"""The client's end of an MRCP control connection, for one channel (RFC 6787 section 5)."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from typing import cast

from hearline.errors import HearlineError
from hearline.gateway.client.transcript import Transcript, printable
from hearline.mrcp.wire.framer import BadMessage, Framer
from hearline.mrcp.wire.messages import Event, Headers, Request, Response, unquoted


class ClientError(HearlineError):
    """The server cannot be used, or broke off."""


class RequestRefused(ClientError):
    def __init__(self, method: str, response: Response) -> None:
        super().__init__(
            f"the server answered {method} with {response.status} {explanation(response)}".strip()
        )


def explanation(message: Response | Event) -> str:
    """The cause and the reason that a message gives."""
    parts = message.headers.get("Completion-Cause"), unquoted(message.headers.get("Completion-Reason"))
    return printable(": ".join(part for part in parts if part))


class Control(asyncio.Protocol):
    def __init__(self, channel: str, timeout: float, transcript: Transcript | None) -> None:
        self.channel = channel
        self._timeout = timeout
        self._transcript = transcript
        self._framer = Framer()
        self._stream: asyncio.Transport | None = None
        self._last_request_id = 0
        self._responses: dict[int, asyncio.Future[Response | None]] = {}
        self._events: dict[int, asyncio.Queue[Event | None]] = defaultdict(asyncio.Queue)
        self._failure = ""

    async def request(self, method: str, headers: Mapping[str, str] = {}, body: bytes = b"") -> Response:
        """Sends a request, and returns its response whatever the status."""
        if self._failure or self._stream is None:
            raise ClientError(self._failure)
        request_id = self._last_request_id = self._last_request_id + 1
        data = Request(method, request_id, self.channel, Headers(headers), body).to_bytes()
        if self._transcript:
            self._transcript.add("MRCP", True, data)
        self._stream.write(data)
        waiting: asyncio.Future[Response | None] = asyncio.get_running_loop().create_future()
        self._responses[request_id] = waiting
        try:
            response = await asyncio.wait_for(waiting, self._timeout)
        except TimeoutError:
            raise ClientError(f"no answer to {method} in {self._timeout:g} s") from None
        finally:
            del self._responses[request_id]
        if response is None:
            raise ClientError(self._failure)
        return response

    async def next_event(self, request_id: int) -> Event:
        events = self._events[request_id]
        event = None if self._failure and events.empty() else await events.get()
        if event is None:
            raise ClientError(self._failure)
        return event

    def forget(self, request_id: int) -> None:
        self._events.pop(request_id, None)

    def close(self, reason: str) -> None:
        """Whoever waits for a response or an event gets the reason as a ClientError."""
        self._failure = self._failure or printable(reason)
        for waiting in self._responses.values():
            if not waiting.done():
                waiting.set_result(None)
        for events in self._events.values():
            events.put_nowait(None)
        if self._stream:
            self._stream.abort()
            self._stream = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._stream = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._stream = None
        self.close("the server closed the MRCP connection")

    def data_received(self, data: bytes) -> None:
        for message in self._framer.feed(data):
            if isinstance(message, BadMessage):
                self.close(f"the server sent bad MRCP: {message.reason}")
                return
            if self._transcript:
                self._transcript.add("MRCP", False, message.to_bytes())
            if isinstance(message, Event):
                self._events[message.request_id].put_nowait(message)
            elif isinstance(message, Response):
                waiting = self._responses.get(message.request_id)
                if waiting and not waiting.done():
                    waiting.set_result(message)
