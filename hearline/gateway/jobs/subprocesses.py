"""The server's own child processes: how they start, how they end with it, and what they use."""

import contextlib
import ctypes
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def command_for(main: Callable[..., None], *arguments: object) -> list[str]:
    """Runs a function in a new interpreter that finds the same code as this one, whatever its folder."""
    call = f"from {main.__module__} import {main.__name__} as main; main(*{arguments!r})"
    return [sys.executable, "-P", "-c", f"import sys; sys.path[:] = {sys.path!r}; {call}"]


def end_with_parent() -> None:
    """Even if this process is stuck. The signal comes when the thread that started it ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def is_stopped(pid: int) -> bool:
    """Whether a signal or a debugger holds it. Without /proc, never."""
    return _status(pid)[:1] in (["T"], ["t"])


def cpu_ticks(pid: int) -> int | None:
    return sum(map(int, fields[11:13])) if (fields := _status(pid)) else None


def _status(pid: int) -> list[str]:
    """The fields of proc_pid_stat(5) from the state on."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


def usage() -> tuple[float, int]:
    """Processor seconds and resident bytes of this process and all below it. Without /proc, no memory."""
    ticks = pages = 0
    family = [Path("/proc/self")]
    for process in family:
        with contextlib.suppress(OSError):  # it has just ended
            fields = (process / "stat").read_text().rpartition(")")[2].split()
            ticks += sum(map(int, fields[11:15]))  # its own, and those of children that have ended
            pages += int(fields[21])
            for thread in (process / "task").iterdir():
                with contextlib.suppress(OSError):
                    family += [Path("/proc", child) for child in (thread / "children").read_text().split()]
    if not pages:
        return sum(os.times()[:4]), 0
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE")
