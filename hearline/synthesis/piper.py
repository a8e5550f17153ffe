"""A Piper voice: one VITS network from phonemes to samples."""

import json
import os
from pathlib import Path

import numpy as np
import onnxruntime

from hearline.compiled import Floats
from hearline.synthesis.errors import SynthesisError
from hearline.synthesis.voices import MODEL

NOISE, LENGTH_NOISE = 0.5, 0.3
"""How much the sound, and the phonemes' lengths, vary at random."""
LENGTH = 1.1
"""The voice was reading books aloud, which is a little fast for a telephone."""

# It never learnt from a word said alone, and garbles one in five. So a short text follows "the word is,",
# which is then cut off.
_CARRIER = "ðə wˈɜːd ɪz, "  # noqa: RUF001
_SHORT_SYMBOLS = 14
_FRAME = 256
# Protocol buffers merge when joined. This ModelProto makes an output of each symbol's length in frames.
_LENGTHS_OUTPUT = b"\x3a\x12\x62\x10\x0a\x0e/Ceil_output_0"


class PiperVoice:
    def __init__(self, folder: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.log_severity_level = 4  # A run that is stopped would be logged as an error.
        try:
            (network,) = folder.glob("*.onnx")
            settings = json.loads(network.with_suffix(".onnx.json").read_bytes())
            self.rate: int = settings["audio"]["sample_rate"]
            self._ids: dict[str, list[int]] = settings["phoneme_id_map"]
            with open(os.memfd_create("voice"), "wb") as joined:  # A session would keep bytes for good.
                joined.write(network.read_bytes() + _LENGTHS_OUTPUT)
                joined.flush()
                path = f"/dev/fd/{joined.fileno()}"
                self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors have no common base
            cause = f"the voice in {folder} does not load ({type(error).__name__})"
            raise SynthesisError(f"{cause}. Run `hearline models pull {MODEL}`") from None

    def speak(self, ipa: str, speed: float, run: onnxruntime.RunOptions | None = None) -> Floats:
        """Raises InterruptedError once `run` is terminated."""
        if len(ipa) > _SHORT_SYMBOLS:
            return self._run(ipa, speed, run)[0]
        samples, starts = self._run(_CARRIER + ipa, speed, run)
        start, end = starts[_CARRIER.index(",")], starts[len(_CARRIER)]
        pause = samples[start * _FRAME : end * _FRAME].reshape(-1, _FRAME)
        return samples[(start + int(np.square(pause).sum(axis=1).argmin())) * _FRAME :]

    def _run(self, ipa: str, speed: float, run: onnxruntime.RunOptions | None) -> tuple[Floats, list[int]]:
        """The samples, and the frame at which each symbol starts."""
        ids = [number for symbol in f"^{ipa}" for each in (symbol, "_") for number in self._ids[each]]
        ids += self._ids["$"]
        inputs = {
            "input": np.array([ids], np.int64),
            "input_lengths": np.array([len(ids)], np.int64),
            "scales": np.array([NOISE, LENGTH / speed, LENGTH_NOISE], np.float32),
        }
        try:
            samples, lengths = self._session.run(None, inputs, run)
        except Exception:
            if run and run.terminate:
                raise InterruptedError from None
            raise
        return np.ravel(samples), np.cumsum(lengths, dtype=int)[1::2].tolist()
