"""Answers HTTP in the supervisor while no worker can, when health and metrics matter most."""

import asyncio
import socket
from typing import TYPE_CHECKING

from hearline.gateway.cluster.overview import SupervisorOverview
from hearline.gateway.http.app import create_standby_app
from hearline.gateway.http.server import WebServer
from hearline.gateway.server.listeners import REAP_SECONDS

if TYPE_CHECKING:
    from hearline.gateway.cluster.supervisor import Supervisor


async def stand_by(supervisor: "Supervisor", listener: socket.socket) -> None:
    """Runs until it is cancelled."""
    options, overview = supervisor.settings.http_options(), SupervisorOverview(supervisor)
    waveform = supervisor.waveforms.document if supervisor.waveforms else None
    while True:
        while supervisor.has_http_worker():
            await asyncio.sleep(REAP_SECONDS)
        web = WebServer(create_standby_app(options, overview, waveform))
        try:
            await web.start(listener.dup())
            while not supervisor.has_http_worker():
                await asyncio.sleep(REAP_SECONDS)
        except OSError:  # no descriptor is to be had just now
            await asyncio.sleep(REAP_SECONDS)
        finally:
            await web.stop()
