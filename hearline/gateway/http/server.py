"""Runs the HTTP application on the gateway's own event loop."""

import asyncio
import contextlib
import socket
from collections.abc import Generator
from functools import partial
from typing import Any, cast

import uvicorn
from fastapi import FastAPI

from hearline.gateway.config.http import MAX_TEXT_BYTES
from hearline.gateway.http.connections import ConnectionLimits, LimitedConnection

_STOP_SECONDS = 2
_TICKS_PER_CHECK = 5


class WebServer(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        config = uvicorn.Config(
            app,
            lifespan="on",
            ws="websockets-sansio",
            ws_max_size=MAX_TEXT_BYTES,
            ws_per_message_deflate=False,  # it would inflate audio on the loop that serves calls
            ws_ping_interval=None,  # streams have timeouts of their own
            access_log=False,
            proxy_headers=False,
            server_header=False,
            log_config=None,
            log_level="warning",
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
        super().__init__(config)
        self._limits = ConnectionLimits(self.server_state, app.state.options)
        config.http = cast(Any, partial(LimitedConnection, self._limits))
        self._task: asyncio.Task[None] | None = None

    @contextlib.contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        """Signals are the gateway's, which stops HTTP last."""
        yield

    async def on_tick(self, counter: int) -> bool:
        if counter % _TICKS_PER_CHECK == 0:
            self._limits.close_overdue()
        return await super().on_tick(counter)

    async def start(self, listener: socket.socket) -> None:
        self._task = asyncio.create_task(self.serve([listener]))
        while not self.started and not self._task.done():
            await asyncio.sleep(0.005)
        if self._task.done():
            await self._task

    async def stop(self) -> None:
        self.should_exit = True
        if self._task:
            await self._task
