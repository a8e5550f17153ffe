"""The tuning routes, in process, with the shipped model and a store of seeded records."""

import asyncio
import csv
import io
import json
import threading
import zipfile

import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.gateway.config.records import Records
from hearline.gateway.monitoring.overview import Capacity
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Label, UsedGrammar
from hearline.gateway.records.sources import GrammarSource, import_key
from hearline.gateway.records.store import RecordStore
from hearline.gateway.tuning import export, replay
from hearline.gateway.tuning.phrases import transcribe_batch
from hearline.grammar import Document
from hearline.recognizer.results import Candidate, Result
from hearline.training.corpora import read_corpora
from tests.gateway.http.harness import Server, refusal
from tests.gateway.rig import PATIENCE
from tests.gateway.tuning.seeds import BROKEN, FIXED, TRANSFER, entry
from tests.samples import MEANING, TEXT, shipped_recognizer

NAME = TRANSFER.name
NOISE, NO_ANSWER = Label(kind="noise"), Label(kind="out-of-grammar", text="Hold on!")
YES = UsedGrammar(name="boolean", hash="bb", uri="builtin:grammar/boolean")


class Tuned(Server):
    def __init__(self, folder, hooks=None, **options):
        settings = Records(directory=folder, enabled=False, audio=True)  # so that no thread writes
        self.store = RecordStore(settings.path)
        hooks = {"records": RecordKeeper(settings), **(hooks or {})}
        super().__init__(hooks=hooks, recognizer=shipped_recognizer(), **options)

    def read(self, route, **query):
        response = self.get(f"/v1/tuning/{route}", params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def edit(self, text, **more):
        record = self.store.find(Query(), 1)[0].id
        return {"grammar": NAME, "record": record, "text": text, "labelled": True} | more

    def replay(self, text, **more):
        """Every batch's clips, by id."""
        clips, before = {}, None
        while True:
            response = self.post("/v1/tuning/replay", json=self.edit(text, before=before, **more))
            assert response.status_code == 200, response.text
            clips |= {each["id"]: each for each in response.json()["clips"]}
            if (before := response.json()["next"]) is None:
                return clips


@pytest.fixture
def server(tmp_path):
    return Tuned(tmp_path / "records")


def used(name, count, **fields):
    grammars = (UsedGrammar(name=name),)
    return [entry(audio=False, source=None, grammars=grammars, grammar=name, **fields) for _ in range(count)]


def test_a_grammar_used_twice_does_not_outrank_one_that_fails_many(server):
    busy = used("busy", 200, status="match", confidence=0.9) + used("busy", 20, confidence=0.35)
    older = used("busy", 10, status="no-input", ago=5 * 86400) + used("retired", 99, ago=8 * 86400)
    server.store.add(busy + older + used("twice", 2))
    first, second = server.read("grammars", days=7)["grammars"]
    assert [first[each] for each in ("name", "count", "no_matches", "no_inputs")] == ["busy", 230, 20, 10]
    assert (first["confidence"], second["name"], second["confidence"]) == (pytest.approx(0.85), "twice", None)
    assert (first["trend"][3], first["trend"][-1]) == (
        {"count": 10, "failures": 10},
        {"count": 220, "failures": 20},
    )
    assert server.read("grammars", days=30)["grammars"][0]["name"] == "retired"


def test_a_label_is_set_changed_and_removed(server):
    [number, secret] = server.store.add([entry(), entry(audio=False, confidential=True)])

    def label(record=number, **members):
        return server.post("/v1/tuning/label", json={"id": record, **members})

    assert label(kind="said", text=" my\tbill\r\n\0").json() == {"label": {"kind": "said", "text": "my bill"}}
    assert "needs the words" in refusal(label(kind="said", text="?"), 400)
    assert "'text'" in refusal(label(kind="said", text="a" * 1001), 400)
    assert server.store.get(number).label.text == "my bill"
    assert label(kind=None).json() == {"label": None}
    assert server.store.get(number).label is None
    assert refusal(label(secret, kind="noise"), 404) == refusal(label(1, kind="noise"), 404)
    assert "the body is wrong" in refusal(server.post("/v1/tuning/label", content=b"{"), 400)


def test_replay_tells_better_from_worse_only_with_a_label(server):
    keyed = entry(TEXT, mode="dtmf")
    said, noise, strict, unlabelled, _ = server.store.add(
        [entry(TEXT, grammars=(TRANSFER, YES)), entry(NOISE), entry(TEXT, threshold=1.0), entry(), keyed]
    )
    clips = server.replay(FIXED, most=2)
    changes = {number: each["change"] for number, each in clips.items()}
    assert changes == {said: "better", noise: "worse", strict: "unchanged"}
    assert (clips[said]["before"]["accepted"], clips[said]["after"]["meaning"]) == (False, MEANING)
    assert server.replay(FIXED, labelled=False)[unlabelled]["change"] == "changed"
    assert {each["change"] for each in server.replay(BROKEN).values()} == {"unchanged"}


def test_a_fault_in_the_edit_names_its_line_and_a_failing_tag_is_worse(server):
    [number] = server.store.add([entry(TEXT, source=GrammarSource(FIXED))])
    unknown = server.edit(FIXED.replace('"#amount"', '"#sum"'))
    assert refusal(server.post("/v1/tuning/replay", json=unknown), 422).startswith("inline-1, line 17: ")
    assert "DTMF" in refusal(server.post("/v1/tuning/replay", json=server.edit("builtin:dtmf/digits")), 422)
    assert "erased" in refusal(server.post("/v1/tuning/replay", json=server.edit(FIXED, record=1)), 404)
    clip = server.replay(FIXED.replace("out = 5;", "out = five;"))[number]
    assert (clip["change"], "five" in clip["error"]) == ("worse", True)


def test_an_edit_has_the_imports_that_were_kept_and_its_own_encoding(server):
    text = "#ABNF 1.0 ISO-8859-1;\nlanguage en-US; root $a; $a = café | $<rest.grxml>;"
    rest = "http://ivr.test/rest.grxml"
    source = GrammarSource(text.encode("latin-1"), imports={import_key(rest): Document(FIXED.encode(), rest)})
    [number] = server.store.add([entry(TEXT, source=source)])
    opened = server.read("source", grammar=NAME)["text"]
    assert opened == text.replace("ISO-8859-1", "UTF-8")
    assert server.replay(opened.replace("café", "tea"))[number]["after"]["grade"] == "right"


def test_a_grammar_that_was_not_kept_is_named_and_left_out(server):
    [number] = server.store.add([entry(TEXT, grammars=(TRANSFER, UsedGrammar(name="payees")))])
    assert server.read("source", grammar=NAME)["not_kept"] == ["payees"]
    assert server.replay(FIXED)[number]["change"] == "better"
    assert "was not kept" in refusal(server.get("/v1/tuning/source?grammar=payees"), 422)


def test_a_builtin_is_edited_as_its_uri(server):
    [number] = server.store.add([entry(TEXT, grammars=(YES,), source=None)])
    assert server.read("source", grammar="boolean")["text"] == YES.uri
    assert (
        server.replay("builtin:grammar/digits?length=4", grammar="boolean")[number]["change"] == "unchanged"
    )
    assert server.replay(FIXED, grammar="boolean")[number]["change"] == "better"


def test_replays_take_turns_and_leave_the_other_thread_free(server, monkeypatch):
    server.store.add([entry(TEXT)])
    entered, proceed = threading.Semaphore(0), threading.Event()

    def batch(*_):
        entered.release()
        return {"released": proceed.wait(PATIENCE)}

    async def scenario():
        asked = [server.ask("POST", "/v1/tuning/replay", json=server.edit(FIXED)) for _ in range(9)]
        replays = [asyncio.ensure_future(each) for each in asked]
        assert await asyncio.to_thread(entered.acquire, timeout=PATIENCE)
        parsed = await server.ask("POST", "/v1/parse", json={"grammar": YES.uri, "text": "yes"})
        assert (parsed.json()["status"], entered.acquire(blocking=False)) == ("match", False)
        proceed.set()
        return [each.status_code for each in await asyncio.gather(*replays)]

    monkeypatch.setattr(replay.Replay, "batch", batch)
    assert sorted(asyncio.run(scenario())) == [200] * 8 + [503]


def test_no_replay_starts_while_the_calls_have_no_room(tmp_path):
    class Full:
        async def capacity(self):
            return Capacity(0, "the processor is full")

    server = Tuned(tmp_path, {"overview": Full()})
    server.store.add([entry(TEXT)])
    assert "processor is full" in refusal(server.post("/v1/tuning/replay", json=server.edit(FIXED)), 503)


def test_phrases_outside_the_grammar_come_from_labels_and_transcripts(server):
    inside = "transfer one dollars from savings to mortgage"
    labels = [
        entry("Agent."),
        entry("um agent", status="match"),
        entry(inside),
        entry(NOISE),
        entry(NO_ANSWER),
    ]
    server.store.add([*labels, entry(transcript="agent"), entry(transcript=inside), entry()])
    found = server.read("outside", grammar=NAME)
    counts = [(each["text"], each["count"], each["labelled"], each["accepted"]) for each in found["phrases"]]
    assert counts == [("agent", 3, 2, 1), ("hold on", 1, 1, 0)]
    assert [found[each] for each in ("labelled", "transcribed", "untranscribed")] == [5, 2, 1]
    assert "models pull english" in refusal(server.post("/v1/tuning/transcribe", json={"grammar": NAME}), 404)


def test_no_matches_are_transcribed_once_and_in_their_language(server):
    class Transcriber:
        def prepare(self, grammars, language):
            return language

        def recognize(self, audio, task, options, threshold):
            return Result("match", (Candidate(f"words in {task}", None, 0.9, ""),))

    server.store.add([entry(status="match"), entry(TEXT), entry(transcript="done"), entry(audio=False)])
    waiting = server.store.add([entry(language="en-US"), entry(language="es-MX")])[::-1]
    taken = [number for _ in range(3) for number in transcribe_batch(server.store, Transcriber(), NAME, None)]
    assert taken == waiting
    assert [server.store.get(each).transcript for each in taken] == ["words in es-MX", "words in en-US"]


def test_the_curve_judges_meanings_and_counts_words_the_grammar_lacks_as_outside(server):
    def heard(label, confidence, status=None):
        status = status or ("match" if confidence >= 0.5 else "no-match")
        guess = {"text": "yes", "meaning": True, "confidence": confidence, "status": status}
        return entry(label, audio=False, grammars=(YES,), source=None, **guess)

    no_guess = entry(NOISE, audio=False, grammars=(YES,), source=None, confidence=0.0)
    inside = [heard("yeah", 0.9), heard("yes", 0.42), heard("no", 0.62), heard("yes", 0.8, "no-match")]
    server.store.add([*inside, heard("agent", 0.32), no_guess, heard(None, 0.9)])
    found = server.read("thresholds", grammar="boolean")
    curve = {each.pop("threshold"): tuple(each.values()) for each in found.pop("curve")}
    assert found == {"inside": 4, "outside": 2, "matches": 2, "in_use": 0.5, "suggested": 0.4}
    assert (curve[0.3], curve[0.4], curve[0.65]) == ((0.25, 0.25, 0.5), (0.25, 0.25, 0), (0.75, 0, 0))


def unpacked(server, folder, grammar=NAME):
    response = server.get("/v1/tuning/export", params={"grammar": grammar})
    zipfile.ZipFile(io.BytesIO(response.content)).extractall(folder)
    [found] = folder.iterdir()
    return found


def test_evaluate_and_train_read_the_export(server, tmp_path):
    hostile = ['=HYPERLINK("x"; "agent")', '"quoted, unclosed', "@café"]
    labelled = [entry(each, call_id="+15550100@pbx") for each in (*hostile, TEXT, NOISE)]
    server.store.add([*labelled, entry("gone", audio=False), entry(grammars=(TRANSFER, YES))])
    folder = unpacked(server, tmp_path / "set")
    with (folder / "manifest.tsv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, dialect="excel-tab"))
    assert [row["text"] for row in rows] == ["<none>", TEXT, "'@café", hostile[1], f"'{hostile[0]}"]
    assert "5550100" not in str(rows)
    assert (folder / "grammars.txt").read_text().split() == ["grammar.grxml", YES.uri]

    (edited := tmp_path / "edited.grxml").write_text(FIXED)
    done = CliRunner().invoke(
        build_app(), ["evaluate", str(folder), "--json", "--compare-grammar", str(edited)]
    )
    scores = json.loads(done.stdout)
    assert (done.exit_code, scores["clips"], scores["outside_clips"]) == (0, 5, 1)
    assert scores["comparison"]["counts"] == {"worse": 4, "better": 1, "changed": 0, "unchanged": 0}

    trained_on = [" ".join(each.words) for each in read_corpora([f"manifest={folder / 'manifest.tsv'}"])]
    assert trained_on == [TEXT, "café", "quoted unclosed", "hyperlink x agent"]


def test_an_export_has_a_safe_name_and_a_limit(server, tmp_path, monkeypatch):
    grammar = TRANSFER.model_copy(update={"name": '../"é\r\n/menu; rm'})
    server.store.add([entry(TEXT, grammars=(grammar,)) for _ in range(3)])
    monkeypatch.setattr(export, "MAX_BYTES", 100_000)
    folder = unpacked(server, tmp_path / "set", grammar.name)
    assert (folder.name, len(list(folder.glob("audio/*.wav")))) == ("menu-rm", 2)


def test_what_is_not_kept_is_named(server):
    for route in ("source", "outside", "export"):
        assert "no audio is kept" in refusal(server.get(f"/v1/tuning/{route}?grammar={NAME}"), 422)
    server.store.add([entry()])
    assert "a label" in refusal(server.get(f"/v1/tuning/export?grammar={NAME}"), 422)
    assert "'days'" in refusal(server.get("/v1/tuning/grammars?days=0"), 400)


def test_the_routes_need_the_token(tmp_path):
    server = Tuned(tmp_path, token="secret")
    assert server.get(f"/v1/tuning/export?grammar={NAME}").status_code == 401
    assert server.get("/v1/tuning/keeping", headers={"Authorization": "Bearer secret"}).json()["audio"]
