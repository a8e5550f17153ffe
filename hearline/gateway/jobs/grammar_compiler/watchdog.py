"""Ends a compiler that has stopped working, or whose work nobody needs while other work waits."""

import contextlib
import subprocess
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError

from hearline.gateway.jobs import process_usage
from hearline.grammar import GrammarError

# Time is counted in checks, so that a pause of the whole machine is held against no compiler.
CHECK_SECONDS = 0.1
_IDLE_SECONDS = 10
_MOST_SECONDS = 300


class Stalled(GrammarError):
    """It says nothing of the grammar, so another process may try."""


@contextlib.contextmanager
def watched(process: "subprocess.Popen[bytes]", must_yield: Callable[[], bool]) -> Iterator[None]:
    """Killing the process ends the block's reads and writes. Their error is then replaced by the cause."""
    left, causes = threading.Event(), list[Exception]()

    def watch() -> None:
        if cause := _await_fault(process.pid, must_yield, left):
            causes.append(cause)
            process.kill()

    watcher = threading.Thread(target=watch, name="hearline-watchdog", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        left.set()
        watcher.join()
        if causes:
            raise causes[0] from None


def _await_fault(pid: int, must_yield: Callable[[], bool], left: threading.Event) -> Exception | None:
    used, idle_checks = None, 0
    for _ in range(round(_MOST_SECONDS / CHECK_SECONDS)):
        if left.wait(CHECK_SECONDS):
            return None
        before, used = used, process_usage.cpu_seconds(pid)
        idle_checks = idle_checks + 1 if used is not None and used == before else 0
        if process_usage.is_stopped(pid) or idle_checks * CHECK_SECONDS >= _IDLE_SECONDS:
            return Stalled("the process that was compiling it has stopped working")
        if must_yield():
            return CancelledError()
    return GrammarError(f"compiling it takes longer than the limit of {_MOST_SECONDS} s")
