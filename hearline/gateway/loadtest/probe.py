"""Reads a server's counters, from its /metrics or from /proc."""

import contextlib
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hearline.errors import HearlineError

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
    """Processor seconds and resident megabytes, of a process and all that descend from it. Linux only."""
    stats = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):  # it has just ended
            stats[int(path.parent.name)] = path.read_bytes().rpartition(b")")[2].split()
    if pid not in stats:
        raise HearlineError(f"/proc has no process {pid}; on another system or machine, use --metrics")
    family = [pid]
    for parent in family:
        family += [child for child, fields in stats.items() if int(fields[1]) == parent]
    # The fields of proc(5), less three: its own time and its ended children's, then its pages.
    ticks = sum(int(field) for member in family for field in stats[member][11:15])
    pages = sum(int(stats[member][21]) for member in family)
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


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
