"""One synthesis process, as the thread that drives it sees it."""

import os
import subprocess
import time
from collections.abc import Callable
from multiprocessing import Pipe

from hearline import subprocesses
from hearline.compiled import Pcm
from hearline.gateway.jobs.synthesis import child
from hearline.gateway.jobs.synthesis.request_queue import Work
from hearline.synthesis.errors import SynthesisError

_CHECK_SECONDS = 0.02
_STUCK_SECONDS = 120

Reply = Pcm | SynthesisError | InterruptedError


class SynthesisProcess:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self.popen = subprocesses.spawn(
                child.serve,
                theirs.fileno(),
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )

    def render(self, work: Work, should_stop: Callable[[], bool]) -> Reply:
        """Blocks. Raises OSError or EOFError if the process has ended or is stuck."""
        self._connection.send(work)
        until, has_told = time.monotonic() + _STUCK_SECONDS, False
        while not self._connection.poll(_CHECK_SECONDS):
            if time.monotonic() > until:
                raise TimeoutError
            if not has_told and (has_told := should_stop()):
                self._connection.send(child.STOP)
        reply: Reply = self._connection.recv()
        return reply

    def close(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self._connection.close()
