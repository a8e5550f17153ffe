import random
import sqlite3
import stat
from contextlib import closing
from dataclasses import astuple

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.gateway.records.database import RecordsError
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Label, Record, UsedGrammar, id_at
from hearline.gateway.records.sources import GrammarSource, import_key
from hearline.gateway.records.store import RecordStore
from hearline.gateway.records.writing import Entry
from hearline.grammar import Document
from hearline.recognizer.recording import Recording

START = 1_800_000_000
MENU = UsedGrammar(name="menu", hash="aa", uri="http://example.com/menu.gram")
SOURCE = GrammarSource(
    b"#ABNF 1.0; language en-US; root $a; $a = call $<names.gram>;",
    imports={
        import_key("http://example.com/names.gram"): Document(
            b"#ABNF 1.0; language en-US; root $n; public $n = alice | bob;", "http://example.com/names.gram"
        )
    },
)


@pytest.fixture
def store(tmp_path):
    return RecordStore(tmp_path / "a folder?" / "records.sqlite")


def record(at=0.0, **fields):
    return Record(**{"id": id_at(START + at), "source": "mrcp", "status": "match", **fields})


def tone():
    recording = Recording()
    recording.feed_payload(CODECS["pcmu"], bytes(range(160)))
    return recording


def on_disk(store):
    return b"".join(path.read_bytes() for path in store.path.parent.iterdir())


def test_a_missing_file_has_no_records_and_is_not_made(store):
    assert store.find(Query()) == store.totals() == store.erase(Query(call_id="a")) == []
    assert not store.path.parent.exists()


def test_a_record_comes_back_whole_from_private_files(store):
    kept = record(text='it\'s "é"', meaning={"a": [1]}, grammars=(MENU,), vendor={"a": "b"}, confidence=0.25)
    assert store.add([Entry(kept)]) == [kept.id]
    assert store.get(kept.id) == kept
    assert kept.time.timestamp() == START
    assert [stat.S_IMODE(path.stat().st_mode) for path in (store.path, store.path.parent)] == [0o600, 0o700]


def test_records_of_one_microsecond_are_all_kept(store):
    ids = store.add([Entry(record()), Entry(record())]) + store.add([Entry(record())])
    assert len(set(ids)) == len(store.find(Query())) == 3


@pytest.mark.parametrize("asked", ["00ab12", "00AB12@speechrecog", " 00ab12 "])
def test_a_channel_is_found_with_or_without_its_resource(store, asked):
    store.add([Entry(record(channel="00ab12@speechrecog")), Entry(record(1, channel="00ab13@speechrecog"))])
    for query in Query(channel=asked), Query(q=asked):
        assert [each.channel for each in store.find(query)] == ["00ab12@speechrecog"]


def test_any_mix_of_filters_pages_through_what_a_plain_scan_finds(store):
    chance = random.Random(1)
    values = {
        "call_id": ["a", "b"],
        "channel": ["a", "c"],
        "tag": ["", "a", "t", "t", "t"],
        "status": ["match", "no-match"],
        "cause": ["000 success", "001 no-match"],
        "reason": ["", "too quiet"],
        "source": ["mrcp", "http"],
    }
    for at in range(300):
        grammars = tuple(UsedGrammar(name=name) for name in chance.choices("xyz", k=2))
        made = record(at, grammars=grammars, **{name: chance.choice(each) for name, each in values.items()})
        store.add([Entry(made, chance.choice([None, tone()]))])
        if at % 3 == 0:
            store.set_label(made.id, Label(kind="noise"))
    everything = store.find(Query(), 1000)
    passes = {name: lambda r, v, name=name: not v or getattr(r, name) == v for name in values} | {
        "grammar": lambda r, v: v in [each.name for each in r.grammars],
        "q": lambda r, v: v in (r.call_id, r.channel, r.tag),
        "audio": lambda r, v: v == bool(r.audio_seconds),
        "labelled": lambda r, v: v == bool(r.label),
        "since": lambda r, v: r.time.timestamp() >= v,
        "until": lambda r, v: r.time.timestamp() < v,
    }
    values |= {"grammar": "xyz", "q": "abct", "audio": [True, False], "labelled": [True, False]}
    values |= {"since": [START + 50], "until": [START + 200]}
    for _ in range(150):
        filters = {
            name: chance.choice(values[name]) for name in chance.sample(sorted(values), chance.randint(1, 4))
        }
        found = []
        while page := store.find(Query(**filters, before=found[-1].id if found else None), 40):
            found += page
        assert found == [r for r in everything if all(passes[name](r, v) for name, v in filters.items())]


