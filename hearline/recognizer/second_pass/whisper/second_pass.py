"""The second pass with Whisper: from an utterance's audio to hypotheses of both passes."""

import json
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from statistics import fmean

import numpy as np
from onnxruntime import RunOptions

from hearline.codecs.files.channels import ChannelBlock
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.combination import revised
from hearline.recognizer.second_pass.grammar_data import GrammarData, GrammarUse, Kind
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.long_form import Transcriber
from hearline.recognizer.second_pass.model_pass import ModelPass
from hearline.recognizer.second_pass.whisper.evidence import Entry, Grammars, features, gather, probabilities
from hearline.recognizer.second_pass.whisper.free_text import timed_words
from hearline.recognizer.second_pass.whisper.model import WINDOW_SECONDS, Decoder, WhisperModel
from hearline.recognizer.second_pass.whisper.scoring import Scorer
from hearline.recognizer.second_pass.whisper.text_grammar import TextGrammar, letters
from hearline.recognizer.second_pass.whisper.transcription import transcribe, transcript

WEIGHTS_FILE = Path(__file__).with_name("combination.json")
"""From `python -m hearline.training.whisper_combination`."""


class WhisperSecondPass(ModelPass[TextGrammar]):
    def __init__(self, folder: Path, threads: int = 1) -> None:
        super().__init__()
        self.model = WhisperModel(folder, threads)
        self.scorer, self._weights = Scorer(self.model), json.loads(WEIGHTS_FILE.read_bytes())

    def warm_up(self) -> None:
        transcribe(self.model, "en", (), np.zeros(800, np.float32), 8000)

    def _build(self, data: GrammarData) -> TextGrammar:
        return TextGrammar(data)

    def decode_with(
        self,
        speech: Speech,
        grammars: Sequence[TextGrammar],
        uses: Sequence[GrammarUse],
        first: Sequence[Hypothesis],
        n_best: int,
        run: RunOptions | None = None,
    ) -> list[Hypothesis] | None:
        rules = {at: (grammars[at], use.language) for at, use in enumerate(uses) if use.kind is Kind.RULES}
        # The weights were not fitted on English, and Whisper cannot search an n-gram model.
        rescores = any(language != "en" for _, language in rules.values()) and all(
            each.grammar_index in rules for each in first
        )
        if not rescores and all(use.kind is not Kind.TRANSCRIPT for use in uses):
            return None
        audio = CallerAudio.of_speech(speech)
        decoder = self.model.hear(audio.samples, audio.rate, run) if audio.seconds < WINDOW_SECONDS else None
        found = (rescores and decoder and self._rescored(audio, decoder, rules, first, n_best)) or list(first)
        for at, use in enumerate(uses):
            if use.kind is Kind.TRANSCRIPT and (words := self._transcript(audio, decoder, use.language, run)):
                confidence = fmean(word.confidence for word in words)
                found.append(Hypothesis(at, _in_input(words, audio), confidence, 0.0, is_revised=True))
        return found if any(each.is_revised for each in found) else None

    def _rescored(
        self, audio: CallerAudio, decoder: Decoder, rules: Grammars, first: Sequence[Hypothesis], n_best: int
    ) -> list[Hypothesis]:
        if (evidence := gather(self.model, self.scorer, decoder, rules, first, n_best)) is None:
            return []
        sounds = [
            [
                (
                    each.grammar_index,
                    each.words if each in first else _in_input(self._timed(decoder, entry), audio),
                )
                for each in entry.hypotheses
            ]
            for entry in evidence.entries
        ]
        return revised(sounds, probabilities(self._weights, features(evidence)))

    def _timed(self, decoder: Decoder, entry: Entry) -> list[Word]:
        """For a sentence that only Whisper found. A token takes the times of the words with its letters."""
        prompt, tokens = self.model.prompt(entry.text.language), entry.hypotheses[0].words
        words = timed_words(self.model, decoder, prompt, self.scorer.tokens(entry.text)[len(prompt) :])
        ends = list(accumulate(len(letters(each.word)) for each in words[:-1]))
        edges = list(accumulate((len(letters(each.word)) for each in tokens), initial=0))
        return [
            replace(
                token,
                start=words[bisect_right(ends, start)].start,
                end=words[bisect_right(ends, end - 1)].end,
            )
            for token, start, end in zip(tokens, edges, edges[1:], strict=False)
        ]

    def _transcript(
        self, audio: CallerAudio, decoder: Decoder | None, language: str, run: RunOptions | None
    ) -> list[Word]:
        if decoder:
            return transcript(self.model, decoder, language)
        long_form = Transcriber(
            lambda samples, rate: transcribe(self.model, language, (), samples, rate, run)
        )
        return long_form.transcribe([ChannelBlock(0, audio.rate, audio.samples)]).channels.get(0, [])


def _in_input(words: Sequence[Word], audio: CallerAudio) -> tuple[Word, ...]:
    spans = (audio.span_in_input(word.start, word.end) for word in words)
    return tuple(replace(word, start=start, end=end) for word, (start, end) in zip(words, spans, strict=True))
