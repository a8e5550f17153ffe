"""A Piper voice: one VITS network from phonemes to samples."""

import json
from pathlib import Path

import numpy as np
import onnxruntime

from hearline.compiled import Floats
from hearline.synthesis.errors import SynthesisError
from hearline.synthesis.voices import MODEL

# How much the sound and the phonemes' lengths vary at random, and the pace.
NOISE, LENGTH_NOISE, LENGTH = 0.5, 0.3, 1.0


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
            self._session = onnxruntime.InferenceSession(network, options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors have no common base
            cause = f"the voice in {folder} does not load ({type(error).__name__})"
            raise SynthesisError(f"{cause}. Run `hearline models pull {MODEL}`") from None

    def speak(self, ipa: str, speed: float, run: onnxruntime.RunOptions | None = None) -> Floats:
        """Raises InterruptedError once `run` is terminated."""
        ids = [number for symbol in f"^{ipa}" for each in (symbol, "_") for number in self._ids[each]]
        ids += self._ids["$"]
        inputs = {
            "input": np.array([ids], np.int64),
            "input_lengths": np.array([len(ids)], np.int64),
            "scales": np.array([NOISE, LENGTH / speed, LENGTH_NOISE], np.float32),
        }
        try:
            return np.ravel(self._session.run(None, inputs, run)[0])
        except Exception:
            if run and run.terminate:
                raise InterruptedError from None
            raise