@pytest.mark.parametrize("cause", ["1", "001", "no-match", "001 no-match"])
def test_a_cause_is_found_by_number_or_name(store, cause):
    store.add([Entry(record(cause="001 no-match")), Entry(record(1, cause="015 no-match-maxtime"))])
    assert [each.cause for each in store.find(Query(cause=cause))] == ["001 no-match"]


def test_audio_keeps_its_payloads_and_gaps(store):
    whole, broken, pcm = tone(), tone(), np.arange(800, dtype=np.int16)
    broken.feed_loss(160)
    broken.feed_payload(CODECS["pcmu"], bytes(160))
    ids = store.add([Entry(record(), each) for each in (whole, broken, Recording.of_audio(Audio(pcm)))])
    assert store.audio(ids[0]).payloads == [bytes(range(160))]
    assert np.array_equal(store.audio(ids[1]).pcm, broken.pcm())
    assert store.get(ids[1]).audio_seconds == 0.06
    assert np.array_equal(store.audio(ids[2]).pcm, pcm)


def test_a_grammar_loads_again_until_its_last_record_is_erased(store):
    store.add([Entry(record(grammars=(MENU,), call_id=each), sources={"aa": SOURCE}) for each in "ab"])
    store.erase(Query(call_id="a"))
    assert store.load(MENU).grammar.interpret(["call", "bob"]).text == "call bob"
    store.erase(Query(call_id="b"))
    with pytest.raises(RecordsError, match="menu was not kept"):
        store.load(MENU)


def test_totals_follow_adding_labelling_and_erasing(store):
    both = (MENU, UsedGrammar(name="help"))
    first = record(grammars=both, grammar="menu", confidence=0.75, call_id="a")
    second = record(1, status="no-match", grammars=both, grammar="menu", confidence=0.25, call_id="b")
    store.add([Entry(first, tone()), Entry(second), Entry(record(7200, status="no-input", grammars=(MENU,)))])
    store.set_label(first.id, Label(kind="said", text="call bob"))
    assert [astuple(each) for each in store.totals(START, 1)] == [
        ("help", START, 2, 1, 1, 0, 0, 0, 0, 1, 1),
        ("menu", START, 2, 1, 1, 0, 0, 2, 1.0, 1, 1),
        ("menu", START + 7200, 1, 0, 0, 1, 0, 0, 0, 0, 0),
    ]
    store.erase(Query(call_id="a"))
    assert astuple(store.totals(START, 24)[1]) == ("menu", START, 2, 0, 1, 1, 0, 1, 0.25, 0, 0)
    store.erase(Query(call_id="b"))
    assert [each.grammar for each in store.totals()] == ["menu"]


def test_a_confidential_record_takes_no_label(store):
    (number,) = store.add([Entry(record(confidential=True))])
    assert not store.set_label(number, Label(kind="said", text="4111"))
    assert not store.set_transcript(number, "4111")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 2", "has format 2"),
        ("PRAGMA application_id = 1", "another program's"),
        ("", "is damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_named_and_left(store, change, message):
    store.add([Entry(record())])
    with closing(sqlite3.connect(store.path)) as connection:
        connection.execute(change)
    if not change:
        store.path.write_bytes(b"x" * 100 + store.path.read_bytes()[100:])
    before = store.path.read_bytes()
    for use in lambda: store.add([Entry(record(1))]), lambda: store.find(Query()):
        with pytest.raises(RecordsError, match=f"records.sqlite .*{message}"):
            use()
    assert store.path.read_bytes() == before
