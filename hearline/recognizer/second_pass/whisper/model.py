"""Runs a converted Whisper model: audio in, and the probability of each next token out.

Whisper was trained on windows of 30 s, padded with silence. Without the padding it does not know where to
stop, and repeats itself. But most frames of padding are alike, so a few of them, each weighted in attention
for those it stands for, do as well as all. The exceptions are attention sinks, at positions that are fixed
for a model, and these are kept. The cost then follows the utterance's length.
"""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import onnxruntime
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from hearline.codecs.files.resampling import resampled
from hearline.compiled import Floats
from hearline.recognizer.second_pass.log_mel import mel_filters
from hearline.recognizer.second_pass.onnx_session import ModelError, open_session, run_session

SETTINGS_FILE, TOKENIZER_FILE = "whisper.json", "tokenizer.json"
ENCODER_FILE, DECODER_FILE = "encoder.onnx", "decoder.onnx"
VERSION = 1

FRAME_SECONDS, WINDOW_SECONDS, WINDOW_FRAMES = 0.02, 30, 1500
_RATE, _FFT_SIZE, _HOP = 16000, 400, 160
_RANGE_IN_BELS = 8
_ENGLISH_ONLY_END = 50256
_WHOLE_PADDING, _SAMPLED_PADDING = 25, 20  # frames

Tokens = tuple[int, ...]


