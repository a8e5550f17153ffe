import pytest

from hearline.gateway.config.records import Records
from hearline.gateway.monitoring.metrics import MAX_GRAMMARS, Metrics
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.observation import Observation
from hearline.gateway.records.query import Query
from hearline.gateway.records.store import RecordStore
from hearline.grammar import ActiveGrammar, Document, load_uri
from hearline.grammar.semantics.evaluation import MAX_DEPTH
from hearline.recognizer.results import Candidate, Result
from tests.samples import abnf

HEAD = b"#ABNF 1.0; language en-US; tag-format <semantics/1.0>; root $a; public $a = "


def said(grammar, meaning="bob", **fields):
    result = Result("match", (Candidate("call bob", meaning, 0.9, grammar.name),))
    return Observation(source="mrcp", result=result, grammars=[grammar], **fields)


def kept(folder, *observations, **settings):
    keeper = RecordKeeper(Records(directory=folder, **settings))
    for each in observations:
        keeper.add(each)
    keeper.close()
    store = RecordStore(keeper.settings.path)
    return store, store.find(Query())[::-1]


def test_a_sample_is_of_whole_calls():
    keeper, grammar = RecordKeeper(Records(enabled=False, words=True, sample=0.25)), abnf("call bob")
    turns = [[keeper.add(said(grammar, call_id=f"{n}@pbx")).text for n in range(400)] for _ in range(2)]
    assert turns[0] == turns[1]
    assert 70 < turns[0].count("call bob") < 130


@pytest.mark.parametrize("words", [False, True])
def test_a_fetched_grammar_is_kept_with_its_imports_and_without_its_secrets(tmp_path, words):
    def fetch(uri):
        is_list = "payees" in uri
        return Document(HEAD + (b"bob;" if is_list else b"call $<payees.gram> {out=SWI_vars.city};"), uri)

    uri = "http://me:hunter2@ivr/call.gram?token=hunter2&SWI_vars.city=Rome"
    grammar = ActiveGrammar(uri, load_uri(uri, fetch=fetch), 2.0)
    store, [record] = kept(tmp_path, said(grammar), words=words)
    assert b"hunter2" not in store.path.read_bytes()
    assert (b"Rome" in store.path.read_bytes()) == bool(store.source(record.grammars[0])) == words
    if words:
        again = store.load(record.grammars[0])
        assert (again.weight, again.grammar.interpret(["call", "bob"]).meaning) == (2.0, "Rome")


def test_odd_text_and_meanings_cost_no_record(tmp_path):
    deep = []
    for _ in range(MAX_DEPTH):
        deep = [deep]
    odd = "\ud800\0'\"\n"
    meanings = [deep, odd, float("nan"), 10**30]
    seen = [said(abnf("a"), each, tag=odd, call_id=odd, vendor={odd: odd}, detail=odd) for each in meanings]
    assert [each.meaning for each in kept(tmp_path, *seen, words=True)[1]] == [deep, "?\0'\"\n", None, 10**30]


def test_a_repeated_invite_is_one_refusal(tmp_path):
    keeper = RecordKeeper(Records(directory=tmp_path))
    for call_id in "aab":
        keeper.refused(call_id, 403, "")
    keeper.close()
    assert [each.call_id for each in RecordStore(keeper.settings.path).find(Query())] == ["b", "a"]


def test_metrics_name_only_so_many_grammars():
    keeper, metrics, grammar = RecordKeeper(Records(enabled=False)), Metrics(), abnf("a").grammar
    for number in [*range(MAX_GRAMMARS + 20), 0]:
        metrics.count_grammars(keeper.add(said(ActiveGrammar(f"menu{number}", grammar))))
    assert len(metrics.counts) == MAX_GRAMMARS + 1
    assert [metrics.counts["grammar_recognitions", name, "match"] for name in ("menu0", "(other)")] == [2, 20]
