"""All the training audio in one file at 8 kHz and one level, so that any span is a slice."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np
import soundfile

from hearline.codecs.files.resampling import to_telephone_rate
from hearline.compiled import Floats, Pcm
from hearline.progress import note, track
from hearline.training.corpora import CorpusError, Utterance, find_audio

SPEECH_LEVEL = 1500.0
"""The RMS of the loud fifth of every stored recording."""
MAX_SECONDS = 120
_MIN_SAMPLES = 1600


def read_speech(path: str) -> Pcm | None:
    """At SPEECH_LEVEL. None if the file is unreadable, silent, too short or too long."""
    try:
        with soundfile.SoundFile(path) as file:
            rate, samples = file.samplerate, file.read(MAX_SECONDS * file.samplerate + 1, "float32", True)
    except soundfile.SoundFileError:
        return None
    if len(samples) > MAX_SECONDS * rate or len(samples) * 8000 < _MIN_SAMPLES * rate:
        return None
    speech: Floats = to_telephone_rate(samples[:, 0] - samples[:, 0].mean(), rate)
    powers = np.sort(np.mean(speech[: len(speech) // 160 * 160].reshape(-1, 160) ** 2, axis=1))
    loud = float(np.sqrt(powers[-(len(powers) // 5) :].mean()))
    if not loud > 0:
        return None
    pcm: Pcm = np.round(speech * min(SPEECH_LEVEL / loud, 32000 / np.abs(speech).max())).astype(np.int16)
    return pcm


class Store:
    """Recordings by index, read through a memory map."""

    def __init__(self, folder: Path) -> None:
        index = json.loads((folder / "index.json").read_text(encoding="utf-8"))
        self.utterances = [
            Utterance(**{**entry, "words": tuple(entry["words"])}) for entry in index["utterances"]
        ]
        self.offsets = np.array(index["offsets"], np.int64)
        self._samples = np.asarray(np.memmap(folder / "samples.pcm", np.int16, "r"))

    def __len__(self) -> int:
        return len(self.utterances)

    def pcm(self, index: int) -> Pcm:
        return self._samples[self.offsets[index] : self.offsets[index + 1]]

    @classmethod
    def build(cls, folder: Path, utterances: Sequence[Utterance], threads: int) -> "Store":
        """Decodes the recordings, unless an earlier run has. The index is written last, and marks success."""
        if (folder / "index.json").exists():
            return cls(folder)
        folder.mkdir(parents=True, exist_ok=True)
        kept, offsets = [], [0]
        with (folder / "samples.pcm").open("wb") as file, ThreadPoolExecutor(threads) as pool:
            decoded = zip(utterances, pool.map(read_speech, [each.audio for each in utterances]), strict=True)
            for utterance, pcm in track(decoded, f"Reading {folder.name}", len(utterances)):
                if pcm is None:
                    note(
                        f"left out {utterance.audio}: unreadable, silent, or not 0.2 to {MAX_SECONDS} s long"
                    )
                    continue
                file.write(pcm.tobytes())
                kept.append(asdict(utterance))
                offsets.append(offsets[-1] + len(pcm))
        if not kept:
            raise CorpusError(f"none of the {len(utterances)} {folder.name} recordings could be read")
        (folder / "index.part").write_text(
            json.dumps({"utterances": kept, "offsets": offsets}), encoding="utf-8"
        )
        (folder / "index.part").replace(folder / "index.json")
        return cls(folder)


def noise_recordings(folders: Sequence[Path]) -> list[Utterance]:
    """Every audio file below the folders."""
    paths = [path for folder in folders for path in find_audio(folder)]
    return [Utterance("noise", path.name, "", (), str(path)) for path in paths]
