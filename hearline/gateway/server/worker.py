"""What runs on one processor core: calls with their media, and HTTP requests."""

import asyncio
import contextlib
import socket
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

from hearline.gateway.calls.connection import Connection
from hearline.gateway.calls.context import CallContext
from hearline.gateway.calls.manager import CallManager
from hearline.gateway.config.settings import Settings
from hearline.gateway.dialin.dial_plan import DialPlan
from hearline.gateway.dialin.session import open_session
from hearline.gateway.fetch import Fetcher
from hearline.gateway.http.app import create_app
from hearline.gateway.http.server import WebServer
from hearline.gateway.jobs.second_pass.pool import SecondPassPool
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.monitoring.metrics import Reading
from hearline.gateway.monitoring.overview import CallList, Overview
from hearline.gateway.rtp.dtmf import tones
from hearline.gateway.sip.application import EndReason
from hearline.grammar import loading, semantics
from hearline.languages import DEFAULT_LANGUAGE
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models

_HANG_UP_SECONDS = 1.0  # for a worker to hear from its supervisor that its calls have ended


@dataclass(frozen=True, slots=True)
class Addresses:
    """What calls are told of the server."""

    mrcp_ports: dict[bool, int]
    """The advertised port for plain connections under False, and for TLS under True."""
    fingerprint: str
    http_port: int


def warm_models(settings: Settings) -> Models:
    """Blocks, and at a first start compiles. It starts no thread or process, so a fork may follow."""
    models = Models.load(settings.model, settings.language_models)
    models.warm_up()
    tones.warm_up()
    return models


class Worker:
    """What it opens is closed with `opened`."""

    def __init__(self, settings: Settings, opened: contextlib.AsyncExitStack) -> None:
        self.context: CallContext
        self.call_manager: CallManager
        self.dial_in_users: list[str] = []
        self._web: WebServer | None = None
        self._settings = settings
        self._opened = opened
        self._fetcher = Fetcher(settings.fetch)

    async def start(
        self,
        models: Models,
        addresses: Addresses,
        connections: Collection[Connection],
        waveforms: WaveformStore | None,
    ) -> None:
        settings = self._settings
        semantics.configure(settings.scripts)
        second_pass = self._start_second_pass(models)
        await asyncio.to_thread(semantics.warm_up)
        if second_pass:
            await asyncio.to_thread(second_pass.wait_for_start)
        own = settings.synthesis
        synthesis = SynthesisService(own.processes, own.cache_bytes, preload=own.enabled)
        self._opened.callback(synthesis.close)
        dial_plan = await asyncio.to_thread(DialPlan, settings, models, synthesis)
        self.dial_in_users = list(dial_plan.flows)
        self.context = CallContext(
            settings, models, self._fetcher, waveforms, addresses.http_port, second_pass, synthesis
        )
        self._opened.callback(self.context.close)
        self.call_manager = CallManager(
            self.context,
            partial(open_session, dial_plan),
            addresses.mrcp_ports,
            addresses.fingerprint,
            connections,
        )

    def _start_second_pass(self, models: Models) -> SecondPassPool | None:
        own, pool = self._settings.second_pass, None
        if models.second_pass and own.mode != "off":
            english = models.pronouncer_for(DEFAULT_LANGUAGE.tag).bundle_dir
            pool = SecondPassPool(english, own.processes, own.threads, own.deadline)
            self._opened.callback(pool.close)
        models.use_second_pass(pool)
        return pool

    async def serve_http(self, listener: socket.socket, overview: Overview) -> None:
        settings, context = self._settings, self.context
        app = create_app(
            context.models,
            self._fetcher,
            settings.http_options(),
            ready=lambda: not self.call_manager.closed,
            waveform=context.waveforms.document if context.waveforms else None,
            dialect=settings.mrcp.nlsml,
            overview=overview,
            listening=ListenOptions(methods=settings.methods, second_pass=settings.second_pass.mode),
            second_pass=context.second_pass,
            records=context.records,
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
        sessions = self.call_manager.sessions
        self.call_manager.closed = True
        requests = list(self._web.server_state.tasks) if self._web else []
        await _wait_until(
            lambda: not sessions and all(request.done() for request in requests),
            self._settings.limits.drain_seconds,
        )
        for session in list(sessions):
            session.hang_up(EndReason.SHUTDOWN.value)
        await _wait_until(lambda: not sessions, _HANG_UP_SECONDS)

    def count_objects(self) -> Counter[str]:
        context, call_manager = self.context, self.call_manager
        return Counter(
            calls=len(call_manager.sessions),
            channels=len(call_manager.channels),
            recognitions=len(context.scheduler.busy),
            rtp_streams=context.scheduler.ports.in_use,
            jobs=context.loaders.running + context.interpreters.running,
        )

    def call_list(self) -> CallList:
        return CallList.of(self.context.history, self._settings.http.recent_calls)

    def reading(self) -> Reading:
        load, cache = self.context.scheduler.cpu_meter, loading.cache_usage()
        counts = self.context.metrics.counts.copy()
        counts["ticks",], counts["late_ticks",] = load.ticks, load.late_ticks
        counts["grammar_cache_hits",], counts["grammar_cache_misses",] = cache.hits, cache.misses
        counts["records_dropped",] = self.context.records.dropped
        second_pass = self.context.second_pass
        for outcome, count in second_pass.outcomes().items() if second_pass else ():
            counts["second_pass", outcome] = count
        gauges = {
            "second_pass_processes": second_pass.processes if second_pass else 0,
            "calls_active": len(self.call_manager.sessions),
            "recognitions_active": len(self.context.scheduler.busy),
            "cpu_headroom_ratio": round(load.headroom, 4),
            "tick_lateness_seconds": round(load.lateness, 6),
            "grammar_cache_entries": cache.entries,
            "grammar_cache_bytes": cache.size,
        }
        return Reading(counts, gauges, self.context.records.fault)


async def _wait_until(condition: Callable[[], bool], seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while not condition():
                await asyncio.sleep(0.05)
