"""What a server counts, and its text for Prometheus. Counts are plain data, so that workers' can be added."""

import bisect
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

from hearline import __version__
from hearline.gateway.records.record import Record
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.actions import Ended
from hearline.mrcp.speechrecog.actions import Report

if TYPE_CHECKING:
    from prometheus_client import Metric

Counts = Counter[tuple[str, ...]]
"""By the name of a counter, and then the values of its labels."""

_DELAY = "result_delay_seconds"
_DELAY_BOUNDS = (0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1.0, 2.5)
MAX_GRAMMARS = 100
"""Names in one worker's labels. Later ones are counted together."""
_COUNTERS = {
    "calls_answered": ("Calls that were answered.",),
    "calls_refused": ("New calls that were refused, by SIP status.", "status"),
    "calls_ended": ("Answered calls that have ended.", "reason"),
    "recognitions": ("Requests that have ended, by completion cause.", "method", "cause"),
    "requests": ("Requests to a synthesizer or a recorder that have ended.", "method", "cause"),
    "grammar_recognitions": ("Recognitions in which a grammar was active.", "grammar", "status"),
    "recognitions_shed": ("Recognitions that got narrower beams and no second pass, to be on time.",),
    "records_dropped": ("Records that were lost because too many waited to be written.",),
    "second_pass": ("Utterances that the second pass could hear, by what came of it.", "outcome"),
    "rtp_packets": ("RTP packets received during recognitions.",),
    "rtp_packets_lost": ("RTP packets lost during recognitions.",),
    "ticks": ("Turns of the media loop.",),
    "late_ticks": ("Turns of the media loop that started late.",),
    "grammar_cache_hits": ("Grammars that were found compiled.",),
    "grammar_cache_misses": ("Grammars that had to be compiled.",),
    "worker_restarts": ("Workers that ended while the server was running.",),
    "log_lines_dropped": ("Log lines that were lost because standard error was not being read.",),
}
_WORKER_GAUGES = {
    "calls_active": "Calls in progress.",
    "recognitions_active": "Channels that have a request in hand.",
    "second_pass_processes": "Second-pass processes that are ready.",
    "cpu_headroom_ratio": "The share of its core that the worker has lately had to spare.",
    "tick_lateness_seconds": "How late turns of the media loop have lately started.",
    "grammar_cache_entries": "Compiled grammars that are kept.",
    "grammar_cache_bytes": "An estimate of their memory.",
}


@dataclass(frozen=True, slots=True)
class Reading:
    """The figures of one worker."""

    counts: Counts
    gauges: Mapping[str, float]
    records_fault: str = ""


class Metrics:
    """Counts one worker's recognitions, on its event loop."""

    def __init__(self) -> None:
        self.counts: Counts = Counter()
        self._grammars: set[str] = set()

    def ended(self, ended: Ended) -> None:
        self.counts["requests", ended.method, cause_name(ended)] += 1

    def count_grammars(self, record: Record) -> None:
        names = [each.name for each in record.grammars if record.status != "refused"]
        self._grammars.update(
            [name for name in names if name not in self._grammars][: MAX_GRAMMARS - len(self._grammars)]
        )
        for name in {name if name in self._grammars else "(other)" for name in names}:
            self.counts["grammar_recognitions", name, record.status] += 1

    def report(self, report: Report, heard: Statistics, delay: float | None = None) -> None:
        """`delay` is the seconds from when the input's end was due until its result."""
        counts = self.counts
        counts["recognitions", report.method, cause_name(report)] += 1
        if report.method == "RECOGNIZE":
            counts["rtp_packets",] += heard.packets
            counts["rtp_packets_lost",] += max(heard.lost, 0)
        if delay is not None:
            counts[_DELAY, str(bisect.bisect_left(_DELAY_BOUNDS, delay))] += 1
            counts[_DELAY, "microseconds"] += round(max(delay, 0) * 1e6)


def cause_name(report: Report | Ended) -> str:
    return "stopped" if report.cause is None else report.cause.header[1].partition(" ")[2]


@dataclass(frozen=True, slots=True)
class Exposition:
    """A whole server's figures at one moment."""

    counts: Counts
    """Those that belong to no running worker."""
    workers: Mapping[int, Reading]
    capacity: int
    cpu_seconds: float
    resident_bytes: int
    started: float

    def text(self) -> bytes:
        from prometheus_client import generate_latest

        return generate_latest(self)

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily

        counts = sum((reading.counts for reading in self.workers.values()), self.counts)
        for name, (meaning, *labels) in _COUNTERS.items():
            counter = CounterMetricFamily(f"hearline_{name}", meaning, labels=labels)
            for key in sorted(key for key in counts if key[0] == name) if labels else [(name,)]:
                counter.add_metric(key[1:], counts[key])
            yield counter
        yield _delays(counts)
        for name, meaning in _WORKER_GAUGES.items():
            gauge = GaugeMetricFamily(f"hearline_{name}", meaning, labels=["worker"])
            for number, reading in self.workers.items():
                gauge.add_metric([str(number)], reading.gauges[name])
            yield gauge
        yield GaugeMetricFamily("hearline_workers", "Workers that are running.", len(self.workers))
        yield GaugeMetricFamily("hearline_calls_room", "How many more calls would be taken.", self.capacity)
        yield InfoMetricFamily("hearline_build", "The release.", {"version": __version__})
        every = "Of all the server's processes."
        yield CounterMetricFamily("process_cpu_seconds", f"User and system time. {every}", self.cpu_seconds)
        yield GaugeMetricFamily("process_resident_memory_bytes", every, self.resident_bytes)
        yield GaugeMetricFamily("process_start_time_seconds", "Since 1970.", self.started)


def _delays(counts: Counts) -> "Metric":
    from prometheus_client.core import HistogramMetricFamily

    bounds = [*map(str, _DELAY_BOUNDS), "+Inf"]
    totals = accumulate(counts[_DELAY, str(place)] for place in range(len(bounds)))
    return HistogramMetricFamily(
        f"hearline_{_DELAY}",
        "From when the end of the caller's input was due, until the result.",
        list(zip(bounds, totals, strict=True)),
        counts[_DELAY, "microseconds"] / 1e6,
    )
