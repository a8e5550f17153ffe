"""A flow's text as one piece of audio, from the server's synthesizer."""

import time

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Pcm
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.gateway.jobs.thread_pool import release_slot
from hearline.languages import DEFAULT_LANGUAGE
from hearline.synthesis.errors import SynthesisError
from hearline.synthesis.items import Pause, Sentence
from hearline.synthesis.script import parse_text
from hearline.synthesis.style import Style

MAX_CHARACTERS = 1000
MAX_SECONDS = 60.0


class Synthesizer:
    """Thread-safe and blocking. Its errors are SynthesisError, and do not hold the text."""

    def __init__(self, service: SynthesisService) -> None:
        self._service = service

    def check(self, language: str) -> None:
        """Raises if no voice speaks it."""
        self._service.check(language)

    def speak(self, text: str, language: str = DEFAULT_LANGUAGE.tag) -> Pcm:
        if len(text) > MAX_CHARACTERS:
            raise SynthesisError(f"the text is longer than the limit of {MAX_CHARACTERS:,} characters")
        items, until = parse_text(text, Style(language), streams=False), time.monotonic() + MAX_SECONDS
        futures = {
            item: self._service.submit(item, SAMPLE_RATE) for item in items if isinstance(item, Sentence)
        }
        pieces = [np.zeros(0, np.int16)]
        release_slot()
        try:
            for item in items:
                if isinstance(item, Sentence):
                    pieces.append(futures[item].result(until - time.monotonic()))
                elif isinstance(item, Pause):
                    pieces.append(np.zeros(round(item.seconds * SAMPLE_RATE), np.int16))
        except TimeoutError:
            raise SynthesisError(f"synthesis took more than {MAX_SECONDS:g} s") from None
        finally:
            for future in futures.values():
                future.cancel()
        return np.concatenate(pieces)
