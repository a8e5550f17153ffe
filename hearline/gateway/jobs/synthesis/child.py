"""A synthesis process. It answers each request with its audio or an error."""

import contextlib
import os
import queue
import threading
import traceback
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from hearline.synthesis.errors import SynthesisError

if TYPE_CHECKING:
    from onnxruntime import RunOptions

STOP = "stop"
"""Gives up the request in hand, which is then answered with an InterruptedError."""
NICENESS = 12
"""Below the second pass, which a caller is waiting for."""


def serve(descriptor: int) -> None:
    from onnxruntime import RunOptions

    from hearline.synthesis.renderer import Renderer

    connection, inbox, renderer = Connection(descriptor), queue.SimpleQueue[Any](), Renderer()
    threading.Thread(target=_read, args=(connection, inbox, RunOptions), daemon=True).start()
    os.nice(NICENESS)
    with contextlib.suppress(OSError):
        while True:
            try:
                reply: object = renderer.render(*inbox.get())
            except (SynthesisError, InterruptedError) as error:
                reply = error
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]  # Its message could quote the prompt.
                reply = SynthesisError(
                    f"synthesis failed: {type(error).__name__} in {place.name}:{place.lineno}"
                )
            connection.send(reply)


def _read(connection: Connection, inbox: "queue.SimpleQueue[Any]", new_run: "type[RunOptions]") -> None:
    """On a thread, so that a run can be stopped, and so that the process ends with its parent."""
    try:
        run = new_run()
        while True:
            if (message := connection.recv()) == STOP:
                run.terminate = True
            else:
                inbox.put((*message, run := new_run()))
    finally:
        os._exit(0)