class WhisperModel:
    """Thread-safe. The weights are mapped from their files, so all processes share one copy."""

    def __init__(self, folder: Path, threads: int = 1) -> None:
        try:
            from tokenizers import Tokenizer
        except ImportError as error:
            raise ModelError("Whisper needs tokenizers. Run `pip install 'hearline[models]'`") from error
        try:
            settings = json.loads((folder / SETTINGS_FILE).read_bytes())
            version, self.tokenizer = settings["version"], Tokenizer.from_file(str(folder / TOKENIZER_FILE))
        except Exception as error:  # tokenizers raises no narrower class
            raise ModelError(f"cannot load the model in {folder}. Pull it again. ({error})") from error
        if version > VERSION:
            raise ModelError(f"{folder} has format {version}, from a later release. Upgrade Hearline")
        self.end = self.special("endoftext")
        """The tokens of text come before it."""
        self.no_speech = self.special("notimestamps") - 1
        self.not_speech: list[int] = [each for each in settings["suppress_tokens"] or () if each < self.end]
        """Brackets, notes and the like, with which subtitles describe sounds."""
        self._is_multilingual = self.end != _ENGLISH_ONLY_END
        self._sinks = np.array(settings["attention_sinks"], np.int64)
        self._filters = mel_filters(_RATE, _FFT_SIZE, settings["num_mel_bins"])
        self._encoder = open_session(folder / ENCODER_FILE, threads)
        self._decoder = open_session(folder / DECODER_FILE, threads)

    def special(self, name: str) -> int:
        if (token := self.tokenizer.token_to_id(f"<|{name}|>")) is None:
            raise ModelError(f"this Whisper model has no token for {name!r}")
        return int(token)

    def encode(self, text: str) -> Tokens:
        return tuple(self.tokenizer.encode(text, add_special_tokens=False).ids)

    def prompt(self, language: str, before: Tokens = ()) -> Tokens:
        """What a transcript follows. `before` is text that Whisper takes to have been said earlier."""
        task = (language, "transcribe") if self._is_multilingual else ()
        start = map(self.special, ("startoftranscript", *task, "notimestamps"))
        return (self.special("startofprev"), *before, *start) if before else tuple(start)

    def features(self, samples: Floats, hops: int) -> Floats:
        """(bands, hops) of samples at 16 kHz, and of silence after them."""
        padded = np.pad(np.pad(samples, (0, hops * _HOP))[: hops * _HOP], _FFT_SIZE // 2, "reflect")
        window = np.hanning(_FFT_SIZE + 1)[:-1].astype(np.float32)
        spectra = scipy.fft.rfft(sliding_window_view(padded, _FFT_SIZE)[::_HOP][:hops] * window)
        # Not `@`, for which BLAS would wake a thread on every core.
        logs = np.log10(np.einsum("fk,bk->bf", np.abs(spectra) ** 2, self._filters).clip(1e-10))
        return np.ascontiguousarray((logs.clip(logs.max() - _RANGE_IN_BELS) + 4) / 4, np.float32)

    def hear(self, samples: Floats, rate: int, run: onnxruntime.RunOptions | None = None) -> "Decoder":
        """Of 30 s at most. It and the decoder raise InterruptedError once `run.terminate` is set."""
        samples = resampled(samples, rate, _RATE)
        frames = min(len(samples) // (2 * _HOP) + 1, WINDOW_FRAMES)
        whole = min(frames + _WHOLE_PADDING, WINDOW_FRAMES)
        sampled = np.linspace(whole, WINDOW_FRAMES, _SAMPLED_PADDING + 1).astype(np.int64)
        # One frame stands for all that lie between two edges.
        edges = np.unique(np.concatenate((np.arange(whole), sampled, self._sinks, self._sinks + 1)))
        positions = (edges[:-1] + edges[1:]) // 2
        weights = {"log_weights": np.log(np.diff(edges), dtype=np.float32)}
        inputs = {"features": self.features(samples, 2 * len(positions)), "positions": positions, **weights}
        names = (each.name for each in self._encoder.get_outputs())
        audio = dict(zip(names, run_session(self._encoder, inputs, run), strict=True))
        return Decoder(self._decoder, audio | weights, frames, run)


class Decoder:
    """One utterance's decoder. It runs each prefix once, whichever sentences share it."""

    def __init__(
        self,
        session: onnxruntime.InferenceSession,
        audio: dict[str, Floats],
        frames: int,
        run: onnxruntime.RunOptions | None,
    ) -> None:
        self.frames, self.seconds = frames, frames * FRAME_SECONDS
        """Without the padding."""
        self._session, self._audio, self.run = session, audio, run
        self._past = {
            each.name: np.zeros((each.shape[0], 0, each.shape[2]), np.float32)
            for each in session.get_inputs()
            if each.name.startswith("past_")
        }
        self._rows: dict[Tokens, list[int]] = {(): []}
        """Where each token of a prefix is among the keys and values."""
        self._outputs: dict[Tokens, tuple[Floats, Floats]] = {}

    def anew(self, run: onnxruntime.RunOptions | None) -> "Decoder":
        """Of the same audio, with no prefix run yet."""
        return Decoder(self._session, self._audio, self.frames, run)

    def extend(self, sequences: Iterable[Tokens]) -> None:
        """Runs all their new prefixes at once, which costs far less than one by one."""
        new = []
        for tokens in sequences:
            for prefix in (tokens[: end + 1] for end in range(len(tokens))):
                if prefix not in self._rows:
                    self._rows[prefix] = [*self._rows[prefix[:-1]], len(self._rows) - 1]
                    new.append(prefix)
        if not new:
            return
        mask = np.full((len(new), len(self._rows) - 1), -np.inf, np.float32)
        for row, prefix in zip(mask, new, strict=True):
            row[self._rows[prefix]] = 0
        tokens_, positions = np.array([(prefix[-1], len(prefix) - 1) for prefix in new]).T.copy()
        inputs = {"tokens": tokens_, "positions": positions, "mask": mask, **self._audio, **self._past}
        *past, alignment, log_probs = run_session(self._session, inputs, self.run)
        self._past = dict(zip(self._past, past, strict=True))
        self._outputs.update(zip(new, zip(log_probs, alignment, strict=True), strict=True))

    def log_probs(self, prefix: Tokens) -> Floats:
        """Of each token that could follow."""
        if prefix not in self._outputs:
            self.extend([prefix])
        return self._outputs[prefix][0]

    def alignment(self, prefix: Tokens) -> Floats:
        """The attention that each frame gets while the next token is chosen."""
        self.log_probs(prefix)
        return self._outputs[prefix][1]
