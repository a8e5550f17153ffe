"""A second-pass process. It holds every model that has been pulled."""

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
from hearline.gateway.jobs.second_pass.messages import CANCEL, SEND_GRAMMARS, Ready, Score, Transcribe, Work
from hearline.recognizer.second_pass.grammar_data import GrammarData
from hearline.recognizer.second_pass.routing import ENGLISH, MULTILINGUAL

if TYPE_CHECKING:
    from onnxruntime import RunOptions

    from hearline.recognizer.second_pass.model_pass import ModelPass

_PRIORITY_BELOW_AUDIO = 10


def serve(descriptor: int, bundle: str, threads: int) -> None:
    os.nice(_PRIORITY_BELOW_AUDIO)
    connection, inbox = Connection(descriptor), queue.SimpleQueue[Any]()
    threading.Thread(target=_read, args=(connection, inbox), daemon=True).start()
    with contextlib.suppress(OSError):
        passes, faults = _load(Path(bundle), threads)
        connection.send(
            Ready(list(passes), faults, passes[ENGLISH].vocabulary if ENGLISH in passes else None)
        )
        while True:
            try:
                reply = _do(passes, *inbox.get())
            except InterruptedError as error:
                reply = error
            except Exception as error:
                # The message could quote the caller.
                reply = RuntimeError(
                    f"{type(error).__name__}\n{''.join(traceback.format_tb(error.__traceback__))}"
                )
            connection.send(reply)


def _load(bundle: Path, threads: int) -> tuple[dict[str, Any], list[str]]:
    """Each model's pass, and the faults of those that have none. A damaged model does not stop the other."""
    from hearline.recognizer.local_second_pass import load_pass, pulled
    from hearline.recognizer.pronunciation import Pronouncer

    passes, faults = {}, []
    for model in pulled():
        try:
            second_pass = load_pass(model, Pronouncer.load(bundle), threads)
            second_pass.warm_up()
            passes[model] = second_pass
        except HearlineError as error:
            faults.append(str(error))
    return passes, faults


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


def _do(passes: dict[str, Any], work: Work, sent: Sequence[GrammarData], run: "RunOptions") -> object:
    from hearline.recognizer.second_pass.whisper.transcription import transcribe

    if isinstance(work, Score):
        return passes[ENGLISH].model.log_probs(work.samples, work.rate, run)
    if isinstance(work, Transcribe):
        return transcribe(
            passes[MULTILINGUAL].model, work.language, work.phrases, work.samples, work.rate, run
        )
    second_pass: ModelPass[Any] = passes[work.model]
    # Held here, since a small cache may drop one grammar to make room for the next.
    ready = {use.digest: kept for use in work.uses if (kept := second_pass.kept(use.digest))}
    ready |= {data.digest: second_pass.prepare(data) for data in sent}
    if any(use.digest not in ready for use in work.uses):
        return SEND_GRAMMARS
    if work.speech is None:
        return None
    grammars = [ready[use.digest] for use in work.uses]
    return second_pass.decode_with(work.speech, grammars, work.uses, work.first, work.n_best, run)
