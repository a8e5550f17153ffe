"""The side of a server that clients see: its ports, its SIP, its RTSP and its MRCP connections."""

import asyncio
import contextlib
import logging
import socket
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from hearline.gateway.calls.mrcp_server import MrcpServer
from hearline.gateway.config.settings import Settings
from hearline.gateway.jobs import process_usage
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.monitoring.logging import dropped_lines
from hearline.gateway.monitoring.metrics import Counts, Exposition, Reading
from hearline.gateway.monitoring.overview import Capacity
from hearline.gateway.net.sockets import ListenError, bound_socket, listening_socket
from hearline.gateway.net.tls import Identity, load_identity
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.rtsp.server import RtspServer
from hearline.gateway.server.warm_up.serving import PendingKernels
from hearline.gateway.server.worker import Addresses
from hearline.gateway.sip.application import Application
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.server import SipServer

log = logging.getLogger(__name__)

REAP_SECONDS = 0.25
_COUNTED = ("calls", "channels", "rtp_streams", "mrcp_connections", "sip_dialogs", "jobs")


class Listeners(ABC):
    """Start and stop it on one event loop. The ports are known once it has started."""

    def __init__(self, settings: Settings) -> None:
        """Does all that can fail quickly. It comes before the model, whose first start compiles kernels."""
        self.settings = settings
        self.sip_port = 0
        self.sip_tls_port: int | None = None
        self.mrcp_tls_port: int | None = None
        self.rtsp_port: int | None = None
        self.dial_in_users: list[str] = []
        self._open = contextlib.AsyncExitStack()
        self._pending_kernels: PendingKernels | None = None
        self._control: MrcpServer
        self._sip: SipServer
        self._records: RecordKeeper
        self._rtsp: RtspServer
        self._started = time.time()
        self._cpu_seconds = 0.0
        host, tls, advertised = settings.host, settings.tls, settings.advertised
        identity = self._identity = load_identity(tls.certificate, tls.key, tls.client_ca)
        self.waveforms = WaveformStore(settings.waveforms) if settings.waveforms.enabled else None
        _check_sip_port_free(host, settings.sip_port)
        self._mrcp_listeners: dict[bool, socket.socket] = {}
        self._mrcp_listeners[False], self.mrcp_port = self._listen("MRCP", host, settings.mrcp_port)
        http_host = settings.http_options().host
        self._http_listener, self.http_port = self._listen("HTTP", http_host, settings.http_port)
        mrcp_ports = {False: advertised.mrcp_port or self.mrcp_port}
        if identity:
            self._mrcp_listeners[True], self.mrcp_tls_port = self._listen(
                "MRCP over TLS", host, tls.mrcp_port
            )
            mrcp_ports[True] = advertised.mrcp_tls_port or self.mrcp_tls_port
        self._rtsp_listener: socket.socket | None = None
        if settings.rtsp_port is not None:
            self._rtsp_listener, self.rtsp_port = self._listen("RTSP", host, settings.rtsp_port)
        self._addresses = Addresses(mrcp_ports, identity.fingerprint if identity else "", self.http_port)

    async def start(self) -> None:
        """Returns once calls can be taken. If it raises, nothing is left open."""
        try:
            await self._start()
        except BaseException:
            await self.stop()
            raise

    @abstractmethod
    async def drain(self) -> None:
        """Refuse new calls, and let the others finish their dialogues, up to `limits.drain_seconds`."""

    async def stop(self) -> None:
        """Hang up every call and close every socket."""
        await self._open.aclose()

    def object_counts(self) -> dict[str, int]:
        """What the server holds now. With no client, all of it returns to 0."""
        held = self.count_objects()
        held["mrcp_connections"], held["sip_dialogs"] = len(self._control.connections), self._sip.call_count
        return {name: held[name] for name in _COUNTED}

    @abstractmethod
    async def _start(self) -> None: ...

    @abstractmethod
    def count_objects(self) -> Counter[str]:
        """Of all workers: their calls, channels, recognitions, rtp_streams and jobs."""

    @abstractmethod
    def _reap(self) -> None:
        """Ends what is overdue."""

    async def _serve_calls(self, application: Application) -> None:
        self._open.push_async_callback(self._control.stop)
        for secure, listener in self._mrcp_listeners.items():
            self._control.serve(listener, self._identity.context if secure and self._identity else None)
        erase_waveform = self.waveforms.erase if self.waveforms else None
        self._records = RecordKeeper(self.settings.records, erase_waveform=erase_waveform)
        self._open.callback(self._records.close)
        options = _sip_options(self.settings, self._identity, self._pending_kernels)
        options = replace(options, refused=self._records.refused)
        self._rtsp = RtspServer(
            application, self._control, options.ready_for, partial(self._records.refused, source="rtsp")
        )
        self._open.callback(self._rtsp.stop)
        if self._rtsp_listener:
            self._control.serve(self._rtsp_listener, make=self._rtsp.connection)
        self._sip = SipServer(application, options)
        await self._sip.start()
        self._open.push_async_callback(self._sip.stop)
        self.sip_port, self.sip_tls_port = self._sip.port, self._sip.tls_port
        self._open.callback(asyncio.create_task(self._keep_reaping()).cancel)

    async def _metrics_text(
        self, counts: Counts, workers: Mapping[int, Reading], capacity: Capacity
    ) -> bytes:
        counts = counts + self._sip.endpoint.counts + self._rtsp.counts
        counts["log_lines_dropped",] += dropped_lines()
        counts["records_dropped",] += self._records.dropped
        cpu_seconds, resident = await asyncio.to_thread(process_usage.tree_usage)
        # The children of a killed worker take their time with them, and a counter must not fall.
        self._cpu_seconds = max(self._cpu_seconds, cpu_seconds)
        found = Exposition(
            counts, workers, max(capacity.calls, 0), self._cpu_seconds, resident, self._started
        )
        return await asyncio.to_thread(found.text)

    def _listen(self, service: str, host: str, port: int) -> tuple[socket.socket, int]:
        listener = self._open.enter_context(listening_socket(service, host, port))
        return listener, listener.getsockname()[1]

    async def _keep_reaping(self) -> None:
        while True:
            await asyncio.sleep(REAP_SECONDS)
            try:
                self._reap()
                self._rtsp.reap(time.monotonic())
                if self.waveforms:
                    await asyncio.to_thread(self.waveforms.expire)
            except Exception:
                log.exception("clearing up failed")


def _check_sip_port_free(host: str, port: int) -> None:
    try:
        for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
            bound_socket(host, port, kind).close()
    except OSError as error:
        raise ListenError("SIP", host, port, error) from error


def _sip_options(
    settings: Settings, identity: Identity | None, pending_kernels: PendingKernels | None
) -> SipOptions:
    return SipOptions(
        host=settings.host,
        port=settings.sip_port,
        tls=identity.context if identity else None,
        tls_port=settings.tls.sip_port,
        advertised_host=settings.advertised_host,
        advertised_port=settings.advertised.sip_port,
        advertised_tls_port=settings.advertised.sip_tls_port,
        allowed_networks=settings.allow,
        users={user: password.get_secret_value() for user, password in settings.sip.users.items()},
        realm=settings.sip.realm,
        digest_algorithms=settings.sip.digest_algorithms,
        session_expires=settings.sip.session_expires,
        ready_for=pending_kernels.ready_for if pending_kernels else None,
        t1=settings.sip.t1,
        max_connections=settings.limits.connections,
    )
