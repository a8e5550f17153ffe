"""Starts worker processes, and sees to their end."""

import asyncio
import os
import signal
import socket
import sys
import time
import traceback
from collections.abc import Iterable
from dataclasses import dataclass

from hearline.gateway.cluster.worker_process import work
from hearline.gateway.jobs import subprocesses
from hearline.gateway.server.warm_up.serving import Loaded

_EXIT_SECONDS = 5.0


@dataclass(frozen=True, slots=True)
class Launched:
    pid: int
    end: socket.socket
    """The supervisor's end of its link."""

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)

    async def wait(self) -> str:
        """For a process whose link has closed. Says how it ended."""
        deadline = time.monotonic() + _EXIT_SECONDS
        while not (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            if time.monotonic() > deadline:
                self.kill()
            await asyncio.sleep(0.02)
        status = os.waitstatus_to_exitcode(ended[1])
        return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def fork_worker(http: socket.socket, loaded: Loaded, not_its: Iterable[socket.socket]) -> Launched:
    """It starts warm, and shares the model's memory. Only for a process with no event loop or thread yet."""
    ours, theirs = socket.socketpair()
    if pid := os.fork():
        theirs.close()
        return Launched(pid, ours)
    try:
        for other in (ours, *not_its):
            other.close()
        work(theirs.detach(), http.detach(), loaded)
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    os._exit(1)


def spawn_worker(http: socket.socket) -> Launched:
    """A new interpreter, which loads the model for itself."""
    ours, theirs = socket.socketpair()
    with theirs:
        try:
            theirs.set_inheritable(True)
            http.set_inheritable(True)
            command = subprocesses.command_for(work, theirs.fileno(), http.fileno())
            # Ctrl-C must not reach it while it is still importing.
            return Launched(os.posix_spawn(sys.executable, command, os.environ, setpgroup=0), ours)
        except OSError:
            ours.close()
            raise
