"""Whisper's own transcript of an utterance: words, with times and confidences."""

import math
from collections.abc import Sequence

import numpy as np

from hearline.compiled import Floats
from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.whisper.model import FRAME_SECONDS, Decoder, Tokens, WhisperModel

_MOST_TOKENS, _TOKENS_A_SECOND, _SPARE_TOKENS = 224, 25, 8
"""Scripts that the vocabulary has few pieces of take a token for each byte."""
_LOOP_TOKENS, _LOOP_TURNS = 24, 3
"""Text that repeats for so long, and so often, is a loop. A number may well have ten zeros."""
_CLAUSE_ENDS = tuple("\u3001\u3002\uff01\uff0c\uff1f")
"""In scripts that have no spaces."""


def greedy(model: WhisperModel, decoder: Decoder, prompt: Tokens, most: int = _MOST_TOKENS) -> Tokens:
    """The likeliest token at each step, to the end or for `most` steps. A loop is left after one turn."""
    tokens: Tokens = ()
    loops: dict[Tokens, list[int]] = {}
    for _ in range(min(most, _SPARE_TOKENS + int(_TOKENS_A_SECOND * decoder.seconds))):
        scores = decoder.log_probs(prompt + tokens)[: model.end + 1].copy()
        scores[model.not_speech + loops.get(tokens, [])] = -np.inf
        if (token := int(scores.argmax())) == model.end:
            return tokens
        tokens += (token,)
        if again := _second_turn(tokens, _LOOP_TURNS):
            loops.setdefault(tokens[:again], []).append(tokens[again])
            tokens = tokens[:again]
    return tokens


def _second_turn(tokens: Tokens, turns: int) -> int | None:
    """Where the loop that they end in begins to repeat."""
    for period in range(1, len(tokens) // turns + 1):
        length = max(turns * period, _LOOP_TOKENS)
        if length <= len(tokens) and tokens[period - length :] == tokens[-length:-period]:
            return len(tokens) - length + period
    return None


def timed_words(model: WhisperModel, decoder: Decoder, prompt: Tokens, tokens: Tokens) -> list[Word]:
    """A confidence is the geometric mean of the probabilities of the word's tokens."""
    prefixes = [prompt + tokens[:at] for at in range(len(tokens) + 1)]
    starts = _starts(np.array([decoder.alignment(prefix)[: decoder.frames] for prefix in prefixes]))
    scores = [
        float(decoder.log_probs(prefix)[token]) for prefix, token in zip(prefixes, tokens, strict=False)
    ]
    return [
        Word(text, starts[first], starts[end], math.exp(np.mean(scores[first:end])))
        for first, end in _word_spans(model, tokens)
        if (text := " ".join(model.tokenizer.decode(tokens[first:end]).replace("\ufffd", "").split()))
    ]


def _word_spans(model: WhisperModel, tokens: Tokens) -> list[tuple[int, int]]:
    firsts = [0]
    for at in range(1, len(tokens)):
        word, piece = model.tokenizer.decode_batch([tokens[firsts[-1] : at], tokens[at : at + 1]])
        # French sets a question mark apart, and it is no word.
        if word.endswith(_CLAUSE_ENDS) or (piece.startswith(" ") and piece not in (" ?", " !", " :", " ;")):
            firsts.append(at)
    return list(zip(firsts, [*firsts[1:], len(tokens)], strict=True))


def _starts(attention: Floats) -> Sequence[float]:
    """Each row's first frame, in seconds, on the path through the rows in order that has most attention."""
    gains = (attention / attention.sum(axis=1, keepdims=True).clip(1e-9)).astype(np.float64)
    gains = (gains - gains.mean(axis=0)) / (gains.std(axis=0) + 1e-4)
    totals = np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0)))
    best, entries = totals[0], []
    for row in totals[1:]:
        entries.append(best - row)
        best = row + np.maximum.accumulate(entries[-1])
    frames = [attention.shape[1]]
    for entry in reversed(entries):
        frames.append(int(entry[: frames[-1] + 1].argmax()))
    return [0.0, *(frame * FRAME_SECONDS for frame in frames[:0:-1])]
