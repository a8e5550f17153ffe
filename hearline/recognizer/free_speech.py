"""The results of n-gram models. A free sentence is seldom wholly right, so it is judged word by word."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec

from hearline.grammar import GARBAGE_TOKEN, ActiveGrammar
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.recognizer.results import Candidate, Hypothesis
from hearline.recognizer.task import Task


def with_encoder(active: ActiveGrammar) -> ActiveGrammar:
    """Where `english` is pulled, its sentence encoder judges a model's meanings. Blocks the first time."""
    if not (isinstance(active.grammar, NgramGrammar) and active.grammar.meanings):
        return active
    from hearline.recognizer.pulled import store

    if not (
        (folder := store.installed("english")) and (folder / "encoder").is_dir() and find_spec("tokenizers")
    ):
        return active
    from hearline.recognizer.second_pass.meanings import encoded

    return replace(active, grammar=encoded(active.grammar, folder / "encoder"))


def free_candidates(task: Task, hypotheses: Sequence[Hypothesis], n_best: int) -> Iterator[Candidate]:
    """For the sentences of n-gram models, best first. A model's confidences carry its share of the search."""
    for index in dict.fromkeys(each.grammar_index for each in hypotheses):
        own = [each for each in hypotheses if each.grammar_index == index]
        yield from _candidates(task.grammars[index], own, n_best)


def _candidates(active: ActiveGrammar, hypotheses: Sequence[Hypothesis], n_best: int) -> list[Candidate]:
    grammar, share = active.grammar, sum(each.share for each in hypotheses)
    assert isinstance(grammar, NgramGrammar)
    found: dict[str, Candidate] = {}
    for hypothesis in hypotheses:
        words = tuple(word for word in hypothesis.words if word.word != GARBAGE_TOKEN)
        said, certainties = [w.word for w in hypothesis.words], [w.confidence for w in hypothesis.words]
        # The words' confidences already allow for the competitors, so the best sentence speaks for them all.
        posterior = share * hypothesis.share / hypotheses[0].share if hypothesis.share else 0.0
        candidates = [
            Candidate(each.text, each.meaning, posterior * each.confidence, active.name, words)
            for each in grammar.readings(said, certainties, n_best)
        ]
        if candidates and grammar.meanings:
            return candidates
        if candidates:
            found.setdefault(candidates[0].text, candidates[0])
    return list(found.values())
