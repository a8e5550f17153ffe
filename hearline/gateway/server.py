"""The whole server: SIP, MRCP, RTP and HTTP around one recognition engine."""

import asyncio
import contextlib
import logging
import socket
from dataclasses import dataclass

from hearline.gateway.dialin.exchange import Exchange
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http import create_app
from hearline.gateway.network import ListenError, bound_socket, listening_socket
from hearline.gateway.plant import Plant
from hearline.gateway.rtp import tones
from hearline.gateway.settings import Settings
from hearline.gateway.sip.options import SipOptions
from hearline.gateway.sip.server import SipServer
from hearline.gateway.switchboard import Switchboard
from hearline.gateway.tls import Identity, load_identity
from hearline.gateway.waveforms import WaveformStore
from hearline.gateway.web import WebServer
from hearline.grammar import semantics
from hearline.recognizer.engine import Engine

log = logging.getLogger(__name__)

_REAP_SECONDS = 0.25


@dataclass(frozen=True, slots=True)
class Census:
    """What the server holds now. With no client, all of it returns to 0."""

    calls: int
    channels: int
    rtp_streams: int
    mrcp_connections: int
    sip_dialogs: int
    jobs: int


class Gateway:
    """Start and stop it on one event loop. The ports are known once it has started."""

    def __init__(self, settings: Settings, engine: Engine | None = None) -> None:
        self.settings = settings
        self.sip_port = self.mrcp_port = self.http_port = 0
        self.sip_tls_port: int | None = None
        self.mrcp_tls_port: int | None = None
        self.dial_in_users: list[str] = []
        self._engine = engine
        self._open = contextlib.AsyncExitStack()
        self._plant: Plant
        self._switchboard: Switchboard
        self._sip: SipServer

    async def start(self) -> None:
        """Returns once calls can be taken. If it raises, nothing is left open."""
        try:
            await self._start()
        except BaseException:
            await self.stop()
            raise

    async def drain(self) -> None:
        """Refuse new calls and recognitions, and hang up each call once it has its result."""
        self._plant.draining = True
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self.settings.limits.drain_seconds):
                while self._switchboard.sessions:
                    await asyncio.sleep(0.05)

    async def stop(self) -> None:
        """Hang up every call and close every socket."""
        await self._open.aclose()

    def census(self) -> Census:
        plant, switchboard = self._plant, self._switchboard
        return Census(
            len(switchboard.sessions),
            len(switchboard.channels),
            plant.media.ports.in_use,
            len(switchboard.control.connections),
            self._sip.call_count,
            plant.loaders.running + plant.interpreters.running,
        )

    async def _start(self) -> None:
        settings, http_options = self.settings, self.settings.http_options()
        # All that can fail quickly comes before the model, whose first start compiles kernels.
        identity = load_identity(settings.tls)
        fetcher = Fetcher(settings.fetch)
        waveforms = WaveformStore(settings.waveforms) if settings.waveforms.enabled else None
        _check_free("SIP", settings.host, settings.sip_port)
        mrcp, self.mrcp_port = self._listen("MRCP", settings.host, settings.mrcp_port)
        http, self.http_port = self._listen("HTTP", http_options.host, settings.http_port)
        mrcp_ports = {False: settings.advertised.mrcp_port or self.mrcp_port}
        if identity:
            secure, self.mrcp_tls_port = self._listen("MRCP over TLS", settings.host, settings.tls.mrcp_port)
            mrcp_ports[True] = settings.advertised.mrcp_tls_port or self.mrcp_tls_port
        engine = await asyncio.to_thread(self._warm_engine)
        exchange = await asyncio.to_thread(Exchange, settings, engine)
        self.dial_in_users = list(exchange.flows)

        plant = self._plant = Plant(settings, engine, fetcher, waveforms, self.http_port)
        self._open.callback(plant.close)
        self._switchboard = Switchboard(plant, exchange, mrcp_ports, identity.fingerprint if identity else "")
        control = self._switchboard.control
        self._open.push_async_callback(control.stop)
        control.serve(mrcp)
        if identity:
            control.serve(secure, identity.context)

        self._sip = SipServer(self._switchboard, _sip_options(settings, identity))
        await self._sip.start()
        self._open.push_async_callback(self._sip.stop)
        self.sip_port, self.sip_tls_port = self._sip.port, self._sip.tls_port
        self._open.callback(asyncio.create_task(self._reap()).cancel)

        app = create_app(
            engine,
            fetcher,
            http_options,
            ready=lambda: not plant.draining,
            waveform=waveforms.document if waveforms else None,
            dialect=settings.mrcp.nlsml,
            journal=plant.journal,
        )
        web = WebServer(app)
        await web.start(http)
        self._open.push_async_callback(web.stop)

    def _listen(self, service: str, host: str, port: int) -> tuple[socket.socket, int]:
        listener = self._open.enter_context(listening_socket(service, host, port))
        return listener, listener.getsockname()[1]

    def _warm_engine(self) -> Engine:
        engine = self._engine or Engine(self.settings.model)
        engine.warm_up()
        tones.warm_up()
        semantics.configure(self.settings.scripts)
        semantics.warm_up()
        return engine

    async def _reap(self) -> None:
        while True:
            await asyncio.sleep(_REAP_SECONDS)
            try:
                self._switchboard.reap()
                if self._plant.waveforms:
                    await asyncio.to_thread(self._plant.waveforms.expire)
            except Exception:
                log.exception("clearing up failed")


def _check_free(service: str, host: str, port: int) -> None:
    try:
        for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
            bound_socket(host, port, kind).close()
    except OSError as error:
        raise ListenError(service, host, port, error) from error


def _sip_options(settings: Settings, identity: Identity | None) -> SipOptions:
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
        t1=settings.sip.t1,
        max_connections=settings.limits.connections,
    )
