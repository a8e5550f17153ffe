"""Answers HTTP in the supervisor while no worker can, when health and metrics matter most."""

import asyncio
import socket
from collections.abc import Callable

from fastapi import FastAPI

from hearline.gateway.http.server import WebServer
from hearline.gateway.server.listeners import REAP_SECONDS


async def serve_fallback(
    listener: socket.socket, app: Callable[[], FastAPI], has_http_worker: Callable[[], bool]
) -> None:
    """Runs until it is cancelled."""
    while True:
        while has_http_worker():
            await asyncio.sleep(REAP_SECONDS)
        web = WebServer(app())
        try:
            await web.start(listener.dup())
            while not has_http_worker():
                await asyncio.sleep(REAP_SECONDS)
        except OSError:  # no descriptor is to be had just now
            await asyncio.sleep(REAP_SECONDS)
        finally:
            await web.stop()
