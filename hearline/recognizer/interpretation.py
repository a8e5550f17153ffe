"""The search's sentences through their grammars' tags, to the result that a client is given."""

import json
from collections.abc import Sequence
from dataclasses import replace

from hearline.grammar import GARBAGE_TOKEN, SemanticError
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.grammar.words import HESITATIONS, VARIANT_MARK
from hearline.recognizer.free_speech import free_candidates
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.results import Candidate, Hypothesis, Pass, Progress, Result
from hearline.recognizer.task import Task
from hearline.recognizer.utterance import least_confidence

__all__ = ["conclude", "interpret", "interpret_text"]

_FITS = 0.5
_NEGLIGIBLE = 0.01
"""A rival with less than this part of the leader's share is not worth a script's run."""
_VETO_DOUBT = 0.01
"""The part of a vetoed sentence's share that stays with it: the caller may really have said it."""
_written = json.JSONEncoder(sort_keys=True).encode


def conclude(
    task: Task, progress: Progress, hypotheses: Sequence[Hypothesis], threshold: float, n_best: int
) -> Result:
    """For a file or a stream that has ended. A threshold of 0 rejects nothing."""
    if threshold <= 0:
        return interpret(task, hypotheses, 0, n_best)
    if progress.speech_start is None:
        return Result("no-input")
    return interpret(task, hypotheses, max(threshold, least_confidence(progress)), n_best)


def interpret(task: Task, hypotheses: Sequence[Hypothesis], threshold: float, n_best: int) -> Result:
    """A transcript is the result only where no grammar fits."""
    transcripts = [
        each
        for each in hypotheses
        if isinstance(task.grammars[each.grammar_index].grammar, TranscriptionGrammar)
    ]
    sentences = [each for each in hypotheses if each not in transcripts] if transcripts else hypotheses
    ranked = _ranked(task, sentences, n_best)
    if transcripts and not (ranked and ranked[0].confidence >= max(threshold, _FITS)):
        best = transcripts[0]
        if best.confidence >= threshold:
            text = " ".join(word.word for word in best.words)
            ranked = [
                Candidate(text, text, best.confidence, task.grammars[best.grammar_index].name, best.words)
            ]
    given_by: Pass = "second" if any(each.is_revised for each in hypotheses) else "first"
    if not ranked or ranked[0].confidence < threshold:
        guess = ranked[0] if ranked else _unparsed(task, transcripts or sentences)
        return Result("no-match", given_by=given_by, rejected=guess)
    return Result("match", tuple(ranked), given_by=given_by)


def _unparsed(task: Task, hypotheses: Sequence[Hypothesis]) -> Candidate | None:
    """A transcript under the threshold, or a sentence that its tags vetoed."""
    if not hypotheses:
        return None
    best = hypotheses[0]
    active = task.grammars[best.grammar_index]
    text = " ".join(each.word.rstrip(VARIANT_MARK) for each in best.words if each.word != GARBAGE_TOKEN)
    confidence = best.confidence if isinstance(active.grammar, TranscriptionGrammar) else 0.0
    return Candidate(text, None, confidence, active.name)


def _ranked(task: Task, hypotheses: Sequence[Hypothesis], n_best: int) -> list[Candidate]:
    """Sentences with one meaning pool their confidence, and a vetoed one leaves its share to the rest."""
    by_meaning: dict[str, Candidate] = {}
    sounds = [index if each.sound is None else each.sound for index, each in enumerate(hypotheses)]
    shares, leader = [each.share for each in hypotheses], 0.0
    pooled: set[tuple[str, int]] = set()
    free = [each for each in hypotheses if task.is_free_speech(each.grammar_index)]
    for index, hypothesis in enumerate(hypotheses):
        if hypothesis in free:
            continue
        if len(by_meaning) >= n_best and hypothesis.share < _NEGLIGIBLE * leader:
            break
        try:
            candidate, weight = _candidate(task, hypothesis)
        except SemanticError:
            if not by_meaning:
                raise
            break  # A runner-up's fault does not cost the caller the answer, nor more time.
        shares[index] *= _VETO_DOUBT if candidate is None else weight
        if candidate is None:
            continue
        leader = max(leader, hypothesis.share * weight)
        meaning = _written(candidate.meaning)
        if (meaning, sounds[index]) in pooled:
            continue
        pooled.add((meaning, sounds[index]))
        if first := by_meaning.get(meaning):
            candidate = replace(first, confidence=first.confidence + candidate.confidence)
        by_meaning[meaning] = candidate
    for candidate in free_candidates(task, free, n_best):
        meaning = _written(candidate.meaning)
        if rival := by_meaning.get(meaning):
            surer = max(rival, candidate, key=lambda each: each.confidence)
            candidate = replace(surer, confidence=rival.confidence + candidate.confidence)
        by_meaning[meaning] = candidate
    total = sum(dict(sorted(zip(sounds, shares, strict=True))).values())  # the best of each sound
    ranked = sorted(by_meaning.values(), key=lambda each: -each.confidence)
    return [replace(each, confidence=min(each.confidence / total, 1.0)) for each in ranked[:n_best]]


def _candidate(task: Task, hypothesis: Hypothesis) -> tuple[Candidate | None, float]:
    """Also gives the weight that SWI_scoreDelta puts on the sentence, which the candidate has already."""
    active = task.grammars[hypothesis.grammar_index]
    heard = hypothesis.words
    found = active.grammar.interpret([word.word for word in heard], [word.confidence for word in heard])
    if found is None:
        return None, 0.0
    shown = (each for each in heard if each.word not in (GARBAGE_TOKEN, *HESITATIONS))
    words = tuple(
        replace(each, word=each.word.rstrip(VARIANT_MARK)) if VARIANT_MARK in each.word else each
        for each in shown
    )
    confidence = hypothesis.confidence * found.weight
    return Candidate(found.text, found.meaning, confidence, active.name, words, found.slots), found.weight
