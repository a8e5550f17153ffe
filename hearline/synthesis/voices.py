"""Which voice speaks a language. Nothing heavy is imported, since a server asks at each sentence."""

import contextlib
import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from hearline.languages import primary_subtag
from hearline.recognizer.pulled import store
from hearline.synthesis.errors import SynthesisError, UnsupportedLanguage

MODEL = "voice-en"


@dataclass(frozen=True, slots=True)
class Voice:
    engine: Literal["piper", "flite", "espeak-ng"]
    path: Path
    """The model's folder, or the program."""
    name: str = ""
    """For eSpeak, its name for the language. For Piper, another at each pull."""


def pulled_voice() -> Voice | None:
    with contextlib.suppress(OSError):
        if folder := store.installed(MODEL):
            return Voice("piper", folder, str(folder.stat().st_ino))
    return None


def voice_for(language: str) -> Voice:
    """Raises UnsupportedLanguage, or for English SynthesisError."""
    tag, primary = language.strip().lower().replace("_", "-"), primary_subtag(language)
    if primary == "en":
        if voice := pulled_voice():
            return voice
        if flite := shutil.which("flite"):
            return Voice("flite", Path(flite))
    if espeak := shutil.which("espeak-ng"):
        regional = {"en": "en-us", "es": "es" if tag in ("es", "es-es") else "es-419"}.get(primary, primary)
        for name in (tag if "-" in tag else regional, regional):
            if name in espeak_languages(espeak):
                return Voice("espeak-ng", Path(espeak), name)
    if primary == "en":
        raise SynthesisError(f"no voice is installed. Run `hearline models pull {MODEL}`, or install flite")
    shown = tag if re.fullmatch("[a-z0-9-]{1,35}", tag) else "that language"
    raise UnsupportedLanguage(f"no voice speaks {shown}" + ("" if espeak else "; install espeak-ng"))


@cache
def espeak_languages(program: str) -> frozenset[str]:
    try:
        listed = subprocess.run([program, "--voices"], capture_output=True, timeout=30, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return frozenset()
    # A voice's own language follows its priority, and the others that it speaks are in brackets.
    return frozenset(
        re.findall(r"(?m)(?:^ *\d+ +|\()([a-z][a-z0-9-]+) ", listed.decode(errors="replace").lower())
    )
