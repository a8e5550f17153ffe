"""Has a Whisper model write down recordings, several to each of its 30 s windows.

A window costs the same however little it holds, and a usual clip fills a sixth of one.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.signal
import soundfile

from hearline.compiled import Floats
from hearline.errors import HearlineError
from hearline.training.corpora import plain_words

RATE = 16000
WINDOW_SECONDS = 30
_GAP_SECONDS = 0.7
_MARGIN_SECONDS = 0.2
_STAMP_SECONDS = 0.02
_QUIET = 10 ** (-28 / 10)
_STRAY_SECONDS = 0.9
"""A sentence that reaches further than this into a second clip spoils both."""
_WINDOWS_A_BATCH = 4
_CLIPS_A_JOB = 100
_MOST_TOKENS = 360


class Placed(NamedTuple):
    path: str
    start: float
    end: float


class Window(NamedTuple):
    samples: Floats
    clips: list[Placed]


class Sentence(NamedTuple):
    start: float
    end: float
    text: str


def _trimmed(path: str) -> Floats | None:
    """Without the silence at its ends. None if it is unreadable, silent or longer than a window."""
    try:
        with soundfile.SoundFile(path) as file:
            rate, samples = file.samplerate, file.read(WINDOW_SECONDS * file.samplerate, "float32", True)
    except soundfile.SoundFileError:
        return None
    if not rate // 5 <= len(samples) < (WINDOW_SECONDS - _GAP_SECONDS) * rate:
        return None
    common, hop = math.gcd(rate, RATE), RATE // 50
    speech: Floats = scipy.signal.resample_poly(samples[:, 0], RATE // common, rate // common)
    powers = speech[: len(speech) // hop * hop].reshape(-1, hop).var(axis=1)
    level = np.quantile(powers, 0.95)
    if not level > 0:
        return None
    loud, margin = np.flatnonzero(powers > level * _QUIET) * hop, int(_MARGIN_SECONDS * RATE)
    return speech[max(loud[0] - margin, 0) : loud[-1] + margin] * np.float32(0.1 / np.sqrt(level))


def pack(paths: Iterable[str]) -> Iterator[Window]:
    """Leaves out what cannot be read."""
    window, used = Window(np.zeros(WINDOW_SECONDS * RATE, np.float32), []), 0
    for path in paths:
        if (speech := _trimmed(path)) is None:
            continue
        if used + len(speech) > len(window.samples) - _GAP_SECONDS * RATE:
            yield window
            window, used = Window(np.zeros_like(window.samples), []), 0
        window.samples[used : used + len(speech)] = speech
        window.clips.append(Placed(path, used / RATE, (used + len(speech)) / RATE))
        used += len(speech) + int(_GAP_SECONDS * RATE)
    if window.clips:
        yield window


def share_out(sentences: Sequence[Sentence], clips: Sequence[Placed]) -> dict[str, list[str]]:
    """Each clip's words. None if they run into another's, or hold figures, whose reading is unknown."""
    texts, spoilt = {clip.path: "" for clip in clips}, set()
    for start, end, text in sentences:
        overlaps = {clip.path: min(end, clip.end) - max(start, clip.start) for clip in clips}
        owner = max(overlaps, key=overlaps.__getitem__)
        texts[owner] += f" {text}"
        others = {path for path, seconds in overlaps.items() if path != owner and seconds > _STRAY_SECONDS}
        if others or any(character.isdigit() for character in text):
            spoilt |= {owner, *others}
    return {path: [] if path in spoilt else list(plain_words(text)) for path, text in texts.items()}


class Whisper:
    def __init__(self, name: str, converted: Path, threads: int) -> None:
        """`name` is a folder or a model on Hugging Face. Its int8 form is kept in `converted`."""
        try:
            import ctranslate2
            import transformers
        except ImportError as error:
            raise HearlineError(
                f"--teacher needs {error.name}: install Hearline with its `teacher` extra"
            ) from error
        try:
            config = transformers.AutoConfig.from_pretrained(name)
            if config.model_type != "whisper":
                raise ValueError(f"it is of the type {config.model_type}")
            self._tokenizer: Any = transformers.AutoTokenizer.from_pretrained(
                name, clean_up_tokenization_spaces=False
            )
            ctranslate2.converters.TransformersConverter(name).convert(str(converted), None, "int8", True)
        except (OSError, ValueError) as error:
            raise HearlineError(f"the teacher {name} cannot be loaded as a Whisper model: {error}") from error
        self._model = ctranslate2.models.Whisper(str(converted), inter_threads=threads, intra_threads=1)
        self._features: Any = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        self._as_input, self._threads = ctranslate2.StorageView.from_array, threads
        self._prompt = ["<|startoftranscript|>", *["<|en|>", "<|transcribe|>"] * self._model.is_multilingual]
        self._first_stamp = self._tokenizer.convert_tokens_to_ids("<|notimestamps|>") + 1

    def _sentences(self, tokens: Sequence[int]) -> list[Sentence]:
        """Text lies between two time stamps."""
        stamps = [at for at, token in enumerate(tokens) if token >= self._first_stamp]
        seconds = [(token - self._first_stamp) * _STAMP_SECONDS for token in tokens]
        return [
            Sentence(seconds[first], seconds[last], self._tokenizer.decode(tokens[first + 1 : last]))
            for first, last in pairwise(stamps)
            if last > first + 1
        ]

    def _hear(self, paths: Sequence[str]) -> dict[str, list[str]]:
        words: dict[str, list[str]] = {path: [] for path in paths}
        windows = pack(paths)
        while batch := list(islice(windows, _WINDOWS_A_BATCH)):
            heard = self._features([each.samples for each in batch], sampling_rate=RATE, return_tensors="np")
            results = self._model.generate(
                self._as_input(np.ascontiguousarray(heard.input_features)),
                [self._prompt] * len(batch),
                beam_size=1,
                max_length=_MOST_TOKENS,
            )
            for window, result in zip(batch, results, strict=True):
                words |= share_out(self._sentences(result.sequences_ids[0]), window.clips)
        return words

    def words(self, paths: Sequence[str]) -> Iterator[list[str]]:
        """Of every path, in order. No words where none were made out."""
        parts = [paths[first : first + _CLIPS_A_JOB] for first in range(0, len(paths), _CLIPS_A_JOB)]
        pool = ThreadPoolExecutor(self._threads)
        try:
            for words in pool.map(self._hear, parts):
                yield from words.values()
        finally:
            pool.shutdown(cancel_futures=True)
