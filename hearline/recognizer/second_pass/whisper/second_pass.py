"""The second pass with Whisper: from an utterance's audio to hypotheses of both passes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace
from typing import Any

import numpy as np
from onnxruntime import RunOptions

from hearline.codecs.files.channels import ChannelBlock
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.grammar_data import GrammarData, GrammarUse, Kind
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.long_form import Transcriber
from hearline.recognizer.second_pass.model_pass import ModelPass
from hearline.recognizer.second_pass.whisper.model import WINDOW_SECONDS, Decoder, WhisperModel
from hearline.recognizer.second_pass.whisper.transcription import transcribe, transcript


class WhisperSecondPass(ModelPass[Any]):
    def __init__(self, folder: Path, threads: int = 1) -> None:
        super().__init__()
        self.model = WhisperModel(folder, threads)

    def warm_up(self) -> None:
        transcribe(self.model, "en", (), np.zeros(800, np.float32), 8000)

    def _build(self, data: GrammarData) -> Any:
        return SimpleNamespace(nbytes=1)

    def decode_with(
        self,
        speech: Speech,
        grammars: Sequence[Any],
        uses: Sequence[GrammarUse],
        first: Sequence[Hypothesis],
        n_best: int,
        run: RunOptions | None = None,
    ) -> list[Hypothesis] | None:
        audio = CallerAudio.of_speech(speech)
        decoder = self.model.hear(audio.samples, audio.rate, run) if audio.seconds < WINDOW_SECONDS else None
        found = list(first)
        for at, use in enumerate(uses):
            if use.kind is Kind.TRANSCRIPT and (words := self._transcript(audio, decoder, use.language, run)):
                confidence = fmean(word.confidence for word in words)
                found.append(Hypothesis(at, _in_input(words, audio), confidence, 0.0, is_revised=True))
        return found if any(each.is_revised for each in found) else None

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
