"""An evaluation as one HTML page that needs no other file and no network. Its words are in templates/."""

import datetime
import json
from collections.abc import Sequence
from typing import Any

import jinja2

import hearline
from hearline.codecs import CODECS
from hearline.evaluation import plots, table
from hearline.evaluation.results import Results
from hearline.evaluation.scoring import Outcome, score, shares_at, words_of
from hearline.evaluation.table import decimal, percent, span

MAX_LISTED = 200
"""Of mistakes, and of rows left out."""


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _error_name(outcomes: Sequence[Outcome]) -> str:
    by_text = {bool(words_of(each.row.text)) for each in outcomes if each.in_grammar}
    if len(by_text) > 1:
        return "Word or meaning error"
    return "Meaning error" if by_text == {False} else "Word error"


def _meaning(meaning: Any) -> str:
    if meaning is None:
        return ""
    return meaning if isinstance(meaning, str) else json.dumps(meaning, ensure_ascii=False)


def _mistakes(results: Results) -> list[tuple[str, Outcome]]:
    """With the name of each one's set, and the most confident first."""
    wrong = [
        (each.name, outcome)
        for each in results.sets
        for outcome in each.run.outcomes
        if not outcome.is_right and (outcome.in_grammar or outcome.confidence >= results.threshold)
    ]
    return sorted(wrong, key=lambda each: -each[1].confidence)


def render_report(results: Results) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hearline.evaluation"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        counted=_counted, decimal=decimal, formatted=format, meaning=_meaning, percent=percent, span=span
    )
    whole = results.together
    return environment.get_template("report.html").render(
        vars(results),
        version=hearline.__version__,
        today=datetime.date.today(),
        outcomes=whole.outcomes,
        seconds=whole.audio_seconds,
        scores=score(whole.outcomes, results.threshold),
        scored_sets=[(each.name, score(each.run.outcomes, results.threshold)) for each in results.sets],
        grammars=dict.fromkeys(grammar for each in results.sets for grammar in each.grammars),
        unmatchable=[row for each in results.sets for row in each.unmatchable],
        error_name=_error_name(whole.outcomes),
        mistakes=_mistakes(results),
        sample=score(results.swept[results.sweeps[0].conditions[0]], 0) if results.sweeps else None,
        without_encoder=[name for name, codec in CODECS.items() if not codec.can_encode()],
        max_listed=MAX_LISTED,
        plots=plots,
        rows=table,
        shares_at=shares_at,
    )
