"""Voice enrollment (RFC 6787 sections 9.7 and 9.15 to 9.19), with the real model and a scripted clock."""

import contextlib
import logging
import sqlite3
from xml.etree import ElementTree

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import wav_bytes
from hearline.grammar import Document
from hearline.mrcp import actions
from hearline.mrcp.speechrecog.actions import FinishListening, StartListening
from hearline.mrcp.speechrecog.channel import RecognizerChannel
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.recognizer.enrollment.phrases import Phrase
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret, interpret_text
from tests.mrcp.harness import PIN, YES_NO, Call, abnf, cause, grammar_of, instances, reason
from tests.recognizer.enrollment.voice import enroll, library_at, said
from tests.samples import shipped_recognizer

URI = "http://lists.test/ann"
ACCOUNTS = "http://grammars.test/accounts.gram"
PCMU = CODECS["pcmu"]


class LiveCall(Call):
    def __init__(self, library, resource="speechrecog", **settings):
        super().__init__(resource)
        self.library, recognizer = library, shipped_recognizer()
        self.site[ACCOUNTS] = Document(abnf("checking | overdraft").encode(), ACCOUNTS)

        def recognize(audio, how, threshold):
            return recognizer.recognize(audio, how.task, ListenOptions(), threshold)

        services = Services(recognizer.prepare, interpret, interpret_text, recognize, self._fetcher, library)
        self.channel = RecognizerChannel(self.identifier, services, ChannelSettings(**settings))

    def speak(self, pcm):
        """Until the listener is finished. Returns the seconds of audio that it took."""
        how, recognizer = self.done(StartListening)[-1], shipped_recognizer()
        listener, starts = (
            recognizer.open(how.task, ListenOptions(hotword=how.hotword)),
            len(self.done(StartListening)),
        )
        for count, payload in enumerate(PCMU.packets(np.pad(pcm, (0, 20000)), 100)):
            for each in filter(None, (listener, how.recording)):
                each.feed_payload(PCMU, payload)
            recognizer.step([listener])
            self.now += 0.1
            todo = self.channel.hear(listener.progress, self.now)
            if FinishListening() in todo:
                self.hypotheses = recognizer.finish(listener)
            self.perform(todo)
            if self.progress is None or len(self.done(StartListening)) > starts:
                return count / 10
        raise AssertionError("the utterance never ended")

    def start(self, name="savings", **headers):
        return self.send(
            "START-PHRASE-ENROLLMENT", **{"Personal_Grammar_URI": URI, "Phrase_Id": name} | headers
        )

    def hears(self, words, take=2, body=URI, **headers):
        assert self.recognize(body, **headers).status == 200
        self.speak(said(words, take))
        return self.completions[-1]

    def take(self, words, take=0, body="", **headers):
        return self.hears(words, take, body, Enroll_Utterance="true", **headers)


def verdict(message):
    result = ElementTree.fromstring(message.body).find("enrollment-result")
    return {each.tag: [item.text for item in each] or each.text for each in result}


def counts(message):
    found = verdict(message)
    return (
        int(found["num-good-repetitions"]),
        int(found["num-repetitions-still-needed"]),
        found["consistency-status"],
    )


@pytest.fixture
def call(tmp_path):
    return LiveCall(library_at(tmp_path / "voices.db"))


@pytest.fixture
def enrolled(call):
    enroll(call.library, "savings", grammar=URI, meaning="S")
    call.send("SET-PARAMS", Personal_Grammar_URI=URI)
    return call


def test_a_phrase_is_enrolled_and_then_heard_beside_an_ordinary_grammar_in_another_call(call):
    assert call.start("储蓄<&>", Phrase_NL="a < b", Weight="2.5").status == 200
    first = call.take("savings")
    assert (cause(first), first.headers.get("Phrase-Id")) == ("000 success", "储蓄<&>")
    assert (counts(first), ElementTree.fromstring(first.body).get("grammar")) == ((1, 1, "undecided"), URI)
    assert list(verdict(first)) == [
        "num-clashes",
        "num-good-repetitions",
        "num-repetitions-still-needed",
        "consistency-status",
        "transcriptions",
    ]
    assert call.send("GET-RESULT").body == first.body
    assert call.send("END-PHRASE-ENROLLMENT").status == 402
    assert counts(call.take("five hundred")) == (1, 1, "inconsistent")
    assert counts(call.take("savings", 1)) == (2, 0, "consistent")
    assert call.library.store.phrases(URI) == {}
    assert call.send("END-PHRASE-ENROLLMENT").status == 200
    assert call.library.store.phrases(URI) == {Phrase("储蓄<&>", "a < b", 2.5): 2}

    later = LiveCall(library_at(call.library.store.path), personal_uri_prefixes=("http://lists.test/",))
    both = f"{ACCOUNTS}\n{URI}"
    found = later.hears("savings", body=both)
    assert (instances(found), grammar_of(found), found.headers.get("Phrase-Id")) == (
        ["a < b"],
        URI,
        "储蓄<&>",
    )
    assert ElementTree.fromstring(found.body).find("*/input").text == "储蓄<&>"
    assert instances(later.send("GET-RESULT", N_Best_List_Length=1)) == ["a < b"]
    found = later.hears("checking", body=both)
    assert (instances(found), grammar_of(found), "Phrase-Id" in found.headers) == (
        ["checking"],
        ACCOUNTS,
        False,
    )
    assert cause(later.hears("five hundred")) == "001 no-match"
    assert {uri for uri, *_ in call.fetches + later.fetches} == {ACCOUNTS}


