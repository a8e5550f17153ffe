"""Kept audio heard twice, with a grammar and with its edit, so that nothing but the edit differs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from hearline.codecs.files import Audio
from hearline.errors import HearlineError
from hearline.evaluation.comparison import Decision, Pair
from hearline.evaluation.confidence import DEFAULT_THRESHOLD
from hearline.evaluation.labels import Labels
from hearline.evaluation.runs import run_clip
from hearline.evaluation.scoring import Outcome
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Record, UsedGrammar
from hearline.gateway.records.store import RecordStore
from hearline.gateway.tuning.clips import is_speech, one_batch, row_of, voice_grammar, voice_grammars
from hearline.grammar import ActiveGrammar, Document, Fetch, Grammar, GrammarError, load_grammar, load_uri
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models

MAX_BATCH = 25
EDITED = "inline-1"
"""What an error calls the edited text, as on the other routes that take one."""


def load_edit(store: RecordStore, used: UsedGrammar, text: str, fetch: Fetch) -> Grammar:
    """It has the imports that were kept, so that they do not differ either. New ones are fetched."""
    source = store.source(used)
    uri = used.uri if source and used.uri else EDITED

    def kept_or_fetched(wanted: str) -> Document:
        if source:
            with suppress(GrammarError):
                return source.fetch(wanted)
        return fetch(wanted)

    try:
        if text.lstrip().lower().startswith("builtin:"):
            grammar = load_uri(text)
        else:
            grammar = load_grammar(text, uri=uri, fetch=kept_or_fetched, rule=source.rule if source else None)
    except GrammarError as error:
        if error.uri not in ("", uri):
            raise
        raise type(error)(error.cause, EDITED, error.line) from None
    if grammar.mode != "voice":
        raise GrammarError("it is a DTMF grammar, and only speech is replayed", EDITED)
    own = (replace(each, uri=EDITED) if each.uri == uri else each for each in grammar.warnings)
    return replace(grammar, warnings=tuple(own))


class Replay:
    """Each clip keeps its call's threshold, its sensitivity and its other grammars."""

    def __init__(
        self, store: RecordStore, models: Models, listening: ListenOptions, used: UsedGrammar, edited: Grammar
    ) -> None:
        self._store, self._models, self._listening = store, models, listening
        self._name, self._sides = used.name, (store.load(used).grammar, edited)

    def check(self, language: str | None) -> None:
        """A fault such as a word with no pronunciation is the edit's, and not each clip's."""
        self._models.for_language().prepare([ActiveGrammar(EDITED, self._sides[1])], language)

    def batch(self, labelled: bool, before: int | None, most: int) -> dict[str, Any]:
        """`next` is the `before` of the following batch, and None when there are no more clips."""
        query = Query(grammar=self._name, audio=True, labelled=labelled, before=before)
        clips, last = [], None
        for record in one_batch(self._store.find(query, min(most, MAX_BATCH))):
            last = record.id
            if (
                is_speech(record)
                and voice_grammar(record, self._name)
                and (audio := self._store.audio(record.id))
            ):
                clips.append({"id": record.id, "said": row_of(record).text, **self._compare(record, audio)})
        return {"clips": clips, "next": last, "warnings": list(map(str, self._sides[1].warnings))}

    def _compare(self, record: Record, audio: Audio) -> dict[str, Any]:
        try:
            (before, _), (after, error) = (self._hear(record, audio, each) for each in self._sides)
        except HearlineError as fault:
            return {"change": None, "error": str(fault)}
        return Pair.of(before, after).to_json() | {"error": error}

    def _hear(self, record: Record, audio: Audio, grammar: Grammar) -> tuple[Decision, str | None]:
        """With the error of a tag that failed, which gives the caller no answer."""
        active = [
            ActiveGrammar(each.name, grammar, each.weight)
            if each.name == self._name
            else self._store.load(each)
            for each in voice_grammars(record)
        ]
        recognizer, row, usual = self._models.for_language(record.language), row_of(record), self._listening
        options = replace(
            usual,
            sensitivity=record.parameters.get("sensitivity_level", usual.sensitivity),
            speed_vs_accuracy=record.parameters.get("speed_vs_accuracy", usual.speed_vs_accuracy),
        )
        task = recognizer.prepare(active, record.language)
        run = run_clip(recognizer, task, row, audio, (), options)
        outcome = run.outcomes[0] if run.outcomes else Outcome(row, "", None, -1)
        threshold = DEFAULT_THRESHOLD if record.threshold is None else record.threshold
        error = run.problems[0].removeprefix(f"{row.audio}: ") if run.problems else None
        return Decision.of(outcome, Labels(task.grammars), threshold), error
