"""Records of the sample sentence, heard with a grammar that lacks its verb."""

import itertools
import time

from hearline.gateway.records.record import Label, Record, UsedGrammar, id_at
from hearline.gateway.records.sources import GrammarSource
from hearline.gateway.records.writing import Entry
from hearline.recognizer.recording import Recording
from tests.samples import GRAMMAR, sentence

FIXED = GRAMMAR.read_text()
BROKEN = FIXED.replace("<item>move</item>", "").replace("<item>checking <tag>", "<item>current account <tag>")
TRANSFER = UsedGrammar(name="transfer.grxml", hash="aa", uri="http://ivr.test/transfer.grxml")
SOURCE = GrammarSource(BROKEN.encode())
_order = itertools.count()


def entry(label=None, *, audio=True, ago=0.0, grammars=(TRANSFER,), source=SOURCE, **fields):
    """Each is newer than the last. `label` may be the words that were said."""
    usual = {"source": "mrcp", "status": "no-match", "threshold": 0.5, "mode": "speech"}
    record = Record(
        id=id_at(time.time() - ago) + next(_order),
        grammars=grammars,
        label=Label(kind="said", text=label) if isinstance(label, str) else label,
        **usual | fields,
    )
    recording = Recording.of_audio(sentence()) if audio else None
    return Entry(record, recording, {grammars[0].hash: source} if source else {})
