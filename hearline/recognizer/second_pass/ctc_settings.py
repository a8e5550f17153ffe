"""The files of a converted CTC model, and what its `ctc.json` says."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from hearline.recognizer.second_pass.onnx_session import ModelError

SETTINGS_FILE = "ctc.json"
NETWORK_FILE = "network.onnx"
GPU_NETWORK_FILE = "network-gpu.onnx"

_VERSION = 1


@dataclass(frozen=True)
class CtcSettings:
    pieces: tuple[str, ...]
    """SentencePiece strings, by column. The blank is the column after them."""
    rate: int
    mel_bands: int
    fft_size: int
    window: int
    hop: int
    preemphasis: float
    subsampling: int
    """Feature frames to an output frame."""
    most_frames: int
    """The most output frames of one run of the network."""

    def write(self, folder: Path) -> None:
        text = json.dumps({"version": _VERSION, **asdict(self)}, ensure_ascii=False)
        (folder / SETTINGS_FILE).write_text(text, encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "CtcSettings":
        path = folder / SETTINGS_FILE
        try:
            fields = dict(json.loads(path.read_bytes()))
            if (version := fields.pop("version")) > _VERSION:
                raise ModelError(f"{path} has format {version}, from a later release. Upgrade Hearline")
            return cls(tuple(fields.pop("pieces")), **fields)
        except OSError as error:
            raise ModelError(f"cannot read {path}: {error.strerror}") from error
        except (ValueError, TypeError, KeyError) as error:
            raise ModelError(f"{path} is damaged ({error}). Pull the model again") from error
