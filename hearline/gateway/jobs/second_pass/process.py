"""One second-pass process, as the thread that drives it sees it. All of it blocks."""

import os
import socket
import struct
import subprocess
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from hearline import subprocesses
from hearline.gateway.jobs.second_pass import child
from hearline.gateway.jobs.second_pass.messages import CANCEL

_CHECK_SECONDS = 0.02
_TRANSFER_SECONDS = 10


class Process:
    """Its methods raise OSError or EOFError once the process has ended, or has stopped answering."""

    def __init__(self, bundle: Path, threads: int) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            for option in (socket.SO_SNDTIMEO, socket.SO_RCVTIMEO):
                ours.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", _TRANSFER_SECONDS, 0))
            self._popen = subprocesses.spawn(
                child.serve,
                theirs.fileno(),
                str(bundle),
                threads,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            self._connection = Connection(ours.detach())

    @property
    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def send(self, message: object) -> None:
        self._connection.send(message)

    def reply(self, seconds: float, must_stop: Callable[[], bool] = lambda: False) -> Any:
        """Once `must_stop`, the process is told to give up, and its reply is still awaited."""
        until, has_told = time.monotonic() + seconds, False
        while not self._connection.poll(_CHECK_SECONDS):
            if time.monotonic() > until:
                raise TimeoutError(f"it has not answered for {seconds:.0f} s")
            if not has_told and must_stop():
                has_told = True
                self.send(CANCEL)
        return self._connection.recv()

    def kill(self) -> None:
        """Safe on any thread."""
        self._popen.kill()

    def close(self) -> None:
        self.kill()
        self._popen.wait()
        self._connection.close()
