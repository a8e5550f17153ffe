"""The whole server in one process: SIP, MRCP, RTP and HTTP around one recognition engine."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable

from hearline.gateway.calls.admission import Room
from hearline.gateway.calls.mrcp_server import ControlServer
from hearline.gateway.server.worker import Addresses, Core, warm_engine
from hearline.gateway.server.listeners import Census, Frontage
from hearline.gateway.server.warm_up.serving import Loaded, load_for_serving
from hearline.gateway.monitoring.overview import CallList
from hearline.gateway.config.settings import Settings
from hearline.recognizer.hybrid.engine import Engine

__all__ = ["Census", "Gateway", "LoadedGateway"]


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
        addresses, engine = await self._load()
        self._control = ControlServer(self.settings, lambda channel: self._switchboard.find(channel))
        await core.start(engine, addresses, self._control.connections, self.waveforms)
        self._plant, self._switchboard = core.plant, core.switchboard
        self.dial_in_users = core.dial_in_users
        await self._serve_calls(self._switchboard)
        await core.serve_http(self._http_listener, self)

    async def _load(self) -> tuple[Addresses, Engine]:
        return self._claim(), await asyncio.to_thread(warm_engine, self.settings, self._engine)

    def holdings(self) -> Counter[str]:
        return self._core.holdings()

    def _reap(self) -> None:
        self._switchboard.reap()
        self._control.reap(time.monotonic(), self._switchboard.awaited())


class LoadedGateway(Gateway):
    """For a process of its own, whose first start can then be shortened by forks."""

    def __init__(self, settings: Settings, load: Callable[[Settings], Loaded] = load_for_serving) -> None:
        """Blocks while the model loads: make it before the event loop or any thread."""
        super().__init__(settings)
        self._addresses = self._claim()
        self._warm_engine, self._backlog = load(settings)

    async def _load(self) -> tuple[Addresses, Engine]:
        if self._backlog:
            self._backlog.follow(self._open)
        return self._addresses, self._warm_engine
