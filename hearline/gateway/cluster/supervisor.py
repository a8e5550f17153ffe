"""The process that clients talk to: it shares out the calls, and replaces a worker that ends."""

import asyncio
import contextlib
import itertools
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from hearline.errors import HearlineError
from hearline.gateway.calls.admission import STOPPING, AdmissionControl, capacity_under_limit
from hearline.gateway.calls.connection import SocketConnection
from hearline.gateway.calls.context import codecs_of
from hearline.gateway.calls.mrcp_server import MrcpServer
from hearline.gateway.cluster.fallback_http import serve_fallback
from hearline.gateway.cluster.interfaces import Status
from hearline.gateway.cluster.launching import WorkerChild, fork_worker, spawn_worker
from hearline.gateway.cluster.rpc import RpcClosed
from hearline.gateway.cluster.worker_handle import NO_WORKER, WorkerHandle
from hearline.gateway.cluster.worker_process import WorkerProcess
from hearline.gateway.cluster.worker_proxies import CallHandlerProxy, ChannelProxy
from hearline.gateway.config.settings import Settings
from hearline.gateway.http.app import create_fallback_app
from hearline.gateway.monitoring.metrics import Counts
from hearline.gateway.monitoring.overview import LISTED_LIVE_CALLS, CallList, Capacity
from hearline.gateway.sdp import offer_answer
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.server.garbage_collection import end_loading
from hearline.gateway.server.listeners import Listeners
from hearline.gateway.server.warm_up.serving import load_for_serving
from hearline.gateway.sip.application import Call

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 1.0  # for a worker's figures; one that is stuck must not hold up those of the rest
_MAX_BACKOFF_SECONDS = 30.0
_STEADY_SECONDS = 10.0

_Value = TypeVar("_Value")


