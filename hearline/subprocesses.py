"""Starts the child processes that run our own code, and ties their lives to their parent's."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_PARENT_CHECK_SECONDS = 0.5


def spawn(main: Callable[..., None] | Path, *arguments: object, **options: Any) -> subprocess.Popen[bytes]:
    """A new interpreter. Its input and output are pipes, unless `options`, which are Popen's, say otherwise.

    A function is imported from where this process found it, and its arguments travel as their repr.
    A script runs with no site packages, and so is up in milliseconds.
    """
    if isinstance(main, Path):
        command = ["-I", "-S", str(main), *map(str, arguments)]
    else:
        call = f"from {main.__module__} import {main.__name__} as main; main(*{arguments!r})"
        command = ["-P", "-c", f"import sys; sys.path[:] = {sys.path!r}; {call}"]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} | options
    # In a group of its own: Ctrl-C must not fail the calls that a server is still finishing.
    return subprocess.Popen([sys.executable, *command], process_group=0, **options)


class Fork:
    """A copy of this process, which must have no event loop or thread yet. The methods are Popen's."""

    def __init__(self, main: Callable[[], None]) -> None:
        self._status: int | None = None
        self.pid = os.fork()
        if not self.pid:
            try:
                bind_to_parent()
                main()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(1)

    def kill(self) -> None:
        if self._status is None:
            os.kill(self.pid, signal.SIGKILL)

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reap(0)

    def _reap(self, flags: int) -> int | None:
        if self._status is None and (ended := os.waitpid(self.pid, flags))[0]:
            self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status


def bind_to_parent() -> None:
    """For a child of the main thread. On Linux it is killed when that thread ends, even if it is stuck."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    # A terminal sends these to the whole group, and they are the parent's to act on.
    for number in (signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, signal.SIG_IGN)


def exit_with_parent(parent: int) -> None:
    """For a child of any thread. A closed pipe would be noticed only once the work in hand is over."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
