"""The whole server in one process: SIP, MRCP, RTP and HTTP."""

import time
from collections import Counter
from collections.abc import Callable

from hearline.gateway.calls.mrcp_server import MrcpServer
from hearline.gateway.config.settings import Settings
from hearline.gateway.monitoring.overview import CallList, Capacity
from hearline.gateway.server.listeners import Listeners
from hearline.gateway.server.warm_up.serving import Loaded, load_for_serving
from hearline.gateway.server.worker import Worker


class Gateway(Listeners):
    """It is one worker, whatever `settings.workers` says: `main.run` starts more."""

    def __init__(self, settings: Settings, load: Callable[[Settings], Loaded] = load_for_serving) -> None:
        """Blocks while the model loads, and may fork: make it before the event loop or any thread."""
        super().__init__(settings)
        self._models, self._pending_kernels = load(settings)
        self._worker: Worker

    async def drain(self) -> None:
        await self._worker.drain()

    async def capacity(self) -> Capacity:
        return self._call_manager.capacity()

    async def call_list(self) -> CallList:
        return self._worker.call_list()

    async def metrics(self) -> bytes:
        return await self._metrics_text(Counter(), {1: self._worker.reading()}, self._call_manager.capacity())

    async def _start(self) -> None:
        worker = self._worker = Worker(self.settings, self._open)
        if self._pending_kernels:
            self._pending_kernels.follow(self._open)
        self._control = MrcpServer(self.settings, lambda channel: self._call_manager.find(channel))
        await worker.start(self._models, self._addresses, self._control.connections, self.waveforms)
        self._context, self._call_manager = worker.context, worker.call_manager
        self.dial_in_users = worker.dial_in_users
        await self._serve_calls(self._call_manager)
        await worker.serve_http(self._http_listener, self)

    def count_objects(self) -> Counter[str]:
        return self._worker.count_objects()

    def _reap(self) -> None:
        self._call_manager.reap()
        self._records.log_faults([self._context.records.fault])
        self._control.reap(time.monotonic(), self._call_manager.awaited())
