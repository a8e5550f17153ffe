"""`hearline grammar`: checks grammars, prints sample sentences, and builds n-gram models."""

import json
import sys
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hearline.cli import options
from hearline.errors import HearlineError

if TYPE_CHECKING:
    from hearline.grammar import Grammar

_SHIPPED_MODEL = Path(__file__).parents[1] / "model"
_MOST_SHOWN = 50
_TRIAL_SENTENCES = 20


@dataclass
class _Report:
    grammar: str
    mode: str | None = None
    language: str | None = None
    tokens: int = 0
    takes_any_sentence: bool = False
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guessed: dict[str, list[str]] = field(default_factory=dict)
    sound_alike: list[dict[str, Any]] = field(default_factory=list)


def grammar(
    specs: Annotated[
        list[str], typer.Argument(metavar="GRAMMAR...", help="A path, a URL or a builtin: URI.")
    ],
    samples: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Print so many sentences in place of the check.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same sentences.")] = 1,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse what the specifications forbid.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    model: Annotated[Path | None, typer.Option(help="The model folder whose pronunciations to use.")] = None,
    from_text: Annotated[
        bool, typer.Option("--from-text", help="The files are example sentences: build an n-gram model.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Where the model goes: NAME.arpa or NAME.arpa.gz.")
    ] = None,
    order: Annotated[int, typer.Option(min=1, max=6, help="The most words in an n-gram.")] = 3,
    common_words: Annotated[bool, typer.Option(help="Let the model hear everyday words too.")] = True,
    lexicon: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Pronunciations, in PLS, for the model to hold.")
    ] = None,
    language: options.Language = None,
) -> None:
    """Check grammars, print their sentences, or build a grammar from example sentences."""
    if from_text or output:
        from hearline.cli import examples

        if samples or as_json:
            raise typer.BadParameter("it cannot be used with --samples or --json", param_hint="--from-text")
        if output and output.resolve() in [Path(spec).resolve() for spec in specs]:
            raise typer.BadParameter("it would overwrite the examples", param_hint="--output")
        if output and examples.is_source(output):
            raise typer.BadParameter(f"{output} exists and is not a model", param_hint="--output")
        arpa = examples.build([Path(spec) for spec in specs], order, common_words, lexicon or [], language)
        examples.write(arpa, output)
        return
    if lexicon:
        raise typer.BadParameter(
            "it is used only with --from-text; a grammar of rules names its own lexicons",
            param_hint="--lexicon",
        )
    failed = False
    for spec in specs:
        if samples:
            failed |= not _print_samples(spec, strict, samples, seed, as_json, language)
            continue
        report = _check(spec, strict, model or _SHIPPED_MODEL, language)
        failed |= bool(report.errors)
        for error in report.errors:
            print(f"hearline: {error}", file=sys.stderr)
        print(json.dumps(asdict(report)) if as_json else "\n".join(_lines(report)))
    if failed:
        raise typer.Exit(1)


def _print_samples(
    spec: str, strict: bool, count: int, seed: int, as_json: bool, language: str | None
) -> bool:
    from hearline.cli.grammars import load_grammars, with_paths
    from hearline.grammar import in_language
    from hearline.grammar.review import samples
    from hearline.grammar.transcription import TranscriptionGrammar

    try:
        parts = load_grammars([spec], strict, lexicons=False)
        if any(isinstance(part.grammar, TranscriptionGrammar) for part in parts):
            raise HearlineError(f"{spec} takes any sentence, so it has no samples")
        found = [
            each for part in parts for each in samples(in_language(part.grammar, language), count, seed)
        ][:count]
    except HearlineError as error:
        print(f"hearline: {with_paths(str(error))}", file=sys.stderr)
        return False
    for each in found:
        sample = {"text": each.text, "meaning": each.meaning, "grammar": spec}
        print(json.dumps(sample) if as_json else each.text)
    return True


