"""A second-pass process. Its first reply is the model's vocabulary, or why the model cannot be loaded."""

import contextlib
import os
import queue
import threading
import traceback
from collections.abc import Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hearline.errors import HearlineError
from hearline.gateway.jobs.second_pass.messages import CANCEL, SEND_GRAMMARS, Decode, Score
from hearline.recognizer.second_pass.grammar_data import GrammarData

if TYPE_CHECKING:
    from onnxruntime import RunOptions

    from hearline.recognizer.second_pass.ctc_pass import CtcSecondPass

_PRIORITY_BELOW_AUDIO = 10


def serve(descriptor: int, bundle: str, threads: int) -> None:
    os.nice(_PRIORITY_BELOW_AUDIO)
    connection, inbox = Connection(descriptor), queue.SimpleQueue[Any]()
    threading.Thread(target=_read, args=(connection, inbox), daemon=True).start()
    with contextlib.suppress(OSError):
        try:
            second_pass = _load(Path(bundle), threads)
        except HearlineError as error:
            connection.send(RuntimeError(str(error)))
            return
        connection.send(second_pass.vocabulary)
        while True:
            try:
                reply = _do(second_pass, *inbox.get())
            except InterruptedError as error:
                reply = error
            except Exception as error:
                # The message could quote the caller.
                reply = RuntimeError(
                    f"{type(error).__name__}\n{''.join(traceback.format_tb(error.__traceback__))}"
                )
            connection.send(reply)


def _load(bundle: Path, threads: int) -> "CtcSecondPass":
    from hearline.recognizer.local_second_pass import MODEL
    from hearline.recognizer.pronunciation import Pronouncer
    from hearline.recognizer.pulled import store
    from hearline.recognizer.second_pass.ctc_pass import CtcSecondPass

    second_pass = CtcSecondPass(store.require(MODEL, checksums=True), Pronouncer.load(bundle), threads)
    second_pass.warm_up()
    return second_pass


def _read(connection: Connection, inbox: "queue.SimpleQueue[Any]") -> None:
    """On a thread, so that a run can be stopped, and so that the process always ends with its worker."""
    from onnxruntime import RunOptions

    try:
        run = RunOptions()
        while True:
            if (message := connection.recv()) == CANCEL:
                run.terminate = True
            else:
                inbox.put((*message, run := RunOptions()))
    finally:
        os._exit(0)


def _do(
    second_pass: "CtcSecondPass", work: Decode | Score, sent: Sequence[GrammarData], run: "RunOptions"
) -> object:
    if isinstance(work, Score):
        return second_pass.model.log_probs(work.samples, work.rate, run)
    # Held here, since a small cache may drop one grammar to make room for the next.
    ready = {use.digest: kept for use in work.uses if (kept := second_pass.kept(use.digest))}
    ready |= {data.digest: second_pass.prepare(data) for data in sent}
    if any(use.digest not in ready for use in work.uses):
        return SEND_GRAMMARS
    if work.speech is None:
        return None
    grammars = [ready[use.digest] for use in work.uses]
    return second_pass.decode_with(work.speech, grammars, work.uses, work.first, work.n_best, run)
