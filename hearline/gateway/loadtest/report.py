"""The figures of one run, as JSON and as a table."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hearline import terminal
from hearline.gateway.loadtest.generator import Measured, Plan
from hearline.recognizer.results import Result

_LATE_GENERATOR_MS = 40
_LATENCIES = {
    "result_ms": "Result, after the timeout",
    "start_of_input_ms": "START-OF-INPUT",
    "answer_ms": "Answer to RECOGNIZE",
}


def _percentiles(seconds: Iterable[float | None]) -> dict[str, float] | None:
    if not (known := [each for each in seconds if each is not None]):
        return None
    found = np.percentile(known, [50, 90, 99, 100], method="higher")
    return {
        name: round(1000 * float(each), 1)
        for name, each in zip(("p50", "p90", "p99", "max"), found, strict=True)
    }


def _growth(first: float | None, last: float | None) -> float | None:
    return None if first is None or last is None else last - first


def summarise(plan: Plan, measured: Measured, is_right: Callable[[int, Result], bool]) -> dict[str, Any]:
    """`is_right` judges a result by the index of its clip."""
    turns, (first, last) = measured.turns, measured.readings
    seconds = last.time - first.time
    cpu, lost = _growth(first.cpu_seconds, last.cpu_seconds), _growth(first.lost_packets, last.lost_packets)
    results = [(turn.clip, turn.outcome.result) for turn in turns]
    return {
        "calls": plan.calls,
        "codec": plan.codec.name,
        "seconds": round(seconds, 1),
        "calls_up": measured.calls_up,
        "refused": measured.refused,
        "failures": dict(measured.failures),
        "recognitions": len(turns),
        "statuses": dict(Counter(result.status for _, result in results)),
        "accuracy": round(sum(is_right(*each) for each in results) / len(turns), 4) if turns else None,
        "early": sum(turn.result is None for turn in turns),
        "result_ms": _percentiles(turn.result for turn in turns),
        "start_of_input_ms": _percentiles(turn.start_of_input for turn in turns),
        "answer_ms": _percentiles(turn.answer for turn in turns),
        "packets": measured.packets,
        "lost_packets": None if lost is None else round(lost),
        "server_cores": None if cpu is None else round(cpu / seconds, 3),
        "server_megabytes": None if last.megabytes is None else round(last.megabytes, 1),
        "generator_late_ms": _percentiles(measured.send_delays),
    }


def table(summary: dict[str, Any]) -> str:
    def shown(key: str, form: str, otherwise: str) -> str:
        return otherwise if summary[key] is None else form.format(summary[key])

    failed = sum(summary["failures"].values())
    unknown = "not known: give --metrics or --pid"
    rows = {
        "Calls": f"{summary['calls_up']} of {summary['calls']} in {summary['codec']}; "
        f"{summary['refused']} refused with 503, {failed} failed",
        "Recognitions": f"{summary['recognitions']} in {summary['seconds']:g} s"
        + shown("accuracy", ", {:.1%} right", "")
        + (f"; {summary['early']} came before their timeout" if summary["early"] else ""),
        **{
            name: shown(
                key, "p50 {0[p50]:.0f}, p90 {0[p90]:.0f}, p99 {0[p99]:.0f}, worst {0[max]:.0f} ms", "none"
            )
            for key, name in _LATENCIES.items()
        },
        "Packets": f"{summary['packets']} sent"
        + shown("lost_packets", ", {} lost", "; for losses give --metrics"),
        "Server's CPU": shown("server_cores", "{:.0%} of a core", unknown),
        "Server's memory": shown("server_megabytes", "{:.0f} MB", unknown),
    }
    return terminal.table(rows.items(), text_columns=2)


def warnings(summary: dict[str, Any]) -> list[str]:
    lines = [f"{count} of the calls failed: {cause}" for cause, count in summary["failures"].items()]
    if (late := summary["generator_late_ms"]) and late["p99"] > _LATE_GENERATOR_MS:
        lines.append(
            f"packets were sent {late['p99']:.0f} ms late (p99); give the generator a core of its own"
        )
    if summary["calls_up"] and not summary["recognitions"]:
        lines.append("no recognition ended in the time measured; raise --seconds")
    return lines
