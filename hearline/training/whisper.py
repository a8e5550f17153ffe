"""Has a Whisper model write down recordings."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import soundfile

from hearline.compiled import Floats
from hearline.errors import HearlineError
from hearline.recognizer.pulled.catalog import WHISPER_FILES
from hearline.recognizer.second_pass.log_mel import levelled
from hearline.recognizer.second_pass.voice_activity import speech_spans
from hearline.recognizer.second_pass.whisper.free_text import greedy
from hearline.recognizer.second_pass.whisper.model import WINDOW_SECONDS, WhisperModel
from hearline.training.corpora import plain_words


def trimmed(path: str) -> tuple[Floats, int] | None:
    """Without the silence at its ends, and its rate. None if unreadable, silent or longer than a window."""
    try:
        with soundfile.SoundFile(path) as file:
            rate, samples = (
                file.samplerate,
                file.read(WINDOW_SECONDS * file.samplerate, "float32", True)[:, 0],
            )
    except soundfile.SoundFileError:
        return None
    if not rate // 5 <= len(samples) < WINDOW_SECONDS * rate or not (spans := speech_spans(samples, rate)):
        return None
    return levelled(samples[spans[0][0] : spans[-1][1]]), rate


class Teacher:
    def __init__(self, name: str, converted: Path, threads: int) -> None:
        """`name` is a folder or a model on Hugging Face. Its int8 form is kept in `converted`."""
        try:
            from huggingface_hub import snapshot_download

            from hearline.recognizer.second_pass.whisper.conversion import convert
        except ImportError as error:
            raise HearlineError(
                f"--teacher needs {error.name}: install Hearline with its `models` extra"
            ) from error
        converted.mkdir(parents=True, exist_ok=True)
        try:
            source = name if os.path.isdir(name) else snapshot_download(name, allow_patterns=[*WHISPER_FILES])
            convert(Path(source), converted)
        except (OSError, ValueError, HearlineError) as error:
            raise HearlineError(f"the teacher {name} cannot be loaded as a Whisper model: {error}") from error
        self._model, self._threads = WhisperModel(converted), threads

    def _hear(self, path: str) -> list[str]:
        if (speech := trimmed(path)) is None:
            return []
        model = self._model
        text = model.tokenizer.decode(greedy(model, model.hear(*speech), model.prompt("en")))
        return [] if any(map(str.isdigit, text)) else list(plain_words(text))

    def words(self, paths: Sequence[str]) -> Iterator[list[str]]:
        """Of every path, in order. None where they are unclear, or hold figures, whose reading is unknown."""
        pool = ThreadPoolExecutor(self._threads)
        try:
            yield from pool.map(self._hear, paths)
        finally:
            pool.shutdown(cancel_futures=True)
