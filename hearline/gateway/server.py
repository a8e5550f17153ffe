"""The whole server in one process: SIP, MRCP, RTP and HTTP around one recognition engine."""

import asyncio
import time
from collections import Counter

from hearline.gateway.admission import Room
from hearline.gateway.control import ControlServer
from hearline.gateway.core import Core, warm_engine
from hearline.gateway.frontage import Census, Frontage
from hearline.gateway.overview import CallList
from hearline.gateway.settings import Settings
from hearline.recognizer.engine import Engine

__all__ = ["Census", "Gateway"]


class Gateway(Frontage):
    """It is one worker, whatever `settings.workers` says: `process.run` starts more."""

    def __init__(self, settings: Settings, engine: Engine | None = None) -> None:
        super().__init__(settings)
        self._engine = engine
        self._core: Core

    async def drain(self) -> None:
        await self._core.drain()

    async def room(self) -> Room:
        return self._switchboard.room()

    async def call_list(self) -> CallList:
        return self._core.call_list()

    async def metrics(self) -> bytes:
        return await self._expose(Counter(), {1: self._core.reading()}, self._switchboard.room())

    async def _start(self) -> None:
        core = self._core = Core(self.settings, self._open)
        addresses = self._claim()
        engine = await asyncio.to_thread(warm_engine, self.settings, self._engine)
        self._control = ControlServer(self.settings, lambda channel: self._switchboard.find(channel))
        await core.start(engine, addresses, self._control.connections, self.waveforms)
        self._plant, self._switchboard = core.plant, core.switchboard
        self.dial_in_users = core.dial_in_users
        await self._serve_calls(self._switchboard)
        await core.serve_http(self._http_listener, self)

    def holdings(self) -> Counter[str]:
        return self._core.holdings()

    def _reap(self) -> None:
        self._switchboard.reap()
        self._control.reap(time.monotonic(), self._switchboard.awaited())
