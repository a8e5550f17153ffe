"""The whole server in one process: SIP, MRCP, RTP and HTTP."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable

from hearline.gateway.calls.admission import Capacity
from hearline.gateway.calls.mrcp_server import MrcpServer
from hearline.gateway.config.settings import Settings
from hearline.gateway.monitoring.overview import CallList
from hearline.gateway.server.listeners import Listeners, ObjectCounts
from hearline.gateway.server.warm_up.serving import Loaded, load_for_serving
from hearline.gateway.server.worker import Addresses, Worker, warm_models
from hearline.recognizer.models import Models

__all__ = ["Gateway", "LoadedGateway", "ObjectCounts"]


class Gateway(Listeners):
    """It is one worker, whatever `settings.workers` says: `process.run` starts more."""

    def __init__(self, settings: Settings, models: Models | None = None) -> None:
        super().__init__(settings)
        self._models = models
        self._core: Worker

    async def drain(self) -> None:
        await self._core.drain()

    async def room(self) -> Capacity:
        return self._call_manager.room()

    async def call_list(self) -> CallList:
        return self._core.call_list()

    async def metrics(self) -> bytes:
        return await self._expose(Counter(), {1: self._core.reading()}, self._call_manager.room())

    async def _start(self) -> None:
        core = self._core = Worker(self.settings, self._open)
        addresses, models = await self._load()
        self._control = MrcpServer(self.settings, lambda channel: self._call_manager.find(channel))
        await core.start(models, addresses, self._control.connections, self.waveforms)
        self._context, self._call_manager = core.context, core.call_manager
        self.dial_in_users = core.dial_in_users
        await self._serve_calls(self._call_manager)
        await core.serve_http(self._http_listener, self)

    async def _load(self) -> tuple[Addresses, Models]:
        return self._claim(), await asyncio.to_thread(warm_models, self.settings, self._models)

    def count_objects(self) -> Counter[str]:
        return self._core.count_objects()

    def _reap(self) -> None:
        self._call_manager.reap()
        self._control.reap(time.monotonic(), self._call_manager.awaited())


class LoadedGateway(Gateway):
    """For a process of its own, whose first start can then be shortened by forks."""

    def __init__(self, settings: Settings, load: Callable[[Settings], Loaded] = load_for_serving) -> None:
        """Blocks while the model loads: make it before the event loop or any thread."""
        super().__init__(settings)
        self._addresses = self._claim()
        self._warm_models, self._backlog = load(settings)

    async def _load(self) -> tuple[Addresses, Models]:
        if self._backlog:
            self._backlog.follow(self._open)
        return self._addresses, self._warm_models
