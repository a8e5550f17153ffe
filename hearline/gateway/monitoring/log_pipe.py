"""Puts a pipe of our own in the place of standard error, so that no writer ever waits for its reader.

Workers, compilers and C libraries all inherit the descriptor. While the pipe is full, their writes fail.
"""

import _thread
import atexit
import contextlib
import fcntl
import os
import select
import sys
import threading

BUFFER_BYTES = 1 << 20
_STANDARD_ERROR = 2
_LAST_LINES_SECONDS = 2.0


def buffer_standard_error() -> None:
    """For the rest of the process's life."""
    destination = os.dup(_STANDARD_ERROR)
    source, sink = os.pipe()
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # past the system's limit, it keeps the usual size
            fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, BUFFER_BYTES)
    os.set_blocking(sink, False)
    os.dup2(sink, _STANDARD_ERROR)
    os.close(sink)
    stopped, stop = os.pipe()
    ended = threading.Event()

    def finish() -> None:
        os.write(stop, b".")
        ended.wait(_LAST_LINES_SECONDS)

    # It holds no lock, so a fork may follow. One of `threading`'s would be taken as forbidding that.
    _thread.start_new_thread(_copy, (source, destination, stopped, ended))
    atexit.register(finish)


def _copy(source: int, destination: int, stopped: int, ended: threading.Event) -> None:
    while source in select.select([source, stopped], [], [])[0] and (data := os.read(source, 1 << 16)):
        while data:
            try:
                data = data[os.write(destination, data) :]
            except BlockingIOError:
                select.select([], [destination], [])
            except OSError:  # The reader has gone or the disk is full, and later lines may fare better.
                break
    ended.set()