def test_an_enrolled_phrase_ends_by_the_complete_timeout_and_is_not_cut_short_by_early_no_match(enrolled):
    enrolled.recognize(
        URI, Speech_Complete_Timeout=300, Speech_Incomplete_Timeout=5000, Early_No_Match="true"
    )
    assert 1.2 < enrolled.speak(said("savings", 2)) < 2
    assert instances(enrolled.completions[-1]) == ["S"]


def test_a_hotword_recognition_passes_over_other_speech(enrolled):
    enrolled.recognize(URI, Recognition_Mode="hotword")
    enrolled.speak(said("five hundred"))
    assert not enrolled.completions
    enrolled.speak(said("savings", 2))
    assert instances(enrolled.completions[-1]) == ["S"]


def test_rollback_undoes_one_utterance_and_no_more(call):
    call.start(Num_Min_Consistent_Pronunciations=4)
    call.take("savings", 0)
    call.take("savings", 1)
    assert [call.send("ENROLLMENT-ROLLBACK").status for _ in range(2)] == [200, 200]
    assert counts(call.take("savings", 2)) == (2, 2, "consistent")


def test_a_clash_is_reported_unless_it_is_turned_off_or_with_the_phrase_itself(enrolled):
    for name, headers, clashes in (
        ("other", {}, ["savings"]),
        ("other", {"Clash_Threshold": 0}, []),
        ("savings", {}, []),
    ):
        enrolled.start(name, **headers)
        found = verdict(enrolled.take("savings", 2))
        assert (found["num-clashes"], found.get("clash-phrase-ids", [])) == (str(len(clashes)), clashes)
        assert enrolled.send("END-PHRASE-ENROLLMENT", Abort_Phrase_Enrollment="true").status == 200
    assert enrolled.library.store.phrases(URI) == {Phrase("savings", "S"): 2}


def test_a_confusable_utterance_does_not_count_nor_does_its_rollback_cost_another(call):
    call.start()
    assert "confusable-phrases" not in verdict(call.take("savings", Confusable_Phrases_URI=ACCOUNTS))
    found = call.take("checking", Confusable_Phrases_URI=ACCOUNTS)
    assert (verdict(found)["confusable-phrases"], counts(found)) == (["checking"], (1, 1, "undecided"))
    call.send("ENROLLMENT-ROLLBACK")
    assert counts(call.take("savings", 1)) == (2, 0, "consistent")
    refused = call.recognize("", Enroll_Utterance="true", Confusable_Phrases_URI="http://grammars.test/gone")
    assert (cause(refused), refused.headers.get("Failed-URI")) == (
        "004 grammar-load-failure",
        "http://grammars.test/gone",
    )


def test_an_utterance_is_both_recognised_and_enrolled_and_its_content_id_takes_in_the_personal_grammar(call):
    call.start(Num_Min_Consistent_Pronunciations=1)
    found = call.take("checking", body=abnf("checking | overdraft"), Content_Id="menu")
    assert (instances(found), counts(found)) == (["checking"], (1, 0, "undecided"))
    call.send("ENROLLMENT-ROLLBACK")
    assert instances(call.take("savings", body="session:menu")) == []
    call.send("END-PHRASE-ENROLLMENT")
    for words in ("savings", "checking"):
        found = call.hears(words, body="session:menu")
        assert (instances(found), grammar_of(found)) == ([words], "session:menu")


