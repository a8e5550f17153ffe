"""The second pass with a word-piece CTC model: from an utterance's audio to hypotheses of both passes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from onnxruntime import RunOptions

from hearline.compiled import Floats
from hearline.grammar import GARBAGE_TOKEN
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass import combination
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.ctc_model import CtcModel
from hearline.recognizer.second_pass.evidence import Entry, Evidence, features, gather
from hearline.recognizer.second_pass.grammar_data import GrammarData, GrammarUse, Kind
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.second_pass.long_form import is_noise
from hearline.recognizer.second_pass.model_pass import ModelPass
from hearline.recognizer.second_pass.piece_graph import WRITTEN_HESITATIONS
from hearline.recognizer.second_pass.piece_search import Sentence, align, search
from hearline.recognizer.second_pass.routing import SERIOUS_SHARE
from hearline.recognizer.second_pass.spelled_grammar import SpelledGrammar
from hearline.recognizer.second_pass.spellings import Spellings, homophones_of
from hearline.recognizer.second_pass.transcript import WordPieces, greedy_words, word_times

_NGRAM_WEIGHT, _NEARLY_AS_GOOD = 0.4, 5.0
_LEAST_SHARE = 1e-6
_LEAST_SNR_FOR_NGRAMS = 18
"""Their sentences are the second pass's alone, and in noise it drops words that the first pass hears."""


class CtcSecondPass(ModelPass[SpelledGrammar]):
    def __init__(self, folder: Path, pronouncer: Pronouncer, threads: int = 1) -> None:
        super().__init__()
        self.model, self._pronouncer = CtcModel(folder, threads), pronouncer
        self.vocabulary = WordPieces(self.model.pieces, self.model.blank, self.model.frame_seconds)

    def warm_up(self) -> None:
        homophones_of(self._pronouncer.dictionary)
        self._pronouncer.warm_up()
        log_probs = self.model.log_probs(np.zeros(8000, np.float32), 8000)
        align(["one"], Spellings(self._pronouncer), self.model.pieces, log_probs)

    def _build(self, data: GrammarData) -> SpelledGrammar:
        return SpelledGrammar(data, self._pronouncer, self.model.pieces)

    def decode_with(
        self,
        speech: Speech,
        grammars: Sequence[SpelledGrammar],
        uses: Sequence[GrammarUse],
        first: Sequence[Hypothesis],
        n_best: int,
        run: RunOptions | None = None,
    ) -> list[Hypothesis] | None:
        of_rules = [each for each in first if uses[each.grammar_index].kind is Kind.RULES]
        keeps_first = any(_cannot_be_spelled(each, grammars[each.grammar_index]) for each in of_rules)
        if keeps_first and all(use.kind is Kind.RULES for use in uses):
            return None
        audio = CallerAudio.of_speech(speech)
        if not len(log_probs := self.model.log_probs(audio.samples, audio.rate, run)):
            return None
        heard = _Heard(self.model, audio, log_probs)
        found = ([] if keeps_first else heard.in_grammars(grammars, uses, of_rules, n_best)) or list(first)
        transcripts = [
            heard.transcribed(at, 0.0) for at, use in enumerate(uses) if use.kind is Kind.TRANSCRIPT
        ]
        found += [each for each in transcripts if each.words]
        return found if any(each.is_revised for each in found) else None


def _cannot_be_spelled(hypothesis: Hypothesis, grammar: SpelledGrammar) -> bool:
    """The model writes by sound, so it would vote against a name that is not spelled as it sounds."""
    words = (each.word for each in hypothesis.words if each.word != GARBAGE_TOKEN)
    return hypothesis.share >= SERIOUS_SHARE and not all(map(grammar.spell.is_reliable, words))


