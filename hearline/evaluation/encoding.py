"""Keeps encoded clips in a folder: encoding costs more than recognising, and does not depend on the model."""

import hashlib
import os
from itertools import pairwise
from pathlib import Path

import numpy as np

from hearline.codecs import Codec
from hearline.compiled import Pcm
from hearline.errors import HearlineError

FORMAT_VERSION = 1
_PROBE = np.random.default_rng(0).integers(-3000, 3000, 2400).astype(np.int16)


class CacheError(HearlineError):
    """The folder for encoded clips cannot be used."""


class EncodedClips:
    """A file is named by its audio and its encoder, so none goes stale. Processes may share the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._encoders: dict[str, bytes] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CacheError(f"cannot keep encoded clips in {folder}: {error.strerror}") from error

    def packets(self, codec: Codec, pcm: Pcm) -> list[bytes]:
        if codec.name not in self._encoders:
            # A new library or codebook shows in what it makes of a fixed signal.
            self._encoders[codec.name] = b"".join(codec.packets(_PROBE))
        digest = hashlib.blake2b(self._encoders[codec.name] + pcm.tobytes(), digest_size=16).hexdigest()
        path = self._folder / f"{digest}.{codec.name}.v{FORMAT_VERSION}"
        payloads = _load(path)
        if payloads is None:
            payloads = codec.packets(pcm)
            _save(path, payloads)
        return payloads


def _save(path: Path, payloads: list[bytes]) -> None:
    """The count, each payload's length, then the payloads. A full disk costs only the next run's time."""
    partial = path.with_suffix(f".{os.getpid()}")
    try:
        partial.write_bytes(
            np.array([len(payloads), *map(len, payloads)], "<u4").tobytes() + b"".join(payloads)
        )
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)


def _load(path: Path) -> list[bytes] | None:
    try:
        data = path.read_bytes()
        lengths = np.frombuffer(data, "<u4", int.from_bytes(data[:4], "little"), 4)
    except (OSError, ValueError):
        return None
    edges = np.cumsum([4 + lengths.nbytes, *lengths.tolist()]).tolist()
    return [data[start:end] for start, end in pairwise(edges)] if edges[-1] == len(data) else None
