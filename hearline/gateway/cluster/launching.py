"""Starts worker processes, and sees to their end."""

import asyncio
import socket
import subprocess
import time
from collections.abc import Iterable
from dataclasses import dataclass

from hearline import subprocesses
from hearline.gateway.cluster.worker_process import run_worker
from hearline.gateway.server.warm_up.serving import Loaded

_EXIT_SECONDS = 5.0


@dataclass(frozen=True, slots=True)
class WorkerChild:
    child: subprocesses.Fork | subprocess.Popen[bytes]
    rpc_socket: socket.socket
    """The supervisor's end of its RPC connection."""

    async def wait(self) -> str:
        """For a process whose RPC connection has closed. Says how it ended."""
        deadline = time.monotonic() + _EXIT_SECONDS
        while (status := self.child.poll()) is None:
            if time.monotonic() > deadline:
                self.child.kill()
            await asyncio.sleep(0.02)
        return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def fork_worker(http: socket.socket, loaded: Loaded, to_close: Iterable[socket.socket]) -> WorkerChild:
    """It starts warm, and shares the model's memory. Only for a process with no event loop or thread yet."""
    ours, theirs = socket.socketpair()

    def main() -> None:
        for other in (ours, *to_close):
            other.close()
        run_worker(theirs.detach(), http.detach(), loaded)

    with theirs:
        return WorkerChild(subprocesses.Fork(main), ours)


def spawn_worker(http: socket.socket) -> WorkerChild:
    """A new interpreter, which loads the model for itself."""
    ours, theirs = socket.socketpair()
    with theirs:
        try:
            shared = theirs.fileno(), http.fileno()
            return WorkerChild(
                subprocesses.spawn(run_worker, *shared, pass_fds=shared, stdin=None, stdout=None), ours
            )
        except OSError:
            ours.close()
            raise
