"""Speaks with flite or espeak-ng, each run as a program.

Text and audio may hold a card number, so both go through files in memory that have no name. Other users could
read a command line, and a file on disk would outlive a killed server. Flite cannot write to a pipe.
"""

import os
import re
import subprocess
import unicodedata

import soundfile

from hearline.compiled import Floats
from hearline.synthesis.errors import SynthesisError
from hearline.synthesis.voices import Voice

MAX_SECONDS = 60
_ESPEAK_WORDS_A_MINUTE = 150
# eSpeak takes control characters for commands, and [[...]] for phonemes.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f\[\]]")


def speak(voice: Voice, text: str, speed: float, gender: str) -> tuple[Floats, int]:
    """The samples and their rate."""
    if voice.engine == "flite":
        name, output = "slt" if gender == "female" else "rms", "-o"
        options = ["-voice", name, "--setf", f"duration_stretch={1 / speed:.3f}"]
    else:
        name, output = voice.name + ("+f3" if gender == "female" else ""), "-w"
        options = ["-v", name, "-s", str(round(_ESPEAK_WORDS_A_MINUTE * speed)), "-b", "1"]
    # eSpeak misreads an accent that stands apart.
    data = unicodedata.normalize("NFC", _NOT_TEXT.sub(" ", text)).encode(errors="ignore")
    try:
        with open(os.memfd_create("text"), "wb") as source, open(os.memfd_create("audio"), "rb") as audio:
            source.write(data + b"\n")
            source.flush()
            files = source.fileno(), audio.fileno()
            command = [str(voice.path), *options, "-f", f"/dev/fd/{files[0]}", output, f"/dev/fd/{files[1]}"]
            subprocess.run(
                command, input=b"", capture_output=True, timeout=MAX_SECONDS, check=True, pass_fds=files
            )
            samples, rate = soundfile.read(audio, dtype="float32")
    except subprocess.TimeoutExpired:
        raise SynthesisError(f"{voice.engine} took more than {MAX_SECONDS} s") from None
    except subprocess.CalledProcessError as error:
        raise SynthesisError(f"{voice.engine} failed with status {error.returncode}") from None
    except (OSError, soundfile.SoundFileError) as error:
        raise SynthesisError(f"{voice.engine} gave no audio: {error}") from None
    return samples, rate
