"""How well the audio bears out each of some sentences, by Whisper's teacher-forced probabilities."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from hearline.recognizer.second_pass.whisper.model import Decoder, Tokens, WhisperModel

_ENDINGS = (".", "!", "?", " !", " ?", "...")
_KEPT_PRIORS = 20_000


class Text(NamedTuple):
    language: str
    words: str


class Score(NamedTuple):
    """Natural logarithms."""

    heard: float
    """Of the text and of its end."""
    end: float
    """That nothing follows the text."""
    prior: float
    """As `heard`, in silence. Whisper expects common words, but only the grammar may say what is likely."""


class Scorer:
    """Thread-safe."""

    def __init__(self, model: WhisperModel) -> None:
        self._model, self._silence = model, model.hear(np.zeros(8000, np.float32), 8000)
        self._ends = list({model.end, *(model.encode(each)[0] for each in _ENDINGS)})
        self._lock, self._priors = threading.Lock(), LRUCache[Text, float](_KEPT_PRIORS)

    def tokens(self, text: Text) -> Tokens:
        """With the prompt. Whisper begins nearly every text with a capital."""
        return self._model.prompt(text.language) + self._model.encode(
            f" {text.words[:1].upper()}{text.words[1:]}"
        )

    def scores(self, decoder: Decoder, texts: Iterable[Text]) -> dict[Text, Score]:
        heard = self._forced(decoder, texts)
        with self._lock:
            priors = {text: self._priors[text] for text in heard if text in self._priors}
        new = self._forced(self._silence.anew(decoder.run), heard.keys() - priors.keys())
        priors |= {text: total for text, (total, _) in new.items()}
        with self._lock:
            self._priors.update(priors)
        return {text: Score(*own, priors[text]) for text, own in heard.items()}

    def _forced(self, decoder: Decoder, texts: Iterable[Text]) -> dict[Text, tuple[float, float]]:
        found, sequences = {}, {text: self.tokens(text) for text in sorted(texts)}
        decoder.extend(sequences.values())
        for text, tokens in sequences.items():
            end = float(np.logaddexp.reduce(decoder.log_probs(tokens)[self._ends]))
            steps = range(len(self._model.prompt(text.language)), len(tokens))
            found[text] = end + sum(float(decoder.log_probs(tokens[:at])[tokens[at]]) for at in steps), end
        return found