def _check(spec: str, strict: bool, model: Path, language: str | None) -> _Report:
    from hearline.cli.grammars import load_spec, with_paths
    from hearline.grammar import in_language, review
    from hearline.grammar.transcription import TranscriptionGrammar
    from hearline.recognizer.pulled import store

    report = _Report(spec)
    try:
        loaded = in_language(load_spec(spec, strict), language)
        report.mode, report.language = loaded.mode, loaded.language
        report.tokens = len(loaded.word_graph().tokens)
        report.warnings += map(str, (*loaded.warnings, *review.hidden_alternatives(loaded)))
        report.errors += map(str, review.failing_tags(loaded))
        if isinstance(loaded, TranscriptionGrammar):
            report.takes_any_sentence = True
            if not store.installed("english"):
                report.warnings.append("it takes only text until you run `hearline models pull english`")
        elif loaded.mode == "voice":
            _check_speech(loaded, model, report)
        if not report.errors:
            review.samples(loaded, _TRIAL_SENTENCES, seed=1)  # Some tags fail only when they are run.
    except HearlineError as error:
        report.errors.append(str(error))
    report.errors = list(dict.fromkeys(map(with_paths, report.errors)))
    report.warnings = [each for each in map(with_paths, report.warnings) if each not in report.errors]
    return report


def _check_speech(loaded: "Grammar", model: Path, report: _Report) -> None:
    from hearline.grammar import GrammarError
    from hearline.grammar.review import confusions
    from hearline.languages import find_language, installed, names_language
    from hearline.languages.arpabet import CONFUSABLE
    from hearline.recognizer.bundle import ModelSettings
    from hearline.recognizer.hybrid.tasks import pronounce_graph, speaks
    from hearline.recognizer.pronunciation import PAUSE, Pronouncer

    words, settings = loaded.word_graph(), ModelSettings.load(model)
    for tag in filter(names_language, (loaded.language, *words.languages.values())):
        if not (speaks(settings, tag) or find_language(tag)):
            cause = f"no model speaks {tag}, so this grammar can take only text"
            report.warnings.append(f"{cause}; those installed are {', '.join(installed())}")
            return
    if not speaks(settings, loaded.language):
        model, settings = _SHIPPED_MODEL, ModelSettings.load(_SHIPPED_MODEL)
    pronouncer = Pronouncer.load(model, settings.language)
    pronouncer, tokens = (
        pronouncer.for_language(find_language(loaded.language) or pronouncer.language),
        words.tokens,
    )
    try:
        pronounced = dict(zip(tokens, pronounce_graph(pronouncer, words, loaded.lexicons), strict=True))
    except GrammarError as error:
        raise GrammarError(error.cause, error.uri or loaded.uri, error.line) from None
    sounds = {
        token: [
            "".join(f"{CONFUSABLE.get(phone, phone)} " for phone in way if phone != PAUSE) for way in ways
        ]
        for token, ways in pronounced.items()
    }
    for label, token in enumerate(tokens):
        if label not in words.languages and pronouncer.is_guessed(token, loaded.lexicons):
            report.guessed[token] = [" ".join(way) for way in pronounced[token]]
    if not report.errors and not loaded.word_graph().backoff:
        report.sound_alike += map(asdict, confusions(loaded, sounds))


def _lines(report: _Report) -> list[str]:
    verdict = "has errors" if report.errors else "is good"
    size = "any sentence" if report.takes_any_sentence else f"{report.tokens:,} tokens"
    facts = ", ".join(fact for fact in (report.mode, report.language, size) if fact)
    lines = [f"{report.grammar} {verdict}" + (f" ({facts})" if report.mode else "")]
    sections = {
        "Warnings": report.warnings,
        "Guessed pronunciations (a lexicon overrides them)": [
            f"{token}: {' | '.join(ways)}" for token, ways in report.guessed.items()
        ],
        "Phrases that sound alike but mean different things": [
            " and ".join(
                f'"{each["text"]}" ({json.dumps(each["meaning"], ensure_ascii=False)})'
                for each in pair.values()
            )
            for pair in report.sound_alike
        ],
    }
    for title, entries in sections.items():
        if entries:
            lines += [f"{title}:", *(f"  {entry}" for entry in islice(entries, _MOST_SHOWN))]
        if len(entries) > _MOST_SHOWN:
            lines.append(f"  and {len(entries) - _MOST_SHOWN:,} more, which --json lists")
    return lines
