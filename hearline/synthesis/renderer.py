"""One sentence to audio. It blocks, and a server runs it in a child process."""

from functools import cached_property

import numpy as np
from onnxruntime import RunOptions

from hearline.codecs.files.resampling import resampled
from hearline.compiled import Floats, Pcm
from hearline.languages import primary_subtag
from hearline.synthesis import programs
from hearline.synthesis.english.phonemizer import Phonemizer
from hearline.synthesis.errors import UnsupportedLanguage
from hearline.synthesis.items import Sentence
from hearline.synthesis.level import leveled
from hearline.synthesis.piper import PiperVoice
from hearline.synthesis.voices import Voice

_NOTHING = np.zeros(0, np.float32), 8000


class Renderer:
    def __init__(self) -> None:
        self._piper: tuple[Voice, PiperVoice] | None = None

    @cached_property
    def _english(self) -> Phonemizer:
        return Phonemizer()

    def render(self, sentence: Sentence, voice: Voice, rate: int, run: RunOptions | None = None) -> Pcm:
        """Raises SynthesisError, or InterruptedError once `run` is terminated."""
        style = sentence.style
        # Pitch is raised by speaking slowly and playing fast, which every voice can do.
        samples, own_rate = self._speak(sentence, voice, style.rate / style.pitch, run)
        return leveled(resampled(samples, round(own_rate * style.pitch), rate), rate, style.volume)

    def _speak(
        self, sentence: Sentence, voice: Voice, speed: float, run: RunOptions | None
    ) -> tuple[Floats, int]:
        if primary_subtag(sentence.style.language) != "en":
            text = " ".join(span if isinstance(span, str) else span.text for span in sentence.spans)
            text = text.rstrip(" .,;:?!")
        else:
            words = self._english.words(sentence, takes_phones=voice.engine == "piper")
            if voice.engine != "espeak-ng" and any(isinstance(w, str) and not w.isascii() for w in words):
                raise UnsupportedLanguage(
                    "the English voice cannot speak a word that is not in Latin letters"
                )
            if words and voice.engine == "piper":
                piper = self._load(voice)
                return piper.speak(self._english.ipa(words, sentence.ending), speed, run), piper.rate
            text = " ".join(_for_program(str(word), voice) for word in words).replace(" ,", ",")
        return (
            programs.speak(voice, text + sentence.ending, speed, sentence.style.gender) if text else _NOTHING
        )

    def _load(self, voice: Voice) -> PiperVoice:
        if self._piper is None or self._piper[0] != voice:
            self._piper = voice, PiperVoice(voice.path)
            self._english.warm_up()
        return self._piper[1]


def _for_program(word: str, voice: Voice) -> str:
    """A letter's period would end the sentence, and without it "a" is the article."""
    if word == "a.":
        return "ay" if voice.engine == "flite" else "eigh"
    return word.replace(".", "").upper() if "." in word else word
