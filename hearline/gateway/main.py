"""Makes a process into a server: its log, its limits, its event loop and its signals."""

import asyncio
import contextlib
import logging
import os
import resource
import signal
import socket
from ipaddress import ip_address

import uvloop

from hearline.gateway.calls.context import codecs_of
from hearline.gateway.cluster.supervisor import Supervisor
from hearline.gateway.config.loader import ignored_variables
from hearline.gateway.config.settings import Settings
from hearline.gateway.config.time_zone import use_zone
from hearline.gateway.dialin.dial_plan import DialPlan
from hearline.gateway.fetch import Fetcher
from hearline.gateway.monitoring.log_pipe import buffer_standard_error
from hearline.gateway.monitoring.logging import start_logging
from hearline.gateway.net.sockets import authority
from hearline.gateway.net.tls import load_identity
from hearline.gateway.server import event_loop
from hearline.gateway.server.listeners import Listeners
from hearline.gateway.server.single_process import Gateway
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
from hearline.recognizer.checksums import verify_checksums
from hearline.recognizer.models import Models
from hearline.recognizer.pronunciation.g2p import GraphoneTrie

log = logging.getLogger(__name__)

_MOST_DESCRIPTORS = 1 << 20


def run(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT."""
    if settings.time_zone:
        use_zone(settings.time_zone)
    start_logging(settings.log)
    buffer_standard_error()
    _raise_descriptor_limit(settings)
    _warn_of_variables()
    log.info("loading the model; the first start also compiles its kernels")
    uvloop.run(_serve(Supervisor(settings) if settings.workers > 1 else Gateway(settings)))


def check_files(settings: Settings) -> None:
    """Reads what a start would. It opens no port and makes no folder, so a server may be running."""
    _warn_of_variables()
    load_identity(settings.tls.certificate, settings.tls.key, settings.tls.client_ca)
    Fetcher(settings.fetch)
    codecs_of(settings)
    for model in (settings.model or SHIPPED_MODEL, *settings.language_models):
        verify_checksums(model, ModelSettings.load(model).log_priors)
        GraphoneTrie.load(model)  # A recognizer reads it only at the first unknown word.
    if settings.flows or settings.model or settings.language_models:
        models = Models.load(settings.model, settings.language_models)
        if settings.second_pass.mode == "off":
            models.use_second_pass(None)
        DialPlan(settings, models)


def _warn_of_variables() -> None:
    for name in ignored_variables():
        log.warning("%s is ignored: there is no such setting", name)


def _raise_descriptor_limit(settings: Settings) -> None:
    # A call has an MRCP connection, a SIP or grammar server's connection, and in its worker two RTP ports.
    needed = (4 if settings.workers == 1 else 2) * settings.limits.calls + 100
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (_MOST_DESCRIPTORS if hard == resource.RLIM_INFINITY else hard, needed):
        with contextlib.suppress(ValueError, OSError):
            if soft != resource.RLIM_INFINITY and wanted > soft:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                soft = wanted
    if 0 <= soft < needed:
        log.warning(
            "%d calls may need %d open files, and the limit is %d", settings.limits.calls, needed, soft
        )


async def _serve(gateway: Listeners) -> None:
    loop = asyncio.get_running_loop()
    signals: asyncio.Queue[None] = asyncio.Queue()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, signals.put_nowait, None)
    await gateway.start()
    try:
        with event_loop.serving_calls(gateway.count_objects):
            loop.add_signal_handler(signal.SIGUSR1, _log_object_counts, gateway)
            _announce(gateway)
            _notify_systemd(b"READY=1")
            await signals.get()
            _notify_systemd(b"STOPPING=1")
            waits = [asyncio.create_task(gateway.drain()), asyncio.create_task(signals.get())]
            loop.call_soon(log.info, "stopping once the calls have ended; a second signal stops at once")
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            for wait in waits:
                wait.cancel()
    finally:
        await gateway.stop()
    log.info("stopped")


def _notify_systemd(state: bytes) -> None:
    """For a unit of Type=notify. See sd_notify(3)."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
            notices.sendto(state, "\0" + address[1:] if address.startswith("@") else address)


def _log_object_counts(gateway: Listeners) -> None:
    log.warning("holding %s", " ".join(f"{name}={count}" for name, count in gateway.object_counts().items()))


def _announce(gateway: Listeners) -> None:
    settings = gateway.settings
    http_host = settings.http_options().host
    ports = {
        "SIP": gateway.sip_port,
        "SIP over TLS": gateway.sip_tls_port,
        "MRCP": gateway.mrcp_port,
        "MRCP over TLS": gateway.mrcp_tls_port,
        "RTSP": gateway.rtsp_port,
    }
    parts = [f"{name} {authority(settings.host, port)}" for name, port in ports.items() if port]
    parts += [
        "RTP {}-{}".format(*settings.rtp_ports),
        f"HTTP http://{authority(http_host, gateway.http_port)}",
    ]
    if not ip_address(settings.host).is_loopback:
        log.info("calls are taken from %s", ", ".join(map(str, settings.allow)) or "nowhere")
        if not settings.http.token:
            log.info("HTTP stays on loopback until http.token is set")
    if gateway.dial_in_users:
        host = settings.advertised_host or settings.host
        where = authority(host, settings.advertised.sip_port or gateway.sip_port)
        where = where.replace("0.0.0.0", "HOST").replace("[::]", "HOST")
        log.info("phones may call %s", ", ".join(f"sip:{user}@{where}" for user in gateway.dial_in_users))
    log.info("ready: %s", ", ".join(parts))
