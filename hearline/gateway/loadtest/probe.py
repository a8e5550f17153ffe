"""Reads a server's counters, from its /metrics or from its processes."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import psutil

from hearline.errors import HearlineError
from hearline.gateway.jobs.process_usage import tree_usage

_TIMEOUT = 10.0
_MAX_BYTES = 8 << 20


class Reading(NamedTuple):
    """None for what cannot be known."""

    time: float
    cpu_seconds: float | None = None
    megabytes: float | None = None
    lost_packets: float | None = None


@dataclass(frozen=True)
class Probe:
    metrics_url: str | None = None
    token: str = ""
    pid: int | None = None

    def read(self) -> Reading:
        """Blocks."""
        reading = (
            _from_metrics(self.metrics_url, self.token) if self.metrics_url else Reading(time.monotonic())
        )
        if self.pid is None:
            return reading
        return Reading(time.monotonic(), *process_usage(self.pid), reading.lost_packets)


def process_usage(pid: int) -> tuple[float, float]:
    """Processor seconds and resident megabytes, of a process and all that descend from it."""
    try:
        seconds, resident = tree_usage(pid)
    except (psutil.Error, ValueError):
        raise HearlineError(
            f"there is no process {pid} to read; for another machine, use --metrics"
        ) from None
    return seconds, resident / 1e6


def _from_metrics(url: str, token: str) -> Reading:
    import urllib.request
    from http.client import HTTPException

    from prometheus_client.parser import text_string_to_metric_families

    if not url.startswith(("http://", "https://")):
        raise HearlineError(f"{url} is not a URL like http://127.0.0.1:8080/metrics")
    totals: dict[str, float] = {}
    try:
        request = urllib.request.Request(url)
        if token:
            request.add_unredirected_header("Authorization", f"Bearer {token}")
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            text, now = response.read(_MAX_BYTES).decode(), time.monotonic()
        for family in text_string_to_metric_families(text):
            for sample in family.samples:
                totals[sample.name] = totals.get(sample.name, 0.0) + sample.value
    except (OSError, ValueError, HTTPException) as error:
        raise HearlineError(f"cannot read the metrics at {url}: {error}") from None
    memory = totals.get("process_resident_memory_bytes")
    return Reading(
        now,
        totals.get("process_cpu_seconds_total"),
        None if memory is None else memory / 1e6,
        totals.get("hearline_rtp_packets_lost_total"),
    )
