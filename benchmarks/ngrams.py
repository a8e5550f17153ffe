"""Word error of n-gram models on speech and text outside training, and how well they find meanings.

    python -m benchmarks.ngrams WORK [--orders FOLDER] [--clinc FOLDER] [--model DIR] [--cache DIR] [--fit]

The speakers are those held out of the acoustic model. The n-gram models are built from the transcripts of
the other speakers, less any that shares six words in a row with a sentence under test.
`--fit` first chooses the model's n-gram settings, on the other half of the speakers, and saves them.
`--orders` is the test set of coffee orders. `--clinc` is the data folder of CLINC150 (Larson et al., 2019).
"""

import argparse
import json
import random
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from benchmarks.held_out import Recording, halves, score_rows
from hearline.cli.grammars import load_spec
from hearline.codecs.files import read_audio
from hearline.compiled import Floats
from hearline.evaluation.scoring import word_errors
from hearline.grammar import GARBAGE_TOKEN, ActiveGrammar, load_grammar
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.grammar.ngrams.learning import learn
from hearline.grammar.ngrams.vocabulary import written_words
from hearline.grammar.review import samples
from hearline.languages import DEFAULT_LANGUAGE
from hearline.manifest import read_manifest
from hearline.recognizer.bundle import SHIPPED_MODEL, NgramScoring
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.search_graph import SearchGraph, build_search_graph
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.results import Result
from hearline.recognizer.task import Task
from hearline.training.store import Store

_SENTENCE_CORPORA = ("librispeech", "common-voice", "speechocean762")
_LONGEST_SECONDS = 8
_SHARED_RUN = 6
_FIT_SENTENCES = 100
_REPORTED_SENTENCES = 200
_STEPS = (0.5, 2.0, 4.0)

Sentence = Sequence[str]


def grammar_of(sentences: Sequence[Sentence], meanings: Sequence[str] = ()) -> ActiveGrammar:
    groups: dict[str, list[Sentence]] = {}
    for sentence, meaning in zip(sentences, meanings, strict=False):
        groups.setdefault(meaning, []).append(sentence)
    learned = learn(list(groups.values()), list(groups)) if groups else None
    return ActiveGrammar(
        "",
        load_grammar("\n".join(Arpa(estimate(sentences, 3, DEFAULT_LANGUAGE.ngram_words), learned).lines())),
    )


def best_words(recognizer: HybridRecognizer, graph: SearchGraph, rows: Floats) -> list[str]:
    """Quickly, as it keeps no rivals."""
    decoder = Decoder(
        graph, [0.0], SearchOptions(per_state=1, max_active=700), recognizer.settings.topology.skip_penalty
    )
    decoder.advance(rows)
    return [word.word for found in decoder.sentences(1) for word in found.words if word.word != GARBAGE_TOKEN]


def result_of(recognizer: HybridRecognizer, task: Task, rows: Floats) -> Result:
    """From scores that the network gave earlier."""
    listener = recognizer.open(task, ListenOptions())
    # As if it were all speech, at one level.
    onsets, levels = (np.full(len(rows), each, np.float32) for each in (9, -18))
    listener.feed_scores(rows, onsets, levels)
    return interpret(task, listener.hypotheses(), 0, 1)


def unseen_text(work: Path, tested: Sequence[Recording]) -> list[Sentence]:
    def runs(words: Sentence) -> set[Sentence]:
        return {words[at : at + _SHARED_RUN] for at in range(max(len(words) - _SHARED_RUN + 1, 1))}

    taken = set().union(*(runs(each.words) for each in tested))
    others = (
        u for u in Store(work / "speech").utterances if not u.held_out and u.corpus in _SENTENCE_CORPORA
    )
    text = sorted({each.words for each in others if not runs(each.words) & taken})
    random.Random(0).shuffle(text)
    return text


def spoken_sentences(
    recognizer: HybridRecognizer, asked: argparse.Namespace, half: list[Recording]
) -> list[tuple[Recording, Floats]]:
    pairs = zip(half, score_rows(recognizer, asked.model, half, None, asked.cache), strict=True)
    found = [
        pair for pair in pairs if pair[0].corpus in _SENTENCE_CORPORA and pair[0].seconds < _LONGEST_SECONDS
    ]
    random.Random(0).shuffle(found)
    return found


def heard(
    recognizer: HybridRecognizer, task: Task, tests: Sequence[tuple[Recording, Floats]]
) -> list[tuple[int, int, float]]:
    """The words, the errors and the confidence of each."""
    results = ((each.words, result_of(recognizer, task, rows).to_json()) for each, rows in tests)
    return [
        (len(words), len(word_errors(words, found["text"].split())), found["confidence"])
        for words, found in results
    ]


