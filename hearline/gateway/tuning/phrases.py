"""What callers say that a grammar lacks, from labels and from the second pass's free transcription."""

from collections import defaultdict
from dataclasses import replace
from itertools import islice
from typing import Any

from hearline.errors import HearlineError
from hearline.evaluation.labels import phrase_of
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Record
from hearline.gateway.records.store import RecordStore
from hearline.gateway.tuning.clips import (
    is_speech,
    labels_of,
    language_of,
    newest_clip,
    newest_records,
    one_batch,
    paced,
)
from hearline.grammar import ActiveGrammar, load_uri
from hearline.grammar.transcription import TRANSCRIBE
from hearline.recognizer.interface import ListenOptions, Recognizer
from hearline.recognizer.second_pass.interface import SecondPass

MAX_RECORDS = 2000
"""Of the labelled, and of the other no-matches."""
_MAX_PHRASES = 100
_EXAMPLES = 5
_BATCH = 10


def outside_phrases(store: RecordStore, second_pass: SecondPass | None, name: str) -> dict[str, Any]:
    """Outside the grammars that are in use now, so a phrase that was added since is gone from the list."""
    newest = newest_clip(store, name)
    labels = labels_of(store, newest)
    labelled = list(paced(newest_records(store, Query(grammar=name, labelled=True), MAX_RECORDS)))
    rejected = list(paced(newest_records(store, _rejected(name), MAX_RECORDS)))
    said: defaultdict[str, list[Record]] = defaultdict(list)
    for record in paced((*labelled, *rejected)):
        text = record.label.text if record.label else record.transcript or ""
        if (phrase := phrase_of(text)) and not labels.covers(text):
            said[phrase].append(record)
    commonest = sorted(said.items(), key=lambda each: -len(each[1]))[:_MAX_PHRASES]
    return {
        "labelled": len(labelled),
        "transcribed": sum(each.transcript is not None for each in rejected),
        "untranscribed": sum(map(_needs_transcript, rejected)),
        "cannot_transcribe": _why_no_transcript(second_pass, language_of(newest, name)),
        "left_out": len(said) - len(commonest),
        "phrases": [
            {
                "text": phrase,
                "count": len(records),
                "labelled": sum(each.label is not None for each in records),
                "accepted": sum(each.status == "match" for each in records),
                "examples": [each.id for each in records if each.audio_seconds][:_EXAMPLES],
            }
            for phrase, records in commonest
        ],
    }


def transcribe_batch(store: RecordStore, recognizer: Recognizer, name: str, before: int | None) -> list[int]:
    """Gives the ids that it took, newest first."""
    anything = [ActiveGrammar(TRANSCRIBE, load_uri(TRANSCRIBE))]
    waiting = filter(
        _needs_transcript, newest_records(store, replace(_rejected(name), before=before), MAX_RECORDS)
    )
    taken = []
    for record in one_batch(islice(waiting, _BATCH)):
        if audio := store.audio(record.id):
            task = recognizer.prepare(anything, language_of(record, name))
            heard = recognizer.recognize(audio, task, ListenOptions(), threshold=0).candidates
            store.set_transcript(record.id, heard[0].text if heard else "")
        taken.append(record.id)
    return taken


def _rejected(name: str) -> Query:
    return Query(grammar=name, status="no-match", audio=True, labelled=False)


def _needs_transcript(record: Record) -> bool:
    return record.transcript is None and is_speech(record)


def _why_no_transcript(second_pass: SecondPass | None, language: str | None) -> str | None:
    if second_pass is None:
        return "transcription needs the second pass, which `second_pass.mode` turns on"
    try:
        second_pass.transcriber_for(language)
    except HearlineError as error:
        return str(error)
    return None