class Supervisor(Listeners):
    """The SIP layer's Application, and the Overview of all workers."""

    def __init__(self, settings: Settings) -> None:
        """Blocks while the model loads, and forks: make it before the event loop or any thread."""
        super().__init__(settings)
        self._connections: dict[int, SocketConnection] = {}
        self._codecs = codecs_of(settings)
        self._admission = AdmissionControl(settings.limits)
        self._workers: dict[int, WorkerHandle] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._channels: dict[str, ChannelProxy] = {}
        self._call_numbers = itertools.count()
        self._past_counts: Counts = Counter()
        self._closed = False
        self._forked: list[WorkerChild] = []
        loaded = load_for_serving(settings)
        self._pending_kernels = loaded.pending_kernels
        end_loading()  # Or a collection in a worker would write to, and so copy, the pages that they share.
        for _ in range(settings.workers):
            to_close = [*self._mrcp_listeners.values(), *(each.rpc_socket for each in self._forked)]
            self._forked.append(fork_worker(self._http_listener, loaded, to_close))

    async def drain(self) -> None:
        self._closed = True
        draining = [worker.rpc.ask(WorkerProcess.drain) for worker in self._running()]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self.settings.limits.drain_seconds):
                await asyncio.gather(*draining, return_exceptions=True)

    def capabilities(self, local_host: str) -> SessionDescription:
        self._admission.check(self._capacity())
        has_tls = bool(self._addresses.fingerprint)
        return offer_answer.capabilities(local_host, self._codecs, has_tls, self.settings.rtp.redundancy)

    def open_call(self, call: Call) -> CallHandlerProxy:
        self._admission.admit(self._capacity())
        number = next(self._call_numbers)
        available = [worker for worker in self._workers.values() if worker.own_capacity.calls > 0]
        # Equals take turns, so that every worker keeps the grammars in use compiled.
        turn = number % len(available)
        worker = min(available[turn:] + available[:turn], key=lambda each: len(each.calls))
        worker.calls[number] = call
        attributes = {name: getattr(call, name) for name in Call.__annotations__}
        worker.rpc.tell(WorkerProcess.call_opened, number, attributes)
        return CallHandlerProxy(number, worker.rpc, self._channels, lambda: worker.calls.pop(number))

    async def capacity(self) -> Capacity:
        return self._capacity()

    def _capacity(self) -> Capacity:
        if self._closed:
            return STOPPING
        capacities = [worker.own_capacity for worker in self._workers.values()]
        bound = next(
            (each.bound for each in capacities if each not in (NO_WORKER, STOPPING)), NO_WORKER.bound
        )
        calls = sum(len(worker.calls) for worker in self._workers.values())
        together = Capacity(sum(max(each.calls, 0) for each in capacities), bound)
        return min(capacity_under_limit(self.settings.limits, calls), together, key=lambda each: each.calls)

    def _has_http_worker(self) -> bool:
        return any(each.is_answering and each.status and each.status.accepts_http for each in self._running())

    async def call_list(self) -> CallList:
        lists, count = await self._ask_all(WorkerProcess.call_list), self.settings.workers
        live, recent = [], []
        for worker, found in lists.items():
            live += [replace(call, number=call.number * count + worker.number) for call in found.live]
            recent += [replace(call, number=call.number * count + worker.number) for call in found.recent]
        live.sort(key=lambda call: -call.started)
        recent.sort(key=lambda call: -(call.started + call.seconds))
        live_count = sum(len(worker.calls) for worker in self._workers.values())
        return CallList(live_count, live[:LISTED_LIVE_CALLS], recent[: self.settings.http.recent_calls])

    async def metrics(self) -> bytes:
        await self._ask_all(WorkerProcess.report_now)
        readings = {worker.number: worker.status.reading for worker in self._running() if worker.status}
        return await self._metrics_text(self._past_counts, dict(sorted(readings.items())), self._capacity())

    async def _start(self) -> None:
        if self._pending_kernels:
            self._pending_kernels.follow(self._open, load=False)
        self._control = MrcpServer(
            self.settings, lambda channel: self._channels.get(channel.lower()), self._tell_of_connection
        )
        self._open.push_async_callback(self._stop_workers)
        workers = [await self._connect(number, process) for number, process in enumerate(self._forked, 1)]
        await _all_or_first_error([self._start_worker(worker) for worker in workers])
        await self._serve_calls(self)
        await _all_or_first_error([worker.rpc.ask(WorkerProcess.serve_http) for worker in workers])
        self._tasks = [asyncio.create_task(self._restart_on_exit(worker)) for worker in workers]
        waveform = self.waveforms.document if self.waveforms else None
        app = partial(
            create_fallback_app, self.settings.http_options(), self, waveform, self.settings.records
        )
        self._tasks.append(
            asyncio.create_task(serve_fallback(self._http_listener, app, self._has_http_worker))
        )

    def count_objects(self) -> Counter[str]:
        return sum((status.object_counts for status in self._statuses()), Counter())

    def _reap(self) -> None:
        for worker in self._workers.values():
            if worker.is_stuck():
                log.error("worker %d has stopped answering, and is killed", worker.number)
                worker.process.child.kill()
        self._control.reap(time.monotonic(), [span for status in self._statuses() for span in status.awaited])
        self._admission.log_refusals()
        self._records.log_faults(status.reading.records_fault for status in self._statuses())

    def _running(self) -> list[WorkerHandle]:
        return [worker for worker in self._workers.values() if worker.status]

    def _statuses(self) -> list[Status]:
        return [worker.status for worker in self._workers.values() if worker.status]

    async def _ask_all(self, method: Callable[[WorkerProcess], _Value]) -> dict[WorkerHandle, _Value]:
        """The answers that come in time."""
        asked = {worker: worker.rpc.ask(method) for worker in self._running() if worker.is_answering}
        if asked:
            await asyncio.wait(asked.values(), timeout=_ANSWER_SECONDS)
        done = {worker: answer for worker, answer in asked.items() if answer.done() or not answer.cancel()}
        return {worker: answer.result() for worker, answer in done.items() if not answer.exception()}

    def _tell_of_connection(self, connection: SocketConnection, is_open: bool) -> None:
        """Every worker is told, since it shows only later whose channels a connection carries."""
        if is_open:
            self._connections[connection.number] = connection
        else:
            del self._connections[connection.number]
        for worker in self._workers.values():
            _tell(worker, connection, is_open)

    async def _connect(self, number: int, process: WorkerChild) -> WorkerHandle:
        worker = WorkerHandle(number, process, self, self._connections, self.waveforms)
        await worker.rpc.open(process.rpc_socket)
        self._workers[number] = worker
        for connection in self._connections.values():
            _tell(worker, connection, True)
        return worker

    async def _start_worker(self, worker: WorkerHandle) -> None:
        own = self.settings.for_worker(worker.number)
        self.dial_in_users = await worker.rpc.ask(WorkerProcess.start, worker.number, own, self._addresses)
        await worker.rpc.ask(WorkerProcess.report_now)
        log.info(
            "worker %d is process %d, with RTP %d-%d", worker.number, worker.process.child.pid, *own.rtp_ports
        )

    async def _restart_on_exit(self, worker: WorkerHandle) -> None:
        """Whenever this worker ends, starts another in its place."""
        number, backoff = worker.number, 0.0
        while True:
            since = time.monotonic()
            await worker.lost.wait()
            await self._remove(worker)
            # One that fails at once, as on a flow that no longer reads, must not take a core with its tries.
            backoff = 0.0 if time.monotonic() - since > _STEADY_SECONDS else backoff
            while True:
                await asyncio.sleep(backoff)
                backoff = min(2 * backoff + 0.25, _MAX_BACKOFF_SECONDS)
                if self._closed:
                    return
                try:
                    worker = await self._connect(number, spawn_worker(self._http_listener))
                    break
                except OSError as error:
                    log.error("worker %d cannot be started: %s", number, error)
            try:
                await self._start_worker(worker)
                await worker.rpc.ask(WorkerProcess.serve_http)
            except HearlineError as error:
                if not isinstance(error, RpcClosed):
                    log.error("worker %d cannot start: %s", number, error)
                worker.rpc.close()

    async def _remove(self, worker: WorkerHandle) -> None:
        status, worker.status, calls = worker.status, None, list(worker.calls.values())
        self._past_counts.update(status.reading.counts if status else {})
        self._past_counts["worker_restarts",] += not self._closed
        for call in calls:
            log.warning(
                "call %s: hanging up: its worker has ended", call.call_id, extra={"call_id": call.call_id}
            )
            call.hang_up("its worker has ended")
        pid, how = worker.process.child.pid, await worker.process.wait()
        del self._workers[worker.number]
        level = logging.INFO if status and status.capacity == STOPPING and not calls else logging.ERROR
        log.log(level, "worker %d (process %d) %s; it had %d calls", worker.number, pid, how, len(calls))

    async def _stop_workers(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for worker in self._workers.values():
            worker.rpc.close()
        await asyncio.gather(*(worker.process.wait() for worker in self._workers.values()))
        self._workers.clear()


def _tell(worker: WorkerHandle, connection: SocketConnection, is_open: bool) -> None:
    if is_open:
        attributes = connection.number, connection.host, connection.secure, connection.opened
        worker.rpc.tell(WorkerProcess.connection_opened, *attributes)
    else:
        worker.rpc.tell(WorkerProcess.connection_closed, connection.number)


async def _all_or_first_error(steps: list[Awaitable[None]]) -> None:
    """Waits for all even if one fails, as they all do on a bad setting."""
    for outcome in await asyncio.gather(*steps, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome
