"""Makes a process into a server: its log, its limits, its event loop and its signals."""

import asyncio
import contextlib
import logging
import signal
import sys
from collections.abc import Callable
from dataclasses import asdict
from ipaddress import ip_address

from hearline.gateway.memory import tend_memory
from hearline.gateway.network import authority
from hearline.gateway.server import Gateway
from hearline.gateway.settings import Settings

log = logging.getLogger(__name__)

# A tick gives up the interpreter lock at every socket read. Beside a grammar that is compiling, it would
# wait for the default 5 ms each time.
_SWITCH_SECONDS = 0.0001
_MOST_DESCRIPTORS = 1 << 20


def run(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("hearline").setLevel(settings.log.level.upper())
    loop_factory: Callable[[], asyncio.AbstractEventLoop] = asyncio.SelectorEventLoop
    if sys.platform != "win32":
        import uvloop

        loop_factory = uvloop.new_event_loop
        _raise_descriptor_limit(settings)
    with asyncio.Runner(loop_factory=loop_factory) as runner:
        runner.run(_serve(Gateway(settings)))


def _raise_descriptor_limit(settings: Settings) -> None:
    import resource

    # Two RTP ports, an MRCP connection, and a SIP or grammar server's connection.
    needed = 4 * settings.limits.calls + 100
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


async def _serve(gateway: Gateway) -> None:
    loop = asyncio.get_running_loop()
    signals: asyncio.Queue[None] = asyncio.Queue()
    with contextlib.suppress(NotImplementedError):  # on Windows, Ctrl-C cancels this task instead
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, signals.put_nowait, None)
    log.info("loading the model; the first start also compiles its kernels")
    await gateway.start()
    tending = asyncio.create_task(tend_memory(lambda: gateway.census().jobs > 0))
    try:
        if sys.platform != "win32":
            loop.add_signal_handler(signal.SIGUSR1, _log_census, gateway)
        sys.setswitchinterval(_SWITCH_SECONDS)
        _announce(gateway)
        await signals.get()
        log.info("stopping once running recognitions end; a second signal stops at once")
        waits = [asyncio.create_task(gateway.drain()), asyncio.create_task(signals.get())]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        for wait in waits:
            wait.cancel()
    finally:
        tending.cancel()
        await gateway.stop()
    log.info("stopped")


def _log_census(gateway: Gateway) -> None:
    log.warning("holding %s", " ".join(f"{name}={count}" for name, count in asdict(gateway.census()).items()))


def _announce(gateway: Gateway) -> None:
    settings = gateway.settings
    http_host = settings.http_options().host
    ports = {
        "SIP": gateway.sip_port,
        "SIP over TLS": gateway.sip_tls_port,
        "MRCP": gateway.mrcp_port,
        "MRCP over TLS": gateway.mrcp_tls_port,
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
