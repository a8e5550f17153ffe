"""The sentences that either pass found, each scored by both, and the features that are weighed for each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher

import numpy as np

from hearline.compiled import Floats
from hearline.grammar import GARBAGE_TOKEN
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass.caller_audio import CallerAudio
from hearline.recognizer.second_pass.piece_graph import WRITTEN_HESITATIONS
from hearline.recognizer.second_pass.piece_search import Sentence, align, search
from hearline.recognizer.second_pass.spelled_grammar import SpelledGrammar
from hearline.recognizer.second_pass.transcript import Vocabulary, greedy_words

_FROM_FIRST_PASS, _FROM_SECOND_PASS = 8, 5
_WORST_SHORTFALL = 100.0
_LEAST_CONFIDENCE = 1e-3
_CLEAN_SNR = 45.0


@dataclass
class Entry:
    """One sentence of one grammar."""

    grammar_index: int
    tokens: tuple[str, ...]
    aligned: Sentence | None
    """None if the word pieces cannot spell it in so few frames."""
    weight: float
    first: Hypothesis | None = None

    @property
    def score(self) -> float:
        return self.aligned.acoustic + self.weight if self.aligned else -math.inf


@dataclass
class Evidence:
    transcript: list[Word]
    """With times in the caller's audio."""
    free_score: float
    """Of the likeliest piece in every frame."""
    seconds: float
    snr: float
    sounds: list[list[Entry]] = field(default_factory=list)
    """Homophones stand together, the likeliest first. The first pass's best is in the first."""


def gather(
    audio: CallerAudio,
    log_probs: Floats,
    vocabulary: Vocabulary,
    grammars: Mapping[int, tuple[SpelledGrammar, float]],
    first: Sequence[Hypothesis],
    n_best: int,
) -> Evidence:
    """`grammars` has each grammar of rules by its index, with its log weight."""
    entries: dict[tuple[int, tuple[str, ...]], Entry] = {}
    for each in first[: _FROM_FIRST_PASS + n_best - 1]:
        index, (grammar, log_weight) = each.grammar_index, grammars[each.grammar_index]
        tokens = grammar.said([word.word for word in each.words])
        if (index, tokens) not in entries:
            aligned = align(tokens, grammar.spell, vocabulary.pieces, log_probs, grammar.penalties)
            weight = log_weight + grammar.weight(tokens)
            entries[index, tokens] = Entry(index, tokens, aligned, weight, each)
    found = [
        Entry(index, each.tokens, each, log_weight + each.grammar)
        for index, (grammar, log_weight) in grammars.items()
        for each in search(grammar.graph, log_probs, _FROM_SECOND_PASS + n_best - 1)
        if each.tokens
    ]
    for entry in sorted(found, key=lambda entry: -entry.score)[: _FROM_SECOND_PASS + n_best - 1]:
        entries.setdefault((entry.grammar_index, entry.tokens), entry)
    sounds: dict[tuple[str, ...], list[Entry]] = {}
    for entry in entries.values():
        sounds.setdefault(grammars[entry.grammar_index][0].sound(entry.tokens), []).append(entry)
    transcript, free_score = greedy_words(log_probs, vocabulary), float(log_probs.max(axis=1).sum())
    return Evidence(transcript, free_score, audio.seconds, audio.snr, list(sounds.values()))


def _letters(words: Sequence[str]) -> int:
    return sum(len(word) for word in words if word != GARBAGE_TOKEN)


def _log_ratio(one: int, other: int) -> float:
    return math.log((one + 2) / (other + 2))


def _squashed(score: float) -> float:
    return math.copysign(math.log1p(min(abs(score), _WORST_SHORTFALL)), score)


def features(evidence: Evidence) -> Floats:
    """A row for each sound."""
    leaders = [max(sound, key=lambda entry: entry.score) for sound in evidence.sounds]
    firsts = [sound[0].first for sound in evidence.sounds]
    first_best = leaders[0].tokens if firsts[0] else ()
    free = [word for word in evidence.transcript if word.word not in WRITTEN_HESITATIONS]
    free_letters = _letters([word.word for word in free])
    floor = evidence.free_score - _WORST_SHORTFALL
    scores = [max(entry.score, floor) for entry in leaders]
    common = [
        firsts[0].confidence if firsts[0] else 0.0,
        _squashed(evidence.free_score - max(scores)),
        math.log1p(len(free)),
        math.log1p(free_letters / evidence.seconds),
        min((word.confidence for word in free), default=0.0),
        math.log1p(-evidence.free_score / evidence.seconds),
        math.log(evidence.seconds),
        min(evidence.snr, _CLEAN_SNR) / _CLEAN_SNR,
    ]
    rows = []
    for at, (entry, first) in enumerate(zip(leaders, firsts, strict=True)):
        aligned, words = entry.aligned, max(len(" ".join(entry.tokens).split()), 1)
        shortfall = evidence.free_score - aligned.acoustic if aligned else _WORST_SHORTFALL
        within = aligned.shortfalls if aligned else (_WORST_SHORTFALL,)
        confidence = first.confidence if first else 0.0
        own = [
            confidence,
            math.log(confidence + _LEAST_CONFIDENCE),
            math.log((first.share if first else 0.0) + _LEAST_CONFIDENCE),
            _squashed(shortfall),
            _squashed(shortfall / words),
            _squashed(max(within, default=0.0)),
            _squashed(max(shortfall - sum(within), 0.0)),
            _squashed(max(scores) - scores[at]),
            _squashed(scores[at] - max(scores[:at] + scores[at + 1 :], default=floor)),
            math.log(words),
            _log_ratio(_letters(entry.tokens), _letters(first_best)),
            _log_ratio(_letters(entry.tokens), free_letters),
            SequenceMatcher(None, entry.tokens, first_best, autojunk=False).ratio(),
        ]
        rows.append(own + common)
    return np.array(rows, np.float32)
