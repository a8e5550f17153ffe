"""Free speech with Whisper: the words of one utterance, and none for a sound that is not speech."""

from collections.abc import Sequence

import numpy as np
from onnxruntime import RunOptions

from hearline.compiled import Floats
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.whisper.free_text import greedy, timed_words
from hearline.recognizer.second_pass.whisper.model import Decoder, Tokens, WhisperModel

_SPEECH_WEIGHTS, _SPEECH_BIAS = (-1.7, 0.8, -2.7), -6.1
"""A logistic regression on lone words and sentences, against ESC-10, coughs, cries, music and tones."""
_MOST_PHRASE_TOKENS = 200


def speech_log_odds(model: WhisperModel, decoder: Decoder, language: str) -> float:
    """That it is speech in the language. Whisper's own token for "no speech" does not tell alone."""
    prompt = model.prompt(language)
    text, start = decoder.log_probs(prompt), decoder.log_probs(prompt[:1])
    evidence = start[model.no_speech], start[prompt[1]], np.logaddexp.reduce(text[model.not_speech])
    return float(np.dot(_SPEECH_WEIGHTS, evidence)) + _SPEECH_BIAS


def transcript(model: WhisperModel, decoder: Decoder, language: str, before: Tokens = ()) -> list[Word]:
    if speech_log_odds(model, decoder, language) < 0:
        return []
    prompt = model.prompt(language, before)
    words = timed_words(model, decoder, prompt, greedy(model, decoder, prompt))
    return words if any(letter.isalnum() for word in words for letter in word.word) else []


def transcribe(
    model: WhisperModel,
    language: str,
    phrases: Sequence[str],
    samples: Floats,
    rate: int,
    run: RunOptions | None = None,
) -> list[Word]:
    """Whisper favours the `phrases` as it would the words before the utterance."""
    before = model.encode(f" {', '.join(phrases)}.")[:_MOST_PHRASE_TOKENS] if phrases else ()
    return transcript(model, model.hear(samples, rate, run), language, before)