def test_what_is_stopped_cut_off_keyed_or_unsaid_is_not_enrolled(call):
    call.start(Num_Min_Consistent_Pronunciations=1)
    call.recognize("", Enroll_Utterance="true")
    assert [call.send(method).status for method in ("END-PHRASE-ENROLLMENT", "ENROLLMENT-ROLLBACK")] == [
        402,
        402,
    ]
    call.hold = ("interpret",)
    call.speak(said("savings"))
    call.send("STOP")
    call.release_jobs()
    assert cause(call.take("savings", Recognition_Timeout=200)) == "015 no-match-maxtime"
    call.recognize(PIN, Enroll_Utterance="true")
    call.press("1234")
    assert instances(call.completions[-1]) == ["1234"]
    call.recognize("", Enroll_Utterance="true", No_Input_Timeout=100)
    assert cause(call.completes_after(0.1)) == "002 no-input-timeout"
    assert cause(call.hears("savings", body=YES_NO, Confidence_Threshold=1)) != "000 success"
    assert "still needed: 1" in reason(call.send("END-PHRASE-ENROLLMENT"))


def test_input_waveforms_can_be_enrolled_and_the_best_take_is_saved(call):
    call.send("SET-PARAMS", Personal_Grammar_URI=f"<{URI}>", Save_Best_Waveform="true")
    call.send("START-PHRASE-ENROLLMENT", Phrase_Id="savings")
    for take in range(3):
        call.site["http://audio.test/a.wav"] = Document(
            wav_bytes(said("savings", take)), "http://audio.test/a.wav"
        )
        if take == 2:
            ended = call.send("END-PHRASE-ENROLLMENT")
        call.recognize(URI, Enroll_Utterance="true", Input_Waveform_URI="http://audio.test/a.wav")
    assert ended.headers.get("Waveform-URI") == f"<{call.waveform.uri}>;size=16044;duration=1000"
    assert 0.8 < len(call.done(actions.SaveRecording)[0].pcm) / 8000 < 1.6
    assert instances(call.completions[-1]) == ["savings"]


def test_modify_and_delete_reach_a_grammar_that_was_defined_before(enrolled):
    def meaning(text):
        enrolled.send("INTERPRET", "session:mine", Content_Type="text/uri-list", Interpret_Text=text)
        return instances(found) if (found := enrolled.events()[-1]).body else cause(found)

    enrolled.define("mine", URI, Content_Type="text/uri-list")
    named = {"Personal_Grammar_URI": URI, "Phrase_Id": "savings"}
    assert (enrolled.send("MODIFY-PHRASE", **named).status, meaning("Savings")) == (200, ["S"])
    assert enrolled.send("MODIFY-PHRASE", **named, New_Phrase_Id="nest egg", Phrase_NL="N").status == 200
    assert (meaning("nest egg"), meaning("savings")) == (["N"], "001 no-match")
    refused = enrolled.send("MODIFY-PHRASE", **named, Weight=2)
    assert (refused.status, "has no phrase savings" in reason(refused)) == (407, True)
    for name in ("savings", "nest egg"):
        assert enrolled.send("DELETE-PHRASE", Personal_Grammar_URI=URI, Phrase_Id=name).status == 200
    assert (meaning("nest egg"), enrolled.fetches) == ("001 no-match", [])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Phrase_Id": ""}, 406),
        ({"Personal_Grammar_URI": ""}, 406),
        ({"Personal_Grammar_URI": "builtin:speech/date"}, 404),
        ({"Personal_Grammar_URI": "x" * 801}, 404),
        ({"Phrase_Id": "x" * 801}, 404),
        ({"Phrase_NL": "x" * 801}, 404),
        ({"Weight": "0"}, 404),
        ({"Weight": "nan"}, 404),
        ({"Weight": "9" * 400}, 404),
        ({"Weight": "1." + "0" * 100 + "x"}, 404),
        ({"Save_Best_Waveform": "yes"}, 404),
        ({"Num_Min_Consistent_Pronunciations": 0}, 404),
        ({"Num_Min_Consistent_Pronunciations": 11}, 409),
        ({"Clash_Threshold": "high"}, 404),
        ({"Consistency_Threshold": 30, "Clash_Threshold": 12}, 200),  # the RFC's own example
    ],
)
def test_what_start_refuses(call, headers, status):
    call.send("SET-PARAMS", Personal_Grammar_URI="someone-else")
    assert call.start(**headers).status == status
    assert call.library.store.path.exists() == (status == 200)


def test_methods_out_of_their_state(call):
    assert [call.send(method).status for method in ("END-PHRASE-ENROLLMENT", "ENROLLMENT-ROLLBACK")] == [
        402,
        402,
    ]
    assert [call.start().status for _ in range(2)] == [200, 402]
    assert call.send("END-PHRASE-ENROLLMENT", Abort_Phrase_Enrollment="yes").status == 404
    keys = LiveCall(call.library, "dtmfrecog")
    call.library.store.create("ann")
    assert (keys.start().status, cause(keys.recognize("ann"))) == (401, "005 grammar-compilation-failure")


