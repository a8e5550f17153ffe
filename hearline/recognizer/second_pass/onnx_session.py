"""Opens and runs the graph of a pulled model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import onnxruntime
from numpy.typing import NDArray

from hearline.errors import HearlineError

CPU = "CPUExecutionProvider"
_ONLY_FATAL = 4


class ModelError(HearlineError):
    """A model, or the checkpoint that it is converted from, is missing, damaged or of another kind."""


def open_session(path: Path, threads: int, providers: Sequence[str] = (CPU,)) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.inter_op_num_threads = threads, 1
    options.log_severity_level = _ONLY_FATAL  # a cancelled run is no error
    # The arena would keep the memory of the longest utterance there ever was.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.set_denormal_as_zero", "1")
    try:
        return onnxruntime.InferenceSession(path, options, providers)
    except Exception as error:  # onnxruntime's errors share no other base class
        raise ModelError(f"cannot load the model in {path.parent}. Pull it again. ({error})") from error


def run_session(
    session: onnxruntime.InferenceSession,
    inputs: Mapping[str, NDArray[Any]],
    options: onnxruntime.RunOptions | None,
) -> list[NDArray[Any]]:
    """Raises InterruptedError once another thread has set `options.terminate`."""
    try:
        return list(session.run(None, inputs, options))
    except Exception as error:  # as above
        if options is not None and options.terminate:
            raise InterruptedError("the run was cancelled") from error
        raise
