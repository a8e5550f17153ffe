"""Has flite and espeak-ng say made-up answers in many voices, since read corpora hold few."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

from hearline.progress import track
from hearline.training.answers import made_up_answer
from hearline.training.corpora import SYNTHETIC, UNNAMED, CorpusError, Utterance

_FLITE_PITCHES = {"kal16": 100, "awb": 125, "rms": 100, "slt": 175}
_ESPEAK_ACCENTS = ("en-us", "en-us", "en-gb", "en-gb-scotland", "en-029")
_ESPEAK_VARIANTS = ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "klatt4")


def _command(text: str, path: Path, random: np.random.Generator) -> list[str]:
    slowness = random.uniform(0.9, 1.4)
    if random.random() < 0.65:
        voice = str(random.choice(list(_FLITE_PITCHES)))
        pitch = _FLITE_PITCHES[voice] * random.uniform(0.8, 1.6)
        settings = ["--setf", f"duration_stretch={slowness:.2f}", "--setf", f"int_f0_target_mean={pitch:.0f}"]
        return ["flite", "-voice", voice, *settings, "-t", text, "-o", str(path)]
    voice = f"{random.choice(_ESPEAK_ACCENTS)}+{random.choice(_ESPEAK_VARIANTS)}"
    settings = ["-s", f"{170 / slowness:.0f}", "-p", str(random.integers(20, 90))]
    return ["espeak-ng", "-v", voice, *settings, "-w", str(path), text]


def synthesise_answers(count: int, folder: Path) -> list[Utterance]:
    """Always the same ones. Those already in `folder` are kept."""
    if missing := [name for name in ("flite", "espeak-ng") if not shutil.which(name)]:
        raise CorpusError(f"synthetic speech needs {' and '.join(missing)} on the PATH")
    folder.mkdir(parents=True, exist_ok=True)
    random, utterances, partial = np.random.default_rng(0), [], folder.resolve() / "part.wav"
    for number in track(range(count), "Synthesising", count):
        groups, path = made_up_answer(random), folder / f"{number}.wav"
        text = ", ".join(" ".join(group) for group in groups)
        command = _command(text.upper().replace(".", "") + "." if "." in text else text, partial, random)
        if not path.exists():
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                raise CorpusError(f"{command[0]} failed: {done.stderr.strip()}")
            partial.replace(path)
        words = tuple(word for group in groups for word in group)
        utterances.append(Utterance(SYNTHETIC, path.name, UNNAMED, words, str(path)))
    return utterances