def fit(
    recognizer: HybridRecognizer, text: Sequence[Sentence], tests: Sequence[tuple[Recording, Floats]]
) -> NgramScoring:
    """For a small and a large model together. Each setting moves by steps while that lowers the errors."""
    models = [grammar_of(each).grammar.word_graph() for each in (text[:300], text)]
    pronunciations, tried = [recognizer.pronouncer.pronounce(each.tokens) for each in models], {}

    def errors(values: tuple[float, ...]) -> int:
        if values not in tried:
            scoring = NgramScoring(*values)
            graphs = [
                build_search_graph(*pair, 0, scoring) for pair in zip(models, pronunciations, strict=True)
            ]
            found = (
                (each.words, best_words(recognizer, graph, rows)) for graph in graphs for each, rows in tests
            )
            tried[values] = sum(len(word_errors(*pair)) for pair in found)
            print(f"{scoring}: {tried[values]} errors", flush=True)
        return tried[values]

    best, before = astuple(recognizer.settings.ngrams), None
    while best != before:
        before = best
        for at, step in ((at, sign * step) for at, step in enumerate(_STEPS) for sign in (1, -1)):
            while errors(moved := (*best[:at], best[at] + step, *best[at + 1 :])) < errors(best):
                best = moved
    return NgramScoring(*best)


def report_words(
    recognizer: HybridRecognizer, text: Sequence[Sentence], tests: Sequence[tuple[Recording, Floats]]
) -> None:
    speakers = len({each.speaker for each, _ in tests})
    print(f"{len(tests)} read sentences of {speakers} speakers, G.711")
    for size in (1000, len(text)):
        grammar = grammar_of(text[:size])
        known = set(grammar.grammar.word_graph().tokens)
        unknown = np.mean([word not in known for each, _ in tests for word in each.words])
        words, errors, confidences = np.array(heard(recognizer, recognizer.prepare([grammar]), tests)).T
        rate = errors.sum() / words.sum()
        print(f"  {size:6,} examples: {rate:.1%} word error, {unknown:.1%} of words unknown")
        for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.85), (0.85, 1.01)):
            if (own := (low <= confidences) & (confidences < high)).any():
                wrong = 100 * errors[own].sum() / words[own].sum()
                print(f"      confidence from {low}: {own.sum():3} sentences, {wrong:.0f}% word error")


def report_orders(recognizer: HybridRecognizer, folder: Path) -> None:
    """The clips have no transcripts, so what the set's own grammar hears stands for them."""
    rules, rows = load_spec(str(folder / "grammar.grxml"), False), read_manifest(folder / "manifest.tsv")
    clips, task = [read_audio(row.audio) for row in rows], recognizer.prepare([ActiveGrammar("", rules)])
    said = [recognizer.recognize(clip, task, ListenOptions(), 0).to_json()["text"] for clip in clips]
    drawn = [each for each in samples(rules, 1200, seed=1) if each.text not in said]
    print(f"{len(clips)} coffee orders, against model-labelled text; the meaning is the drink")
    for size in (20, 100, 1000):
        examples = drawn[:size]
        grammar = grammar_of([e.text.split() for e in examples], [e.meaning["coffeeDrink"] for e in examples])
        task = recognizer.prepare([grammar])
        results = [recognizer.recognize(clip, task, ListenOptions(), 0).to_json() for clip in clips]
        errors = sum(
            len(word_errors(a.split(), b["text"].split())) for a, b in zip(said, results, strict=True)
        )
        verdicts = [
            each["meaning"] == row.meaning["coffeeDrink"] if each["confidence"] >= 0.5 else None
            for each, row in zip(results, rows, strict=True)
        ]
        rate = errors / len(" ".join(said).split())
        print(f"  {size:6,} examples: {rate:.1%} word error; {_shares(verdicts)}")


def _shares(verdicts: Sequence[bool | None]) -> str:
    right, wrong, rejected = (verdicts.count(each) / len(verdicts) for each in (True, False, None))
    return f"meanings {right:.1%} right, {wrong:.1%} wrong, {rejected:.1%} no-match"


def report_meanings(folder: Path) -> None:
    data = json.loads((folder / "data_small.json").read_bytes())
    banking = json.loads((folder / "domains.json").read_bytes())["banking"]
    print(f"typed questions to a bank, {len(banking)} meanings")
    for size in (2, 5, 20, 50):
        chosen = [row for meaning in banking for row in [r for r in data["train"] if r[1] == meaning][:size]]
        grammar = grammar_of(
            [written_words(text) for text, _ in chosen], [label for _, label in chosen]
        ).grammar
        found = [(grammar.interpret([text]), label) for text, label in data["test"] if label in banking]
        taken = np.mean([grammar.interpret([text]) is not None for text, _ in data["oos_test"]])
        verdicts = [each.meaning == label if each else None for each, label in found]
        print(f"  {size:2} examples of each: {_shares(verdicts)}; {taken:.1%} of off-topic ones matched")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    for name in ("--orders", "--clinc", "--model", "--cache"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--fit", action="store_true")
    asked = parser.parse_args()
    recognizer, (choosing, reporting) = HybridRecognizer(asked.model), halves(asked.work)
    text = unseen_text(asked.work, choosing + reporting)
    if asked.fit:
        chosen = fit(recognizer, text, spoken_sentences(recognizer, asked, choosing)[:_FIT_SENTENCES])
        replace(recognizer.settings, ngrams=chosen).save(asked.model or SHIPPED_MODEL)
        recognizer = HybridRecognizer(asked.model)
    report_words(recognizer, text, spoken_sentences(recognizer, asked, reporting)[:_REPORTED_SENTENCES])
    if asked.orders:
        report_orders(recognizer, asked.orders)
    if asked.clinc:
        report_meanings(asked.clinc)


if __name__ == "__main__":
    main()
