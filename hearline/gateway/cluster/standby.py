"""Answers HTTP in the supervisor while no worker can, when health and metrics matter most."""

import asyncio
import socket
from typing import TYPE_CHECKING

from hearline.gateway.admission import Room
from hearline.gateway.frontage import REAP_SECONDS
from hearline.gateway.http.app import create_standby_app
from hearline.gateway.overview import CallList
from hearline.gateway.web import WebServer

if TYPE_CHECKING:
    from hearline.gateway.cluster.supervisor import Supervisor


class Standby:
    """The Overview."""

    def __init__(self, supervisor: "Supervisor", listener: socket.socket) -> None:
        self._supervisor = supervisor
        self._listener = listener

    async def run(self) -> None:
        """Until it is cancelled."""
        supervisor = self._supervisor
        options, waveforms = supervisor.settings.http_options(), supervisor.waveforms
        while True:
            while supervisor.has_http_worker():
                await asyncio.sleep(REAP_SECONDS)
            web = WebServer(create_standby_app(options, self, waveforms.document if waveforms else None))
            try:
                await web.start(self._listener.dup())
                while not supervisor.has_http_worker():
                    await asyncio.sleep(REAP_SECONDS)
            except OSError:  # no descriptor is to be had just now
                await asyncio.sleep(REAP_SECONDS)
            finally:
                await web.stop()

    async def room(self) -> Room:
        return self._supervisor.room()

    async def call_list(self) -> CallList:
        return await self._supervisor.call_list()

    async def metrics(self) -> bytes:
        return await self._supervisor.metrics()
