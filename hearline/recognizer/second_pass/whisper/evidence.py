"""The sentences that either pass found, each scored by Whisper, and the features that are weighed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass.routing import SERIOUS_SHARE
from hearline.recognizer.second_pass.whisper.free_text import greedy
from hearline.recognizer.second_pass.whisper.model import Decoder, WhisperModel
from hearline.recognizer.second_pass.whisper.scoring import Score, Scorer, Text
from hearline.recognizer.second_pass.whisper.text_grammar import TextGrammar, letters, readings
from hearline.recognizer.second_pass.whisper.transcription import speech_log_odds

_MOST_SOUNDS, _LEAST_SHARE = 7, 1e-5
_MOST_TOKENS, _LONGEST_SENTENCE = 100, 200
"""The first bounds the delay: once the sentences' tree has so many, those after the best two are left out."""
_FREE_TOKENS_A_SECOND, _SPARE_FREE_TOKENS = 6, 6
_LEAST_CONFIDENCE = 1e-3
_PRIOR_WEIGHT = 0.5


@dataclass
class Entry:
    """Sentences that sound the same, the likeliest first."""

    text: Text
    hypotheses: list[Hypothesis]


@dataclass
class Evidence:
    entries: list[Entry]
    transcript: Text
    """With numbers as words."""
    scores: dict[Text, Score]


Grammars = Mapping[int, tuple[TextGrammar, str]]
"""Each grammar of rules by its index, with its language."""


def _entries(
    scorer: Scorer, grammars: Grammars, first: Sequence[Hypothesis], n_best: int
) -> list[Entry] | None:
    entries: dict[object, Entry] = {}
    tree: set[tuple[int, ...]] = set()
    for at, each in enumerate(first):
        if (sound := at if each.sound is None else each.sound) in entries:
            entries[sound].hypotheses.append(each)
            continue
        grammar, language = grammars.get(each.grammar_index, (None, ""))
        words = grammar and grammar.text([word.word for word in each.words], language)
        tokens = scorer.tokens(Text(language, words)) if words else ()
        if not words or len(tokens) > _LONGEST_SENTENCE:
            if not at or each.share >= SERIOUS_SHARE:
                return None
            continue
        tree.update(tokens[:end] for end in range(len(tokens)))
        has_room = len(tree) <= _MOST_TOKENS and len(entries) < _MOST_SOUNDS and each.share >= _LEAST_SHARE
        if has_room or len(entries) <= n_best:
            entries[sound] = Entry(Text(language, words), [each])
    return list(entries.values())


def gather(
    model: WhisperModel,
    scorer: Scorer,
    decoder: Decoder,
    grammars: Grammars,
    first: Sequence[Hypothesis],
    n_best: int,
) -> Evidence | None:
    """None if Whisper cannot judge a likely sentence, or hears no speech to judge it by."""
    if (entries := _entries(scorer, grammars, first, n_best)) is None:
        return None
    decoder.extend(scorer.tokens(each.text) for each in entries)
    spoken = sorted({language for _, language in grammars.values()})
    language = max(spoken, key=lambda each: decoder.log_probs(model.prompt(each)[:1])[model.special(each)])
    if speech_log_odds(model, decoder, language) < 0:
        return None
    most = _SPARE_FREE_TOKENS + int(_FREE_TOKENS_A_SECOND * decoder.seconds)
    forms = readings(model.tokenizer.decode(greedy(model, decoder, model.prompt(language), most)), language)
    transcript = Text(language, forms[0])
    for index, (grammar, own) in grammars.items():
        tokens = next(filter(None, map(grammar.sentence, forms)), None) if own == language else None
        if tokens and (words := grammar.text(tokens, language)):
            transcript = Text(language, words)
            if all(letters(each.text.words) != letters(words) for each in entries):
                sentence = Hypothesis(index, tuple(Word(token, 0, 0, 0) for token in tokens), 0.0, 0.0)
                entries.append(Entry(transcript, [sentence]))
    if not entries:
        return None
    if len(scorer.tokens(transcript)) > _LONGEST_SENTENCE:
        transcript = transcript._replace(words="")
    scores = scorer.scores(decoder, [transcript, *(each.text for each in entries)])
    return Evidence(entries, transcript, scores)


def features(evidence: Evidence) -> list[dict[str, float]]:
    """For each entry."""
    scores, rows = [evidence.scores[each.text] for each in evidence.entries], []
    best = max(each.heard - _PRIOR_WEIGHT * each.prior for each in scores)
    for entry, score in zip(evidence.entries, scores, strict=True):
        first = min(entry.hypotheses[0].confidence, 1.0)
        rows.append(
            {
                "bias": 1.0,
                "first_log_odds": math.log((first + _LEAST_CONFIDENCE) / (1 - first + _LEAST_CONFIDENCE)),
                **score._asdict(),
                "behind": math.log1p(best - (score.heard - _PRIOR_WEIGHT * score.prior)),
                "transcript_heard": evidence.scores[evidence.transcript].heard,
                "log_words": math.log(len(entry.text.words.split())),
            }
        )
    return rows


def probabilities(weights: Mapping[str, float], rows: Sequence[Mapping[str, float]]) -> list[float]:
    """A softmax with 0 for "none of these", so that they also fall for speech outside the grammars."""
    scores = np.array([sum(weights[name] * value for name, value in row.items()) for row in rows])
    return list(np.exp(scores - np.logaddexp.reduce(scores, initial=0.0)).tolist())
