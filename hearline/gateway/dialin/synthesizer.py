"""Speaks text with a program on the PATH.

Text and audio may hold a card number, so both go through files in memory that have no name. Other users could
read a command line, and a file on disk would outlive a killed server. Flite cannot write to a pipe.
"""

import os
import re
import shutil
import subprocess
import threading
import unicodedata

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import AudioError, read_audio
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.languages import DEFAULT_LANGUAGE

MAX_CHARACTERS = 1000
MAX_SECONDS = 30.0
# What comes before the text's file, and between that and the audio's.
PROGRAMS = {
    "flite": (("-voice", "rms", "-f"), "-o"),
    "espeak-ng": (("-v", "en-us", "-s", "150", "-b", "1", "-f"), "-w"),
}
_MAX_PROCESSES = 2
# eSpeak takes control characters for commands, and [[...]] for phonemes.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f\[\]]")
_AUDIBLE = 150
_MARGIN = SAMPLE_RATE * 6 // 100


class SynthesisError(HearlineError):
    """Text cannot be spoken. The message does not hold the text."""


class Synthesizer:
    """Thread-safe and blocking."""

    def __init__(self, program: str) -> None:
        self.program = program
        self._semaphore = threading.Semaphore(_MAX_PROCESSES)

    @classmethod
    def find(cls) -> "Synthesizer | None":
        return next((cls(program) for program in PROGRAMS if shutil.which(program)), None)

    def speakable(self, value: str) -> str:
        """The value, unless the program would pass over a word of it in silence."""
        words = (word for word in value.split() if any(map(str.isalnum, word)))
        if self.program == "flite" and not all(re.search("[A-Za-z0-9]", _in_ascii(word)) for word in words):
            raise SynthesisError("flite cannot speak a value that is not in Latin letters")
        return value

    def speak(self, text: str) -> Pcm:
        if len(text) > MAX_CHARACTERS:
            raise SynthesisError(f"the text is longer than the limit of {MAX_CHARACTERS:,} characters")
        if not any(character.isalnum() for character in text):
            return np.zeros(0, np.int16)
        if not self._semaphore.acquire(timeout=MAX_SECONDS):
            raise SynthesisError(f"{self.program} was busy for {MAX_SECONDS:g} s")
        try:
            return _trimmed(self._run(_NOT_TEXT.sub(" ", text)))
        except subprocess.TimeoutExpired:
            raise SynthesisError(f"{self.program} took more than {MAX_SECONDS:g} s") from None
        except subprocess.CalledProcessError as error:
            raise SynthesisError(f"{self.program} failed with status {error.returncode}") from None
        except (OSError, AudioError) as error:
            raise SynthesisError(f"{self.program} gave no audio: {error}") from None
        finally:
            self._semaphore.release()

    def _run(self, text: str) -> Pcm:
        before_text, before_audio = PROGRAMS[self.program]
        with open(os.memfd_create("text"), "wb") as source, open(os.memfd_create("audio"), "rb") as audio:
            source.write(self._encoded(text) + b"\n")
            source.flush()
            files = source.fileno(), audio.fileno()
            command = [self.program, *before_text, f"/dev/fd/{files[0]}", before_audio, f"/dev/fd/{files[1]}"]
            subprocess.run(
                command, input=b"", capture_output=True, timeout=MAX_SECONDS, check=True, pass_fds=files
            )
            return read_audio(audio.read()).pcm

    def _encoded(self, text: str) -> bytes:
        if self.program != "flite":
            # eSpeak runs words together at a no-break space, and misreads an accent that stands apart.
            return unicodedata.normalize("NFC", " ".join(text.split())).encode(errors="ignore")
        # Flite passes over a letter with an accent, and reads the rest as two words.
        return " ".join(map(_in_ascii, text.split())).encode("ascii", "ignore")


def _in_ascii(word: str) -> str:
    if word.isascii():
        return word
    bare = word.rstrip(".,;:!?")
    return " ".join(next(iter(DEFAULT_LANGUAGE.spoken_forms(bare, lambda _: True)), ())) + word[len(bare) :]


def _trimmed(pcm: Pcm) -> Pcm:
    """Without the long silences at its ends, so that pieces join into one sentence."""
    loud = np.flatnonzero(np.abs(pcm.astype(np.int32)) > _AUDIBLE)
    return pcm[max(loud[0] - _MARGIN, 0) : loud[-1] + _MARGIN] if len(loud) else pcm[:0]
