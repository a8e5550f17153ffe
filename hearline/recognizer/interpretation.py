"""The search's sentences through their grammars' tags, to the result that a client is given."""

import json
from collections.abc import Sequence
from dataclasses import replace

from hearline.grammar import GARBAGE_TOKEN, SemanticError
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.words import VARIANT_MARK
from hearline.recognizer.free_speech import free_candidates
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.results import Candidate, Hypothesis, Result
from hearline.recognizer.tasks import Task

__all__ = ["interpret", "interpret_text"]

_NEGLIGIBLE = 0.01
"""A rival with less than this part of the leader's share is not worth a script's run."""
_VETO_DOUBT = 0.01
"""The part of a vetoed sentence's share that stays with it: the caller may really have said it."""


def interpret(task: Task, hypotheses: Sequence[Hypothesis], threshold: float, n_best: int) -> Result:
    """Sentences with one meaning pool their confidence, and a vetoed one leaves its share to the rest."""
    by_meaning: dict[str, Candidate] = {}
    leader, total = 0.0, sum(each.share for each in hypotheses)
    free = [
        each for each in hypotheses if isinstance(task.grammars[each.grammar_index].grammar, NgramGrammar)
    ]
    for hypothesis in (each for each in hypotheses if each not in free):
        if len(by_meaning) >= n_best and hypothesis.share < _NEGLIGIBLE * leader:
            break
        try:
            candidate, weight = _candidate(task, hypothesis)
        except SemanticError:
            if not by_meaning:
                raise
            break  # A runner-up's fault does not cost the caller the answer, nor more time.
        if candidate is None:
            total -= hypothesis.share * (1 - _VETO_DOUBT)
            continue
        total += hypothesis.share * (weight - 1)
        leader = max(leader, hypothesis.share * weight)
        meaning = json.dumps(candidate.meaning, sort_keys=True)
        if first := by_meaning.get(meaning):
            candidate = replace(first, confidence=first.confidence + candidate.confidence)
        by_meaning[meaning] = candidate
    for candidate in free_candidates(task, free, n_best):
        meaning = json.dumps(candidate.meaning, sort_keys=True)
        if rival := by_meaning.get(meaning):
            surer = max(rival, candidate, key=lambda each: each.confidence)
            candidate = replace(surer, confidence=rival.confidence + candidate.confidence)
        by_meaning[meaning] = candidate
    ranked = sorted(by_meaning.values(), key=lambda each: -each.confidence)
    ranked = [replace(each, confidence=min(each.confidence / total, 1.0)) for each in ranked[:n_best]]
    if not ranked or ranked[0].confidence < threshold:
        return Result("no-match")
    return Result("match", tuple(ranked))


def _candidate(task: Task, hypothesis: Hypothesis) -> tuple[Candidate | None, float]:
    """Also gives the weight that SWI_scoreDelta puts on the sentence, which the candidate has already."""
    active = task.grammars[hypothesis.grammar_index]
    heard = hypothesis.words
    found = active.grammar.interpret([word.word for word in heard], [word.confidence for word in heard])
    if found is None:
        return None, 0.0
    words = tuple(
        replace(each, word=each.word.rstrip(VARIANT_MARK)) for each in heard if each.word != GARBAGE_TOKEN
    )
    confidence = hypothesis.confidence * found.weight
    return Candidate(found.text, found.meaning, confidence, active.name, words, found.slots), found.weight