class _Heard:
    """One run of the model, put into hypotheses with times in the input."""

    def __init__(self, model: CtcModel, audio: CallerAudio, log_probs: Floats) -> None:
        self._model, self._audio, self._log_probs = model, audio, log_probs

    def in_grammars(
        self,
        grammars: Sequence[SpelledGrammar],
        uses: Sequence[GrammarUse],
        first: Sequence[Hypothesis],
        n_best: int,
    ) -> list[Hypothesis]:
        """`first` has the first pass's sentences of rules. Empty where that pass knows better."""
        ngrams = [at for at, use in enumerate(uses) if use.kind in (Kind.NGRAMS, Kind.MEANINGS)]
        if ngrams and self._audio.snr < _LEAST_SNR_FOR_NGRAMS:
            return []
        rules = {at: (grammars[at], use.log_weight) for at, use in enumerate(uses) if use.kind is Kind.RULES}
        found = self._of_rules(gather(self._audio, self._log_probs, self._model, rules, first, n_best))
        if not ngrams:
            return found
        # What the rules leave goes to the n-gram models.
        left = max(1 - sum({each.sound: each.confidence for each in found}.values()), _LEAST_SHARE)
        free = [self._of_ngrams(at, grammars[at], uses[at].kind, left / len(ngrams), n_best) for at in ngrams]
        if not all(own and own[0].words for own in free):
            return []
        return [*(replace(each, share=each.confidence) for each in found), *chain(*free)]

    def _of_rules(self, evidence: Evidence) -> list[Hypothesis]:
        if not evidence.sounds:
            return []
        chances = combination.shipped().probabilities(features(evidence)).tolist()
        sounds = [[(each.grammar_index, self._words_of(each)) for each in sound] for sound in evidence.sounds]
        return combination.revised(sounds, chances)

    def _of_ngrams(
        self, index: int, grammar: SpelledGrammar, kind: Kind, share: float, n_best: int
    ) -> list[Hypothesis]:
        sentences = search(grammar.graph, self._log_probs, n_best, _NGRAM_WEIGHT)
        if kind is Kind.MEANINGS:
            # The examples know the operator's terms, and the transcript the words that they lack.
            least = self._log_probs.max(axis=1).sum() - _NEARLY_AS_GOOD
            if not sentences or sentences[0].acoustic < least or GARBAGE_TOKEN in sentences[0].tokens:
                return [self.transcribed(index, share)]
            del sentences[1:]
        scores = np.array([each.acoustic + _NGRAM_WEIGHT * each.grammar for each in sentences])
        shares = (share * np.exp(scores - np.logaddexp.reduce(scores))).tolist()
        return [
            Hypothesis(index, self._aligned_words(each), own, own, is_revised=True)
            for each, own in zip(sentences, shares, strict=True)
        ]

    def transcribed(self, index: int, share: float) -> Hypothesis:
        free = greedy_words(self._log_probs, self._model)
        said = [] if is_noise(free) else [word for word in free if word.word not in WRITTEN_HESITATIONS]
        confidence = sum(word.confidence for word in said) / max(len(said), 1)
        return Hypothesis(index, tuple(map(self._in_input, said)), confidence, share, is_revised=True)

    def _words_of(self, entry: Entry) -> tuple[Word, ...]:
        """The first pass times a word better, since CTC marks only its peaks."""
        if entry.first:
            return entry.first.words
        assert entry.aligned
        return self._aligned_words(entry.aligned)

    def _aligned_words(self, sentence: Sentence) -> tuple[Word, ...]:
        times = word_times(sentence.spans, len(self._log_probs), self._model.frame_seconds)
        peaks = np.exp(self._log_probs.max(axis=1))
        return tuple(
            self._in_input(Word(token, *time, math.exp(-lost) * float(peaks[slice(*span)].min(initial=1))))
            for token, time, span, lost in zip(
                sentence.tokens, times, sentence.spans, sentence.shortfalls, strict=True
            )
        )

    def _in_input(self, word: Word) -> Word:
        start, end = self._audio.span_in_input(word.start, word.end)
        return replace(word, start=start, end=end)
