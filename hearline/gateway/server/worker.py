"""What runs on one processor core: calls with their media, and HTTP requests, around one engine."""

import asyncio
import contextlib
import socket
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

from hearline.gateway.calls.mrcp_server import Connection
from hearline.gateway.dialin.dial_plan import Exchange
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http import create_app
from hearline.gateway.monitoring.metrics import Reading
from hearline.gateway.monitoring.overview import CallList, Overview
from hearline.gateway.calls.context import Plant
from hearline.gateway.rtp.dtmf import tones
from hearline.gateway.config.settings import Settings
from hearline.gateway.sip.application import EndReason
from hearline.gateway.calls.manager import Switchboard
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.http.server import WebServer
from hearline.grammar import loading, semantics
from hearline.recognizer.hybrid.engine import Engine

_HANG_UP_SECONDS = 1.0  # for a worker to hear from its supervisor that its calls have ended


@dataclass(frozen=True, slots=True)
class Addresses:
    """What calls are told of the server."""

    mrcp_ports: dict[bool, int]
    """The advertised port for plain connections under False, and for TLS under True."""
    fingerprint: str
    http_port: int


def warm_engine(settings: Settings, engine: Engine | None = None) -> Engine:
    """Blocks, and at a first start compiles. It starts no thread or process, so a fork may follow."""
    engine = engine or Engine(settings.model)
    engine.warm_up()
    tones.warm_up()
    return engine


class Core:
    """What it opens is closed with `opened`."""

    def __init__(self, settings: Settings, opened: contextlib.AsyncExitStack) -> None:
        self.plant: Plant
        self.switchboard: Switchboard
        self.dial_in_users: list[str] = []
        self._web: WebServer | None = None
        self._settings = settings
        self._opened = opened
        self._fetcher = Fetcher(settings.fetch)

    async def start(
        self,
        engine: Engine,
        addresses: Addresses,
        connections: Collection[Connection],
        waveforms: WaveformStore | None,
    ) -> None:
        settings = self._settings
        semantics.configure(settings.scripts)
        await asyncio.to_thread(semantics.warm_up)
        exchange = await asyncio.to_thread(Exchange, settings, engine)
        self.dial_in_users = list(exchange.flows)
        self.plant = Plant(settings, engine, self._fetcher, waveforms, addresses.http_port)
        self._opened.callback(self.plant.close)
        self.switchboard = Switchboard(
            self.plant, exchange, addresses.mrcp_ports, addresses.fingerprint, connections
        )

    async def serve_http(self, listener: socket.socket, overview: Overview) -> None:
        settings, plant = self._settings, self.plant
        app = create_app(
            plant.engine,
            self._fetcher,
            settings.http_options(),
            ready=lambda: not self.switchboard.closed,
            waveform=plant.waveforms.document if plant.waveforms else None,
            dialect=settings.mrcp.nlsml,
            overview=overview,
            methods=settings.methods,
        )
        self._web = WebServer(app)
        await self._web.start(listener)
        self._opened.push_async_callback(self._web.stop)

    def stop_accepting_http(self) -> None:
        """Leaves new connections to the other workers that share the listener."""
        for server in self._web.servers if self._web else ():
            server.close()

    async def drain(self) -> None:
        """Refuse new calls, and serve the others as ever until they end or `limits.drain_seconds` is over."""
        sessions = self.switchboard.sessions
        self.switchboard.closed = True
        requests = list(self._web.server_state.tasks) if self._web else []
        await _wait_until(
            lambda: not sessions and all(request.done() for request in requests),
            self._settings.limits.drain_seconds,
        )
        for session in list(sessions):
            session.hang_up(EndReason.SHUTDOWN.value)
        await _wait_until(lambda: not sessions, _HANG_UP_SECONDS)

    def holdings(self) -> Counter[str]:
        plant, switchboard = self.plant, self.switchboard
        return Counter(
            calls=len(switchboard.sessions),
            channels=len(switchboard.channels),
            recognitions=len(plant.media.busy),
            rtp_streams=plant.media.ports.in_use,
            jobs=plant.loaders.running + plant.interpreters.running,
        )

    def call_list(self) -> CallList:
        return CallList.of(self.plant.journal, self._settings.http.recent_calls)

    def reading(self) -> Reading:
        load, cache = self.plant.media.load, loading.cache_usage()
        counts = self.plant.metrics.counts.copy()
        counts["ticks",], counts["late_ticks",] = load.ticks, load.late_ticks
        counts["grammar_cache_hits",], counts["grammar_cache_misses",] = cache.hits, cache.misses
        gauges = {
            "calls_active": len(self.switchboard.sessions),
            "recognitions_active": len(self.plant.media.busy),
            "cpu_headroom_ratio": round(load.headroom, 4),
            "tick_lateness_seconds": round(load.lateness, 6),
            "grammar_cache_entries": cache.entries,
            "grammar_cache_bytes": cache.size,
        }
        return Reading(counts, gauges)


async def _wait_until(condition: Callable[[], bool], seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while not condition():
                await asyncio.sleep(0.05)
