"""A worker process: the calls of one processor core, as the supervisor hands them over."""

import asyncio
import contextlib
import logging
import signal
import socket
from typing import Any

import uvloop

from hearline import subprocesses
from hearline.gateway.calls.session import Session
from hearline.gateway.cluster.interfaces import Status, SupervisorSide
from hearline.gateway.cluster.proxies import CallProxy, ConnectionProxy, OverviewProxy, WaveformsProxy
from hearline.gateway.cluster.rpc import RpcConnection
from hearline.gateway.config.settings import Settings
from hearline.gateway.monitoring.logging import dropped_lines, start_logging
from hearline.gateway.monitoring.overview import CallList
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.server import event_loop
from hearline.gateway.server.listeners import REAP_SECONDS
from hearline.gateway.server.warm_up.serving import Loaded
from hearline.gateway.server.worker import Addresses, Worker, warm_models
from hearline.gateway.sip.application import EndReason, Refusal
from hearline.mrcp.wire.messages import Request

log = logging.getLogger(__name__)

Negotiated = tuple[SessionDescription, list[str]]
"""Our SDP, and the identifiers of all the call's channels."""


def run_worker(rpc_descriptor: int, http_descriptor: int, loaded: Loaded | None = None) -> None:
    """The process ends when its RPC connection closes, or once SIGTERM has drained it."""
    subprocesses.bind_to_parent()
    rpc_socket, http = socket.socket(fileno=rpc_descriptor), socket.socket(fileno=http_descriptor)
    rpc_socket.set_inheritable(False)
    http.set_inheritable(False)
    uvloop.run(WorkerProcess(http, loaded).run(rpc_socket))


class WorkerProcess:
    """The supervisor calls its public methods by RPC."""

    def __init__(self, http: socket.socket, loaded: Loaded | None) -> None:
        self._http = http
        self._models = loaded.models if loaded else None
        self._pending_kernels = loaded.pending_kernels if loaded else None
        self._opened = contextlib.AsyncExitStack()
        self._finished = asyncio.Event()
        self._accepts_http = False
        self._rpc: RpcConnection
        self._worker: Worker
        self._unopened: dict[int, CallProxy] = {}
        self._sessions: dict[int, Session] = {}
        self._connections: dict[int, ConnectionProxy] = {}

    async def run(self, rpc_socket: socket.socket) -> None:
        self._rpc = RpcConnection(self, self._finished.set)
        async with self._opened:
            await self._rpc.open(rpc_socket)
            await self._finished.wait()

    async def start(self, number: int, settings: Settings, addresses: Addresses) -> list[str]:
        """Gives the users that phones may dial."""
        start_logging(settings.log, number)
        worker = self._worker = Worker(settings, self._opened)
        models = self._models or await asyncio.to_thread(warm_models, settings)
        if self._pending_kernels:
            self._pending_kernels.follow(self._opened)
        waveforms = WaveformsProxy(self._rpc, settings.waveforms) if settings.waveforms.enabled else None
        await worker.start(models, addresses, self._connections.values(), waveforms)
        self._opened.enter_context(event_loop.serving_calls(worker.count_objects))
        self._opened.callback(asyncio.create_task(self._keep_reaping()).cancel)
        return worker.dial_in_users

    async def serve_http(self) -> None:
        await self._worker.serve_http(self._http, OverviewProxy(self._rpc))
        self._accepts_http = True
        self.report_now()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, self._drain_and_exit)

    async def drain(self) -> None:
        await self._worker.drain()

    def report_now(self) -> None:
        worker = self._worker
        capacity, awaited = worker.call_manager.capacity(), worker.call_manager.awaited()
        status = Status(capacity, worker.count_objects(), awaited, worker.reading(), self._accepts_http)
        status.reading.counts["log_lines_dropped",] = dropped_lines()
        self._rpc.tell(SupervisorSide.report, status)

    def call_list(self) -> CallList:
        return self._worker.call_list()

    def call_opened(self, call: int, attributes: dict[str, Any]) -> None:
        """Its session opens with the first step, which can carry a refusal back."""
        self._unopened[call] = CallProxy(self._rpc, call, **attributes)

    async def answer(self, call: int, offer: SessionDescription) -> Negotiated:
        session = await self._session_ready_for(call, offer)
        return await session.answer(offer), _channels(session)

    async def offer(self, call: int) -> Negotiated:
        session = await self._session_ready_for(call, None)
        return await session.offer(), _channels(session)

    async def answered(self, call: int, answer: SessionDescription) -> list[str]:
        session = self._session(call)
        await session.answered(answer)
        return _channels(session)

    def info(self, call: int, content_type: str, body: bytes) -> None:
        self._session(call).info(content_type, body)

    def call_ended(self, call: int, reason: EndReason) -> None:
        self._unopened.pop(call, None)
        if session := self._sessions.pop(call, None):
            session.ended(reason)

    def connection_opened(self, connection: int, host: str, secure: bool, opened: float) -> None:
        self._connections[connection] = ConnectionProxy(self._rpc, connection, host, secure, opened)

    def request(self, connection: int, request: Request) -> bool:
        """Whether a channel has taken it. Either way this answers it."""
        return self._connections[connection].offer(request, self._worker.call_manager.find(request.channel))

    def connection_closed(self, connection: int) -> None:
        self._connections.pop(connection).disconnect_channels()

    async def _session_ready_for(self, call: int, offer: SessionDescription | None) -> Session:
        """The supervisor has waited for the kernels to be compiled. This waits for them to be loaded."""
        if self._pending_kernels:
            await self._pending_kernels.ready_for(offer)
        return self._session(call)

    def _session(self, call: int) -> Session:
        if unopened := self._unopened.pop(call, None):
            self._sessions[call] = self._worker.call_manager.open_call(unopened)
        if call not in self._sessions:
            raise Refusal(481, "the call has ended")
        return self._sessions[call]

    def _drain_and_exit(self) -> None:
        if not self._worker.call_manager.closed:
            self._worker.call_manager.closed = True
            self._accepts_http = False
            self.report_now()
            self._worker.stop_accepting_http()
            draining = asyncio.create_task(self._worker.drain())
            draining.add_done_callback(lambda _: self._finished.set())
            self._opened.callback(draining.cancel)

    async def _keep_reaping(self) -> None:
        while True:
            await asyncio.sleep(REAP_SECONDS)
            try:
                self._worker.call_manager.reap()
                self.report_now()
            except Exception:
                log.exception("clearing up failed")


def _channels(session: Session) -> list[str]:
    return [channel.identifier for channel in session.channels.values()]
