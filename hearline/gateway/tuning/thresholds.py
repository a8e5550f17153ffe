"""What each threshold would have made of a grammar's labelled calls, from their recorded confidences."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hearline.errors import HearlineError
from hearline.evaluation.confidence import suggest_threshold
from hearline.evaluation.labels import Labels
from hearline.evaluation.scoring import Outcome, threshold_curve
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Record
from hearline.gateway.records.store import RecordStore
from hearline.gateway.tuning.clips import (
    is_speech,
    labels_of,
    newest_records,
    paced,
    row_of,
    voice_grammar,
    voice_grammars,
)
from hearline.manifest import OUT_OF_GRAMMAR

MAX_LABELS = 2000
_MAX_VERSIONS = 20
"""A grammar that is made for each call would otherwise be compiled for each label."""


def choose_threshold(store: RecordStore, name: str) -> dict[str, Any]:
    judged = list(_judged(store, name))
    outcomes = [outcome for _, outcome in judged]
    verdicts = [(each.confidence, each.is_right) for each in outcomes if each.confidence >= 0]
    return {
        "inside": sum(each.in_grammar for each in outcomes),
        "outside": sum(not each.in_grammar for each in outcomes),
        "matches": sum(record.status == "match" for record, _ in judged),
        "in_use": next((each.threshold for each in store.find(Query(grammar=name), 1)), None),
        "suggested": suggest_threshold(verdicts),
        "curve": threshold_curve(outcomes),
    }


def _judged(store: RecordStore, name: str) -> Iterator[tuple[Record, Outcome]]:
    """Each against the grammars of its own call."""
    versions: dict[object, Labels | None] = {}
    for record in paced(newest_records(store, Query(grammar=name, labelled=True), MAX_LABELS)):
        if not voice_grammar(record, name):
            continue
        used = (record.language, voice_grammars(record))
        if used not in versions and len(versions) < _MAX_VERSIONS:
            versions[used] = None
            with suppress(HearlineError):  # It has been erased meanwhile.
                versions[used] = labels_of(store, record)
        has_guess = record.text is not None or not record.confidence
        if (labels := versions.get(used)) and is_speech(record) and has_guess:
            yield record, _outcome(record, labels)


def _outcome(record: Record, labels: Labels) -> Outcome:
    row, confidence = row_of(record), record.confidence
    # Something other than the threshold rejected it, such as a sentence left unfinished.
    if confidence is None or (record.status != "match" and confidence >= (record.threshold or 0)):
        confidence = -1
    if not labels.covers(row.text):
        row = replace(row, text=OUT_OF_GRAMMAR)
    return labels.by_meaning(Outcome(row, record.text or "", record.meaning, confidence))
