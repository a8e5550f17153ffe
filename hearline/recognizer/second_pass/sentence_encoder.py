"""Sentences to vectors that lie close together where the sentences mean the same."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnxruntime
from tokenizers import Tokenizer

from hearline.compiled import Floats
from hearline.errors import HearlineError
from hearline.languages import DEFAULT_LANGUAGE

MAX_PIECES = 128
"""The rest of a longer sentence is not read."""
_MAX_CHARACTERS = 16 * MAX_PIECES
_PIECES_IN_A_BATCH = 512
_LEAST_KNOWN = 0.7
_WORD = re.compile(r"[^\W\d_]{3,}")
"""Shorter ones are in its vocabulary whatever the language."""


class EncoderError(HearlineError):
    """The sentence encoder cannot be loaded."""


class SentenceEncoder:
    """A BERT model of Sentence Transformers, in ONNX, whose outputs are averaged. Thread-safe."""

    def __init__(self, folder: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        try:
            self._tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
            self._session = onnxruntime.InferenceSession(
                folder / "model.onnx", options, ["CPUExecutionProvider"]
            )
        except Exception as error:  # neither library's errors have another base class
            raise EncoderError(
                f"cannot load the sentence encoder in {folder}: {error}. Run `hearline models pull english`"
            ) from error
        self._tokenizer.no_padding()
        self._tokenizer.enable_truncation(MAX_PIECES)
        self._width = int(self._session.get_outputs()[0].shape[-1])

    def encode(self, sentences: Sequence[str]) -> Floats:
        """A row of length 1 for each."""
        # Sentences of one length need no padding, so none's vector depends on its neighbours.
        by_length: dict[int, dict[int, list[int]]] = {}
        for at, sentence in enumerate(sentences):
            pieces = self._tokenizer.encode(sentence[:_MAX_CHARACTERS].encode(errors="replace").decode()).ids
            by_length.setdefault(len(pieces), {})[at] = pieces
        vectors = np.empty((len(sentences), self._width), np.float32)
        for length, group in by_length.items():
            rows, step = list(group), _PIECES_IN_A_BATCH // length
            for batch in (rows[start : start + step] for start in range(0, len(rows), step)):
                ids = np.array([group[at] for at in batch], np.int64)
                inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
                vectors[batch] = self._session.run(None, inputs)[0].mean(axis=1)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        return vectors

    def suits(self, sentences: Sequence[str]) -> bool:
        """Whether most of their words are in its vocabulary. To it, all text in another language is alike."""
        words = [word for sentence in sentences for word in _WORD.findall(sentence.lower())]
        known = sum(word.isascii() and self._tokenizer.token_to_id(word) is not None for word in words)
        # Everyday words count twice, or English full of an operator's terms would seem foreign.
        return known + sum(word in DEFAULT_LANGUAGE.ngram_words for word in words) > _LEAST_KNOWN * len(words)
