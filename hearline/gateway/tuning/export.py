"""A grammar's labelled calls as a ZIP file, for `hearline evaluate` and `hearline train`."""

import csv
import hashlib
import io
import re
from typing import IO
from zipfile import ZipFile

from hearline.codecs.files import wav_bytes
from hearline.evaluation.sets import GRAMMAR_LIST
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Record, UsedGrammar
from hearline.gateway.records.store import RecordStore
from hearline.gateway.tuning.clips import (
    NothingKept,
    is_speech,
    newest_clip,
    newest_records,
    paced,
    row_of,
    text_of,
    voice_grammars,
)

MAX_CLIPS = 5000
MAX_BYTES = 512 << 20
_FORMULA_MARKS = ("=", "+", "-", "@")


def set_name(grammar: str) -> str:
    """Safe as a folder, in a header and on a command line."""
    return "-".join(re.findall("[A-Za-z0-9]+", grammar))[-60:].strip("-") or "calls"


def _suffix(text: str) -> str:
    return ".grxml" if text.lstrip().startswith("<") else ".gram"


def export_set(store: RecordStore, name: str, file: IO[bytes]) -> None:
    """The newest clips, up to the limits, with the grammars that are in use."""
    folder, rows = set_name(name), []
    active = voice_grammars(newest_clip(store, name))
    with ZipFile(file, "w") as archive:
        for record in paced(newest_records(store, Query(grammar=name, audio=True, labelled=True), MAX_CLIPS)):
            if file.tell() > MAX_BYTES:
                break
            if is_speech(record) and (recording := store.recording(record.id)):
                row = row_of(record)
                archive.writestr(f"{folder}/{row.audio.as_posix()}", wav_bytes(recording.pcm()))
                rows.append((row.audio.as_posix(), _as_text(row.text), _speaker(record)))
        if not rows:
            raise NothingKept(f"no recognition of {name} has both audio and a label")
        manifest = io.StringIO()
        csv.writer(manifest, csv.excel_tab).writerows([("audio", "text", "speaker"), *rows])
        archive.writestr(f"{folder}/manifest.tsv", manifest.getvalue().encode("utf-8-sig"))
        stems = ("grammar" if each.name == name else f"other-{at}" for at, each in enumerate(active, 1))
        lines = [_add_grammar(store, archive, folder, *each) for each in zip(stems, active, strict=True)]
        archive.writestr(f"{folder}/{GRAMMAR_LIST}", "".join(f"{line}\n" for line in lines))


def _add_grammar(store: RecordStore, archive: ZipFile, folder: str, stem: str, used: UsedGrammar) -> str:
    """Gives its line of the list."""
    uri = "".join((used.uri or "").splitlines())
    if (source := store.source(used)) is None:
        return uri
    text, rule = text_of(source), f"#{source.rule}" if source.rule else ""
    archive.writestr(f"{folder}/{stem}{_suffix(text)}", text.encode(errors="replace"))
    # Its relative references resolve only from where it was fetched.
    is_linked = source.imports and uri.lower().startswith(("http:", "https:", "file:"))
    return (uri if is_linked else stem + _suffix(text)) + rule


def _as_text(text: str) -> str:
    """A spreadsheet would run a formula. Both readers pass over the apostrophe, as over all punctuation."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(_FORMULA_MARKS) else text


def _speaker(record: Record) -> str:
    """Training holds out whole speakers. A Call-ID may hold a phone number, so it is not given."""
    return "call-" + hashlib.sha256((record.call_id or str(record.id)).encode()).hexdigest()[:12]