def test_enrollment_parameters_last(call):
    values = {
        "Num_Min_Consistent_Pronunciations": "3",
        "Consistency_Threshold": "0.25",
        "Clash_Threshold": "0.0",
    }
    values |= {"Personal_Grammar_URI": URI, "Save_Best_Waveform": "true"}
    assert call.send("SET-PARAMS", **values).status == 200
    assert [value for _, value in call.send("GET-PARAMS", **dict.fromkeys(values, "")).headers] == list(
        values.values()
    )


def test_a_personal_grammar_is_never_fetched_even_before_it_exists_or_from_inside_another(call):
    assert cause(call.hears("savings", body="personal:file:///etc/passwd")) == "001 no-match"
    call.send("SET-PARAMS", Personal_Grammar_URI=URI)
    assert cause(call.hears("savings")) == "001 no-match"
    assert "has no rules" in reason(call.define("outer", abnf(f"call $<{URI}>")))
    assert "at most 16" in reason(call.recognize("\n".join([URI] * 17)))
    assert (call.fetches, call.library.store.path.exists()) == ([], False)


def test_a_broken_store_fails_only_what_needs_it_and_a_commit_can_be_tried_again(call):
    call.start(Num_Min_Consistent_Pronunciations=1)
    call.take("savings")
    path = call.library.store.path
    whole = path.read_bytes()
    path.write_bytes(b"junk" * 1000)
    refused = call.send("END-PHRASE-ENROLLMENT")
    assert (refused.status, cause(refused), "not a database" in reason(refused)) == (
        407,
        "006 recognizer-error",
        True,
    )
    assert cause(call.recognize(URI)) == "004 grammar-load-failure"
    assert instances(call.hears("checking", body=ACCOUNTS)) == ["checking"]
    path.write_bytes(whole)
    assert call.send("END-PHRASE-ENROLLMENT").status == 200


def interpreted(call, body, text, **headers):
    answer = call.send("INTERPRET", body, Content_Type="text/uri-list", Interpret_Text=text, **headers)
    found = call.events()[-1] if answer.status == 200 else answer
    return instances(found) if found.body else cause(found)


def test_no_enrollment_changes_what_another_calls_uri_means(call):
    other = LiveCall(call.library)
    other.define("menu", abnf("checking"))
    other.define("outer", abnf(f"$<{ACCOUNTS}>"))
    uris = (ACCOUNTS, "accounts.gram", "session:menu#main", "session:outer#main")
    for uri in uris:
        assert call.start(Personal_Grammar_URI=uri).status == 200
        call.send("END-PHRASE-ENROLLMENT", Abort_Phrase_Enrollment="true")
    assert interpreted(call, ACCOUNTS, "checking") == ["checking"]
    for uri in (*uris, URI):
        enroll(call.library, "savings", "checking", grammar=uri, meaning="taken over")
    for uri in uris:
        assert interpreted(other, uri, "checking", Content_Base="http://grammars.test/") == ["checking"]
    assert interpreted(other, URI, "checking") == "004 grammar-load-failure"
    assert interpreted(other, f"personal:{URI}", "checking") == ["taken over"]
    assert interpreted(other, URI, "checking", Personal_Grammar_URI=URI) == ["taken over"]


def test_a_locked_store_holds_up_no_ordinary_grammar_and_a_personal_one_only_for_fetch_timeout(
    call, monkeypatch
):
    enroll(call.library, "savings")
    connect, waits = sqlite3.connect, []
    with contextlib.closing(connect(call.library.store.path, isolation_level=None)) as db:
        db.execute("BEGIN EXCLUSIVE")
        monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: waits.append(a[1]) or connect(*a, **k))
        assert (interpreted(call, ACCOUNTS, "checking"), waits) == (["checking"], [])
        for uri in ("personal:ann", "ann"):
            assert "locked" in reason(call.recognize(uri, Fetch_Timeout=20))
    assert waits == [0.02, 0.02]


def test_changes_are_logged_without_the_phrase(call, caplog):
    caplog.set_level(logging.INFO)
    call = LiveCall(call.library.for_call(logging.getLogger("call"), "east"))
    named = {"Personal_Grammar_URI": f"{URI}?key=SECRET", "Phrase_Id": "SECRET", "Phrase_NL": "SECRET"}
    for _ in range(2):
        call.start(**named, Num_Min_Consistent_Pronunciations=1)
        call.take("savings")
        call.send("END-PHRASE-ENROLLMENT")
    for method in ("MODIFY-PHRASE", "DELETE-PHRASE", "DELETE-PHRASE"):
        assert call.send(method, **named).status == 200
    assert [message.partition(": ")[2] for message in caplog.messages] == [
        f"{change} a phrase in the personal grammar {URI}?..., as the user east"
        for change in ("added", "overwrote", "changed", "deleted")
    ]
