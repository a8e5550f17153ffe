"""What processes use, and whether they run."""

import contextlib
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    cpu_seconds: float
    resident_bytes: int


def tree_usage(pid: int | None = None) -> Usage:
    """Of a process, by default this one, and all that descend from it. Raises psutil.Error."""
    root = psutil.Process(pid)
    seconds, resident = sum(root.cpu_times()[:4]), root.memory_info().rss  # with children that have ended
    for process in root.children(recursive=True):
        with contextlib.suppress(psutil.Error):  # it has just ended
            seconds += sum(process.cpu_times()[:4])
            resident += process.memory_info().rss
    return Usage(seconds, resident)


def cpu_seconds(pid: int) -> float | None:
    with contextlib.suppress(psutil.Error):
        return float(sum(psutil.Process(pid).cpu_times()[:2]))
    return None


def is_stopped(pid: int) -> bool:
    """Whether a signal or a debugger holds it."""
    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid).status() in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)
    return False
