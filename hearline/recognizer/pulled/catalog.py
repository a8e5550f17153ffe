"""The models that can be pulled. A new one is an entry in CATALOG."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hearline.errors import HearlineError

WHISPER_FILES = ("config.json", "generation_config.json", "tokenizer.json", "model.safetensors")


class PulledModelError(HearlineError):
    """A model cannot be pulled, or is missing or damaged."""


def _copy(source: Path, target: Path) -> None:
    shutil.copytree(source, target, copy_function=shutil.copyfile, dirs_exist_ok=True)


def _convert_parakeet(source: Path, target: Path) -> None:
    from hearline.progress import track
    from hearline.recognizer.second_pass.ctc_model import CtcModel
    from hearline.recognizer.second_pass.parakeet_conversion import convert

    convert(source, target, lambda layers: track(layers, "Converting to int8", len(layers)))
    CtcModel(target)  # What does not load must not replace what does.


def _convert_whisper(source: Path, target: Path) -> None:
    from hearline.recognizer.second_pass.whisper.conversion import convert

    convert(source, target)


@dataclass(frozen=True)
class Part:
    """What a model takes from one repository on the Hugging Face hub."""

    title: str
    credit: str
    """Its maker and its licence."""
    repositories: tuple[str, ...]
    """The first that has the files is used."""
    files: tuple[str, ...]
    folder: str = ""
    """Its place in the model's folder."""
    install: Callable[[Path, Path], None] = _copy
    """From a folder that holds `files`, by their last names, to its place."""
    libraries: tuple[str, ...] = ()
    """What `install` imports beyond the base install."""
    scratch: float = 1.0
    """The most disk that `install` uses, as a multiple of the size of `files`."""
    optional: bool = False
    """An install from a folder may go without it."""


@dataclass(frozen=True)
class Model:
    name: str
    purpose: str
    download: str
    """Roughly its size, for people."""
    parts: tuple[Part, ...]


CATALOG = (
    Model(
        "english",
        "The second pass, transcription and meanings in English",
        "2.5 GB",
        (
            Part(
                "Parakeet CTC 0.6B",
                "NVIDIA and Suno.ai; CC BY 4.0, https://creativecommons.org/licenses/by/4.0/",
                ("nvidia/parakeet-ctc-0.6b",),
                ("config.json", "preprocessor_config.json", "tokenizer.json", "model.safetensors"),
                install=_convert_parakeet,
                libraries=("onnx", "safetensors"),
                scratch=0.85,
            ),
            Part(
                "all-MiniLM-L6-v2",
                "Sentence Transformers; Apache 2.0, https://www.apache.org/licenses/LICENSE-2.0",
                ("sentence-transformers/all-MiniLM-L6-v2", "Xenova/all-MiniLM-L6-v2"),
                ("onnx/model.onnx", "tokenizer.json"),
                folder="encoder",
                optional=True,
            ),
        ),
    ),
    Model(
        "multilingual",
        "The second pass and transcription in other languages",
        "0.3 GB",
        (
            Part(
                "Whisper base",
                "OpenAI; Apache 2.0, https://www.apache.org/licenses/LICENSE-2.0",
                ("openai/whisper-base",),
                WHISPER_FILES,
                install=_convert_whisper,
                libraries=("onnx", "safetensors", "tokenizers"),
                scratch=1.2,
            ),
        ),
    ),
    Model(
        "voice-en",
        "A US English voice for prompts",
        "64 MB",
        (
            Part(
                "Piper en_US-ljspeech-medium",
                "Bryce Beattie, from Keith Ito's LJ Speech; public domain",
                ("rhasspy/piper-voices",),
                (
                    "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx",
                    "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx.json",
                ),
            ),
        ),
    ),
)


def model_named(name: str) -> Model:
    for model in CATALOG:
        if model.name == name.lower():
            return model
    names = ", ".join(model.name for model in CATALOG)
    raise PulledModelError(f"there is no model named {name!r}. The models are: {names}")
